"""Turbines, from CSV, windIO and WAsP .wtg files."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.project.wind_table import WindTable
from windplan.wind.files import SPEED_TITLES, YAML_SUFFIXES, Columns, File, entry

AIR_KG_PER_M3 = 1.225
# Wide enough for any turbine, and narrower than the factor of 1,000 between two units.
_RATED_RANGE_MW = (0.04, 39.0)
_RATED_RANGE_W_PER_M2 = (50.0, 1500.0)
_MW_PER_UNIT = {"w": 1e-6, "kw": 1e-3, "mw": 1.0}


class Curve(NamedTuple):
    """Values that are linear between some wind speeds, and 0 outside them."""

    speeds_ms: FloatArray
    values: FloatArray

    def at(self, speeds_ms: FloatArray) -> FloatArray:
        return np.interp(speeds_ms, self.speeds_ms, self.values, left=0.0, right=0.0)

    def between(self, low_ms: float | None, high_ms: float | None) -> Curve:
        """Return the curve of a turbine that cuts in and out at these speeds."""
        speeds = np.unique(self.speeds_ms.clip(low_ms or 0.0, high_ms or np.inf))
        return Curve(speeds, self.at(speeds))


@dataclass(frozen=True, eq=False)
class Turbine:
    """One type of turbine. Only wakes need its thrust coefficient and diameter."""

    power_mw: Curve
    thrust: Curve | None
    diameter_m: float | None
    hub_height_m: float | None
    warnings: tuple[str, ...] = ()

    @property
    def rated_mw(self) -> float:
        return round(float(self.power_mw.values.max()), 3)


def read_turbine(file: File, table: WindTable) -> Turbine:
    """Read a turbine. The sizes in `[wind]` take the place of the file's own."""
    if file.suffix == ".wtg":
        turbine = _from_wtg(file)
    else:
        turbine = _from_windio(file) if file.suffix in YAML_SUFFIXES else _from_columns(Columns(file))
    turbine = replace(
        turbine,
        diameter_m=table.rotor_diameter_m or turbine.diameter_m,
        hub_height_m=table.hub_height_m or turbine.hub_height_m,
    )
    _check_sizes(file, turbine)
    if table.wakes and turbine.thrust is None:
        raise file.error('wakes need the thrust coefficient, "ct". Add it, or set wakes = false under [wind].')
    if table.wakes and not turbine.diameter_m:
        raise file.error("wakes need the rotor's size. Set rotor_diameter_m, or wakes = false, under [wind].")
    return turbine


def _check_sizes(file: File, turbine: Turbine) -> None:
    rated_mw = float(turbine.power_mw.values.max())
    if not _RATED_RANGE_MW[0] <= rated_mw <= _RATED_RANGE_MW[1]:
        unit = "the unit in its title" if file.suffix not in (*YAML_SUFFIXES, ".wtg") else "W"
        raise file.error(f"its power peaks at {rated_mw:g} MW, which is no wind farm's turbine. Give power in {unit}.")
    if turbine.diameter_m:
        least_m, most_m = np.sqrt(rated_mw * 4e6 / np.pi / np.array(_RATED_RANGE_W_PER_M2[::-1]))
        if not least_m <= turbine.diameter_m <= most_m:
            raise file.error(f"a rotor of {turbine.diameter_m:g} m does not fit {rated_mw:g} MW. Check both units.")
    if turbine.thrust and not 0 < turbine.thrust.values.max() <= 2:
        raise file.error(f"its thrust coefficient peaks at {turbine.thrust.values.max():g}. Give it as in 0.8.")


def _curve(file: File, speeds_ms: FloatArray, values: FloatArray) -> Curve:
    if len(speeds_ms) != len(values) or len(values) < 2 or (np.diff(speeds_ms) <= 0).any() or speeds_ms[-1] > 100:
        raise file.error("a curve needs two or more speeds in m/s, in rising order, each with one value. Correct it.")
    return Curve(speeds_ms, values)


