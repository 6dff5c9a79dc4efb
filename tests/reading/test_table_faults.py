"""Synthetic tables with gaps, damage, or more positions than one to a row."""

import re
import tomllib

import numpy as np
import pytest
from pyproj import Transformer

from tests.reading import layers
from tests.reading.layers import positions
from windplan.errors import InputError

UTM = "EPSG:32632"
LONLAT = np.array([(9.25123, 53.50123), (9.26234, 53.51345), (9.28456, 53.50567), (9.27111, 53.52111)])
METRES = np.column_stack(Transformer.from_crs(4326, UTM, always_xy=True).transform(*LONLAT.T)).round()


@pytest.fixture
def read(tmp_path):
    def read(content, *role, **keys):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return layers.read(tmp_path / "a.csv", *role, **keys)

    return read


def table(header, *blocks):
    rows = [f"T{n}," + ",".join(map(str, row)) for n, row in enumerate(np.hstack(blocks).tolist(), start=1)]
    return "\n".join([f"id,{header}", *rows])


def keys_in(cure):
    return tomllib.loads(cure.replace(" and ", "\n"))


def test_rows_with_no_position_are_counted_and_can_be_left_out(read):
    text = "id,lat,lon,status\nA,53.5,9.25,built\nB,,,\nC,tbd,9.27,later\nD,53.52,9.28,built\nE,5E.5,9.3,later"
    with pytest.raises(InputError, match=r'3 rows .* 3, 4 and 6 .*"lat" is "tbd".*"5E.5"') as raised:
        read(text)
    layer = read(text, **keys_in(re.search(r"with (.*) under", str(raised.value))[1]))
    assert list(layer.frame["id"]) == ["A", "D"]
    assert "3 rows have no position" in layer.warnings[0]
    assert list(read(text, where={"status": "built"}).frame["id"]) == ["A", "D"]


@pytest.mark.parametrize("cell", ["4O.3", "3°75'N", "40.2?", "40?25 N"])
def test_a_mistyped_coordinate_is_refused_in_any_role(read, cell):
    with pytest.raises(InputError, match=re.escape(f'row 3, "lat" is "{cell}"')):
        read(f"id,lon,lat\nA,-3.5,40.2\nB,-3.6,{cell}", "exclusions", buffer_m=500)


@pytest.mark.parametrize("sign", ["?", "??", "\ufffd", "Â°", "ï¿½", "ø", "∞"])
@pytest.mark.parametrize(
    "row",
    [
        "96.25{0} W;41.5{0} N",
        "W96.25{0};N41.5{0}",
        "-96.25{0};41.5{0}",
        "96{0}15'W;41{0}30'N",
        "96{0}15'00''W;41{0}30'N",
        "96{0}15{0}00{0}W;41{0} 30{0} 0.0{0} N",
    ],
)
def test_a_lost_degree_sign(read, row, sign):
    assert positions(read(f"name;X;Y\nA;{row.format(sign)}")).tolist() == [[-96.25, 41.5]]


@pytest.mark.parametrize(
    ("start", "encoding", "stray", "last"),
    [
        (b"", "utf-8", b"Jos\xe9", "José"),
        (b"\xef\xbb\xbf", "utf-8", b"Jos\xe9", "José"),
        (b"", "utf-8", b"Jos\xc3", "JosÃ"),
        (b"", "utf-8", b"Jo\0s", "Jo\ufffds"),
        (b"", "cp1252", b"Jos\x9d", "Jos\ufffd"),
    ],
)
def test_a_stray_byte_spoils_only_its_cell(read, start, encoding, stray, last):
    layer = read(start + "name,lat,lon\nPeñón,-34.2,-55.1\nAñil,-34.3,-55.1\n".encode(encoding) + stray + b",-34.4,-55")
    assert list(layer.frame["name"]) == ["Peñón", "Añil", last]
    assert "in row 4" in layer.warnings[0]


