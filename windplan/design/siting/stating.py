"""State the problem of placing turbines, from a project's problem and a plan on its lattice."""

from __future__ import annotations

import math

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.design.problem import Problem
from windplan.design.siting.annealing import SPARE
from windplan.design.siting.fields import Field, Grid, uniform
from windplan.design.siting.free_ground import free_area
from windplan.design.siting.moves import recount
from windplan.design.siting.network_prices import networks_at
from windplan.design.siting.problem import REVENUE, Siting, new_state
from windplan.design.siting.sound import sound_of
from windplan.design.siting.wake_table import NO_WAKES, sector_winds, wake_table
from windplan.design.siting.wakes import WakeTable
from windplan.farm.lattice_sites import USUAL_STEP_M
from windplan.model.basis import Basis
from windplan.model.evaluator import Evaluation
from windplan.model.limits import SLACK
from windplan.model.noise_limits import NoiseRow
from windplan.works.road_map import RoadMap

_GROUND_POINTS = 20_000
_COARSE_POINTS = 3_000
# So that the wind stays in the processor's cache.
_MOST_WIND_VALUES = 1_000_000
_MOST_FITTING = 1.5
# Slots for turbines that the lattice had no room for.
_MORE_TURBINES, _LEAST_MORE_TURBINES = 1.25, 3


def stated(
    problem: Problem, plan: Evaluation, polygon: shapely.Geometry, stays: BoolArray, road_map: RoadMap | None
) -> tuple[Siting, FloatArray]:
    """Return the problem in which some sites stay and others move in a polygon, and the plan in it."""
    basis, farm = problem.basis, problem.basis.farm
    grid = Grid.over(polygon.union(shapely.multipoints(farm.site_xy[stays])), _GROUND_POINTS)
    networks = networks_at(grid.xy, problem, plan, road_map)
    value, revenue = _values_at(basis, grid.xy, int((~stays).argmax()))
    value -= sum(network.surcharge for network in networks)
    ground = grid.field(np.column_stack([value, revenue, *(network.home_m for network in networks)]))

    neighbour_xy, sizes = _neighbours(basis)
    moving_xy = farm.site_xy[plan.built & ~stays]
    least, most = _counts(problem, stays, len(moving_xy))
    spacing_m = basis.settings.limits.min_spacing_m or basis.settings.sites.lattice_m or USUAL_STEP_M
    spacing_m = max(spacing_m, basis.limits.conflicts.spacing_m)
    wind, wakes = _wakes(basis, polygon)
    siting = Siting(
        area=free_area(basis, polygon, grid.xy[np.isnan(value)], grid.step_m, road_map),
        seeds_xy=np.ascontiguousarray(farm.site_xy[basis.survey.reachable]),
        ground=ground,
        per_m=np.array([network.per_m for network in networks], float),
        wind=wind,
        wakes=wakes,
        sound=sound_of(basis, polygon, stays),
        spacing=basis.limits.conflicts.stretch / (spacing_m * (1 + SPARE)),
        spacing_m=float(spacing_m),
        size=np.pad(sizes, (0, int(stays.sum()) + most), constant_values=1.0),
        neighbours=len(sizes),
        fixed=len(sizes) + int(stays.sum()),
        least=least,
        most=most,
    )
    start_xy = np.vstack([neighbour_xy, farm.site_xy[stays], moving_xy])
    _fit_wakes(siting, start_xy, plan)
    return siting, start_xy


def _fit_wakes(siting: Siting, xy: FloatArray, plan: Evaluation) -> None:
    """Scale what the fast model's wakes cost, to equal the full model's on a plan."""
    lost = recount(siting, new_state(siting, xy, 0))[1]
    if plan.basis.wakes and plan.wake_loss_mwh is not None and lost > 0:
        factor = plan.wake_loss_mwh @ plan.basis.wakes.value_per_mwh / lost
        siting.ground.values[..., REVENUE] *= np.clip(factor, 1 / _MOST_FITTING, _MOST_FITTING)


def _values_at(basis: Basis, xy: FloatArray, like: int) -> tuple[FloatArray, FloatArray]:
    """Return what a turbine would gain and sell at some places; NaN where there is no wind. A site is `like` it."""
    values, farm, table = basis.values, basis.farm, basis.settings.sites
    more_mwh = np.zeros(len(xy))
    if farm.wind and values.energy_mwh is not None:
        more_mwh = farm.wind.at(farm.frame.to_lonlat(xy)).energy_mwh - values.energy_mwh[like]
        more_mwh *= table.energy_mwh is None
    if values.energy_mwh is None or values.money is None:
        return np.where(np.isnan(more_mwh), np.nan, values.value[like]), np.zeros(len(xy))
    per_mwh = values.money.value_per_mwh[like]
    value = values.value[like] + more_mwh * per_mwh * (table.penalty is None)
    return value, (values.energy_mwh[like] + more_mwh) * per_mwh


def _neighbours(basis: Basis) -> tuple[FloatArray, FloatArray]:
    if basis.wakes is None:
        return np.empty((0, 2)), np.empty(0)
    wind = basis.wakes.wind
    return basis.wakes.neighbours_xy, wind.diameters_m(wind.neighbours) / (wind.turbine.diameter_m or 1.0)


def _counts(problem: Problem, stays: BoolArray, built: int) -> tuple[int, int]:
    """Return how few and how many turbines may move, by the rows that weigh all generated sites alike."""
    least, most = (
        0,
        min(
            max(int(_MORE_TURBINES * built), built + _LEAST_MORE_TURBINES),
            int((problem.routes.survey.reachable & ~stays).sum()),
        ),
    )
    rows = [row for row in problem.basis.limits.rows if not isinstance(row, NoiseRow)]
    if problem.bays and problem.taps is None:
        rows += problem.bays.implied_rows(problem.allowed)
    for row in rows:
        count = (row.limit - float(row.weights @ stays)) / max(float(row.weights[~stays].max()), SLACK)
        if row.is_floor:
            least = max(least, math.ceil(count - SLACK))
        else:
            most = min(most, math.floor(count + SLACK))
    return min(least, built), max(most, built)


def _wakes(basis: Basis, polygon: shapely.Geometry) -> tuple[Field, WakeTable]:
    farm = basis.farm
    if basis.wakes is None or farm.wind is None:
        return uniform(np.empty(0)), NO_WAKES
    at_sites = sector_winds(farm.wind)
    wind = uniform(at_sites[0])
    if np.ptp(at_sites, axis=0).any():
        grid = Grid.over(polygon, min(_COARSE_POINTS, _MOST_WIND_VALUES // at_sites.shape[1]))
        winds = farm.wind.at(farm.frame.to_lonlat(grid.xy))
        wind = grid.field(np.where(np.isnan(winds.energy_mwh)[:, None], np.nan, sector_winds(winds)))
    return wind, wake_table(basis.wakes.model, float(wind.values.max()))
