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

from pcst.options import Options
from windplan.design.bound import Bound, lower_bound
from windplan.design.joint.choosing import every_set
from windplan.design.joint.derived import at_values_less, with_roads_anywhere
from windplan.design.joint.finishing import Joint, cables_on, finished, with_roads
from windplan.design.joint.trials import SAVED_BY_REACH_M
from windplan.design.joint.variants import Variant
from windplan.design.outcome import DRAWN, clock_warning
from windplan.errors import NoPlanError
from windplan.works.road_graph import RoadGraph
from windplan.works.road_ground import REACH_M, SPARE_M

_WHERE_IT_STANDS = "with the substations where they stand"


def joint_bound(plans: Sequence[Joint], clock: Options) -> Bound:
    """Return one bound that holds for all of some plans of one project, but for those that break a rule."""
    sound = sorted(
        (plan for plan in plans if not plan.design.evaluation.faults), key=lambda plan: plan.design.evaluation.objective
    )
    if sound and all(plan.design.engine == DRAWN for plan in plans):
        sound += _rivals_of(sound[0], clock)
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


def _rivals_of(drawing: Joint, clock: Options) -> list[Joint]:
    """Return a finished plan for a drawing's turbines. The bare graphs would flatter the drawing."""
    try:
        laid = with_roads(drawing.variant, drawing.design.evaluation.built, clock)
        return [finished(laid, cables_on(laid, "gw", clock, None))]
    except NoPlanError:
        return []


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
    # The graph leads a road farther than a finished one goes, wherever no plan has shown it the shorter way.
    is_shown = np.any(
        [variant.served(plan.design.evaluation.built) for plan in own] or [np.zeros(len(shares), np.bool_)], axis=0
    )
    assert problem.basis.settings.roads is not None
    shares = np.maximum(shares - ~is_shown * SAVED_BY_REACH_M * problem.basis.settings.roads.cost_per_m, 0)
    of_sites = np.where(problem.required, 0.0, shares[len(variant.substations) :])
    relaxed = with_roads_anywhere(problem, [plan.design.evaluation.trenches for plan in own])
    bound = lower_bound(at_values_less(relaxed, of_sites), [], clock, effort)
    method = f"{bound.method}; and dual ascent on the road graph"
    return bound._replace(value=bound.value + constant + float(shares.sum()), method=method)


def _with_roads_of(graph: RoadGraph, variant: Variant, plan: Joint) -> RoadGraph:
    """Add a plan's roads, joined as the evaluator joins them. Each stretch's cost is spread along it."""
    priced = plan.design.evaluation.works
    assert priced is not None and variant.road_map is not None
    gap_m = max(SPARE_M, priced.works.same_line_m)
    entrances = variant.road_map.ground.entrances
    shapes = np.concatenate([np.array([stretch.line for stretch in priced.stretches], object), entrances])
    per_m = np.array([stretch.cost / stretch.line.length for stretch in priced.stretches])
    count, tree = len(per_m), shapely.STRtree(shapes)

    # The graph gains a node for each place, for each meeting of two shapes, and for the entrances as one.
    places = shapely.points(variant.problem.basis.farm.terminal_xy)
    place, beside = tree.query(places, "dwithin", REACH_M)
    ends = shapely.get_parts(shapely.boundary(shapes[:count]))
    one, other = tree.query(shapes[:count], "dwithin", gap_m)
    nearest = shapely.get_point(shapely.shortest_line(shapes[one], shapes[other])[one < other], 0)
    meetings = np.concatenate([ends, nearest])
    meeting, met = tree.query(meetings, "dwithin", 2 * gap_m)
    points, owner = np.concatenate([places[place], meetings[meeting]]), np.append(beside, met)
    node = np.append(place, len(places) + meeting)
    entrance = len(places) + len(meetings)

    is_on_road = owner < count
    along_m = shapely.line_locate_point(shapes[owner[is_on_road]], points[is_on_road])
    order = np.lexsort((along_m, owner[is_on_road]))
    stops, stretch = node[is_on_road][order], owner[is_on_road][order]
    is_joined = np.diff(stretch) == 0
    free = np.column_stack([node[~is_on_road], np.full((~is_on_road).sum(), entrance)])
    pieces = np.vstack([np.column_stack([stops[:-1], stops[1:]])[is_joined], free])
    cost = np.append((np.diff(along_m[order]) * per_m[stretch[1:]])[is_joined], np.zeros(len(free)))
    return graph.with_roads(pieces, cost, entrance)
