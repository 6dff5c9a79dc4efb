"""The best designs of small synthetic farms, by exhaustive search."""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.spatial.distance import cdist


def subsets(items):
    return (frozenset(part) for size in range(len(items) + 1) for part in combinations(items, size))


def best_feeders(xy, power_mw, per_m, max_feeders):
    """Return a function from a set of sites to their cheapest network of straight runs that branch only at turbines.

    The substation is at the origin, and `per_m` gives a metre's cost for a load, or infinity.
    """
    apart_m = cdist(*[np.vstack([xy, (0, 0)])] * 2)

    @cache
    def one_branch(parent, sites):
        rate = per_m(sum(power_mw[site] for site in sites))
        return min(rate * apart_m[parent, top] + branches(top, sites - {top}, len(sites)) for top in sites)

    @cache
    def branches(parent, sites, most):
        if not sites or not most:
            return np.inf if sites else 0.0
        first = min(sites)
        parts = (part | {first} for part in subsets(sites - {first}))
        return min(
            one_branch(parent, part) + branches(parent, sites - part, min(most - 1, len(sites - part)))
            for part in parts
        )

    return lambda sites: branches(-1, frozenset(sites), max_feeders)


def best_along_one_track(along_m, spur_m, cables, trench_per_m, derating):
    """Return the cheapest network for turbines of 1 MW beside a track that starts at the substation.

    Cables keep to the track and the spurs, branch only at turbines, and share trenches.
    """
    n, best = len(along_m), np.inf
    lengths = np.append(np.diff(along_m, prepend=0), spur_m)
    homeward = np.zeros((n + 1, 2 * n), bool)
    for site in range(n):
        homeward[site, : site + 1] = homeward[site, n + site] = True
    for parents in product(range(n + 1), repeat=n):
        load = np.zeros(n)
        for site in range(n):
            for _ in range(n):
                if site < n:
                    load[site] += 1
                    site = parents[site]
            if site < n:
                break
        else:
            uses = homeward[:n] ^ homeward[list(parents)]
            circuits, heaviest = uses.sum(axis=0), (uses * load[:, None]).max(axis=0)
            together = [max(1, sum(max(cables) * share >= most for share in derating)) for most in heaviest]
            trenches = np.ceil(circuits / together)
            kept = np.take(derating, np.ceil(circuits / np.maximum(trenches, 1)).astype(int) - 1)
            cost = trench_per_m * trenches @ lengths
            for site in range(n):
                fitting = [
                    price for capacity, price in cables.items() if load[site] <= capacity * kept[uses[site]].min()
                ]
                cost += min(fitting, default=np.inf) * lengths[uses[site]].sum()
            best = min(best, cost)
    return best
