"""Design the twelve offshore farms at 5 and 8 turbines a string, 10 s each, beside OptiWindNet. No cables cross.

    python tests/benchmarks/offshore.py [--peer PYTHON_WITH_OPTIWINDNET] [--only REGEX] [--topologies NAME,...]

`best_m` is OptiWindNet's best recorded length, and `hgs_m` that of its genetic search, which makes strings. With --peer
that search also runs here for the same 10 s, for strings and for rings. It takes one core, so two run at a time.
"""

import argparse
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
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


def our_lengths_m(topology):
    lengths_m = []
    for farm, capacity in cases.index:
        summary = windplan.plan(offshore_farms.offshore(farm, capacity, topology), time_limit=SECONDS).summary
        assert summary["cable_crossings"] == 0
        lengths_m.append(summary["cable_length_m"])
    return np.array(lengths_m)


def peer_lengths_m(topology):
    def length_m(case):
        return run_peer(arguments.peer, *case, topology=topology, router="genetic", seconds=SECONDS)["length_m"]

    with ThreadPoolExecutor(2) as cores:
        return np.array(list(cores.map(length_m, cases.index)))


table = pd.DataFrame(index=cases.index)
for topology in arguments.topologies.split(","):
    ours_m = our_lengths_m(topology)
    if topology in RECORDS:
        table[f"{topology.title()} / `{RECORDS[topology]}`"] = ours_m / cases[RECORDS[topology]]
    if arguments.peer and topology != "branched":
        table[f"{topology.title()} / peer's run"] = ours_m / peer_lengths_m(topology)
rows = [[*case, *ratios] for case, ratios in table.iterrows()]
rows += [["Mean", "", *table.mean()], ["Worst", "", *table.max()]]
print_table(
    ["Farm", "Turbines a string", *table.columns], [[*row[:2], *(f"{ratio:.4f}" for ratio in row[2:])] for row in rows]
)
