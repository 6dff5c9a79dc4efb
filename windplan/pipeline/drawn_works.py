"""Evaluate a drawing with its works. windplan supplies the roads and export lines that it lacks, and says so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from pcst.clock import working_time
from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.design.joint.derived import beside_roads
from windplan.design.joint.finishing import Joint, exports_for, roads_for
from windplan.design.joint.variants import Variant
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.features import localise
from windplan.farm.frame import REACH_M, WGS84
from windplan.farm.loading import stretched
from windplan.model.basis import Basis
from windplan.model.evaluator import evaluate
from windplan.model.works import NO_LINES, Works
from windplan.output import SUMMARY
from windplan.pipeline.drafts import Draft
from windplan.pipeline.drawings import OWN_DXF_COLUMNS, drawn_draft, paths_of, read_layout
from windplan.pipeline.generated import with_turbines_of
from windplan.pipeline.plan import Plan
from windplan.project import Project
from windplan.project.layer_tables import LayerTable, as_table
from windplan.project.validation import validate
from windplan.reading import Layer, read_layer
from windplan.reading.layer import as_text
from windplan.results.standing import new_only
from windplan.routing.survey import price_routes, survey_of

_OWN_ROAD_COLUMNS = {"kind", "length_m", "cost"}
# How a drawing's file is read, whichever of its layers is meant.
_FILE_KEYS = ("crs", "encoding", "swap_xy", "wkt")


class Drawing(NamedTuple):
    """What someone drew. Only windplan's own files hold export lines."""

    cables: Layer
    roads: Layer | None = None
    export: Layer | None = None


def read_drawing(project: Project, source: Any, roads: Any = None) -> Drawing:
    """Read a layout as `read_layout` does, with its works. A table may name its roads under `roads`."""
    if isinstance(source, Mapping) and "roads" in source:
        source, roads = {key: value for key, value in source.items() if key != "roads"}, source["roads"]
    if roads is not None and project.settings.roads is None:
        raise InputError("drawn roads cannot be priced, as the project has no [roads]. Add that table.")
    cables = read_layout(project, source)
    is_folder = isinstance(source, str | Path) and (Path(source) / SUMMARY).is_file()
    plan = Plan.load(source) if is_folder else source if isinstance(source, Plan) else None
    own = {name: _own_lines(name, plan, source) if project.settings.has_works else None for name in ("roads", "export")}
    for name, table in (("roads", project.settings.roads), ("export", project.settings.grid)):
        if table and plan is None and own[name] is None:
            own[name] = _in_own_dxf(name, project, source, cables)
    if roads is None and project.settings.roads and project.settings.layouts.roads and plan is None:
        roads = as_table(source)["file"]
    return Drawing(cables, own["roads"] if roads is None else _read_roads(project, roads), own["export"])


def drawing_draft(problem: Problem, project: Project, drawing: Drawing, clock: Options) -> Draft:
    """Return a drawing as a design, with the works of a project that has any."""
    own = with_turbines_of(drawing.cables.frame, problem)
    return _draft_on(own, project, drawing, clock)._replace(moved=None if own is problem else own)


def _draft_on(problem: Problem, project: Project, drawing: Drawing, clock: Options) -> Draft:
    if not project.settings.has_works:
        return drawn_draft(problem.basis, project, drawing.cables)
    began = working_time()
    problem = _covering(problem, project, drawing)
    whole, variant = _variant_of(problem, project, drawing.cables)
    farm = variant.problem.basis.farm
    warnings: list[str] = []
    built = drawn_draft(variant.problem.basis, project, drawing.cables).design.evaluation.built
    roads = NO_LINES
    if project.settings.roads and drawing.roads:
        roads = _lines(drawing.roads, farm)
        warnings += drawing.roads.warnings
    elif project.settings.roads and built.any():
        roads, is_cut_short = roads_for(variant, built, clock)
        warnings.append(f"{drawing.cables.name} comes with no roads, so windplan has designed them for its turbines.")
        warnings += [clock_warning()] if is_cut_short else []
    exports = exports_for(variant, built)
    if drawing.export and project.settings.grid:
        drawn = dict(zip(as_text(drawing.export.frame["from"]), _lines(drawing.export, farm), strict=False))
        exports = tuple(drawn.get(name, line) for name, line in zip(farm.substations.ids, exports, strict=True))

    problem = beside_roads(variant.problem, roads)
    design = drawn_draft(problem.basis, project, drawing.cables).design
    is_by_eye = drawing.roads is not None and not set(drawing.roads.frame.columns) >= _OWN_ROAD_COLUMNS
    evaluation = evaluate(problem.basis, replace(design.evaluation.layout, works=Works(roads, exports, is_by_eye)))
    design = replace(design, evaluation=evaluation, warnings=(*design.warnings, *warnings))
    return Draft(design, project.settings, working_time() - began, Joint(design, problem, variant, whole))


