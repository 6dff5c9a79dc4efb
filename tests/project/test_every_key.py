"""Every key of the schema acts, and says so where it cannot. All layers are synthetic.

A new key needs a line in ACTS. If other settings can switch it off, it also needs a rule in
windplan/project/idle_keys.py and a line in IDLE.
"""

import json
import re
from importlib.util import find_spec
from pathlib import Path

import openpyxl
import pytest
import shapely

import windplan
from tests.farms import CRS, layer, lines, points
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
    PRICED_LOSSES,
    RING,
    SHEARED,
    SITES,
    STREAM,
    TERRAIN,
    TRACK,
    WAKES,
    WIND,
    messages,
    project,
    shifted_crs,
)
from tests.wind.inputs import RAMP, ROSE
from windplan.errors import InputError, WindplanError
from windplan.farm.layers import read_layers
from windplan.pipeline.planner import clock_for
from windplan.project.idle_keys import idle_key_warnings
from windplan.project.keys import geometry_key, price_key
from windplan.project.project import plain_settings, restored
from windplan.project.schema import schema_text
from windplan.sweeping.samples import cost_factor, penalty_factors

DRAWING = "drawing.gpkg"
AS_TABLE = {"layouts": {"crs": CRS, "wkt": "shape", "encoding": "cp1252"}}
STANDING = {"existing": {"file": DRAWING, "layer": "old"}}
SHARING = CABLES | {"sites.file": points([(1000, 0), (1500, 0)])}
FORKING = {"sites.file": points([(1000, 500), (1000, -500)]), "cables": [CABLE | {"capacity_mw": 20}]}
IN_AMPERES = {"cables": [{"name": "a", "ampacity_a": 100, "cost_per_m": 40}]}
ALONGSIDE = lines([(300, 20), (700, 20)])
SLANTING = lines([(-1000, -1500), (2000, 1500)])
RINGS = {
    "cables": [CABLE | {"capacity_mw": 6}, CABLE | {"name": "b", "capacity_mw": 20, "cost_per_m": 90}],
    "electrical.topology": "rings",
}
CROSSED = {
    "sites.file": points([(-1000, 1000), (100, 1000), (0, 3000), (0, 3300)]),
    "sites.power_mw": 2.5,
    "routing.branch_at": "turbines",
    "electrical.share_trenches": False,
} | CABLES
WITHSTANDING = {"cables": [CABLE | {"withstand_ka": 10}], "electrical.fault_ka": 8}
FAR_RING = {"exclusions": [{"file": RING, "buffer_m": 50, "applies_to": "sites"}]} | OPTIONAL
GRID = {"grid": {"lat": -34.21, "lon": -55.11}}
ROADS = {"roads.entrances": points([(-500, 0)])}
SPEED = WIND | {"wind.speed": "speed.tif"}
TYPED = WIND | {"wind.types": [{"name": "ramp", "file": "ramp.csv"}], "sites.turbine": "ramp"}
LIB = WIND | {"wind.rose": "atlas.lib", "wind.hub_height_m": 100}
HOMES = points([(1000, 1500)], owner=["Ana"])
NOISE = {"noise": {"receptors": HOMES, "sound_power_dba": 102, "hub_height_m": 100}}
BESIDE_OTHERS = NOISE | {"noise.neighbours": points([(0, 1500)])}
ELLIPSE = OPTIONAL | {"limits": {"min_spacing_m": 400, "min_spacing_along_m": 600, "prevailing_deg": 0}}

