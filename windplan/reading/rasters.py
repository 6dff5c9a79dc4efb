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
from pyproj import CRS
from pyproj.exceptions import ProjError

from windplan.errors import InputError
from windplan.projections import placement_at, placement_of, to_degrees, transformed, unwrapped
from windplan.reading.location import MissingCrsError, datum_warning
from windplan.reading.raster_units import height_factor, speed_factor
from windplan.reading.staging import beside, existing_path, head, link, unpack
from windplan.sidecars import OF_RASTERS

if TYPE_CHECKING:
    from affine import Affine

    from windplan.project import Project

MOST_PIXELS = 16_000_000
# Converted rasters often keep their mark of missing data, and no longer declare it.
_FILLERS = (-9999, -32767, -32768, -99999)
_HUGE_FILLER = 1e30
# Only formats that hold their own pixels: a virtual raster or a service description could lead anywhere.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".asc": "AAIGrid", ".img": "HFA", ".bil": "EHdr"}
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True)
class RasterSource:
    """The tiles of one raster. `crs` overrides what they state, and `fallback_crs` serves where they state none."""

    tiles: tuple[Path, ...]
    key: str
    crs: str | None
    fallback_crs: str | None
    remarks: tuple[str, ...] = ()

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
    warnings: tuple[str, ...] = ()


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


def read_window(
    source: RasterSource, xy: np.ndarray, xy_crs: CRS, *, smooth: bool, centre: tuple[float, float] | None = None
) -> Window:
    """Read the pixels round some points, on the first tile's grid. Too many are thinned: averaged if `smooth`.

    Heights come in metres and wind speeds in m/s. The datum operation is that for the longitude and latitude `centre`.
    """
    from affine import Affine
    from rasterio.warp import Resampling, reproject

    lonlat = placement_of(xy_crs, xy).to_lonlat(xy)
    with opened_tile(source.tiles[0], source) as (first, crs):
        grid, crs = first.transform, crs.to_2d()
        placement = placement_at(crs, *(centre or lonlat[0].tolist()))
        x, y = placement.from_lonlat(lonlat).T
        if crs.is_geographic:
            x = unwrapped(x, unwrapped(x[:1], (first.bounds.left + first.bounds.right) / 2, crs)[0], crs)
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

    doubts = [*source.remarks, datum_warning(placement, source.key)]
    for path in source.tiles:
        with opened_tile(path, source) as (tile, tile_crs):
            factor, doubt = _unit_factor(tile, path.name, tile_crs, source)
            doubts.append(doubt)
            tile_crs = tile_crs.to_2d()
            aligned = tile_crs == crs and np.allclose(tile.res, np.abs([grid.a, grid.e]))
            method = Resampling.average if thinning > 1 else Resampling.nearest if aligned else Resampling.bilinear
            part = np.full_like(values, np.nan)
            reproject(
                **_valid_pixels(tile, tile_crs, lonlat),
                destination=part,
                dst_transform=transform,
                dst_crs=crs.to_wkt(),
                dst_nodata=np.nan,
                resampling=method if smooth else Resampling.nearest,
                SRC_SRS=tile_crs.to_wkt(),
            )
            if source.key == "terrain":
                part[_undeclared_gaps(part, is_blended=method != Resampling.nearest)] = np.nan
            part = part * np.float32(tile.scales[0] * factor) + np.float32(tile.offsets[0] * factor)
            np.copyto(values, part, where=np.isnan(values))
    values[~np.isfinite(values)] = np.nan
    remarks = tuple(f"{source.name}: {doubt}" for doubt in dict.fromkeys(doubts) if doubt)
    return Window(values, transform, crs, thinning, remarks)


def _undeclared_gaps(stored: np.ndarray, *, is_blended: bool) -> np.ndarray:
    """Tell the heights that are only a usual mark of missing data, and those that resampling has mixed with one."""
    from scipy import ndimage

    is_gap = np.abs(stored) > _HUGE_FILLER
    for filler in _FILLERS:
        is_gap |= np.abs(stored - filler) < 0.01
    return ndimage.binary_dilation(is_gap, np.ones((3, 3)), iterations=2) if is_blended and is_gap.any() else is_gap


