"""Simulated annealing on the set of nodes: insert or remove one, and price the set by its cheapest forest.

The set may fall apart, at a `toll` for each further part. That lets the search swap one branch node for another,
which no chain of single moves through connected sets can do cheaply.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from pcst.compiled import ZERO, BoolArray, FloatArray, IntArray, kernel, step, unsigned
from pcst.graph import Graph, build_graph
from pcst.problem import Instance, Tree

_MOVES_PER_CALL = 20_000
_MOST_NEIGHBOURS = 16


class _State(NamedTuple):
    inside: BoolArray
    best: BoolArray
    contacts: IntArray  # by node, its arcs to nodes inside
    edges: IntArray  # those between nodes inside, cheapest first; the last element counts them
    link: IntArray  # two union-finds without path compression: row 0 for the set, row 1 for a trial
    height: FloatArray  # the cost of the edge that made each link of row 0
    near: IntArray
    energy: FloatArray  # the set's, the best one's, and the saving of the set's forest against tolls


def anneal(instance: Instance, start: Tree, sweeps: int, rng: np.random.Generator) -> Generator[int, None, BoolArray]:
    """Return the best set of nodes seen while cooling from a tree, yielding the work done."""
    n, paid = len(instance.penalties), instance.costs[start.edges]
    unit = float(paid.mean())
    # About two edges, which is what joining a part through one more node costs.
    toll = max(unit * rng.uniform(1.7, 2.1), 1.01 * float(np.quantile(paid, 0.98)))
    cheap = np.flatnonzero(instance.costs < toll)
    cheap = cheap[np.argsort(instance.costs[cheap], kind="stable")]
    graph = build_graph(n, instance.edges[cheap], instance.costs[cheap])

    fixed = instance.penalties >= toll
    fixed[[] if instance.root is None else instance.root] = True
    inside = fixed.copy()
    inside[start.nodes] = True
    within = np.flatnonzero(inside[graph.ends].all(axis=1) & (graph.ends[:, 0] != graph.ends[:, 1]))
    edges = np.concatenate([within, np.zeros(len(cheap) - len(within), np.int64), [len(within)]])
    contacts = np.bincount(graph.head[inside[graph.ends[graph.edge].sum(axis=1) - graph.head]], minlength=n)
    link, near = np.empty((2, n), np.int64), np.empty(_MOST_NEIGHBOURS, np.int64)
    state = _State(inside, inside.copy(), contacts, edges, link, np.empty(n), near, np.array([0.0, np.inf, 0.0]))

    free, penalties = np.flatnonzero(~fixed), instance.penalties.copy()
    moves = sweeps * len(free)
    hot, cold = rng.uniform(0.11, 0.17) * unit, 0.02 * unit
    # A move can cost a pass over the set, so large sets get fewer in one call.
    stride = max(100, min(_MOVES_PER_CALL, 200 * _MOVES_PER_CALL // (len(within) + 1)))
    for done in range(0, moves, stride):
        progress = np.arange(done, min(moves, done + stride)) / moves
        allowance = (hot + (cold - hot) * progress) * rng.standard_exponential(len(progress))
        yield _try_moves(graph, penalties, toll, state, rng.choice(free, len(progress)), allowance)
    return state.best if moves else inside


@kernel
def _try_moves(
    graph: Graph, penalties: FloatArray, toll: float, state: _State, nodes: IntArray, allowance: FloatArray
) -> int:
    """Flip each node in turn if that raises the energy by less than its allowance. Return the work done."""
    energy, work = state.energy, 0
    energy[2] = _span(graph, toll, state, ZERO, ZERO - 1)
    for move in range(len(nodes)):
        node = nodes[move]
        work += 4 + (graph.start[node + 1] - graph.start[node]) // 2
        if not state.inside[node]:
            rise = _insertion(graph, toll, state, node) - penalties[node]
        else:
            rise = penalties[node] + _least_removal(graph, toll, state, node)
            if rise < allowance[move]:
                rise = penalties[node] - toll + energy[2] - _span(graph, toll, state, ZERO + 1, node)
                work += state.edges[-1]
        if rise < allowance[move]:
            _flip(graph, state, node)
            energy[0] += rise
            energy[2] = _span(graph, toll, state, ZERO, ZERO - 1)
            work += state.edges[-1] + len(penalties) // 16
            if energy[0] < energy[1]:
                energy[1] = energy[0]
                for each in range(len(penalties)):
                    state.best[each] = state.inside[each]
    return work


@step
def _span(graph: Graph, toll: float, state: _State, row: int, without: int) -> float:
    """Run Kruskal over the set, less one node, and return what the forest saves against a toll for each edge."""
    link, saving = state.link[row], 0.0
    for node in range(len(link)):
        link[node] = -1
    for place in range(state.edges[-1]):
        edge = unsigned(state.edges[place])
        first, second = graph.ends[edge, 0], graph.ends[edge, 1]
        if first == without or second == without:
            continue
        while link[unsigned(first)] >= 0:
            first = link[unsigned(first)]
        while link[unsigned(second)] >= 0:
            second = link[unsigned(second)]
        if first != second:
            if link[unsigned(second)] < link[unsigned(first)]:
                first, second = second, first
            link[unsigned(first)] += link[unsigned(second)]
            link[unsigned(second)] = first
            saving += toll - graph.cost[edge]
            if row == 0:
                state.height[unsigned(second)] = graph.cost[edge]
    return saving


@step
def _bottleneck(toll: float, state: _State, first: int, second: int) -> float:
    """Return the dearest edge on the forest's path between two nodes: the last link before they meet."""
    link, dearest = state.link[0], 0.0
    while first != second:
        if link[first] < 0 or (link[second] >= 0 and state.height[second] < state.height[first]):
            first, second = second, first
        if link[first] < 0:
            return toll
        dearest, first = state.height[first], link[first]
    return dearest


