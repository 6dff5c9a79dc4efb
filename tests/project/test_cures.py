"""Follow the cures that messages name. All files are synthetic.

Each entry has changes to a small project, words of the message that they cause, and each cure as further changes.
"""

import json
from importlib.util import find_spec
from pathlib import Path

import ezdxf
import numpy as np
import openpyxl
import pytest
import rasterio
import shapely

from tests.farms import CRS, boxes, lines, points, write_raster
from tests.project import small
from tests.project.small import (
    BOUNDED,
    CABLE,
    CABLES,
    CLASSES,
    FIELD,
    FINANCE,
    GENERATED,
    LEASE,
    LOSSY,
    OPTIONAL,
    RING,
    SHEARED,
    SITES,
    STREAM,
    TERRAIN,
    TRACK,
    WAKES,
    WIND,
    messages,
)

UTM = "EPSG:32721"
# Two sites about a kilometre east of the substation.
ROWS = "A,676000,6214000\nB,676000,6214700\n"
NODE = '<node id="{}" lat="-34.2" lon="{}"><tag k="power" v="{}"/>{}</node>'
TEXTS = {
    "bare.csv": "id,x,y\n" + ROWS,
    "turned.csv": "id,y,x\n" + ROWS,
    "untitled.csv": "A,-34.20001,-55.09001\nB,-34.19001,-55.09001\n",
    "odd.csv": "id,p,q\nA,-55.09,-34.2\nB,-55.09,-34.19\n",
    "swapped.csv": "id,lon,lat\nA,-34.2,-55.09\nB,-34.19,-55.09\n",
    "gap.csv": "id,lon,lat\nA,-55.09,-34.2\nB,tbd,tbd\n",
    "twice.csv": "id,lon,lat,lon2,lat2\nA,-55.09001,-34.20001,-55.08001,-34.20001\n",
    "zone.csv": "id,x,y,zone\nA,676000,6214000,21H\n",
    "datum.csv": "id,lon,lat,datum\nA,-55.09,-34.2,Local\n",
    "with_grid.csv": "id,lon,lat,kind\nS,-55.1,-34.2,grid\nA,-55.09,-34.2,wtg\n",
    "farm.yaml": "layouts: {coordinates: {x: [676000], y: [6214000], crs: 'EPSG:32721'}}",
    "farm.osm": '<osm version="0.6">'
    + NODE.format(1, -55.1, "substation", "")
    + NODE.format(2, -55.09, "generator", "")
    + NODE.format(3, -55.08, "generator", '<tag k="proposed" v="yes"/>')
    + "</osm>",
    "no_ct.csv": "speed,power_kw\n3,0\n12,3000\n25,3000\n",
}
UNSTATED = {"sites.file": "bare.csv"}
OSM_SITES = {"sites.file": "farm.osm", "sites.where": {"power": "generator"}}
NO_WAKES = {"wind.wakes": False}

