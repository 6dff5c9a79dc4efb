"""What the settings make each zone, corridor and slope cost, as a factor on the trench cost."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.features import Features
from windplan.farm.rasters import Raster
from windplan.project.idle_keys import no_effect
from windplan.project.layer_tables import CorridorTable, TerrainTable, ZoneTable
from windplan.project.settings import Settings
from windplan.reading.layer import as_text
from windplan.reading.osm_roads import USUAL_FACTOR, default_factors
from windplan.wording import listing

_MISSPELT_LIKENESS = 0.85


def corridor_factors(corridor: Features, table: CorridorTable) -> FloatArray:
    """Return each line's factor."""
    if table.factor is None:
        return default_factors(corridor.layer)
    return corridor.layer.amounts(table.factor, "corridors.factor")


def zone_factors(zone: Features | Raster, table: ZoneTable) -> np.ndarray:
    """Return the factor of each polygon or pixel, with NaN where the zone sets none."""
    if table.factors is not None:
        classes, place = _classes(zone, table)
        other = np.nan if table.other_factor is None else table.other_factor
        return np.array([*(table.factors.get(name, other) if name else np.nan for name in classes), np.nan])[place]
    if isinstance(zone, Features):
        if table.factor is None:
            raise InputError(f"{zone.layer.name} has no price. Give factor, or by with factors, under [[zones]].")
        return zone.layer.amounts(table.factor, "zones.factor")
    if isinstance(table.factor, str):
        raise InputError(f'{zone.name} is a raster, with no column "{table.factor}". Drop factor to use its values.')
    if table.factor is not None:
        return np.where(np.isnan(zone.values) | (zone.values == 0), np.nan, table.factor)
    if (zone.values <= 0).any():
        raise InputError(
            f"{zone.name} holds the value {np.nanmin(zone.values):g}, but its values are taken as factors. "
            "Mark that value as no data, or give factors by class under [[zones]]."
        )
    return zone.values


def _classes(zone: Features | Raster, table: ZoneTable) -> tuple[np.ndarray, np.ndarray]:
    """Return the classes as text, and the place among them of each polygon or pixel; -1 for none."""
    if isinstance(zone, Raster):
        place, values = pd.factorize(zone.values.ravel(), sort=True)
        return as_text(pd.Series([float(str(value)) for value in values])), place.reshape(zone.values.shape)
    if table.by is None:
        raise InputError(f"{zone.layer.name}: factors needs by, the column that holds each polygon's class. Add it.")
    return np.unique(as_text(zone.layer.column(table.by, "zones.by")), return_inverse=True)


def slope_factors(slope: Raster, table: TerrainTable) -> np.ndarray:
    """Return each pixel's factor: NaN where it is too gentle to have one, and infinite where it is too steep."""
    starts, factors = np.array([(-np.inf, np.nan), *table.slope_factors], np.float64).T
    priced = factors[starts.searchsorted(np.nan_to_num(slope.values, nan=-1), side="right") - 1]
    return np.where(slope.values > (table.max_slope_pct or np.inf), np.inf, priced)


def least_factor_beyond(farm: Farm, settings: Settings) -> float:
    """Return the factor of the cheapest ground that may lie beyond the clipped area.

    Where a column or a raster holds a layer's factors, those near the farm stand for the rest.
    """
    factors = [1.0]
    for corridor, corridor_table in zip(farm.corridors, settings.corridors, strict=True):
        if corridor.layer.name in farm.layers_beyond:
            factors += corridor_factors(corridor, corridor_table).tolist()
            factors.append(corridor_table.factor if isinstance(corridor_table.factor, float) else USUAL_FACTOR)
    for zone, table in zip(farm.zones, settings.zones, strict=True):
        if zone_name(zone) in farm.layers_beyond:
            factors.append(float(np.nanmin(zone_factors(zone, table), initial=1.0)))
            stated = (table.factor, table.other_factor, *(table.factors or {}).values())
            factors += [factor for factor in stated if isinstance(factor, float)]
    if settings.terrain:
        factors += [factor for _, factor in settings.terrain.slope_factors]
    return min(factors)


def zone_name(zone: Features | Raster) -> str:
    return zone.name if isinstance(zone, Raster) else zone.layer.name


def class_warnings(farm: Farm, settings: Settings) -> Iterator[str]:
    """Name the classes near the farm that have no factor, and factors that seem to miss their class."""
    for zone, table in zip(farm.zones, settings.zones, strict=True):
        if table.factors is None:
            continue
        classes = [name for name in _classes(zone, table)[0] if name]
        unpriced = [name for name in classes if name not in table.factors]
        if unpriced and table.other_factor is None:
            yield (
                f"{zone_name(zone)}: no factor is given for class {listing(unpriced, 50)}, taken as open ground. "
                "Add to factors, or set other_factor."
            )
        elif unpriced and (missed := _missed_classes(table.factors, classes)):
            why = f"as the classes near the farm are {listing(classes, 50)}. Write each as the layer does"
            yield f"{zone_name(zone)}: {no_effect([f'zones.factors.{name}' for name in missed], why)}"


def _missed_classes(factors: dict[str, float], classes: list[str]) -> list[str]:
    """Return the misspelt keys of `factors`, or all if none fits. A legend may well list classes that a farm lacks."""
    unused = [name for name in factors if name not in classes]
    if len(unused) == len(factors):
        return unused
    unpriced = [name.casefold() for name in classes if name not in factors and not name.isdecimal()]
    return [name for name in unused if get_close_matches(name.casefold(), unpriced, cutoff=_MISSPELT_LIKENESS)]
