"""Limits, and files that try to make windplan fetch an address or read another file."""

import bz2
import gzip
import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading import file_sizes
from windplan.reading.rasters import RasterSource, read_window
from windplan.reading.sources import read_layer

SITES = gpd.GeoDataFrame(geometry=shapely.points([[9, 52], [9.01, 52], [9.02, 52]]), crs=4326)
POINT = {"type": "Point", "coordinates": [9, 52]}
# In a process of its own, because GDAL holds Python's lock while it waits for an answer.
LISTENER = """
import http.server
server = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture
def url(tmp_path):
    """Give an address on this machine, and fail the test if anything calls it."""
    log = tmp_path / "requests.log"
    command = [sys.executable, "-c", LISTENER]
    with log.open("w") as file, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=file) as listener:
        yield f"http://127.0.0.1:{int(listener.stdout.readline())}/a"
        listener.kill()
    assert log.read_text() == ""


def read(path, **settings):
    return read_layer(LayerTable(file=str(path), **settings), "corridors", "any", folder=path.parent)


@pytest.mark.parametrize(
    ("limit", "words"), [("MOST_FILE_BYTES", "MB"), ("MOST_FEATURES", "2 features"), ("MOST_VERTICES", "2 vertices")]
)
@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.kml"])
def test_too_much_is_refused(tmp_path, monkeypatch, name, limit, words):
    SITES.to_file(tmp_path / name)
    assert len(read(tmp_path / name).frame) == 3
    monkeypatch.setattr(file_sizes, limit, 2)
    with pytest.raises(InputError, match=f"{words}.*limit"):
        read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.zip", "a.kmz", "a.osm.gz", "a.osm.bz2"])
def test_unpacked_size(tmp_path, monkeypatch, name):
    monkeypatch.setattr(file_sizes, "MOST_UNPACKED_BYTES", 1_000_000)
    path, data = tmp_path / name, b" " * 1_000_001
    if "osm" in name:
        path.write_bytes((gzip if name.endswith("gz") else bz2).compress(data))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", data)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read(path)


@pytest.mark.parametrize("member", ["../b.geojson", "x\\..\\..\\b.geojson", "{}/b.geojson", "C:/b.geojson"])
def test_member_outside_the_archive(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member.format(tmp_path), json.dumps(POINT))
    with pytest.raises(InputError, match="leads outside"):
        read(tmp_path / "a.zip")


@pytest.mark.parametrize("start", ["", "/vsicurl/"])
def test_address_as_a_path(tmp_path, url, start):
    with pytest.raises(InputError, match="not fetched"):
        read_layer(LayerTable(file=f"{start}{url}.geojson"), "sites", "points", folder=tmp_path)


@pytest.mark.parametrize("name", ["a.vrt", "a.shp", "a.gpkg", "a.geojson", "a.kml", "a.dxf"])
def test_virtual_layer_under_any_name(tmp_path, url, name):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}.geojson</SrcDataSource></OGRVRTLayer>'
    (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="not KML, GPX or GML"):
        read(tmp_path / name)


def test_crs_link(tmp_path, url):
    (path := tmp_path / "a.geojson").write_text(
        json.dumps(POINT | {"crs": {"type": "link", "properties": {"href": url}}})
    )
    with pytest.raises(InputError, match="links are not followed"):
        read(path)
    assert len(read(path, crs="EPSG:4326").frame) == 1


def test_links_in_gml(tmp_path, url):
    SITES.to_file(tmp_path / "other.gml")
    wfs = f"{url}?SERVICE=WFS&amp;VERSION=2.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:site"
    head = f"""<!DOCTYPE a SYSTEM "{url}"><wfs:FeatureCollection xmlns:gml="http://www.opengis.net/gml/3.2"
        xsi:schemaLocation="http://a {wfs}"><wfs:member xlink:href="{url}"/><wfs:member xlink:href="other.gml#a"/>"""
    site = '<wfs:member><site><owner xlink:href="{0}"/><at>{1}</at></site></wfs:member></wfs:FeatureCollection>'
    point = f'<gml:Point srsName="{url}"><gml:pos>9 52</gml:pos></gml:Point>'
    (tmp_path / "a.xsd").write_text(f'<schema><include schemaLocation="/vsicurl/{url}"/></schema>')
    (path := tmp_path / "a.gml").write_text(head + site.format(url, point))
    with pytest.raises(InputError, match="states no CRS"):
        read(path)
    layer = read(path, crs="EPSG:4326")
    assert list(layer.frame.geometry) == [shapely.Point(9, 52)]
    assert "2 of its features are only links" in layer.warnings[0]
    path.write_text(head + site.format(url, f'<gml:MultiPoint><gml:pointMember xlink:href="{url}"/></gml:MultiPoint>'))
    with pytest.raises(InputError, match="xlink"):
        read(path)


@pytest.mark.parametrize(
    "body",
    [
        'Open Table "other" Hide\nCreate View a As Select * From other',
        'Definition Table\nType NATIVE\nFields 1\nTable Char (9) ;\nbegin_metadata\n"\\IsSeamless" = "TRUE"',
        'Definition Table\nFile "other.tif"\nType "RASTER"',
    ],
)
def test_mapinfo_table_made_of_others(tmp_path, body):
    SITES.to_file(tmp_path / "other.tab")
    (tmp_path / "a.tab").write_text(f"!table\n!version 300\n{body}\n")
    with pytest.raises(InputError, match="not followed"):
        read(tmp_path / "a.tab")


@pytest.mark.parametrize("root", ["kml", "gpx", "osm", "graphml"])
def test_entities(tmp_path, url, root):
    (path := tmp_path / f"a.{root}").write_text(f'<!DOCTYPE {root} [<!ENTITY e SYSTEM "{url}">]><{root}>&e;</{root}>')
    with pytest.raises(InputError, match="entities"):
        read(path)


def test_network_links(tmp_path, url):
    SITES.to_file(tmp_path / "other.kml")
    links = "".join(f"<NetworkLink><Link><href>{to}</href></Link></NetworkLink>" for to in (url, "other.kml"))
    placemark = "<Placemark><Point><coordinates>9,52</coordinates></Point></Placemark>"
    (tmp_path / "a.kml").write_text(f"<kml><Document>{links}{placemark}</Document></kml>")
    layer = read(tmp_path / "a.kml")
    assert len(layer.frame) == 1
    assert "not followed" in layer.warnings[0]


def test_views_and_virtual_tables(tmp_path, url):
    SITES.to_file(path := tmp_path / "a.gpkg", layer="a")

    def run(script):
        with closing(sqlite3.connect(path)) as database:
            database.executescript(script)

    run("""CREATE VIEW v AS SELECT * FROM a;
        INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('v', 'features', 4326);
        INSERT INTO gpkg_geometry_columns VALUES ('v', 'geom', 'POINT', 4326, 0, 0)""")
    assert len(read(path).frame) == 3
    with pytest.raises(InputError, match="is a view"):
        read(path, layer="v")
    run(f"""PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES
        ('table', 'w', 'w', 0, 'CREATE VIRTUAL TABLE w USING VirtualOGR(''/vsicurl/{url}.shp'')')""")
    with pytest.raises(InputError, match="virtual table"):
        read(path)


@pytest.mark.parametrize("way", [".ovr", ".msk", ".aux.xml", "tag", "itself"])
def test_raster_that_leads_elsewhere(tmp_path, url, way):
    path, remote = tmp_path / "a.tif", f"/vsicurl/{url}.tif"
    grid = rasterio.Affine(0.01, 0, 9, 0, -0.01, 52)
    with rasterio.open(path, "w", "GTiff", 4, 4, 1, crs="EPSG:4326", transform=grid, dtype="uint8") as raster:
        raster.write(np.full((1, 4, 4), 7, np.uint8))
        if way == "tag":
            raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=remote)
    source = f"<SimpleSource><SourceFilename>{remote}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand band="1">{source}</VRTRasterBand>'
    text = f'<VRTDataset rasterXSize="4" rasterYSize="4">{band}</VRTDataset>'
    if way == ".aux.xml":
        text = (
            f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{remote}</MDI></Metadata></PAMDataset>'
        )
    if way != "tag":
        (tmp_path / f"a.tif{way.replace('itself', '')}").write_text(text)
    arguments = RasterSource((path,), "terrain", None, None), np.array([[9.02, 51.98]]), CRS(4326)
    if way == ".ovr":
        assert np.nanmax(read_window(*arguments, smooth=True).values) == 7
    else:
        with pytest.raises(InputError, match=r"a\.tif"):
            read_window(*arguments, smooth=True)


def test_zipped_raster_keeps_its_sidecars(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.asc.zip", "w") as archive:
        archive.writestr("dem/a.asc", "ncols 2\nnrows 2\nxllcorner 9\nyllcorner 52\ncellsize 0.01\n7 7\n7 7\n")
        archive.writestr("dem/a.PRJ", CRS(4326).to_wkt("WKT1_ESRI"))
    source = RasterSource((path,), "terrain", None, None)
    assert np.nansum(read_window(source, np.array([[9.01, 52.01]]), CRS(4326), smooth=False).values) == 28
