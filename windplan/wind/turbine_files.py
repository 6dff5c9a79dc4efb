"""Read `wind.turbine`: columns of text, windIO, FLORIS or WAsP."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from windplan.errors import InputError
from windplan.project.wind_table import WindTable
from windplan.project.windio_system import turbines_used
from windplan.project.yaml_nodes import Node
from windplan.wind.columns import SPEED_TITLES, Columns, has_title, plain
from windplan.wind.files import TEXT_SUFFIXES, YAML_SUFFIXES, File
from windplan.wind.turbine import AIR_KG_PER_M3, Curve, Turbine, checked_curve
from windplan.wind.wake_models import WAKE_MODELS
from windplan.wind.wtg import read_wtg

TURBINE_SUFFIXES = (*TEXT_SUFFIXES, *YAML_SUFFIXES, ".wtg")
# Wide enough for any turbine, and narrower than the factor of 1,000 between two units.
_RATED_RANGE_MW = (0.04, 39.0)
_RATED_RANGE_W_PER_M2 = (50.0, 1500.0)
_MW_PER_UNIT = {"kW": 1e-3, "MW": 1.0, "W": 1e-6}
_POWER = "(electrical|electric|net|active)?(power|p|leistung|potencia|puissance)(output)?"
_MOST_IDLE_SHARE = 0.1
_CP_STEP_MS = 0.02


def read_turbine(file: File, table: WindTable) -> Turbine:
    """Read a turbine. The sizes in `[wind]` take the place of the file's own."""
    if file.suffix == ".wtg":
        turbine, unit = read_wtg(file, table.mode), "W"
    elif table.mode is not None:
        raise InputError(f"wind.mode chooses among the tables of a .wtg file, not {file.name}. Remove it.")
    elif file.suffix not in YAML_SUFFIXES:
        turbine, unit = _from_columns(file), "the unit in its title"
    elif "power_thrust_table" in (document := file.document()):
        turbine, unit = _from_floris(file, document, table), "kW"
    else:
        turbine, unit = _from_windio(file, document, table), "W"
    turbine = replace(
        turbine,
        # A measured thrust may dip below 0 where the rotor idles.
        thrust=turbine.thrust and turbine.thrust._replace(values=turbine.thrust.values.clip(0)),
        diameter_m=table.rotor_diameter_m or turbine.diameter_m,
        hub_height_m=table.hub_height_m or turbine.hub_height_m,
    )
    _check_sizes(file, turbine, unit)
    if table.wakes and turbine.thrust is None and WAKE_MODELS[table.wake_model].fixed_thrust is None:
        raise file.error('wakes need the thrust coefficient, "ct". Add it, or set wakes = false under [wind].')
    if table.wakes and not turbine.diameter_m:
        raise file.error("wakes need the rotor's size. Set rotor_diameter_m, or wakes = false, under [wind].")
    return turbine


def _check_sizes(file: File, turbine: Turbine, unit: str) -> None:
    rated_mw = float(turbine.power_mw.values.max())
    if not _RATED_RANGE_MW[0] <= rated_mw <= _RATED_RANGE_MW[1]:
        raise file.error(f"its power peaks at {rated_mw:g} MW, which is no wind farm's turbine. Give power in {unit}.")
    if (least_mw := turbine.power_mw.values.min()) < -_MOST_IDLE_SHARE * rated_mw:
        raise file.error(f"its power falls to {least_mw:g} MW, more than an idle turbine draws. Remove that point.")
    if turbine.diameter_m:
        least_m, most_m = np.sqrt(rated_mw * 4e6 / np.pi / np.array(_RATED_RANGE_W_PER_M2[::-1]))
        if not least_m <= turbine.diameter_m <= most_m:
            raise file.error(f"a rotor of {turbine.diameter_m:g} m does not fit {rated_mw:g} MW. Check both units.")
    if turbine.thrust and not 0 < turbine.thrust.values.max() <= 2:
        raise file.error(f"its thrust coefficient peaks at {turbine.thrust.values.max():g}. Give it as in 0.8.")


def _from_columns(file: File) -> Turbine:
    power_titles = ("power(kw|mw|w)", f"{_POWER}(kw|mw|w)", _POWER)
    columns = Columns(file, lambda titles: has_title(titles, *SPEED_TITLES) and has_title(titles, *power_titles))
    speeds_ms = columns.speeds_ms(columns.need("speed", *SPEED_TITLES))
    power_at = columns.need("power_kw", *power_titles)
    power = checked_curve(file, speeds_ms, columns.measured(power_at))
    thrust = None
    if (thrust_at := columns.find("ct|thrustcoefficient", "thrustcoeff?|thrustcoefficientct")) is not None:
        values = columns.measured(thrust_at)
        thrust = None if np.isnan(values).all() else checked_curve(file, speeds_ms, values)
    # foxes keeps the sizes in the file's name, as in DTU-10MW-D178d3-H119.csv.
    sizes = re.search(r"[kM]W-D(\d+(?:d\d+)?)-H(\d+(?:d\d+)?)$", file.path.stem)
    diameter_m, hub_height_m = (float(size.replace("d", ".")) for size in sizes.groups()) if sizes else (None, None)
    unit = _power_unit(file, columns.titles[power_at], float(power.values.max()))
    return Turbine(power.times(_MW_PER_UNIT[unit]), thrust, diameter_m, hub_height_m)


