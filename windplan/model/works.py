"""The works beside the cables, and what they cost: access roads, substations and their export lines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.farm import Farm
from windplan.farm.frame import LocalFrame
from windplan.farm.points import Points
from windplan.ground import Ground, build_ground, segment_costs
from windplan.ground.build import SAME_LINE_M
from windplan.ground.crossings import merged
from windplan.ground.obstacles import NO_OBSTACLES
from windplan.project.settings import Settings
from windplan.works.bends import Bend, hairpins_at_forks, sharp_bends
from windplan.works.export_line import export_view, route_exports
from windplan.works.grades import steepest
from windplan.works.road_ground import SPARE_M, RoadGround
from windplan.works.road_map import RoadMap, lay_road_map

# A road that is drawn by eye is on a track while it stays this near, for long enough not to be merely crossing it.
ON_TRACK_BY_EYE_M = 5.0
_LEAST_ON_TRACK_BY_EYE_M = 30.0
_PIECE_BY_EYE_M = 10.0
NO_LINES = np.empty(0, object)


@dataclass(frozen=True, eq=False)
class Works:
    """Lines in local metres, whoever made them."""

    roads: np.ndarray
    exports: tuple[shapely.LineString | None, ...]
    """One for each substation that is built. It is None for one that stands, or has no grid or no way to it."""
    is_by_eye: bool = False

    @property
    def same_line_m(self) -> float:
        return ON_TRACK_BY_EYE_M if self.is_by_eye else SAME_LINE_M

    def as_written(self, frame: LocalFrame) -> Works:
        exports = written_lines(np.array(self.exports, object), frame)
        return replace(self, roads=written_lines(self.roads, frame), exports=tuple(exports))


def written_lines(lines: np.ndarray, frame: LocalFrame) -> np.ndarray:
    """Return lines with their points rounded as they are in the files."""
    return np.asarray(shapely.transform(lines, lambda xy: frame.to_local(frame.to_lonlat(xy))))


@dataclass(frozen=True, eq=False)
class WorksBasis:
    """What works are priced and routed on: the farm with all its possible substations, and with no roads yet."""

    farm: Farm
    settings: Settings

    @cached_property
    def road_ground(self) -> RoadGround:
        return RoadGround(self.farm, self.settings)

    @cached_property
    def road_map(self) -> RoadMap:
        return lay_road_map(self.road_ground)

    @cached_property
    def export_ground(self) -> Ground:
        """With nothing closed."""
        farm, settings = export_view(self.farm, self.settings)
        return build_ground(farm, NO_OBSTACLES, settings, tolerance_m=SAME_LINE_M)

    def with_sites_of(self, farm: Farm) -> WorksBasis:
        """Return the basis of a farm that differs only in its sites. It shares the ground and the map of roads."""
        basis = WorksBasis(farm, self.settings)
        laid = {name: value for name, value in vars(self).items() if name not in vars(basis)}
        vars(basis).update(laid)
        return basis

    def substation_costs(self, substations: Points) -> FloatArray:
        costs, new = np.zeros(len(substations)), np.flatnonzero(~substations.stands)
        costs[new] = substations.layer.subset(new).amounts(self.settings.substations.cost, "substations.cost")
        return costs

    def export_lines(
        self, substations: Points, avoided: np.ndarray | None = None
    ) -> tuple[shapely.LineString | None, ...]:
        """Route a line for each new substation, round any `avoided` areas."""
        lines = np.full(len(substations), None, object)
        new = np.flatnonzero(~substations.stands).tolist()
        if self.settings.grid and new:
            lines[new] = route_exports(self.farm, self.settings, substations.subset(new), avoided)
        return tuple(lines)

    def export_cost(self, line: shapely.LineString | None) -> float:
        return 0.0 if line is None else _cost_along(self.export_ground, shapely.get_coordinates(line))


class Stretch(NamedTuple):
    """Road of one kind, from a fork or an end to the next."""

    line: shapely.LineString
    is_new: bool
    cost: float
    """With its crossings and its sharp bends."""
    max_grade_pct: float
    """NaN without heights."""
    steepest_xy: FloatArray
    bends: list[Bend]


class PricedWorks(NamedTuple):
    """Works as written, with their costs."""

    works: Works
    stretches: list[Stretch]
    export_costs: FloatArray
    substation_costs: FloatArray
    costs: dict[str, float]


def price_works(basis: WorksBasis, works: Works, substations: Points, *, has_turbines: bool) -> PricedWorks:
    """Price some works. A farm with no turbines builds no substation."""
    settings, decimals = basis.settings, basis.settings.money_decimals
    exports = tuple(None if stands else line for line, stands in zip(works.exports, substations.stands, strict=True))
    works = replace(works, exports=exports).as_written(basis.farm.frame)
    stretches = [stretch for line in merged(works.roads) for stretch in _stretches(basis.road_ground, line, works)]
    if stretches:
        stretches = _with_hairpins(basis.road_ground, stretches, works)
    stretches = [stretch._replace(cost=round(stretch.cost, decimals)) for stretch in stretches]
    export_costs = np.array([basis.export_cost(line) for line in works.exports]).round(decimals)
    substation_costs = (has_turbines * basis.substation_costs(substations)).round(decimals)
    costs = {}
    if settings.roads:
        costs["roads"] = float(sum(stretch.cost for stretch in stretches))
    if settings.has_grid_costs:
        costs["grid"] = float(export_costs.sum() + substation_costs.sum())
    return PricedWorks(works, stretches, export_costs, substation_costs, costs)


def _stretches(ground: RoadGround, line: shapely.LineString, works: Works) -> list[Stretch]:
    """Cut a road where it joins or leaves a track. What lies on a public road is no work of the plan."""
    xy = shapely.get_coordinates(line.segmentize(_PIECE_BY_EYE_M) if works.is_by_eye else line)
    length_m = np.hypot(*np.diff(xy, axis=0).T)
    probes = np.vstack([xy[:-1], (xy[:-1] + xy[1:]) / 2, xy[1:]])
    prices = ground.upgrade_prices(probes, works.same_line_m).reshape(3, -1)
    is_on_track = np.asarray(np.isfinite(prices).all(axis=0))
    is_public = np.asarray(ground.is_on_public_road(probes, works.same_line_m).reshape(3, -1).all(axis=0))
    if works.is_by_eye:
        is_on_track, is_public = (_without_short_spells(marks, length_m) for marks in (is_on_track, is_public))

    stretches = []
    changes = np.flatnonzero(np.diff(is_on_track) | np.diff(is_public)) + 1
    for first, end in pairwise([0, *changes.tolist(), len(length_m)]):
        if is_public[first]:
            continue
        own = shapely.LineString(xy[first : end + 1])
        if works.is_by_eye:
            own = own.simplify(SAME_LINE_M / 10)
        bends: list[Bend] = []
        if is_on_track[first]:
            cost = float(prices[1, first:end] @ length_m[first:end])
        else:
            bends = sharp_bends(shapely.get_coordinates(own))
            cost = _cost_along(ground.opened_ground, shapely.get_coordinates(own))
            cost += len(bends) * ground.table.cost_of_a_bend
        elevation = ground.farm.elevation
        grade_pct, steepest_xy = (np.nan, xy[first]) if elevation is None else steepest(elevation, own)
        stretches.append(Stretch(own, not is_on_track[first], cost, grade_pct, steepest_xy, bends))
    return stretches


def _with_hairpins(ground: RoadGround, stretches: list[Stretch], works: Works) -> list[Stretch]:
    """Charge each hairpin at a fork to a new road that is part of it. Tracks have their forks already."""
    lines = np.array([stretch.line for stretch in stretches], object)
    stretches = stretches.copy()
    for before, after, bend in hairpins_at_forks(lines, ground.entrances, max(SPARE_M, works.same_line_m)):
        new = after if stretches[after].is_new else before
        if (stretch := stretches[new]).is_new:
            cost = stretch.cost + ground.table.cost_of_a_bend
            stretches[new] = stretch._replace(cost=cost, bends=[*stretch.bends, bend])
    return stretches


def _without_short_spells(marks: BoolArray, length_m: FloatArray) -> BoolArray:
    spell = np.append(0, np.diff(marks).cumsum())
    return np.asarray(marks & ((np.bincount(spell, length_m)[spell] >= _LEAST_ON_TRACK_BY_EYE_M) | marks.all()))


def _cost_along(ground: Ground, xy: FloatArray) -> float:
    return float(segment_costs(ground, np.hstack([xy[:-1], xy[1:]])).sum())
