"""Design Fischetti and Pisinger's instances with the default engine and limit, and the small ones with `exact` too.

python tests/benchmarks/cable_routing.py
"""

import offshore_farms
import pandas as pd
from processes import DATA, print_table

import windplan

MOST_TURBINES_FOR_EXACT = 30

rows = []
for case in pd.read_csv(DATA / "cable_routing" / "best_known.csv").itertuples():
    project = offshore_farms.cable_routing(case)
    summary = windplan.plan(project).summary
    assert summary["cable_crossings"] == 0 and summary["lower_bound"] <= case.best_eur * (1 + 1e-5)
    exact = ""
    if case.turbines <= MOST_TURBINES_FOR_EXACT:
        proof = windplan.plan(project, engine="exact", time_limit=60).summary
        exact = f"{proof['gap_pct_of_spend']:.3f} in {proof['seconds']:.1f} s"
    figures = summary["objective"] / case.best_eur, summary["gap_pct_of_spend"], summary["seconds"]
    rows.append([case.instance, case.farm, *figures, exact])
figures = pd.DataFrame([row[2:5] for row in rows])
rows += [["Mean", "", *figures.mean(), ""], ["Worst", "", *figures.max(), ""]]
print_table(
    ["Instance", "Farm", "Cost / best known", "Gap %", "Time", "`exact`'s gap %"],
    [[*row[:2], f"{row[2]:.4f}", f"{row[3]:.2f}", f"{row[4]:.0f} s", row[5]] for row in rows],
)
