"""The choice of wake model, the neighbours, and several types of turbine, against PyWake run directly."""

from itertools import combinations
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import windplan
from tests.farms import CRS, points
from tests.wind.inputs import loaded, wind_table
from windplan.model.limits import limits_of
from windplan.model.wakes import wakes_of
from windplan.project.wind_table import WindTable
from windplan.wind.wake_models import WAKE_MODELS

py_wake = pytest.importorskip("py_wake")

SMALL = np.array([(3, 0, 0.8), (6, 600, 0.8), (9, 2000, 0.8), (12, 3000, 0.5), (25, 3000, 0.05)])
LARGE = SMALL * [1, 2, 0.9]
SECTORS = np.array([(0, 0.1, 7, 2), (90, 0.15, 8, 2), (180, 0.25, 9, 2.2), (270, 0.5, 10, 2.4)])
WESTERLY = "direction,speed,frequency\n" + "".join(f"{deg},8,{int(deg == 270)}\n" for deg in range(0, 360, 10))
XY = np.array([(0, 0), (450, 30), (900, -60), (300, 500), (800, 450)], float)


def as_csv(titles, rows):
    return "\n".join([titles, *(",".join(map(str, row)) for row in rows)])


def project_of(folder, sites, limits=None, **keys):
    keys = {"wakes": True, "rotor_diameter_m": 110, "hub_height_m": 90} | keys
    return windplan.Project(
        sites=sites if isinstance(sites, dict) else {"file": points(sites)},
        substations=points([(-300, -300)]),
        routing={"trench_cost_per_m": 0.01},
        wind=wind_table(folder, **keys),
        finance={"price_per_mwh": 60, "capex_per_mw": 0},
        limits=limits or {},
    )


def net_mwh(project):
    farm, values, built, settings = loaded(project)
    return values.energy_mwh - wakes_of(farm, values, settings).losses_mwh(built)


def direct_mwh(model, xy, *, kinds=0, heights_m=90, shear=None, **options):
    from py_wake.site import UniformWeibullSite
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    curves = [PowerCtTabular(*each.T[:2], "kW", each[:, 2], ws_cutin=3, ws_cutout=25) for each in (SMALL, LARGE)]
    turbines = WindTurbines(["small", "large"], [110, 150], [90, 130], curves)
    site = UniformWeibullSite(*SECTORS.T[1:], ti=0.1, shear=shear)
    flow = model(site, turbines, **options)(
        *xy.T, h=heights_m, type=kinds, wd=np.arange(0.5, 360), ws=np.arange(0.25, 30, 0.5)
    )
    return 1000 * flow.aep().sum(["wd", "ws"]).values


def test_the_key_names_every_model():
    assert get_args(WindTable.model_fields["wake_model"].annotation) == tuple(WAKE_MODELS)


@pytest.mark.parametrize("name", ["niayifar", "jensen", "turbopark"])
def test_a_model_is_py_wakes(tmp_path, monkeypatch, name):
    import xarray
    from py_wake.literature import gaussian_models, noj, turbopark

    ours = net_mwh(project_of(tmp_path, XY, wake_model=name))
    load = xarray.load_dataarray
    # By itself PyWake reads its table of overlaps through h5py, which may be missing.
    monkeypatch.setattr(xarray, "load_dataarray", lambda path, engine: load(path, engine="netcdf4"))
    models = {
        "niayifar": gaussian_models.Niayifar_PorteAgel_2016,
        "jensen": noj.Jensen_1983,
        "turbopark": turbopark.Nygaard_2022,
    }
    assert ours == pytest.approx(direct_mwh(models[name], XY), rel=0.002)


def test_iea37_gives_the_published_energy_of_its_example(tmp_path):
    from py_wake.examples.data.iea37 import iea37_path
    from py_wake.examples.data.iea37.iea37_reader import read_iea37_windfarm, read_iea37_windrose

    x, y, (published_mwh, _) = read_iea37_windfarm(iea37_path + "iea37-ex16.yaml")
    directions_deg, speed_ms, frequency = read_iea37_windrose(iea37_path + "iea37-windrose.yaml")
    rose = as_csv(
        "direction,speed,frequency", np.column_stack(np.broadcast_arrays(directions_deg, speed_ms, frequency))
    )
    speeds_ms = np.append(np.linspace(4, 9.8, 581), 25)
    curve = as_csv("speed,power_mw", np.column_stack([speeds_ms, 3.35 * ((speeds_ms - 4) / 5.8).clip(0, 1) ** 3]))
    sites = np.column_stack([x, y])
    project = project_of(tmp_path, sites, rose=rose, turbine=curve, rotor_diameter_m=130, wake_model="iea37")
    assert net_mwh(project).sum() == pytest.approx(published_mwh, rel=1e-5)