@pytest.mark.parametrize(
    ("name", "epsg"), [("Tokyo", 4301), ("OSGB 1936", 4277), ("EPSG:4314", 4314), ("D_Pulkovo_1942", 4284)]
)
def test_a_column_of_datums(read, name, epsg):
    assert read(f"id,lat,lon,Datum\nA,40,141,{name}\nB,41,141,").frame.crs.to_epsg() == epsg


def test_a_datum_by_its_full_name(read):
    by_name, by_code = (read(f"id,lat,lon,datum\nA,52,9,{each}") for each in ("Deutsches Hauptdreiecksnetz", 4314))
    assert positions(by_name, 4326) == pytest.approx(positions(by_code, 4326), abs=5e-5)
    assert positions(by_name, 4326)[0, 1] < 51.999


def test_rows_on_different_datums_meet_in_one(read):
    layer = read("id,lat,lon,datum\nA,40,141,WGS84\nB,40,141,Tokyo")
    assert positions(layer) == pytest.approx(np.array([(141, 40), (140.996462, 40.002777)]), abs=1e-4)
    assert read("id,lat (Tokyo),lon (Tokyo)\nA,40,141").frame.crs.to_epsg() == 4301


def test_a_date_is_no_datum_and_an_unknown_datum_is_named(read):
    for date in ("03.05.2021", "2021-05-03 12:00:00", "Mai 2021", "2019", "3/5/21"):
        layer = read(f"id,lat,lon,Datum\nA,52,9,{date}")
        assert (layer.frame.crs.to_epsg(), layer.warnings) == (4326, ())
    text = "id,lat,lon,datum\nA,40,141,Old Japanese"
    assert '"Old Japanese" is not known' in read(text).warnings[0]
    assert read(text, crs="EPSG:4301").warnings == ()
    assert "states the datum ED50" in read("id,x,y,datum\nA,500000,5800000,ED50", "sites", UTM).warnings[0]


@pytest.mark.parametrize("gap", ["", ";"])
@pytest.mark.parametrize("last", [";;", "6;502000;5801000"])
def test_tables_side_by_side_are_one_list(read, gap, last):
    rows = ["No;Easting;Northing;{}No;Easting;Northing", "1;501000;5800000;{}4;501000;5801000"]
    rows += ["2;501500;5800000;{}5;501500;5801000", "3;502000;5800000;{}" + last]
    text = "\n".join(row.format(gap) for row in rows)
    layer = read(text, crs=UTM)
    assert "".join(layer.frame["No"]) == ("12345" if last == ";;" else "123456")
    assert positions(layer)[4].tolist() == [501500, 5801000]
    assert list(read(text, crs=UTM, x=2, y=3).frame["No"]) == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("No,x,y,No,x,y\n1,501000,5800000,1,501050,5800000\n2,502000,5800000,,,", "positions may be in"),
        ("id,lat,lon\nA,52.1,9.1\nid,lon,lat\nB,9.2,52.2", "row 3 begins a second table"),
    ],
)
def test_a_second_table_that_is_no_continuation(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, skip_unplaced=True)


@pytest.mark.parametrize("titles", ["lon_old,lat_old", ",", "a,b"])
def test_other_positions_are_not_dropped_silently(read, titles):
    text = table(f"lon,lat,{titles}", LONLAT, LONLAT[::-1])
    (warning,) = read(text).warnings
    layer = read(text, **keys_in(re.search(r"set (.*) under", warning)[1]))
    assert (positions(layer).tolist(), layer.warnings) == (LONLAT.tolist(), ())