def _power_unit(file: File, title: str, peak: float) -> str:
    """Return the unit in a title, or else the only one in which the peak is a wind farm's turbine."""
    if stated := next((unit for unit in _MW_PER_UNIT if plain(title).endswith(unit.lower())), None):
        return stated
    fitting = (unit for unit, mw in _MW_PER_UNIT.items() if _RATED_RANGE_MW[0] <= peak * mw <= _RATED_RANGE_MW[1])
    unit = next(fitting, "kW")
    # foxes' P is in kW.
    if (title, unit) != ("P", "kW"):
        file.warn(f'"{title}" has no unit, and is taken to be in {unit}. Call it "power_{unit.lower()}" if so.')
    return unit


def _from_floris(file: File, document: Node, settings: WindTable) -> Turbine:
    table = document["power_thrust_table"]
    if "wind_speed" not in table:
        raise file.error("this FLORIS turbine has its curves in another file. Name a CSV file of one of those curves.")
    speeds_ms = table["wind_speed"].numbers(1)
    diameter_m = settings.rotor_diameter_m or document["rotor_diameter"].amount()
    power = checked_curve(file, speeds_ms, table["power"].numbers(1))
    # Up to FLORIS 3, "power" is the rotor's Cp and the thrust coefficient is called "thrust".
    is_from_cp = "thrust" in table and power.values.max() < 1
    if is_from_cp and diameter_m:
        power_mw = _rotor_power_mw(power, diameter_m).times(_efficiency(document))
    else:
        power_mw = power.times(_MW_PER_UNIT["kW"])
    thrust = table["thrust_coefficient"] or table["thrust"]
    return Turbine(
        power_mw,
        checked_curve(file, speeds_ms, thrust.numbers(1)) if thrust else None,
        diameter_m,
        document["hub_height"].amount(),
        is_from_cp,
    )


def _from_windio(file: File, document: Node, settings: WindTable) -> Turbine:
    used = turbines_used(document)
    if len(used) > 1:
        raise file.error(
            f"it has {len(used)} types of turbine, and one serves all sites. Name one's file in wind.turbine."
        )
    turbine = next((table[key] for table, key in used), document)
    performance = turbine["performance"]
    diameter_m = settings.rotor_diameter_m or turbine["rotor_diameter"].amount()
    cuts = performance["cutin_wind_speed"].amount(), performance["cutout_wind_speed"].amount()
    thrust = _windio_curve(file, performance, "Ct")
    return Turbine(
        _windio_power_mw(file, performance, diameter_m).between(*cuts),
        thrust.between(*cuts) if thrust else None,
        diameter_m,
        turbine["hub_height"].amount(),
        is_from_cp="Cp_curve" in performance and "power_curve" not in performance,
    )


def _windio_curve(file: File, performance: Node, name: str) -> Curve | None:
    if not (table := performance[f"{name}_curve"]):
        return None
    return checked_curve(file, table[f"{name}_wind_speeds"].numbers(1), table[f"{name}_values"].numbers(1, gaps=True))


def _windio_power_mw(file: File, performance: Node, diameter_m: float | None) -> Curve:
    """Return the power in whichever of windIO's three forms the file has."""
    if power_w := _windio_curve(file, performance, "power"):
        return power_w.times(_MW_PER_UNIT["W"])
    rated_mw = (performance["rated_power"].amount() or np.inf) * _MW_PER_UNIT["W"]
    if diameter_m and (share := _windio_curve(file, performance, "Cp")):
        power_mw = _rotor_power_mw(share, diameter_m).times(_efficiency(performance))
        if np.isinf(rated_mw) and "generator_efficiency" not in performance:
            file.warn(
                f"its Cp curve gives the rotor's power, up to {power_mw.values.max():.2f} MW, which is taken for the "
                "generator's. Add rated_power and generator_efficiency under performance."
            )
        return Curve(power_mw.speeds_ms, np.minimum(power_mw.values, rated_mw))
    low, rated, high = (performance[f"{name}_wind_speed"].amount() for name in ("cutin", "rated", "cutout"))
    if np.isinf(rated_mw) or low is None or rated is None or high is None:
        raise file.error(
            "it is no windIO turbine, and no FLORIS one. Give performance a power_curve, a Cp_curve with "
            "rotor_diameter, or rated_power with cut-in, rated and cut-out speeds."
        )
    # The cubic rise of the IEA Wind Task 37 case studies.
    rise = np.linspace(0, 1, 101)
    return checked_curve(file, np.append(low + rise * (rated - low), high), rated_mw * np.append(rise**3, 1))


def _rotor_power_mw(share: Curve, diameter_m: float) -> Curve:
    """Return the power of a Cp curve. It is Cp that is linear between the points, and not the power."""
    fine_ms = np.arange(share.speeds_ms[0], share.speeds_ms[-1], _CP_STEP_MS)
    speeds_ms = np.union1d(fine_ms, share.speeds_ms)
    in_wind_w = AIR_KG_PER_M3 / 8 * np.pi * np.square(diameter_m) * speeds_ms**3
    return Curve(speeds_ms, in_wind_w * share.at(speeds_ms) * _MW_PER_UNIT["W"])


def _efficiency(table: Node) -> float:
    efficiency = table["generator_efficiency"].amount() or 1.0
    if efficiency > 1:
        raise table.error(f"generator_efficiency is {efficiency:g}. Give a share, such as 0.95 for 95%.")
    return efficiency
