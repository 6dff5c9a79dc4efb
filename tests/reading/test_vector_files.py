"""Synthetic shapefiles, GeoPackages, geodatabases and drawings, saved as planners have them."""

import shutil
import struct
import zipfile

import ezdxf
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio.raw import write
from pyproj import CRS

from windplan.errors import InputError
from windplan.project.layer_tables import ExclusionTable, LayerTable, SitesTable
from windplan.reading.sources import read_layer

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

UTM = "EPSG:32632"
XY = [[500_000, 5_800_000], [500_600, 5_800_100], [501_200, 5_800_300]]
NAMES = ["007", "Cañada", "Café"]
SQUARE = shapely.box(499_000, 5_799_000, 502_000, 5_802_000)
ROAD = shapely.LineString(XY)


def frame(*shapes):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=UTM)


def sites(names=NAMES):
    return frame(*shapely.points(XY)).assign(name=names)


def read(path, key="sites", shape="points", **settings):
    kind = {"sites": SitesTable, "exclusions": ExclusionTable}.get(key, LayerTable)
    return read_layer(kind(file=path.name, **settings), key, shape, folder=path.parent)


def assert_sites(layer, names=NAMES):
    assert layer.frame.to_crs(UTM).get_coordinates().to_numpy() == pytest.approx(np.array(XY), abs=0.01)
    assert names is None or list(layer.frame["name"]) == names


@pytest.fixture
def shp(tmp_path):
    (tmp_path / "new! data").mkdir()
    sites().to_file(tmp_path / "a.shp")
    for part in tmp_path.glob("a.*"):
        part.rename(tmp_path / "new! data" / part.name)
    return tmp_path / "new! data" / "a.shp"


def test_shapefile_in_upper_case_without_index_by_any_of_its_names(shp):
    shp.with_suffix(".shx").unlink()
    for part in list(shp.parent.iterdir()):
        part.rename(part.with_suffix(part.suffix.upper()))
    for path in (shp.with_suffix(".SHP"), shp.with_suffix(".DBF"), shp.parent):
        assert_sites(read(path))
    assert len(list(shp.parent.iterdir())) == 4


def test_shapefile_without_table_or_crs(shp):
    shp.with_suffix(".dbf").unlink()
    shp.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="states no CRS"):
        read(shp)
    layer = read(shp, crs=UTM)
    assert_sites(layer, None)
    assert "a.dbf is missing" in layer.warnings[0]


