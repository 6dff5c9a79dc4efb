"""Plan the real onshore farms end to end, each as a whole process.

python tests/benchmarks/real_farms.py
"""

from processes import DATA, EXAMPLE, print_table, run_plan

CASES = [(name.title(), name, ["--engine", engine]) for name in ("poland", "aachen") for engine in ("gw", "ra", "auto")]

TERRAIN = [
    *("--set", "sites.penalty=200000"),
    *("--set", 'terrain={elevation="elevation.tif", slope_factors=[[10, 1.2], [20, 2.0]], max_slope_pct=45}'),
    *("--set", 'zones=[{file="clc-aachen_clipped.tif", factors={1=3, 2=2.5, 3=2, 23=1.5, 24=1.5, 25=1.5, 41=8}}]'),
]
CASES += [("Aachen with terrain", "aachen", TERRAIN), ("Galway", "galway", []), ("Bayreuth", "bayreuth", [])]

run_plan(EXAMPLE)
rows = []
for name, folder, arguments in CASES:
    usage, summary = run_plan(DATA / "onshore" / folder / "project.toml", *arguments)
    figures = [f"{summary[key]:,.0f}" for key in ("sites_built", "objective", "lower_bound")]
    rows.append([name, summary["engine"], *figures, f"{usage.seconds:.1f} s", f"{usage.memory_gb:.2f} GB"])
print_table(["Farm", "Engine", "Turbines", "Objective", "Bound", "Time", "Memory"], rows)
