"""Make a layout fit to build: clear of the turbines that it passes, and pulled taut without parting a shared trench."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, IntArray
from windplan.design.detours import cleared, cleared_tree, intrudes
from windplan.design.forks import with_forks
from windplan.design.paths import Paths, without_stubs
from windplan.design.ways_round import LEFT, RIGHT
from windplan.ground import Ground
from windplan.ground.towers import towers_at
from windplan.model.basis import Basis
from windplan.model.cable_crossings import CableCrossing, find_cable_crossings
from windplan.model.clearance import MARGIN_M
from windplan.model.evaluator import evaluate
from windplan.model.layout import Layout
from windplan.routing.graph import RouteGraph
from windplan.routing.grazing import clear_of_edges
from windplan.routing.network import Network
from windplan.routing.polish import polish

_STUB_M = 0.5
# A junction that the polish has pressed against a turbine's clearance lies within this many times that.
_PRESSED = 1.2
# How far a run that the polish made cross another is held: not at all, where it passes others, or everywhere.
_FREE, _HELD_AT_CONTACTS, _HELD = range(3)
_MOST_POLISHES = 8
# Each trial of other sides leads all runs round the turbines again.
_MOST_SIDE_TRIALS = 16


def finished_tree(runs: RouteGraph, basis: Basis, *, may_fork: bool) -> Layout:
    """Return the layout of a polished tree."""
    if not intrudes(Layout(runs), basis):
        return Layout(runs)
    layout = Layout(cleared_tree(runs, basis))
    if basis.open_ground is None:
        return layout
    ground = _with_towers(basis.ground, layout, basis)
    network = layout.runs.network()
    unsettled = _ends_of_new_trenches(network, runs.network())
    network = polish(network, ground, np.zeros(len(network.pairs)), branching=may_fork, unsettled=unsettled)[0]
    return Layout(runs.priced(clear_of_edges(network, ground, basis.farm.frame), basis.ground))


def _ends_of_new_trenches(network: Network, old: Network) -> BoolArray:
    """Mark the points at trenches that another network lacks. A trench is known by its middle."""
    middles, old_middles = (each.xy[each.pairs].mean(axis=1) @ (1, 1j) for each in (network, old))
    return np.isin(np.arange(len(network.xy)), network.pairs[~np.isin(middles, old_middles)])


def finished_feeders(paths: Paths, basis: Basis, may_go_on: Callable[[], bool]) -> Iterator[Layout]:
    """Yield the layouts that feeders from the search can be made into. Which is best is the evaluator's to say.

    `may_go_on` is asked before each further try at a better one.
    """
    can_polish = basis.open_ground is not None and bool(paths.points)
    ground = basis.ground
    taut = None
    is_too_near = intrudes(paths.layout(), basis)
    if can_polish and not is_too_near:
        taut = _taut(paths, ground, basis, may_go_on)
        is_too_near = intrudes(taut.layout(), basis)
    if basis.clearance_m:
        ground = _with_towers(ground, paths.layout(), basis)
    if is_too_near:
        paths = _cleared_without_crossings(paths, basis, may_go_on)
        taut = _taut(paths, ground, basis, may_go_on) if can_polish else None
    if taut is not None:
        yield from _variants(taut, ground, basis, may_go_on)
    # The polish may pull circuits into one trench and derate them.
    yield paths.layout()


def _variants(taut: Paths, ground: Ground, basis: Basis, may_go_on: Callable[[], bool]) -> Iterator[Layout]:
    """Yield polished feeders as they are, then with fewer junctions, and with more forks."""
    cabling = basis.cabling
    assert cabling is not None
    taut = without_stubs(
        taut, taut.runs().length_m < _STUB_M, cabling.most_cables, cabling.max_feeders, standing=basis.standing
    )
    yield taut.layout()
    is_pressed = taut.runs().length_m < _PRESSED * basis.clearance_m
    merged = without_stubs(taut, is_pressed, cabling.most_cables, cabling.max_feeders, standing=basis.standing)
    if len(merged.ends) < len(taut.ends):
        yield merged.layout()
        if may_go_on():
            yield _taut(merged, ground, basis, may_go_on).layout()
    if basis.sharing_matters and (forked := with_forks(taut, ground)) and may_go_on():
        yield _taut(forked, ground, basis, may_go_on).layout()


def _cleared_without_crossings(paths: Paths, basis: Basis, may_go_on: Callable[[], bool]) -> Paths:
    """Lead runs round turbines. One that then weaves through a string keeps to one side of it, if that helps."""
    sides: dict[int, int] = {}
    is_sharing = _has_shared_trenches(paths, basis)
    best = cleared(paths, basis, is_sharing=is_sharing)
    crossings = _forbidden_crossings(best, basis)
    tried = [sides]
    while crossings and len(tried) <= _MOST_SIDE_TRIALS:
        runs = _runs_of(crossings, best).tolist()
        groups = [runs, *([run] for run in runs)]
        trials = (sides | dict.fromkeys(group, side) for group in groups for side in (LEFT, RIGHT))
        trial = next((trial for trial in trials if trial not in tried), None)
        if trial is None or not may_go_on():
            break
        tried.append(trial)
        other = cleared(paths, basis, trial, is_sharing=is_sharing)
        other_crossings = _forbidden_crossings(other, basis)
        if len(other_crossings) < len(crossings):
            sides, best, crossings = trial, other, other_crossings
    return best


def _has_shared_trenches(paths: Paths, basis: Basis) -> bool:
    """Circuits on one route may be too heavy to share a trench."""
    sizing = evaluate(basis, paths.layout()).sizing if basis.sharing_matters else None
    return sizing is not None and sizing.has_shared_trenches


def _with_towers(ground: Ground, layout: Layout, basis: Basis) -> Ground:
    return ground._replace(towers=towers_at(basis.farm.site_xy[basis.built_by(layout)], basis.clearance_m + MARGIN_M))


def _taut(paths: Paths, ground: Ground, basis: Basis, may_go_on: Callable[[], bool]) -> Paths:
    """Polish. Where that makes cables cross that may not, hold them more firmly, and polish again."""
    users = np.bincount(np.concatenate([np.unique(points) for points in paths.points]), minlength=len(paths.xy))
    contacts = paths.anchors | set(map(tuple, paths.xy[users > 1].tolist())) - _round_turbines(paths, basis)
    parted = _parted(paths, basis.sharing_matters)
    is_contact = np.array([place in contacts for place in map(tuple, parted.xy.tolist())])
    hold = np.full(len(paths.points), _FREE)
    for _ in range(_MOST_POLISHES):
        is_held = np.zeros(len(parted.xy), np.bool_)
        for run in np.flatnonzero(hold != _FREE):
            points = parted.points[run]
            is_held[points] |= is_contact[points] | (hold[run] == _HELD)
        taut = _polished(parted, is_held, ground, basis)
        crossing = _runs_of(_forbidden_crossings(taut, basis), taut)
        if not (hold[crossing] < _HELD).any() or not may_go_on():
            break
        hold[crossing] = np.minimum(hold[crossing] + 1, _HELD)
    return taut


def _round_turbines(paths: Paths, basis: Basis) -> set[tuple[float, ...]]:
    """Return the points that the clearance has added. Of those, only the anchors need holding."""
    if not paths.anchors:
        return set()
    towers = KDTree(basis.farm.site_xy[basis.built_by(paths.layout())])
    return set(map(tuple, paths.xy[towers.query(paths.xy)[0] < _PRESSED * basis.clearance_m].tolist()))


def _forbidden_crossings(paths: Paths, basis: Basis) -> Sequence[CableCrossing]:
    if not (basis.cabling and basis.cabling.forbids_crossings):
        return ()
    layout = paths.layout()
    if basis.standing:
        return [crossing for crossing in evaluate(basis, layout).crossings if min(crossing.runs) < len(paths.ends)]
    crossings = find_cable_crossings(layout.as_written(basis.farm.frame).runs, has_shared_trenches=False)
    if crossings and basis.sharing_matters:
        # Circuits may change sides in a trench, but only their sizing tells whether they are too heavy to share one.
        return evaluate(basis, layout).crossings
    return crossings


def _runs_of(crossings: Sequence[CableCrossing], paths: Paths) -> IntArray:
    """Return the runs of some crossings, but for those that stand."""
    runs = np.unique(np.array([crossing.runs for crossing in crossings], np.int64))
    return runs[runs < len(paths.ends)]


def _parted(paths: Paths, is_sharing: bool) -> Paths:
    """Give a run its own copy of each point that it only passes, unless it shares a trench there."""
    circuits = Counter(map(frozenset, paths.steps.tolist()))
    copied: list[int] = []
    parted = [list(points) for points in paths.points]
    for points in parted:
        is_shared = [is_sharing and circuits[frozenset(step)] > 1 for step in pairwise(points)]
        for place in range(1, len(points) - 1):
            if not (is_shared[place - 1] or is_shared[place]):
                copied.append(points[place])
                points[place] = len(paths.xy) + len(copied) - 1
    return replace(paths, points=parted, xy=np.vstack([paths.xy, paths.xy[copied]]))


def _polished(paths: Paths, is_held: BoolArray, ground: Ground, basis: Basis) -> Paths:
    """Polish the trenches under some paths, weighted by their cables, and return the paths along the new trenches."""
    steps = paths.steps
    if (steps[:, 0] == steps[:, 1]).any():
        # Two junctions have come to lie on one point, and the run between them has no trench to follow.
        return paths
    pairs, piece = np.unique(np.sort(steps, axis=1), axis=0, return_inverse=True)
    counts = [len(points) - 1 for points in paths.points]
    weights = np.bincount(piece, np.repeat(paths.cable_per_m, counts)).astype(np.float64)

    # Turbines and substations stay put, and so do a junction that is no fork of the trench and a point where a run
    # turns back. Forks may move.
    tips = np.unique([points[end] for points in paths.points for end in (0, -1)])
    turns = [
        point
        for points in paths.points
        for before, point, after in zip(points, points[1:], points[2:], strict=False)
        if before == after
    ]
    stays = (tips < paths.terminals.terminals) | (np.bincount(pairs.ravel())[tips] <= 2)
    fixed = np.unique([*tips[stays], *turns, *np.flatnonzero(is_held)]).astype(np.int64)
    order = np.append(fixed, np.setdiff1d(pairs, fixed))
    number = np.zeros(len(paths.xy), np.int64)
    number[order] = np.arange(len(order))
    before = Network(paths.xy[order], number[pairs], len(fixed))
    after, origin = polish(before, ground, weights, branching=False)
    after = clear_of_edges(after, ground, basis.farm.frame)

    old, new = before.chains(), after.chains()
    successor = np.zeros(len(old.start) - 1, np.int64)
    successor[old.of_pair[origin]] = new.of_pair
    # Fixed points and forks are never removed, so they keep their order.
    renamed = np.zeros(len(order), np.int64)
    renamed[np.unique(old.ends())] = np.unique(new.ends())
    followed = []
    for points, pieces in zip(paths.points, np.split(piece, np.cumsum(counts)[:-1]), strict=True):
        is_chain_start = np.isin(number[points[:-1]], old.ends())
        new_points = [int(renamed[number[points[0]]])]
        for chain in successor[old.of_pair[pieces[is_chain_start]]]:
            along = new.point[new.start[chain] : new.start[chain + 1]].tolist()
            new_points += (along if along[0] == new_points[-1] else along[::-1])[1:]
        followed.append(new_points)
    terminal_xy = paths.xy[: paths.terminals.terminals]
    shifted = [[len(terminal_xy) + point for point in points] for points in followed]
    return replace(paths, points=shifted, xy=np.vstack([terminal_xy, after.xy]))
