"""Price a cable network that someone drew, by the project's own cost model."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from pcst.clock import working_time
from pcst.search.engine import quick_bound
from windplan.comparing.faults import find_faults
from windplan.comparing.snapping import off_crossings, snap_lines
from windplan.design.reasons import connection_costs
from windplan.design.tree import steiner_instance
from windplan.errors import InputError
from windplan.farm import Farm, load_farm
from windplan.farm.features import localise
from windplan.farm.frame import REACH_M
from windplan.farm.layers import read_layers
from windplan.farm.values import site_values
from windplan.geometry import components
from windplan.ground import build_ground, find_obstacles, segment_costs
from windplan.ground.layers import ground_figures
from windplan.ground.obstacles import NO_OBSTACLES
from windplan.planning import Planner
from windplan.plans.cables import cable_features, node_names
from windplan.plans.nodes import site_features, substation_features
from windplan.plans.plan import Plan
from windplan.plans.summary import summarise
from windplan.project import Project
from windplan.project.settings import LayerTable
from windplan.project.validation import validate
from windplan.reading import Layer, read_layer
from windplan.reading.layer import as_text
from windplan.routing.graph import RouteGraph
from windplan.routing.survey import Survey

log = logging.getLogger(__name__)

# How far beside a corridor a cable still counts as on it: in windplan's own rounded files, and when drawn by eye.
ON_CORRIDOR_OWN_M, ON_CORRIDOR_DRAWN_M = 0.05, 5.0


def read_layout(project: Project, source: Any) -> Layer:
    """Read the lines of a layout: a path, a GeoDataFrame, or a table with `file` and the keys of any layer."""
    table = validate(LayerTable, source, "layout")
    return read_layer(table, "layout", "lines", folder=Path.cwd(), crs=project.settings.crs)


def drawn_plan(planner: Planner, project: Project, layer: Layer) -> Plan:
    """Return a layout as a plan whose summary lists its faults."""
    settings, survey = project.settings, planner.survey(project)
    log.info("Pricing %s", layer.name)
    started = working_time()
    routes, values = planner.routes(survey, settings), site_values(survey.farm.sites, settings)
    drawing = localise(layer, survey.farm.frame, shapely.Point(0, 0).buffer(REACH_M), "layout")
    if len(drawing.shapes) and not shapely.intersects(survey.farm.area, drawing.shapes).any():
        raise InputError(f"{layer.name} has no line near the sites. Check that it is this farm's, and its CRS.")
    is_own = _names_its_ends(layer, survey.farm)
    runs = snap_lines(drawing.shapes, survey.farm.terminal_xy, settings.layouts.snap_m, ends_only=is_own)

    wide = _covering(survey, project, drawing.shapes)
    tolerance_m = ON_CORRIDOR_OWN_M if is_own else ON_CORRIDOR_DRAWN_M
    ground = build_ground(wide.farm, NO_OBSTACLES, settings, tolerance_m=tolerance_m)
    network = runs.network(np.arange(len(runs.ends)))
    network = network if is_own else off_crossings(network, wide.farm)
    runs = RouteGraph.of(network, segment_costs(ground, network.segments))

    farm, substations = survey.farm, len(survey.farm.substations)
    part = components(len(runs.xy), runs.ends)
    built = np.isin(part[substations : runs.terminals], part[:substations])
    faults = find_faults(wide, runs, node_names(farm, runs), built, values, settings)
    cables = cable_features(farm, runs, built)
    connected = runs.only(np.isin(part[runs.ends[:, 0]], part[:substations]))
    sites = site_features(survey, values, built, connection_costs(routes, connected, settings), settings, drawn=True)

    graph = routes.graph if faults else routes.graph.joined(runs)
    bound = quick_bound(
        steiner_instance(graph, np.where(values.required & ~survey.reachable & ~built, 0, values.penalty))
    )
    summary = summarise(farm, cables, sites, bound, settings, [*farm.warnings, *drawing.layer.warnings])
    summary |= ground_figures(wide.farm, ground, network.segments)
    if faults:
        # A layout that breaks the rules can cost less than any plan that keeps them.
        gap = max(0.0, summary["gap"])
        summary |= {"lower_bound": summary["objective"] - gap, "gap": gap, "proven_optimal": False}
        summary["gap_pct"] = max(0.0, summary["gap_pct"])
    places = farm.frame.to_lonlat(np.array([fault.xy for fault in faults]).reshape(-1, 2)).tolist()
    summary |= {"engine": "drawn", "faults": [fault.text for fault in faults], "fault_points": places}
    summary["seconds"] = round(working_time() - started, 2)
    return Plan(
        cables, sites, substation_features(farm.substations, cables), summary, *planner.backdrop(survey, settings)
    )


def _names_its_ends(layer: Layer, farm: Farm) -> bool:
    """Tell whether the layout is a cables.geojson of this farm, whose runs go from node to node."""
    if not {"from", "to", "turbines"} <= set(layer.frame.columns):
        return False
    return bool(np.isin(as_text(layer.frame["to"]), farm.substations.ids).any())


def _covering(survey: Survey, project: Project, lines: np.ndarray) -> Survey:
    """Return a survey whose layers cover a drawing, which may stray beyond the area that planning needs."""
    if shapely.contains(survey.farm.area.buffer(-project.settings.layouts.snap_m - 2), lines).all():
        return survey
    farm = load_farm(read_layers(project), project.settings, including=shapely.get_coordinates(lines))
    return replace(survey, farm=farm, obstacles=find_obstacles(farm))
