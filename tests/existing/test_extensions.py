"""Extensions whose answers follow from their geometry. All layers are synthetic, and a trench costs 100 a metre."""

import math
from importlib.util import find_spec

import pytest

import windplan
from tests.farms import boxes, farm, lines, points
from tests.shared import building_faults, plan_faults
from tests.wind.inputs import ROSE, TURBINE
from windplan.errors import InputError, NoPlanError

ROW = [(1000, 0), (2000, 0)]
STRING = lines([(0, 0), (1000, 0)], [(1000, 0), (2000, 0)], cable=["a", "a"])


def cables(capacity_mw, **more):
    return [{"name": "a", "capacity_mw": capacity_mw, "cost_per_m": 50, **more}]


def extension(new, capacity_mw=12, standing=STRING, **tables):
    tables = {"cables": cables(capacity_mw), "routing": {"branch_at": "turbines"}, "solver": {"engine": "gw"}} | tables
    return farm([*ROW, *new], power_mw=4, existing={"file": standing}, **tables)


def new_runs(plan):
    new = plan.cables[~plan.cables["existing"]]
    return sorted(zip(new["from"], new["to"], strict=True))


def sound(plan, folder, **rules):
    plan.save(folder)
    return plan_faults(folder) + building_faults(folder, **rules) == []


@pytest.mark.parametrize("engine", ["auto", "exact", "gw", "rn", "ra"])
@pytest.mark.parametrize("catalogue", [[], cables(12)])
@pytest.mark.quick_cases(2)
def test_a_new_turbine_joins_the_nearest_that_stands(engine, catalogue):
    plan = windplan.plan(extension([(2000, 700)], cables=catalogue), engine=engine)
    assert new_runs(plan) == [("T3", "T2")]
    assert plan.summary["objective"] == pytest.approx(700 * (150 if catalogue else 100), abs=5)
    assert plan.summary["lower_bound"] == pytest.approx(plan.summary["objective"], abs=5)
    assert plan.cables["cost"][plan.cables["existing"]].tolist() == [0, 0]
    assert plan.sites["existing"].tolist() == [True, True, False]


def test_two_taps_share_the_spare_capacity(tmp_path):
    project = extension([(2000, 700), (1000, -600)])
    plan = windplan.plan(project, engine="auto")
    assert new_runs(plan) == [("T3", "T2"), ("T4", "S1")]
    assert sound(plan, tmp_path / "plan")
    assert new_runs(windplan.plan(project.replace({"cables": cables(16)}))) == [("T3", "T2"), ("T4", "T1")]


def test_a_cable_beside_a_full_one_has_its_own_trench_and_keeps_clear(tmp_path):
    plan = windplan.plan(extension([(3000, 0)], 8, electrical={"cable_crossings": "forbid", "derating": [1, 0.5]}))
    assert plan.summary["objective"] == pytest.approx(3000 * 150, rel=1e-3)
    assert plan.cables["capacity_mw"].tolist() == [8, 8, 8]
    assert plan.trenches["cost"][plan.trenches["existing"]].sum() == 0
    assert sound(plan, tmp_path / "plan", no_cable_crossings=True)


def test_a_cable_goes_round_what_it_may_not_cross(tmp_path):
    standing = lines([(0, 0), (1000, -500)], [(1000, -500), (1000, 500)], cable=["a", "a"])
    project = farm([(1000, -500), (1000, 500), (2000, 0)], power_mw=4, existing={"file": standing}, cables=cables(8))
    assert windplan.plan(project, engine="gw").summary["cable_crossings"] == 1
    plan = windplan.plan(project.replace({"electrical.cable_crossings": "forbid"}), engine="gw")
    assert plan.summary["objective"] == pytest.approx(2 * math.hypot(1000, 515) * 150, rel=0.002)
    assert sound(plan, tmp_path / "plan", no_cable_crossings=True)


def test_to_change_sides_along_a_standing_cable_is_to_cross_it():
    project = extension([(1800, 500)], 8, electrical={"cable_crossings": "forbid"})
    project = project.replace({"sites.file": points([*ROW, (1800, 500), (2500, 900)])})
    drawn = lines(
        [(1800, 500), (1700, 0), (1300, 0), (1200, -300), (0, 0)], [(2500, 900), (2400, 1200), (900, 900), (0, 0)]
    )
    (fault,) = windplan.check(project, drawn).summary["faults"]
    assert "crosses" in fault


def test_a_cable_through_a_standing_junction_crosses_it():
    standing = lines([(0, 0), (1000, 0)], [(1000, 0), (1500, 600)], [(1000, 0), (1500, -600)], cable=["a"] * 3)
    project = farm([(1500, 600), (1500, -600), (2000, 0)], power_mw=4, existing={"file": standing}, cables=cables(8))
    drawn = lines([(2000, 0), (1000, 0), (500, 300), (0, 0)], **{"from": ["T3"], "to": ["S1"], "turbines": [1]})
    assert windplan.check(project, drawn).summary["cable_crossings"] == 1


def test_a_string_is_joined_only_at_its_end():
    assert new_runs(windplan.plan(extension([(1400, 300)]))) == [("T3", "T1")]
    assert new_runs(windplan.plan(extension([(1400, 300)], electrical={"topology": "strings"}))) == [("T3", "T2")]


def test_only_the_added_losses_are_paid_for():
    electrical = {"loss_price_per_mwh": 10, "loss_discount_rate": 0}
    project = extension([(2000, 500)], cables=cables(12, resistance_ohm_per_km=0.1), electrical=electrical)
    mw2_km = (12**2 - 8**2) + (8**2 - 4**2) + 0.5 * 4**2
    losses = windplan.plan(project).summary["costs"]["losses"]
    assert losses == pytest.approx(mw2_km * 0.1 / 33**2 * 8760 * 0.25 * 10 * 25, rel=1e-4)


