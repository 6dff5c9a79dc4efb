"""Design the twelve offshore farms at 5 and 8 turbines a string, 10 s each, beside OptiWindNet. No cables cross.

    python tests/benchmarks/offshore.py [--peer PYTHON_WITH_OPTIWINDNET] [--only REGEX] [--topologies NAME,...]

`best_m` is OptiWindNet's best recorded length, and `hgs_m` that of its genetic search, which makes strings. With --peer
that search also runs here for the same 10 s, for strings and for rings. It takes one core, so two run at a time. For
branched networks its MILP runs on both cores, and its gap is set beside ours.
"""

import argparse
import re
from concurrent.futures import ThreadPoolExecutor

import offshore_farms
import pandas as pd
from offshore_peer import run_peer
from processes import DATA, print_table

import windplan

SECONDS = 10
RECORDS = {"branched": "best_m", "strings": "hgs_m"}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peer")
parser.add_argument("--only", default=".")
parser.add_argument("--topologies", default="branched,strings,rings")
arguments = parser.parse_args()
cases = pd.read_csv(DATA / "offshore" / "optiwindnet.csv").set_index(["farm", "capacity"])
cases = cases[[bool(re.search(arguments.only, f"{farm} {capacity}")) for farm, capacity in cases.index]]


def ours(topology):
    projects = (offshore_farms.offshore(farm, capacity, topology) for farm, capacity in cases.index)
    results = pd.DataFrame([windplan.plan(project, time_limit=SECONDS).summary for project in projects], cases.index)
    assert not results["cable_crossings"].any()
    return results


def peers(topology):
    router = "milp" if topology == "branched" else "genetic"

    def run(case):
        return run_peer(arguments.peer, *case, topology=topology, router=router, seconds=SECONDS)

    with ThreadPoolExecutor(1 if router == "milp" else 2) as cores:
        return pd.DataFrame(list(cores.map(run, cases.index)), cases.index)


table = pd.DataFrame(index=cases.index)
for topology in arguments.topologies.split(","):
    own = ours(topology)
    peer = peers(topology) if arguments.peer else None
    if topology in RECORDS:
        table[f"{topology.title()} / `{RECORDS[topology]}`"] = own["cable_length_m"] / cases[RECORDS[topology]]
    if topology == "branched":
        table["Gap %"] = own["gap_pct_of_spend"]
        if peer is not None:
            table["MILP's gap %"] = 100 * peer["gap"]
    if peer is not None:
        table[f"{topology.title()} / peer's run"] = own["cable_length_m"] / peer["length_m"]
table.loc[("Mean", ""), :], table.loc[("Worst", ""), :] = table.mean(), table.max()
styles = ["{:.2f}" if "%" in title else "{:.4f}" for title in table.columns]
rows = [[*case, *map(str.format, styles, figures)] for case, figures in table.iterrows()]
print_table(["Farm", "Turbines a string", *table.columns], rows)
