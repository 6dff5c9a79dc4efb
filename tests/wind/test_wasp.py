"""WAsP's wind climates, and wind that differs from site to site."""

import numpy as np
import pytest

import windplan
from tests.farms import CRS, boxes, points, write_raster
from tests.wind.inputs import RAMP, ramp_mwh, ramp_wind, said, wind_table
from windplan.errors import InputError
from windplan.farm.loading import read_project

# Bins with their middles at 3, 6 and 9 m/s, where the turbine gives 0, 1 and 2 MW.
TAB = """Synthetic
52.5 9.0 80
4 1.0 0.0
 10 20 30 40
1.5 0 0 0 0
4.5 500 0 0 0
7.5 500 1000 0 0
10.5 0 0 1000 1000
"""
TAB_MWH = 8760 * (0.1 * 0.5 + 0.2 + 0.7 * 2)
# Two roughnesses and two heights. A is 8 and 10 over the sea, and 6 and 8 over land.
LIB = "Synthetic\n2 2 4\n0 0.06\n50 150\n" + "".join(
    "25 25 25 25\n" + "".join(f"{a} {a} {a} {a}\n2 2 2 2\n" for a in scales) for scales in ((8, 10), (6, 8))
)


def record(x, y, scale_ms, height_m=100, name="GridPoint"):
    head = f"{name:10}{x:10.1f}{y:10.1f}{0:8.1f}{height_m:5.1f}{scale_ms:5.2f}{2:6.3f}{0:15.4e}{4:3}"
    return head + "".join(f"{share:4}{round(scale_ms * 10):4}{200:5}" for share in (1000, 0, 0, 0)) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        TAB,
        TAB.replace("Synthetic", "").replace(" ", "\t").replace("\n", "\r\n"),
        TAB.replace(".", ","),
        TAB.replace(" ", ","),
        "Counts\n0 0 80\n4 1 0 1\n1.5 0 0 0 0\n4.5 1 0 0 0\n7.5 1 4 0 0\n10.5 0 0 6 8\n",
        "Factor\n0 0 80\n4 1.5 0\n10 20 30 40\n1 0 0 0 0\n3 500 0 0 0\n5 500 1000 0 0\n7 0 0 1000 1000\n",
    ],
)
def test_tab(tmp_path, text):
    wind = ramp_wind(tmp_path, (".tab", text), hub_height_m=80)
    assert wind.energy_mwh == pytest.approx([TAB_MWH])
    assert not wind.warnings


def test_a_tab_has_an_offset_and_a_height(tmp_path):
    wind = ramp_wind(tmp_path, (".TAB", TAB.replace("1.0 0.0", "1.0 -15")), hub_height_m=160, shear=0.1)
    assert wind.rose.directions_deg.tolist() == [75, 165, 255, 345]
    assert wind.rose.shares.sum(axis=1) == pytest.approx([0.2, 0.3, 0.4, 0.1])
    assert wind.speed_up == pytest.approx(2**0.1)


@pytest.mark.parametrize(
    ("keys", "scale_ms"),
    [
        ({"hub_height_m": 50, "roughness_m": 0}, 8),
        ({"hub_height_m": 75, "roughness_m": 0.06}, 6.5),
        ({"hub_height_m": 150}, 9),
        ({"hub_height_m": 180, "roughness_m": 0, "height_m": 150, "shear": 0.1}, 10 * 1.2**0.1),
    ],
)
def test_lib(tmp_path, keys, scale_ms):
    wind = ramp_wind(tmp_path, (".lib", LIB), **keys)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(scale_ms)], rel=1e-3)
    assert ("roughness length of 0.03 m" in said(wind)) == ("roughness_m" not in keys)


