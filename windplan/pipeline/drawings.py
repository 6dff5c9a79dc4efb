"""Make a layout of a cable network that someone drew, and evaluate it."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pcst.clock import working_time
from pcst.compiled import IntArray
from windplan.design.outcome import DRAWN, Design
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.features import Features, localise
from windplan.farm.frame import REACH_M
from windplan.farm.loading import stretched
from windplan.ground import build_ground, find_obstacles
from windplan.ground.build import SAME_LINE_M
from windplan.model.basis import Basis
from windplan.model.evaluator import evaluate
from windplan.model.layout import UNSIZED, Layout
from windplan.model.snapping import Snap, snap_drawing
from windplan.output import SUMMARY
from windplan.pipeline.drafts import Draft
from windplan.pipeline.plan import Plan
from windplan.project import Project
from windplan.project.layer_tables import READING_KEYS, LayerTable, as_table
from windplan.project.validation import validate
from windplan.reading import Layer, read_layer
from windplan.reading.layer import as_text
from windplan.wording import counted, listing

log = logging.getLogger(__name__)

OWN_DXF_COLUMNS = {"entity", "layer", "from", "to"}
_MOST_JOINS_IN_WARNINGS = 5
_IS_TIE = "_is_tie"
_OTHER_OWN_LAYERS = ("TRENCHES", "ROADS", "EXPORT")


def read_layout(project: Project, source: Any) -> Layer:
    """Read the lines of a layout: a path, a GeoDataFrame, a table with the keys of any layer, a plan or its folder."""
    if isinstance(source, str | Path) and (Path(source) / SUMMARY).is_file():
        return Layer(Path(source).resolve().name, _runs_of(Plan.load(source)))
    if isinstance(source, Plan):
        return Layer("cables.geojson", _runs_of(source))
    given = as_table(source)
    layouts = project.settings.layouts
    usual = {key: getattr(layouts, key) for key in layouts.keys_given(READING_KEYS)}
    table = validate(LayerTable, usual | given if isinstance(given, dict) else given, "layout")
    layer = read_layer(table, "layouts", "lines", folder=Path.cwd(), crs=project.settings.crs)
    if set(layer.frame.columns) >= OWN_DXF_COLUMNS:
        return _own_drawing(layer, table, project)
    ties = _ties_beside(layer, table, paths_of(source), project)
    return layer if ties is None else replace(layer, frame=_with_ties(layer.frame, ties))


def _own_drawing(layer: Layer, table: LayerTable, project: Project) -> Layer:
    """Return the cables and ties of a DXF that windplan wrote, unless the table chooses its own CAD layers."""
    present = list(dict.fromkeys(as_text(layer.frame["layer"])))
    chosen = [name for name in present if name in ("CABLES", "TIES")]
    if chosen and table.layer is None and not table.where:
        cables = table.model_copy(update={"where": {"layer": chosen}})
        layer = read_layer(cables, "layouts", "lines", folder=Path.cwd(), crs=project.settings.crs)
        if others := [f'"{name}"' for name in present if name not in (*chosen, *_OTHER_OWN_LAYERS)]:
            layer = layer.warn(f"the lines on {listing(others)} are left out. If they are cables, move them to CABLES.")
    is_tie = layer.frame["layer"] == "TIES"
    return replace(layer, frame=layer.frame.assign(**{_IS_TIE: is_tie})) if is_tie.any() else layer


def _ties_beside(layer: Layer, table: LayerTable, paths: tuple[Path, ...], project: Project) -> gpd.GeoDataFrame | None:
    """Return the ties that windplan wrote with some cables: in the file next to theirs, or in a layer of the same."""
    if not paths or "turbines" not in layer.frame:
        return None
    beside = paths[0].with_name("ties.geojson")
    if paths[0].name == "cables.geojson":
        return gpd.read_file(beside) if beside.is_file() else None
    if table.layer != "cables" or "backup_mw" not in layer.frame:
        return None
    try:
        ties = table.model_copy(update={"layer": "ties"})
        return read_layer(ties, "layouts", "lines", folder=Path.cwd(), crs=project.settings.crs).frame
    except InputError:
        # The check then names each string that lacks its tie.
        return None


def _runs_of(plan: Plan) -> gpd.GeoDataFrame:
    return plan.cables if plan.ties is None else _with_ties(plan.cables, plan.ties)


def _with_ties(cables: gpd.GeoDataFrame, ties: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a plan's cables followed by its ties, which serve no turbines."""
    if not len(ties):
        return cables
    ties = ties.assign(turbines=0, **{_IS_TIE: True}).to_crs(cables.crs)
    return pd.concat([cables.assign(**{_IS_TIE: False}), ties], ignore_index=True)


def paths_of(layout: Any) -> tuple[Path, ...]:
    """Return the files or the folder of a layout, if it has any."""
    if isinstance(layout, Mapping):
        return (*paths_of(layout.get("file")), *paths_of(layout.get("roads")))
    return (Path(layout),) if isinstance(layout, str | Path) else ()