def test_bays_and_limits_count_what_stands():
    new = [(2000, 700), (2000, -800)]
    with pytest.raises(NoPlanError, match=r"8 MW must be added.* take 4 MW more.*Proved"):
        windplan.plan(extension(new, electrical={"max_feeders": 1}))
    with pytest.raises(NoPlanError, match="give 16 MW"):
        windplan.plan(extension(new, limits={"max_mw": 12}))
    for rules in ({"electrical": {"max_feeders": 1}}, {"limits": {"max_turbines": 3}}):
        plan = windplan.plan(extension(new, penalty=1e6, **rules), engine="auto")
        assert new_runs(plan) == [("T3", "T2")]
        assert plan.sites["reason"][3].startswith(("The feeders are full", "Over the limit of 3"))


def test_later_rules_bind_only_what_is_new(tmp_path):
    project = extension(
        [(2000, 700), (2000, 1500), (1500, 5)],
        penalty=1e6,
        exclusions=[{"file": boxes((500, -900, 1200, 900))}],
        limits={"min_spacing_m": 1100},
    )
    plan = windplan.plan(project)
    assert plan.sites["status"].tolist() == ["built", "built", "rejected", "built", "excluded"]
    assert "Too near T2" in plan.sites["reason"][2]
    assert "cable or road that stands" in plan.sites["reason"][4]
    assert sound(plan, tmp_path / "plan")


@pytest.mark.parametrize("catalogue", [[], cables(12)])
def test_a_standing_cable_may_be_the_only_way_home(catalogue):
    walled_in = extension([(2000, 700)], cables=catalogue, boundary=boxes((1500, -500, 2500, 1000)))
    assert new_runs(windplan.plan(walled_in)) == [("T3", "T2")]


def test_a_ring_takes_no_more(tmp_path):
    standing = lines([(0, 0), (1000, 0), (2000, 0), (1000, -500), (0, 0)], cable=["a"])
    project = extension([(2000, 700), (1000, 700)], 30, standing, electrical={"topology": "rings"})
    plan = windplan.plan(project)
    assert sorted(plan.ties["existing"]) == [False, True]
    assert not {"T1", "T2"} & {end for run in new_runs(plan) for end in run}
    assert any("takes no more" in warning for warning in plan.summary["warnings"])
    assert sound(plan, tmp_path / "plan", topology="rings")
    later = windplan.plan(project.replace({"existing": {"plan": tmp_path / "plan"}}))
    assert (later.summary["objective"], later.ties["existing"].tolist()) == (0, [True, True])


def test_a_drawing_may_show_what_stands_or_leave_it_out():
    project, spur = extension([(2000, 700)]), [(2000, 700), (2000, 0)]
    for drawn in (lines(spur), lines(spur, [(4, 3), (1000, 8), (2000, 0)])):
        summary = windplan.check(project, drawn).summary
        assert (summary["faults"], round(summary["objective"], -1)) == ([], 105_000)
    assert "carries 12 MW" in windplan.check(extension([(2000, 700)], 8), lines(spur)).summary["faults"][0]
    spliced = windplan.check(project, lines([(2000, 700), (1500, 0)])).summary["faults"]
    assert any("may join only at a turbine" in fault for fault in spliced)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cables": cables(6)}, 'from "T1" to "S1" is overloaded already. It carries 8 MW'),
        ({"existing.file": lines([(0, 0), (1000, 0), (1900, 0)])}, 'loose end at .*100 m from "T2"'),
        ({"existing.file": lines([(1000, 0), (2000, 0)])}, "no line that stands ends within 30 m .* substation"),
        ({"existing.file": lines([(0, 0), (1000, 0)], [(2000, 0), (2000, 700)])}, 'leads from "T2" and "T3"'),
        ({"existing.file": lines([(0, 0), (1000, 0), (2000, 0), (900, -500), (0, 0)])}, "close a loop"),
        ({"existing.file": STRING.assign(cable="b")}, r'is "b".*Add it to \[\[cables\]\]'),
        ({"existing.cable": "size"}, 'no column "size"'),
        ({"sites.forbid": ["T1"]}, "stands already"),
        ({"existing": {"plan": "nowhere"}}, "no plan folder"),
        ({"existing.plan": "both"}, "needs either plan"),
    ],
)
def test_bad_input_gets_one_message(changes, words):
    with pytest.raises(InputError, match=words):
        windplan.plan(extension([(2000, 700)]).replace(changes))


@pytest.mark.skipif(not find_spec("py_wake"), reason="wakes need PyWake")
def test_the_figures_are_those_of_the_whole_farm_less_the_first_phase(tmp_path):
    (tmp_path / "rose.csv").write_text(ROSE)
    (tmp_path / "turbine.csv").write_text(TURBINE)
    tables = {
        "wind": {"rose": tmp_path / "rose.csv", "turbine": tmp_path / "turbine.csv", "rotor_diameter_m": 110},
        "finance": {"price_per_mwh": 90, "capex_per_mw": 5e5},
    }
    first = windplan.plan(farm(ROW, **tables), engine="gw")
    whole = windplan.plan(farm([*ROW, (2400, 0)], **tables), engine="gw").summary
    added = windplan.plan(farm([(2400, 0)], existing={"plan": first.save(tmp_path / "first")}, **tables)).summary
    assert added["costs"]["wakes"] > 0
    for key in ("energy_mwh_per_year", "capex", "npv"):
        assert added[key] == pytest.approx(whole[key] - first.summary[key], rel=1e-4)
    assert added["existing"]["energy_mwh_per_year"] == pytest.approx(first.summary["energy_mwh_per_year"])
