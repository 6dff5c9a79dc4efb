"""A layer as it was read, and its columns as checked values."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.project.fields import LARGEST_AMOUNT
from windplan.project.validation import suggest
from windplan.reading.numbers import AmbiguousNumberError, Stored, decimal_cure, read_numbers
from windplan.wording import listing

Shape = Literal["points", "lines", "areas", "any"]

_YES = {
    "true",
    "yes",
    "y",
    "t",
    "1",
    "1.0",
    "x",
    "si",
    "sí",
    "sim",
    "ja",
    "oui",
    "wahr",
    "verdadero",
    "vrai",
    "verdadeiro",
}
_NO = {"false", "no", "n", "f", "0", "0.0", "", "não", "nao", "nein", "non", "falsch", "falso", "faux"}
_NAMES = ("id", "name", "turbineid", "turbine", "siteid", "site", "label", "nombre", "nome", "nom", "sitename")
_TAG = (
    "(id|name|nombre|nome|nom|label|no|nr|num|number|numero|nummer|code|codigo"
    "|ref|bezeichnung|kennung|etiqueta|identifier|identifiant|identificador)"
)
_THING = (
    "((wind)?turbine|turbina|wtg?|wea|wka|anlagen?|aerogenerador|aerogerador"
    "|aero|eolienne|site|sitio|standort|point|punto|ponto|punkt|substation)"
)
_THING_NAME = re.compile(f"{_THING}{_TAG}?|({_TAG}|n){_THING}|bezeichnung")


@dataclass(frozen=True, eq=False)
class Layer:
    """Features with a CRS. The frame's index holds each feature's row number in its file, counted from 1."""

    name: str
    frame: GeoDataFrame
    warnings: tuple[str, ...] = ()
    is_osm: bool = False
    # How the file was read, in short sentences.
    notes: tuple[str, ...] = ()
    # The decimal mark of numbers that are stored as text, where the file or a setting settles it.
    decimal: str | None = None
    # By row, the title and the text of a cell that stands where a coordinate should.
    unread: Mapping[int, tuple[str, str]] = field(default_factory=dict)

    def subset(self, keep: BoolArray | IntArray) -> Layer:
        """Return the layer with only some of its features."""
        return replace(self, frame=self.frame.iloc[keep])

    def warn(self, *messages: str) -> Layer:
        """Return the layer with more warnings about it."""
        return replace(self, warnings=(*self.warnings, *(f"{self.name}: {message}" for message in messages)))

    def note(self, message: str) -> Layer:
        """Return the layer with one more sentence on how it was read."""
        return replace(self, notes=(*self.notes, message))

    def rows(self, positions: Sequence[int] | IntArray) -> str:
        """Name features for a message, such as "rows 4 and 9"."""
        return ("row " if len(positions) == 1 else "rows ") + listing(list(self.frame.index[list(positions)]))

    def column(self, name: str, key: str) -> pd.Series:
        """Return a column that the setting `key` names, in any letter case if only one fits."""
        columns = self.frame.columns.drop(self.frame.geometry.name)
        alike = [title for title in columns if str(title).casefold().split() == name.casefold().split()]
        if name not in columns and len(alike) == 1:
            return self.frame[alike[0]]
        if name not in columns:
            raise InputError(
                f'{self.name} has no column "{name}", which {key} names. {suggest(name, columns, "columns")}'
            )
        return self.frame[name]

    def amounts(self, setting: float | str, key: str, *, needed: BoolArray | None = None) -> FloatArray:
        """Return a number of 0 or more for each feature. Only the features not `needed` may lack one, as NaN."""
        if not isinstance(setting, str):
            return np.full(len(self.frame), setting)
        column = self.column(setting, key)
        values = self._numbers(column, key)
        empty = as_text(column) == ""
        bad = ~((values >= 0) & (values <= LARGEST_AMOUNT))
        if needed is not None:
            bad &= needed | ~empty
        if bad.any():
            first = int(np.argmax(bad))
            found = "is empty or NaN" if empty[first] else f'is "{column.iloc[first]}"'
            found += ", which is negative" if values[first] < 0 else ""
            allowed = f"of at most {LARGEST_AMOUNT:g}" if values[first] > LARGEST_AMOUNT else "of 0 or more"
            more = f" ({bad.sum() - 1} more rows are wrong too)" if bad.sum() > 1 else ""
            raise InputError(
                f'{self.name}: in {self.describe(first)}, "{setting}" ({key}) {found}{more}. Enter a number {allowed}.'
            )
        return values

    def _numbers(self, column: pd.Series, key: str) -> FloatArray:
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        cells = [
            Stored(float(cell)) if isinstance(cell, Real | Decimal) else cell if isinstance(cell, str) else ""
            for cell in column
        ]
        try:
            return read_numbers(cells, self.decimal)
        except AmbiguousNumberError as error:
            place = f'in {self.describe(error.position)}, "{column.name}" ({key})'
            raise InputError(f"{self.name}: {place} {error}. {decimal_cure(key)}") from None

    def flags(self, setting: bool | str, key: str) -> BoolArray:
        """Return yes or no for each feature. An empty cell is no."""
        if not isinstance(setting, str):
            return np.full(len(self.frame), setting)
        words = [word.casefold() for word in as_text(self.column(setting, key))]
        for position, word in enumerate(words):
            if word not in _YES | _NO:
                raise InputError(
                    f'{self.name}: in {self.describe(position)}, "{setting}" ({key}) is "{word}". Enter true or false.'
                )
        return np.array([word in _YES for word in words], dtype=bool)

    def describe(self, position: int) -> str:
        """Name one feature by its row and, where it has one, its name."""
        column = self.name_column()
        label = as_text(self.frame[column].iloc[[position]])[0] if column else ""
        return self.rows([position]) + (f' ("{label}")' if label else "")

    def name_column(self) -> str | None:
        """Return the column that, by its title, holds the features' names."""
        ranks = {title: rank for title in self.frame.columns if (rank := _name_rank(str(title))) is not None}
        if len(ranks) < 2:
            return next(iter(ranks), None)

        def flaws(title: str) -> tuple[bool, bool, int]:
            names = set(as_text(self.frame[title])) - {""}
            return len(names) < min(2, len(self.frame)), len(names) <= len(self.frame) / 2, ranks[title]

        return min(ranks, key=flaws)


def title_words(title: str) -> list[str]:
    """Split a column's title into lower-case words and numbers, without accents."""
    letters = unicodedata.normalize("NFKD", title[:200].replace("ß", "ss"))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|[0-9]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower())


def _name_rank(title: str) -> int | None:
    """Rank a title among those of names: the usual ones, then the likes of "WEA-Nr.", then bare counters."""
    words = [word for word in title_words(title) if word not in ("de", "del", "do", "da", "du", "l", "d", "der", "of")]
    joined = "".join(words)
    if joined in _NAMES:
        return _NAMES.index(joined)
    if _THING_NAME.fullmatch(joined):
        return len(_NAMES)
    return len(_NAMES) + 1 if re.fullmatch(_TAG, joined) or title.strip() in ("#", "N°") else None


def as_text(column: pd.Series) -> np.ndarray:
    """Return a column's cells as text: empty where missing, and whole numbers without a decimal point."""

    def text(value: object) -> str:
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()

    return np.array(["" if gone else text(value) for value, gone in zip(column, column.isna(), strict=True)], object)
