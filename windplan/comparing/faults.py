"""What is wrong with a drawn network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from pcst.compiled import BoolArray, FloatArray
from windplan.design.rules import Rules
from windplan.design.tree import Design
from windplan.farm.farm import ON_EDGE_M
from windplan.ground import build_ground, segment_costs
from windplan.ground.obstacles import NO_OBSTACLES
from windplan.model.catalogue import SLACK_MW
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial
from windplan.routing.survey import Survey

# A cable may graze closed ground by this much: routes hug its edge, and files round them.
_ROUNDING_M = 0.08


class Fault(NamedTuple):
    """A sentence, and the place that it is about."""

    text: str
    xy: FloatArray


def find_faults(survey: Survey, design: Design, names: np.ndarray, rules: Rules, settings: Settings) -> list[Fault]:
    """Return the faults of a design whose nodes have these `names`."""
    runs = design.runs
    return [
        *_site_faults(survey, runs, design.built, rules),
        *_limit_faults(survey, design.built, rules),
        *_feeder_faults(design, names, len(survey.farm.substations), settings),
        *_shape_faults(runs, names, len(survey.farm.substations), settings),
        *_ground_faults(survey, runs, names),
        *_slope_faults(survey, runs, names, settings),
    ]


def _site_faults(survey: Survey, runs: RouteGraph, built: BoolArray, rules: Rules) -> Iterator[Fault]:
    farm = survey.farm
    cabled = np.isin(len(farm.substations) + np.arange(len(built)), runs.ends)
    for site, name in enumerate(farm.sites.ids):
        if built[site] and site in farm.excluded:
            yield Fault(f'The turbine "{name}" stands {farm.excluded[site]}.', farm.site_xy[site])
        elif not built[site] and cabled[site]:
            yield Fault(f'The turbine "{name}" is not connected: its cable reaches no substation.', farm.site_xy[site])
        elif not built[site] and rules.required[site]:
            yield Fault(f'The required site "{name}" is not connected: no cable reaches it.', farm.site_xy[site])


def _limit_faults(survey: Survey, built: BoolArray, rules: Rules) -> Iterator[Fault]:
    limits, total_mw, home = rules.limits, rules.power_mw[built].sum(), survey.farm.terminal_xy[0]
    for pair in replace(rules, allowed=built).rivals:
        yield Fault(
            f"The turbines {survey.farm.sites.named(pair)} are nearer than limits.min_spacing_m.",
            rules.xy[pair].mean(axis=0),
        )
    if limits.max_turbines is not None and built.sum() > limits.max_turbines:
        yield Fault(f"It has {built.sum()} turbines, over limits.max_turbines.", home)
    if limits.max_mw is not None and total_mw > limits.max_mw + SLACK_MW:
        yield Fault(f"It has {total_mw:g} MW, over limits.max_mw.", home)
    if total_mw < (limits.min_mw or 0) - SLACK_MW:
        yield Fault(f"It has {total_mw:g} MW, under limits.min_mw.", home)


def _feeder_faults(design: Design, names: np.ndarray, substations: int, settings: Settings) -> Iterator[Fault]:
    if design.sizing is None:
        return
    sizing, xy, radial = design.sizing, design.runs.xy, Radial.of(design.runs, substations)
    for run in np.flatnonzero(sizing.load_mw > sizing.capacity_mw + SLACK_MW):
        text = f'The cable from "{names[radial.start[run]]}" carries {sizing.load_mw[run]:g} MW, over any rating.'
        yield Fault(text, xy[radial.start[run]])
    feeders = np.bincount(radial.end[radial.is_fed], minlength=substations)[:substations]
    for substation in np.flatnonzero(feeders > (settings.electrical.max_feeders or np.inf)):
        yield Fault(
            f'"{names[substation]}" has {feeders[substation]} feeders, over electrical.max_feeders.', xy[substation]
        )


def _slope_faults(survey: Survey, runs: RouteGraph, names: np.ndarray, settings: Settings) -> Iterator[Fault]:
    if not survey.farm.max_slope_pct:
        return
    steep_only = replace(NO_OBSTACLES, crosses_steep_ground=False)
    ground, segments = build_ground(survey.farm, steep_only, settings, tolerance_m=5.0), runs.segments()
    edge_of = np.repeat(np.arange(len(runs.ends)), np.diff(runs.bend_start) + 1)
    # The last half metre at a bend is left out: routes turn at the very corners of steep pixels.
    span = segments[:, 2:] - segments[:, :2]
    inset = span * np.minimum(0.5 / np.maximum(np.hypot(*span.T), 1e-9), 0.5)[:, None]
    aside = inset[:, ::-1] * (0.2, -0.2)
    trials = [segments + np.hstack([inset + side * aside, -inset + side * aside]) for side in (-1, 0, 1)]
    steep = np.flatnonzero(np.isinf(np.min([segment_costs(ground, trial) for trial in trials], axis=0)))
    for place in steep[np.unique(edge_of[steep], return_index=True)[1]]:
        first, second = names[runs.ends[edge_of[place]]]
        text = f'The cable from "{first}" to "{second}" crosses ground over terrain.max_slope_pct.'
        yield Fault(text, segments[place].reshape(2, 2).mean(axis=0))


def _shape_faults(runs: RouteGraph, names: np.ndarray, substations: int, settings: Settings) -> Iterator[Fault]:
    joined = DisjointSet(range(len(runs.xy)))
    for substation in range(1, substations):
        joined.merge(0, substation)
    for line, (first, second) in zip(runs.lines(), runs.ends.tolist(), strict=True):
        if not joined.merge(first, second):
            middle = shapely.get_coordinates(line.interpolate(0.5, normalized=True))[0]
            yield Fault(f'The cable from "{names[first]}" to "{names[second]}" closes a loop.', middle)
    degree = np.bincount(runs.ends.ravel(), minlength=len(runs.xy))
    for node in range(runs.terminals, len(runs.xy)):
        if degree[node] == 1:
            reach = f"{settings.layouts.snap_m:g} m (layouts.snap_m)"
            yield Fault(f'A cable ends at "{names[node]}", with no site or cable within {reach}.', runs.xy[node])
        elif degree[node] > 2 and settings.routing.branch_at == "turbines":
            yield Fault(f'The network branches at "{names[node]}", away from any turbine.', runs.xy[node])


def _ground_faults(survey: Survey, runs: RouteGraph, names: np.ndarray) -> Iterator[Fault]:
    farm, lines = survey.farm, runs.lines()
    closed = [
        (f"enters the exclusion {rule.features.layer.name}", shapely.union_all(rule.features.shapes))
        for rule in farm.exclusions
        if rule.applies_to != "sites"
    ]
    closed = [(words, area.buffer(-_ROUNDING_M)) for words, area in closed]
    outside = survey.obstacles.outside.buffer(-_ROUNDING_M)
    gateways = shapely.multipoints(survey.obstacles.gateways)
    for words, area in [*closed, ("leaves the boundary", outside)]:
        shapely.prepare(area)
        for edge in np.flatnonzero(shapely.intersects(area, lines)):
            pieces = shapely.get_parts(shapely.line_merge(lines[edge].intersection(area)))
            if area is outside:
                pieces = pieces[~shapely.dwithin(pieces, gateways, ON_EDGE_M)]
            if (length_m := shapely.length(pieces).sum()) > 0.5:
                first, second = names[runs.ends[edge]]
                text = f'The cable from "{first}" to "{second}" {words} for {length_m:,.0f} m.'
                yield Fault(text, shapely.get_coordinates(pieces[0].interpolate(0.5, normalized=True))[0])
