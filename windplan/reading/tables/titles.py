"""Tell from their titles which columns hold coordinates, in English, Spanish, Portuguese, German and French."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from windplan.reading.layer import title_words

# A word outranks a letter, so "X (Hochwert)" is a northing and "Longitude (E)" a longitude.
_AXES = (
    ("lon", "lon|long|lng|longitude|longitud|xlong?|lae?ngengrad|lae?nge|londd|longdd"),
    ("lat", "lat|latitude|latitud|ylat|breitengrad|breite|latdd"),
    ("x", "eastings?|east|este|leste|est|ost|ostwert|rechtswert|rechts|abscisse|abscisa"),
    ("y", "northings?|north|norte|nord|nordwert|hochwert|hoch|ordonnee|ordenada"),
    ("x", "x|x(coord|koord|utm|pos|wert|etrs|wgs)[a-z]*|(utm|coord|pos|point)x"),
    ("y", "y|y(coord|koord|utm|pos|wert|etrs|wgs)[a-z]*|(utm|coord|pos|point)y"),
    ("x", "e|rw|utme"),
    ("y", "n|hw|utmn"),
)
_MATES = {"lon": "lat", "x": "y"}
_FILLER = re.compile(
    r"[0-9]+|[a-z]|[ck]oord[a-z]*|utm|wgs|etrs|sirgas|epsg|gk|lambert|zone|zona|huso|fuso|geogra[a-z]*|geo|gps|in|en|em"
    r"|met(er|re|ro)s?|km|ft|feet|deg(re+s?)?|grad(os)?|graus|de[cz]imal[a-z]*|dec|dd|dms|gms|pos|position|point|wert"
    r"|west|oeste|ouest|south|sur|sul|sud|east|north|este|norte|nord|ost|lon|lat"
)
_DOUBTFUL = {"e", "n", "lange", "laenge", "breite", "long", "rw", "hw"}
_PARTS = {
    "minutes": re.compile("min|minutes?|minutos|minuten"),
    "seconds": re.compile("sec|seg|sek|seconde?s|segundos|sekunden"),
    "hemisphere": re.compile("hem|hemi|hemisphere|hemisferio|dir|direction|ref|ns|ew"),
}
_WKT = re.compile("wkt|wktgeom|geomwkt|geometrywkt|geometry|geom|thegeom|geometria|geometrie|shape")
_BOTH = re.compile("(geo|gps)?([ck]oord[a-z]*|position|posicion|posicao|location|ubicacion|point|gps)(gps|wgs84|2d)?")


@dataclass(frozen=True)
class Columns:
    """Where positions are, counted from 0. `x` and `y` are the same where one column holds both."""

    x: int
    y: int
    is_wkt: bool = False
    is_geographic: bool = False
    # Lower is surer. Titles that are not plain, as "x_old", rank after plain ones.
    doubt: int = 0


@dataclass(frozen=True)
class _Title:
    axis: str
    rest: tuple[str, ...]
    is_doubtful: bool


@lru_cache(maxsize=4096)
def _read(title: str) -> _Title | None:
    words = title_words(title)
    if len(axes_named(title)) > 1 or part_of_angle(title):
        return None
    if re.fullmatch(r"\d.*\d\W*[NE]|[NE] ?\d+\D+\d.*", title):
        return None  # The letter is the hemisphere of an angle, however oddly that is typed.
    for axis, pattern in _AXES:
        for word in words:
            if re.fullmatch(pattern, word):
                rest = tuple(other for other in words if other != word and not _FILLER.fullmatch(other))
                return _Title(axis, rest, word in _DOUBTFUL)
    return None


def axes_named(title: str) -> list[str]:
    """Return the axes that a title names, in its order: two for the likes of "Lat, Lon"."""
    text = re.sub(
        r"\b(lat)(l[on]+g?)\b|\b(l[on]+g?)(lat)\b|\b(x)(y)\b",
        lambda match: " ".join(filter(None, match.groups())),
        " ".join(title_words(title)),
    )
    for family in (_AXES[:2], _AXES[2:4], _AXES[4:6]):
        found = [axis for word in text.split() for axis, pattern in family if re.fullmatch(pattern, word)]
        if found:
            return list(dict.fromkeys(found))
    return []


def part_of_angle(title: str) -> str | None:
    """Return the part of an angle that a column such as "lat_min" holds."""
    words = title_words(title)
    parts = [part for part, pattern in _PARTS.items() if any(map(pattern.fullmatch, words))]
    is_whole = any(re.fullmatch("deg(re+s?)?|grad(os)?|graus", word) for word in words)
    return parts[0] if len(parts) == 1 and not is_whole else None


def coordinate_columns(titles: Sequence[str]) -> list[Columns]:
    """Return each way to take positions from columns with these titles, the surest first."""
    read = [(at, title) for at, text in enumerate(titles) if text and (title := _read(text[:200]))][:40]
    found: list[Columns] = []
    for at, first in sorted(read, key=lambda each: each[1].is_doubtful):
        alike = [(other, title) for other, title in read if title.rest == first.rest]
        seconds = [(other, title) for other, title in alike if title.axis == _MATES.get(first.axis)]
        # Titles that repeat, as in "lat, lon, lat, lon", pair off in their order. Otherwise the nearest is the mate.
        is_even = len(seconds) == sum(title.axis == first.axis for _, title in alike)
        mates = [
            (first.is_doubtful + second.is_doubtful, other if is_even else abs(other - at), other < at, other)
            for other, second in seconds
            if not (is_even and any(other == each.y for each in found))
        ]
        if mates:
            doubts, *_, other = min(mates)
            doubt = (doubts == 2) + 2 * bool(first.rest)
            found.append(Columns(at, other, is_geographic=first.axis == "lon", doubt=doubt))
    for at, text in enumerate(titles):
        joined, axes = "".join(title_words(text)), axes_named(text)
        if _WKT.fullmatch(joined):
            found.append(Columns(at, at, is_wkt=True, doubt=4))
        elif len(axes) == 2 or _BOTH.fullmatch(joined):
            found.append(Columns(at, at, is_geographic="x" not in axes, doubt=5))
    return sorted(found, key=lambda columns: columns.doubt)
