"""Synthetic DXF drawings, against positions worked out by hand and against ezdxf's and GDAL's own reading."""

import zipfile

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely
from ezdxf import disassemble, xref
from ezdxf.render import R12Spline
from ezdxf.xclip import XClip

from tests.reading.layers import positions, read
from windplan.errors import InputError

UTM = "EPSG:32632"
HOME = np.array([500_000.0, 5_800_000.0])
AT = tuple(HOME)


@pytest.fixture
def drawing():
    drawing = ezdxf.new()
    drawing.blocks.new("WTG").add_circle((0, 0), 5)
    return drawing


@pytest.fixture
def saved(drawing, tmp_path):
    def saved(key="sites", **keys):
        drawing.saveas(tmp_path / "a.dxf")
        return read(tmp_path / "a.dxf", key, UTM, **keys)

    return saved


def by_gdal(folder):
    return shapely.force_2d(pyogrio.read_dataframe(folder / "a.dxf").geometry.to_numpy())


def by_ezdxf(drawing):
    """Return the vertices of all that ezdxf's own decomposition finds."""
    primitives = disassemble.to_primitives(disassemble.recursive_decompose(drawing.modelspace()), 0.01)
    return [[vertex.xyz[:2] for vertex in each.vertices()] for each in primitives]


def apart_m(ours, theirs):
    return shapely.hausdorff_distance(shapely.union_all(ours), shapely.union_all(theirs))


def test_groups_of_groups_are_opened(drawing, saved):
    row = drawing.blocks.new("ROW", base_point=(100, 0))
    for number in (1, 2):
        row.add_blockref("WTG", (100 + 500 * number, 0)).add_attrib("ID", f"T{number}")
    drawing.blocks.new("FARM").add_blockref("ROW", (0, 1000), dxfattribs={"rotation": 90})
    drawing.modelspace().add_blockref("FARM", AT, dxfattribs={"layer": "Turbines", "yscale": 2})
    layer = saved(layer="turbines")
    assert positions(layer) - HOME == pytest.approx(np.array([(0, 3000), (0, 4000)]), abs=1e-6)
    assert (list(layer.frame["ID"]), set(layer.frame["block"]), layer.warnings) == (["T1", "T2"], {"WTG"}, ())


@pytest.mark.parametrize(
    "placing",
    [
        {"rotation": 30, "xscale": 2, "yscale": 2},
        {"xscale": -1, "rotation": 10},
        {"extrusion": (0, 0, -1), "rotation": 45},
        {"column_count": 3, "column_spacing": 900, "row_count": 2, "row_spacing": 700, "rotation": 20},
    ],
)
def test_placed_blocks_lie_where_ezdxf_and_gdal_put_them(drawing, saved, tmp_path, placing):
    bend = drawing.blocks.new("BEND", base_point=(10, 20))
    bend.add_lwpolyline([(0, 0, 0), (100, 0, 0.5), (200, 100, 0)], format="xyb")
    bend.add_arc((-50, 0), 40, 0, 120, dxfattribs={"extrusion": (0, 0, -1)})
    drawing.blocks.new("ROADS").add_blockref("BEND", (300, 400), dxfattribs=placing)
    drawing.modelspace().add_blockref("ROADS", AT, dxfattribs={"rotation": 15})
    ours = saved("corridors").frame.geometry.to_numpy()
    assert apart_m(ours, [shapely.LineString(each) for each in by_ezdxf(drawing)]) < 0.05
    assert apart_m(ours, by_gdal(tmp_path)) < 0.3


def test_a_circle_in_a_stretched_block_is_an_ellipse(drawing, saved):
    drawing.modelspace().add_blockref("WTG", AT, dxfattribs={"xscale": 10, "yscale": 30, "rotation": 25})
    assert saved("exclusions").frame.area.sum() == pytest.approx(np.pi * 50 * 150, rel=1e-3)
    assert positions(saved("exclusions", buffer_m=9, where={"entity": "INSERT"})).tolist() == [list(AT)]


