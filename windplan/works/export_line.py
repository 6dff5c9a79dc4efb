"""Route the export line from a substation to the grid, over the cables' ground but free of the boundary."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import shapely

from pcst.compiled import FloatArray, IntArray
from pcst.paths import shortest_paths
from windplan.farm import Farm
from windplan.farm.farm import Exclusion
from windplan.farm.features import Features
from windplan.farm.points import SAME_POSITION_M, Points
from windplan.farm.works import substations_at
from windplan.ground import Ground, segment_costs
from windplan.project.settings import RoutingTable, Settings
from windplan.routing.grazing import clear_of_edges
from windplan.routing.lattice import mark_ways_home
from windplan.routing.polish import polish
from windplan.routing.survey import Routes, price_routes, survey_of
from windplan.routing.tracks import nearest_on
from windplan.works.access import lines_of

log = logging.getLogger(__name__)

# Beside its nearest point, a line of the grid is tried at so many others, which are up to this many times as far.
_TARGETS = 24
_FARTHEST_TARGET = 2.0
_TARGETS_APART_M = 100.0


def export_view(farm: Farm, settings: Settings) -> tuple[Farm, Settings]:
    """Return a farm and settings in which a trench has the price and the freedom of the export line."""
    assert settings.grid is not None
    exclusions = [replace(rule, applies_to="cables") for rule in farm.exclusions if rule.applies_to != "sites"]
    routing = RoutingTable(trench_cost_per_m=settings.grid.cost_per_m, branch_at="turbines")
    plain = Settings.model_construct(
        **{
            key: getattr(settings, key)
            for key in ("sites", "substations", "corridors", "zones", "crossings", "terrain")
        },
        routing=routing,
    )
    free = replace(
        farm, boundary=None, exclusions=tuple(exclusions), forbidden=frozenset(), layers_beyond=(), existing=None
    )
    return free, plain


def route_exports(
    farm: Farm, settings: Settings, substations: Points, avoided: np.ndarray | None = None
) -> list[shapely.LineString | None]:
    """Return each substation's cheapest line to the grid, round any `avoided` areas; None where there is no way."""
    log.info("Routing the export line")
    assert farm.works.grid is not None
    grid = farm.works.grid.shapes
    farm, settings = export_view(farm, settings)
    if avoided is not None:
        farm = replace(farm, exclusions=(*farm.exclusions, Exclusion(Features.of("turbines", avoided), "cables")))
    start_xy = farm.frame.to_local(substations.lonlat)
    # To the router, the grid's points are the substations, and the substations are sites.
    targets = substations_at(farm.frame.to_lonlat(_targets(grid, start_xy)), substations, "grid")
    routes = price_routes(survey_of(replace(farm, sites=substations, substations=targets), settings), settings, 0.0)
    paths = shortest_paths(routes.graph.adjacency(0.0), np.arange(len(targets)))
    lines: list[shapely.LineString | None] = []
    for node, xy in enumerate(start_xy, len(targets)):
        if shapely.dwithin(grid, shapely.Point(xy), SAME_POSITION_M).any():
            lines.append(shapely.LineString([xy, xy]))
        elif np.isinf(paths.distance[node]):
            lines.append(None)
        else:
            edges = np.flatnonzero(mark_ways_home(paths, routes.graph.ends, np.array([node])))
            line = _taut(routes, edges, node, int(paths.source[node]))
            lines.append(_with_best_end(line, grid, routes.ground))
    return lines


def _targets(grid: np.ndarray, start_xy: FloatArray) -> FloatArray:
    nearest_xy = nearest_on(grid, start_xy)
    others = shapely.get_coordinates(shapely.segmentize(grid, _TARGETS_APART_M))
    apart_m = np.linalg.norm(others[:, None] - start_xy, axis=2)
    others = others[(apart_m <= _FARTHEST_TARGET * np.hypot(*(nearest_xy - start_xy).T)).any(axis=1)]
    xy = np.vstack([nearest_xy, others[:: 1 + len(others) // _TARGETS]])
    return xy[np.sort(np.unique(xy.round() @ (1, 1j), return_index=True)[1])]


def _taut(routes: Routes, edges: IntArray, start: int, end: int) -> shapely.LineString:
    graph = routes.graph
    network = graph.network(edges).releasing(np.setdiff1d(np.arange(graph.terminals), [start, end]))
    network = polish(network, routes.ground, np.zeros(len(network.pairs)), branching=False)[0]
    (line,) = lines_of(clear_of_edges(network, routes.ground, routes.survey.farm.frame))
    return line if line.coords[0] == tuple(graph.xy[start]) else line.reverse()


def _with_best_end(line: shapely.LineString, grid: np.ndarray, ground: Ground) -> shapely.LineString:
    """End a line squarely on the grid from its last bend, if that costs less."""
    xy = shapely.get_coordinates(line)
    ends = np.vstack([xy[-1], nearest_on(grid, xy[-2:-1])])
    xy[-1] = ends[segment_costs(ground, np.hstack([np.tile(xy[-2], (2, 1)), ends])).argmin()]
    return shapely.LineString(xy)
