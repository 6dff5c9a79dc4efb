"""Tables as planners save them. All positions are synthetic."""

import csv
import io
import random
import re
import time
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely
from pyproj import Transformer

from tests.shared import DATA, needs_data
from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable, PointsTable
from windplan.reading.layer import as_text
from windplan.reading.tables import read_table
from windplan.reading.text import decode_text

DEGREES = [(-3.5125, 40.25), (-3.525, 40.2625)]
METRES = [(450251.5, 5928155), (449770, 5928636.25)]
CLEAN = "name,lon,lat,value\n007,-3.5125,40.25,1200\nCañada,-3.525,40.2625,950.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="sites.csv", fallback=None, key="sites", **keys):
        path = tmp_path / name
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, PointsTable(file=path, **keys), key, fallback)

    return read


def assert_at(layer, expected, epsg):
    np.testing.assert_allclose(shapely.get_coordinates(layer.frame.geometry), expected, rtol=0, atol=1e-6)
    assert (layer.frame.crs and layer.frame.crs.to_epsg()) == epsg


def ids(layer):
    return list(as_text(layer.frame[layer.name_column()]))


def book(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return workbook


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   "])
def test_encodings_and_separators(read, encoding, separator):
    layer = read(CLEAN.replace(",", separator).replace("\n", "\r\n").encode(encoding))
    assert_at(layer, DEGREES, 4326)
    assert ids(layer) == ["007", "Cañada"]
    assert list(layer.frame["value"]) == [1200, 950.5]


def test_other_scripts_and_named_encodings():
    text = "name,note\nВетропарк,Северная площадка около деревни\n"  # noqa: RUF001
    assert decode_text(text.encode("cp1251"), None, "a") == (text, "cp1251")
    assert decode_text("Łódź".encode("cp1250"), "cp1250", "a")[0] == "Łódź"
    with pytest.raises(InputError, match="not a known encoding"):
        decode_text(b"a", "nonsense", "a")


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nNombre;Longitud;Latitud\nA;-3,5125;40,25\nB;-3,525;40,2625",
        "Wind farm, phase 2\nLat, lon in WGS 84\n\nid,Latitude (°),Longitude (°),z\n\nA,40.25,-3.5125,1\n,,,\n"
        "B,40.2625,-3.525,1\nTotal,,,2",
        "# made by hand\n#id,lon,lat\nA,-3.5125,40.25\n# the second, later\nB,-3.525,40.2625\nSource: survey, 2024",
        "id,lon,lat\n,deg,deg\nA,-3.5125,40.25\nid,lon,lat\nB,-3.525,40.2625\nTotal,-7.0375,80.5125",
        "WEA-Nr.;Längengrad;Breitengrad\nA;\u22123,5125;40,25\nB;-3,525;40,2625",
        "id,X,Y\nA,-3.5125,40.25\nB,-3.525,40.2625",
        'id,"lat, lon"\nA,"40.25, -3.5125"\nB,"40.2625,-3.525"',
        "id;Coordinates\nA;40°15'00\"N 3°30'45\"W\nB;N 40° 15.75' W 3° 31.5'",
        "Nombre;Latitud;Longitud\nA;40º15'0''N;3º30'45,0''O\nB;40 15 45 N;3:31:30 O",
        "id,Latitude (N),Longitude (W)\nA,40.25,3.5125\nB,40.2625,3.525",
        "id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,E/W\nA,40,15,0,3,30,45,W\nB,40,15,45,3,31,30,W",
        "id,geometry\nA,POINT Z (-3.5125 40.25 9)\nB,POINT(-3.525 40.2625)",
        "id,easting,northing,lon,lat\nA,456000,4455000,-3.5125,40.25\nB,455000,4457000,-3.525,40.2625",
        "A,40.25N,3.5125W\nB,40.2625N,3.525W",
        "id,Coordinates,\n,lon,lat\nA,-3.5125,40.25\nB,-3.525,40.2625",
        'id,lon,lat,note\nA,-3.5125,40.25,"two\nlines"\n="B",-3.525,40.2625,',
        "site,id,lon,lat\nfarm,A,-3.5125,40.25\nfarm,B,-3.525,40.2625",
        "id,Turbine No.,lon,lat\n,A,-3.5125,40.25\n,B,-3.525,40.2625",
    ],
)
def test_degrees(read, text):
    layer = read(text)
    assert_at(layer, DEGREES, 4326)
    assert ids(layer) == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "keys", "epsg"),
    [
        ("Nr;Rechtswert [m];Hochwert [m]\nA;450.251,5;5.928.155\nB;449.770;5.928.636,25", {}, None),
        ('id,UTM_E,UTM_N\nA,"450,251.5","5,928,155"\nB,"449,770","5,928,636.25"', {}, None),
        ("Nom;X (Nord);Y (Est)\nA;5 928 155;450\xa0251,5\nB;5 928 636,25;449 770", {}, None),
        ("id,Latitude,Longitude\nA,5928155,450251.5\nB,5928636.25,449770", {}, None),
        ("A\t450251.5\t5928155\tModel 6.2\t140\t\nB\t449770\t5928636.25\tModel 6.2\t140\t", {}, None),
        ("A 450251,5 5928155\nB 449770 5928636,25", {}, None),
        ("5928155,450251.5,A\n5928636.25,449770,B", {"x": 2, "y": "field_1", "id": "3"}, None),
        ("id,p,q\nA,450251.5,5928155\nB,449770,5928636.25", {"x": "P", "y": "q"}, None),
        ("id,x,y,EPSG\nA,450251.5,5928155,32629\nB,449770,5928636.25,", {}, 32629),
        ("id,X (EPSG:25829),Y (EPSG:25829)\nA,450251.5,5928155\nB,449770,5928636.25", {}, 25829),
        ("id,zone,E,N\nA,29U,450251.5 m E,5928155 m N\nB,29U,449770 m E,5928636.25 m N", {}, 32629),
        ("id,Fuso,Leste,Norte\nA,21S,450251.5,5928155\nB,21S,449770,5928636.25", {}, 32721),
        ("id,zone,x,y\nA,1C,450251.5,5928155\nB,2C,449770,5928636.25", {}, None),
        ("id,Ost,Nord\nA,32450251.5,5928155\nB,32449770,5928636.25", {"fallback": "EPSG:25832"}, 25832),
        ("id,wkt\nA,SRID=32629;POINT (450251.5 5928155)\nB,SRID=32629;POINT (449770 5928636.25)", {}, 32629),
        ("id,x,y,lon,lat\nA,450251.5,5928155,-9.75,53.5\nB,449770,5928636.25,-9.76,53.5", {"crs": "EPSG:32629"}, None),
    ],
)
def test_metres(read, text, keys, epsg):
    layer = read(text, **keys)
    assert_at(layer, METRES, epsg)
    assert list(layer.frame[keys.get("id") or layer.name_column()]) == ["A", "B"]


