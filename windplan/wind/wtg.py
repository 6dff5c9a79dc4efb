"""WAsP's turbine files, which hold a table for each mode of operation and density of air."""

from __future__ import annotations

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from windplan.wind.files import File
from windplan.wind.turbine import AIR_KG_PER_M3, Turbine, checked_curve
from windplan.wording import listing


class _Mode(NamedTuple):
    number: int
    name: str
    air_kg_per_m3: float
    table: Element

    def __str__(self) -> str:
        name = f'"{self.name:.60}", ' if self.name else ""
        return f"{self.number} ({name}{self.air_kg_per_m3:g} kg/m³)"


def read_wtg(file: File, mode: str | None) -> Turbine:
    """Read the table with the name or number `mode`. Of several, the first that is nearest to standard air is taken."""
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root = fromstring(file.data())
    except (ParseError, ValueError, LookupError) as error:
        raise file.error(f"it is not plain XML ({error!s:.80}). Save it again from WAsP.") from None
    modes = [
        _Mode(
            number=number,
            name=" ".join((table.findtext("Comments") or table.get("Description") or "").split()),
            air_kg_per_m3=_number(file, table.get("AirDensity"), "AirDensity") or AIR_KG_PER_M3,
            table=table,
        )
        for number, table in enumerate(root.iter("PerformanceTable"), start=1)
    ]
    if not modes:
        raise file.error("it has no PerformanceTable. Save it again from WAsP.")
    candidates = modes if mode is None else _called(file, modes, mode.strip())
    chosen = min(candidates, key=lambda each: abs(each.air_kg_per_m3 - AIR_KG_PER_M3))
    if mode is None and len(modes) > 1:
        others = listing([each for each in modes if each is not chosen], 6)
        file.warn(f"its table {chosen} is read, and not {others}. Choose one with wind.mode, by its name or number.")

    points = list(chosen.table.iter("DataPoint"))
    speeds_ms, power_w, thrust = (
        np.array([_number(file, point.get(key), key) for point in points], dtype=float)
        for key in ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    )
    if np.isnan(speeds_ms).any():
        raise file.error("a DataPoint has no WindSpeed. Save it again from WAsP.")
    strategy = next((each.attrib for each in chosen.table.iter("StartStopStrategy")), {})
    cuts = [_number(file, strategy.get(key), key) for key in ("LowSpeedCutIn", "HighSpeedCutOut")]
    return Turbine(
        checked_curve(file, speeds_ms, power_w / 1e6).between(*cuts),
        checked_curve(file, speeds_ms, thrust).between(*cuts) if (thrust > 0).any() else None,
        _number(file, root.get("RotorDiameter"), "RotorDiameter"),
        _number(file, root.findtext("SuggestedHeights/Height"), "Height"),
    )


def _called(file: File, modes: list[_Mode], wanted: str) -> list[_Mode]:
    if named := [mode for mode in modes if mode.name.casefold() == wanted.casefold()]:
        return named
    numbered = [mode for mode in modes if str(mode.number) == wanted]
    mentioned = [mode for mode in modes if re.search(rf"(?<![\w.]){re.escape(wanted)}(?![\w.])", mode.name, re.I)]
    if numbered and mentioned and numbered[0] not in mentioned:
        file.warn(f'wind.mode = {wanted} is its table {numbered[0]}. For "{mentioned[0].name:.60}", give that name.')
    if numbered:
        return numbered
    if len({mode.name for mode in mentioned}) == 1:
        return mentioned
    raise file.error(f'"{wanted:.60}" is none of its tables: {listing(modes, 20)}. Give wind.mode a name or number.')


def _number(file: File, text: str | None, key: str) -> float | None:
    if not (text and text.strip()):
        return None
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = np.nan
    if not np.isfinite(number) or (number < 0 and key not in ("PowerOutput", "ThrustCoEfficient")):
        raise file.error(f'{key} is "{text:.40}". Enter a number of 0 or more.')
    return number
