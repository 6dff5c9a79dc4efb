"""Pictures of a tree and of an alpha sweep. Figures are made without pyplot, so no display is needed."""

from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import pcst
from pcst.compiled import FloatArray
from windplan.instances.report import counted, number

_MOST_LABELS = 80
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#777777"


def draw_tree(instance: pcst.Instance, solution: pcst.Solution, name: str, path: Path) -> None:
    """Draw the tree from left to right, each node as far from the root as its path costs."""
    tree = pcst.to_networkx(instance, solution)
    nodes, penalties = solution.nodes, instance.penalties[solution.nodes]
    start = int(nodes[penalties.argmax()]) if instance.root is None else instance.root
    places, parents = _layout(tree, start)
    rows = 1 + max(row for _, row in places.values())
    axes = _axes(height_in=float(np.clip(1.8 + 0.4 * rows, 3, 12)))
    labelled = len(nodes) <= _MOST_LABELS
    elbows = [(places[parent], (places[parent][0], places[node][1]), places[node]) for node, parent in parents.items()]
    axes.add_collection(LineCollection(elbows, colors=_GREY, linewidths=1.2 if labelled else 0.5, zorder=1))
    xy, size = np.array([places[node] for node in nodes.tolist()]), 36 if labelled else 6
    others = nodes != instance.root
    for label, chosen, marker, fill, edge, area in (
        ("no penalty", others & (penalties == 0), "o", "white", _GREY, size),
        ("with a penalty", others & (penalties > 0) & (penalties < np.inf), "o", _BLUE, _BLUE, size),
        ("required", others & (penalties == np.inf), "D", "black", "black", size),
        ("root", ~others, "s", _ORANGE, _ORANGE, 60),
    ):
        if chosen.any():
            axes.scatter(xy[chosen, 0], xy[chosen, 1], area, fill, marker=marker, edgecolors=edge, label=label)
    # Numbers go above and below the line in turn, so that those of close neighbours stay apart.
    for turn, (node, place) in enumerate(places.items() if labelled else ()):
        axes.annotate(str(node + 1), place, xytext=(3, -11 if turn % 2 else 5), textcoords="offset points", fontsize=8)
    axes.set(xlabel=f"Cost of the path from node {start + 1}", yticks=[], ylim=(rows * 1.02, -1 - rows * 0.02))
    axes.spines["left"].set_visible(False)
    held = f"{len(nodes):,} of {counted(len(instance.penalties), 'node')}"
    _save(axes, f"{name}: {held}, objective {number(solution.objective)}", path)


def draw_sweep(alphas: FloatArray, objectives: FloatArray, bound: float, name: str, path: Path) -> None:
    """Plot RA's objective against alpha, above the best lower bound known."""
    axes = _axes(height_in=4.5)
    axes.plot(alphas, objectives, ".-", color=_BLUE, drawstyle="steps-mid", markersize=4, label="RA")
    axes.axhline(bound, color=_GREY, linestyle="--", label="lower bound")
    axes.set(xlabel="Alpha", ylabel="Objective")
    axes.ticklabel_format(useOffset=False)
    _save(axes, f"{name}: RA's objective by alpha", path)


def _layout(tree: nx.MultiGraph, start: int) -> tuple[dict[int, tuple[float, int]], dict[int, int]]:
    """Return each node's path cost and row, and its parent. A node's first child goes on in the same row."""
    places, parents = {start: (0.0, 0)}, {}
    row, last = 0, start
    for parent, node in nx.dfs_edges(tree, start):
        row += parent != last
        (edge,) = tree[parent][node].values()
        places[node], parents[node], last = (places[parent][0] + edge["cost"], row), parent, node
    return places, parents


def _axes(height_in: float) -> Axes:
    axes = Figure(figsize=(9, height_in), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _save(axes: Axes, title: str, path: Path) -> None:
    axes.set_title("".join(c if c.isprintable() else "?" for c in title), loc="left", parse_math=False)
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=130)
