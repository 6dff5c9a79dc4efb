"""The problem and its answer, as frozen values."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray, IntArray

# Far enough below the largest float that no sum of costs and penalties overflows.
_LARGEST_VALUE = 1e280
# Kernels link nodes, and the parts of split hubs, by 32-bit indices.
_LARGEST_COUNT = 10**9


class InfeasibleError(ValueError):
    """No tree holds every required node. `nodes` lists those that cannot reach the root."""

    def __init__(self, nodes: Iterable[int]) -> None:
        self.nodes = tuple(int(node) for node in nodes)
        super().__init__(self.nodes)

    def __str__(self) -> str:
        named = ", ".join(map(str, self.nodes[:10]))
        if len(self.nodes) > 10:
            named += f" and {len(self.nodes) - 10} more"
        return f"Required nodes cut off from the rest of the tree: {named}. Add edges, or give them finite penalties."


@dataclass(frozen=True, eq=False, init=False)
class Instance:
    """A graph in which to find the tree that minimises its edge costs plus the penalties of the nodes left out.

    `edges` is (m, 2) node indices, `costs` has one value an edge and `penalties` one a node; none is negative. An
    infinite penalty makes a node required. The tree holds `root`, or with `root=None` any one node at least.
    The arrays are read-only copies of those given. Raises ValueError on input that breaks these rules.
    """

    edges: IntArray
    costs: FloatArray
    penalties: FloatArray
    root: int | None

    def __init__(self, edges: ArrayLike, costs: ArrayLike, penalties: ArrayLike, root: int | None = 0) -> None:
        penalties = _checked_values("penalties", penalties, may_be_infinite=True)
        if not len(penalties):
            raise ValueError("penalties is empty. Give one for each node, of which there must be one at least.")
        edges = _checked_edges(edges, len(penalties))
        if max(len(penalties), len(edges)) > _LARGEST_COUNT:
            raise ValueError(f"The graph is too large. Give at most {_LARGEST_COUNT:,} nodes and as many edges.")
        costs = _checked_values("costs", costs, may_be_infinite=False)
        if len(costs) != len(edges):
            raise ValueError(f"There are {len(edges)} edges but {len(costs)} costs. Give one cost for each edge.")
        _fill(self, edges, costs, penalties, _checked_root(root, len(penalties)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Copied or unpickled arrays would otherwise come back writable.
        return Instance, (self.edges, self.costs, self.penalties, self.root)


def trusted_instance(edges: IntArray, costs: FloatArray, penalties: FloatArray, root: int | None) -> Instance:
    """Return an instance of arrays that an engine made, with no check and no copy."""
    return _fill(Instance.__new__(Instance), edges, costs, penalties, root)


def _fill(instance: Instance, edges: IntArray, costs: FloatArray, penalties: FloatArray, root: int | None) -> Instance:
    for array in (edges, costs, penalties):
        array.setflags(write=False)
    vars(instance).update(edges=edges, costs=costs, penalties=penalties, root=root)
    return instance


@dataclass(frozen=True, eq=False)
class Solution:
    """A tree, as ascending indices into the instance's nodes and edges.

    No tree has an objective below `lower_bound`. `proven_optimal` is true only where that bound meets `objective`,
    to one part in 10^9. `seconds` is the wall time of the solve, less any one-time compilation. `warnings`
    says what kept the engine from doing as asked.
    """

    nodes: IntArray
    edges: IntArray
    objective: float
    lower_bound: float
    proven_optimal: bool
    seconds: float
    warnings: tuple[str, ...] = ()


class Tree(NamedTuple):
    """What engines pass around: ascending node and edge indices, and their objective."""

    nodes: IntArray
    edges: IntArray
    objective: float


def anchor(instance: Instance) -> int:
    """Return a node that every feasible tree holds: the root, else the first required node, else -1."""
    if instance.root is not None:
        return instance.root
    dearest = int(instance.penalties.argmax())
    return dearest if instance.penalties[dearest] == np.inf else -1


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} has rows of different lengths. Give a regular array of numbers.") from error
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} holds values of type {array.dtype}. Give integers or floats.")
    return array


def _checked_values(name: str, values: ArrayLike, *, may_be_infinite: bool) -> FloatArray:
    array = np.array(_numbers(name, values), dtype=np.float64, order="C")
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}. Give a flat sequence of numbers.")
    valid = (array >= 0) & (array <= _LARGEST_VALUE)
    if may_be_infinite:
        valid |= array == np.inf
    if not valid.all():
        index = valid.argmin()
        cure = f"Give a number from 0 to {_LARGEST_VALUE:g}" + (", or inf for a required node" * may_be_infinite)
        raise ValueError(f"{name}[{index}] is {array[index]}. {cure}.")
    return array


def _checked_edges(edges: ArrayLike, node_count: int) -> IntArray:
    array = _numbers("edges", edges)
    if array.shape in ((0,), (0, 2)):
        return np.empty((0, 2), np.int64)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"edges has shape {array.shape}. Give one pair of nodes for each edge, as shape (m, 2).")
    if array.dtype.kind == "f" or array.min() < 0 or array.max() >= node_count:
        valid = ((array >= 0) & (array < node_count) & (array == np.floor(array))).all(axis=1)
        if not valid.all():
            index = valid.argmin()
            raise ValueError(
                f"edges[{index}] is {array[index].tolist()}. "
                f"Give whole numbers from 0 to {node_count - 1}: there is one node for each penalty."
            )
    return np.array(array, dtype=np.int64, order="C")


def _checked_root(root: int | None, node_count: int) -> int | None:
    if root is None:
        return None
    if isinstance(root, bool) or not isinstance(root, int | np.integer) or not 0 <= root < node_count:
        raise ValueError(f"root is {root!r}. Give a node from 0 to {node_count - 1}, or None for an unrooted tree.")
    return int(root)
