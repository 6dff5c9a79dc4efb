import numpy as np
import pytest

import windplan
from tests.farms import points
from windplan.errors import InputError
from windplan.farm.loading import read_project
from windplan.farm.values import site_values

COLUMNS = {"aep": [9000, 4000], "rate": [0.05, 0], "life": [20, 30], "must": [0, 1], "pct": [0.06, 6], "none": [9, 0]}
SITES = {"energy_mwh": "aep", "power_mw": 3}
FINANCE = {"price_per_mwh": 50, "capex_per_mw": 1e6, "opex_per_mw_year": 40_000}


def values_of(sites, finance, **tables):
    layer = points([(1000, 0), (2000, 0)], **COLUMNS)
    project = windplan.Project(sites={"file": layer, **sites}, substations=points([(0, 0)]), finance=finance, **tables)
    return site_values(read_project(project).sites, None, project.settings)


def test_a_penalty_is_the_sum_of_discounted_years():
    values = values_of(SITES, FINANCE | {"discount_rate": "rate", "years": "life"})
    first = sum((450_000 - 120_000) / 1.05**year for year in range(1, 21)) - 3e6
    assert values.penalty == pytest.approx([first, 30 * (200_000 - 120_000) - 3e6], abs=0.01)
    assert values.penalty[1] < 0


def test_required_sites_and_given_penalties_come_first():
    assert values_of(SITES | {"required": "must", "penalty": 7}, FINANCE).penalty.tolist() == [7, np.inf]
    assert values_of(SITES | {"required": "must"}, FINANCE).required.tolist() == [False, True]


def test_a_price_alone_values_no_site():
    price = {"price_per_mwh": 50}
    assert values_of({}, price).required.all()
    assert values_of(SITES | {"required": True}, price).required.all()
    assert values_of(SITES | {"penalty": 7}, price).penalty.tolist() == [7, 7]


@pytest.mark.parametrize(
    ("sites", "finance", "message"),
    [
        (SITES, {"price_per_mwh": 50}, "Add finance.capex_per_mw, or else sites.penalty"),
        (SITES, {"capex_per_mw": 1e6}, "Add finance.price_per_mwh"),
        ({}, FINANCE, "Add sites.power_mw and a yield"),
        (SITES, FINANCE | {"discount_rate": 6}, "0.06 for 6%"),
        (SITES, FINANCE | {"discount_rate": "pct"}, "row 2, finance.discount_rate is 6"),
        (SITES, FINANCE | {"years": 0}, "years above 0"),
        (SITES, FINANCE | {"years": "none"}, "row 2, finance.years is 0"),
        (SITES, FINANCE | {"price_per_mwh": 1e13}, "Check the units"),
        (SITES | {"energy_mwh": 9e6}, FINANCE, "more than 3 MW can give"),
    ],
)
def test_bad_finance(sites, finance, message):
    with pytest.raises(InputError, match=message):
        values_of(sites, finance)


def test_cable_losses_need_one_life():
    with pytest.raises(InputError, match=r"finance\.years as a number"):
        values_of(SITES, FINANCE | {"years": "life"}, electrical={})
