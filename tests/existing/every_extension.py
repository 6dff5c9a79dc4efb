"""Small seeded farms that stand, and the best way to extend each by straight cables, found by trying them all."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from tests.farms import farm, lines

TRENCH_PER_M = 100
VOLTAGE_KV = 33
# The value of losing 1 MW at full output: 8,760 hours, a factor of 0.25, a price of 60, and 25 years undiscounted.
PER_LOST_MW = 8760 * 0.25 * 60 * 25
CABLES = {"thin": (9.0, 40.0, 0.4), "thick": (17.0, 90.0, 0.15)}
STANDING, NEW = 4, 4


class Case(NamedTuple):
    """Node 0 is the substation, and the standing turbines follow. The lists are by node."""

    xy: np.ndarray
    power_mw: list
    penalty: list
    onward: list
    size: list
    rules: dict


def case_of(seed):
    rng = np.random.default_rng(seed)
    xy = np.vstack([[0, 0], rng.uniform((400, -1200), (1800, 1200), (STANDING, 2))])
    xy = np.vstack([xy[np.argsort(np.hypot(*xy.T))], rng.uniform((900, -1500), (3000, 1500), (NEW, 2))])
    power_mw = [0, *[4.0] * STANDING, *(rng.choice([2.0, 4.0], NEW) if seed % 3 == 0 else [4.0] * NEW)]
    onward = [None, 0, int(rng.integers(2)), *(int(rng.choice([0, node - 1])) for node in (3, 4))]
    load_mw = _loads(onward, power_mw)
    size = [None, *("thick" if load > 9 or rng.random() < 0.6 else "thin" for load in load_mw[1:])]
    rules = {"feeder_cost": float(rng.choice([0, 60_000]))}
    if rng.random() < 0.5:
        rules["max_feeders"] = onward.count(0) + int(rng.integers(2))
    if rng.random() < 0.4:
        rules["max_cables_per_turbine"] = 2
    if seed % 4 == 1:
        rules["max_voltage_rise_pct"] = float(rng.uniform(0.35, 0.6))
    penalty = [0] * (1 + STANDING) + rng.uniform(1e5, 7e5, NEW).round().tolist()
    return Case(xy, power_mw, penalty, onward, size, rules)


def project_of(case, *, shares_trenches=False):
    standing = lines(*(case.xy[[node, case.onward[node]]] for node in range(1, 1 + STANDING)), size=case.size[1:])
    return farm(
        case.xy[1:],
        penalty=case.penalty[1:],
        power_mw=case.power_mw[1:],
        existing={"file": standing, "cable": "size"},
        routing={"branch_at": "turbines", "clearance_m": 0},
        electrical={"share_trenches": shares_trenches, "loss_price_per_mwh": 60, "loss_discount_rate": 0, **case.rules},
        cables=[
            {"name": name, "capacity_mw": mw, "cost_per_m": cost, "resistance_ohm_per_km": ohm}
            for name, (mw, cost, ohm) in CABLES.items()
        ],
    )


def best_objective(case):
    nodes = range(len(case.xy))
    return min(_objective(case, [*case.onward, *choice]) for choice in product([None, *nodes], repeat=NEW))


def _way_home(onward, node):
    way = []
    while node != 0:
        if node is None or node in way:
            return None
        way.append(node)
        node = onward[node]
    return way


def _loads(onward, power_mw):
    load_mw = [0.0] * len(onward)
    for node in range(1, len(onward)):
        for passed in _way_home(onward, node) or ():
            load_mw[passed] += power_mw[node]
    return load_mw


def _objective(case, onward):
    new = range(1 + STANDING, len(onward))
    built = [node for node in new if onward[node] is not None]
    ways = {node: _way_home(onward, node) for node in [*range(1, 1 + STANDING), *built]}
    if None in ways.values():
        return math.inf
    for node in {onward[each] for each in built}:
        most = case.rules.get("max_cables_per_turbine" if node else "max_feeders", math.inf)
        if onward.count(node) + (node > 0) > most:
            return math.inf
    load_mw, before_mw = _loads(onward, case.power_mw), _loads(case.onward, case.power_mw) + [0] * NEW
    fixed = sum(case.penalty[node] for node in new if node not in built)
    fixed += case.rules["feeder_cost"] * sum(onward[node] == 0 for node in built)
    heads = {ways[node][-1] for node in built}
    best = math.inf
    for sizes in product(CABLES, repeat=len(built)):
        size = dict(enumerate(case.size)) | dict(zip(built, sizes, strict=True))
        total, rise_pct = fixed, {}
        for node in ways:
            capacity_mw, cost_per_m, ohm_per_km = CABLES[size[node]]
            length_m = math.dist(case.xy[node], case.xy[onward[node]])
            per_mw = ohm_per_km * length_m / 1000 / VOLTAGE_KV**2
            total += PER_LOST_MW * per_mw * (load_mw[node] ** 2 - before_mw[node] ** 2)
            total += (TRENCH_PER_M + cost_per_m) * length_m if node in built else 0
            total += math.inf if load_mw[node] > capacity_mw else 0
            rise_pct[node] = 100 * per_mw * load_mw[node]
        highest = max((sum(map(rise_pct.get, way)) for way in ways.values() if way[-1] in heads), default=0)
        if highest <= case.rules.get("max_voltage_rise_pct", math.inf):
            best = min(best, total)
    return best
