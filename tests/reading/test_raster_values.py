"""What a raster declares of its values: their unit, scale and gaps."""

import re

import numpy as np
import pytest
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp

from windplan import InputError
from windplan.reading.rasters import RasterSource, read_window

WEST, NORTH = 2_500_000, 10_500_000
CORNERS = np.array([[WEST, NORTH], [WEST + 100, NORTH - 100]], dtype=float)
VALUES = np.full((10, 10), 100, "int16")
US_FOOT_M = 1200 / 3937


def created(path, crs="EPSG:2277", count=1, driver="GTiff", **profile):
    grid = rasterio.Affine(10, 0, WEST, 0, -10, NORTH)
    return rasterio.open(path, "w", driver, 10, 10, count, crs, grid, "int16", **profile)


def written(path, crs="EPSG:2277", tags=None, **declared):
    with created(path, crs) as file:
        file.write(VALUES, 1)
        file.update_tags(1, **tags or {})
        for name, value in declared.items():
            setattr(file, name, [value])
    return path


def read(*tiles, key="terrain", crs=None):
    return read_window(RasterSource(tiles, key, crs, None), CORNERS, CRS(2277), smooth=True)


@pytest.mark.parametrize(
    ("declared", "key", "expected"),
    [
        ({"crs": "EPSG:2277+6360"}, "terrain", 100 * US_FOOT_M),
        ({"crs": "EPSG:2277+5703"}, "terrain", 100),
        ({"crs": "EPSG:2277+5715"}, "terrain", -100),
        ({"units": "ft"}, "terrain", 30.48),
        ({"units": "Foot_US"}, "terrain", 100 * US_FOOT_M),
        ({"tags": {"UNITS": "centimeters"}}, "terrain", 1),
        ({"units": "feet", "scales": 0.5, "offsets": 50}, "terrain", 30.48),
        ({"units": "km/h"}, "wind", 100 / 3.6),
        ({"units": "m s**-1", "scales": 0.1}, "wind", 10),
        ({"units": "ft"}, "zones", 100),
    ],
)
def test_the_declared_unit_and_scale_count(tmp_path, declared, key, expected):
    window = read(written(tmp_path / "a.tif", **declared), key=key)
    assert np.nanmean(window.values) == pytest.approx(expected, rel=1e-6)
    assert not window.warnings


def test_an_arcinfo_grid_has_its_unit_in_the_prj(tmp_path):
    with created(tmp_path / "a.asc", driver="AAIGrid") as file:
        file.write(VALUES, 1)
    (tmp_path / "a.prj").write_text("Projection STATEPLANE\nFipszone 4203\nDatum NAD83\nZunits FEET\nUnits FEET\n")
    assert np.nanmean(read(tmp_path / "a.asc", crs="EPSG:2277").values) == pytest.approx(30.48)


@pytest.mark.parametrize("declared", [{}, {"units": "cubits"}, {"crs": "EPSG:2277+5703", "units": "ft"}])
def test_a_unit_in_doubt_is_told_and_can_be_settled(tmp_path, declared):
    path = written(tmp_path / "a.tif", **declared)
    try:
        (message,) = read(path).warnings
    except InputError as error:
        message = str(error)
    for crs, expected in zip(re.findall(r'crs = "(.*?)"', message), (100, 30.48), strict=True):
        window = read(path, crs=crs)
        assert (np.nanmean(window.values), window.warnings) == (pytest.approx(expected), ())


def test_a_proj_string_can_settle_the_unit(tmp_path):
    grid = "+proj=tmerc +lon_0=-99.5 +x_0=700000 +y_0=-300000 +datum=WGS84 +units=ft"
    path = written(tmp_path / "a.tif", grid)
    source = RasterSource((path,), "terrain", None, None)
    assert "+vunits=ft" in read_window(source, CORNERS, CRS(grid), smooth=True).warnings[0]
    source = RasterSource((path,), "terrain", f"{grid} +vunits=ft", None)
    assert np.nanmean(read_window(source, CORNERS, CRS(grid), smooth=True).values) == pytest.approx(30.48)


@pytest.mark.parametrize("nodata", [None, -9])
@pytest.mark.parametrize("kind", ["internal", "sidecar", "alpha"])
def test_masks_and_nodata_both_count(tmp_path, kind, nodata):
    values = np.arange(100, dtype="int16").reshape(10, 10)
    values[0] = -9
    mask = np.full((10, 10), 255, "uint8")
    mask[:, 0] = 0
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=kind == "internal"),
        created(tmp_path / "a.tif", count=2 if kind == "alpha" else 1, nodata=nodata) as file,
    ):
        if kind == "alpha":
            file.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
            file.write(mask.astype("int16"), 2)
        else:
            file.write_mask(mask)
        file.write(values, 1)
    found = read(tmp_path / "a.tif").values
    assert found[np.isfinite(found)].tolist() == values[(mask > 0) & (values != nodata)].tolist()


@pytest.mark.parametrize("filler", [-9999, -32768])
@pytest.mark.parametrize("nodata", [None, 0])
def test_heights_that_only_mark_a_gap_are_missing(tmp_path, filler, nodata):
    heights = VALUES.copy()
    heights[2:5, 3:6] = filler
    with created(tmp_path / "a.tif", nodata=nodata) as file:
        file.write(heights, 1)
    values = read(tmp_path / "a.tif").values
    assert values[np.isfinite(values)].tolist() == [100] * 91
