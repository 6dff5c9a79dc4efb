"""Best-first branch and bound on nodes, with dual ascent for bounds and elimination in between."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.problem import Tree
from pcst.search.ascent import Duals, ascend, scaled_duals, zero_duals
from pcst.search.construction import best_tree_on, construct_from_duals, grow_tree
from pcst.search.elimination import eliminate
from pcst.search.incumbent import Incumbent
from pcst.search.reductions import reduce
from pcst.search.subproblem import Subproblem

# Work is counted in arcs scanned. This is what the Python around one round of kernels costs in that unit.
_ROUND_WORK = 25_000
_SUPPORT_WORK, _WORK_PER_EDGE = 1_000_000, 600


class _Branch(NamedTuple):
    """The trees of a problem that use no closed arc and hold the required nodes. Both are packed as bits."""

    problem: Subproblem
    depth: int = 0
    closed: np.ndarray | None = None
    required: np.ndarray | None = None


class _Unrooted(NamedTuple):
    """The trees, anywhere, that use only these nodes of the original."""

    nodes: BoolArray


class Prover:
    """Splits the trees of an instance into parts until each is shown to hold no better one than the incumbent."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, bound: float, *, pooling: bool = True) -> None:
        self.incumbent, self._rng, self._pooling = incumbent, rng, pooling
        self._open: list[tuple[float, int, _Branch | _Unrooted]] = []
        self._order = count()
        self._current = bound

    @property
    def bound(self) -> float:
        """No tree has a lower objective."""
        return self.incumbent.rounded(min(self._current, self._open[0][0]) if self._open else self._current)

    def search(self, problem: Subproblem | None) -> Iterator[int]:
        """Search a rooted problem or, given None, the unrooted instance. Yield the work done; the end is the proof."""
        if problem is None:
            self._add(_Unrooted(np.ones(len(self.incumbent.instance.penalties), np.bool_)))
        else:
            yield from self._add_reduced(problem, 0)
        while self._open and self._open[0][0] < self.incumbent.cutoff:
            self._current, _, part = heapq.heappop(self._open)
            yield from self._bound_branch(part) if isinstance(part, _Branch) else self._choose_root(part.nodes)
        self._open, self._current = [], np.inf

    def _add(self, part: _Branch | _Unrooted, bound: float = -np.inf) -> None:
        # Among equal bounds the newest goes first, which dives towards a tree.
        heapq.heappush(self._open, (max(bound, self._current), -next(self._order), part))

    def _add_reduced(self, problem: Subproblem, depth: int) -> Iterator[int]:
        problem = yield from reduce(problem)
        self._add(_Branch(problem, depth), problem.offset)

    def _choose_root(self, nodes: BoolArray) -> Iterator[int]:
        """Split unrooted trees into those that hold one promising node, and those that do not.

        The duals from that node bound the others too: a tree loses only the sets that hold its own root, which can
        be any of its nodes. So a better tree has a high load on all its nodes, and few nodes are left.
        """
        instance = self.incumbent.instance
        prizes = np.where(nodes, instance.penalties, 0.0)
        if not prizes.any():
            return
        preferred = prizes.copy()
        preferred[self.incumbent.tree.nodes] *= 1e6
        root = int(preferred.argmax())
        whole = Subproblem.of(instance, root)
        inside = nodes[instance.edges]
        problem = whole.restricted(inside[:, 0] & inside[:, 1])
        arc_costs, penalties = problem.arc_costs.copy(), problem.instance.penalties.copy()
        duals = zero_duals(arc_costs, penalties)
        yield from self._ascend(problem, duals, np.full(len(penalties), -1))
        self._construct(problem, duals, keep=True)

        # A node that has lost its edges is a tree alone, and no better than the first incumbent.
        assert problem.owner is not None
        bound = problem.offset + duals.total[0]
        without = bound + instance.penalties[root] - np.append(duals.load, -np.inf)[problem.owner[: len(nodes)]]
        without[root] = np.inf
        self._add(_Unrooted(without < self.incumbent.cutoff), without.min())
        self._current = max(self._current, bound)
        if bound < self.incumbent.cutoff:
            eliminate(problem, duals, self._room(problem, duals), arc_costs, penalties)
            yield from self._add_reduced(problem.restricted(open_edges(problem, arc_costs), penalties), 0)

    def _bound_branch(self, branch: _Branch) -> Iterator[int]:
        """Ascend and eliminate while that pays. Then go on with a smaller problem, or branch."""
        problem, incumbent, at_top = branch.problem, self.incumbent, branch.depth == 0
        arc_costs = _closed(problem.arc_costs, branch.closed)
        penalties = _closed(problem.instance.penalties, branch.required)
        patience, least_gain = (3, 0.01) if at_top else (1, 0.1)
        duals = best = zero_duals(arc_costs, penalties)
        idle = 0
        for attempt in count():
            yield from self._ascend(problem, duals, self._guide(problem, arc_costs, penalties))
            self._current = max(self._current, problem.offset + duals.total[0])
            if self._current < incumbent.cutoff and (at_top or attempt == 0):
                tree = self._construct(problem, duals, keep=at_top)
            if self._current >= incumbent.cutoff:
                return
            gain = duals.total[0] - best.total[0] if attempt else np.inf
            idle = 0 if gain > least_gain * self._room(problem, duals) else idle + 1
            best, stalled = duals if gain > 0 else best, idle >= patience
            if stalled and at_top:
                yield from self._search_support(problem, best)
                if self._current >= incumbent.cutoff:
                    return
            deciding = best if stalled and at_top else duals
            eliminate(problem, deciding, self._room(problem, deciding), arc_costs, penalties)
            yield 6 * len(arc_costs)
            edges = open_edges(problem, arc_costs)
            if edges.sum() < len(edges) * (0.9 if stalled and at_top else 0.5):
                yield from self._add_reduced(problem.restricted(edges, penalties), branch.depth)
                return
            if stalled:
                break
            duals = scaled_duals(best, 0.8 if at_top else 0.3, arc_costs, penalties)
        self._split(branch, arc_costs, penalties, best, tree)

    def _room(self, problem: Subproblem, duals: Duals) -> float:
        """Return how far a better tree can lie above the bound of some duals."""
        return float(self.incumbent.cutoff - problem.offset - duals.total[0])

    def _search_support(self, problem: Subproblem, duals: Duals) -> Iterator[int]:
        """Eliminate as if the optimum lay just above the bound, as it mostly does, and search what is left."""
        for share in (1e-6, 0.03):
            if self._room(problem, duals) <= 0:
                return
            arc_costs, penalties = problem.arc_costs.copy(), problem.instance.penalties.copy()
            eliminate(problem, duals, share * self._room(problem, duals), arc_costs, penalties)
            edges = open_edges(problem, arc_costs)
            if edges.sum() < 0.7 * len(edges):
                yield from search_briefly(
                    self.incumbent, problem.restricted(edges, penalties), self._rng, _SUPPORT_WORK
                )

    def _ascend(self, problem: Subproblem, duals: Duals, guide: IntArray) -> Iterator[int]:
        yield _ROUND_WORK
        yield from ascend(problem.graph, duals, problem.root, 1 + 0.3 * self._rng.random(len(guide)), guide)

    def _guide(self, problem: Subproblem, arc_costs: FloatArray, penalties: FloatArray) -> IntArray:
        """Return the incumbent, as nearly as the open arcs of a problem allow."""
        tree, n = self.incumbent.tree, len(penalties)
        marked = problem.project(tree.nodes, tree.edges)
        weights = arc_costs[problem.twin] * np.where(marked[n + problem.graph.edge], 1e-3, 1.0)
        return grow_tree(problem, weights, (marked[:n] & (penalties > 0)) | (penalties == np.inf))

    def _construct(self, problem: Subproblem, duals: Duals, *, keep: bool) -> Tree:
        tree = construct_from_duals(problem, duals)
        self.incumbent.offer(problem, tree, keep=keep and self._pooling)
        return tree

    def _split(self, branch: _Branch, arc_costs: FloatArray, penalties: FloatArray, duals: Duals, tree: Tree) -> None:
        """Branch on the undecided node that the tree and the duals make most use of."""
        problem = branch.problem
        graph, n, closed = problem.graph, len(penalties), arc_costs == np.inf
        required = penalties == np.inf
        undecided = ~required & (np.bincount(graph.head, ~closed[problem.twin], n) > 0)
        if not undecided.any():
            self.incumbent.offer(problem, best_tree_on(problem.instance, required))
            return
        tight = duals.slack == 0
        use = np.bincount(graph.head, 1.0 * tight + tight[problem.twin], n)
        use += 100 * np.bincount(graph.ends[tree.edges].ravel(), minlength=n)
        node = int(np.where(undecided, use, -1).argmax())

        with_node = required.copy()
        with_node[node] = True
        without = closed.copy()
        arcs = slice(graph.start[node], graph.start[node + 1])
        without[arcs] = without[problem.twin[arcs]] = True
        for arcs_closed, nodes_required in ((without, required), (closed, with_node)):
            self._add(_Branch(problem, branch.depth + 1, np.packbits(arcs_closed), np.packbits(nodes_required)))


def search_briefly(incumbent: Incumbent, part: Subproblem, rng: np.random.Generator, budget: int) -> Iterator[int]:
    """Look for a better tree in a part of the instance, for a limited amount of work."""
    budget += _WORK_PER_EDGE * len(part.instance.costs)
    for work in Prover(incumbent, rng, 0.0, pooling=False).search(part):
        yield work
        budget -= work
        if budget < 0:
            return


def _closed(values: FloatArray, bits: np.ndarray | None) -> FloatArray:
    """Return a copy that is infinite where a bit is set."""
    return values.copy() if bits is None else np.where(np.unpackbits(bits, count=len(values)), np.inf, values)


def open_edges(problem: Subproblem, arc_costs: FloatArray) -> BoolArray:
    """Mark the edges with an arc that is not closed."""
    edges = np.zeros(len(problem.instance.costs), np.bool_)
    edges[problem.graph.edge[arc_costs < np.inf]] = True
    return edges
