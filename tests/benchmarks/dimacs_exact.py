"""Run `exact` on the DIMACS instances that have a dapcstp figure, and print a Markdown table.

    python tests/benchmarks/dimacs_exact.py [SECONDS]

dapcstp does not run here: its times are those recorded in best_known.csv, on another two-core machine.
"""

import sys
from statistics import geometric_mean

import pandas as pd
from processes import DATA, print_table

import pcst

limit = float(sys.argv[1]) if sys.argv[1:] else 10.0
known = pd.read_csv(DATA / "dimacs" / "best_known.csv").dropna(subset="dapcstp").reset_index()
pcst.solve(pcst.read_stp(DATA / "dimacs" / "H" / "hc7p.stp.gz"), "exact", time_limit=1)  # compiles

runs = []
for row in known.itertuples():
    instance = pcst.read_stp(DATA / "dimacs" / row.group / f"{row.instance}.stp.gz")
    solution = pcst.solve(instance, "exact", time_limit=limit)
    pcst.check_tree(instance, solution)
    runs.append((solution.objective, solution.lower_bound, solution.proven_optimal, solution.seconds))
known[["objective", "bound", "proven", "seconds"]] = pd.DataFrame(runs)


def figures(name, rows):
    both = rows[rows.proven & (rows.dapcstp_proven == 1)]
    gaps = [f"{abs(100 * (rows[side] / rows.best_known - 1).mean()):.3f}" for side in ("objective", "dapcstp")]
    ratio = geometric_mean(both.seconds / both.dapcstp_cpu_s) if len(both) else float("nan")
    return [name, len(rows), rows.proven.sum(), int(rows.dapcstp_proven.sum()), *gaps, f"{ratio:.2f}"]


titles = ["Group", "Instances", "Proven", "By dapcstp", "Mean gap %", "dapcstp's", "Time ratio"]
print_table(titles, [*(figures(*group) for group in known.groupby("group")), figures("All", known)])
print("Not proven:", ", ".join(known.instance[~known.proven]))
print("Bounds above the best known:", (known.bound > known.best_known * (1 + 1e-8)).sum())
print(f"Longest run: {known.seconds.max():.2f} s")
