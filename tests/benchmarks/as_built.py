"""Design real offshore farms in their own topology, with no crossings, and compare with the cables that were laid.

python tests/benchmarks/as_built.py
"""

import offshore_farms
import pandas as pd
from processes import DATA, print_table

import windplan

rows = []
for case in pd.read_csv(DATA / "as_built" / "as_built.csv").itertuples():
    summary = windplan.plan(offshore_farms.as_built(case)).summary
    assert summary["cable_crossings"] == 0
    rows.append([case.farm, case.turbines, case.topology, f"{summary['cable_length_m'] / case.length_m:.4f}"])
print_table(["Farm", "Turbines", "Topology", "Length / as built"], rows)
