"""The best tree so far, and what a bound must reach to rule out a better one."""

import numpy as np

from pcst.problem import Instance, Tree
from pcst.search.subproblem import Subproblem

# Half the tolerance at which `solve` calls a tree proven.
_ROUNDING = 5e-10
_POOL_SIZE = 12


class Incumbent:
    """The best tree of an instance, and a pool of recent good ones to recombine."""

    def __init__(self, instance: Instance, tree: Tree) -> None:
        self.instance, self.tree = instance, tree
        self.pool: list[Tree] = []
        values = np.concatenate([instance.costs, instance.penalties])
        # Where all values are whole, a better tree is better by 1 at least.
        self._step = float((values == np.floor(values)).all() and tree.objective < 1e12)

    @property
    def cutoff(self) -> float:
        """A problem whose bound is this high holds no better tree."""
        objective = self.tree.objective
        return objective - max(self._step * (1 - 1e-6 - 1e-13 * objective), _ROUNDING * objective)

    def rounded(self, bound: float) -> float:
        """Return the most that a computed bound proves."""
        if bound >= self.cutoff:
            return self.tree.objective
        return max(0.0, float(np.ceil(bound - 1e-6 - 1e-13 * abs(bound)) if self._step else bound))

    def offer(self, problem: Subproblem, tree: Tree, *, keep: bool = False) -> None:
        """Take a subproblem's tree if it is better. With `keep`, it goes to the pool even if it is not."""
        objective = problem.offset + tree.objective
        if objective < self.cutoff or (keep and objective < np.inf):
            nodes, edges = problem.lift(tree.nodes, tree.edges)
            objective = self.instance.costs[edges].sum() + np.delete(self.instance.penalties, nodes).sum()
            self.take(Tree(nodes, edges, float(objective)))

    def learn_from(self, other: "Incumbent") -> None:
        """Take the best and the newest trees that the other side of the search has."""
        for tree in (*other.pool[-2:], other.tree):
            if not any(tree is known for known in self.pool):
                self.take(tree)

    def take(self, tree: Tree) -> None:
        """Add a tree of the instance itself to the pool, and make it the best if it is."""
        self.pool = [*self.pool[1 - _POOL_SIZE :], tree]
        if tree.objective < self.tree.objective:
            self.tree = tree
