"""DNV's demo site in Poland, with turbines to place. The prices, limits and sound power are synthetic."""

from pathlib import Path

from py_wake.examples.data import example_data_path

import windplan
from tests.shared import DATA

POLAND = DATA / "onshore" / "poland"


def greenfield():
    """Its wind raster, one-point resource, neighbouring farm and 81 homes, with a turbine of PyWake's."""
    wind = {
        "rose": "OnshoreDemoPL_140_point.wrg",
        "speed": "OnShoreDemoPL_140.tif",
        "turbine": Path(example_data_path, "Vestas V112-3.0 MW.wtg"),
        "hub_height_m": 140,
        "neighbours": "neighbor_farm.shp",
    }
    changes = {
        "sites": {"within": "buildable_area_net.shp"},
        "wind": wind,
        "finance": {"price_per_mwh": 60, "capex_per_mw": 1_400_000, "opex_per_mw_year": 40_000},
        "limits": {"min_spacing_m": 450},
        "noise": {"receptors": "housholds.shp", "limit_dba": 40, "sound_power_dba": 105},
    }
    return windplan.Project.load(POLAND / "project.toml", changes)
