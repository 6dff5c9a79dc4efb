"""A small synthetic project, and files to change it with. Each is known by its name in the current folder."""

from pathlib import Path

import numpy as np

import windplan
from tests.farms import CRS, boxes, lines, points, write_raster
from tests.wind.inputs import ROSE, TURBINE
from windplan.errors import WindplanError

SITES = points(
    [(1000, 0), (1000, 700), (1800, 300)],
    name=["A", "B", "C"],
    code=["a", "b", "c"],
    must=[1, 0, 0],
    price=["1.234", "2.345", "3.456"],
)
FIELD = boxes((300, -900, 700, 1500), kind=["woodland"])
LEASE = boxes((-200, -300, 900, 600), (1000, -300, 1900, 600), name=["West", "East"])
TRACK = lines([(0, 0), (480, 0)], [(520, 0), (1000, 0)])
STREAM = lines([(500, -3000), (500, 3000)])
RING = lines([(1500, 0), (2100, 0), (2100, 600), (1500, 600), (1500, 0)])

# Changes that other entries build on.
OPTIONAL = {"sites.penalty": 1e6}
GENERATED = {"sites.file": None, "sites.within": LEASE}
BOUNDED = {"sites.file": None, "boundary": boxes((-200, -300, 1500, 600))}
CABLE = {"name": "a", "capacity_mw": 5, "cost_per_m": 40}
CABLES = {"cables": [CABLE]}
LOSSY = {"cables": [CABLE | {"resistance_ohm_per_km": 0.4}]}
PRICED_LOSSES = LOSSY | {"electrical.loss_price_per_mwh": 60}
FINANCE = {"sites.energy_mwh": 15_000, "finance": {"price_per_mwh": 60, "capex_per_mw": 1.4e6}}
TERRAIN = {"terrain": {"elevation": "hill.tif", "slope_factors": [[5, 2]]}}
CLASSES = {"zones": [{"file": FIELD, "by": "kind", "factors": {"woodland": 2}}]}
WIND = {"sites.power_mw": None, "wind": {"rose": "rose.csv", "turbine": "turbine.csv", "wakes": False}}
SHEARED = WIND | {"wind.height_m": 80, "wind.hub_height_m": 120, "wind.shear": 0.2}
WAKES = WIND | {"wind.wakes": True, "wind.rotor_diameter_m": 110, "sites.required": True, "finance.price_per_mwh": 60}


def write_files(folder: Path) -> None:
    """Write the files that these changes name."""
    ramp = np.tile(np.arange(50, dtype=np.float32), (40, 1))
    write_raster(folder / "hill.tif", 8 * ramp, 100)
    write_raster(folder / "flat.tif", 0 * ramp + 2, 100)
    write_raster(folder / "speed.tif", 6 + ramp / 20, 100)
    (folder / "rose.csv").write_text(ROSE)
    (folder / "turbine.csv").write_text(TURBINE)


def shifted_crs(east_m: float) -> str:
    """Return a CRS in which the same numbers lie this much farther east."""
    return f"{CRS} +x_0={-east_m}"


def project(*changes: dict) -> windplan.Project:
    """Return the project with some changes, which are checked together."""
    base = windplan.Project(
        sites={"file": SITES, "power_mw": 4}, substations={"lat": -34.2, "lon": -55.1}, solver={"engine": "gw"}
    )
    return base.replace({key: value for each in changes for key, value in each.items()})


def messages(*changes: dict) -> tuple[bool, str]:
    """Return whether the changed project has a plan, and its error or its warnings."""
    try:
        return True, "\n".join(windplan.plan(project(*changes)).summary["warnings"])
    except WindplanError as error:
        return False, str(error)
