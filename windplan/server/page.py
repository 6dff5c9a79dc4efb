"""The page: the maps' own assets, and after them those of this package."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from string import Template
from typing import NamedTuple

from windplan.maps.page import page_head
from windplan.server.desk import PRESENT
from windplan.server.files import MOST_FILE_BYTES
from windplan.server.roles import ROLES

_OF_MAPS = ("overlap.js", "difference.js", "figures.js")
_OWN = (
    "desk.css", "link.js", "controls.js", "forms.js", "files.js", "sites.js", "layouts.js", "results.js",
    "scene.js", "tools.js", "dialogs.js", "desk.js",
)  # fmt: skip


class Download(NamedTuple):
    label: str
    note: str
    has_crs: bool = False


DOWNLOADS = {
    "geojson": Download("GeoJSON", "The whole plan folder, zipped"),
    "map": Download("Offline map", "One page to mail"),
    "pdf": Download("Report", "PDF"),
    "report": Download("Report as a page", "HTML"),
    "xlsx": Download("Workbook", "Excel, for tender", has_crs=True),
    "csv": Download("Quantities", "CSV"),
    "gpkg": Download("GeoPackage", "For GIS", has_crs=True),
    "shp": Download("Shapefiles", "Zipped", has_crs=True),
    "kmz": Download("KMZ", "For Google Earth"),
    "dxf": Download("DXF", "For CAD", has_crs=True),
    "windio": Download("windIO", "YAML", has_crs=True),
}


@cache
def page_html() -> str:
    """Return the page. It holds nothing of the project, which it asks for."""
    assets = Path(__file__).with_name("assets")
    constants = {
        "roles": ROLES,
        "downloads": {kind: download._asdict() for kind, download in DOWNLOADS.items()},
        "present": PRESENT,
        "mostFileBytes": MOST_FILE_BYTES,
    }
    markup = Template((assets / "desk.html").read_text(encoding="utf-8"))
    head = page_head(_OF_MAPS, tuple(assets / name for name in _OWN))
    return markup.substitute(head=head, constants=json.dumps(constants))
