"""Answers for roads and substations on flat ground, by convex minimisation."""

import numpy as np
from scipy.optimize import minimize


def full_topologies(count):
    """Yield the edges of every tree in which the nodes below `count` are leaves, and the others have three edges."""
    if count == 2:
        yield [(0, 1)]
        return
    for edges in full_topologies(count - 1):
        edges = [tuple(node + (node >= count - 1) for node in edge) for edge in edges]
        fork = 2 * count - 3
        for first, second in edges:
            rest = [edge for edge in edges if edge != (first, second)]
            yield [*rest, (first, fork), (second, fork), (count - 1, fork)]


def steiner_length_m(xy, reach_m):
    """Return the length of the shortest network that comes within each point's reach of it."""
    xy = np.array(xy, float)
    count, best = len(xy), np.inf
    for edges in map(np.array, full_topologies(count)):
        spared_m = np.append(reach_m, np.zeros(count - 2))[edges].sum(axis=1)

        def length(forks, smooth_m, edges=edges, spared_m=spared_m):
            every = np.vstack([xy, forks.reshape(-1, 2)])
            span = every[edges[:, 0]] - every[edges[:, 1]]
            apart = np.sqrt((span**2).sum(axis=1) + smooth_m**2)
            over = apart - spared_m
            root = np.hypot(over, smooth_m)
            pull = span * ((1 + over / root) / 2 / apart)[:, None]
            gradient = np.zeros_like(every)
            np.add.at(gradient, edges[:, 0], pull)
            np.add.at(gradient, edges[:, 1], -pull)
            return ((over + root) / 2).sum(), gradient[count:].ravel()

        forks = np.tile(xy.mean(axis=0), count - 2)
        for smooth_m in (30, 0.2):
            found = minimize(length, forks, args=(smooth_m,), jac=True)
            forks = found.x
        best = min(best, found.fun)
    return best


def fermat(xy, weights, bounds):
    """Return the place in a box with the least weighted distances to some points, and that sum."""
    xy, (west, south, east, north) = np.array(xy, float), bounds
    found = minimize(
        lambda place: np.hypot(*(xy - place).T) @ weights,
        [(west + east) / 2, (south + north) / 2],
        bounds=[(west, east), (south, north)],
        tol=1e-12,
    )
    return found.x, found.fun
