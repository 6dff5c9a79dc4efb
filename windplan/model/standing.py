"""The network that stands, as runs over a farm's terminals. A layout is judged together with it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.existing import Existing, tips_of
from windplan.geometry import EXACT_M, renumbered
from windplan.model.cabling import Cabling
from windplan.model.catalogue import SLACK_MW, Catalogue
from windplan.model.layout import UNSIZED, Layout, node_names
from windplan.model.rings import find_ties
from windplan.model.sizing import Sizing, size_runs
from windplan.model.snapping import snap_drawing
from windplan.model.trenches import Trenches, shared_trenches
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial
from windplan.wording import counted, listing


@dataclass(frozen=True, eq=False)
class Standing:
    """What stands, as it is before anything is added. Every run of it reaches a substation, and has its cable."""

    layout: Layout
    radial: Radial
    trenches: Trenches
    sizing: Sizing | None
    warnings: tuple[str, ...]

    @cached_property
    def lines(self) -> np.ndarray:
        return self.layout.runs.lines()

    def added_to(self, layout: Layout) -> Layout:
        """Return new runs followed by those that stand. The two meet only at turbines and substations."""
        own, count = self.layout, len(layout.runs.ends)
        assert own.cable is not None and own.is_tie is not None
        return replace(
            layout,
            runs=layout.runs.joined(own.runs),
            cable=np.append(np.full(count, UNSIZED) if layout.cable is None else layout.cable, own.cable),
            is_tie=np.append(np.zeros(count, np.bool_) if layout.is_tie is None else layout.is_tie, own.is_tie),
            standing_runs=len(own.runs.ends),
        )

    def among(self, lines: np.ndarray, within_m: float) -> BoolArray:
        """Mark those of some lines that only repeat what stands. A second line along the same run is a new cable."""
        runs = self.layout.runs
        # A drawing may show as one line what stands as several runs with different cables.
        whole = RouteGraph.of(runs.network(), runs.substations, np.zeros(len(runs.segments()))).lines()
        own = self.lines if len(whole) == len(self.lines) else np.append(self.lines, whole)
        run, line = shapely.STRtree(lines).query(own, "dwithin", within_m)
        apart_m = shapely.hausdorff_distance(own[run], lines[line])
        repeats = np.zeros(len(lines), np.bool_)
        is_found = np.zeros(len(own), np.bool_)
        for pair in np.argsort(apart_m, kind="stable")[: (apart_m <= within_m).sum()]:
            if not (is_found[run[pair]] or repeats[line[pair]]):
                is_found[run[pair]] = repeats[line[pair]] = True
        return repeats


def standing_of(farm: Farm, power_mw: FloatArray, cabling: Cabling | None, snap_m: float) -> Standing:
    """Return what stands on a farm. Raises InputError if that is loose, overloaded, or of unknown cables."""
    existing = farm.existing
    assert existing is not None
    name = existing.layer.name
    cable = _cables(existing, cabling.catalogue) if cabling else np.full(len(existing.lines), UNSIZED)
    layout, warnings = _snapped(farm, existing, cable, snap_m)
    runs = layout.runs
    is_tie = np.zeros(len(runs.ends), np.bool_)
    if cabling and cabling.has_rings:
        is_tie = find_ties(runs, power_mw, layout.is_tie)
    layout = replace(layout, is_tie=is_tie)
    radial = Radial.of(runs, is_tie)
    _refuse_unsound(farm, layout, radial, snap_m)
    trenches = shared_trenches(runs, layout.one_trench_m if cabling and cabling.share_trenches else None)
    if cabling is None:
        return Standing(layout, radial, trenches, None, warnings)

    piece_cost = np.zeros(len(trenches.network.pairs))
    sizing = size_runs(layout, radial, trenches, farm.standing_sites * power_mw, piece_cost, cabling)
    _refuse_overloaded(name, node_names(farm, runs, radial), radial, sizing, cabling.catalogue)
    if unsized := int((cable == UNSIZED).sum()):
        warnings += (
            f"{name}: the size of {counted(unsized, 'line')} is not given, so each is taken to be the cable that "
            "windplan would choose for its present load. Name the sizes in a column, and that in existing.cable.",
        )
    return Standing(replace(layout, cable=sizing.cable[np.argsort(radial.edge)]), radial, trenches, sizing, warnings)


def _cables(existing: Existing, catalogue: Catalogue) -> IntArray:
    cable = np.array([catalogue.number_of(size) for size in existing.sizes], object)
    if unknown := [size for size, number in zip(existing.sizes, cable, strict=True) if size and number is None]:
        known = listing([f'"{name}"' for name in catalogue.names], 10)
        raise InputError(
            f'{existing.layer.name}: a cable that stands is "{unknown[0]}", so what it carries is not known. '
            f"Add it to [[cables]], which has {known}."
        )
    return np.array([UNSIZED if number is None else number for number in cable], np.int64)


def _snapped(farm: Farm, existing: Existing, cable: IntArray, snap_m: float) -> tuple[Layout, tuple[str, ...]]:
    """Return the lines as a layout that serves only what stands, and a warning for each join that it needed."""
    substations, sites = np.flatnonzero(farm.substations.stands), np.flatnonzero(farm.standing_sites)
    if not (len(substations) and len(sites)):
        raise InputError(
            f"{existing.layer.name}: no line that stands ends within {snap_m:g} m (layouts.snap_m) of a "
            f"{'site' if len(substations) else 'substation'}. Add what it connects to the project, or check its CRS."
        )
    own = replace(
        farm, sites=farm.sites.subset(sites.tolist()), substations=farm.substations.subset(substations.tolist())
    )
    names = existing.end_names
    if names is not None:
        # The project may know a turbine by another id, and may use a junction's for something else.
        apart_m, nearest = KDTree(own.terminal_xy).query(tips_of(existing.lines))
        ids = np.array(own.terminal_ids, object)[nearest].reshape(-1, 2)
        is_junction = np.char.startswith(names.astype(str), "J") & (apart_m > EXACT_M).reshape(-1, 2)
        is_terminal = (ids == names) | (~is_junction & (apart_m <= max(snap_m, EXACT_M)).reshape(-1, 2))
        is_terminal |= np.isin(names, own.terminal_ids) & (apart_m <= EXACT_M).reshape(-1, 2)
        ids = np.where(_names_its_place(own, names, existing.lines), names, ids)
        names = np.where(is_terminal, ids, "\0" + names)
    layout, snaps = snap_drawing(existing.lines, cable, existing.is_tie, own, snap_m, names)

    runs, terminals = layout.runs, len(farm.terminal_xy)
    junctions = terminals + np.arange(len(runs.xy) - runs.terminals)
    node = np.concatenate([substations, len(farm.substations) + sites, junctions])
    kept, ends = renumbered(node[runs.ends], terminals)
    xy = np.vstack([farm.terminal_xy, runs.xy[runs.terminals :]])[kept]
    runs = replace(runs, xy=xy, substations=len(farm.substations), terminals=terminals, ends=ends)
    warnings = tuple(f"{existing.layer.name}: {snap.text}" for snap in snaps if snap.is_join)
    return replace(layout, runs=runs).as_written(farm.frame), warnings


def _names_its_place(farm: Farm, names: np.ndarray, lines: np.ndarray) -> BoolArray:
    """Tell which ends of some lines lie at the terminal that they name. A site may stand right on a substation."""
    places = dict(zip(farm.terminal_ids, farm.terminal_xy, strict=True))
    named_xy = np.array([places.get(name, (np.inf, np.inf)) for name in names.ravel()])
    return np.asarray(np.hypot(*(named_xy - tips_of(lines)).T) <= EXACT_M).reshape(-1, 2)


def _refuse_unsound(farm: Farm, layout: Layout, radial: Radial, snap_m: float) -> None:
    assert farm.existing is not None
    name, runs = farm.existing.layer.name, layout.runs

    def place(node: int | np.integer) -> str:
        if node < runs.terminals:
            return f'"{farm.terminal_ids[node]}"'
        ((lon, lat),) = farm.frame.to_lonlat(runs.xy[node][None])
        apart_m, nearest = KDTree(farm.terminal_xy).query(runs.xy[node])
        return f'{lat:.5f}, {lon:.5f} ({apart_m:,.0f} m from "{farm.terminal_ids[nearest]}")'

    degree = np.bincount(runs.ends.ravel(), minlength=len(runs.xy))
    for node in runs.terminals + np.flatnonzero(degree[runs.terminals :] == 1):
        raise InputError(
            f"{name}: a cable that stands has a loose end at {place(node)}. Lead it to a site, a substation or another "
            f"cable, add its turbine to the sites, or raise layouts.snap_m from {snap_m:g}."
        )
    if len(cut_off := np.flatnonzero(farm.standing_sites & ~layout.built)):
        raise InputError(
            f"{name}: no cable that stands leads from {farm.sites.named(cut_off)} to a substation. "
            "Add the missing line."
        )
    for node in radial.start[~radial.is_fed & ~radial.is_tie]:
        raise InputError(
            f"{name}: the cables that stand close a loop at {place(node)}. If it is a ring, set electrical.topology = "
            '"rings". If not, remove a line of it.'
        )


def _refuse_overloaded(name: str, names: np.ndarray, radial: Radial, sizing: Sizing, catalogue: Catalogue) -> None:
    needed_mw = np.maximum(sizing.load_mw, sizing.backup_mw)
    over = np.flatnonzero(needed_mw > sizing.capacity_mw + SLACK_MW)
    if not len(over):
        return
    run = over[(needed_mw - sizing.capacity_mw)[over].argmax()]
    when = "" if sizing.load_mw[run] > sizing.capacity_mw[run] + SLACK_MW else " after a fault in its ring"
    others = f", and so are {len(over) - 1} more" if len(over) > 1 else ""
    raise InputError(
        f'{name}: the cable that stands from "{names[radial.start[run]]}" to "{names[radial.end[run]]}" is overloaded '
        f'already{others}. It carries {needed_mw[run]:g} MW{when}, and "{catalogue.names[sizing.cable[run]]}" takes '
        f"{sizing.capacity_mw[run]:.4g} MW there. Check its size, the turbines' power, [[cables]] and the derating."
    )
