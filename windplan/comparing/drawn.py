"""Price a cable network that someone drew, by the project's own cost model."""

from __future__ import annotations

import logging
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windplan.comparing.faults import find_faults
from windplan.comparing.snapping import off_crossings, snap_lines
from windplan.design.bound import bounded
from windplan.design.rules import Rules
from windplan.design.tree import Design
from windplan.errors import InputError
from windplan.farm import Farm, load_farm
from windplan.farm.farm import read_project
from windplan.farm.features import Features, localise
from windplan.farm.frame import REACH_M
from windplan.farm.values import site_values
from windplan.geometry import components
from windplan.ground import find_obstacles, segment_costs
from windplan.ground.build import SAME_LINE_M, trench_ground
from windplan.model.sizing import size_runs
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner, clock_for
from windplan.project import Project
from windplan.project.layer_tables import LayerTable
from windplan.project.validation import validate
from windplan.reading import Layer, read_layer
from windplan.reading.layer import as_text
from windplan.results.assembly import assemble
from windplan.results.cables import node_names
from windplan.routing.graph import RouteGraph
from windplan.routing.survey import Survey

log = logging.getLogger(__name__)

# In a drawing made by eye: how far beside a corridor a cable is still on it, and how near two lie in one trench.
ON_CORRIDOR_DRAWN_M, ONE_TRENCH_DRAWN_M = 5.0, 1.0


def read_layout(project: Project, source: Any) -> Layer:
    """Read the lines of a layout: a path, a GeoDataFrame, or a table with `file` and the keys of any layer."""
    table = validate(LayerTable, source, "layout")
    return read_layer(table, "layout", "lines", folder=Path.cwd(), crs=project.settings.crs)


def drawn_plan(planner: Planner, project: Project, layer: Layer) -> Plan:
    """Return a layout as a plan whose summary lists its faults."""
    settings, survey = project.settings, planner.survey(project)
    log.info("Pricing %s", layer.name)
    clock = clock_for(settings)
    routes, values = planner.routes(survey, settings), site_values(survey.farm.sites, survey.farm.wind, settings)
    drawing = localise(layer, survey.farm.frame, shapely.Point(0, 0).buffer(REACH_M), "layout")
    if len(drawing.shapes) and not shapely.intersects(survey.farm.area, drawing.shapes).any():
        raise InputError(f"{layer.name} has no line near the sites. Check that it is this farm's, and its CRS.")
    names = _named_ends(drawing, survey.farm, settings.layouts.snap_m + SAME_LINE_M)
    runs, is_own = snap_lines(drawing.shapes, survey.farm, settings.layouts.snap_m, names), names is not None

    wide = _covering(survey, project, drawing.shapes)
    ground = trench_ground(wide.farm, settings, SAME_LINE_M if is_own else ON_CORRIDOR_DRAWN_M)
    network = runs.network(np.arange(len(runs.ends)))
    network = network if is_own else off_crossings(network, wide.farm)
    runs = RouteGraph.of(network, segment_costs(ground, network.segments))

    farm, substations = survey.farm, len(survey.farm.substations)
    part = components(len(runs.xy), runs.ends)
    built = np.isin(part[substations : runs.terminals], part[:substations])
    rules, sizing = Rules.of(survey, values, settings), None
    if settings.has_cables:
        sizing = size_runs(
            runs, built * rules.power_mw, ground, settings, SAME_LINE_M if is_own else ONE_TRENCH_DRAWN_M
        )
    design = Design(runs, built, 0.0, drawing.layer.warnings, sizing=sizing, is_drawn=True)
    faults = find_faults(wide, design, node_names(farm, runs), rules, settings)
    # A layout that breaks a rule is held to the bound of the plans that could be made.
    rules = replace(
        rules, allowed=rules.allowed | (built & survey.reachable), required=rules.required & survey.reachable
    )
    design = bounded(
        design, routes.graph, rules, np.where(np.isinf(values.penalty), 0, values.penalty), settings, clock
    )
    parts = assemble(routes, design, values, settings, ground, farm.warnings)

    summary = parts.summary
    if faults:
        # It may then cost less than any plan that keeps the rules.
        gap = max(0.0, summary["gap"])
        summary |= {"lower_bound": summary["objective"] - gap, "gap": gap, "proven_optimal": False}
        summary["gap_pct"] = max(0.0, summary["gap_pct"])
    places = farm.frame.to_lonlat(np.array([fault.xy for fault in faults]).reshape(-1, 2)).tolist()
    summary |= {"engine": "drawn", "faults": [fault.text for fault in faults], "fault_points": places}
    return planner.finished(parts, survey, settings, clock.started)


def _named_ends(drawing: Features, farm: Farm, snap_m: float) -> np.ndarray | None:
    """Return the ids at the ends of each line, if the layout is a cables.geojson whose ids are this farm's."""
    frame = drawing.layer.frame
    if not {"from", "to", "turbines"} <= set(frame.columns) or frame.empty:
        return None
    names = np.column_stack([as_text(frame["from"]), as_text(frame["to"])])
    places = dict(zip(farm.terminal_ids, farm.terminal_xy, strict=True))
    for line, ids in zip(drawing.shapes, names, strict=True):
        for name, tip in zip(ids, (line.coords[0], line.coords[-1]), strict=True):
            if math.dist(places[name], tip) > snap_m if name in places else not re.fullmatch(r"J\d+", name):
                return None
    return names


def _covering(survey: Survey, project: Project, lines: np.ndarray) -> Survey:
    """Return a survey whose layers cover a drawing, which may stray beyond the area that planning needs."""
    if shapely.contains(survey.farm.area.buffer(-project.settings.layouts.snap_m - 2), lines).all():
        return survey
    farm = load_farm(read_project(project), project.settings, including=shapely.get_coordinates(lines))
    return replace(survey, farm=farm, obstacles=find_obstacles(farm))
