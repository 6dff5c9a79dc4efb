"""The net value is shown whenever the sites have values, even if all are required."""

import pytest

import windplan
from tests.farms import points
from windplan.cli.terminal import print_plan


@pytest.mark.parametrize("values", [{"penalty": 500_000}, {}])
def test_required_sites_show_a_net_value_if_they_have_values(show, capsys, values):
    sites = {"file": points([(1000, 0)]), "required": True, **values}
    project = windplan.Project(sites=sites, substations=points([(0, 0)]), solver={"engine": "gw"})
    plan = windplan.plan(project)
    print_plan(plan, None)
    assert ("Net value" in capsys.readouterr().out) == bool(values)
    assert show(plan).page.locator(".wp-net_value").count() == len(values)
    found = windplan.sweep(project, vary={"routing.trench_cost_per_m": [100, 200]}, jobs=1)
    assert found.plot().get_supylabel() == ("Net value" if values else "Objective")
