"""Print our GW, RN and RA beside those of Bauza and Olivera (2017) as a Markdown table, and check the claims on them.

Run `python tests/benchmarks/thesis.py`. Every instance is rooted as in the thesis. A cell is a group's mean gap in
percent, over the instances for which the thesis gives that engine's result. The gap is to the optimum where the thesis
has one, and else to the best of the thesis' own results, so ours may be negative. Exits with 1 where a claim fails.
"""

import argparse
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pcst
from windplan.instances.references import read_references
from windplan.instances.runs import Job, Settings, run_all, warm_up
from windplan.instances.table import run_warnings
from windplan.wording import listing

DIMACS = Path(__file__).resolve().parents[3] / "shared" / "data" / "dimacs"
RESULTS = DIMACS / "thesis_results.csv"
# The thesis prints its optima to two decimals.
ROUNDING = 0.005 + 1e-9
# Each heading, with the engine whose results in the thesis decide which instances count.
COLUMNS = {
    f"{engine.upper()}{variant}": engine
    for engine in ("gw", "rn", "ra")
    for variant in (" thesis", " as published", "")
    if (engine, variant) != ("gw", " as published")
}


def run_engines(jobs, arguments):
    """Return all runs as a frame, with the heading that each belongs under."""
    frames = []
    for engines, variant in ((("gw", "rn", "ra"), ""), (("rn", "ra"), " as published")):
        options = {"seed": arguments.seed, "time_limit": arguments.time_limit, "as_published": bool(variant)}
        settings = Settings(engines, options)
        warm_up(settings)
        runs = run_all(jobs, settings, arguments.jobs, lambda job: print(job.path.name, file=sys.stderr))
        for line in [*run_warnings(runs), *(run.error for run in runs if run.error)]:
            print(line, file=sys.stderr)
        frame = pd.DataFrame(runs).astype({"objective": float, "lower_bound": float})
        frames.append(frame.assign(heading=frame["engine"].str.upper() + variant))
    return pd.concat(frames, ignore_index=True)


def mean_gaps(thesis, ours):
    """Return the mean gap under each heading, by group and for all instances."""
    base = thesis["optimum"].fillna(thesis[["gw", "rn", "ra"]].min(axis=1))
    values = {heading: ours.get(heading, thesis[key]).where(thesis[key].notna()) for heading, key in COLUMNS.items()}
    gaps = pd.DataFrame(values).sub(base, axis=0).div(base, axis=0) * 100
    return gaps.groupby(thesis["group"]).mean(), gaps.mean()


def print_table(thesis, means, overall):
    counts = thesis["group"].value_counts()
    print(f"| Group | Instances | {' | '.join(COLUMNS)} |\n|---|{'--:|' * (len(COLUMNS) + 1)}")
    for group, gaps in [*means.iterrows(), ("All", overall)]:
        cells = " | ".join("" if np.isnan(gap) else f"{gap:z.2f}" for gap in gaps)
        print(f"| {group} | {counts.get(group, len(thesis))} | {cells} |")


def claims(thesis, runs, ours, means, nothing):
    """Yield each claim, with a series that is true for each group or instance where it is broken."""
    jmp = thesis[thesis["group"] == "JMP"]
    yield (
        "GW equals the thesis' on JMP, to six digits",
        ours["GW"][jmp.index].map("{:.6g}".format).map(float) != jmp["gw"],
    )
    yield "GW's group means are within 1.5 points of the thesis' or better", means["GW"] > means["GW thesis"] + 1.5
    for engine in ("RN", "RA"):
        compared = means[means[f"{engine} thesis"].notna()]
        theirs, published = compared[f"{engine} thesis"], compared[f"{engine} as published"]
        yield f"{engine}'s group means as published are within 5 points or better", ~(published <= theirs + 5)
        yield f"{engine} is better than the thesis' in every group", ~(compared[engine] < theirs)
        yield f"{engine} is never worse than building nothing", ~(ours[engine] <= nothing * (1 + 1e-9))
    by_instance = runs.groupby("instance")
    yield "Every run gave a tree that passed check_tree", by_instance["error"].any()
    best, bound = by_instance["objective"].min()[thesis.index], by_instance["lower_bound"].max()[thesis.index]
    ceiling = np.fmin(thesis["optimum"] + ROUNDING, best) * (1 + 1e-9)
    yield "Every bound is at most the optimum, and the best tree found", ~(bound <= ceiling)
    yield "No tree is below the optimum", best < thesis["optimum"] - ROUNDING


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="run the instances whose GROUP/NAME it matches")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--csv", type=Path, help="write every run here")
    arguments = parser.parse_args()
    jobs = {
        name: Job(DIMACS / reference.group / f"{name}.stp.gz", reference)
        for name, reference in read_references(RESULTS).items()
        if re.search(arguments.only, f"{reference.group}/{name}")
    }
    if not jobs:
        parser.error("--only matches no instance")
    thesis = pd.read_csv(RESULTS, index_col="instance").loc[list(jobs)]
    nothing = [np.delete(pcst.read_stp(path).penalties, reference.root - 1).sum() for path, reference in jobs.values()]
    runs = run_engines(list(jobs.values()), arguments)
    if arguments.csv:
        runs.to_csv(arguments.csv, index=False)
    ours = runs.pivot(index="instance", columns="heading", values="objective").loc[thesis.index]
    means, overall = mean_gaps(thesis, ours)
    print_table(thesis, means, overall)
    print()
    failed = False
    for claim, broken in claims(thesis, runs, ours, means, np.array(nothing)):
        verdict = f"FAILS for {listing(list(broken.index[broken]), 12)}" if broken.any() else "holds"
        print(f"- {claim}: {verdict if len(broken) else 'not run'}")
        failed |= bool(broken.any())
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
