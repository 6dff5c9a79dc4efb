"""Real and re-saved site lists, against counts and positions found another way."""

import csv

import pytest
from pyproj import Geod

from tests.shared import DATA, needs_data
from windplan.errors import InputError
from windplan.farm.points import read_points
from windplan.project.layer_tables import SitesTable
from windplan.reading.sources import read_layer

FOLDER = DATA / "site_files"
LIST = FOLDER / "expected.csv"
ROWS = list(csv.DictReader(LIST.read_text(encoding="utf-8").splitlines())) if LIST.exists() else []

pytestmark = needs_data


def sites(row, crs):
    layer = read_layer(SitesTable(file=row["file"]), "sites", "points", folder=FOLDER / row["folder"], crs=crs)
    return read_points(layer, None, "sites", "T")


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_count_and_first_position(row):
    if not row["first_lon"]:
        with pytest.raises(InputError, match="CRS"):
            sites(row, None)
        return
    points = sites(row, row["crs_needed"] or None)
    assert len(set(points.ids)) == len(points) == int(row["count"])
    assert Geod(ellps="WGS84").inv(*points.lonlat[0], float(row["first_lon"]), float(row["first_lat"]))[2] < 2


def test_names_in_an_unstated_encoding():
    points = sites({"folder": "resaved", "file": "cp1252_no_cpg.shp"}, None)
    assert points.ids[0] == "Cañada \u2013 Nº1"
