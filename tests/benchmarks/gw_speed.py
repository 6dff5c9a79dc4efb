"""Time GW beside pcst_fast on synthetic graphs, and print Markdown tables.

Run `python tests/benchmarks/gw_speed.py` with the `bench` extra installed. Times are CPU seconds, the best of a few
runs taken in turns. Both sides start from plain arrays, so ours includes building and checking the Instance.
"""

import argparse
from functools import partial
from time import process_time

import numpy as np
from pcst_fast import pcst_fast

import pcst


def grid(n, prized_share, mean_penalty):
    """A square grid with costs from 1 to 2."""
    rng, side = np.random.default_rng(0), round(n**0.5)
    nodes = np.arange(side * side).reshape(side, side)
    across = np.column_stack([nodes[:, :-1].ravel(), nodes[:, 1:].ravel()])
    down = np.column_stack([nodes[:-1].ravel(), nodes[1:].ravel()])
    edges = np.vstack([across, down])
    penalties = rng.uniform(0, 2 * mean_penalty, nodes.size) * (rng.random(nodes.size) < prized_share)
    return edges, rng.uniform(1, 2, len(edges)), penalties


def random_graph(n, edges_per_node):
    """Edges between random nodes, every node prized."""
    rng = np.random.default_rng(0)
    edges = rng.integers(0, n, (edges_per_node * n, 2))
    edges = edges[edges[:, 0] != edges[:, 1]]
    return edges, rng.random(len(edges)), rng.uniform(0, 2 / edges_per_node, n)


def waking_cluster(n):
    """A path that merges at once and stops, and is then woken by n / 3 outer nodes, one after another.

    Outer node i arrives at time 10 + i with 0.25 unspent. Each path node also has an edge that never turns tight,
    so the cluster keeps a large boundary. The root is isolated. An error in one arrival would double at the next, so
    every value is exact in binary.
    """
    count = n // 3
    order = np.arange(count)
    path, outer, far = 1 + order, 1 + count + order, 1 + 2 * count + order
    edges = np.column_stack([np.concatenate([path[:-1], path, path]), np.concatenate([path[1:], outer, far])])
    arrival, path_load = 10.0 + order, 1 + 0.25 * order
    costs = np.concatenate([np.zeros(count - 1), arrival + path_load, np.full(count, 10.0 * n)])
    return edges, costs, np.concatenate([[0, 1], np.zeros(count - 1), arrival + 0.25, np.zeros(count)])


def star(n):
    """One hub, with the root among its leaves behind a dear edge."""
    rng = np.random.default_rng(0)
    costs = np.append(1e9, rng.uniform(1, 2, n - 2))
    return np.column_stack([np.arange(n - 1), np.full(n - 1, n - 1)]), costs, rng.uniform(0, 3, n)


CASES = {
    "grid, 1% prized": (partial(grid, prized_share=0.01, mean_penalty=30), 1_000_000),
    "grid, all prized": (partial(grid, prized_share=1, mean_penalty=1.5), 1_000_000),
    "random, 5 edges a node, all prized": (partial(random_graph, edges_per_node=5), 200_000),
    "one cluster stops and wakes": (waking_cluster, 1_000_000),
    "star, all prized": (star, 200_000),
}


def measure(edges, costs, penalties, repeats):
    """Return our time, the peer's, and our objective over the peer's."""
    ours, theirs = [], []
    for _ in range(repeats):
        started = process_time()
        solution = pcst.solve(pcst.Instance(edges, costs, penalties, root=0), engine="gw")
        between = process_time()
        nodes, chosen = pcst_fast(edges, penalties, costs, 0, 1, "strong", 0)
        ours.append(between - started)
        theirs.append(process_time() - between)
    return min(ours), min(theirs), solution.objective / (costs[chosen].sum() + np.delete(penalties, nodes).sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    measure(*star(10), repeats=1)  # compiles

    print("| Graph | Nodes | GW (s) | pcst_fast (s) | Times faster | Objective ratio | GW time over a tenth's |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, (build, n) in CASES.items():
        tenth = None
        for arrays in map(build, (n // 100, n // 10, n)):
            ours, theirs, objective_ratio = measure(*arrays, repeats)
            scaling = f"{ours / tenth:.1f}" if tenth else ""
            figures = f"{ours:.4f} | {theirs:.4f} | {theirs / ours:.1f} | {objective_ratio:.4f} | {scaling}"
            print(f"| {name} | {len(arrays[2]):,} | {figures} |", flush=True)
            tenth = ours


if __name__ == "__main__":
    main()
