"""Synthetic GeoJSON, KML and GPX, written by hand."""

import json
import zipfile

import pytest
import shapely

from windplan.errors import InputError
from windplan.farm.points import read_points
from windplan.project.layer_tables import SitesTable
from windplan.reading.sources import read_layer

LONLAT = [[9.5, 52.25], [9.51, 52.26]]
RING = [[9, 52], [9.1, 52], [9.1, 52.1]]


@pytest.fixture
def read(tmp_path):
    def read(name, content, key="sites", shape="points", **settings):
        if content is not None:
            text = content if isinstance(content, str | bytes) else json.dumps(content)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_layer(SitesTable(file=name, **settings), key, shape, folder=tmp_path)

    return read


def feature(position, **cells):
    return {"type": "Feature", "properties": cells, "geometry": {"type": "Point", "coordinates": position}}


def ids(layer):
    return read_points(layer, None, "sites", "T").ids


def positions(layer):
    return layer.frame.get_coordinates().to_numpy().tolist()


FEATURES = [feature(LONLAT[0], name="007"), feature([*LONLAT[1], 80], name="Peña")]
WHOLE = json.dumps({"type": "FeatureCollection", "features": FEATURES}, ensure_ascii=False)


@pytest.mark.parametrize(
    "content",
    [
        *(WHOLE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")),
        "\r\n".join(map(json.dumps, FEATURES)),
        "".join(f"\x1e{json.dumps(each)}\n" for each in FEATURES),
        FEATURES,
        WHOLE.replace("9.5,", '"9.5",'),
        [each | {"id": number} for number, each in enumerate(FEATURES)],
    ],
    ids=range(8),
)
def test_geojson_in_any_form(read, content):
    layer = read("a.json", content)
    assert (ids(layer), positions(layer), layer.warnings) == (("007", "Peña"), LONLAT, ())


def test_geojson_ids_stay_as_typed(read):
    typed = ["007", 8, 2**60 + 1, "2020-01-02"]
    expected = tuple(map(str, typed))
    assert ids(read("a.geojson", [feature([9, n], id=each) for n, each in enumerate(typed)])) == expected
    assert ids(read("a.geojson", [feature([9, n]) | {"id": each} for n, each in enumerate(typed)])) == expected


def test_geojson_bare_open_and_null(read):
    area = read("a.geojson", {"type": "Polygon", "coordinates": [RING]}, "boundary", "areas")
    assert area.frame.geometry.iloc[0] == shapely.Polygon(RING)
    layer = read("a.geojson", [*FEATURES, {"type": "Feature", "properties": {"name": "lost"}, "geometry": None}])
    assert positions(layer) == LONLAT
    assert 'row 3 ("lost") has no position' in layer.warnings[0]


@pytest.mark.parametrize("name", ["urn:ogc:def:crs:EPSG::32632", "urn:ogc:def:crs:EPSG:6.3:32632", "EPSG:32632"])
def test_geojson_legacy_crs(read, name):
    content = {"crs": {"type": "name", "properties": {"name": name}}, "features": [feature([500_000, 5_800_000])]}
    assert read("a.geojson", content).frame.crs.to_epsg() == 32632


@pytest.mark.parametrize("position", [[9, 5, 52, 25], ["9,5", "52,25"], [9.5], [9.5, None], [float("nan"), 52], "95"])
def test_geojson_faulty_position_names_its_row(read, position):
    with pytest.raises(InputError, match="row 2"):
        read("a.geojson", [FEATURES[0], feature(position)])


KML = """
<?xml version="1.0" encoding="ISO-8859-1"?><kml xsi:schemaLocation="undeclared"><Document>
<Folder><name>Turbines</name><Folder><name>North</name>
<Placemark id="ID_1"><name>007</name><LookAt><longitude>1</longitude><latitude>2</latitude></LookAt>
<ExtendedData><Data name="mw"><value>4.5</value></Data></ExtendedData>
<Point><coordinates> 9.5, 52.25, 0 </coordinates></Point></Placemark></Folder>
<Placemark><name>Peña</name><ExtendedData><SchemaData><SimpleData name="mw">6</SimpleData></SchemaData></ExtendedData>
<Model><Location><longitude>9.51</longitude><latitude>52.26</latitude></Location></Model></Placemark></Folder>
<Folder><name>Other</name><Placemark><MultiGeometry><Point><coordinates>9,52</coordinates></Point>
<Polygon><outerBoundaryIs><LinearRing><coordinates>9,52 9.1,52 9.1,52.1</coordinates></LinearRing></outerBoundaryIs>
</Polygon></MultiGeometry></Placemark></Folder></Document></kml>""".encode("latin-1")


@pytest.mark.parametrize("choice", [{"layer": "Turbines"}, {"where": {"folder": "Turbines"}}])
def test_kml_folder_with_those_inside_it(read, choice):
    layer = read("a.kml", KML, **choice)
    assert (ids(layer), positions(layer), layer.warnings) == (("007", "Peña"), LONLAT, ())
    assert list(layer.amounts("mw", "sites.power_mw")) == [4.5, 6]


def test_kmz_with_all_folders(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml><NetworkLink><Link><href>files/b.kml</href></Link></NetworkLink></kml>")
        archive.writestr("files/b.kml", KML)
    assert '"North" (1), "Turbines" (1) and "Other" (1)' in read("a.kmz", None).warnings[-1]
    assert read("a.kmz", None, "boundary", "areas").frame.geometry.iloc[0] == shapely.Polygon(RING)


def test_kml_with_decimal_commas_is_refused(read):
    with pytest.raises(InputError, match=r'row 1 \("007"\).*decimal points'):
        read("a.kml", KML.replace(b"9.5, 52.25", b"9,5,52,25"))


def test_gpx(read):
    def points(tag):
        return "".join(f'<{tag} lon="{lon}" lat="{lat}"><name>0{lon}</name></{tag}>' for lon, lat in LONLAT)

    text = f"<gpx>{points('wpt')}<rte>{points('rtept')}</rte><trk><trkseg>{points('trkpt')}</trkseg></trk></gpx>"
    layer = read("a.gpx", text)
    assert (ids(layer), positions(layer)) == (("09.5", "09.51"), LONLAT)
    assert positions(read("a.gpx", text, "corridors", "lines")) == LONLAT * 2
    assert positions(read("a.gpx", text, "corridors", "lines", layer="tracks")) == LONLAT


def test_geojson_edited_by_hand(read):
    text = "// edited\n" + WHOLE.replace("007", "a//b,]").replace("]}}]", "],}}, /* last */]")
    layer = read("a.geojson", text)
    assert (ids(layer), positions(layer)) == (("a//b,]", "Peña"), LONLAT)


def test_geojson_in_a_code_page_says_so(read):
    layer = read("a.geojson", WHOLE.encode("cp1252"))
    assert ids(layer) == ("007", "Peña")
    assert "cp1252 is assumed" in layer.warnings[0]
    layer = read("a.geojson", WHOLE.replace("Peña", "表ソ").encode("cp932"), encoding="cp932")
    assert (ids(layer), layer.warnings) == (("007", "表ソ"), ())