def test_an_array_within_a_block(drawing, saved):
    drawing.blocks.new("GRID").add_blockref("WTG", (0, 0)).grid((2, 2), (700, 900))
    drawing.modelspace().add_blockref("GRID", AT)
    assert (positions(saved()) - HOME).tolist() == [[0, 0], [900, 0], [0, 700], [900, 700]]


def test_a_symbol_made_of_blocks_is_one_site(drawing, saved):
    drawing.blocks.new("BLADE").add_line((0, 0), (80, 0))
    rotor = drawing.blocks.new("ROTOR")
    for angle in (0, 120, 240):
        rotor.add_blockref("BLADE", (2, 0), dxfattribs={"rotation": angle})
    drawing.modelspace().add_blockref("ROTOR", AT)
    layer = saved()
    assert (positions(layer).tolist(), layer.warnings) == ([list(AT)], ())


def test_a_doubtful_block_is_settled_by_naming_the_symbol(drawing, saved):
    pair = drawing.blocks.new("PAIR")
    for x in (0, 200):
        pair.add_blockref("WTG", (x, 0))
    drawing.modelspace().add_blockref("PAIR", AT)
    assert 'each "PAIR" is read as one site' in saved().warnings[0]
    for name, count in (("WTG", 2), ("PAIR", 1)):
        layer = saved(where={"block": name})
        assert (len(layer.frame), layer.warnings) == (count, ())


def test_a_block_of_circles_holds_sites_and_a_map_holds_none(drawing, saved):
    circles = drawing.blocks.new("PASTED")
    for x in (0, 600):
        circles.add_circle(HOME + np.array([x, 0]), 70)
    drawing.blocks.new("MAP").add_line(AT, HOME + 900)
    for name in ("PASTED", "MAP"):
        drawing.modelspace().add_blockref(name, (0, 0))
    layer = saved()
    assert (positions(layer) - HOME).tolist() == [[0, 0], [600, 0]]
    assert '"MAP"' in layer.warnings[0]


def test_only_layer_0_follows_the_insert(drawing, saved):
    block = drawing.blocks.new("SURVEY")
    block.add_line((0, 0), (100, 0))
    block.add_line((0, 0), (0, 200), dxfattribs={"layer": "Ditch"})
    block.add_line((0, 0), (0, 999), dxfattribs={"invisible": 1})
    drawing.modelspace().add_blockref("SURVEY", AT, dxfattribs={"layer": "Road"})
    assert [saved("corridors", layer=name).frame.length.sum() for name in ("Road", "Ditch")] == [100, 200]


def test_a_clipped_block_shows_only_within_its_frame(drawing, saved):
    drawing.blocks.new("ROAD").add_line((0, 0), (1000, 0))
    XClip(drawing.modelspace().add_blockref("ROAD", AT)).set_block_clipping_path([(100, -50), (400, 50)])
    assert (positions(saved("corridors")) - HOME).tolist() == [[100, 0], [400, 0]]


def test_references_and_hidden_layers_are_named(drawing, saved):
    xref.attach(drawing, block_name="Base", filename="base.dxf", insert=AT)
    drawing.layers.add("Old").freeze()
    drawing.modelspace().add_point(HOME + 5, dxfattribs={"layer": "Old"})
    layer = saved()
    assert (positions(layer) - HOME).tolist() == [[5, 5]]
    assert 'not loaded: "Base"' in layer.warnings[0]
    assert 'frozen are read too: "Old"' in layer.warnings[1]


def test_endless_blocks_are_refused(drawing, saved):
    block = drawing.blocks.new("A")
    block.add_blockref("WTG", (0, 0)).grid((9000, 9000), (1, 1))
    drawing.modelspace().add_blockref("A", AT)
    with pytest.raises(InputError, match="limit"):
        saved()
    block.add_blockref("A", (1, 1))
    with pytest.raises(InputError, match='"A" holds itself'):
        saved()


