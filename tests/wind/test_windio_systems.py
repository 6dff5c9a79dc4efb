"""A windIO system as a project, and its parts as layers."""

import numpy as np
import pytest
import shapely

import windplan
from tests.farms import CRS
from tests.shared import DATA, needs_data
from tests.wind.inputs import ramp_mwh
from windplan.errors import InputError
from windplan.farm.loading import read_project
from windplan.project.layer_tables import ExclusionTable, LayerTable
from windplan.reading import read_layer

SYSTEM = {
    "system.yaml": "name: Synthetic\nsite: !include parts/site.yaml\nwind_farm: !include parts/farm.yaml\n",
    "parts/site.yaml": """boundaries: {circle: {center: {x: 0, y: 0}, radius: 2000}}
exclusions:
  polygons: [{x: [400, 600, 600, 400], y: [-300, -300, 300, 300]}]
energy_resource: !include wind/resource.yaml
bathymetry: !include absent.nc
""",
    "parts/wind/resource.yaml": """wind_resource:
  wind_direction: [0, 90, 180, 270]
  sector_probability: {data: [0.25, 0.25, 0.25, 0.25], dims: [wind_direction]}
  weibull_a: {data: 8, dims: []}
  weibull_k: {data: 2, dims: []}
  shear: {alpha: 0.2, h_ref: 50}
""",
    "parts/farm.yaml": f"""layouts:
  - coordinates: {{x: [1000, 2000], y: [0, 0], crs: {CRS}}}
electrical_substations:
  - electrical_substation: {{coordinates: {{x: [0], y: [0]}}}}
electrical_collection_array:
  edges: [[0, -1, 1], [1, 0, 0]]
  cables: {{cable_type: [thin, thick]}}
turbines: !include ../turbine.yaml
""",
    "turbine.yaml": """hub_height: 100
rotor_diameter: 110
performance:
  power_curve: {power_wind_speeds: [3, 12, 25], power_values: [0, 3e6, 3e6]}
  Ct_curve: {Ct_wind_speeds: [3, 25], Ct_values: [0.8, 0.1]}
""",
}
# Round the exclusion, by way of two of its corners, and on to the second turbine.
AROUND_M = 2 * 500 + 200 + 1000


def write_system(folder, *changes):
    """Write the system with each (old, new) text replaced, and return its top file."""
    for name, text in SYSTEM.items():
        for old, new in changes:
            text = text.replace(old, new)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "system.yaml"


def part(path, key, shape, **keys):
    table = (ExclusionTable if key == "exclusions" else LayerTable)(file=path, **keys)
    return read_layer(table, key, shape, folder=path.parent)


def summary_of(project):
    return windplan.plan(project, engine="gw").summary


def test_a_system_is_a_project(tmp_path):
    project = windplan.Project.load(write_system(tmp_path))
    summary = summary_of(project)
    assert summary["cable_length_m"] == pytest.approx(AROUND_M, abs=0.5)
    assert summary["capacity_mw"] == 6
    assert summary["energy_mwh_per_year"] == pytest.approx(2 * ramp_mwh(8 * 2**0.2), rel=1e-3)
    assert len(summary["warnings"]) == 1
    assert "set wind.wakes = true, sites.required = true and finance.price_per_mwh" in summary["warnings"][0]
    assert summary_of(project.replace({"exclusions": None}))["cable_length_m"] == pytest.approx(2000, abs=0.1)

    pytest.importorskip("py_wake")
    waked = summary_of(project.replace({"wind.wakes": True, "sites.required": True, "finance.price_per_mwh": 60}))
    assert waked["wake_loss_pct"] > 0
    assert not waked["warnings"]


def test_the_areas_come_with_the_sites(tmp_path):
    path = write_system(tmp_path)
    project = windplan.Project(sites=path, substations=path)
    assert summary_of(project)["cable_length_m"] == pytest.approx(AROUND_M, abs=0.5)
    assert read_project(project).boundary.frame.area.sum() == pytest.approx(np.pi * 2000**2, rel=1e-4)
    named = project.replace({"exclusions": [{"file": path, "applies_to": "sites"}]})
    assert summary_of(named)["cable_length_m"] == pytest.approx(2000, abs=0.1)
    assert len(project.replace({"exclusions": [{"file": "other.shp"}]}).settings.exclusions) == 2


def test_areas_that_cannot_be_reached_are_named(tmp_path):
    path = write_system(tmp_path, ("parts/site.yaml", "absent.yaml"))
    layers = read_project(windplan.Project(sites=path, substations=path))
    assert "its boundary and exclusions are not used" in layers.sites.layer.warnings[0]
    with pytest.raises(InputError, match=r"there is no file for site.*absent\.yaml"):
        windplan.Project.load(path)


def test_separate_parcels_still_have_a_plan(tmp_path):
    parcels = "[{center: {x: 1000, y: 0}, radius: 100}, {center: {x: 2000, y: 0}, radius: 100}]"
    path = write_system(tmp_path, ("{center: {x: 0, y: 0}, radius: 2000}", parcels))
    summary = summary_of(windplan.Project.load(path))
    assert summary["sites_built"] == 2
    assert any("2 separate parcels" in warning for warning in summary["warnings"])


