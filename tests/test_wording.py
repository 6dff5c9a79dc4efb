"""Figures as they are put into words."""

import pytest

from windplan.wording import money


@pytest.mark.parametrize(
    ("amount", "text"),
    [(328_588.5, "328,589"), (-328_588.5, "-328,589"), (328_588.49, "328,588"), (12.125, "12.13"), (0.0, "0")],
)
def test_a_half_is_rounded_away_from_zero_as_on_the_page(amount, text):
    assert money(amount, "") == text
