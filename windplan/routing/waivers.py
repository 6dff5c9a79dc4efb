"""Reach the sites that a setback or a least angle cuts off: a default gives way, and a value that was set is named."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel
from pcst.graph import build_graph
from pcst.paths import Paths, shortest_paths
from windplan.farm import Farm
from windplan.geometry import components, lengths, unique_pairs
from windplan.ground import Ground, segment_costs
from windplan.ground.banks import NOTHING_WAIVED, LineRule, banks_of, line_rules
from windplan.ground.pricing import price
from windplan.project.settings import Settings
from windplan.routing.candidates import Candidates
from windplan.routing.lattice import mark_ways_home

# In choosing where to give way, a metre against the rule counts as this many that keep it.
_BREACH_WEIGHT = 1000.0


class Reach(NamedTuple):
    """The candidates, and the fields of a `Survey` that tell which sites they reach."""

    candidates: Candidates
    part: IntArray
    waived: FloatArray
    barred_by: dict[int, tuple[str, ...]]


def reach_sites(farm: Farm, settings: Settings, ground: Ground, lay: Callable[[Ground], Candidates]) -> Reach:
    """Return the candidates that `lay` gives on the ground, with the waived stretches that sites need beside them."""
    rules = line_rules(settings)
    firm = [
        LineRule(*(0.0 if table.is_left_to_default(key) else value for key, value in rule._asdict().items()))
        for table, rule in zip(settings.crossings, rules, strict=True)
    ]
    candidates = lay(ground)
    part = _parts(farm, candidates, ground)
    waived = NOTHING_WAIVED
    if firm != rules and len(_cut_off(farm, part)):
        eased = ground._replace(banks=banks_of(farm, firm))
        candidates, waived = _with_waivers(farm, candidates, lay(eased), ground, eased, _cut_off(farm, part))
        part = _parts(farm, candidates, ground._replace(banks=ground.banks._replace(waived=waived)))
    barred_by = {}
    if any(any(rule) for rule in firm) and len(_cut_off(farm, part)):
        barred_by = _rules_in_the_way(farm, firm, ground, lay, _cut_off(farm, part))
    return Reach(candidates, part, waived, barred_by)


def _usable(farm: Farm, xy: FloatArray, pairs: IntArray, ground: Ground) -> BoolArray:
    at_excluded_site = np.isin(pairs - len(farm.substations), farm.ruled_out).any(axis=1)
    return np.isfinite(segment_costs(ground, xy[pairs])) & ~at_excluded_site


def _parts(farm: Farm, candidates: Candidates, ground: Ground) -> IntArray:
    xy, pairs = candidates.xy, candidates.pairs
    return components(len(xy), pairs[_usable(farm, xy, pairs, ground)])[: len(farm.terminal_xy)]


def _cut_off(farm: Farm, part: IntArray) -> IntArray:
    """Return the terminals of the sites that could hold a turbine, but that no cable reaches."""
    substations = len(farm.substations)
    sites = np.flatnonzero(~np.isin(part[substations:], part[farm.is_live]))
    return substations + sites[~np.isin(sites, farm.ruled_out)]


def _with_waivers(
    farm: Farm, strict: Candidates, loose: Candidates, ground: Ground, eased: Ground, cut_off: IntArray
) -> tuple[Candidates, FloatArray]:
    """Add to the `strict` candidates the ways to some terminals that breach the least, and return those breaches."""
    xy, loose_pairs = _on_same_points(strict.xy, loose, len(farm.terminal_xy))
    pairs = unique_pairs(np.vstack([strict.pairs, loose_pairs]))
    pairs = pairs[_usable(farm, xy, pairs, eased)]
    breach_m = _breaches_m(ground, xy[pairs])
    used = np.zeros(len(pairs), np.bool_)
    # One site after another, so that those behind the same passage share its waiver.
    while len(cut_off):
        is_open = used | (breach_m == 0)
        paths = _ways_home(farm, xy, pairs, np.where(is_open, 0.0, breach_m))
        cut_off = cut_off[np.isfinite(paths.distance[cut_off])]
        if not len(cut_off):
            break
        nearest = cut_off[paths.distance[cut_off].argmin()]
        used |= mark_ways_home(paths, pairs, np.array([nearest]))
        part = components(len(xy), pairs[used | is_open])
        joined = cut_off[np.isin(part[cut_off], part[: len(farm.substations)])]
        paths = _ways_home(farm, xy, pairs, np.where(used | is_open, 0.0, np.inf))
        used |= mark_ways_home(paths, pairs, joined)
        cut_off = np.setdiff1d(cut_off, joined)
    candidates = replace(strict, xy=xy, pairs=unique_pairs(np.vstack([strict.pairs, pairs[used]])))
    return candidates, xy[pairs[used & (breach_m > 0)]].reshape(-1, 4)


def _on_same_points(xy: FloatArray, other: Candidates, terminals: int) -> tuple[FloatArray, IntArray]:
    """Return some points followed by those of other candidates that are new, and the others' pairs among them."""
    every = np.vstack([xy, other.xy])
    _, first, place = np.unique(every[terminals:] @ (1, 1j), return_index=True, return_inverse=True)
    number = (terminals + first[place])[len(xy) - terminals :]
    number[:terminals] = np.arange(terminals)
    is_new = number >= len(xy)
    added, order = np.unique(number[is_new], return_inverse=True)
    number[is_new] = len(xy) + order
    return np.vstack([xy, every[added]]), number[other.pairs]