def _own_lines(name: str, plan: Plan | None, source: Any) -> Layer | None:
    """Return the roads or export lines that windplan wrote with some cables."""
    frame = None if plan is None else getattr(plan, name)
    for path in paths_of(source) if plan is None else ():
        if path.name == "cables.geojson" and path.with_name(f"{name}.geojson").is_file():
            frame = gpd.read_file(path.with_name(f"{name}.geojson"))
    if frame is None or (name == "export" and "from" not in frame):
        return None
    return Layer(f"{name}.geojson", new_only(frame))


def _in_own_dxf(name: str, project: Project, source: Any, cables: Layer) -> Layer | None:
    """Return the roads or export lines on their CAD layer, if the cables come from a DXF that windplan wrote."""
    if not set(cables.frame.columns) >= OWN_DXF_COLUMNS:
        return None
    layouts = project.settings.layouts
    usual = {key: getattr(layouts, key) for key in layouts.keys_given(_FILE_KEYS)}
    given = {key: value for key, value in as_table(source).items() if key in ("file", *_FILE_KEYS)}
    table = validate(LayerTable, usual | given, "layout")
    lines = read_layer(table, "layouts", "lines", folder=Path.cwd(), crs=project.settings.crs)
    is_own = as_text(lines.frame["layer"]) == name.upper()
    return Layer(lines.name, lines.frame[is_own]) if is_own.any() else None


def _read_roads(project: Project, source: Any) -> Layer:
    layouts, given = project.settings.layouts, as_table(source)
    usual = {key: getattr(layouts, key) for key in layouts.keys_given(_FILE_KEYS)}
    if layouts.roads:
        usual |= {key: getattr(layouts.roads, key) for key in layouts.roads.keys_given(("layer", "where"))}
    table = validate(LayerTable, usual | given if isinstance(given, dict) else given, "roads")
    return read_layer(table, "layouts.roads", "lines", folder=Path.cwd(), crs=project.settings.crs)


def _lines(layer: Layer, farm: Farm) -> np.ndarray:
    if layer.frame.empty:
        return NO_LINES
    return localise(layer, farm.frame, shapely.Point(0, 0).buffer(REACH_M), "layouts").shapes


def _covering(problem: Problem, project: Project, drawing: Drawing) -> Problem:
    """Return a problem whose layers cover a drawing, which may stray beyond the area that planning needs."""
    farm, settings = problem.basis.farm, project.settings
    lines = np.concatenate([_lines(layer, farm) for layer in drawing if layer])
    if (
        drawing.roads
        and len(drawing.roads.frame)
        and not shapely.intersects(farm.area, _lines(drawing.roads, farm)).any()
    ):
        raise InputError(f"{drawing.roads.name} has no line near the sites. Check that it is this farm's, and its CRS.")
    is_inside = shapely.contains(farm.area.buffer(-settings.layouts.snap_m - 2), lines)
    if is_inside.all() or not shapely.intersects(farm.area, _lines(drawing.cables, farm)).any():
        return problem
    widening = problem.routes.survey.widening
    farm = stretched(farm, project, widening, shapely.get_coordinates(lines))
    routes = price_routes(survey_of(farm, settings, widening), settings, problem.routes.length_price)
    return Problem(Basis.of(routes.survey, routes.ground, problem.basis.values, settings), routes)


def _variant_of(problem: Problem, project: Project, cables: Layer) -> tuple[Variant | None, Variant]:
    """Return the variant with all substations, if they are given, and that with those which a drawing builds."""
    if problem.basis.farm.works.substation_area:
        return None, Variant.at(problem, *_drawn_substations(cables, problem.basis.farm))
    whole = Variant.of(problem)
    if project.settings.substations.choose is None:
        return whole, whole
    runs = drawn_draft(problem.basis, project, cables).design.evaluation.layout.runs
    kept = np.union1d(runs.ends[runs.ends < runs.substations], np.flatnonzero(whole.substations.stands))
    return whole, whole.only(kept.tolist() or [0])


def _drawn_substations(cables: Layer, farm: Farm) -> tuple[FloatArray, Sequence[str]]:
    """Return the places where a plan's cables end and from which none leads on, with their ids."""
    frame, known = cables.frame, (farm.substations.lonlat, farm.substations.ids)
    if frame.empty or (farm.standing_substations and not {"from", "to"} <= set(frame.columns)):
        return known
    if not {"from", "to"} <= set(frame.columns):
        raise InputError(
            f"{cables.name} does not say where in substations.within its substation stands. "
            "Give that place as substations.lat and substations.lon, or in substations.file."
        )
    heads = frame[~np.isin(as_text(frame["to"]), [*as_text(frame["from"]), *farm.sites.ids])].drop_duplicates("to")
    if heads.empty:
        return known
    heads = heads.sort_values("to").to_crs(WGS84)
    lonlat = shapely.get_coordinates(shapely.get_point(heads.geometry.to_numpy(), -1))
    return lonlat, list(as_text(heads["to"]))