def test_rows_in_two_zones_meet_in_one(read):
    east = Transformer.from_crs(4326, 32633, always_xy=True).transform(12.01, 52)
    layer = read(f"zone,x,y\n32U,705000,5765000\n33U,{east[0]},{east[1]}")
    assert layer.frame.to_crs(4326).geometry.iloc[1].coords[0] == pytest.approx((12.01, 52))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("id;x;y\nA;450.251;928.155", {}, 'row 2, "x" is "450.251".*decimal ='),
        ("id,Latitude,Longitude\nA,40.25 N,3.5 O", {}, "Replace it with W or E"),
        ("A,40.2512,-3.5125\nB,40.2612,-3.5225", {}, "may be the latitude"),
        ("Farm\n\nid,lon,lat\nA,-3,51,40,25", {}, "row 4 has 5 cells"),
        ('id,lon,lat,note\nA,-3.5,40.2,"open\nB,-3.6,40.3,b\nC,-3.7,40.4,c', {}, "row 2 opens a quote"),
        ('id,lon,lat,note\nA,-3.5,40.2,"\nB,-3.6,40.3,"\n', {}, "row 2 opens a quote"),
        ("id,x_old,y_old,x_new,y_new\nA,1,2,3,4", {}, "positions may be in"),
        ("id,p,q\nA,450251,5928155", {}, "no coordinate columns"),
        ("id,x,y\nA,33450251,5928155", {"crs": "EPSG:25832"}, "zone 33"),
        ("id,x (ft),y (ft)\nA,450251,5928155", {"crs": "EPSG:25832"}, "unit"),
        ("\n\n", {}, "empty"),
        pytest.param("x,y" + ",a" * 2000, {}, "1,000 columns"),
    ],
)
def test_refusals(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_a_site_with_no_position_is_kept_under_its_own_row_number(read):
    frame = read("Farm\n\nid,lon,lat\nT1,-3.5,40.2\n\nT2,,\nT3,-3.6,40.3").frame
    assert list(frame.index) == [4, 6, 7]
    assert list(frame.geometry.isna()) == [False, True, False]


def test_amounts(read):
    text = "id;x;y;value;mw;code\n1.10;450251;5928155;{};4;007\n1.20;449770;5928636;{};5;012"
    for first, second in (("1.234 €", "1.250.000 €"), ("$1,234", "$1,250,000.00"), ("1 234", "1'250'000")):
        layer = read(text.format(first, second))
        assert list(layer.amounts("value", "sites.penalty")) == [1234, 1_250_000]
    assert ids(layer) == ["1.10", "1.20"]
    assert list(layer.frame["code"]) == ["007", "012"]
    assert list(layer.frame["mw"]) == [4, 5]
    with pytest.raises(InputError, match=r"may be 1\.234 or 1234.*decimal ="):
        read(text.format("1.234", "900")).amounts("value", "sites.penalty")
    for decimal, value in ((".", 1.234), (",", 1234)):
        assert read(text.format("1.234", "900"), decimal=decimal).amounts("value", "sites.penalty")[0] == value


def test_titles_in_another_case_and_full_width_digits(read):
    layer = read("ID,LON,LAT,VALUE\nA,-3.5,40.2,\uff11\uff12\uff0e\uff15")
    assert list(layer.amounts("value", "sites.penalty")) == [12.5]


def test_a_table_of_wkt_alone(read):
    assert_at(read("WKT\nPOINT (-3.5125 40.25)\nPOINT (-3.525 40.2625)"), DEGREES, 4326)


def test_a_name_that_begins_like_a_total(read):
    assert ids(read("id,x,y\nTotal 1,450251,5928155\nMedia Luna,450651,5928155")) == ["Total 1", "Media Luna"]


def test_wkt_serves_any_role(tmp_path):
    path = tmp_path / "roads.csv"
    path.write_text('WKT,factor,crs\n"LINESTRING (450000 5928000, 450300 5928400)",0.5,EPSG:32629\n')
    layer = read_table(path, LayerTable(file=path), "corridors", None)
    assert (layer.frame.length.iloc[0], layer.frame.crs.to_epsg(), layer.frame["factor"].iloc[0]) == (500, 32629, 0.5)


def test_workbooks(read):
    rows = [
        ["Layout"],
        [],
        [None, "id", "lon", "lat", "mw"],
        [None, 7, "-3,5125", 40.25, 4.125],
        [None, "B", -3.525, "40.2625", "4,5"],
    ]
    workbook = book(Notes=[["Read me"]], Sites=rows, Old=rows)
    workbook["Sites"]["B4"].number_format = "000"
    with pytest.raises(InputError, match=r'"Sites" and "Old".*`layer`'):
        read(workbook, "a.xlsx")
    assert ids(read(workbook, "a.xlsx", layer="old")) == ["7", "B"]
    workbook["Old"].sheet_state = "hidden"
    workbook["Sites"].row_dimensions[5].hidden = True
    layer = read(workbook, "a.xlsx")
    assert_at(layer, DEGREES, 4326)
    assert (ids(layer), list(layer.frame.index)) == (["007", "B"], [4, 5])
    assert list(layer.amounts("mw", "sites.power_mw")) == [4.125, 4.5]
    assert 'positions in "Old" too' in layer.warnings[0]
    assert "hidden rows are read too (5)" in layer.warnings[1]


def test_formulas(read, tmp_path):
    with pytest.raises(InputError, match="no saved value"):
        read(book(Sites=[["id", "lon", "lat"], ["A", "=-3-0.5", 40.25]]), "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as source, zipfile.ZipFile(saved := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>-3.5</v>", source.read(name)))
    assert_at(read(saved.getvalue(), "b.xlsx"), [(-3.5, 40.25)], 4326)


