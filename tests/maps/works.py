"""A synthetic farm with roads, a choice of substation and a long export line."""

from dataclasses import replace
from functools import cache

import windplan
from tests.farms import boxes, in_metres, lines, points
from tests.maps.circuits import CABLES

GATE = '<img src="x" onerror="alert(1)"> gate'
TRACK = [(-600, 0), (1000, 0)]


def project_with_works():
    return windplan.Project(
        currency="EUR",
        sites={"file": points([(1000, 30), (2000, 30)]), "power_mw": 4},
        substations={
            "file": points([(0, 30), (0, 900)], name=["Near", "Far"], price=[1e5, 9e5]),
            "choose": 1,
            "cost": "price",
        },
        grid={"file": lines([(-9000, -500), (-9000, 500)]), "name": "Line 7"},
        roads={
            "entrances": {"file": points([(-600, 0)], name=[GATE]), "name": "Gates"},
            "existing": {"file": lines(TRACK), "name": "Farm tracks"},
        },
        cables=CABLES,
        parcels=boxes((-700, -600, 500, 600), name=["West"]),
        solver={"engine": "gw"},
    )


@cache
def plan_with_works():
    """One feeder due east. The road is the track, and then a new one with a hairpin 500 m south of T2."""
    cables = lines([(0, 30), (1000, 30)], [(1000, 30), (2000, 30)])
    return windplan.check(project_with_works(), cables, roads=lines([*TRACK, (2000, -470), (2000, 0)]))


def with_existing(plan):
    """Return the plan as if T1 and its run had stood before."""
    is_old = plan.cables["from"] == "T1"
    cables = plan.cables.assign(existing=is_old)
    saved = float(cables["cost"][is_old].sum())
    cables.loc[is_old, ["cost", "cable_cost"]] = 0.0
    costs = plan.summary["costs"] | {"network": plan.summary["costs"]["network"] - saved}
    sites = plan.sites.assign(existing=plan.sites["id"] == "T1")
    trenches = plan.trenches.assign(existing=in_metres(plan.trenches).centroid.x < 1000)
    return replace(plan, cables=cables, sites=sites, trenches=trenches, summary=plan.summary | {"costs": costs})
