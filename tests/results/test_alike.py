"""A layout that only had kinder prices or values is not ranked against another."""

import pytest

import windplan
from tests.farms import boxes, farm
from windplan.results.alike import priced_alike

ROW = [(1000, 0), (2000, 0)]
FINANCE = {"price_per_mwh": 55, "capex_per_mw": 1.4e6, "opex_per_mw_year": 4e4, "discount_rate": 0.06, "years": 25}


def required(penalty):
    return farm(ROW, penalty=penalty).replace({"sites.required": True})


def yielding(energy_mwh, power_mw=4):
    return farm(ROW, power_mw=power_mw, finance=FINANCE).replace(
        {"sites.required": True, "sites.energy_mwh": energy_mwh}
    )


def zoned(factor):
    return farm(ROW, zones=[{"file": boxes((200, -300, 800, 300), dig=[factor]), "factor": "dig"}])


def groups(*projects):
    return priced_alike([windplan.plan(project, engine="gw") for project in projects])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (required([1e6, 1e6]), required([1e6, 2e6])),
        (yielding(15_000), yielding(17_000)),
        (farm(ROW, penalty=1e6), farm([(0, 1000), (0, 2000)], penalty=2e6)),
        (zoned(1.1), zoned(2.0)),
    ],
    ids=["values of required sites", "their yields", "values of other sites", "factors in a column"],
)
def test_prices_that_differ_out_of_sight(one, other):
    assert groups(one, other, one) == [[0, 2], [1]]


def test_what_ifs_and_a_larger_turbine_are_choices():
    project = required([1e6, 2e6])
    assert groups(project, project.replace({"sites.forbid": "T2"})) == [[0, 1]]
    assert groups(yielding(15_000), yielding(20_000, power_mw=6)) == [[0, 1]]
