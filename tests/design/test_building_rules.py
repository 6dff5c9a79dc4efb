"""Topologies, ratings, crossings and clearances, against brute force, geometry and pandapower."""

import math

import numpy as np
import pytest

import windplan
from tests.design.every_network import best_cost
from tests.farms import boxes, farm, in_metres, lines
from tests.shared import building_faults, plan_faults

STRAIGHT = {"branch_at": "turbines", "trench_cost_per_m": 0, "clearance_m": 0}
CABLES = [(2, 40, 0.8), (4, 65, 0.3)]
RULES = {
    "strings": {"topology": "strings"},
    "two cables": {"max_cables_per_turbine": 2, "max_feeders": 2},
    "three cables": {"max_cables_per_turbine": 3, "max_feeders": 2},
    "one cable": {"max_cables_per_turbine": 1},
    "bays": {"feeder_cost": 60_000},
    "voltage": {"max_voltage_rise_pct": 0.3},
    "rings": {"topology": "rings", "feeder_cost": 10_000},
    "half-rated rings": {"topology": "rings", "ring_backup": 0.6, "max_feeders": 4},
    "rings and voltage": {"topology": "rings", "max_voltage_rise_pct": 0.25},
}


def catalogue(cables, **more):
    return [
        {"name": f"{mw} MW", "capacity_mw": mw, "cost_per_m": cost, "resistance_ohm_per_km": ohms, **more}
        for mw, cost, ohms in cables
    ]


def straight_farm(xy, rules, cables=CABLES):
    electrical = {"share_trenches": False, **rules}
    return farm(xy, power_mw=1, routing=STRAIGHT, electrical=electrical, cables=catalogue(cables))


def random_sites(seed, most=7):
    return np.random.default_rng(seed).uniform((-1200, 300), (2200, 2600), (min(most, 7 - seed % 3), 2))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", RULES)
def test_each_rule_equals_brute_force(name, seed):
    xy = random_sites(seed, 6 if name == "rings and voltage" else 7)
    optimum = best_cost(xy, CABLES, RULES[name])
    summary = windplan.plan(straight_farm(xy, RULES[name])).summary
    assert summary["objective"] == pytest.approx(optimum, rel=1e-5)
    # A proven plan's bound is its objective, on rounded coordinates.
    assert summary["lower_bound"] <= optimum or summary["proven_optimal"]


def test_the_rules_of_the_brute_force_test_bind():
    for name, rules in RULES.items():
        without = {key: value for key, value in rules.items() if key == "max_feeders"}
        dearer = (
            best_cost(xy, CABLES, rules) > best_cost(xy, CABLES, without) + 1 for xy in map(random_sites, (2, 1, 0))
        )
        assert name == "three cables" or any(dearer), name


def test_no_crossings_cost_what_brute_force_says_or_less_by_a_detour():
    # In these, the best network of all has a crossing.
    found = 0
    for seed in range(1, 200, 3):
        xy, rules = random_sites(seed), {"topology": "strings", "max_feeders": 2}
        forbidden = rules | {"cable_crossings": "forbid"}
        cables = [(3, 50, 0)]
        free, straight = best_cost(xy, cables, rules), best_cost(xy, cables, forbidden)
        if straight > free + 1:
            allowed, kept = (windplan.plan(straight_farm(xy, each, cables)).summary for each in (rules, forbidden))
            assert allowed["cable_crossings"] == len(allowed["crossing_points"]) > 0 == kept["cable_crossings"]
            assert free < kept["objective"] <= straight + 1
            found += 1
        if found == 3:
            break
    assert found == 3


def test_a_feeder_goes_round_a_string_where_that_is_cheaper_than_another_pairing(tmp_path):
    # The far pair's straight way home crosses the near pair, 100 m from its end.
    xy = [(-1000, 1000), (100, 1000), (0, 3000), (0, 3300)]
    project = straight_farm(xy, {"cable_crossings": "forbid"}, [(2, 1, 0)])
    plan = windplan.plan(project.replace({"routing.clearance_m": 15}))
    near_pair = 1100 + math.hypot(100, 1000)
    round_it = math.hypot(115, 1000) + math.hypot(115, 2000) + 300
    assert plan.summary["cable_length_m"] == pytest.approx(near_pair + round_it, abs=1.5)
    assert building_faults(plan.save(tmp_path / "out"), no_cable_crossings=True) == []


