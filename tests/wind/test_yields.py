import pickle
import sys

import numpy as np
import pytest
import rasterio
from scipy import integrate, special, stats

import windplan
from tests.farms import farm, points, write_raster
from tests.shared import DATA, needs_data
from tests.wind.inputs import FINANCE, ROSE, TURBINE, wind_of, wind_table
from windplan.errors import InputError
from windplan.farm.loading import read_project

SECTORS = [(0.10, 7, 2), (0.15, 8, 2), (0.25, 9, 2.2), (0.50, 10, 2.4)]
MEAN_MS = sum(share * a * special.gamma(1 + 1 / k) for share, a, k in SECTORS)
TABLE = "direction,speed,frequency\n0,6,0.5\n90,9,0.25\n180,12,0.125\n270,30,0.125\n"
TABLE_MWH = 8760 * (0.5 * 0.6 + 0.25 * 2 + 0.125 * 3)
WINDIO_ROSE = """wind_resource:
  wind_direction: [0, 90, 180, 270]
  sector_probability: {data: [0.1, 0.15, 0.25, 0.5], dims: [wind_direction]}
  weibull_a: {data: [7, 8, 9, 10], dims: [wind_direction]}
  weibull_k: {data: [2, 2, 2.2, 2.4], dims: [wind_direction]}
"""
WINDIO_TABLE = "wind_resource:\n  wind_direction: [0, 90, 180, 270]\n  wind_speed: [6, 9]\n"
WINDIO_TURBINE = """hub_height: 100
rotor_diameter: 110
performance:
  power_curve: {power_wind_speeds: [3, 6, 9, 12, 25], power_values: [0, 6e5, 2e6, 3e6, 3e6]}
"""


def integrated_mwh(factor=1.0):
    def density_mw(speed):
        density = sum(share * stats.weibull_min.pdf(speed, k, scale=a * factor) for share, a, k in SECTORS)
        return density * np.interp(speed, [3, 6, 9, 12], [0, 0.6, 2, 3])

    return 8760 * integrate.quad(density_mw, 3, 25, points=[6, 9, 12])[0]


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"rose": (".yaml", WINDIO_ROSE), "turbine": (".yaml", WINDIO_TURBINE)},
        {"rose": "Direction [deg];Frequency (%);A;k\n270;50;10;2,4\n360;10;7;2\n90;15;8;2\n180;25;9;2,2\n"},
        {"turbine": "# synthetic\nWind speed [m/s], Power [MW]\n3, 0\n6, 0.6\n9, 2\n12, 3\n25, 3\n"},
    ],
)
def test_the_yield_is_the_integral_of_the_power_curve(tmp_path, files):
    wind = wind_of(tmp_path, **files)
    assert wind.energy_mwh == pytest.approx([integrated_mwh()], rel=1e-4)
    assert wind.turbine.rated_mw == 3


def test_a_table_of_speeds_and_other_losses(tmp_path):
    assert wind_of(tmp_path, rose=TABLE).energy_mwh == pytest.approx([TABLE_MWH])
    assert wind_of(tmp_path, rose=TABLE, other_losses_pct=10).energy_mwh == pytest.approx([0.9 * TABLE_MWH])


@pytest.mark.parametrize(
    "text",
    [
        "  probability: {data: [[0.1, 0.2, 0, 0], [0, 0, 0.3, 0.4]], dims: [wind_speed, wind_direction]}",
        "  probability: {data: [[1, 0], [1, 0], [0, 1], [0, 1]], dims: [wind_direction, wind_speed]}\n"
        "  sector_probability: {data: [0.1, 0.2, 0.3, 0.4], dims: [wind_direction]}",
    ],
)
def test_windio_tables_joint_and_by_sector(tmp_path, text):
    wind = wind_of(tmp_path, rose=(".yaml", WINDIO_TABLE + text))
    assert wind.energy_mwh == pytest.approx([8760 * (0.3 * 0.6 + 0.7 * 2)])


def test_a_raster_and_shear_scale_the_rose(tmp_path):
    speed = write_raster(tmp_path / "speed.tif", np.repeat([[6.0], [9.0]], 20, 0).repeat(40, 1), 100, south_up=True)
    sites = [(1000, 1000), (1000, -1000), (2990, -1990)]
    wind = wind_of(tmp_path, sites, speed=speed, height_m=50, shear=0.2, hub_height_m=100)
    assert wind.energy_mwh == pytest.approx([integrated_mwh(ms * 2**0.2 / MEAN_MS) for ms in (6, 9, 9)], rel=1e-3)
    assert pickle.loads(pickle.dumps(wind)).energy_mwh.tolist() == wind.energy_mwh.tolist()
    with pytest.raises(InputError, match=r'speed\.tif has no wind speed at "\w+2"'):
        wind_of(tmp_path, [(1000, 0), (5000, 0)], speed=speed)
    with pytest.raises(InputError, match="reads 450 at"):
        wind_of(tmp_path, speed=write_raster(tmp_path / "density.tif", np.full((40, 40), 450.0), 100))


def test_a_windio_rose_at_another_height(tmp_path):
    turbine, sheared = (".yaml", WINDIO_TURBINE), WINDIO_ROSE + "  shear: {alpha: 0.2, h_ref: 50}"
    assert wind_of(tmp_path, rose=(".yaml", sheared), turbine=turbine).speed_up == pytest.approx(2**0.2)
    bare = wind_of(tmp_path, rose=(".yaml", WINDIO_ROSE + "  reference_height: 50"), turbine=turbine)
    assert "its wind at 50 m is taken for the hub's" in bare.warnings[0]


