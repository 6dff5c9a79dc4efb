"""The files that lie beside another, under its name, and only have a meaning with it."""

from __future__ import annotations

import os
import re
from pathlib import Path

OF_SHAPEFILES = (".shx", ".dbf", ".prj", ".cpg")
OF_RASTERS = (".prj", ".hdr", ".tfw", ".tifw", ".blw", ".wld", ".ige", ".aux.xml", ".msk")
OF_MAPINFO = (".map", ".id", ".mid")
OF_GEOPACKAGES = (".gpkg-wal",)
# Indexes, styles, schemas and previews that GIS programs write, and that windplan has no use for.
_UNREAD = (".qpj", ".qix", ".sbn", ".sbx", ".qmd", ".qml", ".shp.xml", ".ovr", ".xsd", ".gfs", ".gpkg-shm", ".ind")
_ENDINGS = (*OF_SHAPEFILES, *OF_RASTERS, *OF_MAPINFO, *OF_GEOPACKAGES, *_UNREAD)


def is_part(path: Path) -> bool:
    """Tell whether a file only goes with another. A .dat is MapInfo's beside a .tab, and else a table of its own."""
    name = path.name.casefold()
    if name.endswith(".dat"):
        return any(other.name.casefold() == f"{name[:-4]}.tab" for other in path.parent.iterdir())
    return name.endswith(_ENDINGS)


def with_sidecars(path: Path) -> list[Path]:
    """Return those of a file and its parts that are there."""
    # Names are far quicker than paths, and a planner's folder may hold thousands.
    names, stem = sorted(os.listdir(path.parent)), shared_stem(path)  # noqa: PTH208
    alike = [path.with_name(name) for name in names if name.casefold().startswith(stem)]
    own = [other for other in alike if shared_stem(other) == stem]
    return [other for other in own if other == path or is_part(other) or is_part(path)]


def shared_stem(path: Path) -> str:
    """Return what a file's name has in common with those of its parts: "dem" for dem.tif and dem.tif.aux.xml."""
    return Path(re.sub(r"\.(aux\.xml|ovr|msk)$|(?<=\.shp)\.xml$", "", path.name.casefold())).stem
