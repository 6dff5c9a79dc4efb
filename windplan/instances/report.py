"""An instance and its tree as text and as JSON, with nodes counted from 1 as in the file."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from pcst import Instance, Solution


def measures(instance: Instance) -> dict[str, Any]:
    """Return the sizes, and density, cna and pnp (Bauza and Olivera 2017, section 5.2), each None where undefined."""
    n, m = len(instance.penalties), len(instance.costs)
    cna = float(instance.penalties.mean()) / float(instance.costs.mean()) if m and instance.costs.mean() else np.inf
    return {
        "nodes": n,
        "edges": m,
        "density": 2 * m / (n * (n - 1)) if n > 1 else None,
        "cna": cna if cna < np.inf else None,
        "pnp": int(np.count_nonzero(instance.penalties)) / n,
    }


def root_number(instance: Instance) -> int | None:
    return None if instance.root is None else instance.root + 1


def gap_pct(value: float, reference: float | None) -> float | None:
    """Return how far `value` lies above `reference`, or None where that cannot be put in percent."""
    if value == reference:
        return 0.0
    return 100 * (value - reference) / reference if reference else None


def result(instance: Instance, solution: Solution, engine: str, seed: int) -> dict[str, Any]:
    """Return what `--json` prints."""
    return {
        "objective": float(solution.objective),
        "lower_bound": float(solution.lower_bound),
        "proven_optimal": bool(solution.proven_optimal),
        "edges": (instance.edges[solution.edges] + 1).tolist(),
        "nodes": (solution.nodes + 1).tolist(),
        "seconds": solution.seconds,
        "engine": engine,
        "seed": seed,
        "root": root_number(instance),
        "measures": measures(instance),
        "warnings": list(solution.warnings),
    }


def graph_json(instance: Instance, solution: Solution) -> str:
    """Return the whole instance, with the tree marked, in the node-link form that networkx and D3 read."""
    tree_nodes, tree_edges = set(solution.nodes.tolist()), set(solution.edges.tolist())
    nodes = [
        {"id": node + 1, "penalty": None if penalty == np.inf else penalty, "in_tree": node in tree_nodes}
        for node, penalty in enumerate(instance.penalties.tolist())
    ]
    edges = [
        {"source": u, "target": v, "cost": cost, "in_tree": edge in tree_edges}
        for edge, ((u, v), cost) in enumerate(zip((instance.edges + 1).tolist(), instance.costs.tolist(), strict=True))
    ]
    figures = {"root": root_number(instance), "objective": solution.objective, "lower_bound": solution.lower_bound}
    graph = {"directed": False, "multigraph": True, "graph": figures, "nodes": nodes, "edges": edges}
    return json.dumps(graph, allow_nan=False) + "\n"


def number(value: float) -> str:
    return f"{value:,.10g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def figures(instance: Instance, solution: Solution, engine: str) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines of the terminal's summary."""
    sizes = measures(instance)
    root = "unrooted" if instance.root is None else f"root {root_number(instance)}"
    yield "Graph", f"{counted(sizes['nodes'], 'node')}, {counted(sizes['edges'], 'edge')}, {root}"
    defined = [name for name in ("density", "cna", "pnp") if sizes[name] is not None]
    yield "Measures", ", ".join(f"{name} {sizes[name]:.4g}" for name in defined)
    yield "Tree", f"{counted(len(solution.nodes), 'node')}, {counted(len(solution.edges), 'edge')}"
    yield "Edge costs", number(instance.costs[solution.edges].sum())
    yield "Penalties", number(np.delete(instance.penalties, solution.nodes).sum())
    yield "Objective", number(solution.objective)
    gap = gap_pct(solution.objective, solution.lower_bound)
    proof = "" if gap is None else f": the tree is at most {np.ceil(gap * 100) / 100:,.2f}% above the optimum"
    yield "Lower bound", number(solution.lower_bound) + (": proven optimal" if solution.proven_optimal else proof)
    yield "Engine", f"{engine}, {solution.seconds:.2f} s"