def test_a_spline_fit_polyline_leaves_out_its_frame(drawing, saved, tmp_path):
    frame = HOME + np.array([(0, 0), (300, 900), (600, -900), (900, 900), (1200, 0)])
    polyline = R12Spline(frame, degree=3, closed=False).render(drawing.modelspace(), segments=60)
    on_curve = [vertex.dxf.location.xyz[:2] for vertex in polyline.vertices if vertex.dxf.flags & 8]
    (ours,) = saved("corridors").frame.geometry
    assert ours.equals_exact(shapely.LineString(on_curve), 1e-6)
    assert ours.length == pytest.approx(by_gdal(tmp_path)[0].length, rel=0.01)


def test_a_rational_spline_is_the_circle_that_it_spells(drawing, saved, tmp_path):
    corners = HOME + np.array([(500, 0), (500, 500), (0, 500)])
    drawing.modelspace().add_rational_spline(corners, [1, np.sqrt(0.5), 1], degree=2)
    layer = saved("corridors")
    assert np.hypot(*(positions(layer) - HOME).T) == pytest.approx(500, abs=1e-6)
    assert layer.frame.length.sum() == pytest.approx(250 * np.pi, rel=1e-4)
    assert apart_m(layer.frame.geometry, by_gdal(tmp_path)) < 1


def test_closed_splines_and_solids_are_areas(drawing, saved):
    corners = HOME + np.array([(0, 0), (600, 0), (600, 600), (0, 600)])
    space = drawing.modelspace()
    space.add_spline().set_closed([(*each, 0) for each in corners], degree=2)
    space.add_solid(corners[[0, 1, 3, 2]])
    space.add_spline(corners).closed = True
    spline, solid, fitted = saved("boundary").frame.geometry
    # Each corner loses a third of the triangle between the middles of its sides, as under any parabola.
    assert spline.area == pytest.approx(600**2 - 4 * 300**2 / 2 / 3, rel=1e-3)
    assert solid.area == 600**2
    assert shapely.distance(fitted.exterior, shapely.points(corners)).max() < 0.05


@pytest.mark.parametrize(("style", "area"), [(0, 800**2 - 400**2 + 200**2), (1, 800**2 - 400**2), (2, 800**2)])
def test_hatch_styles(drawing, saved, style, area):
    hatch = drawing.modelspace().add_hatch()
    hatch.dxf.hatch_style = style
    for half, flags in ((100, 0), (400, 1), (200, 16)):
        hatch.paths.add_polyline_path(shapely.box(*HOME - half, *HOME + half).exterior.coords, flags=flags)
    drawn = [shapely.Polygon([v[:2] for v in each.vertices]) for each in hatch.paths.rendering_paths(style)]
    hatch.paths.add_polyline_path(shapely.box(*HOME + 300, *HOME + 350).exterior.coords, flags=8)  # round a label
    ours = saved("exclusions").frame.union_all()
    assert ours.area == area
    assert ours.boundary.equals(shapely.union_all(shapely.boundary(drawn)))


@pytest.mark.parametrize("drawing", [ezdxf.new("R2000")])
def test_escaped_text(drawing, saved, tmp_path):
    drawing.blocks.new("Wieża")
    insert = drawing.modelspace().add_blockref("Wieża", AT, dxfattribs={"layer": "Łąka"})
    insert.add_attrib("NAME", r"%%uŻ1 45%%d \M+1889F")
    (row,) = saved(layer="łąka").frame.itertuples()
    assert rb"\U+0141" in (tmp_path / "a.dxf").read_bytes()
    assert (row.layer, row.block, row.NAME) == ("Łąka", "Wieża", "Ż1 45° 亜")


@pytest.mark.parametrize("drawing", [ezdxf.new("R2000")])
def test_encoding_overrides_the_header(drawing, saved):
    drawing.modelspace().add_point(AT, dxfattribs={"layer": "Łąka".encode("cp1250").decode("cp1252")})
    assert list(saved(encoding="cp1250").frame["layer"]) == ["Łąka"]


def test_a_drawing_chosen_from_an_archive_loses_its_rotor_circles(drawing, saved, tmp_path):
    drawing.modelspace().add_point(AT)
    drawing.modelspace().add_circle(AT, 70)
    saved()
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("old.dxf", "new.dxf"):
            archive.write(tmp_path / "a.dxf", name)
    assert len(read(tmp_path / "all.zip", crs=UTM, layer="new").frame) == 1
