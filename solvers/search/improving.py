"""Improve the incumbent: solve neighbourhoods of it exactly, recombine good trees, and anneal."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from pcst.compiled import BoolArray
from pcst.paths import shortest_paths
from pcst.problem import anchor
from pcst.search.annealing import anneal
from pcst.search.branching import search_briefly
from pcst.search.construction import best_tree_on, construct
from pcst.search.incumbent import Incumbent
from pcst.search.subproblem import Subproblem

_FIRST_BALL_PRIZES = 16
_WORK_PER_PART = 500_000
_FIRST_SWEEPS, _MOST_SWEEPS = 40, 20_000


class Improver:
    """Shares its work among its methods, giving more to those that have lately found better trees."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, *, geometric: bool) -> None:
        self.incumbent, self._rng, self._geometric = incumbent, rng, geometric
        instance = incumbent.instance
        root, nodes = anchor(instance), incumbent.tree.nodes
        self._whole = Subproblem.of(instance, root if root >= 0 else int(nodes[instance.penalties[nodes].argmax()]))

    def search(self) -> Iterator[int]:
        """Improve for as long as the caller takes the work that this yields."""
        methods = [self._neighbourhoods(), self._recombinations()]
        # Annealing moves one node at a time, which gets nowhere where paths have many nodes.
        methods += [] if self._geometric else [self._annealings()]
        shares = np.array([4.0, 1.0] if self._geometric else [1.0, 1.0, 12.0])
        spent, luck = np.zeros(len(methods)), np.ones(len(methods))
        while True:
            turn, before = int(spent.argmin()), self.incumbent.tree.objective
            work = next(methods[turn])
            spent[turn] += work / (shares[turn] * luck[turn])
            luck[turn] = 4 if self.incumbent.tree.objective < before else max(1, luck[turn] * 0.5 ** (work / 1e7))
            yield work

    def _neighbourhoods(self) -> Iterator[int]:
        """Free the ball round one prized node after another. Balls grow once a pass over them all finds nothing.

        This holds every exchange of a path or a branch node, and every insertion of a group, that fits in a ball.
        """
        graph, prized = self._whole.graph, np.flatnonzero(self._whole.instance.penalties > 0)
        size, radius = _FIRST_BALL_PRIZES, float(np.median(graph.cost)) + 1e-9
        while True:
            before, covered = self.incumbent.tree.objective, np.zeros(len(graph.start), np.bool_)
            size = min(size, len(prized) // 2 + 1)
            for centre in self._rng.permutation(prized).tolist():
                if covered[centre]:
                    continue
                for _ in range(12):
                    distance = shortest_paths(graph, [centre], radius).distance
                    yield 5000 + len(distance) // 4 + 20 * int((distance < np.inf).sum())
                    near = prized[distance[prized] < np.inf]
                    if len(near) >= size:
                        break
                    radius *= 2
                near = near[np.argsort(distance[near], kind="stable")[:size]]
                covered[near[: size // 2]] = True
                radius = max(1.2 * float(distance[near[-1]]), radius / 4)
                inside = (distance <= distance[near[-1]])[graph.ends]
                yield from self._solve_within(inside[:, 0] & inside[:, 1], _WORK_PER_PART * size // _FIRST_BALL_PRIZES)
            size = size if self.incumbent.tree.objective < before else size * 2

    def _recombinations(self) -> Iterator[int]:
        """Build trees on perturbed costs that favour the incumbent's edges, and solve the union of the pool."""
        whole, incumbent = self._whole, self.incumbent
        graph = whole.graph
        while True:
            for _ in range(3):
                weights = graph.cost * self._rng.uniform(1, self._rng.uniform(1.05, 1.6), len(graph.cost))
                weights[incumbent.tree.edges] *= self._rng.uniform(0.7, 1)
                wanted = (whole.instance.penalties > 0) & (self._rng.random(len(graph.start) - 1) < self._rng.random())
                wanted[incumbent.tree.nodes] = whole.instance.penalties[incumbent.tree.nodes] > 0
                incumbent.offer(whole, construct(whole, weights[graph.edge], wanted), keep=True)
                yield 10_000 + 8 * len(graph.head)
            union = np.zeros(len(graph.cost), np.bool_)
            for tree in incumbent.pool:
                union[tree.edges] = True
            yield from self._solve_within(union, 4 * _WORK_PER_PART)

    def _annealings(self) -> Iterator[int]:
        """Anneal again and again, each time for longer, and join up what comes out."""
        whole, instance = self._whole, self.incumbent.instance
        for run in count():
            start = self.incumbent.tree
            yield 50_000 + 10 * len(instance.costs)
            if instance.costs[start.edges].sum() > 0:
                sweeps = int(min(_MOST_SWEEPS, _FIRST_SWEEPS * 1.5 ** min(run, 50)))
                nodes = yield from anneal(instance, start, sweeps, self._rng)
                weights = whole.arc_costs * np.where(nodes[whole.graph.head], 1e-3, 1.0)
                nodes[construct(whole, weights, nodes).nodes] = True
                self.incumbent.take(best_tree_on(instance, nodes))

    def _solve_within(self, edges: BoolArray, budget: int) -> Iterator[int]:
        """Search the trees on some edges and the incumbent's, for a limited amount of work."""
        edges[self.incumbent.tree.edges] = True
        yield 10_000 + 4 * len(edges)
        yield from search_briefly(self.incumbent, self._whole.restricted(edges), self._rng, budget)