@step
def _insertion(graph: Graph, toll: float, state: _State, node: int) -> float:
    """Return what the forest costs more with a node: its cheapest edge, less what each further one replaces."""
    rise, count = toll, 0
    for arc in range(graph.start[node], graph.start[node + 1]):
        if count == state.contacts[node] or count == _MOST_NEIGHBOURS:
            break
        head, cost = graph.head[arc], graph.cost[graph.edge[arc]]
        if state.inside[head]:
            replaced = toll
            for earlier in range(count):
                bottleneck = _bottleneck(toll, state, head, state.near[earlier])
                replaced = bottleneck if bottleneck < replaced else replaced
            rise -= replaced - cost if replaced > cost else 0.0
            state.near[count] = head
            count += 1
    return rise


@step
def _least_removal(graph: Graph, toll: float, state: _State, node: int) -> float:
    """Return a bound from below on what the forest costs more without a node: those that hang on it alone pay tolls."""
    rise, cheapest = 0.0, toll
    for arc in range(graph.start[node], graph.start[node + 1]):
        head, cost = graph.head[arc], graph.cost[graph.edge[arc]]
        if state.inside[head] and state.contacts[head] == 1:
            rise += toll - cost
        elif state.inside[head] and cost < cheapest:
            cheapest = cost
    return rise - cheapest


@step
def _flip(graph: Graph, state: _State, node: int) -> None:
    """Put a node in or out, and keep the edges of the set in order. A node's arcs are in that order too."""
    edges, count = state.edges, state.edges[-1]
    state.inside[node] = not state.inside[node]
    for arc in range(graph.start[node], graph.start[node + 1]):
        state.contacts[graph.head[arc]] += 1 if state.inside[node] else -1
    if not state.inside[node]:
        kept = 0
        for place in range(count):
            edges[kept] = edge = edges[place]
            kept += graph.ends[unsigned(edge), 0] != node and graph.ends[unsigned(edge), 1] != node
        edges[-1] = kept
        return
    edges[-1] = place = count + state.contacts[node]
    for arc in range(graph.start[node + 1] - 1, graph.start[node] - 1, -1):
        if state.inside[graph.head[arc]]:
            while count > 0 and edges[count - 1] > graph.edge[arc]:
                count, place = count - 1, place - 1
                edges[place] = edges[count]
            place -= 1
            edges[place] = graph.edge[arc]
