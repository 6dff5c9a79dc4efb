"""A lower bound on plans with their works.

For one set of substations, the grid connection is a constant. A dual ascent on the road graph, with the plans' own
roads added, gives each site a payment, and any roads cost at least the payments of their sites. With those taken off
the sites' values, and a road beside every trench, the bound for cables alone holds for the rest. The least of that
over all sets of substations holds for every plan.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.options import Options
from windplan.design.bound import Bound, lower_bound
from windplan.design.joint.choosing import every_set
from windplan.design.joint.derived import at_values_less, with_roads_anywhere
from windplan.design.joint.finishing import Joint
from windplan.design.joint.variants import Variant
from windplan.design.outcome import clock_warning
from windplan.geometry import components
from windplan.works.road_graph import RoadGraph
from windplan.works.road_ground import REACH_M, SPARE_M
from windplan.works.road_map import NO_GATE

_WHERE_IT_STANDS = "with the substations where they stand"


def joint_bound(plans: Sequence[Joint], clock: Options) -> Bound:
    """Return one bound that holds for all of some plans of one project, but for those that break a rule."""
    sound = sorted(
        (plan for plan in plans if not plan.design.evaluation.faults), key=lambda plan: plan.design.evaluation.objective
    )
    effort = max(plan.design.bound_effort for plan in plans)
    # Plans with the same substations have the same terminals, whichever variant they came from.
    groups: dict[bytes, list[Joint]] = {}
    for plan in sound or plans[:1]:
        groups.setdefault(plan.variant.substations.lonlat.tobytes(), []).append(plan)
    bounds = [_bound_of(own[0].variant, own if sound else [], effort, clock) for own in groups.values()]
    bound = min(bounds, key=lambda each: each.value)
    bound = bound._replace(warnings=tuple(warning for each in bounds for warning in each.warnings))

    whole = plans[0].whole
    if whole is None:
        bound = bound._replace(proviso=_WHERE_IT_STANDS)
    elif whole.problem.basis.settings.substations.choose:
        bound = _over_other_sets(bound, whole, set(groups), sound, effort, clock)
    problem = plans[0].variant.problem
    if not (problem.required.any() or problem.limits.floors):
        bound = bound._replace(value=min(bound.value, float(problem.value.sum())))
    return bound


def _over_other_sets(
    bound: Bound, whole: Variant, bounded: set[bytes], plans: Sequence[Joint], effort: float, clock: Options
) -> Bound:
    """Lower a bound to hold for every set of substations. Each set gets no more work than it takes to rule it out."""
    with_all = _bound_of(whole, [], 0.0, clock, plans, is_any_subset=True).value
    sets = every_set(whole)
    if sets is None:
        return bound._replace(value=min(bound.value, with_all + float(whole.grid_costs.min())))
    for kept in sorted(sets, key=lambda kept: whole.grid_costs[list(kept)].sum()):
        value = with_all + float(whole.grid_costs[list(kept)].sum())
        if value >= bound.value or whole.substations.lonlat[list(kept)].tobytes() in bounded:
            continue
        variant = whole.only(kept)
        if (variant.problem.required & ~variant.problem.allowed).any():
            continue
        warnings = bound.warnings
        for own_effort in dict.fromkeys([0.0, effort]):
            if value < bound.value and clock.seconds_left() <= 0:
                warnings = (*warnings, clock_warning())
            elif value < bound.value:
                own = _bound_of(variant, [], own_effort, clock, plans)
                value, warnings = max(value, own.value), (*warnings, *own.warnings)
        bound = bound._replace(value=min(bound.value, value), warnings=warnings)
    return bound


def _bound_of(
    variant: Variant,
    own: Sequence[Joint],
    effort: float,
    clock: Options,
    others: Sequence[Joint] = (),
    *,
    is_any_subset: bool = False,
) -> Bound:
    """Return a bound on the plans that build a variant's substations, with some plans' trenches and roads added.

    If it `is_any_subset`, the bound holds whichever of them are built, and leaves out their grid connection.
    """
    problem = variant.problem
    constant = 0.0 if is_any_subset else float(variant.grid_costs.sum())
    if variant.road_graph is None:
        designs = [plan.cables for plan in own if plan.cables]
        if len(designs) < len(own):
            problem = with_roads_anywhere(problem, [plan.design.evaluation.trenches for plan in own])
            designs = []
        bound = lower_bound(problem, designs, clock, effort)
        return bound._replace(value=bound.value + constant)

    graph = variant.road_graph
    for plan in (*own, *others):
        graph = _with_roads_of(graph, variant, plan)
    first = next((plan.design.evaluation.built for plan in (*own, *others)), problem.allowed)
    shares = variant.road_shares(first, graph, with_substations=not is_any_subset)
    of_sites = np.where(problem.required, 0.0, shares[len(variant.substations) :])
    relaxed = with_roads_anywhere(problem, [plan.design.evaluation.trenches for plan in own])
    bound = lower_bound(at_values_less(relaxed, of_sites), [], clock, effort)
    method = f"{bound.method}; and dual ascent on the road graph"
    return bound._replace(value=bound.value + constant + float(shares.sum()), method=method)


def _with_roads_of(graph: RoadGraph, variant: Variant, plan: Joint) -> RoadGraph:
    """Add a plan's roads. Each stretch is cut at the points that serve a place, and its cost is spread along it."""
    priced = plan.design.evaluation.works
    assert priced is not None and variant.road_map is not None
    if not priced.stretches:
        return graph
    farm = variant.problem.basis.farm
    lines = np.array([stretch.line for stretch in priced.stretches], object)
    tree = shapely.STRtree(lines)
    places = shapely.points(farm.terminal_xy)
    place, stretch = tree.query_nearest(places, REACH_M, all_matches=False)
    along_m = shapely.line_locate_point(lines[stretch], places[place])

    # The stops along each stretch are its two ends and its gates.
    count = len(lines)
    owner = np.concatenate([np.arange(count), stretch, np.arange(count)])
    at_m = np.concatenate([np.zeros(count), along_m, shapely.length(lines)])
    points = shapely.line_interpolate_point(lines[owner], at_m)
    node = components(len(owner), KDTree(shapely.get_coordinates(points)).query_pairs(SPARE_M, output_type="ndarray"))
    order = np.lexsort((at_m, owner))
    is_joined = np.diff(owner[order]) == 0
    ends = np.column_stack([node[order][:-1], node[order][1:]])[is_joined]
    per_m = np.array([each.cost / each.line.length for each in priced.stretches])
    cost = (np.diff(at_m[order]) * per_m[owner[order][1:]])[is_joined]

    gap_m = max(SPARE_M, priced.works.same_line_m)
    entrances = node[shapely.STRtree(variant.road_map.ground.entrances).query(points, "dwithin", gap_m)[0]]
    gates = np.full(len(places), NO_GATE)
    gates[place] = node[count : count + len(place)]
    return graph.with_roads(ends, cost, np.unique(entrances), gates)