def test_types_heights_and_neighbours_are_as_in_py_wake(tmp_path):
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
    from py_wake.site.shear import PowerShear

    (tmp_path / "large.csv").write_text(as_csv("speed,power_kw,ct", LARGE))
    sites = points(XY[1:], model=["large", "", "Large", "turbine"], hub=[130, 90, 160, 70])
    project = project_of(
        tmp_path,
        {"file": sites, "turbine": "model", "hub_height_m": "hub"},
        types={"name": "large", "file": tmp_path / "large.csv", "rotor_diameter_m": 150, "hub_height_m": 120},
        neighbours={"file": points(XY[:1]), "turbine": "large"},
        height_m=90,
        shear=0.2,
    )
    options = {"kinds": [1, 1, 0, 1, 0], "heights_m": [120, 130, 90, 160, 70], "shear": PowerShear(90, 0.2)}
    assert net_mwh(project) == pytest.approx(direct_mwh(Bastankhah_PorteAgel_2014, XY, k=0.04205, **options)[1:], 0.003)

    farm, values, allowed, settings = loaded(project)
    wakes = wakes_of(farm, values, settings)
    table = wakes.table(values.penalty, allowed, limits_of(settings.limits, farm.site_xy, values.power_mw))
    for pair in combinations(range(4), 2):
        built = np.isin(np.arange(4), pair)
        full = wakes.losses_mwh(built) @ wakes.value_per_mwh
        assert table.pairs[pair] + table.own @ built == pytest.approx(full, rel=0.15)


def test_a_neighbours_wake_moves_the_only_turbine_and_is_paid_for(tmp_path):
    neighbours = {"file": points([(-300, 0)], name=["Old 1"]), "name": "Old Hill"}
    project = project_of(tmp_path, [(100, 0), (1500, 0)], {"max_turbines": 1}, rose=WESTERLY)
    assert windplan.plan(project).sites["status"].tolist() == ["built", "rejected"]
    plan = windplan.plan(project.replace({"wind.neighbours": neighbours}))
    assert plan.sites["status"].tolist() == ["rejected", "built"]
    lost_mwh = plan.sites["wake_loss_mwh"][1]
    assert lost_mwh > 0 and plan.summary["costs"]["wakes"] > 60 * lost_mwh
    assert plan.summary["energy_mwh_per_year"] == pytest.approx(plan.sites["energy_mwh"][1] - lost_mwh, abs=0.02)
    assert plan.summary["lower_bound"] <= plan.summary["objective"]
    assert plan.layers[["layer", "role", "label"]].to_numpy().tolist() == [["Old Hill", "neighbour", "Old 1"]]
    report = (plan.save(tmp_path / "plan") / "report.html").read_text(encoding="utf-8")
    assert report.count("Old Hill") >= 2 and "Bastankhah" in report


@pytest.mark.parametrize("name", WAKE_MODELS)
@pytest.mark.quick_cases(2)
def test_the_table_picks_nearly_the_best_sites(tmp_path, name):
    sites = np.random.default_rng(3).uniform(0, 1400, (5, 2))
    project = project_of(tmp_path, sites, {"max_turbines": 3}, wake_model=name, neighbours=points([(-400, 700)]))
    farm, values, allowed, settings = loaded(project)
    wakes = wakes_of(farm, values, settings)
    table = wakes.table(values.penalty, allowed, limits_of(settings.limits, farm.site_xy, values.power_mw))
    layouts = [np.isin(np.arange(5), chosen) for chosen in combinations(range(5), 3)]
    full = np.array([wakes.losses_mwh(built) @ wakes.value_per_mwh for built in layouts])
    tabled = np.array([built @ table.pairs @ built / 2 + table.own @ built for built in layouts])
    assert tabled == pytest.approx(full, rel=0.2)
    assert full[tabled.argmin()] <= 1.02 * full.min()


def test_parque_ficticio_matches_py_wake(tmp_path):
    from py_wake.examples.data.hornsrev1 import V80, ct_curve, power_curve
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
    from py_wake.site.distance import StraightDistance
    from py_wake.site.wasp_grid_site import WaspGridSite, load_wasp_grd

    folder = Path(py_wake.__file__).parent / "examples/data/ParqueFicticio"
    # PyWake would blend each sector into the next, and WAsP does not. So every degree gets its own sector's values.
    grids = load_wasp_grd(str(folder), speedup_using_pickle=False).isel(sec=(np.arange(360) + 15) // 30 % 12)
    grids = grids.assign(f=grids.f / 30).assign_coords(sec=np.arange(1, 361))
    site = WaspGridSite(grids, distance=StraightDistance())
    x = np.array([263655.0, 263891.1, 264022.2, 264058.9, 264095.6, 264022.2, 264022.2, 263936.5])
    y = np.array([6506601.0, 6506394.0, 6506124.0, 6505891.0, 6505585.0, 6505365.0, 6505145.0, 6504802.0])
    direct = Bastankhah_PorteAgel_2014(site, V80(), k=0.04205)(x, y)

    # The example has no place on Earth. Here its grid's north is true north.
    crs = f"{CRS} +x_0=264000 +y_0=6505700"
    sites = {"file": points(np.column_stack([x, y])).set_crs(crs, allow_override=True)}
    turbine = as_csv("speed,power_w,ct", np.column_stack([power_curve, ct_curve[:, 1]]))
    project = project_of(tmp_path, sites, rose=folder, turbine=turbine, rotor_diameter_m=80, hub_height_m=70)
    gross, net = (1000 * direct.aep(with_wake_loss=on).sum(["wd", "ws"]).values for on in (False, True))
    farm, values, built, settings = loaded(project)
    lost_mwh = wakes_of(farm, values, settings).losses_mwh(built)
    assert values.energy_mwh == pytest.approx(gross, rel=0.01)
    assert values.energy_mwh - lost_mwh == pytest.approx(net, rel=0.01)
    assert lost_mwh == pytest.approx(gross - net, rel=0.1)
