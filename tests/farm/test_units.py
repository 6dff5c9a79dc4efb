"""A likely slip of units gets a warning, and sound figures in any unit of money get none. All are synthetic."""

import pytest

import windplan
from tests.project.small import CABLE, CABLES, FIELD, FINANCE, LOSSY, OPTIONAL, STREAM, TERRAIN, TRACK, project
from tests.shared import DATA, ROOT, needs_data
from windplan.farm.layers import read_layers
from windplan.farm.loading import load_farm, read_project
from windplan.farm.values import site_values, unit_warnings

AMPERES = {"cables": [{"name": "a", "ampacity_a": 300, "cost_per_m": 40}]}
SETBACK = {"exclusions": [{"file": FIELD.assign(km=0.8), "applies_to": "sites"}]}

# A project, a key, its value as meant and as mistyped.
SLIPS = [
    ({}, "limits.min_spacing_m", 500, 0.5),
    ({}, "limits.min_spacing_m", 600, 4),
    ({}, "limits.max_mw", 20, 20_000),
    ({}, "limits.max_mw", 8, 8000),
    ({}, "limits.max_mw", 140, 0.14),
    ({}, "limits.min_mw", 8, 0.008),
    ({"sites.file": None, "sites.within": FIELD.scale(0.05, 0.01)}, "sites.lattice_m", 400, 4),
    ({}, "sites.power_mw", 4.2, 4200),
    ({}, "sites.power_mw", 4.2, 0.0042),
    ({}, "sites.energy_mwh", 15_000, 15),
    ({"sites.power_mw": None}, "sites.energy_mwh", 15_000, 15e6),
    ({}, "sites.penalty", 900_000, 900),
    (SETBACK, "exclusions.buffer_m", 1000, 1),
    (SETBACK, "exclusions.buffer_m", 800, "km"),
    ({"exclusions": [FIELD]}, "exclusions.buffer_m", 50, 0.05),
    ({"corridors": [TRACK]}, "corridors.factor", 0.6, 60),
    ({"corridors": [TRACK]}, "routing.bridge_gaps_m", 20, 0.02),
    ({"crossings": [{"file": STREAM}]}, "crossings.cost", 25_000, 25),
    (TERRAIN, "terrain.max_slope_pct", 35, 0.35),
    (TERRAIN, "terrain.slope_factors", [[10, 1.2]], [[0.1, 1.2]]),
    (TERRAIN, "terrain.slope_factors", [[10, 1.2]], [[10, 0.2]]),
    ({"currency": "EUR"}, "routing.trench_cost_per_m", 60, 60_000),
    (OPTIONAL, "routing.trench_cost_per_m", 60, 60_000),
    (FINANCE, "routing.trench_cost_per_m", 60, 60_000),
    (CABLES, "routing.trench_cost_per_m", 60, 60_000),
    (CABLES, "cables.cost_per_m", 40, 40_000),
    ({"cables": [CABLE, CABLE | {"name": "b"}]}, "cables.1.cost_per_m", 70, 70_000),
    (CABLES, "cables.capacity_mw", 17, 17_000),
    (CABLES, "cables.capacity_mw", 17, 300),
    (AMPERES, "cables.ampacity_a", 300, 0.3),
    (AMPERES, "cables.ampacity_a", 300, 17),
    (CABLES, "cables.resistance_ohm_per_km", 0.16, 0.00016),
    (CABLES, "cables.reactance_ohm_per_km", 0.11, 110),
    (AMPERES, "electrical.voltage_kv", 0.69, 690),
    (CABLES, "electrical.junction_cost", 15_000, 15),
    (CABLES, "electrical.cable_cost_factor", 1.1, 110),
    (CABLES, "electrical.derating", [1, 0.8], [0.2, 0.1]),
    (LOSSY, "electrical.loss_price_per_mwh", 60, 0.06),
    (FINANCE, "finance.price_per_mwh", 60, 0.06),
    (FINANCE, "finance.capex_per_mw", 1.4e6, 1400),
    (FINANCE, "finance.opex_per_mw_year", 40_000, 40),
    (FINANCE, "finance.discount_rate", 0.07, 0.7),
    (FINANCE, "finance.years", 15, 180),
    ({}, "uncertainty.cost_pct", 30, 0.3),
    ({}, "layouts.snap_m", 50, 0.05),
]


def doubts(changed):
    # The terrain's file plays no part in them.
    layers = read_project(changed.replace({"terrain": None}))
    found = load_farm(layers, changed.settings).warnings if changed.settings.exclusions else ()
    return [*found, *unit_warnings(site_values(layers.sites, layers.wind, changed.settings), changed.settings)]


@pytest.mark.parametrize(("changes", "key", "meant", "slip"), SLIPS, ids=[entry[1] for entry in SLIPS])
def test_a_slip_of_units(changes, key, meant, slip):
    assert doubts(project(changes, {key: meant})) == []
    name = key.split(".")[-1]
    assert any(name in doubt or "metre" in doubt for doubt in doubts(project(changes, {key: slip})))


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1, 26_000])
def test_any_unit_of_money_raises_no_doubt(unit):
    money = {
        "routing.trench_cost_per_m": 60 * unit,
        "electrical": {"cable_cost_factor": unit, "junction_cost": 15_000 * unit, "loss_price_per_mwh": 70 * unit},
        "crossings": [{"file": STREAM, "cost": 25_000 * unit}],
        "finance": {"price_per_mwh": 55 * unit, "capex_per_mw": 1.4e6 * unit, "opex_per_mw_year": 40_000 * unit},
        "sites.penalty": 2e6 * unit,
    }
    assert doubts(project(FINANCE, money)) == []


def test_a_plan_carries_the_warnings():
    warnings = windplan.plan(project({"limits.min_spacing_m": 0.5, "limits.max_mw": 20_000})).summary["warnings"]
    assert [warning.split()[0] for warning in warnings] == ["limits.min_spacing_m", "limits.max_mw"]


def test_the_example_raises_no_doubt():
    assert (
        doubts(
            windplan.Project.load(
                ROOT / "sites/farm.toml", {"roads.max_grade_pct": None, "roads.max_track_grade_pct": None}
            )
        )
        == []
    )


@needs_data
def test_real_projects_raise_no_doubt():
    files = [*DATA.glob("as_built/*/project.toml"), *DATA.glob("onshore/*/project.toml")]
    assert files
    for file in files:
        # The ground takes long to read.
        changed = windplan.Project.load(file, dict.fromkeys(("corridors", "exclusions", "zones", "crossings")))
        values = site_values(read_layers(changed).sites, None, changed.settings)
        assert list(unit_warnings(values, changed.settings)) == []


def test_a_slip_is_told_when_it_leaves_no_plan(cli, tmp_path):
    (tmp_path / "a.csv").write_text("id,lon,lat\nA,9,53.5\n")
    slip = ["--set", "sites.power_mw=4200", "--set", "limits.max_mw=20"]
    code, _, said = cli("plan", "--sites", "a.csv", "--substation", "53.49,9", "--engine", "gw", *slip)
    assert code == 3
    assert "warning: sites.power_mw is up to 4,200 MW for one turbine. Is it in kW?\nerror: " in said
