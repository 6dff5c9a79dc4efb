"""The rules that a layout can break."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pcst.compiled import BoolArray, FloatArray
from windplan.model.basis import Basis
from windplan.model.catalogue import SLACK_MW, Cabling
from windplan.model.layout import Layout
from windplan.model.sizing import Sizing
from windplan.model.trespass import find_trespasses, middle_of
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial


class Fault(NamedTuple):
    """A sentence, and the place that it is about."""

    text: str
    xy: FloatArray


def find_faults(
    basis: Basis, layout: Layout, radial: Radial, names: np.ndarray, sizing: Sizing | None
) -> Iterator[Fault]:
    """Yield the faults of a layout whose nodes have these `names`."""
    runs, built = layout.runs, layout.built
    yield from _site_faults(basis, runs, built)
    yield from _limit_faults(basis, built)
    if sizing and basis.cabling:
        yield from _feeder_faults(basis.cabling, runs, radial, names, sizing)
    yield from _loops(runs, names)
    yield from _junction_faults(basis, runs, names)
    for run, words, xy in find_trespasses(basis, layout):
        first, second = names[runs.ends[run]]
        yield Fault(f'The cable from "{first}" to "{second}" {words}.', xy)


def _site_faults(basis: Basis, runs: RouteGraph, built: BoolArray) -> Iterator[Fault]:
    farm = basis.farm
    cabled = np.isin(np.arange(runs.substations, runs.terminals), runs.ends)
    for site, name in enumerate(farm.sites.ids):
        if built[site] and site in farm.excluded:
            yield Fault(f'The turbine "{name}" stands {farm.excluded[site]}.', farm.site_xy[site])
        elif not built[site] and cabled[site]:
            yield Fault(f'The turbine "{name}" is not connected: its cable reaches no substation.', farm.site_xy[site])
        elif not built[site] and basis.values.required[site]:
            yield Fault(f'The required site "{name}" is not connected: no cable reaches it.', farm.site_xy[site])


def _limit_faults(basis: Basis, built: BoolArray) -> Iterator[Fault]:
    farm, conflicts = basis.farm, basis.limits.conflicts
    for pair in conflicts.among(built):
        text = f"The turbines {farm.sites.named(pair)} are nearer than {conflicts.key}."
        yield Fault(text, farm.site_xy[pair].mean(axis=0))
    for row in basis.limits.broken_rows(built):
        side = "under" if row.is_floor else "over"
        yield Fault(f"It has {row.weights @ built:g} {row.unit}, {side} {row.key}.", farm.terminal_xy[0])


def _feeder_faults(
    cabling: Cabling, runs: RouteGraph, radial: Radial, names: np.ndarray, sizing: Sizing
) -> Iterator[Fault]:
    catalogue = cabling.catalogue
    for run in np.flatnonzero(sizing.load_mw > sizing.capacity_mw + SLACK_MW):
        load_mw, start = sizing.load_mw[run], radial.start[run]
        rating = "any rating"
        if load_mw <= catalogue.most_mw + SLACK_MW:
            cable = catalogue.names[sizing.cable[run]]
            rating = f'the {sizing.capacity_mw[run]:.4g} MW that its "{cable}" carries there'
        yield Fault(f'The cable from "{names[start]}" carries {load_mw:g} MW, over {rating}.', runs.xy[start])
    feeders = np.bincount(radial.end[radial.is_fed], minlength=runs.substations)[: runs.substations]
    for substation in np.flatnonzero(feeders > (cabling.max_feeders or np.inf)):
        text = f'"{names[substation]}" has {feeders[substation]} feeders, over electrical.max_feeders.'
        yield Fault(text, runs.xy[substation])


def _loops(runs: RouteGraph, names: np.ndarray) -> Iterator[Fault]:
    joined = DisjointSet(range(len(runs.xy)))
    for substation in range(1, runs.substations):
        joined.merge(0, substation)
    for line, (first, second) in zip(runs.lines(), runs.ends.tolist(), strict=True):
        if not joined.merge(first, second):
            yield Fault(f'The cable from "{names[first]}" to "{names[second]}" closes a loop.', middle_of(line))


def _junction_faults(basis: Basis, runs: RouteGraph, names: np.ndarray) -> Iterator[Fault]:
    degree = np.bincount(runs.ends.ravel(), minlength=len(runs.xy))
    for node in range(runs.terminals, len(runs.xy)):
        if degree[node] == 1:
            reach = f"{basis.settings.layouts.snap_m:g} m (layouts.snap_m)"
            yield Fault(f'A cable ends at "{names[node]}", with no site or cable within {reach}.', runs.xy[node])
        elif degree[node] > 2 and not basis.branches_anywhere:
            yield Fault(f'The network branches at "{names[node]}", away from any turbine.', runs.xy[node])
