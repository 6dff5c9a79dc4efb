"""The `[noise]` table of a project file."""

from __future__ import annotations

from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, WithJsonSchema

from windplan.project.fields import Amount, AmountOrColumn, Number, Table
from windplan.project.layer_tables import PointsTable

# No turbine comes near this, so a larger number is in some other unit.
LOUDEST_DBA = 150.0
_BANDS = 8


def _is_within(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most


def _sound_power(value: Any) -> float | str | list[float]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        if len(value) != _BANDS or not all(_is_within(band, 0, LOUDEST_DBA) for band in value):
            raise ValueError(f"must list eight octave bands, 63 Hz to 8 kHz, each from 0 to {LOUDEST_DBA:g} dB(A)")
        return [float(band) for band in value]
    if not _is_within(value, 0, LOUDEST_DBA):
        raise ValueError(f"must be a number from 0 to {LOUDEST_DBA:g} dB(A), eight octave bands, or a column's name")
    return float(value)


def _ground(value: Any) -> float | str:
    if isinstance(value, str) and value == "interim":
        return value
    if not _is_within(value, 0, 1):
        raise ValueError('must be a number from 0 for hard ground to 1 for porous ground, or "interim"')
    return float(value)


SoundPower = Annotated[
    float | str | list[float],
    PlainValidator(_sound_power),
    WithJsonSchema(
        {"type": ["number", "string", "array"], "items": {"type": "number"}, "minItems": _BANDS, "maxItems": _BANDS}
    ),
]
GroundFactor = Annotated[
    float | Literal["interim"],
    PlainValidator(_ground),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, {"const": "interim"}]}),
]


class NoiseTable(Table):
    """The homes, how loud it may be at each, and the turbines' sound."""

    receptors: PointsTable
    limit_dba: AmountOrColumn = 40.0
    sound_power_dba: SoundPower
    ground: GroundFactor = 0.5
    hub_height_m: AmountOrColumn | None = None
    receptor_height_m: AmountOrColumn = 4.0
    temperature_c: Annotated[Number, Field(ge=-50, le=60)] = 10.0
    humidity_pct: Annotated[Amount, Field(le=100)] = 70.0
    margin_db: Annotated[Amount, Field(le=30)] = 0.0
    neighbours: PointsTable | None = None
    neighbour_sound_power_dba: SoundPower | None = None
    neighbour_hub_height_m: AmountOrColumn | None = None
