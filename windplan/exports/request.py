"""Which exports are asked for, checked without a plan so that a slip costs no planning time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from pyproj import CRS

from windplan.errors import InputError
from windplan.exports.crs import parse_crs
from windplan.exports.dxf import drawing_units

FILE_NAMES = {
    "geojson": (),
    "pdf": ("report.pdf",),
    "gpkg": ("plan.gpkg",),
    "shp": ("plan.shp.zip",),
    "kmz": ("plan.kmz",),
    "dxf": ("plan.dxf", "plan.prj"),
    "csv": ("quantities.csv", "cable-schedule.csv"),
    "xlsx": ("plan.xlsx",),
    "windio": ("plan.windio.yaml",),
}
_SYNONYMS = {
    "json": "geojson",
    "geopackage": "gpkg",
    "shape": "shp",
    "shapefile": "shp",
    "shapefiles": "shp",
    "shp.zip": "shp",
    "kml": "kmz",
    "cad": "dxf",
    "boq": "csv",
    "quantities": "csv",
    "excel": "xlsx",
    "workbook": "xlsx",
    "yaml": "windio",
}


@dataclass(frozen=True)
class Request:
    """Formats by their keys in FILE_NAMES, and the CRS if one is chosen."""

    formats: frozenset[str]
    crs: CRS | None

    @classmethod
    def parse(cls, formats: str | Iterable[str], crs: CRS | str | int | None) -> Request:
        """Read format names, which may be joined by commas, and anything that pyproj takes for a CRS."""
        words = ",".join([formats] if isinstance(formats, str) else map(str, formats)).replace(",", " ").split()
        request = cls(frozenset(map(_format, words)), None if crs is None else parse_crs(crs))
        if request.crs is not None and not request.needs_crs:
            raise InputError(
                "an export CRS applies only to gpkg, shp, dxf, xlsx and windio; GeoJSON and KMZ are always in WGS84. "
                "Ask for one of those formats, or leave the CRS out."
            )
        if request.crs is not None and "dxf" in request.formats:
            drawing_units(request.crs)
        return request

    @property
    def needs_crs(self) -> bool:
        return not self.formats.isdisjoint({"gpkg", "shp", "dxf", "xlsx", "windio"})

    @property
    def file_names(self) -> list[str]:
        return sorted(name for key in self.formats for name in FILE_NAMES[key])


def _format(word: str) -> str:
    name = word.lower().lstrip(".")
    name = _SYNONYMS.get(name, name)
    if name not in FILE_NAMES:
        raise InputError(f'"{word}" is not an export format. Choose from {", ".join(FILE_NAMES)}.')
    return name
