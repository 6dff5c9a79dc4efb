"""A check of solutions that shares no code with the engines."""

import math

import numpy as np

from pcst.compiled import IntArray
from pcst.problem import Instance, Solution

_TOLERANCE = 1e-9


def check_tree(instance: Instance, solution: Solution) -> None:
    """Raise ValueError unless `solution` is a feasible tree of `instance` whose figures agree with it."""
    nodes = _checked_indices("nodes", solution.nodes, len(instance.penalties))
    edges = _checked_indices("edges", solution.edges, len(instance.costs))
    in_tree = np.zeros(len(instance.penalties), np.bool_)
    in_tree[nodes] = True
    if instance.root is not None and not in_tree[instance.root]:
        raise ValueError(f"The tree lacks the root, node {instance.root}.")
    if (missing := np.flatnonzero(np.isinf(instance.penalties) & ~in_tree)).size:
        raise ValueError(f"The tree lacks required node {missing[0]}.")
    if (loose := edges[~in_tree[instance.edges[edges]].all(axis=1)]).size:
        raise ValueError(f"Edge {loose[0]} has an end that is not among the tree's nodes.")
    if len(edges) != len(nodes) - 1:
        raise ValueError(f"{len(nodes)} nodes and {len(edges)} edges do not make a tree.")
    if np.ptp(_components(len(in_tree), instance.edges[edges])[nodes]) > 0:
        raise ValueError("The tree is not connected.")
    _check_figures(solution, float(instance.costs[edges].sum() + instance.penalties[~in_tree].sum()))


def _checked_indices(name: str, values: IntArray, count: int) -> IntArray:
    indices = np.asarray(values)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise ValueError(f"The tree's {name} are not a flat array of integers.")
    if ((indices < 0) | (indices >= count)).any():
        raise ValueError(f"The tree has {name} that the instance lacks.")
    if len(np.unique(indices)) < len(indices):
        raise ValueError(f"The tree repeats one of its {name}.")
    return indices.astype(np.int64)


def _components(n: int, ends: IntArray) -> IntArray:
    """Label each node with the least node of its component, by hooking labels and jumping pointers."""
    label = np.arange(n)
    while (label[ends[:, 0]] != label[ends[:, 1]]).any():
        pairs = label[ends]
        np.minimum.at(label, pairs.max(axis=1), pairs.min(axis=1))
        while (label[label] != label).any():
            label = label[label]
    return label


def _check_figures(solution: Solution, objective: float) -> None:
    if not math.isclose(solution.objective, objective, rel_tol=_TOLERANCE):
        raise ValueError(f"The objective is given as {solution.objective}, but the tree's is {objective}.")
    if not solution.lower_bound <= objective * (1 + _TOLERANCE):
        raise ValueError(f"The lower bound {solution.lower_bound} exceeds the objective {objective}.")
    if solution.proven_optimal and not math.isclose(solution.lower_bound, objective, rel_tol=_TOLERANCE):
        raise ValueError(f"The tree is called optimal, but its bound {solution.lower_bound} is below {objective}.")