# For each key: a project in which it acts, and a value that changes the result.
ACTS = {
    "name": ({}, "other"),
    "currency": ({}, "EUR"),
    "crs": ({"sites.file": SITES.set_crs(None, allow_override=True), "crs": CRS}, shifted_crs(100)),
    "scenarios": ({}, {"dear": {"routing.trench_cost_per_m": 200}}),
    "sites.id": ({}, "code"),
    "sites.within": (GENERATED, LEASE[:1]),
    "sites.lattice_m": (GENERATED, 700),
    "sites.refine": (GENERATED | {"solver.engine": "auto", "sites.penalty": 1e6, "limits.max_turbines": 2}, False),
    "sites.rotor_inside": (
        GENERATED | WIND | {"wind.rotor_diameter_m": 110, "limits.min_spacing_m": 900, "sites.penalty": 1e6},
        True,
    ),
    "sites.penalty": ({}, 50_000),
    "sites.required": ({"sites.penalty": 50_000}, "must"),
    "sites.require": ({"sites.penalty": 50_000}, ["A"]),
    "sites.forbid": ({}, ["A"]),
    "sites.move": ({}, {"A": [-34.205, -55.09]}),
    "sites.add": ({}, {"N": [-34.205, -55.09]}),
    "sites.power_mw": ({}, 5),
    "sites.energy_mwh": ({}, 15_000),
    "sites.turbine": (TYPED, "turbine"),
    "sites.hub_height_m": (SHEARED, 140),
    "substations.id": ({"substations": points([(0, 0)], title=["Grid"])}, "title"),
    "substations.within": ({}, FIELD),
    "substations.choose": ({"substations": points([(0, 0), (1800, 900)])}, 1),
    "substations.cost": ({}, 9000),
    "grid.lat": (GRID, -34.22),
    "grid.lon": (GRID, -55.12),
    "grid.cost_per_m": (GRID, 300),
    "roads.entrances": (ROADS, points([(500, -900)])),
    "roads.cost_per_m": (ROADS, 100),
    "roads.max_grade_pct": (ROADS | TERRAIN, 4),
    "roads.max_track_grade_pct": (ROADS | TERRAIN | {"roads.existing": [lines([(-500, 0), (900, 0), (900, 900)])]}, 1),
    "roads.bend_cost": (ROADS | {"exclusions": [lines([(-250, -900), (-250, 900)]).buffer(5)]}, 1),
    "roads.trench_factor": (ROADS, 0.3),
    "roads.existing": (ROADS, [{"file": lines([(-500, 0), (900, 0)]), "cost_per_m": 10}]),
    "layouts.roads": (ROADS | {"layouts.layer": "new"}, {"layer": "old"}),
    "substations.lat": ({}, -34.201),
    "substations.lon": ({}, -55.101),
    "corridors.factor": ({"corridors": [TRACK]}, 0.3),
    "exclusions.buffer_m": (FAR_RING, 600),
    "exclusions.applies_to": ({"exclusions": [FIELD]}, "sites"),
    "exclusions.outline": (FAR_RING, True),
    "zones.factor": ({"zones": [{"file": FIELD, "factor": 2}]}, 3),
    "zones.by": (CLASSES | {"zones.file": FIELD.assign(other="rock")}, "other"),
    "zones.factors": (CLASSES, {"woodland": 3}),
    "zones.other_factor": (CLASSES | {"zones.factors": {"rock": 2}}, 3),
    "crossings.cost": ({"crossings": [{"file": STREAM, "cost": 5000}]}, 9000),
    "terrain.elevation": (TERRAIN, "flat.tif"),
    "terrain.crs": (TERRAIN, shifted_crs(1500)),
    "terrain.slope_factors": (TERRAIN, [[5, 3]]),
    "terrain.max_slope_pct": (TERRAIN, 6),
    "routing.trench_cost_per_m": ({}, 120),
    "routing.open_ground": ({"corridors": [lines([(0, 0), (0, 1500), (1800, 1500)])]}, False),
    "routing.branch_at": ({"sites.file": FORKING["sites.file"]}, "turbines"),
    "routing.bridge_gaps_m": ({"corridors": [TRACK], "routing.open_ground": False}, 50),
    "crossings.setback_m": ({"crossings": [{"file": ALONGSIDE, "cost": 5000}]}, 40),
    "crossings.min_angle_deg": ({"crossings": [{"file": SLANTING, "cost": 5000}]}, 80),
    "routing.clearance_m": (SHARING, 40),
    "electrical.topology": (FORKING, "strings"),
    "electrical.ring_backup": (RINGS, 0.5),
    "electrical.cable_crossings": (CROSSED, "forbid"),
    "electrical.max_cables_per_turbine": (FORKING | {"routing.branch_at": "turbines"}, 1),
    "electrical.feeder_cost": (CABLES, 9000),
    "electrical.max_voltage_rise_pct": (LOSSY, 0.11),
    "electrical.fault_ka": (WITHSTANDING, 12),
    "electrical.fault_s": (WITHSTANDING, 3),
    "cables.withstand_ka": (WITHSTANDING, 5),
    "electrical.voltage_kv": (IN_AMPERES, 66),
    "electrical.power_factor": (IN_AMPERES, 0.9),
    "electrical.max_feeders": (CABLES, 1),
    "electrical.junction_cost": (FORKING, 2000),
    "electrical.share_trenches": (SHARING, False),
    "electrical.derating": (SHARING, [1, 0.5]),
    "electrical.cable_cost_factor": (CABLES, 2),
    "electrical.loss_load_factor": (LOSSY, 0.4),
    "electrical.loss_price_per_mwh": (LOSSY, 60),
    "electrical.loss_discount_rate": (PRICED_LOSSES, 0.1),
    "cables.name": (CABLES, "b"),
    "cables.capacity_mw": (CABLES, 20),
    "cables.ampacity_a": (IN_AMPERES, 300),
    "cables.cost_per_m": (CABLES, 50),
    "cables.resistance_ohm_per_km": (CABLES, 0.4),
    "cables.reactance_ohm_per_km": (CABLES | {"electrical.power_factor": 0.9}, 0.2),
    "limits.min_spacing_m": (OPTIONAL, 800),
    "limits.min_spacing_along_m": (ELLIPSE, 800),
    "limits.prevailing_deg": (ELLIPSE, 90),
    "noise.receptors": (NOISE, points([(1000, 2500)])),
    "noise.limit_dba": (NOISE, 45),
    "noise.sound_power_dba": (NOISE, [82, 90, 94, 96, 96, 94, 90, 82]),
    "noise.ground": (NOISE, "interim"),
    "noise.hub_height_m": (NOISE, 160),
    "noise.receptor_height_m": (NOISE, 1.5),
    "noise.temperature_c": (NOISE, 25),
    "noise.humidity_pct": (NOISE, 30),
    "noise.margin_db": (NOISE, 2),
    "noise.neighbours": (NOISE, points([(0, 1500)])),
    "noise.neighbour_sound_power_dba": (BESIDE_OTHERS, 104),
    "noise.neighbour_hub_height_m": (BESIDE_OTHERS, 200),
    "limits.max_turbines": (OPTIONAL, 2),
    "limits.max_mw": (OPTIONAL, 8),
    "limits.min_mw": ({"sites.penalty": 50_000}, 4),
    "finance.price_per_mwh": (FINANCE, 70),
    "finance.capex_per_mw": (FINANCE, 1.5e6),
    "finance.opex_per_mw_year": (FINANCE, 40_000),
    "finance.discount_rate": (FINANCE, 0.08),
    "finance.years": (FINANCE, 20),
    "wind.rose": (WIND, "calm.csv"),
    "wind.turbine": (WIND, "ramp.csv"),
    "wind.speed": (WIND, "speed.tif"),
    "wind.crs": (SPEED, shifted_crs(500)),
    "wind.height_m": (SHEARED, 100),
    "wind.shear": (SHEARED, 0.1),
    "wind.hub_height_m": (SHEARED, 140),
    "wind.roughness_m": (LIB, 0.1),
    "wind.mode": (WIND | {"wind.turbine": "modes.wtg"}, 2),
    "wind.other_losses_pct": (WIND, 10),
    "wind.rotor_diameter_m": (WAKES, 130),
    "wind.turbulence": (WAKES, 0.06),
    "wind.wakes": (WAKES, False),
    "wind.wake_model": (WAKES, "jensen"),
    "wind.neighbours": (WAKES, points([(500, 300)])),
    "wind.types": (TYPED, [{"name": "ramp", "file": "modes.wtg", "mode": 2}]),
    "solver.engine": ({}, "rn"),
    "solver.seed": ({}, 1),
    "solver.time_limit_s": ({}, 5),
    "map.basemap": ({}, "OpenStreetMap.Mapnik"),
    "layouts.snap_m": ({"layouts.layer": "new"}, 5),
    "layouts.cable": (CABLES | {"layouts.layer": "new", "cables.1": CABLE | {"name": "b", "cost_per_m": 90}}, "size"),
    "layouts.crs": ({"layouts.layer": "new"}, shifted_crs(100)),
    "layouts.layer": ({"layouts.layer": "new"}, "old"),
    "layouts.where": ({"layouts.layer": "new"}, {"size": "b"}),
    "layouts.encoding": (AS_TABLE | {"layouts.where": {"name": ["ł", "b"]}}, "cp1250"),
    "layouts.swap_xy": (AS_TABLE, True),
    "layouts.wkt": (AS_TABLE, "moved"),
    "layouts.skip_unplaced": (AS_TABLE, False),
    "existing.plan": ({}, "earlier"),
    "existing.name": (STANDING, "Phase 1"),
    "existing.cable": (STANDING | CABLES | {"cables.1": CABLE | {"name": "b", "capacity_mw": 9}}, "size"),
    "parcels.id": ({"parcels": LEASE.assign(owner="Ana")}, "owner"),
    "parcels.name": ({"parcels": {"file": LEASE}}, "Land register"),
    "tender.slack_pct": ({}, 5),
    "tender.turbine_tail_m": ({}, 40),
    "tender.substation_tail_m": ({}, 40),
    "tender.junction_tail_m": ({"sites.file": FORKING["sites.file"]}, 10),
    "uncertainty.penalty_pct": (OPTIONAL, 30),
    "uncertainty.cost_pct": ({}, 30),
}

