import numpy as np
import pytest

from tests.noise import by_hand
from windplan.noise.air import absorption_db_per_m
from windplan.noise.bands import level_of, reference_bands_dba
from windplan.noise.contours import contours
from windplan.noise.propagation import Conditions, Places, Sources, energies, total_energy

A_WEIGHTING = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])


def on_flat_ground(xy, height_m):
    xy = np.array(xy, float)
    return Places(xy, np.zeros(len(xy)), np.full(len(xy), height_m, float))


@pytest.mark.parametrize(("ground", "expected"), [(0, 44.29), (0.5, 41.53), (1, 39.14)])
def test_cases_t01_to_t03_of_iso_tr_17534_3(ground, expected):
    source = Sources(on_flat_ground([(10, 10)], 1), 93 + A_WEIGHTING[None])
    heard = total_energy(source, on_flat_ground([(200, 50)], 4), Conditions(absorption_db_per_m(20, 70), ground))
    assert level_of(heard) == pytest.approx([expected], abs=0.02)


def test_the_air_absorbs_as_in_table_2():
    assert 1000 * absorption_db_per_m(10, 70) == pytest.approx(by_hand.AIR, abs=0.05, rel=0.002)


@pytest.mark.parametrize(("ground", "temperature_c", "humidity_pct"), [(0, 10, 70), (0.5, 20, 50), (1, -5, 90)])
def test_py_wake_agrees_on_flat_ground(ground, temperature_c, humidity_pct):
    iso = pytest.importorskip("py_wake.noise_models.iso")
    rng = np.random.default_rng(0)
    turbines, homes = rng.uniform(0, 2000, (6, 2)), rng.uniform(-5000, 7000, (40, 2))
    bands_dba = reference_bands_dba(rng.uniform(100, 108, 6))
    peer = iso.ISONoiseModel(*turbines.T, 110, np.array([63, 125, 250, 500, 1000, 2000, 4000, 8000.0]), bands_dba)
    expected = peer(*homes.T, 2, 101325, temperature_c, humidity_pct, ground)[0].ravel()
    conditions = Conditions(absorption_db_per_m(temperature_c, humidity_pct), ground)
    heard = total_energy(Sources(on_flat_ground(turbines, 110), bands_dba), on_flat_ground(homes, 2), conditions)
    assert level_of(heard) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("ground", [0.3, "interim"])
def test_each_path_over_hills_is_as_by_hand(ground):
    rng = np.random.default_rng(1)
    hubs = Places(rng.uniform(0, 900, (4, 2)), rng.uniform(0, 300, 4), rng.uniform(3, 160, 4))
    ears = Places(rng.uniform(-3000, 3000, (5, 2)), rng.uniform(0, 300, 5), rng.uniform(1, 8, 5))
    sources = Sources(hubs, reference_bands_dba(np.full(4, 105.0)))
    expected = [
        [
            by_hand.level(at, home, hub=hub, ear=ear, ground=ground, uphill=top - foot)
            for at, top, hub in zip(*hubs, strict=True)
        ]
        for home, foot, ear in zip(*ears, strict=True)
    ]
    heard = energies(sources, ears, Conditions(absorption_db_per_m(10, 70), ground))
    assert level_of(heard) == pytest.approx(np.array(expected), abs=0.015)


def test_the_contours_of_a_cone_are_circles():
    found = dict(contours(lambda xy: 60 - np.hypot(*xy.T) / 50, (-2000, -2000, 2000, 2000), [40, 45, 70], 10_000))
    assert list(found) == [40, 45]
    assert np.hypot(*found[40].xy) == pytest.approx(1000, abs=1)
