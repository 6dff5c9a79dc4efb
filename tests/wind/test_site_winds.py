"""Grids of wind, the wind at other places, and each site's own turbine. All files are synthetic."""

import pickle
import struct

import numpy as np
import openpyxl
import pytest

import windplan
from tests.farms import points, write_raster
from tests.wind.inputs import RAMP, ramp_mwh, ramp_wind, said, wind_table
from tests.wind.test_wasp import GRID, LIB, record
from windplan.errors import InputError
from windplan.farm.loading import read_project
from windplan.results.alike import priced_alike

EVEN = "direction,frequency,weibull_a,weibull_k\n" + "".join(f"{deg},25,8,2\n" for deg in (0, 90, 180, 270))


def lonlat(*xy):
    return points(xy).to_crs(4326).get_coordinates().to_numpy()


def write_grids(folder, *, binary=False):
    """Write 3 by 2 points, 1 km apart. A rises to the east and upwards, and the wind turns from north to east."""
    folder.mkdir()
    east = np.tile([0.0, 0.5, 1.0], (2, 1))
    for height_m in (50, 150):
        for sector, frequency in enumerate([1 - east, east, 0 * east, 0 * east], start=1):
            grids = {
                "Sector frequency": frequency,
                "Weibull-A": 5 + 2 * east + height_m / 50,
                "Weibull-k": 2 + 0 * east,
            }
            for quantity, values in grids.items():
                values = np.where([[0, 0, 0], [0, 0, 1]], 1.70141e38, values)
                data = f"DSAA\n3 2\n0 2000\n0 1000\n0 9\n{' '.join(map(str, values.ravel()))}".encode()
                if binary:
                    data = (
                        struct.pack("<4s2h6d", b"DSBB", 3, 2, 0, 2000, 0, 1000, 0, 9) + values.astype("<f4").tobytes()
                    )
                (folder / f"Hill   Sector {sector}   Height {height_m}m   {quantity}.grd").write_bytes(data)
    return folder


@pytest.mark.parametrize("binary", [False, True])
def test_wasp_grids_are_linear_between_points_and_heights(tmp_path, binary):
    grids = write_grids(tmp_path / "v1.2", binary=binary)
    wind = ramp_wind(tmp_path, grids, sites=[(500, 300), (1500, 0)], hub_height_m=75)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(7), ramp_mwh(8)], rel=1e-4)
    assert wind.frequency == pytest.approx(np.array([[0.75, 0.25, 0, 0], [0.25, 0.75, 0, 0]]), abs=1e-5)
    above = ramp_wind(tmp_path, grids, sites=[(1000, 0)], hub_height_m=180, shear=0.2)
    assert above.energy_mwh == pytest.approx([ramp_mwh(9 * 1.2**0.2)], rel=1e-4)


def test_bad_wasp_grids(tmp_path):
    grids = write_grids(tmp_path / "grids")
    one = grids / "Hill   Sector 2   Height 50m   Weibull-k.grd"
    with pytest.raises(InputError, match="Name their folder"):
        ramp_wind(tmp_path, one)
    one.write_bytes(one.read_bytes()[:-12])
    with pytest.raises(InputError, match=r"Weibull-k\.grd: it is not a whole Surfer grid"):
        ramp_wind(tmp_path, grids)
    one.unlink()
    with pytest.raises(InputError, match='no "Weibull-k" for sector 2 at 50 m'):
        ramp_wind(tmp_path, grids)
    with pytest.raises(InputError, match="holds no WAsP grids"):
        ramp_wind(tmp_path, tmp_path)


def test_scattered_points_are_linear_over_triangles(tmp_path):
    places = [(0, 0), (1000, 100), (300, 900), (1400, 1200), (-500, 600)]
    text = "".join(record(x, y, 6 + x / 1000 + y / 500 + h / 50, h) for x, y in places for h in (50, 150))
    wind = ramp_wind(tmp_path, (".rsf", text), sites=[(400, 300), (1000, 100)], hub_height_m=100)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(9), ramp_mwh(9.2)], rel=1e-4)


def test_a_point_with_no_wind_is_a_gap(tmp_path):
    text = "".join(record(x, y, 8 if x + y else 0) for x in (0, 1000) for y in (0, 1000))
    wind = ramp_wind(tmp_path, (".wrg", text), sites=[(400, 400)], hub_height_m=100)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(8)], rel=1e-4)
    assert "1 of its records near the sites hold no valid wind" in said(wind)


@pytest.mark.parametrize("source", ["grid", "raster"])
def test_the_wind_at_other_places_needs_no_file(tmp_path, source):
    speed = write_raster(tmp_path / "speed.tif", np.tile(np.linspace(6, 9, 40), (40, 1)), 100)
    rose, keys = (GRID, {}) if source == "grid" else (EVEN, {"speed": speed})
    sites = [(100, 100), (900, 700), (400, 600)]
    whole = ramp_wind(tmp_path, rose, sites=sites, **keys)
    part = pickle.loads(pickle.dumps(ramp_wind(tmp_path, rose, sites=sites[:2], **keys)))
    for path in tmp_path.iterdir():
        path.unlink()
    found = part.at(lonlat(*sites, (9000, 0)))
    assert found.energy_mwh[:3] == pytest.approx(whole.energy_mwh, rel=1e-6)
    assert np.isnan(found.energy_mwh[3])
    assert found.subset([0, 1]).speed_up == pytest.approx(part.speed_up)


