"""Make a whole plan of some substations and sites: their roads, their export lines, and cables beside those roads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from pcst.options import Options
from windplan.design.joint.derived import at_values_less, beside_roads, with_just
from windplan.design.joint.trials import is_small
from windplan.design.joint.variants import Variant
from windplan.design.methods import ENGINES, design_farm
from windplan.design.outcome import Design, clock_warning
from windplan.design.problem import Problem
from windplan.model.clearance import corners_round
from windplan.model.evaluator import evaluate
from windplan.model.layout import Layout
from windplan.model.works import NO_LINES, Works, written_lines
from windplan.routing.graph import RouteGraph
from windplan.works.access import design_access
from windplan.works.road_graph import road_graph
from windplan.works.road_map import NO_GATE

# The share of the time that the Steiner tree of the roads may take.
_ROADS_TIME = 0.3
_LEAST_SHARE_BUILT = 0.7
Earlier = Callable[[Problem], RouteGraph]
"""Gives the runs to go on from, for a problem."""


@dataclass(frozen=True, eq=False)
class Joint:
    """A design with its works."""

    design: Design
    problem: Problem
    """The one that its cables are judged by: with just its substations, and its roads as corridors."""
    variant: Variant
    whole: Variant | None = None
    """The variant with all the substations that could be chosen, unless they may stand anywhere."""
    cables: Design | None = None
    """The design of its cables alone, if that was for the problem of `variant` as it is."""


class RoadsLaid(NamedTuple):
    """A variant with the roads to some sites, and the problem of the cables beside those."""

    variant: Variant
    built: BoolArray
    roads: np.ndarray
    problem: Problem
    is_cut_short: bool = False


def with_roads(variant: Variant, built: BoolArray, clock: Options, roads: np.ndarray | None = None) -> RoadsLaid:
    """Design the roads to some sites, unless they are given or the project has none."""
    variant.refuse_if_cut_off()
    is_cut_short = False
    if variant.road_map is None:
        roads = NO_LINES
    elif roads is None:
        roads, is_cut_short = roads_for(variant, built, clock.share(_ROADS_TIME))
    return RoadsLaid(variant, built, roads, beside_roads(variant.problem, roads), is_cut_short)


def cables_on(
    laid: RoadsLaid,
    engine: str,
    clock: Options,
    earlier: Earlier | None,
    *,
    road_costs: FloatArray | None = None,
    effort: float | None = None,
) -> Design:
    """Design the cables beside some roads: for just their sites, or for any if each is charged some `road_costs`."""
    problem = laid.problem
    if road_costs is not None:
        problem = at_values_less(problem, road_costs)
    elif laid.variant.road_map:
        problem = with_just(problem, laid.built)
    return design_farm(problem, engine, clock, earlier(problem) if earlier else None, trial_effort=effort)


def finished(laid: RoadsLaid, cables: Design) -> Joint:
    """Return the plan of some roads and cables, with its export lines."""
    variant, layout = laid.variant, cables.evaluation.layout
    works = Works(laid.roads, exports_for(variant, layout.built))
    evaluation = evaluate(laid.problem.basis, replace(layout, works=works))
    warnings = [clock_warning()] if laid.is_cut_short or cables.is_cut_short else []
    design = Design(evaluation, cables.engine, tuple(warnings), bound_effort=ENGINES[cables.engine].bound_effort)
    return Joint(design, laid.problem, variant, cables=cables if variant.road_map is None else None)


def with_nothing_built(variant: Variant, engine: str) -> Joint:
    graph = variant.problem.routes.graph
    runs = replace(graph, xy=graph.xy[: graph.terminals]).with_edges(np.empty((0, 2), np.int64), np.empty(0))
    layout = Layout(runs, works=Works(NO_LINES, (None,) * len(variant.substations)))
    return Joint(
        Design(evaluate(variant.problem.basis, layout), engine, bound_effort=ENGINES[engine].bound_effort),
        variant.problem,
        variant,
    )


def roads_for(variant: Variant, built: BoolArray, clock: Options) -> tuple[np.ndarray, bool]:
    """Return the roads to those of some sites and the substations that any can reach, and whether time was short."""
    assert variant.road_map is not None and variant.road_graph is not None
    farm = variant.problem.basis.farm
    places = np.flatnonzero(variant.served(built) & (variant.road_graph.node_of_place != NO_GATE))
    # A graph of all the sites lacks the direct ways past those that are not built, which matters if they are many.
    graph = replace(variant.road_graph, node_of_place=variant.road_graph.node_of_place[places])
    if is_small(variant.problem) or built.sum() < _LEAST_SHARE_BUILT * variant.problem.allowed.sum():
        graph = road_graph(variant.road_map, graph.point[graph.node_of_place])
    roads, is_cut_short = design_access(variant.road_map, graph, farm.terminal_xy[places], farm.site_xy[built], clock)
    return written_lines(roads, farm.frame), is_cut_short


def exports_for(variant: Variant, built: BoolArray) -> tuple[shapely.LineString | None, ...]:
    """Return a variant's export lines, led round any of some turbines that they come too near."""
    basis = variant.problem.basis
    if not built.any():
        return (None,) * len(variant.exports)
    towers_xy = basis.farm.site_xy[built]
    discs = shapely.polygons(corners_round(towers_xy, basis.clearance_m))
    if basis.farm.works.grid:
        # No line can end at such a point, and the fault should name the turbine that is in the way.
        grid = basis.farm.works.grid.shapes
        discs = discs[~shapely.covers(discs, shapely.GeometryCollection(list(grid)).convex_hull)]
    if not (basis.clearance_m and shapely.STRtree(discs).query(np.array(variant.exports, object), "intersects").size):
        return variant.exports
    assert basis.works is not None
    lines = basis.works.export_lines(variant.substations, discs)
    return tuple(new or old for new, old in zip(lines, variant.exports, strict=True))
