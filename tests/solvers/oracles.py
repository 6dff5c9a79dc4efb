"""Seeded graphs, and answers for them found in slow and plain ways."""

from itertools import combinations

import numpy as np

import pcst


def random_instance(seed, *, rooted=True, max_nodes=9, ties=True, required=True, edges_per_node=3):
    """Return a synthetic graph, often with parallel edges, self-loops, unprized nodes and disconnected parts.

    With `ties`, values are small whole numbers, zero costs among them. Without, no two events coincide.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, max_nodes + 1))
    m = int(rng.integers(0, edges_per_node * n + 1))
    costs = rng.integers(0, 6, m) if ties else rng.uniform(0.1, 6, m)
    penalties = rng.integers(0, 9, n).astype(float) if ties else rng.uniform(0, rng.choice([0.3, 2, 9]), n)
    penalties[rng.random(n) < rng.choice([0, 0.4, 0.7])] = 0
    if required and rng.random() < 0.3:
        penalties[rng.random(n) < 0.3] = np.inf
    return pcst.Instance(rng.integers(0, n, (m, 2)), costs, penalties, int(rng.integers(n)) if rooted else None)


def brute_force(instance):
    """Return the optimum, or inf if there is no feasible tree, from the spanning tree of every set of nodes."""
    nodes = range(len(instance.penalties))
    edges = sorted(zip(instance.costs.tolist(), instance.edges.tolist(), strict=True))
    penalties = instance.penalties.tolist()
    return min(
        _spanning_cost(chosen, edges) + sum(penalties[node] for node in nodes if node not in chosen)
        for size in nodes
        for chosen in combinations(nodes, size + 1)
        if instance.root is None or instance.root in chosen
    )


def _spanning_cost(nodes, sorted_edges):
    part, total = {node: node for node in nodes}, 0.0
    for cost, (first, second) in sorted_edges:
        if first in part and second in part and part[first] != part[second]:
            part = {node: part[first] if label == part[second] else label for node, label in part.items()}
            total += cost
    return total if len(set(part.values())) == 1 else np.inf


def plain_growth(instance):
    """Return GW's forest and bound, scanning every edge at every step. Unrooted, no node may be required."""
    n, (first, second) = len(instance.penalties), instance.edges.T
    cluster, load, unspent = np.arange(n), np.zeros(n), instance.penalties.copy()
    growing = (unspent > 0) & (cluster != instance.root)
    forest, duals = [], 0.0
    while growing.any() and (instance.root is not None or np.ptp(cluster[instance.penalties > 0]) > 0):
        rate = growing[cluster].astype(float)
        speed = (rate[first] + rate[second]) * (cluster[first] != cluster[second])
        slack = instance.costs - load[first] - load[second]
        to_tight = np.divide(slack, speed, out=np.full(len(slack), np.inf), where=speed > 0)
        waits = np.concatenate([to_tight, np.where(growing, unspent, np.inf)])
        event = int(waits.argmin())
        if waits[event] == np.inf:
            return forest, np.inf
        load += rate * waits[event]
        unspent[growing] -= waits[event]
        duals += growing.sum() * waits[event]
        if event >= len(slack):
            growing[event - len(slack)] = False
            continue
        forest.append(event)
        kept, absorbed = cluster[instance.edges[event]]
        cluster[cluster == absorbed] = kept
        unspent[kept] += unspent[absorbed]
        growing[absorbed] = False
        growing[kept] = instance.root is None or cluster[instance.root] != kept
    return forest, duals - (load.max() if instance.root is None else 0)


def plain_pruning(instance, forest):
    """Return the least objective of a subtree of `forest`, by recursion from every root allowed."""
    around = {node: [] for node in range(len(instance.penalties))}
    for edge in forest:
        first, second = instance.edges[edge].tolist()
        around[first].append((second, edge))
        around[second].append((first, edge))

    def best_under(node, parent):
        worth, nodes, cost = instance.penalties[node], {node}, 0.0
        for child, edge in around[node]:
            if child != parent:
                child_worth, child_nodes, child_cost = best_under(child, node)
                if child_worth > instance.costs[edge]:
                    worth += child_worth - instance.costs[edge]
                    nodes |= child_nodes
                    cost += child_cost + instance.costs[edge]
        return worth, nodes, cost

    trees = [best_under(root, None) for root in (around if instance.root is None else [instance.root])]
    return min(cost + np.delete(instance.penalties, list(nodes)).sum() for _, nodes, cost in trees)