CURES = [
    # Where on Earth a layer lies.
    (UNSTATED, "states no CRS. Give it under [sites]", {"sites.crs": UTM}, {"crs": UTM}),
    ({"sites.file": None, "sites.within": "bare.shp"}, "Give it under [sites]", {"sites.crs": CRS}),
    ({"corridors": ["track.dxf"]}, "Give it under [corridors]", {"corridors.crs": CRS}, {"crs": CRS}),
    ({"zones": ["bare.tif"]}, "Give it under [zones]", {"zones.crs": CRS}),
    ({"sites.file": "bad_prj.shp"}, "Give one in the layer's table", {"sites.crs": CRS}),
    ({"sites.file": "link.geojson"}, "Give the CRS in the layer's table", {"sites.crs": UTM}),
    (UNSTATED | {"sites.crs": "UTM21"}, 'Write it as in "EPSG:32721"', {"sites.crs": UTM}),
    (UNSTATED | {"crs": 4326}, "Give its real CRS as crs under [sites]", {"sites.crs": UTM}),
    ({"sites.file": SITES.to_crs(4326), "sites.crs": UTM}, 'Set crs = "EPSG:4326"', {"sites.crs": 4326}),
    ({"sites.file": "turned.csv", "crs": UTM}, "set swap_xy = true", {"sites.swap_xy": True}),
    ({"sites.file": "swapped.csv"}, "give a file swap_xy = true", {"sites.swap_xy": True}),
    (
        {"corridors": [TRACK.to_crs(UTM).set_crs(32720, allow_override=True)]},
        "under [corridors]",
        {"corridors.crs": UTM},
    ),
    ({"sites.file": "zone.csv"}, "If that is wrong, set crs", {"sites.crs": UTM}, {"crs": UTM}),
    ({"sites.file": "datum.csv"}, "give their crs under [sites]", {"sites.crs": 4326}),
    ({"crs": UTM}, "To overrule the file, set crs under [sites]", {"sites.crs": CRS}),
    (
        {"sites.file": SITES.to_crs(4326), "sites.crs": "+proj=longlat +ellps=intl"},
        "the shift in +towgs84",
        {"sites.crs": "+proj=longlat +ellps=intl +towgs84=-155,171,37"},
    ),
    (TERRAIN | {"terrain.elevation": "feet.tif"}, '"+vunits=m" or', {"terrain.crs": f"{CRS} +vunits=ft"}),
    # Tables and files.
    ({"sites.file": "untitled.csv"}, "as in x = 3 and y = 2", {"sites.x": 3, "sites.y": 2}),
    ({"sites.file": "odd.csv"}, "as in x = 2 and y = 3", {"sites.x": 2, "sites.y": 3}),
    ({"sites.file": "odd.csv", "sites.x": "p"}, "Give both x and y", {"sites.y": "q"}),
    ({"sites.file": "gap.csv"}, "skip_unplaced = true under [sites]", {"sites.skip_unplaced": True}),
    ({"sites.file": "twice.csv"}, 'x = "lon" and y = "lat"', {"sites.x": "lon", "sites.y": "lat"}),
    ({"sites.file": "with_grid.csv"}, "with `where` under [sites]", {"sites.where": {"kind": "wtg"}}),
    ({"sites.file": "polish.csv"}, "set `encoding`", {"sites.encoding": "cp1250"}),
    ({"sites.file": "bare.csv", "crs": UTM, "sites.encoding": "ansi?"}, '"cp1252"', {"sites.encoding": "cp1252"}),
    ({"sites.file": "sheets.xlsx"}, "Choose one with `layer` under [sites]", {"sites.layer": "Old"}),
    ({"sites.file": "two.gpkg"}, "Choose one with `layer` under [sites]", {"sites.layer": "a"}),
    (GENERATED | {"sites.within": "areas.gpkg"}, "with `layer` under [sites]", {"sites.layer": "a"}),
    (
        {"corridors": [{"file": "track.dxf", "crs": CRS}]},
        "`layer` under [corridors], or several with where = { layer = [...] }",
        {"corridors.layer": "OLD"},
        {"corridors.where": {"layer": ["OLD", "NEW"]}},
    ),
    ({"sites.id": "nam"}, 'Did you mean "name"', {"sites.id": "name"}),
    ({"sites.power_mw": "price"}, "decimal mark under [sites]", {"sites.decimal": "."}),
    (FINANCE | {"finance.opex_per_mw_year": "price"}, "decimal mark under [sites]", {"sites.decimal": ","}),
    ({"substations": "farm.yaml"}, "substations.lon instead", {"substations.lat": -34.2, "substations.lon": -55.1}),
    ({"substations": "farm.osm"}, 'where = { power = "substation" }', {"substations.where": {"power": "substation"}}),
    ({"sites.file": "farm.osm"}, 'where = { power = "generator" }', OSM_SITES),
    (OSM_SITES, "add proposed = [true, false] to `where`", {"sites.where.proposed": [True, False]}),
    # The ground.
    ({"exclusions": [points([(400, 400)])]}, "Give buffer_m under [[exclusions]]", {"exclusions.buffer_m": 50}),
    (OPTIONAL | {"exclusions": [{"file": RING, "buffer_m": 50}]}, "set outline = true", {"exclusions.outline": True}),
    (
        OPTIONAL | {"exclusions": [{"file": RING.assign(highway="track"), "buffer_m": 50}]},
        "set outline = false",
        {"exclusions.outline": False},
    ),
    ({"zones": [FIELD]}, "Give factor, or by with factors", {"zones.factor": 2}, CLASSES),
    (CLASSES | {"zones.by": None}, "factors needs by", {"zones.by": "kind"}),
    (
        CLASSES | {"zones.factors": {"rock": 2}},
        "Add to factors, or set other_factor",
        {"zones.factors.woodland": 3},
        {"zones.other_factor": 3},
    ),
    ({"zones": [{"file": "flat.tif", "factor": "cost"}]}, "Drop factor", {"zones.factor": None}),
    ({"zones": ["hill.tif"]}, "give factors by class", {"zones.factors": {0: 2}}),
    ({"zones": [{"file": "flat.tif", "where": {"a": 1}}]}, "Remove it", {"zones.where": None}),
    ({"crossings": [STREAM]}, "crossings.0.cost is missing", {"crossings.cost": 5000}),
    (
        {"terrain.elevation": "hill.tif"},
        "Set terrain.slope_factors or terrain.max_slope_pct",
        TERRAIN,
        {"terrain.max_slope_pct": 30},
    ),
    # Generated sites.
    ({"sites.file": None}, "[boundary] or sites.within", BOUNDED, GENERATED),
    (GENERATED | {"sites.lattice_m": 2}, "Raise sites.lattice_m", {"sites.lattice_m": 500}),
    (
        GENERATED | OPTIONAL | {"limits.min_spacing_m": 0.5},
        "Set a larger sites.lattice_m, or check that limits.min_spacing_m",
        {"sites.lattice_m": 500},
        {"limits.min_spacing_m": 1500},
    ),
    (
        {"sites.file": None, "boundary": LEASE, "sites.where": {"name": "West"}},
        "Name the file in sites.within, or move the key to [boundary]",
        {"sites.within": LEASE},
        {"sites.where": None, "boundary.where": {"name": "West"}},
    ),
    # Money and wind.
    ({"sites.required": "must"}, "Set sites.penalty", OPTIONAL),
    (
        {"sites.energy_mwh": 15_000, "finance.price_per_mwh": 60},
        "Add finance.capex_per_mw, or else sites.penalty or sites.required = true",
        FINANCE,
        OPTIONAL,
        {"sites.required": True},
    ),
    ({"finance.price_per_mwh": 60}, "sites need a yield and finance.capex_per_mw", FINANCE, {"electrical": {}}),
    (
        LOSSY | {"finance": {"price_per_mwh": "must"}},
        "Set electrical.loss_price",
        {"electrical.loss_price_per_mwh": 60},
    ),
    (WIND | {"sites.power_mw": 0.5}, "Remove sites.power_mw", {"sites.power_mw": None}),
    (
        WIND | {"wind.wakes": True, "wind.rotor_diameter_m": 110},
        "Add finance.price_per_mwh with either finance.capex_per_mw or sites.required = true, or set wakes = false",
        {"finance.price_per_mwh": 60, "finance.capex_per_mw": 1e6},
        {"finance.price_per_mwh": 60, "sites.required": True},
        NO_WAKES,
    ),
    (WAKES | {"wind.turbine": "no_ct.csv"}, "or set wakes = false", NO_WAKES),
    (WAKES | {"wind.rotor_diameter_m": None}, "Set rotor_diameter_m", {"wind.rotor_diameter_m": 110}, NO_WAKES),
    (WIND | {"wind.height_m": 80}, "Set wind.hub_height_m and wind.shear", SHEARED),
    (SHEARED | {"wind.height_m": None}, "Set wind.height_m, or remove it", {"wind.height_m": 80}, {"wind.shear": None}),
    (WIND | {"wind.hub_height_m": 120}, "Set wind.height_m to their height", {"wind.height_m": 120}, SHEARED),
    (WIND | {"wind.speed": "bare.tif"}, "Give it under [wind]", {"wind.crs": CRS}),
    # Cables and limits.
    ({"routing.trench_cost_per_m": 0}, "Raise it, or price [[cables]]", {"routing.trench_cost_per_m": 9}, CABLES),
    (CABLES | {"sites.power_mw": None}, "sites.power_mw is missing", {"sites.power_mw": 4}),
    (CABLES | {"sites.power_mw": 6}, "Add a cable of 6 MW", {"cables.1": CABLE | {"name": "b", "capacity_mw": 6}}),
    (
        CABLES | {"electrical.max_feeders": 2},
        "set electrical.max_feeders to 3, or to add a cable of 8 MW",
        {"electrical.max_feeders": 3},
        {"cables.1": CABLE | {"name": "b", "capacity_mw": 8}},
    ),
    ({"limits.max_mw": 8}, "Raise it, or make some sites optional", {"limits.max_mw": 12}, OPTIONAL),
    ({"limits.min_spacing_m": 800}, "Lower it, or make one optional", {"limits.min_spacing_m": 690}, OPTIONAL),
    ({"exclusions": [boxes((1700, 200, 1900, 400))]}, "set sites.penalty", OPTIONAL),
    (
        {"exclusions": [boxes((1700, 200, 1900, 400))], "sites.required": True},
        "remove sites.required and give the sites a value",
        OPTIONAL | {"sites.required": None},
    ),
    (CABLES | {"electrical.loss_price_per_mwh": 60}, "Set resistance_ohm_per_km", LOSSY),
    (
        {"electrical": {}, "routing.trench_cost_per_m": 0.06},
        "set electrical.cable_cost_factor",
        {"electrical.cable_cost_factor": 0.001},
    ),
    # Keys in the wrong place.
    ({"routing.max_mw": 20}, "belongs under [limits]", {"routing.max_mw": None, "limits.max_mw": 20}),
    ({"routing.crs": CRS}, "at the top of the file", {"routing.crs": None, "crs": CRS}),
    ({"layout.crs": CRS}, 'Did you mean "layouts"', {"layout": None, "layouts.crs": CRS}),
    ({"terrain.file": "hill.tif"}, "keys are: elevation", {"terrain.file": None, "terrain.elevation": "hill.tif"}),
    ({"sites.where": "name=A"}, "where = { key = value }", {"sites.where": {"name": "A"}}),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cures")
    small.write_files(folder)
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    (folder / "polish.csv").write_text("id,lon,lat\nŁąka Źródło Świt,-55.09,-34.2\n", "cp1250")
    write_raster(folder / "bare.tif", np.full((40, 50), 7, np.float32), 100, crs=None)
    write_raster(folder / "feet.tif", np.zeros((40, 50), np.float32), 100)
    with rasterio.open(folder / "feet.tif", "r+") as raster:
        raster.units = ["rods"]
    for name, frame in {"bare": LEASE, "bad_prj": SITES}.items():
        frame.to_file(folder / f"{name}.shp")
    (folder / "bare.prj").unlink()
    (folder / "bad_prj.prj").write_text("Local grid")
    for name in "ab":
        SITES.to_file(folder / "two.gpkg", layer=name)
        LEASE.to_file(folder / "areas.gpkg", layer=name)
    point = shapely.geometry.mapping(shapely.Point(676000, 6214000))
    (folder / "link.geojson").write_text(json.dumps(point | {"crs": {"type": "link", "properties": {"href": "a.prj"}}}))
    workbook = openpyxl.Workbook()
    for sheet in (workbook.active, workbook.create_sheet("Old")):
        sheet.append(["lon", "lat"])
        sheet.append([-55.09, -34.2])
    workbook.save(folder / "sheets.xlsx")
    drawing = ezdxf.new()
    for name, line in zip(("OLD", "NEW"), lines([(0, 0), (1000, 0)], [(0, 0), (1000, 700)]).geometry, strict=True):
        drawing.modelspace().add_lwpolyline(line.coords, dxfattribs={"layer": name})
    drawing.saveas(folder / "track.dxf")
    return folder


@pytest.mark.parametrize("entry", CURES, ids=[entry[1] for entry in CURES])
def test_a_cure_works(entry, folder, monkeypatch):
    changes, words, *cures = entry
    if changes.get("wind.wakes") and not find_spec("py_wake"):
        pytest.skip("wakes need PyWake")
    monkeypatch.chdir(folder)
    assert words in messages(changes)[1]
    for cure in cures:
        has_plan, text = messages(changes, cure)
        assert has_plan, text
        assert words not in text


PROJECT = '[sites]\nfile = "bare.csv"\n[substations]\nlat = -34.2\nlon = -55.1\n[solver]\nengine = "gw"\n'
DRAWN = f"check p.toml --crs {UTM} --layout utm.dxf"
# A command, words of its message, and what to add to it.
FLAG_CURES = [
    ("plan p.toml", "--crs", f"--crs {UTM}", f"--set sites.crs={UTM}"),
    ("sweep p.toml --samples 1 --jobs 1", "--crs", f"--crs {UTM}"),
    (f"sweep p.toml --crs {UTM} --jobs 1", "Give --vary KEY=V1,V2,..., --samples N", "--vary solver.seed=1"),
    ("inspect bare.csv", 'Give it with --set, as in crs="EPSG:32721". Or', f"--crs {UTM}", f"--set crs={UTM}"),
    ("inspect bare.tif", "Give it with --set", f"--crs {UTM}", f"--set crs={UTM}"),
    ("inspect gap.csv", "skip_unplaced=true with --set", "--set skip_unplaced=true"),
    ("inspect bare.csv --crs 4326", "Give its real CRS as crs with --set", f"--set crs={UTM}"),
    ("plan --sites bare.csv --engine gw", "both --sites and --substation", f"--substation=-34.2,-55.1 --crs {UTM}"),
    (
        f"compare p.toml --engines gw --set sites.crs={UTM} --layout utm.dxf",
        "Give it under [layouts]",
        f"--set layouts.crs={UTM}",
    ),
    (DRAWN, "`layer` under [layouts]", "--set layouts.layer=CABLE", "--set layouts.where.layer=CABLE"),
    (f"plan p.toml --crs {UTM} --out-crs {UTM}", "Ask for one of those formats", "--format shp"),
    (f"plan p.toml --crs {UTM} --format dxf --out-crs 4326", "such as the farm's UTM zone", f"--out-crs {UTM}"),
    ("solve --random 5 --engine gw --integral", "Add --save-model", "--save-model m.lp"),
]


@pytest.mark.parametrize("entry", FLAG_CURES, ids=[entry[0] for entry in FLAG_CURES])
def test_a_cure_works_on_the_command_line(entry, cli):
    command, words, *cures = entry
    for name, text in (TEXTS | {"p.toml": PROJECT}).items():
        Path(name).write_text(text)
    write_raster("bare.tif", np.ones((4, 5), np.float32), 100, 676000, 6214000, crs=None)
    drawing = ezdxf.new()
    home = points([(0, 0)]).to_crs(UTM).geometry[0].coords[0]
    drawing.modelspace().add_lwpolyline([home, (676000, 6214000), (676000, 6214700)], dxfattribs={"layer": "CABLE"})
    drawing.modelspace().add_line((675500, 6215000), (675900, 6215000), dxfattribs={"layer": "FENCE"})
    drawing.saveas("utm.dxf")
    assert words in cli(*command.split()).err
    for cure in cures:
        outcome = cli(*command.split(), *cure.split())
        assert outcome.code == 0, outcome.err
        assert words not in outcome.err
