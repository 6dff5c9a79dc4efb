"""Rings: where a drawn one is open, and what each cable of one must carry after a fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial


def find_ties(runs: RouteGraph, power_mw: FloatArray, is_marked: BoolArray | None) -> BoolArray:
    """Return one tie for each ring, and no other.

    It is the ring's only marked run or else the one that parts its power most evenly; of two such, the longer.
    """
    node_mw = np.zeros(len(runs.xy))
    node_mw[runs.site_nodes] = power_mw
    is_tie = np.zeros(len(runs.ends), np.bool_)
    for edges, nodes in _rings_in(runs):
        if is_marked is not None and is_marked[edges].sum() == 1:
            is_tie[edges] = is_marked[edges]
            continue
        before_mw = np.append(0, node_mw[nodes].cumsum())
        larger_mw = np.maximum(before_mw, before_mw[-1] - before_mw).round(6)
        is_tie[edges[np.lexsort((-runs.length_m[edges], larger_mw))[0]]] = True
    return is_tie


def _rings_in(runs: RouteGraph) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the runs of each way from a substation to a substation that does not fork, and the nodes between them."""
    runs_at = defaultdict(list)
    for edge, ends in enumerate(runs.ends.tolist()):
        for node in ends:
            runs_at[node].append(edge)
    walked = set()
    for substation in range(runs.substations):
        for first in runs_at[substation]:
            edges, nodes = [first], [int(runs.ends[first].sum()) - substation]
            while nodes[-1] >= runs.substations and len(runs_at[nodes[-1]]) == 2:
                edges.append(sum(runs_at[nodes[-1]]) - edges[-1])
                nodes.append(int(runs.ends[edges[-1]].sum()) - nodes[-1])
            if nodes[-1] < runs.substations and len(nodes) > 1 and first not in walked:
                walked.update(edges)
                yield edges, nodes[:-1]


def tied_heads(radial: Radial) -> Iterator[tuple[int, IntArray]]:
    """Yield each tie, and the first runs of the one or two strings that it makes a ring of."""
    head_at = np.full(radial.nodes, -1)
    head_at[radial.start[radial.is_fed]] = radial.head[radial.is_fed]
    for tie in np.flatnonzero(radial.is_tie).tolist():
        heads = np.unique(head_at[[radial.start[tie], radial.end[tie]]])
        yield tie, heads[heads >= 0]


def folded_lengths_m(radial: Radial, use: sparse.csr_array, piece_m: FloatArray) -> FloatArray:
    """Return for each ring how far two of its circuits lie together, given how often each run lies in each piece."""
    together_m = []
    for tie, heads in tied_heads(radial):
        runs = np.append(np.flatnonzero(np.isin(radial.head, heads)), tie)
        together_m.append(piece_m[use[radial.edge[runs]].sum(axis=0) > 1].sum())
    return np.array(together_m)


def backup_loads_mw(radial: Radial, load_mw: FloatArray, ring_backup: float) -> FloatArray:
    """Return what each run carries after the worst single fault of its ring, with every turbine at `ring_backup`.

    A run parts its ring in two. After a fault in the first run on either side, it carries all the power of that side.
    """
    backup_mw = np.zeros(len(load_mw))
    for tie, heads in tied_heads(radial):
        ring_mw = load_mw[heads].sum()
        for head in heads:
            own = radial.head == head
            nearer_home_mw = load_mw[head] - load_mw[own]
            backup_mw[own] = np.maximum(nearer_home_mw, ring_mw - nearer_home_mw)
        backup_mw[tie] = load_mw[heads].max(initial=0)
    return ring_backup * backup_mw