def test_several_types_of_turbine(tmp_path):
    types = "turbine_types: {0: !include ../turbine.yaml, 1: !include absent.yaml}"
    changes = [("turbines: !include ../turbine.yaml", types)]
    one = write_system(tmp_path, *changes, ("  - coordinates", "  - turbine_types: [0, 0]\n    coordinates"))
    assert read_project(windplan.Project.load(one)).wind.turbine.rated_mw == 3
    two = write_system(tmp_path, *changes, ("  - coordinates", "  - turbine_types: [0, 1]\n    coordinates"))
    assert "it has 2 types of turbine" in read_project(windplan.Project.load(two)).sites.layer.warnings[0]
    cure = {"wind.rose": "system.yaml", "wind.turbine": "turbine.yaml", "wind.wakes": False}
    assert read_project(windplan.Project.load(two, cure)).wind.turbine.rated_mw == 3


def test_a_system_with_its_resource_in_netcdf_has_no_yields(tmp_path):
    layers = read_project(windplan.Project.load(write_system(tmp_path, ("wind/resource.yaml", "resource.nc"))))
    assert layers.wind is None
    assert "NetCDF is not read, so it is planned without yields" in layers.sites.layer.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_system_saved_on_windows(tmp_path, encoding):
    path = write_system(tmp_path)
    (tmp_path / "parts/farm.yaml").rename(tmp_path / "parts/Süd.yaml")
    path.write_text(SYSTEM["system.yaml"].replace("/farm", "\\Süd"), encoding=encoding, newline="\r\n")
    assert len(read_project(windplan.Project.load(path)).wind.energy_mwh) == 2


def test_a_system_with_no_substation(tmp_path):
    path = write_system(tmp_path, ("electrical_substations", "unused"))
    with pytest.raises(InputError, match=r"give substations\.lat and substations\.lon"):
        read_project(windplan.Project.load(path))
    cured = windplan.Project.load(path, {"substations.lat": -34.2, "substations.lon": -55.1})
    assert len(read_project(cured).substations) == 1


@pytest.mark.parametrize(
    ("edges", "is_doubtful"),
    [("[[0, -1, 1], [1, 0, 0]]", False), ("[[0, -1, thick], [1, 0, thin]]", False), ("[[1, 0, 1], [2, 1, 0]]", True)],
)
def test_cables_are_lines_with_their_types(tmp_path, edges, is_doubtful):
    layer = part(write_system(tmp_path, ("[[0, -1, 1], [1, 0, 0]]", edges)), "layouts", "lines")
    assert shapely.get_coordinates(layer.frame.geometry)[:, 0].tolist() == [1000, 0, 2000, 1000]
    assert layer.frame["cable"].tolist() == ["thick", "thin"]
    assert bool(layer.warnings) == is_doubtful


def test_layer_names_a_part_for_any_role(tmp_path):
    path = write_system(tmp_path)
    assert part(path, "zones", "areas", layer="exclusions").frame.area.tolist() == [200 * 600]
    assert part(path, "exclusions", "any", layer="turbines", buffer_m=300).frame.geometry.x.tolist() == [1000, 2000]
    assert len(part(tmp_path / "parts/farm.yaml", "exclusions", "any", buffer_m=300).frame) == 2
    with pytest.raises(InputError, match=r"no polygons or circle under site\.exclusions"):
        part(tmp_path / "parts/farm.yaml", "exclusions", "any")


def test_a_circle_round_a_point_in_degrees_has_its_radius_in_metres(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text("boundaries: {circle: {center: {x: -55.1, y: -34.2, crs: 'EPSG:4326'}, radius: 500}}")
    assert part(path, "boundary", "areas").frame.to_crs(CRS).area.sum() == pytest.approx(np.pi * 500**2, rel=1e-3)


@pytest.mark.parametrize("target", ["../farm.yaml", "parts/../../farm.yaml", "{outside}", "link.yaml"])
def test_an_include_stays_in_the_folder(tmp_path, target):
    outside = tmp_path / "farm.yaml"
    outside.write_text(SYSTEM["parts/farm.yaml"])
    path = write_system(tmp_path / "system", ("parts/farm.yaml", target.format(outside=outside)))
    if target == "link.yaml":
        try:
            (path.parent / target).symlink_to(outside)
        except OSError:
            pytest.skip("this system makes no links")
    with pytest.raises(InputError, match=r"lies outside the folder of system\.yaml"):
        windplan.Project.load(path)
    with pytest.raises(InputError, match="lies outside the folder"):
        part(path, "sites", "points")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("../turbine.yaml", "farm.yaml"), "farm.yaml: turbines leads in a circle"),
        (("../turbine.yaml", "turbine.nc"), "farm.yaml: turbines is no .yaml or .yml file"),
        (("[1000, 2000]", "[1000, far]"), 'farm.yaml: x is .* it holds "far"'),
        (("wind_farm:", "farm:"), "it is no windIO system"),
        (("radius: 2000", "radius: 0"), "radius of 0"),
        (("y: [-300, -300, 300, 300]", "y: [1]"), "4 x and 1 y"),
    ],
)
def test_bad_systems(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_project(windplan.Project.load(write_system(tmp_path, change)))


@needs_data
@pytest.mark.parametrize(("name", "grid_m"), [("Regular", 139_480), ("Irregular", 134_905)])
def test_the_iea_740_system(name, grid_m):
    path = DATA / f"wind/iea740/ROWP_{name}_System.yaml"
    project = windplan.Project.load(path, {"crs": "EPSG:25831"})
    planned, own = windplan.compare(project, engines=["gw"], layouts=[path]).plans.values()
    assert (planned.summary["sites_built"], planned.summary["capacity_mw"]) == (74, 740)
    # The farm lies on the central meridian, where a metre of the grid is 1 / 0.9996 m on the ground.
    assert own.summary["cable_length_m"] == pytest.approx(grid_m / 0.9996, abs=2)
