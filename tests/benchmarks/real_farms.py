"""Plan the real onshore farms end to end, each as a whole process.

python tests/benchmarks/real_farms.py
"""

import tempfile

from processes import DATA, EXAMPLE, plain_example, print_table, run_plan

scratch = tempfile.TemporaryDirectory()
CASES = [(name.title(), name, ["--engine", engine]) for name in ("poland", "aachen") for engine in ("gw", "ra", "auto")]

TERRAIN = [
    *("--set", "sites.penalty=200000"),
    *("--set", 'terrain={elevation="elevation.tif", slope_factors=[[10, 1.2], [20, 2.0]], max_slope_pct=45}'),
    *("--set", 'zones=[{file="clc-aachen_clipped.tif", factors={1=3, 2=2.5, 3=2, 23=1.5, 24=1.5, 25=1.5, 41=8}}]'),
]
CASES += [("Aachen with terrain", "aachen", TERRAIN), ("Galway", "galway", []), ("Bayreuth", "bayreuth", [])]
CASES = [(name, DATA / "onshore" / folder / "project.toml", arguments) for name, folder, arguments in CASES]
CASES += [
    ("Galway with a catalogue", DATA.parent / "cases" / "building" / "four-cables-at-turbine" / "galway.toml", []),
    ("Bayreuth with a catalogue", DATA.parent / "cases" / "results" / "layer-names" / "bayreuth.toml", []),
    ("The example without roads", plain_example(scratch.name), []),
    ("The example", EXAMPLE, []),
]

run_plan(EXAMPLE)
rows = []
for name, project, arguments in CASES:
    usage, summary = run_plan(project, *arguments)
    figures = [f"{summary[key]:,.0f}" for key in ("sites_built", "objective", "lower_bound")]
    figures.append(f"{summary['gap_pct_of_spend']:.2f}")
    rows.append([name, summary["engine"], *figures, f"{usage.seconds:.1f} s", f"{usage.memory_gb:.2f} GB"])
print_table(["Farm", "Engine", "Turbines", "Objective", "Bound", "Gap %", "Time", "Memory"], rows)
