"""The page and the terminal tell the gap in the same words."""

from dataclasses import replace

import windplan
from tests.farms import farm
from windplan.cli.terminal import print_plan
from windplan.results.summary import gap_figures


def test_the_page_and_the_terminal_give_the_same_proof(show, capsys):
    plan = windplan.plan(farm([(1000, 0)]), engine="gw")
    costs = {"network": 90_000.0, "losses": 10_000.0, "wakes": 20_000.0, "penalty": 5e6}
    figures = gap_figures(5_120_000.0, costs, 5_095_000.0, 2)
    assert (figures["gap_pct_of_spend"], figures["gap_without_wakes_pct_of_spend"]) == (25, 5)
    plan = replace(
        plan, summary=plan.summary | figures | {"costs": costs, "objective": 5_120_000.0, "proven_optimal": False}
    )
    print_plan(plan, None)
    for text in (capsys.readouterr().out, show(plan).page.locator("body").inner_text()):
        assert "more than 25,000 better" in text and "Wakes aside, none is more than 5,000 better" in " ".join(
            text.split()
        )