def test_a_drawing_is_held_to_the_same_rules():
    project = straight_farm([(1000, 0), (1000, 1000), (2000, 1000), (0, 1000)], {}, [(4, 1, 1.0)])
    drawing = lines(
        [(0, 0), (1000, 1000)],
        [(2000, 1000), (1000, 1000)],
        [(1000, 1000), (1010, 5), (1000, 0)],
        [(0, 1000), (1000, 0)],
    )

    def faults(**changes):
        rules = {f"electrical.{key}": value for key, value in changes.items()}
        return windplan.check(project.replace(rules), drawing).summary["faults"]

    summary = windplan.check(project, drawing).summary
    (point,) = summary["crossing_points"]
    assert (summary["faults"], point["kind"], point["angle_deg"]) == ([], "cable", pytest.approx(90, abs=0.2))
    assert "crosses the cable" in faults(cable_crossings="forbid")[0]
    assert faults(max_cables_per_turbine=2) == ['3 cables end at "T2", over electrical.max_cables_per_turbine.']
    assert 'forks at "T2"' in faults(topology="strings")[0]
    assert sum("no part of a ring" in fault for fault in faults(topology="rings")) == 2
    assert '"T4" rises by 0.8' in faults(max_voltage_rise_pct=0.5)[0]


def test_a_drawn_ring_is_opened_in_its_middle_and_rated_for_a_fault():
    project = straight_farm([(1000, 0), (1000, 1000), (0, 1000)], {"topology": "rings"})
    ring = lines([(0, 0), (1000, 0)], [(1000, 0), (1000, 1000)], [(1000, 1000), (0, 1000)], [(0, 1000), (0, 0)])
    plan = windplan.check(project, ring)
    assert (plan.summary["faults"], list(plan.ties["backup_mw"]), list(plan.cables["backup_mw"])) == (
        [],
        [2],
        [3, 3, 2],
    )
    assert plan.summary["objective"] == pytest.approx(2 * 65_000 + 2 * 40_000)
    thin = windplan.check(project, ring.assign(cable="2 MW")).summary["faults"]
    assert len(thin) == 2 and "carries 3 MW after a fault in its ring" in thin[0]


def power_flow(plan, cables, share=1.0, without=None):
    """Return pandapower's highest voltage rise in percent, and its highest loading."""
    import pandapower

    net = pandapower.create_empty_network()
    bus = {name: pandapower.create_bus(net, 33) for name in ["S1", *plan.cables["from"]]}
    pandapower.create_ext_grid(net, bus["S1"])
    for site in plan.sites.itertuples():
        pandapower.create_sgen(net, bus[site.id], share * site.power_mw)
    links = [*plan.cables.to_dict("records"), *([] if without is None else plan.ties.to_dict("records"))]
    # After a fault, the tie of that ring alone is closed.
    ring = {feeder["id"]: feeder.get("ring") for feeder in plan.summary["feeders"]}
    for number, link in enumerate(links):
        is_open = number >= len(plan.cables) and ring[link["feeder"]] != ring[links[without]["feeder"]]
        mw, _, ohms = next(cable for cable in cables if f"{cable[0]} MW" == link["cable"])
        if number != without and not is_open:
            ends = bus[link["from"]], bus[link["to"]]
            pandapower.create_line_from_parameters(net, *ends, link["length_m"] / 1000, ohms, 1e-6, 0, mw / 33 / 3**0.5)
    pandapower.runpp(net, numba=False, init="flat")
    assert net.res_bus["vm_pu"].notna().all()
    return 100 * (net.res_bus["vm_pu"].max() - 1), net.res_line["loading_percent"].max()


LARGE_CABLES = [(12, 40, 0.4), (24, 70, 0.16), (36, 135, 0.06)]


def large_farm(rules):
    xy = np.random.default_rng(5).uniform((1000, -2500), (7000, 2500), (12, 2))
    return straight_farm(xy, rules, LARGE_CABLES).replace({"sites.power_mw": 4})


@pytest.mark.parametrize("engine", ["auto", "gw"])
def test_pandapower_confirms_the_voltage_limit(engine):
    free, limited = (windplan.plan(large_farm(rules), engine=engine) for rules in ({}, {"max_voltage_rise_pct": 0.9}))
    assert power_flow(free, LARGE_CABLES)[0] > 0.9 >= power_flow(limited, LARGE_CABLES)[0] > 0.7


@pytest.mark.parametrize(("engine", "backup"), [("auto", 1.0), ("gw", 0.6)])
@pytest.mark.quick_cases(1)
def test_pandapower_confirms_each_ring_after_each_fault(tmp_path, engine, backup):
    plan = windplan.plan(large_farm({"topology": "rings", "ring_backup": backup}), engine=engine)
    loadings = [power_flow(plan, LARGE_CABLES, backup, run)[1] for run in range(len(plan.cables))]
    assert 70 < max(loadings) <= 100 and power_flow(plan, LARGE_CABLES)[1] <= 100
    folder = plan.save(tmp_path / "out")
    assert plan_faults(folder) == building_faults(folder, clearance=0, topology="rings") == []