# For each table that names a layer: the file that suits it, the key that names it, and the keys that it needs.
LAYERS = {
    "sites": ("points", "file", {}),
    "sites.within": ("areas", "within", {}),
    "substations": ("points", "file", {}),
    "grid": ("points", "file", {}),
    "boundary": ("areas", "file", {}),
    "corridors": ("lines", "file", {}),
    "exclusions": ("areas", "file", {"buffer_m": 50}),
    "zones": ("areas", "file", {"factor": 2}),
    "crossings": ("lines", "file", {"cost": 5000}),
    "parcels": ("areas", "file", {}),
    "existing": ("lines", "file", {}),
}
# For each key of every layer: the ending of a file on which it acts, other keys, and a value.
READING = {
    "file": (".csv", {}, "-other.csv"),
    "layer": (".gpkg", {"layer": "one"}, "two"),
    "crs": (".csv", {}, shifted_crs(100)),
    "encoding": (".csv", {"where": {"name": "ł"}}, "cp1250"),
    "swap_xy": (".csv", {}, True),
    "where": (".csv", {}, {"name": "b"}),
    "x": (".csv", {"wkt": None, "x": "p", "y": "q"}, "r"),
    "y": (".csv", {"wkt": None, "x": "p", "y": "q"}, "r"),
    "wkt": (".csv", {}, "moved"),
    "decimal": (".csv", {"where": {"size": 1200}}, ","),
    "skip_unplaced": ("-gap.csv", {"skip_unplaced": False}, True),
}
# For each table that takes a name, a project that has it.
NAMED = {
    "sites": GENERATED,
    "substations": {},
    "boundary": BOUNDED,
    "corridors": {"corridors": [{"file": TRACK}]},
    "exclusions": {"exclusions": [{"file": FIELD, "applies_to": "sites"}]},
    "zones": {"zones": [{"file": "flat.tif"}]},
    "crossings": {"crossings": [{"file": STREAM, "cost": 5000}]},
    "terrain": TERRAIN,
    "grid": GRID,
}
DOWNLOADS = ("corridors", "exclusions", "zones", "crossings")
SHAPES = {
    "points": [shapely.Point(300, 100), shapely.Point(600, 200)],
    "lines": list(TRACK.geometry),
    "areas": list(LEASE.geometry),
}

