"""A plan that goes on from an earlier one."""

import numpy as np
import pytest

import windplan
from tests.farms import boxes, farm, points, write_project

XY = np.random.default_rng(3).uniform(300, 3500, (14, 2)).round().tolist()
KINDS = {
    "tree": {},
    "feeders": {"electrical": {"cable_crossings": "forbid"}},
    "rings": {"electrical": {"topology": "rings", "share_trenches": False}},
}


@pytest.fixture(scope="module", params=KINDS)
def earlier(request):
    project = farm(XY, penalty=2e6, power_mw=5, **KINDS[request.param])
    return project, windplan.plan(project)


def test_a_quick_engine_keeps_the_earlier_plan(earlier):
    project, plan = earlier
    again = windplan.plan(project, engine="gw", start=plan).summary
    assert (
        again["objective"] <= plan.summary["objective"] + 1 < windplan.plan(project, engine="gw").summary["objective"]
    )
    assert again["faults"] == [] and again["lower_bound"] <= again["objective"]


@pytest.mark.parametrize("kind", ["forbid", "move", "exclusion", "new site"])
@pytest.mark.quick_cases(2)
def test_after_a_change_it_is_sound_and_near_a_fresh_plan(earlier, kind):
    project, plan = earlier
    inner = plan.cables["from"][plan.cables["from"].str.startswith("T") & (plan.cables["turbines"] > 1)].iloc[0]
    place = plan.sites.set_index("id").geometry[inner]
    x, y = plan.cables.to_crs(boxes().crs).geometry[0].interpolate(0.5, normalized=True).coords[0]
    changes = {
        "forbid": {"sites.forbid": [inner]},
        "move": {f"sites.move.{inner}": [place.y + 0.0005, place.x]},
        "exclusion": {"exclusions": boxes((x - 40, y - 40, x + 40, y + 40))},
        "new site": {"sites.file": points([*XY, (3600, 3600)]), "sites.require": "T15"},
    }[kind]
    changed = project.replace(changes)
    warm, cold = (windplan.plan(changed, engine="gw", start=start).summary for start in (plan, None))
    assert warm["faults"] == [] and warm["lower_bound"] <= warm["objective"] <= cold["objective"]
    if kind in ("forbid", "move"):
        assert warm["costs"]["network"] < 1.02 * plan.summary["costs"]["network"]


def test_the_plan_of_another_farm_is_refused():
    other = farm([(500, 0)]).replace({"sites.file": points([(500, 0)], name=["Far"])})
    with pytest.raises(windplan.InputError, match="none of this project's sites"):
        windplan.plan(farm([(1000, 0)]), start=windplan.plan(other))


def test_a_plan_may_start_from_the_folder_that_it_replaces(cli, tmp_path):
    path = write_project(tmp_path)
    assert cli("plan", path, "--out", "out").code == 0
    assert cli("plan", path, "--start", "out", "--forbid", "T1", "--out", "out").code == 0
    assert windplan.Plan.load("out").summary["cable_length_m"] == pytest.approx(np.hypot(1000, 800), abs=0.1)