@pytest.mark.parametrize("cpg", [None, "UTF-8", "1252", "ANSI 1252", "88591", "nonsense"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_shapefile_with_any_cpg(tmp_path, encoding, cpg):
    sites().assign(**{"año": 1}).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").write_text(cpg) if cpg else (tmp_path / "a.cpg").unlink()
    layer = read(tmp_path / "a.shp")
    assert_sites(layer)
    assert "año" in layer.frame


def test_shapefile_in_a_stated_code_page(tmp_path):
    names = ["Łódź", "Żnin", "Września"]
    sites(names).to_file(tmp_path / "a.shp", encoding="cp1250")
    assert_sites(read(tmp_path / "a.shp"), names)


@pytest.mark.parametrize("suffix", [".shp", ".dbf", ".shx"])
def test_shapefile_cut_short_is_refused(shp, suffix):
    part = shp.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(InputError):
        read(shp)


def test_zip_of_several_shapefiles_with_junk(shp, tmp_path):
    frame(ROAD).to_file(tmp_path / "roads.shp")
    with zipfile.ZipFile(tmp_path / "all.ZIP", "w") as archive:
        for part in (*shp.parent.iterdir(), *tmp_path.glob("roads.*")):
            archive.write(part, f"gis\\{part.name}")
            archive.writestr(f"__MACOSX/gis/._{part.name}", "junk")
    assert_sites(read(tmp_path / "all.ZIP"))
    assert read(tmp_path / "all.ZIP", "corridors", "lines", layer="roads.shp").frame.geometry.iloc[0] == ROAD


@pytest.mark.parametrize("name", ["a.gpkg", "a.gdb", "a.gdb.zip"])
def test_layer_is_chosen_by_its_geometry(tmp_path, name):
    path = tmp_path / name.removesuffix(".zip")
    options = {"driver": "OpenFileGDB" if "gdb" in name else "GPKG"}
    frame(ROAD).to_file(path, layer="roads", **options)
    frame(ROAD).to_crs(4326).to_file(path, layer="rivers", **options)
    sites().assign(built=pd.Timestamp("2020-02-01")).to_file(path, layer="wtg", **options)
    if name.endswith(".zip"):
        shutil.make_archive(str(path), "zip", tmp_path, path.name)
    layer = read(path := tmp_path / name)
    assert_sites(layer)
    assert any('"wtg" is read' in note for note in layer.notes)
    assert layer.frame["built"].iloc[0].startswith("2020-02-01")
    with pytest.raises(InputError, match=r'`layer`.*"roads" and "rivers"'):
        read(path, "corridors", "lines")
    whole = read(path, "inspect", "any").frame
    assert list(whole["layer"]) == ["roads", "rivers", "wtg", "wtg", "wtg"]
    assert whole.geometry.iloc[1].hausdorff_distance(ROAD) < 0.01


def test_key_of_a_geopackage_is_an_id(tmp_path):
    sites().assign(id=[4, 9, 12]).to_file(tmp_path / "a.gpkg", FID="id")
    assert list(read(tmp_path / "a.gpkg").frame["id"]) == [4, 9, 12]


def test_curves_and_measures(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, 499_900, 5.8e6, 500_000, 5.8e6 + 100, 500_100, 5.8e6)
    measured = struct.pack("<BI4d", 1, 3001, *XY[0], 80, 1)
    write(tmp_path / "a.gpkg", np.array([arc, measured], object), [], [], geometry_type="Unknown", crs=UTM)
    assert read(tmp_path / "a.gpkg", "corridors", "lines").frame.length.sum() == pytest.approx(100 * np.pi, rel=1e-3)
    assert read(tmp_path / "a.gpkg").frame.geometry.iloc[0] == shapely.Point(XY[0])


def test_each_role_takes_its_part_of_a_mixed_file(tmp_path):
    nested = shapely.GeometryCollection([shapely.GeometryCollection([shapely.MultiPoint(XY), ROAD]), SQUARE])
    frame(nested, None).to_file(path := tmp_path / "a.gpkg")
    assert_sites(read(path), None)
    assert list(read(path, "corridors", "lines").frame.geometry) == [ROAD]
    areas = read(path, "exclusions", "any")
    assert list(areas.frame.geometry) == [SQUARE]
    assert "row 2 has no position" in areas.warnings[0]
    assert "buffer_m for its points and lines" in areas.warnings[1]
    assert len(read(path, "exclusions", "any", buffer_m=10).frame) == 5


@pytest.mark.parametrize(("key", "shape"), [("boundary", "areas"), ("exclusions", "any")])
def test_closed_lines_are_areas_with_holes(tmp_path, key, shape):
    area = SQUARE - shapely.box(*XY[0], *XY[1])
    frame(area.boundary).to_file(tmp_path / "a.shp")
    assert read(tmp_path / "a.shp", key, shape).frame.union_all().equals(area)


def test_drawing(tmp_path):
    drawing = ezdxf.new()
    drawing.blocks.new("WTG").add_line((0, 0), (0, 50))
    space, wtg = drawing.modelspace(), {"layer": "WTG"}
    space.add_circle(XY[0], 75, dxfattribs={"layer": "Rotors"})
    space.add_point(XY[0], dxfattribs=wtg)
    space.add_blockref("WTG", (-XY[1][0], XY[1][1]), dxfattribs=wtg | {"extrusion": (0, 0, -1)}).add_attrib("ID", "007")
    space.add_circle(XY[2], 75, dxfattribs=wtg)
    space.add_text("T1", dxfattribs=wtg | {"insert": (500_010, 5_800_010)})
    space.add_lwpolyline(SQUARE.exterior.coords[:-1], close=True, dxfattribs={"layer": "Fence"})
    space.add_hatch(dxfattribs={"layer": "Wood"}).paths.add_polyline_path(SQUARE.exterior.coords)
    space.add_arc(XY[0], 100, 0, 180, dxfattribs={"layer": "Road"})
    drawing.saveas(path := tmp_path / "a.dxf")
    path.with_suffix(".prj").write_text(CRS(UTM).to_wkt("WKT1_ESRI"))
    assert_sites(read(path), None)
    assert read(path).frame["ID"].iloc[1] == "007"
    for name in ("fence", "Wood"):
        assert read(path, "boundary", "areas", layer=name).frame.geometry.iloc[0].equals(SQUARE)
    road = read(path, "corridors", "lines", where={"layer": "Road"})
    assert road.frame.length.sum() == pytest.approx(100 * np.pi, rel=1e-4)

    space.add_point((500_300, 5_800_900), dxfattribs={"layer": "Survey"})
    drawing.saveas(path, fmt="bin")
    with pytest.raises(InputError, match=r'"WTG" \(3\) and "Survey" \(1\).*`layer`'):
        read(path)
    assert_sites(read(path, layer="WTG"), None)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.fgb"])
def test_damage_gives_a_layer_or_our_own_error(tmp_path, name):
    sites().to_file(path := tmp_path / name)
    whole, random = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(1)
    refused = 0
    for trial in range(12):
        data = whole[: random.integers(len(whole))].copy() if trial % 2 else whole.copy()
        data[random.integers(len(data), size=3)] = random.integers(256, size=3)
        path.write_bytes(data.tobytes())
        try:
            read(path)
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert refused