# Changes in which a key cannot act, the key with a value, and whether there is still a plan.
IDLE = [
    (GENERATED, "sites.id", "name", True),
    (GENERATED, "sites.x", "east", True),
    (BOUNDED, "sites.crs", CRS, True),
    (BOUNDED, "sites.where", {"name": "West"}, False),
    (BOUNDED, "sites.layer", "west", False),
    ({}, "sites.lattice_m", 300, False),
    ({}, "sites.required", "must", True),
    ({"sites.file": SITES.assign(e=[0, 1, 2], n=0), "sites.y": "n"}, "sites.x", "e", False),
    ({"sites.file": SITES.assign(e=SITES.geometry.x, n=SITES.geometry.y), "sites.y": "n"}, "sites.x", "e", True),
    ({"sites.file": SITES.assign(shape="POINT (5 5)")}, "sites.wkt", "shape", False),
    ({}, "crs", "EPSG:32721", True),
    ({}, "substations.crs", "EPSG:32721", True),
    ({}, "substations.swap_xy", True, True),
    ({}, "substations.choose", 2, True),
    (GRID, "grid.swap_xy", True, True),
    ({}, "substations.where", {"name": "A"}, True),
    ({"zones": ["flat.tif"]}, "zones.where", {"kind": "rock"}, False),
    ({"zones": ["flat.tif"]}, "zones.swap_xy", True, False),
    ({"zones": [{"file": "flat.tif", "factors": {2: 3}}]}, "zones.by", "kind", True),
    (CLASSES, "zones.factor", 2, False),
    ({"zones": [{"file": FIELD, "factor": 2}]}, "zones.other_factor", 3, False),
    (CLASSES | {"zones.other_factor": 1.1}, "zones.factors", {"Woodland": 2}, True),
    ({}, "terrain.elevation", "hill.tif", True),
    (TERRAIN | {"terrain.max_slope_pct": 20}, "terrain.slope_factors", [[25, 2]], True),
    ({}, "routing.bridge_gaps_m", 50, True),
    (CABLES | {"routing.branch_at": "turbines"}, "electrical.junction_cost", 2000, True),
    (CABLES | {"electrical.share_trenches": False}, "electrical.derating", [1, 0.8], True),
    ({"cables": [CABLE | {"cost_per_m": 0}]}, "electrical.cable_cost_factor", 2, True),
    (CABLES | {"electrical.topology": "strings"}, "electrical.max_cables_per_turbine", 3, True),
    (CABLES, "electrical.ring_backup", 0.5, True),
    (CABLES, "electrical.fault_s", 3, True),
    (CABLES, "electrical.max_voltage_rise_pct", 2, True),
    (CABLES, "electrical.loss_load_factor", 0.4, True),
    (CABLES, "electrical.loss_price_per_mwh", 60, True),
    (LOSSY | {"electrical.loss_load_factor": 0}, "electrical.loss_price_per_mwh", 60, True),
    (LOSSY, "electrical.loss_discount_rate", 0.1, True),
    ({}, "finance.price_per_mwh", 60, True),
    (CABLES, "finance.price_per_mwh", 60, True),
    (PRICED_LOSSES, "finance.price_per_mwh", 70, True),
    (PRICED_LOSSES | {"electrical.loss_discount_rate": 0.1}, "finance.discount_rate", 0.08, True),
    (LOSSY, "finance.years", 20, True),
    ({}, "limits.prevailing_deg", 270, True),
    (NOISE, "noise.neighbour_sound_power_dba", 104, True),
    (WIND, "wind.crs", CRS, True),
    (WIND, "wind.turbulence", 0.06, True),
    (WIND, "wind.wake_model", "jensen", True),
    (WIND, "wind.neighbours", points([(500, 300)]), True),
    (WIND, "wind.types", [{"name": "ramp", "file": "ramp.csv"}], True),
    ({}, "sites.turbine", "code", False),
    ({}, "sites.hub_height_m", 120, False),
    (WIND, "wind.mode", 2, False),
    (WIND, "wind.roughness_m", 0.1, False),
    ({}, "uncertainty.penalty_pct", 30, True),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    small.write_files(folder)
    (folder / "calm.csv").write_text(ROSE.replace("50,10,", "50,7,"))
    (folder / "ramp.csv").write_text(RAMP)
    classes = "".join("25 25 25 25\n" + f"{a} {a} {a} {a}\n2 2 2 2\n" * 2 for a in (9, 7))
    (folder / "atlas.lib").write_text(f"Synthetic\n2 2 4\n0.03 0.4\n50 150\n{classes}")
    point = '<DataPoint WindSpeed="{}" PowerOutput="{}" ThrustCoEfficient="0.7"/>'.format
    modes = [f"<PerformanceTable>{point(3, 0)}{point(12, w)}{point(25, w)}</PerformanceTable>" for w in (3e6, 2e6)]
    (folder / "modes.wtg").write_text(f"<WindTurbineGenerator>{''.join(modes)}</WindTurbineGenerator>")
    drawn = lines([(0, 0), (990, 0)], [(0, 0), (1000, 700)], size=["b", "a"])
    drawn.to_file(folder / DRAWING, layer="new")
    drawn[:1].to_file(folder / DRAWING, layer="old")
    for kind, shapes in SHAPES.items():
        moved = [shapely.affinity.translate(shape, 150) for shape in shapes]
        layer(shapes).to_file(folder / f"{kind}.gpkg", layer="one")
        layer(moved).to_file(folder / f"{kind}.gpkg", layer="two")
        rows = [
            f"{name};{shape.wkt};{other.wkt};{700 + at};{500 + 90 * at};{900 + at};{size}"
            for at, (name, shape, other, size) in enumerate(zip("łb", shapes, moved, ("1.200", "7"), strict=True))
        ]
        for ending, chosen in {"": rows, "-other": rows[1:], "-gap": [*rows, "c;;;;;;8"]}.items():
            (folder / f"{kind}{ending}.csv").write_text("\n".join(["name;shape;moved;p;q;r;size", *chosen]), "cp1250")
    windplan.plan(project({"sites.file": SITES[:1]})).save(folder / "earlier")
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def schema_keys():
    schema = json.loads(schema_text())
    for name, field in schema["properties"].items():
        table = re.search(r"#/\$defs/(\w+)", json.dumps(field))
        yield from (f"{name}.{key}" for key in schema["$defs"][table[1]]["properties"]) if table else [name]


def test_every_key_has_an_entry():
    reading = [f"{table}.{key}" for table in LAYERS for key in READING if "." not in table]
    names = [f"{table}.name" for table in NAMED]
    assert sorted(schema_keys()) == sorted([*ACTS, *reading, *names, *(f"{table}.osm" for table in DOWNLOADS)])


def result(key, *changes):
    """Return all that the run which reads a key gives, but for its warnings and the echo of its settings."""
    changed = project(*changes)
    if key.startswith("uncertainty"):
        return cost_factor(changed.settings, 1), penalty_factors(changed.settings, 1, 3).tolist()
    if key == "solver.time_limit_s":
        return clock_for(changed.settings).time_limit
    if key == "scenarios":
        return list(windplan.compare(changed, engines=["gw"]).plans)
    drawing = "lines-gap.csv" if changed.settings.layouts.wkt else DRAWING
    try:
        plan = windplan.check(changed, drawing) if key.startswith("layouts") else windplan.plan(changed)
    except WindplanError as error:
        assert isinstance(error, windplan.NoPlanError) or key == "layouts.skip_unplaced"
        return str(error)
    if key.startswith(("tender", "parcels.name")):
        book = openpyxl.load_workbook(plan.save("tender", formats="xlsx") / "plan.xlsx")
        return list(book["Summary" if key.startswith("tender") else "Parcels"].values)
    if key.startswith("map"):
        return "tile.openstreetmap.org" in plan.map().get_root().render()
    assert not [warning for warning in plan.summary["warnings"] if re.search(f"{key}.* no effect", warning)]
    figures = {name: value for name, value in plan.summary.items() if name not in ("settings", "seconds", "warnings")}
    return figures, *(frame.to_json() for frame in (plan.sites, plan.cables, plan.substations))


@pytest.mark.parametrize("key", ACTS)
def test_a_key_acts(key):
    changes, value = ACTS[key]
    if changes.get("wind.wakes") and not find_spec("py_wake"):
        pytest.skip("wakes need PyWake")
    assert result(key, changes) != result(key, changes, {key: value})


@pytest.mark.parametrize("table", NAMED)
def test_a_layers_name_is_on_the_map_and_is_neither_geometry_nor_price(table):
    plain = project(NAMED[table])
    named = project(NAMED[table], {f"{table}.name": "Long Acre"})
    assert "Long Acre" in windplan.plan(named).map().get_root().render()
    assert (geometry_key(named), price_key(named.settings)) == (geometry_key(plain), price_key(plain.settings))


def test_the_same_project_has_the_same_result():
    assert result("name", CABLES) == result("name", CABLES)


def as_read(role, table):
    """Return the layer that a table gives, or its error."""
    name = role.split(".")[0]
    try:
        layers = read_layers(project({name: {k: v for k, v in table.items() if v is not None}}))
        found = layers.works.grid if name == "grid" else getattr(layers, name)
    except InputError as error:
        return str(error)
    found = found[0] if isinstance(found, tuple) else getattr(found, "layer", getattr(found, "cables", found))
    return found.frame.to_crs(4326).to_json()


@pytest.mark.parametrize("key", READING)
@pytest.mark.parametrize("role", LAYERS)
def test_a_key_of_every_layer_acts(role, key):
    kind, file_key, needed = LAYERS[role]
    ending, others, value = READING[key]
    table = {file_key: kind + ending, **needed}
    if ending.endswith(".csv"):
        table |= {"crs": CRS, "wkt": "shape", "encoding": "cp1252", "decimal": "."}
    table |= others
    if key in ("x", "y") and kind != "points" and role != "exclusions":
        # Two columns make points, which this role says that it cannot use.
        assert "but only points" in as_read(role, table)
        return
    changed = table | ({file_key: kind + value} if key == "file" else {key: value})
    assert as_read(role, changed).startswith("{")
    assert as_read(role, changed) != as_read(role, table)


@pytest.mark.parametrize("role", DOWNLOADS)
def test_osm_asks_for_a_download(role, monkeypatch):
    asked = []
    monkeypatch.setattr("windplan.reading.osm.download", lambda tags, *_, **__: asked.append(tags) or [])
    as_read(role, {"osm": True, "where": {"natural": "water"}, **LAYERS[role][2]})
    assert asked == [{"natural": ["water"]}]


@pytest.mark.parametrize(("changes", "key", "value", "has_plan"), IDLE, ids=[entry[1] for entry in IDLE])
def test_a_key_that_cannot_act_is_named(changes, key, value, has_plan):
    is_planned, text = messages(changes, {key: value})
    assert is_planned == has_plan
    assert re.search(rf"\b{key.split('.')[-1]}\b", text) or "needs factors" in text
    if has_plan:
        assert re.search("no effect|serves only", text)
        before, after = (windplan.plan(project(changes, *more)).summary for more in ([], [{key: value}]))
        assert after["objective"] == before["objective"] or key in ("zones.factors", "terrain.slope_factors")


def test_within_is_read_with_the_keys_of_sites():
    plan = windplan.plan(project(GENERATED, {"sites.where": {"name": "West"}}))
    assert 0 < plan.sites.to_crs(CRS).geometry.x.max() < 900
    assert 'are "West" and "East"' in messages(GENERATED, {"sites.where": {"name": "Wst"}})[1]


def test_a_position_may_be_on_another_datum():
    # A pure shift of 100 m along the Earth's axis, which is 100 cos(latitude) to the north.
    plan = windplan.plan(project({"substations.crs": "+proj=longlat +ellps=WGS84 +towgs84=0,0,100"}))
    assert plan.substations.to_crs(CRS).geometry.y[0] == pytest.approx(82.7, abs=0.1)


@pytest.mark.parametrize("changes", [{}, BOUNDED, CABLES, LOSSY, TERRAIN, WIND, {"finance": {}}])
def test_defaults_that_a_summary_spells_out_are_not_idle(changes):
    settings = plain_settings(project(changes).settings)
    assert list(idle_key_warnings(restored(settings, Path.cwd()).settings)) == []


def test_keys_for_another_kind_of_run(cli, caplog):
    SITES.to_file("sites.gpkg")
    Path("p.toml").write_text(
        '[sites]\nfile = "sites.gpkg"\n[substations]\nlat = -34.2\nlon = -55.1\n[layouts]\nsnap_m = 9'
    )
    assert "no effect" not in cli("plan", "p.toml", "--engine", "gw").err
    assert (
        "layouts.snap_m has no effect unless"
        in cli("plan", "p.toml", "--engine", "gw", "--set", "layouts.snap_m=5").err
    )
    with pytest.raises(WindplanError, match="no case"):
        windplan.sweep(windplan.Project.load("p.toml"), vary={"uncertainty.cost_pct": [-1]})
    assert "uncertainty.cost_pct has no effect unless a sweep has samples" in caplog.text
