"""Find better places for the turbines of a plan on a lattice, and the sites that are to move there."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import distance_matrix

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.options import Options
from windplan.design.problem import Problem
from windplan.design.siting.annealing import FEWEST_TURBINES, mended, place
from windplan.design.siting.free_ground import free_polygon
from windplan.design.siting.sound import corrected
from windplan.design.siting.stating import stated
from windplan.model.evaluator import Evaluation
from windplan.works.road_map import RoadMap

log = logging.getLogger(__name__)

# The work is set by the time limit, and not by the clock. An ordinary core does about three times this in a second.
_WORK_PER_SECOND = 4.5e7
# A few turbines have soon found their places. This is for each turbine cubed and each second, up to some seconds.
_WORK_OF_A_SMALL_FARM = 4e3
_ENOUGH_FOR_A_SMALL_FARM_S = 120.0
_MENDINGS = 4
_MENDING_SHARE = 0.01


class Moves(NamedTuple):
    """Some sites, and where each is to stand."""

    sites: IntArray
    xy: FloatArray
    is_cut_short: bool = False


def refined_sites(
    problem: Problem,
    plan: Evaluation,
    stays: BoolArray,
    may_move: BoolArray,
    road_map: RoadMap | None,
    limit_s: float,
    clock: Options,
) -> Moves | None:
    """Return the turbines to build beside those that stay, or None if no layout that keeps the limits is found."""
    log.info("Placing the turbines")
    polygon = free_polygon(problem.basis)
    if polygon.is_empty:
        return None
    siting, start_xy = stated(problem, plan, polygon, stays, road_map)
    turbines = max(int(plan.built.sum()), FEWEST_TURBINES)
    work = min(
        limit_s * _WORK_PER_SECOND, min(limit_s, _ENOUGH_FOR_A_SMALL_FARM_S) * _WORK_OF_A_SMALL_FARM * turbines**3
    )
    placed = place(siting, start_xy, work, clock)
    is_cut_short = placed.is_cut_short
    noise = problem.basis.noise
    for _ in range(_MENDINGS):
        sound = corrected(siting.sound, noise, polygon, stays, placed.xy[siting.fixed :]) if noise else None
        if sound is None:
            break
        siting = siting._replace(sound=sound)
        # So little work is done whatever the time, as all before it would be lost.
        placed = mended(siting, placed.xy, _MENDING_SHARE * work, Options(clock.seed))
    if placed.value == -np.inf:
        return None
    # Each turbine takes the name of the nearest site that it can have.
    xy, free = placed.xy[siting.fixed :], np.flatnonzero(may_move)
    rows, sites = linear_sum_assignment(distance_matrix(xy, problem.basis.farm.site_xy[free]) ** 2)
    return Moves(free[sites], xy[rows], is_cut_short)