def _ways_home(farm: Farm, xy: FloatArray, pairs: IntArray, breach_m: FloatArray) -> Paths:
    graph = build_graph(len(xy), pairs, lengths(xy, pairs) + _BREACH_WEIGHT * breach_m)
    return shortest_paths(graph, np.arange(len(farm.substations)))


def _rules_in_the_way(
    farm: Farm, rules: Sequence[LineRule], ground: Ground, lay: Callable[[Ground], Candidates], cut_off: IntArray
) -> dict[int, tuple[str, ...]]:
    """Return the keys that its best way breaks, for each of some terminals' sites that has a way without `rules`."""

    def keeping(*keys: str) -> Ground:
        dropped = dict.fromkeys(set(LineRule._fields) - set(keys), 0.0)
        return ground._replace(banks=banks_of(farm, [rule._replace(**dropped) for rule in rules]))

    unruled = keeping()
    candidates = lay(unruled)
    xy = candidates.xy
    pairs = candidates.pairs[_usable(farm, xy, candidates.pairs, unruled)]
    paths = _ways_home(farm, xy, pairs, _breaches_m(keeping(*LineRule._fields), xy[pairs]))
    breaks = {
        f"crossings.{key}": np.isinf(segment_costs(keeping(key), xy[pairs]))
        for key in LineRule._fields
        if any(getattr(rule, key) for rule in rules)
    }
    found = {}
    for terminal in cut_off[np.isfinite(paths.distance[cut_off])].tolist():
        way = mark_ways_home(paths, pairs, np.array([terminal]))
        broken = tuple(key for key, is_broken in breaks.items() if is_broken[way].any())
        found[terminal - len(farm.substations)] = broken or tuple(breaks)
    return found


def _breaches_m(ground: Ground, segments: FloatArray) -> FloatArray:
    """Return how many metres of each trench break a line's rule. They count up to double, the nearer it comes."""
    banks = ground.banks
    breach_m = np.empty(len(segments))
    _measure_all(ground, np.ascontiguousarray(segments).reshape(-1, 4), breach_m)
    broken = np.flatnonzero(breach_m)
    lines = shapely.STRtree(shapely.linestrings(banks.xy.reshape(-1, 2, 2)))
    _, apart_m = lines.query_nearest(shapely.linestrings(segments[broken]), return_distance=True, all_matches=False)
    breach_m[broken] *= 2 - apart_m / banks.widest_m
    return breach_m


@kernel
def _measure_all(ground: Ground, segments: FloatArray, breach_m: FloatArray) -> None:
    for i in range(len(segments)):
        ground.banks.breach_m[0] = 0.0
        price(ground, segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3])
        breach_m[i] = ground.banks.breach_m[0]
