"""Time cost scenarios of the example without roads as one sweep, and as one `plan` command after another."""

import argparse
import csv
import tempfile
from pathlib import Path

from processes import WINDPLAN, measure, plain_example, print_table, run_plan

KEY = "routing.trench_cost_per_m"


def run_sweep(project, costs, engine):
    with tempfile.TemporaryDirectory() as out:
        vary = f"{KEY}={','.join(map(str, costs))}"
        usage = measure([*WINDPLAN, "sweep", project, "--vary", vary, "--engine", engine, "--out", out])
        with Path(out, "table.csv").open(encoding="utf-8", newline="") as table:
            return usage.seconds, [float(row["objective"]) for row in csv.DictReader(table)]


def compare(project, costs, engine):
    run_plan(project, "--engine", engine)  # Compiles, if that is still to do.
    plans = [run_plan(project, "--engine", engine, "--set", f"{KEY}={cost}") for cost in costs]
    plans_s = sum(usage.seconds for usage, _ in plans)
    seconds, objectives = run_sweep(project, costs, engine)
    same = sum(summary["objective"] == found for (_, summary), found in zip(plans, objectives, strict=True))
    yield engine, len(costs), f"{seconds:.1f}", f"{plans_s:.1f}", f"{seconds / plans_s:.3f}", same


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100, help="how many costs, from 50 to 250 per metre")
    parser.add_argument("--engines", default="auto", help="engines, with commas between them")
    arguments = parser.parse_args()
    costs = [round(50 + 200 * case / arguments.cases, 2) for case in range(arguments.cases)]
    with tempfile.TemporaryDirectory() as folder:
        project = plain_example(folder)
        rows = [row for engine in arguments.engines.split(",") for row in compare(project, costs, engine)]
    print_table(["Engine", "Cases", "Sweep (s)", "Plans (s)", "Ratio", "Same objective"], rows)


if __name__ == "__main__":
    main()
