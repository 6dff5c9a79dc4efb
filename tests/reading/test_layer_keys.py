"""Every key of a layer's table acts or is named. All layers are synthetic."""

import ezdxf
import numpy as np
import openpyxl
import pytest
import shapely

import windplan
from tests.farms import boxes, farm, lines, points
from tests.reading.layers import read
from windplan.errors import InputError
from windplan.farm.points import MOST_SITES, frame_for, read_points, warn_of_sites_on_substations
from windplan.project.layer_tables import SitesTable
from windplan.reading import Layer, read_layer

SITES = points([(0, 0), (500, 0), (900, 0)], name=["A", "B", "C"], phase=[1, 1, 2])
RING = [(1000, -1000), (3000, -1000), (3000, 1000), (1000, 1000), (1000, -1000)]


def in_memory(**keys):
    return read_layer(SitesTable(file=SITES, **keys), "sites", "points", folder=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("a.shp", "a.gpkg", "a.geojson"):
        SITES.to_crs(4326).to_file(folder / name)
    (folder / "a.csv").write_text("id,lon,lat\nA,9,52", encoding="utf-8-sig")
    (folder / "a.yaml").write_text("layouts: {coordinates: {x: [9], y: [52], crs: 'EPSG:4326'}}")
    workbook = openpyxl.Workbook()
    for row in (["lon", "lat"], [9, 52]):
        workbook.active.append(row)
    workbook.save(folder / "a.xlsx")
    return folder


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("a.csv", "layer", "one"),
        ("a.xlsx", "encoding", "cp1250"),
        ("a.gpkg", "encoding", "cp1250"),
        ("a.shp", "x", 2),
        ("a.geojson", "wkt", "shape"),
        ("a.yaml", "decimal", ","),
    ],
)
def test_a_key_that_cannot_apply_is_named(folder, name, key, value):
    (warning,) = read(folder / name, **{key: value}).warnings
    assert warning.startswith(f"{name}: sites.{key} has no effect")
    assert read(folder / name).warnings == ()


def test_keys_of_a_file_where_there_is_none():
    assert "sites.layer and sites.encoding have no effect" in in_memory(layer="a", encoding="cp1250").warnings[0]


def test_an_encoding_for_a_binary_drawing(tmp_path):
    drawing = ezdxf.new()
    drawing.modelspace().add_point((500_000, 5_800_000))
    drawing.saveas(tmp_path / "a.dxf", fmt="bin")
    assert "`encoding` has no effect" in read(tmp_path / "a.dxf", crs=25832, encoding="cp1250").warnings[0]
    assert read(tmp_path / "a.dxf", crs=25832).warnings == ()


def test_an_encoding_that_is_true_or_overruled(folder):
    assert read(folder / "a.gpkg", encoding="UTF-8").warnings == ()
    assert "marked as utf-8" in read(folder / "a.csv", encoding="cp1250").warnings[0]


def test_any_role_can_name_its_columns(tmp_path):
    (tmp_path / "homes.csv").write_text("p;q;m\n9,5;52,5;1.200")
    homes = read(tmp_path / "homes.csv", "exclusions", x="p", y="q", decimal=",", buffer_m="m")
    assert (homes.frame.geometry.iloc[0], homes.frame["m"].iloc[0]) == (shapely.Point(9.5, 52.5), 1200)


@pytest.mark.parametrize(
    ("where", "names", "words"),
    [
        ({"name": ["A", "B", "CC"]}, "AB", 'no feature for "CC". The values of "name" are "A", "B" and "C"'),
        ({"phase": 3}, "", "matches nothing"),
        ({"phase": 2, "name": "A"}, "", "no feature meets all"),
        ({"phase": 1, "name": ["A", "C"]}, "A", None),
    ],
)
def test_a_where_value_that_matches_nothing(where, names, words):
    layer = in_memory(where=where)
    assert "".join(layer.frame["name"]) == names
    assert [words in warning for warning in layer.warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("ground", "keys", "middle"),
    [
        (lines(RING), {}, "excluded"),
        (lines(RING), {"outline": True}, "built"),
        (boxes((1000, -1000, 3000, 1000)), {"outline": True}, "built"),
        (lines(RING, highway=["track"]), {}, "built"),
        (lines(RING, highway=["track"]), {"outline": False}, "excluded"),
    ],
)
def test_a_setback_from_a_closed_line(ground, keys, middle):
    setback = {"file": ground, "buffer_m": 150, "applies_to": "sites", **keys}
    plan = windplan.plan(farm([(2000, 0), (1149, 0), (851, 0), (849, 9)], penalty=1e7, exclusions=setback), engine="gw")
    assert list(plan.sites["status"]) == [middle, "excluded", "excluded", "built"]
    assert any("outline" in warning for warning in plan.summary["warnings"]) == (not keys)


def test_an_outline_needs_a_width():
    with pytest.raises(InputError, match="needs buffer_m"):
        farm([(0, 9)], exclusions={"file": lines(RING), "outline": True})


def named(frame, prefix):
    return read_points(Layer("a", frame.set_axis(range(1, len(frame) + 1))), None, "sites", prefix)


def test_a_site_on_a_substation_is_named():
    (warning,) = warn_of_sites_on_substations(named(SITES, "T"), named(points([(503, 4)]), "S")).layer.warnings
    assert 'row 2 ("B") is 5 m from substation "S1"' in warning
    assert warn_of_sites_on_substations(named(SITES, "T"), named(points([(500, 40)]), "S")).layer.warnings == ()


def test_the_most_sites_are_allowed():
    lattice = points(10 * np.column_stack(np.divmod(np.arange(MOST_SITES + 1), 250)))
    substation = named(points([(-50, 0)]), "S")
    assert frame_for(named(lattice[:-1], "T"), substation).lat == pytest.approx(-34.2, abs=0.02)
    with pytest.raises(InputError, match="50,001 sites"):
        frame_for(named(lattice, "T"), substation)


EXPLODED = [RING[:2], RING[2:0:-1], RING[2:]]
UNCLOSED = [[*RING[:-1], (1000.01, -1000)]]


@pytest.mark.parametrize("paths", [EXPLODED, UNCLOSED])
def test_lines_that_make_a_ring_are_an_area(tmp_path, paths):
    lines(*paths, [(0, 0), (0, 900)]).to_file(path := tmp_path / "a.gpkg")
    for key, keys in [("boundary", {}), ("exclusions", {}), ("exclusions", {"buffer_m": 20, "outline": False})]:
        assert read(path, key, **keys).frame.area.sum() == pytest.approx(2000**2, rel=1e-5)
    doubted = read(path, "exclusions", buffer_m=20)
    assert doubted.frame.area.sum() == 0
    assert "enclose ground" in doubted.warnings[0]
    assert not read(path, "exclusions", buffer_m=20, outline=True).warnings


@pytest.mark.parametrize("paths", [[*EXPLODED, [RING[1], (5000, 0)]], EXPLODED[:2], [RING[:2], RING[:2]]])
def test_lines_that_branch_or_stay_open_make_no_ring(tmp_path, paths):
    lines(*paths).to_file(tmp_path / "a.gpkg")
    assert not read(tmp_path / "a.gpkg", "exclusions", buffer_m=20).warnings
    with pytest.raises(InputError, match="holds no areas"):
        read(tmp_path / "a.gpkg", "boundary")