def test_a_fault_current_rules_out_thin_cables():
    def cables_for(**rules):
        return set(windplan.plan(farm([(900, 0)], power_mw=4, electrical=rules), engine="gw").cables["cable"])

    # 150 mm² withstand 14.1 kA for a second, and 28.2 for a quarter of one.
    assert [cables_for(), cables_for(fault_ka=14), cables_for(fault_ka=14.2)] == [{"95 Al"}, {"150 Al"}, {"240 Al"}]
    assert cables_for(fault_ka=28, fault_s=0.25) == {"150 Al"}
    project = farm([(900, 0)], power_mw=4, electrical={"fault_ka": 14})
    assert "too thin" in windplan.check(project, lines([(0, 0), (900, 0)], cable=["95 Al"])).summary["faults"][0]
    with pytest.raises(windplan.InputError, match='Add it to "2 MW"'):
        straight_farm([(900, 0)], {"fault_ka": 10})


@pytest.mark.parametrize(
    ("rules", "key", "words"),
    [
        ({"topology": "rings", "max_feeders": 1}, "max_feeders", "a ring needs two bays"),
        ({"topology": "rings", "max_cables_per_turbine": 1}, "max_cables_per_turbine", "two cables end"),
        ({"topology": "rings", "max_feeders": 3}, "max_feeders", "1 ring of at most 33.44 MW.*max_feeders to 4"),
        (
            {"topology": "strings", "max_cables_per_turbine": 1, "max_feeders": 2},
            "max_feeders",
            "one turbine each.*max_feeders to 3",
        ),
        ({"fault_ka": 80}, "fault_ka", "every cable is too thin"),
        ({"max_voltage_rise_pct": 0.1}, "max_voltage_rise_pct", '"T3" rises by 0.2'),
    ],
)
def test_rules_that_leave_no_plan_are_named(rules, key, words):
    with pytest.raises(windplan.NoPlanError, match=words) as refusal:
        windplan.plan(farm([(1000, 0), (0, 2000), (3000, 0)], power_mw=12, electrical=rules))
    assert (refusal.value.rule, refusal.value.proved) == (f"electrical.{key}", True)


def test_one_cable_a_turbine_proves_nothing_where_junctions_could_serve():
    project = farm([(1000, 100), (2000, 0)], power_mw=4, electrical={"max_cables_per_turbine": 1, "max_feeders": 1})
    with pytest.raises(windplan.NoPlanError, match="Not proved"):
        windplan.plan(project)
    tee = lines([(0, 0), (2000, 0)], [(1000, 0), (1000, 100)])
    assert windplan.check(project, tee).summary["faults"] == []


def test_a_rule_that_no_layout_was_found_to_keep_is_named_without_proof():
    project = straight_farm([(1000, 0), (2000, 0)], {"max_feeders": 1, "max_voltage_rise_pct": 0.06})
    with pytest.raises(windplan.NoPlanError, match="no layout was found") as refusal:
        windplan.plan(project)
    assert (refusal.value.rule, refusal.value.proved) == ("electrical.max_voltage_rise_pct", False)
    for engine in ("gw", "auto"):
        assert windplan.plan(project.replace({"sites.penalty": 1e6}), engine=engine).summary["sites_built"] == 1


def test_the_indicative_cables_have_the_standards_ratings_and_a_twin_at_66_kv():
    def plan_at(kv):
        return windplan.plan(farm([(900, 0)], power_mw=4, electrical={"voltage_kv": kv}), engine="gw")

    for kv in (33, 66):
        assert plan_at(kv).cables["capacity_mw"][0] == pytest.approx(221 * kv * 3**0.5 / 1000)
    with pytest.raises(windplan.InputError, match="for 33 or 66 kV"):
        plan_at(132)


def test_a_shared_trench_is_derated_or_else_has_a_warning():
    project = farm([(3000, 40 * n) for n in range(8)], power_mw=20, electrical={}, routing={"trench_cost_per_m": 900})
    plan = windplan.plan(project, engine="gw")
    assert 1 < plan.trenches["circuits"].max() <= 6 and plan.summary["warnings"] == []
    own = project.replace({"cables": catalogue([(20, 40, 0)])})
    assert "8 circuits share" in windplan.plan(own, engine="gw").summary["warnings"][0]
    assert windplan.plan(own.replace({"electrical.derating": [1] * 8}), engine="gw").summary["warnings"] == []


