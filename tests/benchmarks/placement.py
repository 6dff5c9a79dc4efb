"""Turbines that windplan places, beside the records of IEA Wind Task 37 and beside its own lattice.

    python tests/benchmarks/placement.py [iea|poland]

Each plan is a whole process. The reference data's own script gives the energy.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from processes import DATA, WINDPLAN, measure, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import windplan
from tests.poland import greenfield
from tests.shared import SHARED, plan_faults

# The project, its case, the time limit and the best published energy in MWh.
CASES = [
    ("case1/project_16.toml", "case1", 60, 418_924),
    ("case1/project_64.toml", "case1", 60, 1_526_475),
    ("case4/project.toml", "case4", 300, 2_913_221),
]


def planned(project_file, out, limit_s, *settings):
    changes = [part for setting in settings for part in ("--set", setting)]
    seconds = measure([*WINDPLAN, "plan", project_file, "--time-limit", str(limit_s), "--out", out, *changes]).seconds
    assert plan_faults(out) == []
    return windplan.Plan.load(out), f"{seconds:.0f} s"


def beside_the_records(out):
    rows = []
    for file, case, limit_s, record_mwh in CASES:
        plan, time = planned(DATA / "placement" / file, out, limit_s, "wind.wake_model=iea37")
        printed = subprocess.check_output([sys.executable, SHARED / "iea37_energy.py", out, case], text=True)
        energy_mwh = float(re.sub(r"\D", "", printed))
        shares = [f"{energy_mwh / record_mwh:.4f}", f"{plan.summary['energy_mwh_per_year'] / energy_mwh:.4f}"]
        rows.append([case[-1], plan.summary["sites_built"], f"{limit_s} s", f"{energy_mwh:,.0f}", *shares, time])
    print_table(["Case", "Turbines", "Limit", "MWh", "Over the record", "Our figure over the script's", "Time"], rows)


def beside_the_lattice(out):
    project_file, rows = greenfield().save(out.with_name("poland.toml")), []
    for name, refine in (("On the lattice", "false"), ("Off it", "true")):
        plan, time = planned(project_file, out, 60, f"sites.refine={refine}")
        summary = plan.summary
        figures = [f"{summary['npv']:,.0f}", f"{summary['wake_loss_pct']:.1f}%", plan.receptors["level_dba"].max()]
        rows.append([name, summary["sites_built"], *figures, time])
    print_table(["Poland", "Turbines", "Net value", "Wake losses", "Loudest home, dB(A)", "Time"], rows)


with tempfile.TemporaryDirectory() as folder:
    for part in sys.argv[1:] or ("iea", "poland"):
        {"iea": beside_the_records, "poland": beside_the_lattice}[part](Path(folder) / "out")
