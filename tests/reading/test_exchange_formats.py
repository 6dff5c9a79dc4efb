"""Synthetic GML, MapInfo, SpatiaLite and dialects of JSON, as GDAL writes them and as their specifications do."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS

from tests.reading.layers import positions, read
from windplan.errors import InputError
from windplan.inspection import inspect_file

LONLAT = np.array([(9.01, 52.35), (9.02, 52.36)])
NAMES = ["007", "Cañada"]
SITES = gpd.GeoDataFrame({"name": NAMES, "mw": [4.125, 6]}, geometry=shapely.points(LONLAT), crs=4326)
AREA = shapely.box(9, 52, 9.1, 52.1) - shapely.box(9.02, 52.02, 9.04, 52.04)
WRITTEN = [
    ("a.gml", {"FORMAT": "GML2"}),
    ("a.gml", {"FORMAT": "GML3.2"}),
    ("a.gml", {"FORMAT": "GML3.2", "SRSNAME_FORMAT": "OGC_URL"}),
    ("a.tab", {}),
    ("a.mif", {}),
    ("a.sqlite", {"driver": "SQLite"}),
    ("a.json", {"driver": "JSONFG", "WRITE_GEOMETRY": "NO"}),
    ("a.geojsons", {"driver": "GeoJSONSeq"}),
]


def assert_sites(layer):
    assert positions(layer, 4326) == pytest.approx(LONLAT, abs=1e-6)
    assert (list(layer.frame["name"]), layer.warnings) == (NAMES, ())


@pytest.mark.parametrize("epsg", [4326, 25832, 3044])
@pytest.mark.parametrize(("name", "options"), WRITTEN)
def test_what_gdal_writes(tmp_path, name, options, epsg):
    SITES.to_crs(epsg).to_file(tmp_path / name, **options)
    before = sorted(tmp_path.iterdir())
    layer = read(tmp_path / name)
    assert_sites(layer)
    assert list(layer.amounts("mw", "sites.power_mw")) == [4.125, 6]
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize("name", ["a.gml", "a.tab", "a.mif"])
def test_an_area_with_a_hole_in_an_archive(tmp_path, name):
    (folder := tmp_path / "gis").mkdir()
    gpd.GeoDataFrame({"n": [1]}, geometry=[AREA], crs=4326).to_file(folder / name)
    SITES.to_file(folder / "sites.shp")
    (folder / "sites.shp.xml").write_text("<metadata/>")
    shutil.make_archive(str(folder), "zip", folder)
    assert read(tmp_path / "gis.zip", "boundary").frame.geometry.iloc[0].hausdorff_distance(AREA) < 1e-5


def test_a_copy_in_an_exchange_format_leaves_no_doubt(tmp_path):
    (folder := tmp_path / "gis").mkdir()
    for name in ("sites.shp", "sites.tab"):
        SITES.to_file(folder / name)
    assert_sites(read(folder))
    assert_sites(read(folder, layer="sites"))
    SITES[:1].to_file(folder / "masts.gml")
    (folder / "broken.gml").write_text(gml()[:-5])
    assert 'also holds "broken" and "masts"' in read(folder).warnings[0]
    assert len(read(folder, layer="masts").frame) == 1


def gml(*members, root=""):
    body = "".join(f"<wfs:member>{each}</wfs:member>" for each in members)
    return f'<wfs:FeatureCollection xmlns:gml="http://www.opengis.net/gml/3.2" {root}>{body}</wfs:FeatureCollection>'


def gml_site(name, system, position):
    point = f'<gml:Point srsName="{system}"><gml:pos>{position}</gml:pos></gml:Point>'
    return f"<a:Site><a:name>{name}</a:name><a:at>{point}</a:at></a:Site>"


@pytest.mark.parametrize(
    ("system", "epsg", "order"),
    [
        ("urn:ogc:def:crs:EPSG::4258", 4258, -1),
        ("urn:x-ogc:def:crs:EPSG:4326", 4326, -1),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", 4326, 1),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", 4326, 1),
        ("urn:adv:crs:ETRS89_UTM32", 25832, 1),
    ],
)
def test_gml_axes_follow_the_name_of_the_crs(tmp_path, system, epsg, order):
    xy = SITES.to_crs(epsg).get_coordinates().to_numpy()[:, ::order]
    text = gml(*(gml_site(name, system, f"{a} {b}") for name, (a, b) in zip(NAMES, xy, strict=True)))
    (tmp_path / "a.xml.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert_sites(read(tmp_path / "a.xml.gz"))


def test_gml_that_is_one_geometry(tmp_path):
    ring = "<LinearRing><coordinates>9,52 9.1,52 9.1,52.1 9,52</coordinates></LinearRing>"
    root = 'Polygon xmlns="http://www.opengis.net/gml" srsName="EPSG:4326"'
    (tmp_path / "a.gml").write_text(f"<{root}><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>")
    assert read(tmp_path / "a.gml", "boundary").frame.geometry.iloc[0].area == pytest.approx(0.005)


def test_gml_with_several_types_and_an_arc(tmp_path):
    arc = "<gml:Arc><gml:posList>499900 5800000 500000 5800100 500100 5800000</gml:posList></gml:Arc>"
    road = (
        f'<a:Road><a:at><gml:Curve srsName="EPSG:25832"><gml:segments>{arc}</gml:segments></gml:Curve></a:at></a:Road>'
    )
    site = gml_site("007", "EPSG:25832", "500000 5800000")
    (path := tmp_path / "a.gml").write_text(gml(site, road, root='numberMatched="90" numberReturned="2"'))
    assert list(read(path).frame["name"]) == ["007"]
    roads = read(path, "corridors", layer="Road")
    assert roads.frame.length.sum() == pytest.approx(100 * np.pi, rel=1e-3)
    assert "only some of the features" in roads.warnings[0]
    path.write_text(gml(site, gml_site("B", "EPSG:25833", "300000 5800000")))
    with pytest.raises(InputError, match="different coordinate systems"):
        read(path, crs="EPSG:25832")


def test_mif_in_its_charset_and_without_its_labels(tmp_path):
    header = (
        'Version 300\nCharset "{}"\nDelimiter ","\nCoordSys Earth Projection 1, 104\nColumns 1\n name Char(9)\nData\n'
    )
    shapes = 'Text "label"\n 9 52 9.1 52.1\nPoint 9.01 52.35\n'
    (tmp_path / "a.MID").write_bytes('"x"\n"Łąka"\n'.encode("cp1250"))
    for charset, keys in (("WindowsLatin2", {}), ("WindowsLatin1", {"encoding": "cp1250"})):
        (tmp_path / "a.MIF").write_text(header.format(charset) + shapes)
        layer = read(tmp_path / "a.MID", **keys)
        assert (list(layer.frame["name"]), positions(layer).tolist()) == (["Łąka"], [[9.01, 52.35]])


def test_tab_by_any_of_its_names_and_with_a_part_missing(tmp_path):
    SITES.to_file(tmp_path / "a.tab")
    assert_sites(read(tmp_path / "a.dat"))
    (tmp_path / "a.map").unlink()
    with pytest.raises(InputError, match=r"lacks a\.map"):
        read(tmp_path / "a.tab")


def test_the_virtual_tables_of_spatialite_are_passed_over(tmp_path):
    SITES.to_file(path := tmp_path / "a.sqlite", driver="SQLite")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("""PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES
            ('table', 'w', 'w', 0, 'CREATE VIRTUAL TABLE w USING VirtualSpatialIndex()')""")
    assert_sites(read(path))


@pytest.mark.parametrize(
    ("reference", "epsg"),
    [({"wkid": 4326}, 4326), ({"wkid": 102100}, 3857), ({"wkt": CRS(25832).to_wkt("WKT1_ESRI")}, 25832)],
)
def test_esri_points(tmp_path, reference, epsg):
    points = SITES.to_crs(epsg).geometry
    features = [
        {"attributes": {"name": n}, "geometry": {"x": p.x, "y": p.y}} for n, p in zip(NAMES, points, strict=True)
    ]
    (tmp_path / "a.json").write_text(json.dumps({"spatialReference": reference, "features": features}))
    assert_sites(read(tmp_path / "a.json"))


def test_esri_rings_and_paths_agree_with_gdal(tmp_path):
    island = shapely.box(9.2, 52, 9.3, 52.1)
    shells = shapely.orient_polygons([AREA, island], exterior_cw=True)
    rings = [list(ring.coords) for ring in (shells[0].exterior, shells[1].exterior, *shells[0].interiors)]
    path = tmp_path / "a.json"
    for key, kind, shape in (("boundary", "Polygon", {"rings": rings}), ("corridors", "Polyline", {"paths": rings})):
        document = {"geometryType": f"esriGeometry{kind}", "spatialReference": {"wkid": 4326}, "fields": []}
        features = [{"attributes": {}, "geometry": shape}]
        path.write_text(json.dumps(document | {"features": features, "exceededTransferLimit": True}))
        layer = read(path, key)
        assert layer.frame.union_all().equals(pyogrio.read_dataframe(path).union_all())
        assert "only some of the features" in layer.warnings[0]


def test_topojson_agrees_with_gdal(tmp_path):
    sites = [{"type": "Point", "coordinates": [n, 34 + n], "properties": {"name": NAMES[n - 1]}} for n in (1, 2)]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.01, 0.01], "translate": [9, 52]},
        "arcs": [[[0, 0], [10, 0], [0, 10]], [[0, 0], [0, 10], [10, 0]]],
        "objects": {
            "sites": {"type": "GeometryCollection", "geometries": sites},
            "lease": {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "arcs": [[0, -2]]}]},
        },
    }
    (path := tmp_path / "a.topojson").write_text(json.dumps(topology))
    assert_sites(read(path))
    (ours,) = read(path, "boundary", layer="lease").frame.geometry
    assert ours.equals(shapely.box(9, 52, 9.1, 52.1))
    assert ours.equals(pyogrio.read_dataframe(path, layer="lease").geometry[0])
    path.write_text(json.dumps(topology | {"arcs": topology["arcs"][:1]}))
    with pytest.raises(InputError, match="no valid TopoJSON"):
        read(path, "boundary")


@pytest.mark.parametrize(
    ("member", "epsg"),
    [
        ({"type": "name", "properties": {"Name": "mine urn:ogc:def:crs:OGC:1.3:CRS84"}}, 4326),
        ({"type": "EPSG", "properties": {"code": 25832}}, 25832),
        ({"type": "name", "properties": {"name": CRS(25832).to_wkt(pretty=True)}}, 25832),
        ({"type": "name", "properties": {"name": "ETRS89 / UTM zone 32N"}}, 25832),
        (25832, 25832),
    ],
)
def test_odd_crs_members(tmp_path, member, epsg):
    (tmp_path / "a.geojson").write_text(json.dumps(SITES.to_crs(epsg).to_geo_dict(drop_id=True) | {"crs": member}))
    assert_sites(read(tmp_path / "a.geojson"))


def test_inspect_asks_for_the_crs_of_areas(tmp_path):
    gpd.GeoDataFrame(geometry=[AREA], crs=4326).to_file(path := tmp_path / "a.shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="states no CRS"):
        inspect_file(path, None, {})
    assert inspect_file(path, "EPSG:4326", {})["geometry"] == {"Polygon": 1}


def test_a_dwg_is_named(tmp_path):
    (tmp_path / "a.dwg").write_bytes(b"AC1032\0\0")
    with pytest.raises(InputError, match=r"DWG drawing\. Save it as DXF"):
        read(tmp_path / "a.dwg")


@pytest.mark.parametrize(
    ("members", "is_part"),
    [
        ({"numberMatched": 50, "numberReturned": 2}, True),
        ({"totalFeatures": 3}, True),
        ({"links": [{"rel": "next", "href": "items?offset=2"}]}, True),
        ({"numberMatched": 2, "links": [{"rel": "next", "href": "items?offset=2"}]}, False),
        ({"totalFeatures": "unknown"}, False),
    ],
)
def test_one_page_of_a_servers_reply(tmp_path, members, is_part):
    (tmp_path / "a.json").write_text(json.dumps(json.loads(SITES.to_json(drop_id=True)) | members))
    layer = read(tmp_path / "a.json")
    assert positions(layer) == pytest.approx(LONLAT)
    assert any("only some of the features" in warning for warning in layer.warnings) == is_part


@pytest.mark.parametrize("name", ["a.mif", "a.fgb", "a.shp", "a.gml", "a.geojson", "a.gpkg"])
def test_a_file_that_is_cut_short_is_refused_until_it_is_exported_again(tmp_path, name):
    many = gpd.GeoDataFrame({"name": list("abcdefgh")}, geometry=shapely.points(range(8), 52), crs=4326)
    many.to_file(path := tmp_path / name)
    whole = path.read_bytes()
    last_shape = whole.rindex(b"Point 7") if name == "a.mif" else len(whole) * 9 // 10
    path.write_bytes(whole[:last_shape])
    with pytest.raises(InputError, match="again"):
        read(path)
    path.unlink()
    many.to_file(path)
    assert sorted(positions(read(path))[:, 0]) == list(range(8))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_drawing_in_millimetres(tmp_path):
    metres = SITES[["geometry"]].to_crs(25832)
    metres.scale(1000, 1000, origin=(0, 0)).to_file(tmp_path / "a.dxf", driver="DXF")
    with pytest.raises(InputError, match=r"Scale it by 0\.001"):
        read(tmp_path / "a.dxf", crs="EPSG:25832")
    gpd.read_file(tmp_path / "a.dxf").scale(0.001, 0.001, origin=(0, 0)).to_file(tmp_path / "b.dxf", driver="DXF")
    assert positions(read(tmp_path / "b.dxf", crs="EPSG:25832"), 4326) == pytest.approx(LONLAT)
