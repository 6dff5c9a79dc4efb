from pathlib import Path

import numpy as np
import pytest

import windplan
from tests.farms import farm, points, write_raster
from tests.wind.inputs import FINANCE, loaded, wind_of, wind_table
from windplan.errors import InputError
from windplan.model import wakes
from windplan.model.limits import limits_of
from windplan.model.wakes import wakes_of

py_wake = pytest.importorskip("py_wake")


def waked(folder, sites, finance=FINANCE, limits=None, **keys):
    wind = wind_table(folder, **{"wakes": True, "rotor_diameter_m": 110} | keys)
    return farm(sites, [(-500, -500)], wind=wind, finance=finance, limits=limits or {})


def wake_losses_mwh(found, values, built, settings):
    return wakes_of(found, values, settings).losses_mwh(built)


def wake_table(found, values, allowed, settings):
    limits = limits_of(settings.limits, found.site_xy, values.power_mw)
    return wakes_of(found, values, settings).table(values.penalty, allowed, limits)


def full_cost(found, values, built, settings):
    return wake_losses_mwh(found, values, built, settings) @ values.money.value_per_mwh


def as_csv(titles, *columns):
    return "\n".join([titles, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def test_horns_rev_1_matches_py_wake(tmp_path, capfd):
    from py_wake.examples.data import hornsrev1 as example
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014

    site = example.Hornsrev1Site(ti=0.1)
    direct = Bastankhah_PorteAgel_2014(site, example.V80(), k=0.04205)(example.wt_x, example.wt_y)
    net_mwh, gross_mwh = (1000 * float(direct.aep(with_wake_loss=on).sum()) for on in (True, False))

    sectors = (site.ds[name].values[:12] for name in ("wd", "Sector_frequency", "Weibull_A", "Weibull_k"))
    rose = as_csv("direction,frequency,weibull_a,weibull_k", *sectors)
    turbine = as_csv("speed,power_w,ct", *example.power_curve.T, example.ct_curve[:, 1])
    (tmp_path / "sites.csv").write_text(as_csv("x,y", example.wt_x, example.wt_y))
    project = windplan.Project(
        sites={"file": tmp_path / "sites.csv", "crs": 25832, "required": True},
        substations=points([(429500, 6152500)]).set_crs(25832, allow_override=True),
        wind=wind_table(tmp_path, rose, turbine, wakes=True, rotor_diameter_m=80),
        finance={"price_per_mwh": 60},
    )
    plan = windplan.plan(project, engine="gw")
    assert plan.summary["energy_mwh_per_year"] == pytest.approx(net_mwh, rel=0.005)
    assert plan.summary["wake_loss_pct"] == pytest.approx(100 * (1 - net_mwh / gross_mwh), abs=0.2)
    each_mwh = (plan.sites["energy_mwh"] - plan.sites["wake_loss_mwh"]).to_numpy()
    assert each_mwh == pytest.approx(1000 * direct.aep().sum(["wd", "ws"]).values, rel=0.005)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["NEG-Micon-2750.wtg", "Vestas V112-3.0 MW.wtg"])
def test_wtg_files_read_as_in_py_wake(tmp_path, name):
    from py_wake.wind_turbines import WindTurbine

    path, speeds_ms = Path(py_wake.__file__).parent / "examples/data" / name, np.arange(4.1, 25, 0.7)
    ours, theirs = wind_of(tmp_path, turbine=path).turbine, WindTurbine.from_WAsP_wtg(str(path))
    assert ours.power_mw.at(speeds_ms) * 1e6 == pytest.approx(theirs.power(speeds_ms))
    assert ours.thrust.at(speeds_ms) == pytest.approx(theirs.ct(speeds_ms))
    assert (ours.diameter_m, ours.hub_height_m) == (theirs.diameter(), theirs.hub_height())


def test_the_turbine_downwind_loses(tmp_path):
    rose = "direction,speed,frequency\n0,8,0\n90,8,0\n180,8,0\n270,8,1\n"
    found, values, built, settings = loaded(waked(tmp_path, [(0, 0), (500, 0)], rose=rose))
    west, east = wake_losses_mwh(found, values, built, settings)
    assert west == pytest.approx(0, abs=1e-6)
    assert east > 0.02 * values.energy_mwh[1]


def test_wakes_from_a_time_series_and_a_measured_curve(tmp_path):
    turbine = "speed,power_kw,ct\n1,-5,0\n3,0,0.8\n12,3000,0.6\n25,3000,0.1\n"
    series = "time,ws,wd\n2020-01-01,8,270\n2021-01-01,2,90\n"
    found, values, built, settings = loaded(waked(tmp_path, [(0, 0), (500, 0)], rose=series, turbine=turbine))
    west, east = wake_losses_mwh(found, values, built, settings)
    assert west < 0.01 * east
    assert east > 0.2 * values.energy_mwh[1]


def test_the_table_is_near_the_full_model(tmp_path):
    rng = np.random.default_rng(1)
    sites = np.mgrid[0:3600:400, 0:3600:400].reshape(2, -1).T + rng.uniform(-80, 80, (81, 2))
    speed = write_raster(tmp_path / "speed.tif", np.tile(np.linspace(7, 9, 60), (60, 1)), 100, north=5000)
    project = waked(tmp_path, sites, limits={"max_turbines": 30}, speed=speed)
    found, values, allowed, settings = loaded(project)
    allowed[0] = False
    table, own = wake_table(found, values, allowed, settings)
    assert not own.any()
    assert table.flags.c_contiguous and table.dtype == np.float64
    assert (table == table.T).all() and table.min() == 0 and not table.diagonal().any() and not table[0].any()
    for count in (2, 2, 2, 15, 30, 50):
        chosen = rng.choice(np.arange(1, 81), count, replace=False)
        built = np.isin(np.arange(81), chosen)
        assert built @ table @ built / 2 == pytest.approx(full_cost(found, values, built, settings), rel=0.1)


def test_a_plan_reports_the_full_model_and_its_npv_is_the_net_value(tmp_path):
    project = waked(tmp_path, [(0, 0), (400, 0), (800, 100), (300, 700)])
    plan = windplan.plan(project, time_limit=2)
    found, values, _, settings = loaded(project)
    built = (plan.sites["status"] == "built").to_numpy()
    assert plan.summary["costs"]["wakes"] == pytest.approx(full_cost(found, values, built, settings), abs=0.01)
    assert plan.summary["costs"]["wakes"] > 0
    assert plan.summary["npv"] == pytest.approx(plan.summary["net_value"], abs=0.011)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"finance": None}, "wakes need a price"),
        ({"rotor_diameter_m": None}, "Set rotor_diameter_m"),
        ({"turbine": "speed,power_mw\n3,0\n12,3\n25,3\n"}, "wakes need the thrust coefficient"),
        ({}, "up to 1 sites, and there are 2"),
    ],
)
def test_what_wakes_need(tmp_path, monkeypatch, keys, message):
    monkeypatch.setattr(wakes, "MOST_WAKE_SITES", 1)
    with pytest.raises(InputError, match=message):
        wake_table(*loaded(waked(tmp_path, [(0, 0), (500, 0)], **keys)))