@pytest.mark.parametrize(
    "rose",
    [
        (".wrg", "1 1 0 0 1\n" + record(12345678, 12345678, 9)),
        (".rsf", record(0, 0, 9, name="Mast Süd 1")),
        (".rsf", record(0, 0, 6, height_m=50) + record(0, 0, 9)),
        (".rsf", "Mast 1 0 0 0 100 9 2 0 4 250 90 200 250 90 200 250 90 200 250 90 200\n"),
    ],
)
def test_a_resource_for_one_point(tmp_path, rose):
    wind = ramp_wind(tmp_path, rose, hub_height_m=100)
    assert wind.energy_mwh == pytest.approx([ramp_mwh(9)], rel=1e-4)
    assert not wind.warnings


GRID = (".wrg", "2 2 0 0 1000\n" + record(0, 0, 6) + record(1000, 0, 9) + record(0, 1000, 7) + record(1000, 1000, 8))


def test_a_grid_is_bilinear_between_its_points(tmp_path):
    wind = ramp_wind(tmp_path, GRID, sites=[(900, 100), (100, 800), (200, 0)], hub_height_m=100)
    scales_ms = np.array([0.9 * 8.7 + 0.1 * 7.9, 0.2 * 6.3 + 0.8 * 7.1, 6.6])
    assert wind.energy_mwh == pytest.approx([ramp_mwh(each) for each in scales_ms], rel=1e-4)
    assert wind.speed_up[:, 0] / wind.speed_up[0, 0] == pytest.approx(scales_ms / scales_ms[0], rel=1e-4)
    assert "interpolated between its 4 points" in said(wind)
    with pytest.raises(InputError, match='has no wind speed at "T2"'):
        ramp_wind(tmp_path, GRID, sites=[(900, 100), (5000, 0)])


def test_a_grid_in_another_crs(tmp_path):
    sites = points([(900, 100)]).to_crs(32721)
    table = wind_table(tmp_path, GRID, RAMP)
    project = windplan.Project(sites=sites, substations=points([(0, 0)]), wind=table)
    assert "serves for all. Set wind.crs" in said(read_project(project).wind)
    assert read_project(project.replace({"wind.crs": CRS})).wind.energy_mwh == pytest.approx([ramp_mwh(8.62)], rel=1e-4)
    with pytest.raises(InputError, match="no wind speed at any of the sites"):
        read_project(project.replace({"wind.crs": 32721}))


def test_generated_sites_beyond_a_raster_are_left_out(tmp_path):
    speed = write_raster(tmp_path / "speed.tif", np.full((40, 20), 8.0), 100)
    tables = {"sites": {"lattice_m": 300}, "boundary": boxes((0, 0, 1500, 900)), "substations": points([(0, -100)])}
    everywhere = read_project(windplan.Project(**tables)).sites.layer.frame
    layers = read_project(windplan.Project(**tables, wind=wind_table(tmp_path, speed=speed)))
    covered = (everywhere.geometry.x < 1000).sum()
    assert len(layers.sites) == len(layers.wind.energy_mwh) == covered < len(everywhere)
    assert f"no wind speed at {len(everywhere) - covered} of the {len(everywhere)}" in layers.sites.layer.warnings[0]


@pytest.mark.parametrize(
    ("rose", "keys", "message"),
    [
        ((".tab", "!table\n!version 300\n"), {}, "not a whole WAsP .tab file"),
        ((".tab", TAB[:-10]), {}, "its upper limit and 4 frequencies"),
        ((".lib", LIB[:-10]), {"hub_height_m": 100}, "not a whole WAsP .lib file"),
        ((".lib", LIB), {}, "Set wind.hub_height_m"),
        ((".lib", LIB), {"hub_height_m": 180}, "Set wind.height_m = 150 and wind.shear"),
        ((".lib", LIB), {"hub_height_m": 100, "roughness_m": 1}, "go from 0 to 0.06 m"),
        ((".lib", LIB), {"hub_height_m": 100, "shear": 0.2}, "wind.shear does nothing"),
        ((".wrg", GRID[1][:-8]), {}, "in line 5"),
        ((".wrg", ""), {}, "a record for each point"),
    ],
)
def test_bad_files(tmp_path, rose, keys, message):
    with pytest.raises(InputError, match=message):
        ramp_wind(tmp_path, rose, **keys)
