"""The kinds of value that the keys of a project file take."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from os import PathLike
from typing import Annotated, Any, ClassVar, cast

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

# Far above any real amount, and low enough that sums of amounts keep their cents.
LARGEST_AMOUNT = 1e14


def is_in_memory(source: object) -> bool:
    """Tell a GeoDataFrame, GeoSeries, DataFrame or graph from a path, without importing their libraries."""
    return hasattr(source, "geometry") or hasattr(source, "adjacency") or is_plain_table(source)


def is_plain_table(source: object) -> bool:
    """Tell whether a source is a DataFrame with no geometry of its own."""
    return hasattr(source, "columns") and hasattr(source, "to_csv") and not hasattr(type(source), "to_crs")


def has_named_index(frame: Any) -> bool:
    """Tell whether a frame's index is a column in all but form."""
    return any(frame.index.names) and not set(frame.index.names) & set(getattr(frame, "columns", ()))


def table_bytes(frame: Any) -> bytes:
    """Return a DataFrame as the CSV file that it stands for. An index counts as a column if it has a name or text."""
    has_ids = has_named_index(frame) or (frame.index.name is None and frame.index.inferred_type == "string")
    labels = frame.index.names if any(frame.index.names) else ["id"]
    return str(frame.to_csv(index=has_ids, index_label=labels if has_ids else None)).encode("utf-8-sig")


def _source(value: Any) -> Any:
    if is_in_memory(value):
        return value
    if isinstance(value, str | PathLike) and str(value).strip() and "\0" not in str(value):
        return str(value).replace("\\", "/")
    raise ValueError("must be the path of a file, in quotes")


def _source_or_tiles(value: Any) -> Any:
    return [_source(tile) for tile in value] if isinstance(value, list | tuple) and value else _source(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number" + ", without quotes" * isinstance(value, str))
    if not abs(cast(float, value)) <= LARGEST_AMOUNT:
        raise ValueError(f"must be a finite number, at most {LARGEST_AMOUNT:g}")
    return float(value)


def _amount_or_column(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if _number(value) < 0:
        raise ValueError("must not be negative")
    return float(value)


def _flag_or_column(value: Any) -> bool | str:
    if isinstance(value, bool | str):
        return value
    raise ValueError("must be true, false or the name of a column")


def _name(value: str) -> str:
    if not value.strip():
        raise ValueError("must not be empty")
    return value


def _crs_text(value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        return f"EPSG:{value}"
    return value.to_wkt() if hasattr(value, "to_wkt") else value


def text_keys(value: Any) -> Any:
    return {str(key): item for key, item in value.items()} if isinstance(value, dict) else value


def id_list(value: Any) -> Any:
    """Take ids as a notebook has them: also in a set, an array or a Series."""
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return as_list(value.tolist() if hasattr(value, "tolist") else value)


def as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _lat_lon(value: Any) -> tuple[float, float]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be a latitude and a longitude, as in [-34.21, -55.1]")
    lat, lon = map(_number, value)
    if abs(lat) > 90 or abs(lon) > 180:
        raise ValueError("must be in degrees, with the latitude first, as in [-34.21, -55.1]")
    return lat, lon


Source = Annotated[Any, PlainValidator(_source), WithJsonSchema({"type": "string"})]
SourceOrTiles = Annotated[
    Any, PlainValidator(_source_or_tiles), WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}})
]
Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
AmountOrColumn = Annotated[
    float | str, PlainValidator(_amount_or_column), WithJsonSchema({"type": ["number", "string"], "minimum": 0})
]
FlagOrColumn = Annotated[bool | str, PlainValidator(_flag_or_column), WithJsonSchema({"type": ["boolean", "string"]})]
Crs = Annotated[str, BeforeValidator(_crs_text), WithJsonSchema({"type": ["string", "integer"]})]
OneOrMore = BeforeValidator(as_list)
Column = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    WithJsonSchema({"type": ["string", "integer"]}),
]
Name = Annotated[Column, AfterValidator(_name)]
Ids = Annotated[list[Column], BeforeValidator(id_list)]
LatLon = Annotated[
    tuple[float, float],
    PlainValidator(_lat_lon),
    WithJsonSchema({"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}),
]
Count = Annotated[int, Field(ge=1, le=10**9)]
Share = Annotated[Positive, Field(le=1)]


class Table(BaseModel):
    """A table of the project file."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    soft_defaults: ClassVar[tuple[str, ...]] = ()
    """Keys that mean something else when they are left out than when they are set to their default."""

    def is_left_to_default(self, key: str) -> bool:
        return key in self.soft_defaults and key not in self.model_fields_set

    def keys_given(self, names: Iterable[str]) -> list[str]:
        """Return those of some keys that this table has, and that differ from their defaults.

        A summary.json spells out the defaults, so a key that is merely there says nothing.
        """
        fields = type(self).model_fields
        return [name for name in names if name in fields and getattr(self, name) != fields[name].default]
