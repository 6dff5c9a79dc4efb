import pytest

import windplan
from tests.farms import points
from tests.shared import ROOT

FINANCE = {"price_per_mwh": 60, "capex_per_mw": 1_400_000, "opex_per_mw_year": 40_000, "discount_rate": 0.06}


def planned(changes=None):
    """Plan the case that docs/finance.md works out."""
    sites = points([(1000, 0), (2000, 0), (3000, 0)], aep=[18_000, 16_000, 11_000], must=[0, 0, 1])
    project = windplan.Project(
        sites={"file": sites, "power_mw": 5, "energy_mwh": "aep"}, substations=points([(0, 0)]), finance=FINANCE
    )
    return windplan.plan(project.replace(changes or {}))


def test_the_case_in_the_docs():
    plan, page = planned(), (ROOT / "docs/finance.md").read_text(encoding="utf-8")
    figures = {"energy_mwh_per_year": 34_000, "capex": 14_200_000, "npv": 6_764_704, "lcoe_per_mwh": 44.44}
    for key, figure in figures.items():
        assert plan.summary[key] == pytest.approx(figure, abs=0.5 if figure > 100 else 0.005)
        assert f"**{figure:,}**" in page
    assert f"**{plan.summary['irr_pct']:.1f}%**" in page
    assert plan.sites["penalty"].round().tolist() == [4_249_353, 2_715_351, -1_119_656]
    assert plan.sites["status"].tolist() == ["built", "built", "rejected"]
    assert plan.summary["npv"] == pytest.approx(plan.summary["net_value"], abs=0.011)


@pytest.mark.parametrize("changes", [{}, {"electrical.voltage_kv": 33}, {"finance.price_per_mwh": 25}])
def test_at_the_internal_rate_of_return_the_sales_repay_the_capex(changes):
    summary = planned({"sites.required": True} | changes).summary
    yearly = summary["energy_mwh_per_year"] * changes.get("finance.price_per_mwh", 60) - 15 * 40_000
    repaid = sum(yearly / (1 + summary["irr_pct"] / 100) ** year for year in range(1, 26))
    assert repaid == pytest.approx(summary["capex"], rel=1e-4)


def test_a_farm_that_sells_less_than_it_costs_to_run_has_no_rate_of_return():
    assert planned({"sites.required": True, "finance.price_per_mwh": 10}).summary["irr_pct"] is None


def test_a_required_site_counts_at_its_value():
    assert planned({"sites.required": "must"}).summary["npv"] == pytest.approx(6_764_704 - 1_119_656 - 100_000, abs=1)


def test_at_the_levelised_cost_a_farm_with_cable_losses_breaks_even():
    changes = {"sites.required": True, "electrical.voltage_kv": 33}
    summary = planned(changes).summary
    assert summary["energy_mwh_per_year"] == pytest.approx(45_000 - summary["losses_mwh_per_year"], abs=0.01)
    margin = (60 - summary["lcoe_per_mwh"]) * summary["energy_mwh_per_year"] * 12.783356
    assert summary["npv"] == pytest.approx(margin, abs=0.005 * 45_000 * 12.8)
    assert summary["costs"]["losses"] > 20_000


def test_an_empty_plan_has_no_levelised_cost():
    summary = planned({"finance.price_per_mwh": 10}).summary
    assert [summary[key] for key in ("sites_built", "energy_mwh_per_year", "capex", "npv")] == [0, 0, 0, 0]
    assert "lcoe_per_mwh" not in summary


def test_a_yield_alone_gives_only_the_energy():
    summary = planned({"finance": None}).summary
    assert summary["energy_mwh_per_year"] == 45_000
    assert not {"capex", "npv", "lcoe_per_mwh", "wake_loss_pct"} & set(summary)
