"""What the flow and the cut model share: x for each arc, s for each node, and one arc into each chosen node."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.linear import Program
from pcst.problem import Instance


class Arcs(NamedTuple):
    """Both directions of each edge. Without a real root, node n is an artificial one, tied to each prized node."""

    tail: IntArray
    head: IntArray
    edge: IntArray  # -1 from the artificial root
    cost: FloatArray
    root: int
    prized: BoolArray  # the nodes with a penalty, but for the root


class Relaxed(NamedTuple):
    """A fractional solution, or None for `x` and `s` where the time ran out before there was one."""

    arcs: Arcs
    x: FloatArray | None
    s: FloatArray | None
    bound: float
    finished: bool


def arcs_of(instance: Instance, root: int) -> Arcs:
    """Return the arcs of an instance, none of them into the root. A `root` of -1 asks for an artificial one."""
    n = len(instance.penalties)
    edge = np.tile(np.arange(len(instance.costs)), 2)
    tail, head = instance.edges.T.ravel(), instance.edges.T[::-1].ravel()
    keep = (tail != head) & (head != root)
    prized = (instance.penalties > 0) & (np.arange(n) != root)
    fed = np.flatnonzero(prized & (root < 0))
    return Arcs(
        np.append(tail[keep], np.full(len(fed), n)),
        np.append(head[keep], fed),
        np.append(edge[keep], np.full(len(fed), -1)),
        np.append(instance.costs[edge[keep]], np.zeros(len(fed))),
        n if root < 0 else root,
        prized,
    )


def incidence(nodes: IntArray, n: int) -> sparse.csr_array:
    """Return the matrix with a 1 in each arc's column, in the row of its end `nodes`. Node n has no row."""
    return sparse.csr_array((np.ones(len(nodes)), (nodes, np.arange(len(nodes)))), shape=(n + 1, len(nodes)))[:n]


def degree_program(instance: Instance, arcs: Arcs) -> Program:
    """Return the program over x, then s, in which the x that enter a node add up to its s."""
    n, count = len(instance.penalties), len(arcs.tail)
    required = np.isinf(instance.penalties) & arcs.prized
    penalties = np.where(arcs.prized & ~required, instance.penalties, 0.0)
    program = Program(
        np.append(arcs.cost, -penalties),
        float(penalties.sum()),
        np.append(np.zeros(count), required),
        np.ones(count + n),
        sparse.hstack([incidence(arcs.head, n), -sparse.eye_array(n)], format="csr"),
        np.zeros(n),
        np.zeros(n),
    )
    if arcs.root < n or not arcs.prized.any():
        return program
    return program.with_rows(sparse.csr_array(np.append(arcs.edge < 0, np.zeros(n))[None, :]), 1.0, 1.0)
