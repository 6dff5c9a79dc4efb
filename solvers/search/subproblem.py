"""A rooted instance that was derived from another, and the way back from its trees to the other's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel
from pcst.graph import Graph, build_graph
from pcst.problem import Instance, trusted_instance


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A tree of `instance` stands for a tree of the original whose objective is `offset` higher.

    Elements are the nodes, then the edges. An element of the parent is in a tree when its `owner` here is; one with
    the owner -1 never is. The root's penalty is infinite.
    """

    instance: Instance
    offset: float = 0.0
    parent: Subproblem | None = None
    owner: IntArray | None = None

    @classmethod
    def of(cls, instance: Instance, root: int) -> Subproblem:
        """Return an original instance, rooted at `root`."""
        penalties = instance.penalties.copy()
        penalties[root] = np.inf
        return cls(trusted_instance(instance.edges, instance.costs, penalties, root))

    @property
    def root(self) -> int:
        assert self.instance.root is not None
        return self.instance.root

    @cached_property
    def graph(self) -> Graph:
        return build_graph(len(self.instance.penalties), self.instance.edges, self.instance.costs)

    @cached_property
    def arc_costs(self) -> FloatArray:
        return self.graph.cost[self.graph.edge]

    @cached_property
    def twin(self) -> IntArray:
        """For each arc, the one that runs the other way along its edge."""
        twin = np.empty(len(self.graph.edge), np.int64)
        _pair_arcs(self.graph.edge, np.full(len(self.graph.cost), -1), twin)
        return twin

    def lift(self, nodes: IntArray, edges: IntArray) -> tuple[IntArray, IntArray]:
        """Return a tree's nodes and edges in the original."""
        problem, n = self, len(self.instance.penalties)
        chosen = np.zeros(n + len(self.instance.costs), np.bool_)
        chosen[nodes] = chosen[n + edges] = True
        while problem.parent is not None:
            chosen, problem = np.append(chosen, False)[problem.owner], problem.parent
        n = len(problem.instance.penalties)
        return chosen[:n].nonzero()[0], chosen[n:].nonzero()[0]

    def project(self, nodes: IntArray, edges: IntArray) -> BoolArray:
        """Mark the elements that own some of a tree of the original."""
        size = len(self.instance.penalties) + len(self.instance.costs)
        marked = np.zeros(size + 1, np.bool_)
        owners, n = self._original_owners
        marked[owners[nodes]] = marked[owners[n + edges]] = True
        return marked[:size]

    @cached_property
    def _original_owners(self) -> tuple[IntArray, int]:
        """The owner here of each element of the original, and its number of nodes."""
        owners, problem = np.arange(len(self.instance.penalties) + len(self.instance.costs)), self
        while problem.parent is not None:
            owners, problem = np.append(owners, -1)[problem.owner], problem.parent
        return owners, len(problem.instance.penalties)

    def restricted(self, edges: BoolArray, penalties: FloatArray | None = None) -> Subproblem:
        """Return the problem on some of the edges, without the nodes that lose all of theirs.

        `penalties` may make more nodes required. If a required node loses its edges, the offset is infinite.
        """
        instance = self.instance
        penalties = instance.penalties if penalties is None else penalties
        ends = instance.edges[edges]
        kept = np.zeros(len(penalties), np.bool_)
        kept[ends] = kept[self.root] = True
        elements = np.concatenate([kept, edges])
        owner = np.where(elements, elements.cumsum() - 1, -1)
        smaller = trusted_instance(owner[ends], instance.costs[edges], penalties[kept], int(owner[self.root]))
        return Subproblem(smaller, self.offset + float(penalties[~kept].sum()), self, owner)


@kernel
def _pair_arcs(edge: IntArray, first_arc: IntArray, twin: IntArray) -> None:
    for arc in range(len(edge)):
        other = first_arc[edge[arc]]
        if other < 0:
            first_arc[edge[arc]] = arc
        else:
            twin[arc], twin[other] = other, arc
