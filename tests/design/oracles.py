"""The best designs of small synthetic farms, by exhaustive search."""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.spatial.distance import cdist


def subsets(items):
    return (frozenset(part) for size in range(len(items) + 1) for part in combinations(items, size))


def best_network(run_cost, power_mw, substations, max_feeders):
    """Return a function from a set of sites to their cheapest network that branches only at turbines.

    `run_cost` gives the cost of a run between two nodes with a load, or infinity. The substations are the first nodes.
    """

    @cache
    def one_branch(parent, sites):
        load_mw = round(sum(power_mw[site] for site in sites), 9)
        return min(
            run_cost(parent, substations + top, load_mw) + branches(substations + top, sites - {top}, len(sites) - 1)
            for top in sites
        )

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

    @cache
    def from_substation_on(substation, sites):
        if substation == substations - 1:
            return branches(substation, sites, min(max_feeders, len(sites)))
        return min(
            branches(substation, part, min(max_feeders, len(part))) + from_substation_on(substation + 1, sites - part)
            for part in subsets(sites)
        )

    return lambda sites: from_substation_on(0, frozenset(sites))


def best_feeders(xy, power_mw, per_m, max_feeders):
    """As `best_network` for straight runs to a substation at the origin. `per_m` gives a metre's cost for a load."""
    apart_m = cdist(*[np.vstack([(0, 0), xy])] * 2)
    return best_network(lambda a, b, load_mw: per_m(load_mw) * apart_m[a, b], power_mw, 1, max_feeders)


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
