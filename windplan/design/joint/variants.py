"""A choice of substations, with all that follows from it before the sites are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from pcst.options import Options
from pcst.search.bounds import dual_shares
from windplan.design.joint.derived import with_roads_anywhere, with_some_substations, with_substations_at, without_sites
from windplan.design.problem import Problem
from windplan.design.refusals import no_plan
from windplan.farm.points import Points
from windplan.farm.works import beside_standing
from windplan.model.works import WorksBasis
from windplan.works.entrances import closed_entrances
from windplan.works.road_graph import RoadGraph, RoadTree, road_graph
from windplan.works.road_map import NO_GATE, RoadMap


@dataclass(frozen=True, eq=False)
class Variant:
    """Some substations, all of which are built."""

    problem: Problem
    """That of the cables, with no road beside them yet."""
    exports: tuple[shapely.LineString | None, ...]
    road_map: RoadMap | None
    road_graph: RoadGraph | None
    """Its places are the farm's terminals."""

    @classmethod
    def of(cls, problem: Problem) -> Variant:
        """Return the variant with all of a problem's substations, which are those of its project."""
        works = _works_of(problem)
        return cls._with_routes(problem, works.road_map if works.settings.roads else None)

    @classmethod
    def at(cls, problem: Problem, lonlat: FloatArray, ids: Sequence[str]) -> Variant:
        """Return the variant with substations at new places, beside any that stand."""
        works, road_map = _works_of(problem), None
        prefix = works.settings.substations.id or "S"
        substations = beside_standing(works.farm.substations, works.farm.sites, lonlat, ids, prefix)
        if works.settings.roads:
            road_map = works.road_map.with_points_round(works.farm.frame.to_local(substations.lonlat))
        return cls._with_routes(with_substations_at(problem, substations), road_map)

    @classmethod
    def _with_routes(cls, problem: Problem, road_map: RoadMap | None) -> Variant:
        works, farm = _works_of(problem), problem.basis.farm
        exports = works.export_lines(farm.substations)
        if road_map is None:
            return cls(problem, exports, None, None)
        gates = road_map.gates(farm.terminal_xy)
        gates[len(farm.substations) :][~problem.routes.survey.reachable] = NO_GATE
        roadless = (gates[len(farm.substations) :] == NO_GATE) & problem.routes.survey.reachable
        gates[farm.terminal_stands] = NO_GATE
        return cls(without_sites(problem, roadless), exports, road_map, road_graph(road_map, gates))

    def only(self, kept: Sequence[int]) -> Variant:
        """Return the variant with some of its substations."""
        if len(kept) == len(self.substations):
            return self
        graph = self.road_graph
        if graph:
            places = np.append(kept, np.arange(len(self.substations), len(graph.node_of_place)))
            graph = replace(graph, node_of_place=graph.node_of_place[places])
        exports = tuple(self.exports[substation] for substation in kept)
        return Variant(with_some_substations(self.problem, kept), exports, self.road_map, graph)

    @property
    def substations(self) -> Points:
        return self.problem.basis.farm.substations

    @cached_property
    def grid_costs(self) -> FloatArray:
        """What each substation and its export line cost; infinite for one that no road or export line can serve."""
        works = _works_of(self.problem)
        costs = works.substation_costs(self.substations) + [works.export_cost(line) for line in self.exports]
        return np.where(self._lacks_road | self._lacks_export, np.inf, costs)

    def refuse_if_cut_off(self) -> None:
        """Raise NoPlanError if one of the substations cannot be served."""
        for substation in np.flatnonzero(self._lacks_road).tolist():
            if self.road_map and (closed := closed_entrances(self.road_map)).are_all:
                raise no_plan(closed.texts[0], "roads.entrances", proved=False)
            raise no_plan(
                f"no road was found from an entrance to the substation {self.substations.named([substation])}. "
                "Add an entrance or a track, or ease roads.max_grade_pct, the exclusions or the boundary.",
                "roads.entrances",
                proved=False,
            )
        for substation in np.flatnonzero(self._lacks_export).tolist():
            raise no_plan(
                f"no export line was found from the substation {self.substations.named([substation])} to the grid. "
                "Check that neither lies in an exclusion, or on too steep ground.",
                "grid",
                proved=False,
            )

    @cached_property
    def beside_any_road(self) -> Problem:
        return with_roads_anywhere(self.problem)

    def served(self, built: BoolArray) -> BoolArray:
        """Mark the terminals that need a road."""
        return np.append(np.ones(len(self.substations), np.bool_), built) & ~self.problem.basis.farm.terminal_stands

    def road_tree(self, built: BoolArray, clock: Options) -> RoadTree:
        assert self.road_graph is not None
        return self.road_graph.tree(self.served(built), clock)

    def road_shares(
        self, first: BoolArray, graph: RoadGraph | None = None, *, with_substations: bool = True
    ) -> FloatArray:
        """Return a payment for each terminal, such that any roads cost at least those of the terminals that they serve.

        The substations and the sites `first` pay before the others do. No site pays more than it is worth.
        """
        graph = graph or self.road_graph
        assert graph is not None
        problem = self.problem
        everything = 2 * float(graph.cost.sum()) + 1
        must_pay = problem.required | bool(problem.limits.floors)
        worth = np.where(must_pay, everything, problem.value.clip(0, everything)) * problem.allowed
        prizes = np.append(np.full(len(self.substations), everything * with_substations), worth)
        prizes[graph.node_of_place == NO_GATE] = 0.0
        instance = graph.instance(prizes)
        paid = dual_shares(instance, np.isin(np.arange(len(graph.point)), graph.node_of_place[self.served(first)]))
        # Places with one gate may be built apart, so each pays its part of what they have paid together.
        return np.asarray(prizes * (paid / np.maximum(instance.penalties, 1e-300))[graph.node_of_place])

    @property
    def _lacks_road(self) -> BoolArray:
        if self.road_graph is None:
            return np.zeros(len(self.substations), np.bool_)
        return np.asarray(self.road_graph.node_of_place[: len(self.substations)] == NO_GATE) & ~self.substations.stands

    @property
    def _lacks_export(self) -> BoolArray:
        needs_line = ~self.substations.stands & (self.problem.basis.settings.grid is not None)
        return np.asarray(needs_line & shapely.is_missing(np.array(self.exports, object)))


def _works_of(problem: Problem) -> WorksBasis:
    assert problem.basis.works is not None
    return problem.basis.works
