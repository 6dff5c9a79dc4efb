"""The best network of straight runs between turbines of 1 MW under the building rules, by trying every one."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np
import shapely
from scipy.spatial.distance import cdist

VOLTAGE_KV = 33


@cache
def forests(count):
    """Return every way to give each turbine a parent, with `count` for the substation, and each run's load."""
    parents = np.indices((count + 1,) * count, np.int8).reshape(count, -1).T
    onward = np.column_stack([parents, np.full(len(parents), count, np.int8)])
    at = np.tile(np.arange(count, dtype=np.int8), (len(parents), 1))
    visits = []
    for _ in range(count):
        visits.append(at)
        at = np.take_along_axis(onward, at, axis=1)
    is_forest = (at == count).all(axis=1)
    visits = np.hstack(visits)[is_forest]
    return parents[is_forest], np.column_stack([(visits == turbine).sum(axis=1) for turbine in range(count)])


def best_cost(xy, cables, rules):
    """Return the least cost. `cables` are (capacity, cost per metre, ohms per km), and `rules` as in [electrical]."""
    count, points = len(xy), np.vstack([xy, (0, 0)])
    apart_m = cdist(points, points)
    parents, loads = forests(count)
    by_load = [min((cost for mw, cost, _ in cables if load <= mw), default=np.inf) for load in range(count + 1)]
    ends = np.column_stack([(parents == node).sum(axis=1) for node in range(count + 1)])
    most_cables = 2 if rules.get("topology", "branched") != "branched" else rules.get("max_cables_per_turbine", count)
    keeps = (ends[:, :count].max(axis=1) < most_cables) & (ends[:, count] <= rules.get("max_feeders", count))
    least = (np.take(by_load, loads) * apart_m[np.arange(count), parents]).sum(axis=1)
    least = np.where(keeps, least + rules.get("feeder_cost", 0) * ends[:, count], np.inf)
    if rules.get("topology") == "rings":
        # A tie costs each of its ends at least half the way to the nearest point, in the cheapest cable.
        nearest_m = np.sort(apart_m[:count], axis=1)[:, 1]
        least += (ends[:, :count] == 0) @ nearest_m * by_load[0] / 2
    best = np.inf
    for forest in np.argsort(least):
        if least[forest] >= best:
            return best
        runs = list(enumerate(parents[forest].tolist()))
        for ties in _tyings(runs, count) if rules.get("topology") == "rings" else [[]]:
            best = min(best, _cost(points, runs, loads[forest].tolist(), ties, cables, rules, best))
    return best


def _tyings(runs, substation):
    """Yield every way to tie each string's end to another's, or to the substation."""

    def pairings(ends):
        if not ends:
            yield []
            return
        for other in [substation, *ends[1:]]:
            for rest in pairings([end for end in ends[1:] if end != other]):
                yield [(ends[0], other), *rest]

    return pairings(sorted(set(range(substation)) - {parent for _, parent in runs}))


def _way_home(runs, turbine):
    return [turbine, *_way_home(runs, runs[turbine][1])] if turbine < len(runs) else []


def _cost(points, runs, loads, ties, cables, rules, to_beat):
    links = runs + ties
    bays = sum(end == len(runs) for _, end in links)
    lengths_m = [math.dist(points[first], points[second]) for first, second in links]
    if bays > rules.get("max_feeders", bays):
        return np.inf
    if rules.get("cable_crossings") == "forbid" and any(
        a.crosses(b) for a, b in combinations(shapely.linestrings(points[links]), 2)
    ):
        return np.inf
    needed = [*loads, *[0] * len(ties)]
    for number, (first, second) in enumerate(ties):
        # The ring from one bay to the other. After a fault at either end, all that lies before a link flows through it.
        ring = [*_way_home(runs, first)[::-1], len(runs) + number, *_way_home(runs, second)]
        for before, link in enumerate(ring):
            needed[link] = max(needed[link], rules.get("ring_backup", 1) * max(before, len(ring) - 1 - before))
    choices = [[cable for cable in cables if need <= cable[0]] for need in needed]
    cheapest = sum(
        length_m * min((cable[1] for cable in own), default=np.inf)
        for length_m, own in zip(lengths_m, choices, strict=True)
    )
    if "max_voltage_rise_pct" not in rules or cheapest >= to_beat:
        return cheapest + bays * rules.get("feeder_cost", 0)
    best = np.inf
    for sizes in product(*choices):
        rises = [
            100 * load * length_m * size[2] / 1000 / VOLTAGE_KV**2
            for load, length_m, size in zip(loads, lengths_m, sizes, strict=False)
        ]
        highest = max(sum(rises[run] for run in _way_home(runs, turbine)) for turbine in range(len(runs)))
        if highest <= rules.get("max_voltage_rise_pct", np.inf):
            best = min(best, sum(length_m * size[1] for length_m, size in zip(lengths_m, sizes, strict=True)))
    return best + bays * rules.get("feeder_cost", 0)
