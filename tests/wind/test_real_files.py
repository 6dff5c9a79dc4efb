"""Other people's wind files, and the yields that windkit and PyWake find in them."""

import io
import urllib.request

import numpy as np
import pandas as pd
import pytest

from tests.shared import DATA, needs_data
from tests.wind.inputs import said, wind_of

pytestmark = needs_data

WIND = DATA / "wind"
TAB = WIND / "foxes/winds100.tab"
LIB = WIND / "global_wind_atlas/gwa3_gwc_test_file.lib"
TURBINE = WIND / "foxes/NREL-5MW-D126-H90.csv"
TOLERANCE = 0.001


def power_mw(speeds_ms):
    curve = pd.read_csv(TURBINE)
    return np.interp(speeds_ms, curve["ws"], curve["P"] / 1000, left=0, right=0)


def py_wake_mwh(site, height_m):
    from py_wake import NOJ
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    curve = pd.read_csv(TURBINE)
    turbine = WindTurbine("", 126, height_m, PowerCtTabular(curve["ws"], curve["P"], "kW", curve["ct"]))
    flow = NOJ(site, turbine)([0], [0], wd=np.arange(0, 360, 30), ws=np.arange(3.05, 25, 0.1))
    return 1000 * float(flow.aep().sum())


@pytest.fixture(autouse=True)
def windkits_author(monkeypatch):
    """Older releases of windkit ask for these at the terminal."""
    for key, value in {"NAME": "Test", "EMAIL": "test@example.org", "INSTITUTION": "Test"}.items():
        monkeypatch.setenv(f"WINDKIT_{key}", value)


def test_tab_agrees_with_windkit(tmp_path):
    climate = pytest.importorskip("windkit").read_bwc(TAB, crs=4326)
    shares = (climate["wsfreq"] * climate["wdfreq"]).sum("sector").squeeze()
    expected = 8760 * shares.to_numpy() @ power_mw(shares["wsbin"])
    assert wind_of(tmp_path, rose=TAB, turbine=TURBINE).energy_mwh == pytest.approx([expected], rel=TOLERANCE)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("roughness_m", "height_m"), [(0.03, 100), (0.0, 150), (0.2, 90)])
def test_lib_agrees_with_py_wake(tmp_path, monkeypatch, roughness_m, height_m):
    sites = pytest.importorskip("py_wake.site.xrsite")
    # PyWake reads this format only as a download.
    monkeypatch.setattr(urllib.request, "urlopen", lambda url: io.BytesIO(LIB.read_bytes()))
    site = sites.GlobalWindAtlasSite(49.056, 0.667, roughness=roughness_m, height=height_m, ti=0.1)
    wind = wind_of(tmp_path, rose=LIB, turbine=TURBINE, roughness_m=roughness_m, hub_height_m=height_m)
    assert wind.energy_mwh == pytest.approx([py_wake_mwh(site, height_m)], rel=TOLERANCE)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["onshore/poland/OnshoreDemoPL_140_point.wrg", "wind/floris/wrg_example.wrg"])
def test_wrg_agrees_with_windkit_and_py_wake(tmp_path, name):
    site_of = pytest.importorskip("py_wake.site").UniformWeibullSite
    # The Polish record has a space more than WAsP's columns allow, which windkit does not forgive.
    records = (DATA / name).read_text().replace("140  9.08", "140 9.08")
    read = pytest.importorskip("windkit.io.wasp").read_rsf(io.StringIO(records))
    sites = np.column_stack([read["coords"]["west_east"], read["coords"]["south_north"]])
    climates = zip(read["wdfreq"], read["A"], read["k"], strict=True)
    expected = [py_wake_mwh(site_of(shares / shares.sum(), a, k, ti=0.1), 90) for shares, a, k in climates]
    wind = wind_of(tmp_path, sites - sites[0], rose=DATA / name, turbine=TURBINE)
    assert wind.energy_mwh == pytest.approx(expected, rel=TOLERANCE)


@pytest.mark.parametrize(
    ("name", "title"), [("floris/wind_rose.csv", "freq_val"), ("foxes/wind_rose_bremen.csv", "weight")]
)
def test_roses(tmp_path, name, title):
    table = pd.read_csv(WIND / name)
    expected = 8760 * table[title] @ power_mw(table["ws"])
    assert wind_of(tmp_path, rose=WIND / name, turbine=TURBINE).energy_mwh == pytest.approx([expected], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "sizes", "warning"),
    [
        ("floris/nrel_5MW.yaml", (5, 125.88, 90), ""),
        ("foxes/NREL-5MW-D126-H90.csv", (5, 126, 90), ""),
        ("iea740/IEA37_10MW_turbine.yaml", (10, 198, 119), ""),
        ("turbine_models/DOE_GE_1.5MW_77.csv", (1.512, None, None), "its curve ends at 21.45 m/s"),
    ],
)
def test_turbines(tmp_path, name, sizes, warning):
    wind = wind_of(tmp_path, turbine=WIND / name)
    assert (wind.turbine.rated_mw, wind.turbine.diameter_m, wind.turbine.hub_height_m) == sizes
    assert warning in said(wind) if warning else not wind.warnings
