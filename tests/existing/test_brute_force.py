"""Extensions of small seeded farms, against every way to join each new turbine."""

import pytest

import windplan
from tests.existing.every_extension import best_objective, case_of, project_of


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_the_plan_is_the_best_and_no_bound_is_above_it(seed):
    case = case_of(seed)
    best = best_objective(case)
    summary = windplan.plan(project_of(case), time_limit=300).summary
    assert summary["objective"] == pytest.approx(best, rel=1e-4)
    assert summary["lower_bound"] <= best * 1.0001
    assert summary["proven_optimal"] == ("max_voltage_rise_pct" not in case.rules)
    quick = windplan.plan(project_of(case), engine="gw").summary
    assert quick["lower_bound"] <= best * 1.0001 <= quick["objective"] * 1.0002


@pytest.mark.parametrize("seed", [10])
def test_the_bound_for_shared_trenches_knows_the_spare_capacity(seed):
    # With taps of any capacity it is under three quarters.
    case = case_of(seed)
    best = best_objective(case)
    summary = windplan.plan(project_of(case, shares_trenches=True), time_limit=300).summary
    assert 0.85 * best < summary["lower_bound"] <= summary["objective"] <= best * 1.0001
