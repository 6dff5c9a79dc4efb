"""Rasters in any CRS and in tiles, read only where the farm is."""

from __future__ import annotations

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from windplan.errors import InputError
from windplan.reading.staging import beside, existing_path, head, link, unpack

if TYPE_CHECKING:
    from affine import Affine

    from windplan.project import Project

MOST_PIXELS = 16_000_000
# Only formats that hold their own pixels: a virtual raster or a service description could lead anywhere.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".asc": "AAIGrid", ".img": "HFA", ".bil": "EHdr"}
_SIDECARS = (".prj", ".hdr", ".tfw", ".tifw", ".blw", ".wld", ".ige", ".aux.xml", ".msk")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True)
class RasterSource:
    """The tiles of one raster. `crs` overrides what they state, and `fallback_crs` serves where they state none."""

    tiles: tuple[Path, ...]
    key: str
    crs: str | None
    fallback_crs: str | None

    @property
    def name(self) -> str:
        return self.tiles[0].name + (f" and {len(self.tiles) - 1} more" if self.tiles[1:] else "")


@dataclass(frozen=True, eq=False)
class Window:
    """Part of a raster on its own grid, with NaN where it has no data. `transform` takes column and row to its CRS."""

    values: np.ndarray
    transform: Affine
    crs: CRS
    thinning: int


def is_raster(source: Any) -> bool:
    """Tell a raster, or a list of tiles, from a vector layer."""
    return isinstance(source, list) or (isinstance(source, str) and _suffix(Path(source)) in _DRIVERS)


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".zip")).suffix


def raster_source(files: Any, crs: str | None, key: str, project: Project) -> RasterSource:
    """Return the raster that a table names, once its files are seen to be there."""
    tiles = []
    for file in files if isinstance(files, list) else [files]:
        if not isinstance(file, str) or _suffix(Path(file)) not in _DRIVERS:
            raise InputError(f"{key}: {file!s:.80} is no raster file. Give one of: {', '.join(_DRIVERS)}.")
        tiles.append(existing_path(file, key, project.folder))
    return RasterSource(tuple(tiles), key, crs, project.settings.crs)


def read_window(source: RasterSource, xy: np.ndarray, xy_crs: CRS, *, smooth: bool) -> Window:
    """Read the pixels round some points, on the first tile's grid. Too many are thinned: averaged if `smooth`."""
    from affine import Affine
    from rasterio import band
    from rasterio.warp import Resampling, reproject

    with opened_tile(source.tiles[0], source) as (first, crs):
        grid = first.transform
        x, y = Transformer.from_crs(xy_crs, crs, always_xy=True).transform(*xy.T)
        if crs.is_geographic:
            middle = (first.bounds.left + first.bounds.right) / 2
            x = middle + (x - middle + 180) % 360 - 180 if np.ptp(x) > 180 or middle > 180 else x
    inverse = np.array((~grid)[:6]).reshape(2, 3)
    pixels = inverse @ [x, y, np.ones(len(x))]
    if not np.isfinite(pixels).all():
        raise InputError(
            f"{source.name}: its CRS, {crs.name}, does not reach the farm. Give its crs under [{source.key}]."
        )
    low, high = np.floor(pixels.min(axis=1)) - 2, np.ceil(pixels.max(axis=1)) + 2
    thinning = int(np.ceil(np.sqrt(np.prod(high - low) / MOST_PIXELS)))
    columns, rows = np.ceil((high - low) / thinning).astype(int)
    (a, b, c), (d, e, f) = np.array(grid[:6]).reshape(2, 3) @ [[thinning, 0, low[0]], [0, thinning, low[1]], [0, 0, 1]]
    transform, values = Affine(a, b, c, d, e, f), np.full((rows, columns), np.nan, np.float32)

    for path in source.tiles:
        with opened_tile(path, source) as (tile, tile_crs):
            aligned = tile_crs == crs and np.allclose(tile.res, np.abs([grid.a, grid.e]))
            method = Resampling.average if thinning > 1 else Resampling.nearest if aligned else Resampling.bilinear
            part = np.full_like(values, np.nan)
            reproject(
                band(tile, 1),
                part,
                dst_transform=transform,
                dst_crs=crs.to_wkt(),
                dst_nodata=np.nan,
                resampling=method if smooth else Resampling.nearest,
                SRC_SRS=tile_crs.to_wkt(),
            )
            np.copyto(values, part * np.float32(tile.scales[0]) + np.float32(tile.offsets[0]), where=np.isnan(values))
    values[~np.isfinite(values)] = np.nan
    return Window(values, transform, crs, thinning)


@contextmanager
def opened_tile(path: Path, source: RasterSource) -> Iterator[tuple[Any, CRS]]:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings(), TemporaryDirectory(prefix="windplan-") as scratch:
            warnings.simplefilter("error", NotGeoreferencedWarning)
            with rasterio.open(_staged(path, Path(scratch)), driver=_DRIVERS[_suffix(path)]) as tile:
                _refuse_links(tile, path.name, Path(scratch))
                text = source.crs or (tile.crs.to_wkt() if tile.crs else source.fallback_crs)
                if not text:
                    raise InputError(
                        f'{path.name} states no CRS. Give it under [{source.key}], as in crs = "EPSG:32721".'
                    )
                if tile.count > 2:
                    raise InputError(f"{path.name} has {tile.count} bands, like a picture. Give a raster with one.")
                yield tile, CRS(text).to_2d()
    except NotGeoreferencedWarning:
        raise InputError(f"{path.name} does not say where on Earth it lies. Save it as a GeoTIFF from a GIS.") from None
    except (RasterioError, CRSError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(f"{path.name} cannot be read as a raster: {error}. Save it again as a GeoTIFF.") from None


def _staged(path: Path, scratch: Path) -> Path:
    """Return a tile in a folder with only those of its sidecars that cannot lead GDAL elsewhere."""
    if path.suffix.lower() == ".zip":
        suffix = _suffix(path)
        files = unpack(path, scratch / "packed", lambda place: place.name.lower().endswith((suffix, *_SIDECARS)))
        tiles = [file for file in files if file.suffix.lower() == suffix]
        if len(tiles) != 1:
            raise InputError(f"{path.name} holds {len(tiles)} {suffix} files. Unpack it, and name those you want.")
        path = tiles[0]
    link(path, scratch / path.name)
    for ending in (*_SIDECARS, f"{path.suffix}.aux.xml", f"{path.suffix}.msk"):
        if sidecar := beside(path, ending):
            if ending.endswith(".msk") and head(sidecar, 4) not in _TIFF_STARTS:
                raise InputError(f"{sidecar.name} is not a TIFF, as a mask must be. Remove it.")
            link(sidecar, scratch / (path.stem + ending))
    return scratch / path.name


def _refuse_links(tile: Any, name: str, scratch: Path) -> None:
    # Listing the files opens the overviews, so their name is looked at first.
    names_overviews = any(tag.upper() == "OVERVIEW_FILE" for tag in tile.tags(ns="OVERVIEWS"))
    if names_overviews or any(Path(file).parent != scratch for file in tile.files):
        raise InputError(f"{name} refers to other files, which are not read. Save it again as a plain GeoTIFF.")
