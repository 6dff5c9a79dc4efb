import pytest

from tests.design.properties import check_farm


@pytest.mark.parametrize("seed", range(24))
def test_a_random_farm_has_every_property(seed):
    check_farm(seed)
