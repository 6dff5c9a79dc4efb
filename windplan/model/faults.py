"""The rules that a layout can break."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from pcst.compiled import BoolArray, FloatArray
from windplan.model.basis import Basis
from windplan.model.cable_crossings import CableCrossing
from windplan.model.cabling import Cabling
from windplan.model.catalogue import SLACK_MW
from windplan.model.clearance import MARGIN_M, find_intrusions, is_unavoidable
from windplan.model.layout import Layout
from windplan.model.noise_limits import NOISE_KEY, loudest_turbines, too_loud_points
from windplan.model.sizing import Sizing
from windplan.model.trespass import find_trespasses, middle_of
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial
from windplan.wording import listing

_MOST_NAMED = 3


class Fault(NamedTuple):
    """A sentence, the place that it is about, and the key of the rule."""

    text: str
    xy: FloatArray
    rule: str
    is_waived: bool = False
    """Whether the rule is only a default that cannot be kept here, which makes this a warning."""


class Named(NamedTuple):
    """A layout's runs, and the ids of their nodes."""

    runs: RouteGraph
    radial: Radial
    names: np.ndarray
    stands: BoolArray
    """For each run, whether it stands already. What stands is not faulted for what it was before."""

    @property
    def has_new_cable(self) -> BoolArray:
        """For each node."""
        return np.isin(np.arange(len(self.runs.xy)), self.runs.ends[~self.stands])

    def cable(self, run: int) -> str:
        first, second = self.names[self.runs.ends[run]]
        return f'cable from "{first}" to "{second}"'


def find_faults(
    basis: Basis, layout: Layout, named: Named, sizing: Sizing | None, crossings: Sequence[CableCrossing]
) -> Iterator[Fault]:
    """Yield the faults of a layout."""
    built, cabling = layout.built, basis.cabling
    yield from _site_faults(basis, layout.runs, built)
    yield from _limit_faults(basis, built)
    if sizing and cabling:
        yield from _cable_faults(cabling, named, sizing)
        yield from _feeder_faults(cabling, named, sizing)
        yield from _turbine_faults(cabling, named, built)
    yield from _loops(named)
    yield from _junction_faults(basis, named)
    yield from _clearance_faults(basis, named, built)
    for crossing in crossings if cabling and cabling.forbids_crossings else ():
        if named.stands[list(crossing.runs)].all():
            continue
        one, other = map(named.cable, crossing.runs)
        yield Fault(f"The {one} crosses the {other}.", crossing.xy, "electrical.cable_crossings")
    for run, words, xy, rule, is_waived in find_trespasses(
        basis, replace(layout, runs=layout.runs.only(~named.stands)), built
    ):
        ((lon, lat),) = basis.farm.frame.to_lonlat(xy[None])
        excuse = f" at {lat:.5f}, {lon:.5f}: no way was found that keeps this default" if is_waived else ""
        yield Fault(f"The {named.cable(run)} {words}{excuse}.", xy, rule, is_waived)


def _site_faults(basis: Basis, runs: RouteGraph, built: BoolArray) -> Iterator[Fault]:
    farm = basis.farm
    cabled = np.isin(np.arange(runs.substations, runs.terminals), runs.ends)
    for site, name in enumerate(farm.sites.ids):
        xy = farm.site_xy[site]
        if built[site] and site in farm.forbidden:
            yield Fault(f'The turbine "{name}" is connected, though sites.forbid leaves it out.', xy, "sites.forbid")
        elif built[site] and site in farm.excluded:
            yield Fault(f'The turbine "{name}" stands {farm.excluded[site]}.', xy, "exclusions")
        elif not built[site] and cabled[site]:
            yield Fault(f'The turbine "{name}" is not connected: its cable reaches no substation.', xy, "sites")
        elif not built[site] and basis.values.required[site]:
            yield Fault(f'The required site "{name}" is not connected: no cable reaches it.', xy, "sites.required")


def _limit_faults(basis: Basis, built: BoolArray) -> Iterator[Fault]:
    farm, conflicts = basis.farm, basis.limits.conflicts
    for pair in conflicts.among(built):
        text = f"The turbines {farm.sites.named(pair)} are nearer than {conflicts.rule_between(*pair)}."
        yield Fault(text, farm.site_xy[pair].mean(axis=0), conflicts.key)
    broken = basis.limits.broken_rows(built)
    for row in broken:
        if row.key != NOISE_KEY:
            side = "under" if row.is_floor else "over"
            yield Fault(f"It has {row.weights @ built:g} {row.unit}, {side} {row.key}.", farm.terminal_xy[0], row.key)
    # One row may stand for many homes.
    if (noise := basis.noise) and any(row.key == NOISE_KEY for row in broken):
        for point, level in too_loud_points(noise, built):
            text = f'The level at "{noise.id_of(point)}" is {level}, from {loudest_turbines(noise, point, built)}.'
            yield Fault(text, noise.receptor_xy[point], NOISE_KEY)


