import pytest

from tests.design.properties import check_farm, check_farm_with_rules


@pytest.mark.parametrize("seed", range(16))
def test_a_random_farm_has_every_property(seed):
    check_farm(seed)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_farm_with_noise_has_every_property(seed):
    check_farm(seed, has_noise=True)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_farm_keeps_the_building_rules(tmp_path, seed):
    check_farm_with_rules(seed, tmp_path / "out")