@needs_data
def test_a_real_raster_that_is_stored_south_up(tmp_path):
    path, pixels = DATA / "onshore/poland/OnShoreDemoPL_140.tif", [(20, 30), (200, 40), (100, 220)]
    with rasterio.open(path) as raster:
        sites = points([raster.xy(*pixel) for pixel in pixels]).set_crs(raster.crs, allow_override=True)
        speeds_ms = [raster.read(1)[pixel] for pixel in pixels]
    project = windplan.Project(sites=sites, substations=sites.iloc[:1], wind=wind_table(tmp_path, speed=path))
    assert read_project(project).wind.speed_up[:, 0] * MEAN_MS == pytest.approx(speeds_ms, rel=1e-4)


@needs_data
@pytest.mark.parametrize(("rated_mw", "diameter_m"), [(3.35, 130), (10, 198)])
def test_the_reference_turbines_of_windio(tmp_path, rated_mw, diameter_m):
    turbine = wind_of(tmp_path, turbine=DATA / f"site_files/windio/IEA37_{rated_mw}MW_turbine.yaml").turbine
    assert (turbine.rated_mw, turbine.diameter_m) == pytest.approx((rated_mw, diameter_m), rel=0.005)
    assert turbine.power_mw.at([2, 20, 26]) == pytest.approx([0, rated_mw, 0], rel=0.005)


def test_a_cp_curve_warns_unless_it_has_a_generator(tmp_path):
    text = "rotor_diameter: 100\nperformance:\n  Cp_curve: {Cp_wind_speeds: [5, 10, 20], Cp_values: [0.4, 0.4, 0.05]}\n"
    rotor_mw = 0.4 * 0.5 * 1.225 * np.pi * 50**2 * 10**3 / 1e6
    bare = wind_of(tmp_path, turbine=(".yaml", text))
    assert bare.turbine.power_mw.at([5, 10]) == pytest.approx([rotor_mw / 8, rotor_mw])
    assert "Add rated_power and generator_efficiency" in bare.warnings[0]
    whole = wind_of(tmp_path, turbine=(".yaml", text + "  rated_power: 1.5e6\n  generator_efficiency: 0.9"))
    assert whole.turbine.power_mw.at([5, 10]) == pytest.approx([0.9 * rotor_mw / 8, 1.5])
    assert not whole.warnings


@needs_data
def test_the_15_mw_reference_turbine_states_only_its_rotor(tmp_path):
    wind = wind_of(tmp_path, turbine=DATA / "site_files/windio/IEA37_15MW_turbine.yaml")
    assert "the rotor's power, up to 16." in wind.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rose": ""}, "no row of titles"),
        ({"rose": ROSE.replace(",50,", ",20,")}, "add up to 70"),
        ({"rose": ROSE.replace("270,", "200,")}, "not 90° apart"),
        ({"rose": ROSE.replace("7,2", "2,7")}, "A = 2 and k = 7"),
        ({"rose": ROSE.replace(",15,", ",calm,")}, 'in row 3, "frequency" is "calm"'),
        ({"rose": ROSE.replace("2.2", "2,2")}, "row 4 has more cells"),
        ({"rose": ROSE.replace("weibull_k", "other")}, 'no column "weibull_k"'),
        ({"rose": "direction,speed,frequency\n270,8,1\n"}, "4 to 720 directions"),
        ({"rose": TABLE + "0,6,0\n"}, "same direction and speed"),
        ({"rose": (".yaml", "wind_resource: !include rose.nc")}, "!include is not followed"),
        ({"rose": (".yaml", WINDIO_ROSE.replace("7, 8, ", ""))}, "weibull_a has 2 values"),
        ({"rose": (".nc", "")}, "wind.rose must be the path of a file that ends in"),
        ({"turbine": TURBINE.replace("power_kw", "output")}, 'no column "power_kw"'),
        ({"turbine": TURBINE.replace("power_kw", "power_mw")}, "peaks at 3000 MW"),
        ({"turbine": TURBINE.replace("\n9,", "\n5,")}, "rising order"),
        ({"turbine": TURBINE.replace("0.8", "80")}, "thrust coefficient peaks at 80"),
        ({"turbine": (".yaml", WINDIO_TURBINE.replace("e6", "e3").replace("e5", "e2"))}, "Give power in W"),
        ({"turbine": (".yaml", "[1, 2]")}, "no windIO turbine"),
        ({"turbine": (".wtg", "<a>")}, "not plain XML"),
        ({"turbine": (".wtg", "<a/>")}, "no PerformanceTable"),
        ({"rotor_diameter_m": 11}, "rotor of 11 m does not fit 3 MW"),
        ({"height_m": 50}, "Set wind.hub_height_m and wind.shear"),
        ({"height_m": 50, "shear": 0.2}, "Set wind.hub_height_m"),
    ],
)
def test_bad_input(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        wind_of(tmp_path, **keys)


def test_yields_need_no_extra_and_wakes_say_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "py_wake", None)
    project = farm([(1000, 0)], wind=wind_table(tmp_path), finance=FINANCE)
    summary = windplan.plan(project).summary
    assert summary["energy_mwh_per_year"] == pytest.approx(integrated_mwh(), rel=1e-4)
    assert summary["capacity_mw"] == 3
    assert "wakes" not in summary["costs"]
    with pytest.raises(InputError, match=r'pip install "\.\[wake\]".*wakes = false'):
        read_project(project.replace({"wind.wakes": True}))
