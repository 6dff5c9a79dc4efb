"""Reductions that keep the optimum of a rooted problem. Those here look at one node and its edges."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, kernel, step
from pcst.detours import find_bypassed
from pcst.graph import Graph
from pcst.problem import trusted_instance
from pcst.search.subproblem import Subproblem

LEAVES, CHAINS, NEAREST = 1, 2, 4
ALL_TESTS = LEAVES | CHAINS | NEAREST
_GONE = -1
_DETOUR_ARCS = 400


class _Draft(NamedTuple):
    """A problem being changed. An element is its own `owner` until it is gone or follows another."""

    ends: IntArray
    costs: FloatArray
    penalties: FloatArray
    owner: IntArray
    crowded: IntArray  # by node: it has taken on edges that its list of arcs lacks


def reduce(problem: Subproblem) -> Generator[int, None, Subproblem]:
    """Apply all reductions while they pay, yielding the work done."""
    while problem.offset < np.inf and len(problem.instance.costs):
        before = len(problem.instance.costs)
        problem = yield from _reduce_locally(problem)
        bypassed = np.zeros(len(problem.instance.costs), np.bool_)
        sources = np.arange(len(problem.instance.penalties))
        yield from find_bypassed(problem.graph, problem.instance.penalties, sources, _DETOUR_ARCS, bypassed)
        if bypassed.any():
            problem = yield from _reduce_locally(problem.restricted(~bypassed))
        if len(problem.instance.costs) > 0.5 * before:
            break
    return problem


def _reduce_locally(problem: Subproblem) -> Generator[int, None, Subproblem]:
    while problem.offset < np.inf:
        before = len(problem.instance.penalties)
        yield 10_000 + 12 * len(problem.instance.costs)
        problem = shrink(problem, ALL_TESTS)
        if len(problem.instance.penalties) > 0.97 * before - 1:
            break
    return problem


def shrink(problem: Subproblem, tests: int) -> Subproblem:
    """Apply some of the tests wherever one pass can, and drop loops."""
    instance, graph = problem.instance, problem.graph
    n, m = len(instance.penalties), len(instance.costs)
    draft = _Draft(
        graph.ends.copy(), graph.cost.copy(), instance.penalties.copy(), np.arange(n + m), np.zeros(n, np.int64)
    )
    offset = _apply_tests(graph, draft, problem.root, tests)
    kept = draft.owner == np.arange(n + m)
    if kept.all():
        return problem
    owner = np.append(kept.cumsum() - 1, _GONE)[draft.owner]
    edges = kept[n:]
    smaller = trusted_instance(
        owner[draft.ends[edges]], draft.costs[edges], draft.penalties[kept[:n]], int(owner[problem.root])
    )
    return Subproblem(smaller, problem.offset + offset, problem, owner)


@kernel
def _apply_tests(graph: Graph, draft: _Draft, root: int, tests: int) -> float:
    """Return the offset, and leave each element with an owner that is its own or gone."""
    n, offset, changed = len(draft.penalties), 0.0, True
    for _ in range(8):
        if not changed:
            break
        changed = False
        for node in range(n):
            if draft.owner[node] == node and not draft.crowded[node]:
                offset += _test_node(graph, draft, node, root, tests)
                changed |= draft.owner[node] != node
    for edge in range(len(draft.costs)):
        if draft.owner[n + edge] == n + edge and draft.ends[edge, 0] == draft.ends[edge, 1]:
            draft.owner[n + edge] = _GONE
    for element in range(len(draft.owner)):
        draft.owner[element] = _final_owner(draft.owner, element)
    return offset


@step
def _final_owner(owner: IntArray, element: int) -> int:
    last = element
    while last != _GONE and owner[last] != last:
        last = owner[last]
    while element != last:
        owner[element], element = last, owner[element]
    return last


@step
def _edge_at(graph: Graph, draft: _Draft, node: int, arc: int) -> int:
    """Return the edge that a node's arc has become, or -1 if it is gone or a loop."""
    edge = _final_owner(draft.owner, len(draft.penalties) + graph.edge[arc]) - len(draft.penalties)
    return -1 if edge < 0 or (draft.ends[edge, 0] == node) == (draft.ends[edge, 1] == node) else edge


@step
def _test_node(graph: Graph, draft: _Draft, node: int, root: int, tests: int) -> float:
    """Remove a node if a test allows it, and return what that adds to the offset."""
    ends, costs, penalties, owner, _ = draft
    n, degree, cheapest, second = len(penalties), 0, -1, -1
    for arc in range(graph.start[node], graph.start[node + 1]):
        edge = _edge_at(graph, draft, node, arc)
        if edge >= 0:
            degree += 1
            if cheapest < 0 or costs[edge] < costs[cheapest]:
                cheapest, edge = edge, cheapest
            if edge >= 0 and (second < 0 or costs[edge] < costs[second]):
                second = edge
    if node == root:
        return 0.0
    penalty, cost = penalties[node], costs[cheapest] if degree else np.inf
    if degree <= 1 and tests & LEAVES and penalty <= cost:
        # A leaf that does not pay for its edge.
        owner[node] = _GONE
        if degree:
            owner[n + cheapest] = _GONE
        return penalty
    if degree == 0:
        return 0.0
    near = ends[cheapest, 0] + ends[cheapest, 1] - node
    if penalty >= cost and ((degree == 1 and tests & LEAVES) or (tests & NEAREST and penalties[near] >= cost)):
        # Each end pays for the edge to the other, and no other edge of this node could replace it.
        for arc in range(graph.start[node], graph.start[node + 1]):
            edge = _edge_at(graph, draft, node, arc)
            if edge >= 0:
                ends[edge, int(ends[edge, 1] == node)] = near
        owner[node] = owner[n + cheapest] = near
        penalties[near] += penalty - cost
        draft.crowded[near] |= degree > 1
        return cost
    if degree == 2 and tests & CHAINS and penalty <= cost:
        # It is never worth being a leaf, so its two edges are used together or not at all.
        ends[cheapest, 0], ends[cheapest, 1] = near, ends[second, 0] + ends[second, 1] - node
        costs[cheapest] += costs[second] - penalty
        owner[node] = owner[n + second] = n + cheapest
        return penalty
    return 0.0
