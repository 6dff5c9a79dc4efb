"""Put a design's features and figures together."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from windplan.design.bound import Bound
from windplan.design.outcome import Design
from windplan.design.problem import Problem
from windplan.farm.names import layer_names
from windplan.ground.layers import ground_figures
from windplan.model.crossing_lines import segment_crossings
from windplan.model.spacing import prevailing_deg
from windplan.project.settings import Settings
from windplan.results.cables import cable_features
from windplan.results.economics import appraise
from windplan.results.electrical import electrical_figures, tie_features, trench_features, with_electrical_columns
from windplan.results.existing import existing_figures, existing_warnings, with_existing_column
from windplan.results.nodes import site_features, substation_features
from windplan.results.noise import contour_features, noise_figures, receptor_features
from windplan.results.parcels import parcel_figures
from windplan.results.reasons import connection_costs, rejections
from windplan.results.summary import summarise
from windplan.results.works import (
    export_features,
    road_connection_costs,
    road_features,
    with_standing_export,
    with_standing_roads,
    works_figures,
    works_warnings,
)


class Parts(NamedTuple):
    """What a plan has beside its backdrop."""

    cables: GeoDataFrame
    sites: GeoDataFrame
    substations: GeoDataFrame
    summary: dict[str, Any]
    trenches: GeoDataFrame | None
    ties: GeoDataFrame | None
    roads: GeoDataFrame | None
    export: GeoDataFrame | None
    receptors: GeoDataFrame | None
    contours: GeoDataFrame | None


def assemble(problem: Problem, design: Design, bound: Bound, settings: Settings) -> Parts:
    """Return the parts of a design's plan. `settings` differ from the problem's in the engine at most."""
    basis, evaluation = problem.basis, design.evaluation
    farm, sizing, decimals = basis.farm, evaluation.sizing, settings.money_decimals
    cables = cable_features(farm, evaluation)
    trenches = None
    figures: dict[str, Any] = {}
    dug = evaluation.layout.new.runs.segments()
    if sizing:
        cables = with_electrical_columns(cables, basis, evaluation)
        trenches = trench_features(farm, sizing, len(evaluation.dug.network.pairs), decimals)
        figures = electrical_figures(cables, evaluation.radial, sizing, settings)
        dug = evaluation.dug.network.segments
        dug = np.repeat(dug, sizing.side_by_side[: len(dug)], axis=0)
    if basis.standing:
        cables = with_existing_column(cables, evaluation.layout.stands[evaluation.radial.edge])
        figures["existing"] = existing_figures(basis, cables, trenches)
    economics = appraise(basis, evaluation)
    names = layer_names(farm, basis.settings)
    figures |= ground_figures(names, evaluation.ground, dug, segment_crossings(basis, dug), decimals)
    # The plan's own roads are corridors too, but no layer of the project.
    figures["layer_names"] = names._replace(corridors=names.corridors[: len(settings.corridors)])._asdict()
    figures |= economics.figures

    connection_cost = connection_costs(problem, evaluation)
    roads = export = None
    if basis.works and evaluation.works:
        roads = road_features(farm, evaluation.works) if settings.roads else None
        export = export_features(farm, evaluation.works) if settings.grid else None
        figures |= works_figures(basis.works, evaluation.works, roads, export)
        if settings.roads and connection_cost.any():
            connection_cost = connection_cost + road_connection_costs(basis.works, evaluation.works)
    reasons = rejections(problem, design, connection_cost)
    sites = site_features(basis, evaluation.built, connection_cost, reasons, economics.columns)
    summary = summarise(basis, design, bound, cables, trenches, sites, settings) | figures
    substations = substation_features(farm.substations, cables[~evaluation.radial.is_tie])
    if evaluation.works and settings.has_grid_costs:
        substations.insert(2, "cost", evaluation.works.substation_costs)
    if basis.standing:
        substations = with_existing_column(substations, farm.substations.stands)
        summary["warnings"] += existing_warnings(basis, evaluation)
    if basis.works:
        summary["warnings"] += works_warnings(basis.works, substations)
    if farm.parcels:
        summary["parcels"], overlaps = parcel_figures(
            farm.parcels,
            farm.frame,
            turbines=sites[evaluation.built],
            substations=substations,
            trenches=cables if trenches is None else trenches,
            cables=cables,
            roads=roads,
            export=export,
        )
        summary["warnings"] += overlaps
    if basis.standing:
        roads = with_standing_roads(farm, roads)
        export = with_standing_export(farm, export)
    if (bearing_deg := prevailing_deg(settings.limits, farm)) is not None:
        summary["prevailing_deg"] = bearing_deg
    receptors = contours = None
    if basis.noise:
        receptors = receptor_features(basis.noise, evaluation.built, farm.frame)
        contours = contour_features(basis.noise, evaluation.built, farm.frame)
        summary["noise"] = noise_figures(receptors)
        summary["warnings"] += basis.noise.warnings
    ties = None
    if basis.cabling and basis.cabling.has_rings:
        ties = tie_features(cables, evaluation.radial)
        cables = cables[~evaluation.radial.is_tie].reset_index(drop=True)
    return Parts(cables, sites, substations, summary, trenches, ties, roads, export, receptors, contours)