def _unit_factor(tile: Any, name: str, crs: CRS, source: RasterSource) -> tuple[float, str]:
    if source.key == "terrain":
        return height_factor(tile, name, crs, is_given=bool(source.crs))
    return speed_factor(tile) if source.key.startswith("wind") else (1.0, "")


def _valid_pixels(tile: Any, crs: CRS, lonlat: np.ndarray) -> dict[str, Any]:
    """Return a tile as `reproject` takes it. That heeds no alpha band, and only one of a mask and a nodata value."""
    from affine import Affine
    from rasterio import band, windows
    from rasterio.enums import ColorInterp, MaskFlags

    has_alpha = tile.colorinterp[1:] == (ColorInterp.alpha,)
    if not has_alpha and (tile.nodata is None or MaskFlags.per_dataset not in tile.mask_flag_enums[0]):
        return {"source": band(tile, 1)}
    x, y = transformed(to_degrees(crs), lonlat, "INVERSE").T
    if crs.is_geographic:
        x = unwrapped(x, (tile.bounds.left + tile.bounds.right) / 2, crs)
    pixels = np.nan_to_num(np.array((~tile.transform)[:6]).reshape(2, 3) @ [x, y, np.ones(len(x))])
    # The margin is for the pixels round the points, and for what a rough datum operation is off.
    margin = 4 + np.ptp(pixels, axis=1) / 4
    size = np.array([tile.width, tile.height])
    low = np.floor(pixels.min(axis=1) - margin).clip(0, size - 1)
    width, height = np.ceil(pixels.max(axis=1) + margin).clip(low + 1, size) - low
    window = windows.Window(*low, width, height)
    step = np.ceil(np.sqrt(width * height / (4 * MOST_PIXELS)))
    part = {"window": window, "out_shape": (int(np.ceil(height / step)), int(np.ceil(width / step)))}
    stored = tile.read(1, **part)
    is_valid = tile.read_masks(1, **part) > 0
    if tile.nodata is not None:
        is_valid &= stored != tile.nodata
    if has_alpha:
        is_valid &= tile.read(2, **part) > 0
    to_tile = [[width / stored.shape[1], 0, low[0]], [0, height / stored.shape[0], low[1]], [0, 0, 1]]
    return {
        "source": np.where(is_valid, stored.astype(np.float32), np.float32(np.nan)),
        "src_transform": Affine(*(np.reshape(tile.transform[:6], (2, 3)) @ to_tile).ravel()),
        "src_crs": crs.to_wkt(),
        "src_nodata": np.nan,
    }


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
                    raise MissingCrsError(
                        f'{path.name} states no CRS. Give it under [{source.key}], as in crs = "EPSG:32721".'
                    )
                if tile.count > 2:
                    raise InputError(f"{path.name} has {tile.count} bands, like a picture. Give a raster with one.")
                yield tile, CRS(text)
    except NotGeoreferencedWarning:
        raise InputError(f"{path.name} does not say where on Earth it lies. Save it as a GeoTIFF from a GIS.") from None
    except (RasterioError, ProjError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(f"{path.name} cannot be read as a raster: {error}. Save it again as a GeoTIFF.") from None


def _staged(path: Path, scratch: Path) -> Path:
    """Return a tile in a folder with only those of its sidecars that cannot lead GDAL elsewhere."""
    if path.suffix.lower() == ".zip":
        suffix = _suffix(path)
        files = unpack(path, scratch / "packed", lambda place: place.name.lower().endswith((suffix, *OF_RASTERS)))
        tiles = [file for file in files if file.suffix.lower() == suffix]
        if len(tiles) != 1:
            raise InputError(f"{path.name} holds {len(tiles)} {suffix} files. Unpack it, and name those you want.")
        path = tiles[0]
    link(path, scratch / path.name)
    for ending in (*OF_RASTERS, f"{path.suffix}.aux.xml", f"{path.suffix}.msk"):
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
