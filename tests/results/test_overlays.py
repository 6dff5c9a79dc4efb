"""Pictures of rasters, and their way through a plan folder."""

import json
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer

from tests.maps.plans import grid_plan
from windplan import compare
from windplan.errors import InputError
from windplan.pipeline.plan import Plan
from windplan.results.overlays import hillshade_overlay, zone_overlay
from windplan.results.summary import FORMAT

BOUNDS = (10.0, 60.0, 10.2, 60.1)


def pixels(overlay):
    return np.asarray(Image.open(BytesIO(overlay.png)).convert("RGBA")).astype(int)


def by_longitude(values):
    """Return a sampler that gives each value an equal band of BOUNDS, from west to east."""
    return lambda lonlat: np.array(values)[((lonlat[:, 0] - 10) / 0.2 * len(values)).astype(int)]


def band_colours(overlay, count):
    picture = pixels(overlay)
    return picture[len(picture) // 2, ((np.arange(count) + 0.5) / count * picture.shape[1]).astype(int)]


@pytest.mark.parametrize(("east", "north", "lit"), [(1, 0, True), (0, -1, True), (-1, 0, False), (0, 1, False)])
def test_slopes_that_face_north_or_west_are_lit(east, north, lit):
    overlay = hillshade_overlay("dem", lambda lonlat: lonlat @ [east * 1e4, north * 2e4], BOUNDS, pixel_m=100)
    ((red, _, _, alpha),) = band_colours(overlay, 1)
    assert alpha > 40
    assert (red > 200) == lit


def test_level_and_missing_ground_is_clear():
    for value in (250.0, np.nan):
        assert not pixels(hillshade_overlay("dem", by_longitude([value]), BOUNDS, pixel_m=100))[..., 3].any()


def test_zones_are_coloured_by_factor():
    factors = [np.nan, 1, 0.5, 1.3, 3, np.inf]
    missing, plain, cheap, dear, dearer, closed = band_colours(zone_overlay("cover", by_longitude(factors), BOUNDS), 6)
    assert missing[3] == plain[3] == 0
    assert cheap[1] > cheap[0]
    assert dear[0] > dear[1] > dearer[1]
    assert 0 < dear[3] < dearer[3] < closed[3] < 160


def test_the_edge_is_soft():
    alpha = pixels(zone_overlay("slope", by_longitude([np.inf]), BOUNDS, role="steep"))[300, :60, 3]
    assert alpha[0] < 10
    assert len(set(alpha)) > 10
    assert (np.diff(alpha) >= 0).all()


def test_rows_are_even_in_web_mercator():
    overlay = zone_overlay("cover", lambda lonlat: np.where(lonlat[:, 1] > 60, 3, 1), (0, 50, 20, 70))
    alpha = pixels(overlay)[:, 200, 3]
    _, (top, line, bottom) = Transformer.from_crs(4326, 3857, always_xy=True).transform([0, 0, 0], [70, 60, 50])
    assert np.flatnonzero(alpha).max() + 1 == pytest.approx(len(alpha) * (top - line) / (top - bottom), abs=1)


def test_the_antimeridian_is_sampled_in_true_longitudes():
    overlay = zone_overlay("cover", lambda lonlat: np.where(lonlat[:, 0] < 0, 3, 1), (179.9, 0, -179.9, 0.1))
    assert overlay.bounds == pytest.approx((179.9, 0, 180.1, 0.1))
    assert [alpha > 0 for *_, alpha in band_colours(overlay, 2)] == [False, True]


def test_a_coarse_raster_is_sampled_at_its_own_size():
    # BOUNDS are 11.1 km each way.
    assert pixels(zone_overlay("cover", by_longitude([2]), BOUNDS, pixel_m=100)).shape == (111, 111, 4)


@pytest.mark.parametrize("make", [hillshade_overlay, zone_overlay])
def test_even_noise_makes_a_small_picture(make):
    overlay = make("noise", lambda lonlat: np.random.default_rng(0).lognormal(0.5, 1, len(lonlat)), BOUNDS, pixel_m=1)
    assert len(overlay.png) < 300_000


@pytest.fixture
def plan():
    plain = grid_plan()
    overlays = (
        hillshade_overlay("../dem", lambda lonlat: lonlat[:, 0] * 1e4, BOUNDS, pixel_m=200),
        zone_overlay("../dem", by_longitude([1, np.inf]), BOUNDS, role="steep", pixel_m=200),
    )
    return replace(plain, overlays=overlays, summary=plain.summary | {"format": FORMAT})


def test_overlays_come_back_from_a_folder_and_leave_it_with_their_plan(plan, tmp_path):
    loaded = Plan.load(plan.save(tmp_path / "out"))
    assert loaded.overlays == plan.overlays
    assert loaded.summary == plan.summary
    listed = json.loads((tmp_path / "out/summary.json").read_text())["overlays"]
    assert listed[1] == {"layer": "../dem", "role": "steep", "file": "overlay-2-steep.png", "bounds": list(BOUNDS)}
    assert Plan.load(replace(loaded, overlays=()).save(tmp_path / "out")).overlays == ()
    assert not list(tmp_path.rglob("*.png"))


def test_overlays_come_back_from_a_comparison(plan, tmp_path):
    folder = compare({"one": plan, "two": plan}).save(tmp_path / "out")
    assert Plan.load(folder / "two").overlays == plan.overlays


def test_a_missing_or_spoilt_picture_is_named(plan, tmp_path):
    picture = plan.save(tmp_path / "out") / "overlay-1-hillshade.png"
    picture.write_text("no picture")
    with pytest.raises(InputError, match=r"overlay-1-hillshade\.png is not as windplan wrote it"):
        Plan.load(picture.parent)
    picture.unlink()
    with pytest.raises(InputError, match=r"cannot read overlay-1-hillshade\.png"):
        Plan.load(picture.parent)