def _cable_faults(cabling: Cabling, named: Named, sizing: Sizing) -> Iterator[Fault]:
    catalogue = cabling.catalogue
    needed_mw = np.maximum(sizing.load_mw, sizing.backup_mw)
    for run, start in enumerate(named.radial.start):
        which, xy = f'The cable from "{named.names[start]}"', named.runs.xy[start]
        if named.radial.is_tie[run]:
            which = f'The tie from "{named.names[start]}"'
        size = catalogue.names[sizing.cable[run]]
        if catalogue.is_too_thin[sizing.cable[run]] and not named.stands[named.radial.edge[run]]:
            yield Fault(f'{which} is "{size}", which is too thin for electrical.fault_ka.', xy, "electrical.fault_ka")
        elif needed_mw[run] > sizing.capacity_mw[run] + SLACK_MW:
            rating = "any rating"
            if needed_mw[run] <= catalogue.most_mw + SLACK_MW:
                rating = f'the {sizing.capacity_mw[run]:.4g} MW that its "{size}" carries there'
            if sizing.load_mw[run] > sizing.capacity_mw[run] + SLACK_MW:
                yield Fault(f"{which} carries {sizing.load_mw[run]:g} MW, over {rating}.", xy, "cables.capacity_mw")
            else:
                text = f"{which} carries {needed_mw[run]:g} MW after a fault in its ring, over {rating}."
                yield Fault(text, xy, "electrical.ring_backup")


def _feeder_faults(cabling: Cabling, named: Named, sizing: Sizing) -> Iterator[Fault]:
    runs, radial, names, stands = named
    bays = np.bincount(radial.end[sizing.has_bay], minlength=runs.substations)
    for substation in np.flatnonzero(
        (bays > (cabling.max_feeders or np.inf)) & named.has_new_cable[: runs.substations]
    ):
        text = f'"{names[substation]}" has {bays[substation]} feeders, over electrical.max_feeders.'
        yield Fault(text, runs.xy[substation], "electrical.max_feeders")
    rise_pct, key = sizing.flow.voltage_rise_pct, "electrical.max_voltage_rise_pct"
    too_high = radial.head[rise_pct > (cabling.most_rise_pct or np.inf) * (1 + 1e-6)]
    for head in np.intersect1d(too_high, radial.head[~stands[radial.edge]]):
        highest = np.where(radial.head == head, rise_pct, 0).argmax()
        node = radial.start[highest]
        yield Fault(
            f'The voltage at "{names[node]}" rises by {rise_pct[highest]:.3g}%, over {key}.', runs.xy[node], key
        )


def _turbine_faults(cabling: Cabling, named: Named, built: BoolArray) -> Iterator[Fault]:
    runs, names = named.runs, named.names
    cables = np.bincount(runs.ends.ravel(), minlength=len(runs.xy))
    for node in runs.substations + np.flatnonzero(built & named.has_new_cable[runs.site_nodes]):
        name, xy = names[node], runs.xy[node]
        if cables[node] > 2 and cabling.topology != "branched":
            text = f'The network forks at "{name}", but electrical.topology is "{cabling.topology}".'
            yield Fault(text, xy, "electrical.topology")
        elif cables[node] > (cabling.max_cables_per_turbine or np.inf):
            key = "electrical.max_cables_per_turbine"
            yield Fault(f'{cables[node]} cables end at "{name}", over {key}.', xy, key)
        elif cables[node] < 2 and cabling.has_rings:
            yield Fault(f'The string that ends at "{name}" is no part of a ring.', xy, "electrical.topology")


def _loops(named: Named) -> Iterator[Fault]:
    runs, radial = named.runs, named.radial
    joined = DisjointSet(range(len(runs.xy)))
    for substation in range(1, runs.substations):
        joined.merge(0, substation)
    for run in np.sort(radial.edge[~radial.is_tie]):
        if not joined.merge(*runs.ends[run].tolist()):
            yield Fault(f"The {named.cable(run)} closes a loop.", middle_of(runs.lines()[run]), "electrical.topology")


def _junction_faults(basis: Basis, named: Named) -> Iterator[Fault]:
    runs, names = named.runs, named.names
    degree = np.bincount(runs.ends.ravel(), minlength=len(runs.xy))
    for node in runs.terminals + np.flatnonzero(named.has_new_cable[runs.terminals :]):
        if degree[node] == 1:
            snap_m = basis.settings.layouts.snap_m
            reach = f"{snap_m:g} m (layouts.snap_m)"
            text = f'A cable ends at "{names[node]}", with no site or other cable within {reach}.'
            if basis.standing and shapely.dwithin(basis.standing.lines, shapely.Point(runs.xy[node]), snap_m).any():
                text = f'A cable ends at "{names[node]}" on one that stands, which it may join only at a turbine.'
            yield Fault(text, runs.xy[node], "layouts.snap_m")
        elif degree[node] > 2 and not basis.branches_anywhere:
            text = f'The network branches at "{names[node]}", away from any turbine.'
            yield Fault(text, runs.xy[node], "routing.branch_at")


def _clearance_faults(basis: Basis, named: Named, built: BoolArray) -> Iterator[Fault]:
    runs, names = named.runs, named.names
    key = "routing.clearance_m"
    waived = []
    site_stands = basis.farm.standing_sites
    for run, node, apart_m in zip(*find_intrusions(runs, built, basis.clearance_m - MARGIN_M), strict=True):
        if named.stands[run] and site_stands[node - runs.substations]:
            continue
        text = f'{named.cable(run)} passes {apart_m:.1f} m from the turbine "{names[node]}"'
        if basis.may_waive_clearance and not named.stands[run] and is_unavoidable(basis, runs, built, run, node):
            waived.append((text, runs.xy[node]))
        else:
            yield Fault(f"The {text}, within {key} = {basis.clearance_m:g}.", runs.xy[node], key)
    if not waived:
        return
    no_room = f"there is no room to keep its default of {basis.clearance_m:g} m"
    first, xy = waived[0]
    text = f"The {first}, within {key}: {no_room}."
    if len(waived) > 1:
        places = listing([f"the {words}" for words, _ in waived], _MOST_NAMED)
        text = f"In {len(waived):,} places a cable comes within {key} of a turbine, as {no_room}: {places}."
    yield Fault(text, xy, key, is_waived=True)