def _from_columns(columns: Columns) -> Turbine:
    file, speeds = columns.file, columns.need(SPEED_TITLES)
    found = ((columns.find([f"power{unit}"]), mw) for unit, mw in _MW_PER_UNIT.items())
    powers = [values * mw for values, mw in found if values is not None]
    if len(powers) != 1:
        raise file.error('it needs one column of power with its unit: "power_kw", "power_mw" or "power_w". Rename it.')
    thrust = columns.find(("ct", "thrustcoefficient"))
    return Turbine(
        _curve(file, speeds, powers[0]), None if thrust is None else _curve(file, speeds, thrust), None, None
    )


def _from_windio(file: File) -> Turbine:
    document = file.document()
    for key in ("wind_farm", "turbines"):
        document = entry(document, key) or document
    performance, diameter_m = entry(document, "performance"), file.number(document, "rotor_diameter")
    cuts = file.number(performance, "cutin_wind_speed"), file.number(performance, "cutout_wind_speed")
    power_w, thrust = _windio_power_w(file, performance, diameter_m), _windio_curve(file, performance, "Ct")
    is_electrical = any(entry(performance, key) for key in ("power_curve", "rated_power", "generator_efficiency"))
    warning = (
        f"{file.name}: its Cp curve gives the rotor's power, up to {power_w.values.max() / 1e6:.2f} MW, which is taken "
        "for the generator's. Add rated_power and generator_efficiency under performance."
    )
    return Turbine(
        Curve(power_w.speeds_ms, power_w.values / 1e6).between(*cuts),
        thrust.between(*cuts) if thrust else None,
        diameter_m,
        file.number(document, "hub_height"),
        () if is_electrical else (warning,),
    )


def _windio_curve(file: File, performance: Any, name: str) -> Curve | None:
    if (table := entry(performance, f"{name}_curve")) is None:
        return None
    return _curve(file, *(file.numbers(entry(table, key), key, 1) for key in (f"{name}_wind_speeds", f"{name}_values")))


def _windio_power_w(file: File, performance: Any, diameter_m: float | None) -> Curve:
    """Return the power in whichever of windIO's three forms the file has."""
    if power_w := _windio_curve(file, performance, "power"):
        return power_w
    rated_w = file.number(performance, "rated_power")
    if diameter_m and (share := _windio_curve(file, performance, "Cp")):
        in_wind_w = AIR_KG_PER_M3 / 8 * np.pi * np.square(diameter_m) * share.speeds_ms**3
        efficiency = file.number(performance, "generator_efficiency") or 1.0
        return Curve(share.speeds_ms, np.minimum(in_wind_w * share.values * efficiency, rated_w or np.inf))
    low, rated, high = (file.number(performance, f"{name}_wind_speed") for name in ("cutin", "rated", "cutout"))
    if rated_w is None or low is None or rated is None or high is None:
        raise file.error(
            "it is no windIO turbine. Give performance a power_curve, a Cp_curve, or rated_power with cut-in, rated "
            "and cut-out speeds; !include is not followed."
        )
    # The cubic rise of the IEA Wind Task 37 case studies.
    rise = np.linspace(0, 1, 101)
    return _curve(file, np.append(low + rise * (rated - low), high), rated_w * np.append(rise**3, 1))


def _from_wtg(file: File) -> Turbine:
    """Read the first of the tables that are nearest to the standard density of air."""
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root = fromstring(file.data)
    except (ParseError, ValueError, LookupError) as error:
        raise file.error(f"it is not plain XML ({error!s:.80}). Save it again from WAsP.") from None
    tables = list(root.iter("PerformanceTable"))
    if not tables:
        raise file.error("it has no PerformanceTable. Save it again from WAsP.")
    table = min(tables, key=lambda each: abs((file.number(each.attrib, "AirDensity") or 0.0) - AIR_KG_PER_M3))
    speeds, power_w, thrust = (
        file.numbers([point.get(key) for point in table.iter("DataPoint")], key, 1)
        for key in ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    )
    strategy = next((each.attrib for each in table.iter("StartStopStrategy")), None)
    cuts = file.number(strategy, "LowSpeedCutIn"), file.number(strategy, "HighSpeedCutOut")
    return Turbine(
        _curve(file, speeds, power_w / 1e6).between(*cuts),
        _curve(file, speeds, thrust).between(*cuts),
        file.number(root.attrib, "RotorDiameter"),
        file.number({"Height": root.findtext("SuggestedHeights/Height") or None}, "Height"),
    )
