"""Rasters in any CRS and in tiles, read only where the farm is."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from windplan.errors import InputError

if TYPE_CHECKING:
    from affine import Affine

    from windplan.project import Project

MOST_PIXELS = 16_000_000
# Only formats that hold their own pixels: a virtual raster or a service description could lead anywhere.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".asc": "AAIGrid", ".img": "HFA", ".bil": "EHdr"}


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
        tiles.append(project.folder / Path(file).expanduser())
        if not tiles[-1].is_file():
            raise InputError(f"{file}: there is no such file ({key}). Check the path; it was sought at {tiles[-1]}.")
    return RasterSource(tuple(tiles), key, crs, project.settings.crs)


def read_window(source: RasterSource, xy: np.ndarray, xy_crs: CRS, *, smooth: bool) -> Window:
    """Read the pixels round some points, on the first tile's grid. Too many are thinned: averaged if `smooth`."""
    from affine import Affine
    from rasterio import band
    from rasterio.warp import Resampling, reproject

    with _opened(source.tiles[0], source) as (first, crs):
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
        with _opened(path, source) as (tile, tile_crs):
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
def _opened(path: Path, source: RasterSource) -> Iterator[tuple[Any, CRS]]:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", NotGeoreferencedWarning)
            with rasterio.open(_gdal_path(path), driver=_DRIVERS[_suffix(path)]) as tile:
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
    except (RasterioError, CRSError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path.name} cannot be read as a raster: {error}. Save it again as a GeoTIFF.") from None


def _gdal_path(path: Path) -> str:
    if path.suffix.lower() != ".zip":
        return str(path)
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if Path(name).suffix.lower() == _suffix(path)]
    if len(members) != 1:
        raise InputError(f"{path.name} holds {len(members)} {_suffix(path)} files. Unpack it, and name those you want.")
    return f"/vsizip/{path}/{members[0]}"