@pytest.mark.parametrize(
    ("titles", "others", "crs", "words"),
    [
        ("lon_dd,lat_dd", LONLAT[:, ::-1], None, "swapped"),
        ("lon_dd,lat_dd", LONLAT + np.array([[0, 0], [0, 0.001], [0, 0], [0, 0]]), None, "in row 3: they are 111 m"),
        ("x,y", METRES + np.array([[0, 0], [0, 0], [300, 0], [0, 0]]), UTM, "in row 4: they are 300 m"),
        ("x,y", METRES[[1, 0, 2, 3]], None, "disagree"),
    ],
)
def test_positions_that_disagree(read, titles, others, crs, words):
    text = table(f"lon,lat,{titles}", LONLAT, others)
    with pytest.raises(InputError, match=words) as raised:
        read(text, "sites", crs)
    cures = re.search(r"either (.*), or (.*)\.$", str(raised.value)).groups()
    chosen = [positions(read(text, "sites", crs or UTM, **keys_in(cure))).tolist() for cure in cures]
    assert sorted(chosen) == sorted([LONLAT.tolist(), others.tolist()])


@pytest.mark.parametrize(
    ("titles", "others", "crs"),
    [
        ("lon_dd,lat_dd", LONLAT.round(2), None),
        ("x,y", METRES, UTM),
        ("x,y", METRES, None),
        ("x,y", METRES[:, ::-1], None),
        ("x,y", METRES, "EPSG:32633"),
        ("x,y", METRES - METRES[0], UTM),
    ],
)
def test_positions_that_agree(read, titles, others, crs):
    layer = read(table(f"lon,lat,{titles}", LONLAT, others), "sites", crs)
    assert (positions(layer).tolist(), layer.warnings) == (LONLAT.tolist(), ())


def test_repeated_titles_pair_off_in_order(read):
    with pytest.raises(InputError, match='"lon"/"lat" and in "lon-2"/"lat-2" disagree'):
        read("id,lat,lon,lat,lon\nA,52.3511,9.0011,52.3611,9.1011")


def test_a_row_with_no_position_needs_no_zone(read):
    layer = read("id,zone,x,y\nA,32U,705000,5765000\nB,,,\nC,33U,295000,5765000", crs=UTM, skip_unplaced=True)
    expected = Transformer.from_crs(32633, UTM).transform(295000, 5765000)
    assert positions(layer)[1] == pytest.approx(expected)


def test_an_odd_angle_is_no_title(read):
    with pytest.raises(InputError, match="row 2"):
        read("id,lat,lon\nA,52g30'N,9g15'E")


def test_wkt_is_held_against_the_columns(read):
    with pytest.raises(InputError, match='wkt = "geometry"'):
        read("id,lon,lat,geometry\nA,9.25123,53.50123,POINT (9.26123 53.50123)")


@pytest.mark.parametrize(
    ("caption", "read_in", "meant"),
    [
        ("Coordinate system: ETRS89 / UTM zone 33N (EPSG:25833)", UTM, "EPSG:25833"),
        ("# UTM 33N", UTM, "EPSG:32633"),
        ("Grid:,UTM zone 32 (ED50)", UTM, "EPSG:23032"),
        ("Datum: ED 50", "EPSG:4326", "EPSG:4230"),
    ],
)
def test_a_caption_that_names_another_system(read, caption, read_in, meant):
    text = f"{caption}\n" + (table("x,y", METRES) if read_in == UTM else table("lon,lat", LONLAT))
    (warning,) = read(text, project_crs=read_in).warnings
    assert "row 1 names" in warning
    cured = read(text, project_crs=read_in, crs=meant)
    assert (cured.frame.crs, cured.warnings) == (meant, ())


@pytest.mark.parametrize(
    "caption", ["EPSG:25832", "Converted from ED50 to WGS84", "Potsdam office", "Heights: EPSG:5783", "Revised 1950"]
)
def test_a_caption_that_agrees_or_says_nothing(read, caption):
    assert not read(f"{caption}\n" + table("x,y", METRES), project_crs=UTM).warnings
    assert not read(f"{caption}\n" + table("lon,lat", LONLAT)).warnings


def test_a_second_phase_in_another_zone(read):
    text = table("x,y", METRES) + "\n\nPhase 2 (EPSG:32633)\nid,x,y\nT9,300000,5930000"
    assert "row 7 names WGS 84 / UTM zone 33N" in read(text, project_crs=UTM).warnings[-1]
