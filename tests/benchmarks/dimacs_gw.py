"""Time GW beside pcst_fast on a folder of STP files, and print a Markdown table.

Run `python tests/benchmarks/dimacs_gw.py` with the `bench` extra installed. Times are CPU seconds, the best of a few
runs taken in turns, and ratios are geometric means. Both sides start from plain arrays, so ours includes building and
checking the Instance. Each file is run with its own root, and both sides use strong pruning.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from time import process_time

import numpy as np
from pcst_fast import pcst_fast

import pcst
from windplan.instances.sources import stp_files

DIMACS = Path(__file__).resolve().parents[3] / "shared" / "data" / "dimacs"


def measure(instance, repeats):
    """Return how many times faster GW is, and its objective over the peer's."""
    edges, costs, penalties, root = (
        instance.edges.copy(),
        instance.costs.copy(),
        instance.penalties.copy(),
        instance.root,
    )
    ours, theirs = [], []
    for _ in range(repeats):
        started = process_time()
        solution = pcst.solve(pcst.Instance(edges, costs, penalties, root), engine="gw")
        between = process_time()
        nodes, chosen = pcst_fast(edges, penalties, costs, -1 if root is None else root, 1, "strong", 0)
        theirs.append(process_time() - between)
        ours.append(between - started)
    pcst.check_tree(instance, solution)
    return min(theirs) / min(ours), solution.objective / (costs[chosen].sum() + np.delete(penalties, nodes).sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DIMACS)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    files = stp_files([arguments.folder])
    measure(pcst.read_stp(files[0]), repeats=1)  # compiles
    groups = defaultdict(list)
    for file in files:
        groups[file.parent.name].append(measure(pcst.read_stp(file), arguments.repeats))

    print("| Group | Instances | Times faster | Least | Objective ratio |")
    print("|---|--:|--:|--:|--:|")
    everything = [pair for pairs in groups.values() for pair in pairs]
    for group, ratios in [*groups.items(), ("All", everything)]:
        speeds, objectives = zip(*ratios, strict=True)
        figures = f"{geometric_mean(speeds):.2f} | {min(speeds):.2f} | {geometric_mean(objectives):.4f}"
        print(f"| {group} | {len(ratios)} | {figures} |")


if __name__ == "__main__":
    main()