def mixed(folder, *, model=("big", ""), hub=(160, 80), rose=EVEN, own=None, **keys):
    (folder / "big.csv").write_text(RAMP.replace("3000", "6000"))
    sites = {"file": points([(500, 0), (1000, 0)], model=list(model), hub=list(hub)), "required": True}
    keys = {"height_m": 80, "shear": 0.2, "types": [{"name": "big", "file": folder / "big.csv"}]} | keys
    return windplan.Project(
        sites=sites | ({"turbine": "model", "hub_height_m": "hub"} if own is None else own),
        substations=points([(0, 0)]),
        wind=wind_table(folder, rose, RAMP, **keys),
    )


def test_each_site_has_its_own_type_and_height(tmp_path):
    plan = windplan.plan(mixed(tmp_path), engine="gw")
    rows = [["big", 160, 6], ["turbine", 80, 3]]
    assert plan.sites[["turbine", "hub_height_m", "power_mw"]].to_numpy().tolist() == rows
    assert plan.sites["energy_mwh"].tolist() == pytest.approx([2 * ramp_mwh(8 * 2**0.2), ramp_mwh(8)], rel=1e-3)
    sheet = openpyxl.load_workbook(plan.save(tmp_path / "plan", formats="xlsx") / "plan.xlsx")["Turbines"]
    assert ("big", 160) in [row[-2:] for row in sheet.values]


def test_a_grid_is_read_at_each_hub(tmp_path):
    keys = {"rose": write_grids(tmp_path / "grids"), "height_m": None, "shear": None}
    wind = read_project(mixed(tmp_path, model=("", ""), hub=(150, 75), **keys)).wind
    assert wind.energy_mwh == pytest.approx([ramp_mwh(8.5), ramp_mwh(7.5)], rel=1e-4)


def test_an_atlas_is_read_at_each_hub(tmp_path):
    keys = {"rose": (".lib", LIB), "height_m": None, "shear": None, "roughness_m": 0}
    wind = read_project(mixed(tmp_path, model=("", ""), hub=(150, 50), **keys)).wind
    alone = [ramp_wind(tmp_path, (".lib", LIB), hub_height_m=each, roughness_m=0).energy_mwh[0] for each in (150, 50)]
    assert wind.energy_mwh == pytest.approx(alone)
    assert alone[0] > alone[1]


def test_wind_at_the_hubs_height_needs_no_shear(tmp_path):
    wind = ramp_wind(tmp_path, EVEN, height_m=140, hub_height_m=140)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(8)], rel=1e-4)
    assert not wind.warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": ("big", "V90")}, 'type "V90" of "T2" is unknown. The types are "turbine" and "big"'),
        ({"hub": (None, 80)}, 'no hub height for "T1"'),
        ({"own": {"turbine": "model"}, "hub_height_m": 80}, 'no hub height for "T1"'),
        ({"own": {"turbine": "kind"}}, 'no column "kind", which sites.turbine names.*Or name one of the types'),
        ({"hub": (160, 8), "rotor_diameter_m": 110}, 'hub of "T2" is 8 m high'),
        ({"shear": None}, "Set wind.shear"),
        ({"types": [{"name": "a", "file": "a.csv"}, {"name": "A", "file": "b.csv"}]}, 'two types called "a"'),
        ({"neighbours": points([(1005, 0)])}, '"N1" stands on the site "T2"'),
        ({"neighbours": points([(200_000, 0)])}, "nearest turbine is 199 km from the sites"),
    ],
)
def test_bad_turbines(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read_project(mixed(tmp_path, **keys))


def test_doubtful_heights_are_pointed_out(tmp_path):
    assert "hubs of all heights have the same wind" in said(
        read_project(mixed(tmp_path, height_m=None, shear=None)).wind
    )
    wind = read_project(mixed(tmp_path, hub=(160, None), hub_height_m=80)).wind
    assert '"hub" is empty for "T2"' in said(wind)


def test_plans_under_other_wakes_are_not_priced_alike(tmp_path):
    plans = [windplan.plan(mixed(tmp_path), engine="gw") for _ in range(4)]
    changes = [{}, {}, {"wake_model": "jensen"}, {"neighbours": {"file": "others.shp"}}]
    for plan, change in zip(plans, changes, strict=True):
        plan.summary["settings"]["wind"] |= {"wakes": True, **change}
    del plans[1].summary["settings"]["wind"]["wake_model"]
    assert priced_alike(plans) == [[0, 1], [2], [3]]
