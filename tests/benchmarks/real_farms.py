"""Plan the real onshore farms end to end, each as a whole process.

python tests/benchmarks/real_farms.py
"""

from processes import DATA, EXAMPLE, print_table, run_plan

CASES = [(name.title(), name, ["--engine", engine]) for name in ("poland", "aachen") for engine in ("gw", "ra", "auto")]

run_plan(EXAMPLE)
rows = []
for name, folder, arguments in CASES:
    usage, summary = run_plan(DATA / "onshore" / folder / "project.toml", *arguments)
    figures = [f"{summary[key]:,.0f}" for key in ("sites_built", "objective", "lower_bound")]
    rows.append([name, summary["engine"], *figures, f"{usage.seconds:.1f} s", f"{usage.memory_gb:.2f} GB"])
print_table(["Farm", "Engine", "Turbines", "Objective", "Bound", "Time", "Memory"], rows)
