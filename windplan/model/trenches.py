"""Find where runs lie in one trench."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from pcst.compiled import FloatArray, IntArray
from windplan.geometry import components
from windplan.routing.graph import RouteGraph
from windplan.routing.network import Network


@dataclass(frozen=True, eq=False)
class Trenches:
    """Straight pieces of trench, each dug once, and how often each run lies in each (runs by pieces)."""

    network: Network
    use: sparse.csr_array

    def beside(self, other: Trenches) -> Trenches:
        """Return these trenches followed by those of further runs, with which they share nothing."""
        own, more = self.network, other.network
        pairs = more.pairs + (len(own.xy) - own.terminals) * (more.pairs >= own.terminals)
        network = Network(np.vstack([own.xy, more.xy[own.terminals :]]), np.vstack([own.pairs, pairs]), own.terminals)
        return Trenches(network, sparse.block_diag([self.use, other.use], format="csr"))

    def stretches(self) -> tuple[np.ndarray, IntArray]:
        """Return lines along which the same runs lie together, and the line of each piece."""
        network = self.network
        mark = np.random.default_rng(0).integers(2**40, size=self.use.shape[0]) @ self.use
        low, high = np.full(len(network.xy), np.iinfo(np.int64).max), np.zeros(len(network.xy), np.int64)
        np.minimum.at(low, network.pairs, mark[:, None])
        np.maximum.at(high, network.pairs, mark[:, None])
        chains = network.chains(low != high)
        owner = np.repeat(np.arange(len(chains.start) - 1), np.diff(chains.start))
        if not len(owner):
            return np.empty(0, object), chains.of_pair
        return shapely.linestrings(network.xy[chains.point], indices=owner), chains.of_pair


def shared_trenches(runs: RouteGraph, tolerance_m: float | None) -> Trenches:
    """Merge runs where they lie within a tolerance of each other. With none, each run has its own trench."""
    network = runs.network()
    xy, pairs = network.xy, network.pairs
    run = runs.edge_of_segment
    piece = np.arange(len(pairs))
    if tolerance_m is not None and len(pairs):
        used = np.unique(pairs)
        cluster = components(len(used), KDTree(xy[used]).query_pairs(tolerance_m, output_type="ndarray"))
        # The lowest point of a cluster stands for it, but a site on a substation stays a point of its own.
        leader = np.arange(len(xy))
        leader[used] = used[np.unique(cluster, return_index=True)[1]][cluster]
        leader[: runs.terminals] = np.arange(runs.terminals)
        pairs, source = _cut_at_points(xy, leader[pairs], tolerance_m)
        run = run[source]
        pairs, piece = np.unique(np.sort(pairs, axis=1), axis=0, return_inverse=True)
    use = sparse.csr_array((np.ones(len(run), np.int64), (run, piece)), shape=(len(runs.ends), len(pairs)))
    return Trenches(Network(xy, pairs, runs.terminals), use)


def _cut_at_points(xy: FloatArray, pairs: IntArray, tolerance_m: float) -> tuple[IntArray, IntArray]:
    """Cut segments at the ends of others that lie on them. Return the pieces that have a length, and their segments."""
    used = np.unique(pairs)
    point, segment = shapely.STRtree(shapely.linestrings(xy[pairs])).query(
        shapely.points(xy[used]), "dwithin", tolerance_m
    )
    begin, span = xy[pairs[segment, 0]], xy[pairs[segment, 1]] - xy[pairs[segment, 0]]
    along, square = ((xy[used[point]] - begin) * span).sum(axis=1), (span * span).sum(axis=1)
    inner = (along > 0) & (along < square) & (used[point, None] != pairs[segment]).all(axis=1)
    whole = np.arange(len(pairs))
    owner = np.concatenate([whole, segment[inner], whole])
    order = np.lexsort((np.concatenate([np.full(len(pairs), -1), along[inner], np.full(len(pairs), np.inf)]), owner))
    stops, owner = np.concatenate([pairs[:, 0], used[point[inner]], pairs[:, 1]])[order], owner[order]
    keep = (owner[1:] == owner[:-1]) & (stops[1:] != stops[:-1])
    return np.column_stack([stops[:-1], stops[1:]])[keep], owner[1:][keep]