def drawn_draft(basis: Basis, project: Project, layer: Layer) -> Draft:
    """Return a drawing as a design, with its faults and with what snapping changed."""
    log.info("Pricing %s", layer.name)
    began = working_time()
    farm, snap_m = basis.farm, project.settings.layouts.snap_m
    drawing = localise(layer, farm.frame, shapely.Point(0, 0).buffer(REACH_M), "layouts")
    if len(drawing.shapes) and not shapely.intersects(farm.area, drawing.shapes).any():
        raise InputError(f"{layer.name} has no line near the sites. Check that it is this farm's, and its CRS.")
    basis = _covering(basis, project, drawing.shapes)
    cable, cable_warnings = _drawn_cables(drawing.layer, basis)
    names = _named_ends(drawing, farm, snap_m + SAME_LINE_M)
    frame = drawing.layer.frame
    is_tie = frame[_IS_TIE].to_numpy(bool) if names is not None and _IS_TIE in frame else None
    layout, snaps = snap_drawing(drawing.shapes, cable, is_tie, basis.farm, snap_m, names)
    if basis.standing:
        layout = layout.only(~basis.standing.among(layout.runs.lines(), max(snap_m, SAME_LINE_M)))
    warnings = (
        *drawing.layer.warnings,
        *cable_warnings,
        *_snapping_warnings(layer.name, snaps),
        *_near_miss_warnings(layer.name, layout, basis),
    )
    design = Design(evaluate(basis, layout), DRAWN, warnings, snapping=tuple(snap.text for snap in snaps))
    return Draft(design, project.settings, working_time() - began)


def _drawn_cables(layer: Layer, basis: Basis) -> tuple[IntArray, list[str]]:
    """Return the catalogue's cable that each line names, or UNSIZED, and warnings of those that could not be kept."""
    table = basis.settings.layouts
    unsized = np.full(len(layer.frame), UNSIZED)
    title = next((str(name) for name in layer.frame.columns if _plain(name) == _plain(table.cable)), table.cable)
    if not title or not len(layer.frame):
        return unsized, []
    if title not in layer.frame and table.cable == "cable":
        return unsized, _other_column_warnings(layer, basis)
    drawn = as_text(layer.column(title, "layouts.cable"))
    if basis.cabling is None:
        return unsized, [f'{layer.name}: its column "{title}" is not used, as the project has no catalogue.']
    names = basis.cabling.catalogue.names
    numbers = map(basis.cabling.catalogue.number_of, drawn)
    cable = np.array([UNSIZED if number is None else number for number in numbers], np.int64)
    if (cable != UNSIZED).all():
        return cable, []
    unknown = [f'"{name}"' if name else "nothing" for name in dict.fromkeys(drawn[cable == UNSIZED])]
    known = [f'"{name}"' for name in names]
    return cable, [
        f'{layer.name}: windplan chose the size of {counted(int((cable == UNSIZED).sum()), "line")} whose "{title}" is '
        f"{listing(unknown)}. To have a size checked, name one of the project's cables: {listing(known, 10)}."
    ]


def _other_column_warnings(layer: Layer, basis: Basis) -> list[str]:
    names = {_plain(name) for name in basis.cabling.catalogue.names} if basis.cabling else set()
    return [
        f'{layer.name}: its column "{title}" names cables, but windplan chose the sizes. To have them checked, '
        f'set layouts.cable = "{title}".'
        for title in layer.frame.columns.drop(layer.frame.geometry.name)
        if names & set(map(_plain, as_text(layer.frame[title])))
    ]


def _plain(name: object) -> str:
    return " ".join(str(name).casefold().split())


def _snapping_warnings(name: str, snaps: list[Snap]) -> list[str]:
    """Each join changes the network, so it is named. Of the moves to a site, only the longest is."""
    joins = [snap for snap in snaps if snap.is_join]
    warnings = [f"{name}: {snap.text}" for snap in joins[:_MOST_JOINS_IN_WARNINGS]]
    rest = [*joins[_MOST_JOINS_IN_WARNINGS:], *(snap for snap in snaps if not snap.is_join)]
    if rest:
        longest = max(rest, key=lambda snap: snap.moved_m)
        more = f' "snapping" in the summary lists {len(rest) - 1} more.' if len(rest) > 1 else ""
        warnings.append(f"{name}: {longest.text}{more}")
    return warnings


def _near_miss_warnings(name: str, layout: Layout, basis: Basis) -> list[str]:
    """Name the sites without a cable beside which a line has a vertex, as that may have been drawn for them."""
    if not layout.is_by_eye:
        return []
    runs, snap_m = layout.runs, basis.settings.layouts.snap_m
    has_cable = np.isin(np.arange(runs.substations, runs.terminals), runs.ends)
    apart_m = KDTree(runs.bend_xy).query(basis.farm.site_xy)[0]
    missed = np.flatnonzero(~has_cable & ~basis.farm.standing_sites & (apart_m <= snap_m)).tolist()
    if not missed:
        return []
    return [
        f"{name}: a line has a vertex within {snap_m:g} m (layouts.snap_m) of {basis.farm.sites.named(missed)}, but "
        "was taken to pass by. To connect a site, end a line at it or put the vertex on it."
    ]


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


def _covering(basis: Basis, project: Project, lines: np.ndarray) -> Basis:
    """Return a basis whose layers cover a drawing, which may stray beyond the area that planning needs."""
    settings = project.settings
    if shapely.contains(basis.farm.area.buffer(-settings.layouts.snap_m - 2), lines).all():
        return basis
    widening = basis.survey.widening
    farm = stretched(basis.farm, project, widening, shapely.get_coordinates(lines))
    obstacles = find_obstacles(farm)
    survey = replace(basis.survey, farm=farm, obstacles=obstacles)
    return replace(basis, survey=survey, ground=build_ground(farm, obstacles, settings))
