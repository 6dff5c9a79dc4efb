"""Where layers lie on Earth, and where their exports do."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

import windplan
from tests.farms import write_raster
from tests.reading.layers import read
from windplan.farm.loading import load_farm, read_project
from windplan.project.layer_tables import LayerTable
from windplan.reading import read_layer

# The published Helmert shift of OSGB36, which its area of use ends at 1.92 E.
BRITISH_GRID = (
    "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy "
    "+towgs84=446.448,-125.157,542.06,0.15,0.247,0.842,-20.489"
)
TAIWAN_GRID = "+proj=tmerc +lon_0=121 +k=0.9999 +x_0=250000 +ellps=aust_SA"
TAIWAN_SHIFTED = f"{TAIWAN_GRID} +towgs84=-752,-358,-179,-0.0000011698,0.0000018398,0.0000009822,0.00002329"


def features(shapes, crs):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=crs)


def project(xy, crs, **tables):
    """Return a project whose first point is the substation."""
    substation, *sites = shapely.points(xy)
    tables = {"sites": {"file": features(sites, crs), "penalty": 1e8}, "solver": {"engine": "gw"}} | tables
    return windplan.Project(substations=features([substation], crs), **tables)


def farm_of(project):
    return load_farm(read_project(project), project.settings)


def export_warnings(folder):
    return " ".join(json.loads((folder / "summary.json").read_text())["export_warnings"])


@pytest.mark.parametrize("eastings", [(660_000, 662_000, 675_000), (675_000, 676_000), (700_000, 701_000)])
def test_one_datum_shift_serves_on_and_off_shore_and_both_ways(tmp_path, eastings):
    xy = np.array([(easting, 250_000) for easting in eastings], dtype=float)
    plan = windplan.plan(project(xy, 27700))
    expected = features(shapely.points(xy[1:]), BRITISH_GRID).to_crs(4326)
    assert shapely.get_coordinates(plan.sites.geometry) == pytest.approx(expected.get_coordinates().values, abs=2e-7)
    assert not plan.summary["warnings"]
    exported = pyogrio.read_dataframe(plan.save(tmp_path, formats="gpkg") / "plan.gpkg", layer="sites")
    assert shapely.get_coordinates(exported.geometry) == pytest.approx(xy[1:], abs=0.02)


def test_areas_and_rasters_get_the_shift_of_the_sites(tmp_path):
    zone = np.ones((100, 100), "uint8")
    zone[50, 50] = 2
    path = write_raster(tmp_path / "zone.tif", zone, 20, 700_000 - 10, 251_000 + 10, crs="EPSG:27700")
    # Most of this layer lies on land, where PROJ would shift it anyway.
    boxes = [shapely.box(x - 1, 249_999, x + 1, 250_001) for x in (400_000, 410_000, 701_000)]
    xy = [(700_500, 250_000), (701_000, 250_000)]
    farm = farm_of(project(xy, 27700, exclusions=features(boxes, 27700), zones=path))
    assert list(farm.excluded) == [0]
    assert farm.zones[0].pixels(farm.site_xy)[0] % 1 == pytest.approx(0.5, abs=0.01)
    assert farm.zones[0].at(farm.site_xy) == [2]


@pytest.mark.parametrize(("crs", "warns"), [(3828, True), (TAIWAN_GRID, True), (3826, False), (TAIWAN_SHIFTED, False)])
def test_a_missing_datum_shift_is_told(crs, warns):
    farm = farm_of(project([(181_000, 2_666_000), (180_000, 2_666_000)], crs))
    assert any("no datum shift" in warning for warning in farm.warnings) == warns


def test_generated_sites_get_the_shift_of_their_ground():
    ground = shapely.box(700_000, 250_000, 700_100, 250_100)
    farm = farm_of(project([(701_000, 250_000)], 27700, sites={"within": features([ground], 27700)}))
    (site,) = features(shapely.points(farm.sites.lonlat), 4326).to_crs(BRITISH_GRID).geometry
    assert site.distance(ground.centroid) < 1


def test_rows_in_several_systems_get_one_shift(tmp_path):
    # The second row lies east of the area of OSGB36's shift, where PROJ alone would make none.
    (tmp_path / "a.csv").write_text("id,x,y,epsg\nA,440000,5780000,32631\nB,700000,250000,27700")
    found = read(tmp_path / "a.csv").frame.geometry.iloc[1]
    assert found.distance(features([shapely.Point(700_000, 250_000)], BRITISH_GRID).to_crs(32631).geometry[0]) < 0.5


def test_layers_in_several_systems_get_one_shift(tmp_path):
    features([shapely.Point(440_000, 5_780_000)], 32631).to_file(tmp_path / "a.gpkg", layer="first")
    features([shapely.Point(700_000, 250_000)], 27700).to_file(tmp_path / "a.gpkg", layer="second")
    found = read_layer(LayerTable(file="a.gpkg"), "inspect", "any", folder=tmp_path).frame.geometry.iloc[1]
    assert found.distance(features([shapely.Point(700_000, 250_000)], BRITISH_GRID).to_crs(32631).geometry[0]) < 0.5


def test_a_modern_datum_needs_no_shift():
    assert not farm_of(project([(500_000, 3_300_000), (501_000, 3_300_000)], 4547)).warnings


def test_the_shift_can_be_given_as_the_warning_says(cli, tmp_path):
    features([shapely.Point(180_000, 2_666_000)], 3828).to_file(tmp_path / "sites.gpkg")
    assert "as crs with --set, as a PROJ string with the shift in +towgs84" in cli("inspect", "sites.gpkg").err
    shifted = cli("inspect", "sites.gpkg", "--json", "--set", f"crs={TAIWAN_SHIFTED}")
    point = json.loads(shifted.out)["points"][0]
    # EPSG:15487 moves this grid to TWD97's by 828.589 m east and 206.915 m south.
    expected = Transformer.from_crs(3826, 4326, always_xy=True).transform(180_828.589, 2_665_793.085)
    assert (point["lon"], point["lat"]) == pytest.approx(expected, abs=1e-4)
    assert not shifted.err


def test_an_export_with_no_known_shift_is_told(tmp_path):
    plan = windplan.plan(project([(120.32, 24.1), (120.33, 24.1)], 4326))
    assert "no datum shift" in export_warnings(plan.save(tmp_path, formats="gpkg", crs=3828))
    assert not export_warnings(plan.save(tmp_path, formats="gpkg", crs=TAIWAN_SHIFTED))


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "has_esri_form"),
    [
        (5516, 15.0, 50.0, False),
        ("+proj=eqearth +lon_0=15 +datum=WGS84", 15.0, 40.4, True),
        (TAIWAN_SHIFTED, 120.3, 24.1, False),
        (2053, 29.0, -26.0, True),
        (2314, -61.3, 10.5, True),
    ],
    ids=["no WKT1", "no WKT1 and no code", "own shift", "westing and southing", "Clarke's feet"],
)
@pytest.mark.quick_cases(2)
def test_any_crs_is_exported_with_its_definition(tmp_path, crs, lon, lat, has_esri_form):
    plan = windplan.plan(project([(lon + 0.01, lat), (lon, lat)], 4326))
    plan.save(tmp_path, formats="gpkg,shp,dxf", crs=crs)
    with zipfile.ZipFile(tmp_path / "plan.shp.zip") as archive:
        shapes = pyogrio.read_dataframe(tmp_path / "plan.shp.zip", layer="sites")
        shapes = shapes.set_crs(CRS(archive.read("sites.prj").decode()), allow_override=True)
    drawing = pyogrio.read_dataframe(tmp_path / "plan.dxf").set_crs((tmp_path / "plan.prj").read_text())
    package = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="sites")
    for sites in (shapes, drawing[drawing["Layer"] == "TURBINES"], package):
        assert sites.to_crs(4326).get_coordinates().values[0] == pytest.approx((lon, lat), abs=1e-6)
    assert ("cannot describe" not in export_warnings(tmp_path)) == has_esri_form


@pytest.mark.parametrize(
    ("area", "lon"),
    [
        (shapely.box(7, 55, 8, 55.5), 7.5),
        (shapely.box(-180, 55, 180, 89), 7.5),
        (shapely.box(-100, 55, 100, 60), 7.5),
        (shapely.box(-180, 55, 180, 89), 179.999),
        (shapely.Polygon([(179.5, 55), (-179.5, 55), (-179.5, 55.5), (179.5, 55.5)]), 179.9),
        (shapely.Polygon([(7.3, 55), (7.7, 55), (7.3, 55.02), (7.7, 55.02)]), 7.5),
        (shapely.Polygon([(7.3, 55), (7.7, 55), (7.3, 55.02), (7.7, 55.02)][::-1]), 7.5),
    ],
    ids=[
        "one degree",
        "round the world",
        "continent",
        "at the date line",
        "across the date line",
        "bow tie",
        "bow tie reversed",
    ],
)
def test_an_edge_along_a_parallel_keeps_to_it(area, lon):
    # These sites are 11 cm north and south of the edge.
    xy = [(lon, 54.98), (lon, 55.000001), (lon - 0.01, 54.999999)]
    assert list(farm_of(project(xy, 4326, exclusions=features([area], 4326))).excluded) == [0]


def test_a_long_line_is_straight_in_its_own_projection():
    line = features([shapely.LineString([(800_000, 5_700_000), (800_000, 5_900_000)])], 32632)
    farm = farm_of(project([(801_000, 5_800_000), (800_000, 5_800_000)], 32632, corridors=line))
    assert shapely.distance(farm.corridors[0].shapes[0], shapely.Point(farm.site_xy[0])) < 0.01


def test_parcels_that_share_a_long_edge_leave_no_gap():
    south = shapely.Polygon([(7.45, 55), (7.55, 55.001), (7.5, 54.99)])
    north = shapely.Polygon([(7.55, 55.001), (7.45, 55), (7.49, 55.012)])
    farm = farm_of(project([(7.5, 54.995), (7.5, 55.004)], 4326, boundary=features([south, north], 4326)))
    assert farm.lease.geom_type == "Polygon"
    assert not farm.lease.interiors
