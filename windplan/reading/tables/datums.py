"""The geodetic datum that a table names, in a column or in the title of its coordinates."""

from __future__ import annotations

import re
from functools import cache, lru_cache

from pyproj import CRS
from pyproj.crs import Datum, GeographicCRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from windplan.reading.layer import title_words
from windplan.reading.tables.grid import Request
from windplan.wording import listing

DATUM_TITLE = re.compile(
    "(geodetic|geodaetisches|geodatisches|horizontal|horiz|h|map|coord[a-z]*|gps|lage)?datum(name|code|geodesico)?"
    "|bezugssystem|sistemadereferencia"
)
# Also found within longer texts, such as "Easting ED50".
_USUAL = {
    "wgs84": 4326,
    "wgs1984": 4326,
    "etrs89": 4258,
    "etrs1989": 4258,
    "sirgas2000": 4674,
    "ed50": 4230,
    "ed1950": 4230,
    "european1950": 4230,
    "sad69": 4618,
    "nad27": 4267,
    "nad1927": 4267,
    "nad83": 4269,
    "nad1983": 4269,
    "psad56": 4248,
    "osgb1936": 4277,
    "potsdam": 4314,
}
# "Datum" is also German, Dutch and Swedish for a date.
_DATE = re.compile(r"\d{1,4}([-./ ]+\w{1,9}){1,2}\.?([ T]\d.*)?|(19|20)\d\d(\d{4})?|[345]\d{4}|\w{1,9}\.?[-/ ]\d{2,4}")
_MOST_NAMES = 20


def usual_datum(text: str) -> CRS | None:
    """Return the geographic CRS of a text that is just the name of a common datum."""
    code = _USUAL.get(_plain(text))
    return _from_code(code) if code else None


def row_datums(caption: str, cells: list[str], count: int, request: Request) -> list[CRS]:
    """Return the geographic CRS of each of `count` rows, or none. `cells` are those of a column of datums."""
    if titled := _in_title(caption):
        return [titled] * count
    names = list(dict.fromkeys(cells))
    found = {name: crs for name in names[:_MOST_NAMES] if (crs := _named(name))}
    unknown = [name for name in names if name not in found]
    if found and unknown:
        odd = f'"{unknown[0]:.40}"' if unknown[0] else "an empty cell"
        raise request.error(f"its column of datums holds {odd} beside known ones. Name each row's, as in EPSG:4230.")
    if not request.table.crs and (words := [f'"{name:.40}"' for name in unknown if name and not _is_date(name)]):
        request.warnings.append(
            f"the datum {listing(words, 3)} is not known, and is ignored. If it is that of the positions, "
            f"give their crs under [{request.key}]."
        )
    return [found[cell] for cell in cells] if found else []


def _is_date(text: str) -> bool:
    # A word before a year is a month in "Mai 2021", but not in "Lisbon 1937": dates here are recent.
    return bool(_DATE.fullmatch(text)) and (text[0].isdigit() or bool(re.search(r"[-/ ](20)?[0-4]\d$", text)))


def _plain(text: str) -> str:
    return "".join(title_words(text))


def _in_title(caption: str) -> CRS | None:
    """Find a datum after the axis, as in "Lon (Tokyo)" or "x_ed50"."""
    rest = title_words(caption)[1:]
    is_name = len("".join(rest)) > 3 and rest[0] not in ("deg", "degrees", "decimal")
    code = _epsg_names().get("".join(rest)) if is_name else None
    return _from_code(code) if code else _usual_within(caption)


def datums_within(text: str) -> list[CRS]:
    """Return the geographic CRS of each common datum that a sentence names. "Potsdam" may be just the town."""
    names = ["".join(pair) for pair in re.findall(r"([a-z]+)[ -]?(\d+)", text.lower())]
    return [crs for name in names if name in _USUAL and (crs := _from_code(_USUAL[name]))]


def has_other_ellipsoid(one: CRS, other: CRS) -> bool:
    """Tell datums that differ enough to matter. Those on one ellipsoid mostly agree to a few metres."""
    if one.ellipsoid is None or other.ellipsoid is None:
        return False
    return one.ellipsoid.semi_major_metre != other.ellipsoid.semi_major_metre


def _usual_within(text: str) -> CRS | None:
    plain = _plain(text)
    return next((_from_code(code) for name, code in _USUAL.items() if name in plain), None)


@lru_cache(maxsize=256)
def _named(text: str) -> CRS | None:
    """Look a datum up by its code, by the name of its geographic CRS or by its own full name."""
    if not re.search(r"[^\W\d]", text) and not re.fullmatch(r"4\d{3}", text):
        return None
    if number := re.fullmatch(r"(?:EPSG\W{0,3})?(\d{4,5})", text, re.IGNORECASE):
        crs = _from_code(int(number[1]))
        return crs.geodetic_crs if crs else None
    if usual := usual_datum(text):
        return usual
    if code := _epsg_names().get(_plain(text.removeprefix("D_")).removesuffix("datum")):
        return _from_code(code)
    return _by_full_name(text) or _usual_within(text)


def _by_full_name(text: str) -> CRS | None:
    if not re.fullmatch(r"[\w ()'-]{8,80}", text) or _is_date(text):
        return None
    try:
        datum = Datum.from_name(text.removeprefix("D_").replace("_", " "), auth_name="EPSG")
        # PROJ settles for a name that is only alike.
        if _plain(datum.name).removesuffix("ensemble") != _plain(text.removeprefix("D_")):
            return None
        return CRS(GeographicCRS(datum.name, datum).to_wkt())
    except ProjError:
        return None


@cache
def _epsg_names() -> dict[str, int]:
    return {_plain(info.name): int(info.code) for info in query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS)}


@cache
def _from_code(code: int) -> CRS | None:
    try:
        return CRS.from_epsg(code)
    except ProjError:
        return None
