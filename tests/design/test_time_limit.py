"""What the phases after the first plan do about the clock. Nothing here is timed."""

from dataclasses import replace

import pytest

import windplan
from pcst.options import Options
from tests.design.test_building_rules import random_sites, straight_farm
from windplan.design.choice import first_choice
from windplan.design.findings import Findings
from windplan.design.methods import ENGINES
from windplan.design.outcome import clock_warning
from windplan.pipeline.planner import Planner


@pytest.fixture
def stopped_clock(monkeypatch):
    monkeypatch.setattr("pcst.options.working_time", lambda: 0.0)
    return Options(time_limit=10, started=0.0)


@pytest.mark.parametrize(("leaving_s", "seconds"), [(0, 5), (4, 5), (8, 2), (20, 1e-9)])
def test_a_share_of_the_time_leaves_what_is_asked(stopped_clock, leaving_s, seconds):
    assert stopped_clock.share(0.5, leaving_s=leaving_s).time_limit == seconds
    assert Options().share(0.5, leaving_s=leaving_s).seconds_left() == float("inf")


def test_a_search_for_feeders_leaves_the_time_to_finish_them(stopped_clock, monkeypatch):
    monkeypatch.setattr(Options, "seconds_left", lambda clock: clock.time_limit or float("inf"))
    problem = Planner().problem(straight_farm(random_sites(0), {}))
    findings = Findings(problem, ENGINES["auto"], stopped_clock, first_choice(problem, Options()))
    assert replace(findings, finishing_s=4).time_for_feeders(0.5).time_limit == 3


@pytest.mark.parametrize("engine", ["auto", "exact"])
def test_with_no_time_left_only_the_first_plan_is_finished_and_it_says_so(engine, monkeypatch):
    offered = []
    offer_feeders = Findings.offer_feeders

    def counted(findings, search, stops):
        offered.append(stops)
        return offer_feeders(findings, search, stops)

    monkeypatch.setattr(Findings, "offer_feeders", counted)
    summary = windplan.plan(straight_farm(random_sites(0), {}), engine=engine, time_limit=1e-9).summary
    assert len(offered) == 1 and clock_warning() in summary["warnings"]
    assert summary["lower_bound"] <= summary["objective"]
