"""Carry the cables of an earlier plan over to a farm that may have changed since."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from windplan.design.joint.search import Start
from windplan.design.problem import Problem
from windplan.errors import InputError
from windplan.farm.frame import REACH_M, distances_m
from windplan.farm.points import SAME_POSITION_M
from windplan.farm.what_ifs import among
from windplan.results.standing import new_only
from windplan.results.tables import PlanTables
from windplan.routing.graph import RouteGraph
from windplan.routing.network import Network


def earlier_runs(plan: PlanTables, problem: Problem) -> RouteGraph:
    """Return a plan's cables as runs of a problem, at its prices. Sites and substations are known by their ids.

    A run follows a site that has moved. Where a turbine may no longer stand, the cables that others need only pass.
    """
    farm = problem.basis.farm
    terminals, substations = len(farm.terminal_xy), len(farm.substations)
    cables = [plan.cables] if plan.ties is None else [plan.cables, plan.ties]
    if standing := problem.basis.standing:
        lines = [shapely.transform(frame.geometry.to_numpy(), farm.frame.to_local) for frame in cables]
        cables = [frame[~standing.among(own, SAME_POSITION_M)] for frame, own in zip(cables, lines, strict=True)]
    known = set(plan.sites["id"]) & set(farm.sites.ids)
    if not known or distances_m(shapely.get_coordinates(plan.sites.geometry), farm.sites.lonlat[0]).min() > REACH_M:
        raise InputError("the plan to start from has none of this project's sites. Give an earlier plan of this farm.")

    usable = np.flatnonzero(np.append(np.ones(substations, np.bool_), problem.candidates)).tolist()
    node = {farm.terminal_ids[terminal]: terminal for terminal in usable}
    for name, point in zip(plan.substations["id"], plan.substations.geometry, strict=True):
        node.setdefault(name, int(distances_m(farm.substations.lonlat, np.array(point.coords[0])).argmin()))
    xy = list(farm.terminal_xy)
    pairs: list[tuple[int, int]] = []
    for frame in cables:
        for first, last, line in zip(frame["from"], frame["to"], frame.geometry, strict=True):
            points = farm.frame.to_local(shapely.get_coordinates(line))
            for name, tip in ((first, points[0]), (last, points[-1])):
                if name not in node:
                    node[name] = len(xy)
                    xy.append(tip)
            pairs += pairwise([node[first], *range(len(xy), len(xy) + len(points) - 2), node[last]])
            xy += list(points[1:-1])
    network = Network(np.array(xy), np.array(pairs, np.int64).reshape(-1, 2), terminals)
    return problem.routes.graph.priced(network.without_dead_ends(), problem.routes.ground)


def joint_start(plan: PlanTables, problem: Problem) -> Start:
    """Return what a design with works takes from an earlier plan."""
    farm = problem.basis.farm
    lonlat = shapely.get_coordinates(plan.substations.geometry)
    built = among(farm.sites, plan.sites["id"][plan.sites["status"] == "built"])
    roads = (
        None if plan.roads is None else shapely.transform(new_only(plan.roads).geometry.to_numpy(), farm.frame.to_local)
    )
    # A plan of another farm is refused before any work is done.
    earlier_runs(plan, problem)
    return Start(partial(earlier_runs, plan), lonlat, tuple(plan.substations["id"]), built, roads)