@pytest.mark.parametrize("name", ["a.xls", "a.ods", "a.xlsx"])
def test_other_and_damaged_spreadsheets(read, name):
    with pytest.raises(InputError, match=r"as \.xlsx or \.csv"):
        read(b"PK\x03\x04 cut short", name)


def test_windio(read):
    coordinates = "{x: [450251.5, 449770], y: [5928155, 5928636.25], crs: 'EPSG:32629'}"
    layout = f"{{coordinates: {coordinates}, turbine_identifiers: [007, no]}}"
    aliases = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40))
    layer = read(f"{aliases}name: *a40\nturbines: !include absent.yaml\nlayouts: [{layout}]", "farm.yaml")
    assert_at(layer, METRES, 32629)
    assert ids(layer) == ["007", "no"]
    assert len(read(f"layouts: [{layout}, {layout}]", "farm.yaml", layer="2").frame) == 2
    for text, message in (
        (f"layouts: [{layout}, {layout}]", "`layer`"),
        ("wind_farm: !include farm.yaml", "!include is not followed"),
        ("[" * 500, "nested too deeply"),
    ):
        with pytest.raises(InputError, match=message):
            read(text, "farm.yaml")


@needs_data
def test_reference_tables():
    with (DATA / "site_files" / "expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].endswith((".csv", ".txt", ".yaml"))]
    assert rows
    for row in rows:
        path = DATA / "site_files" / row["folder"] / row["file"]
        frame = read_table(path, PointsTable(file=path), "sites", None).frame
        assert len(frame) == int(row["count"])
        if not row["first_lon"]:
            assert frame.crs is None
            continue
        first = frame.set_crs(frame.crs or row["crs_needed"]).to_crs(4326).geometry.iloc[0]
        assert (first.x, first.y) == pytest.approx((float(row["first_lon"]), float(row["first_lat"])), abs=1e-5)


@pytest.mark.parametrize("files", [80, pytest.param(400, marks=pytest.mark.slow)])
def test_any_mangling_gives_a_layer_or_our_error(read, files):
    samples = [
        CLEAN,
        "Farm\nNr;Ost;Nord;Zone;value\n1;32450251,5;5.928.155;32U;1.234 €\n2;32449770;5.928.636;32U;5\n",
        'id,wkt,crs\nA,"LINESTRING (1 2, 3 4)",EPSG:32629\nB,POINT (5 6),EPSG:32630\n',
        "id;lat, lon\nA;40°15'00\"N 3°30'45\"W\nB;40.2, -3.5\n",
        "A\t450251.5\t5928155\nB\t449770\t5928636\n",
    ]
    pieces = [
        *(bytes([byte]) for byte in b'\0\xff\n\r",;\t #-.9'),
        b"1e999",
        b"nan",
        b"9" * 400,
        "²٣°".encode(),
        b"geometry",
        b"",
    ]
    chance, outcomes = random.Random(7), set()
    for _ in range(files):
        data = bytearray(chance.choice(samples).encode())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data) + 1)
            piece = chance.choice([*pieces, data[at : at + 9], chance.randbytes(2)])
            data[at : at + chance.choice([0, 0, 1, 5, 30])] = piece * chance.choice([1, 1, 1, 2, 50])
        tracemalloc.start()
        began = time.process_time()
        try:
            layer = read(bytes(data), fallback=chance.choice([None, "EPSG:25832"]))
            outcomes.add("read")
            if "value" in layer.frame:
                layer.amounts("value", "sites.penalty")
        except InputError:
            outcomes.add("refused")
        finally:
            peak_bytes = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        # Caps against runaway work, far above what a slow machine needs.
        assert peak_bytes < 200e6 and time.process_time() - began < 20, data
    assert outcomes == {"read", "refused"}