def nearest_pass_m(plan):
    """Return how near a cable comes to a turbine at which it does not end."""
    built = plan.sites[plan.sites["status"] == "built"]
    runs = zip(plan.cables["from"], plan.cables["to"], in_metres(plan.cables), strict=True)
    towers = dict(zip(built["id"], in_metres(built), strict=True))
    return min(line.distance(tower) for *ends, line in runs for name, tower in towers.items() if name not in ends)


ROW = [(1000, 0), (2000, 0), (3000, 0)]


@pytest.mark.parametrize("engine", ["auto", "gw", "ra"])
@pytest.mark.parametrize("routing", [{}, {"clearance_m": 40}, {"open_ground": False}])
def test_a_feeder_goes_round_the_turbines_that_it_passes(engine, routing):
    tables = {"cables": catalogue([(1, 40, 0)]), "corridors": lines([(0, 0), (3000, 0)]), "routing": routing}
    plan = windplan.plan(farm(ROW, power_mw=1, electrical={"derating": [1, 1, 1]}, **tables), engine=engine)
    clearance_m = routing.get("clearance_m", 15)
    assert clearance_m <= nearest_pass_m(plan) < 1.1 * clearance_m and plan.summary["warnings"] == []
    assert plan.summary["trench_length_m"] < 3000 + 5 * clearance_m


def test_a_branch_near_a_turbine_is_made_in_it():
    project = farm([(1000, 8), (2000, 0)], corridors={"file": lines([(0, 0), (2000, 0)]), "factor": 0.3})
    free, kept = (windplan.plan(project.replace({"routing.clearance_m": each})) for each in (0, None))
    assert set(free.cables["from"]) == {"J1", "T1", "T2"} and list(kept.cables["to"]) == ["S1", "T1"]
    assert free.summary["objective"] < kept.summary["objective"] < free.summary["objective"] + 2 * 100 * 15


def test_a_default_clearance_gives_way_with_a_warning_and_a_set_one_does_not():
    # A lane 10 m wide holds both turbines, and each needs a feeder of its own.
    lane = boxes((-50, -5, 2050, 5))
    project = farm(ROW[:2], power_mw=1, cables=catalogue([(1, 40, 0)]), electrical={"derating": [1, 1]}, boundary=lane)
    summary = windplan.plan(project).summary
    assert summary["faults"] == [] and "no room to keep its default of 15 m" in summary["warnings"][0]
    with pytest.raises(windplan.NoPlanError, match=r"routing\.clearance_m"):
        windplan.plan(project.replace({"routing.clearance_m": 15}))


def test_turbines_nearer_than_the_clearance():
    project = farm([(1000, 0), (1010, 0)], penalty=[1e6, 2e6])
    assert "no room" in windplan.plan(project).summary["warnings"][0]
    assert "routing.clearance_m" in windplan.plan(project.replace({"routing.clearance_m": 15})).sites["reason"][0]


def test_a_drawn_cable_through_a_foundation_is_a_fault():
    project = farm(ROW[:2], layouts={"snap_m": 1})
    (fault,) = windplan.check(project, lines([(0, 0), (1000, 0)], [(0, 0), (1000, 9), (2000, 0)])).summary["faults"]
    assert 'passes 9.0 m from the turbine "T1"' in fault


def test_turbines_of_one_cable_each_share_a_feeder_by_a_junction():
    rules = {"max_cables_per_turbine": 1, "feeder_cost": 1e6, "junction_cost": 1000}
    project = farm([(2000, 300), (2000, -300)], power_mw=1, electrical=rules, cables=catalogue(CABLES))
    summary = windplan.plan(project).summary
    assert [feeder["turbines"] for feeder in summary["feeders"]] == [2] and summary["network_costs"][
        "junctions"
    ] == 1000


def test_a_quick_engine_says_when_its_plan_is_worse_than_nothing():
    project = farm([(1000, 0)], power_mw=1, penalty=2e5, electrical={"feeder_cost": 1e5}, cables=catalogue(CABLES))
    quick, best = (windplan.plan(project, engine=engine).summary for engine in ("gw", "auto"))
    assert (
        quick["net_value"] == pytest.approx(-40_000, abs=10) and "worse than building nothing" in quick["warnings"][0]
    )
    assert best["sites_built"] == 0


def test_two_feeders_share_a_trench_up_to_the_best_fork():
    project = farm(
        [(3000, 1400), (3000, -1400)], power_mw=1, routing={"trench_cost_per_m": 60}, cables=catalogue([(1, 90, 0)])
    )
    at_m = np.linspace(0, 3000, 30_001)
    optimum = ((60 + 2 * 90) * at_m + 2 * (60 + 90) * np.hypot(3000 - at_m, 1400)).min()
    assert windplan.plan(project).summary["objective"] == pytest.approx(optimum, rel=1e-4)
