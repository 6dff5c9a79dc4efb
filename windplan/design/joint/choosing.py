"""Which sets of a project's substations are worth a trial."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from pcst.paths import shortest_paths
from windplan.design.joint.variants import Variant
from windplan.design.problem import Problem

# With more sets than this, only good ones are looked for, and the bound holds for all by having every substation.
_MOST_SETS = 200
Substations = tuple[int, ...]


def every_set(whole: Variant) -> list[Substations] | None:
    """Return the sets that a plan may build, or None if there are too many."""
    most = whole.problem.basis.settings.substations.choose
    if most is None:
        return [tuple(range(len(whole.substations)))]
    standing, usable = _standing_and_usable(whole)
    if not (standing or usable):
        return [(0,)]
    sizes = range(0 if standing else 1, min(max(most - len(standing), 0), len(usable)) + 1)
    if sum(math.comb(len(usable), size) for size in sizes) > _MOST_SETS:
        return None
    return [tuple(sorted(standing + new)) for size in sizes for new in combinations(usable, size)]


def _standing_and_usable(whole: Variant) -> tuple[Substations, list[int]]:
    """Return the substations that are in every set, and those that may join them."""
    stands = whole.substations.stands
    return tuple(np.flatnonzero(stands).tolist()), np.flatnonzero(np.isfinite(whole.grid_costs) & ~stands).tolist()


def likely_sets(whole: Variant) -> list[Substations]:
    """Return sets in the order in which to try them: the likeliest of each size, then the next of each, and so on."""
    sets = every_set(whole)
    if sets is not None and len(sets) == 1:
        return sets
    guess = _guesser(whole)
    sets = sorted(sets or _found_by_swaps(whole, guess), key=guess)
    rank_in_size = {kept: sum(len(other) == len(kept) for other in sets[:place]) for place, kept in enumerate(sets)}
    return sorted(sets, key=rank_in_size.__getitem__)


def pull_per_turbine(problem: Problem) -> float:
    """Return about what it costs a likely turbine that its substation is one metre farther away."""
    sites, cabling = likely_sites(problem), problem.basis.cabling
    if cabling is None or not sites.any():
        return problem.routes.ground.cost_per_m / max(int(sites.sum()), 1)
    power_mw = problem.basis.power_mw[sites]
    feeders = max(1, math.ceil(power_mw.sum() / cabling.string_mw(power_mw)))
    return feeders * (problem.routes.ground.cost_per_m + float(cabling.catalogue.cost_per_m.max())) / len(power_mw)


def likely_sites(problem: Problem) -> np.ndarray:
    """Mark the new sites that are required or worth something, whichever substation reaches them."""
    likely = problem.required | (problem.value > 0) | bool(problem.limits.floors)
    likely[problem.basis.farm.ruled_out] = False
    return likely & ~problem.basis.farm.standing_sites


def _guesser(whole: Variant) -> Callable[[Substations], float]:
    """Return a rough cost of any set: that of its grid connection, and of the ways to it from the likely sites."""
    problem, graph = whole.problem, whole.problem.routes.graph
    by_length = graph.adjacency(0.0)._replace(cost=graph.length_m)
    sites = graph.substations + np.flatnonzero(likely_sites(problem) & problem.allowed)
    apart_m = np.array([shortest_paths(by_length, [each]).distance[sites] for each in range(graph.substations)])
    # A site that a set does not reach counts as far away.
    apart_m = np.minimum(apart_m, 10 * graph.length_m.sum())
    pull = pull_per_turbine(problem)
    return lambda kept: float(whole.grid_costs[list(kept)].sum() + pull * apart_m[list(kept)].min(axis=0).sum())


def _found_by_swaps(whole: Variant, guess: Callable[[Substations], float]) -> list[Substations]:
    """Return for each size a set that no swap of one substation improves, and the best few of those swaps."""
    standing, usable = _standing_and_usable(whole)
    found = [standing] if standing else []
    best = standing
    for _ in range(min((whole.problem.basis.settings.substations.choose or 1) - len(standing), len(usable))):
        best = min((tuple(sorted({*best, new})) for new in usable if new not in best), key=guess)
        while True:
            leaving, joining = set(best) - set(standing), set(usable) - set(best)
            swaps = {tuple(sorted({*best} - {old} | {new})) for old in leaving for new in joining}
            ranked = sorted([best, *sorted(swaps)], key=guess)
            if ranked[0] == best:
                break
            best = ranked[0]
        found += ranked[: _MOST_SETS // 10]
    return found
