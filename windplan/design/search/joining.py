"""Join the loose trees of a layout up again, each to the cheapest tree that has room for it, or to a substation.

Loose trees may join each other first (Borůvka, and Esau and Williams 1966), and may leave from any of their stops. The
costs here are estimates, with noise; only the finished layout is priced exactly.
"""

from __future__ import annotations

import numpy as np

from pcst.compiled import ZERO, RecordArray, step, unsigned
from pcst.heap import heap_size, pop, put
from windplan.design.search.choosing import toggle
from windplan.design.search.model import BUILT_MW, SLACK_MW, TURN, WORK, Problem, Workshop, chance, rate

# A large tree mostly tries to leave only from its first stops, which lie near where it was cut.
_USUAL_SOURCES = 48
# Joining a loose tree nearer home shortens the feeder to come. Up to this share of that is credited.
_HOMING = 0.85


@step
def join_all(problem: Problem, shop: Workshop, row: int, noise: float) -> None:
    """Connect or drop every loose tree of a tidy layout."""
    stops = shop.layouts[row]
    loose = _group(problem, shop, stops, shop.sizes[row], noise)
    # Now and then trees are joined that do not pay alone, since they may together.
    is_thrifty = chance(shop.counters) > 2 * noise
    # And now and then feeders are kept light, which may spare a larger cable or a second trench.
    most_mw = problem.cabling.most_mw * (1.0 if chance(shop.counters) >= noise else 0.3 + 0.7 * chance(shop.counters))
    homing = 0.0 if most_mw == np.inf or noise == 0 else _HOMING * max(0.0, 1.4 * chance(shop.counters) - 0.4)
    for place in range(loose):
        group = shop.order[place]
        load_mw = stops[stops[group].root].load_mw
        # Dropping a tree must not take the farm below its least power.
        is_optional = is_thrifty and shop.totals[BUILT_MW] - load_mw >= problem.sites.min_mw - SLACK_MW
        worth = stops[group].worth if is_optional else np.inf
        node, target = _cheapest_join(problem, shop, stops, group, worth, most_mw, homing, noise)
        if node < 0 or not _join(problem, shop, row, group, node, target):
            _drop(problem, shop, stops, group)


@step
def _group(problem: Problem, shop: Workshop, stops: RecordArray, count: int, noise: float) -> int:
    """Label the trees, and list the loose ones in `shop.order`: from afar inward, outward, or at random."""
    loose, draw = 0, chance(shop.counters)
    inward = 1.0 if draw < 0.6 or noise == 0 else -1.0 if draw < 0.7 else 0.0
    for index in range(count):
        stop = stops[index]
        stop.next_member = -1
        if stop.parent < 0:
            stop.group, stop.root, stop.last_member, stop.worth = index, index, index, 0.0
        else:
            stop.group = stops[stop.parent].group
            _enlist(stops, stop.group, index)
            stops[stop.group].worth -= problem.graph.cost[stop.edge] / shop.edges[stop.edge].circuits
        if stop.turbine:
            site = stop.node - problem.substations
            gain = problem.sites.value[site] - shop.wake_at[site]
            stops[stop.group].worth += np.inf if problem.sites.required[site] else gain
        if stop.parent < 0 and stop.node >= problem.substations:
            key = -inward * problem.home_m[stop.node] * (1 + noise * chance(shop.counters)) + chance(shop.counters)
            place, loose = loose, loose + 1
            while place > 0 and shop.keys[place - 1] > key:
                shop.order[place], shop.keys[place] = shop.order[place - 1], shop.keys[place - 1]
                place -= 1
            shop.order[place], shop.keys[place] = index, key
    return loose


@step
def _enlist(stops: RecordArray, group: int, member: int) -> None:
    stops[stops[group].last_member].next_member = member
    stops[group].last_member = member


@step
def _branch_cost(problem: Problem, stop: np.record) -> float:
    """Return what one more cable at a stop costs."""
    return 0.0 if stop.turbine or stop.children > 1 else problem.cabling.junction_cost


@step
def _shift_cost(problem: Problem, stops: RecordArray, index: int, added_mw: float, sign: float) -> float:
    """Return what the cables from a stop up to its root cost more when each carries `added_mw` + `sign` x its load."""
    cables, total, load_mw, per_m = problem.cabling.cables, 0.0, -1.0, 0.0
    if len(cables) == 1 and cables[0, 2] == 0:
        return 0.0
    while stops[index].parent >= 0:
        stop = stops[index]
        if stop.load_mw != load_mw:
            load_mw = stop.load_mw
            per_m = rate(cables, added_mw + sign * load_mw, 1.0) - rate(cables, load_mw, 1.0)
        total += per_m * problem.length_m[stop.edge] if stop.edge >= 0 else 0.0
        index = stop.parent
    return total


@step
def _reach(shop: Workshop, node: int, cost: float, edge: int, source: int) -> None:
    here = shop.nodes[unsigned(node)]
    if here.turn != shop.counters[TURN] or cost < here.cost:
        here.turn, here.cost, here.edge, here.source = shop.counters[TURN], cost, edge, source
        put(shop.heap, node, cost)


@step
def _cheapest_join(
    problem: Problem,
    shop: Workshop,
    stops: RecordArray,
    group: int,
    best: float,
    most_mw: float,
    homing: float,
    noise: float,
) -> tuple[int, int]:
    """Search outward from a tree. Return the node to join, or -1, and the stop there, or -1 for a new feeder."""
    graph, cabling, heap = problem.graph, problem.cabling, shop.heap
    load_mw, room = stops[stops[group].root].load_mw, len(cabling.derating)
    shop.counters[TURN] += 1
    member, sources = group, _USUAL_SOURCES if chance(shop.counters) > 0.1 else len(stops)
    while member >= 0 and sources > 0:
        cost = _branch_cost(problem, stops[member]) + _shift_cost(problem, stops, member, load_mw, -1.0)
        if cost < np.inf:
            _reach(shop, stops[member].node, cost, ZERO - 1, member)
            sources -= 1
        member = stops[member].next_member

    per_m = rate(cabling.cables, load_mw, cabling.derating[0])
    # A new trench may come to be shared, so it sometimes counts for less.
    digging = 1.0 if chance(shop.counters) > 2 * noise else 0.3 + 1.2 * chance(shop.counters)
    best_node = best_stop = -1
    while heap_size(heap) > 0 and heap.key[1] * (1 - homing) < best:
        so_far = heap.key[1]
        node = pop(heap)
        if node < problem.substations:
            if shop.feeders[node] < cabling.max_feeders:
                if so_far < best:
                    best_node, best_stop = node, -1
                break
            continue
        target = shop.nodes[node].first_stop
        while target >= 0:
            other = stops[target].group
            if other != group and other >= 0 and stops[stops[other].root].load_mw + load_mw <= most_mw + SLACK_MW:
                cost = so_far + _cost_at(problem, shop, stops, target, load_mw)
                if stops[stops[other].root].node >= problem.substations:
                    nearer_m = problem.home_m[stops[shop.nodes[node].source].node] - problem.home_m[node]
                    cost -= homing * per_m * nearer_m
                if cost < best and chance(shop.counters) >= noise / 2:
                    best, best_node, best_stop = cost, node, target
            target = stops[target].next_here
        shop.counters[WORK] += 12 + graph.start[node + 1] - graph.start[node]
        for arc in range(graph.start[node], graph.start[node + 1]):
            edge = unsigned(graph.edge[unsigned(arc)])
            circuits = shop.edges[edge].circuits
            step_cost = per_m * problem.length_m[edge] + digging * graph.cost[edge]
            if circuits > 0 and circuits % room > 0:
                derating = cabling.derating[circuits % room]
                shared = rate(cabling.cables, load_mw, derating) * problem.length_m[edge]
                if shared < step_cost and shop.edges[edge].heaviest_mw <= cabling.most_mw * derating + SLACK_MW:
                    step_cost = shared
            if (so_far + step_cost) * (1 - homing) < best:
                _reach(
                    shop,
                    graph.head[unsigned(arc)],
                    so_far + step_cost,
                    graph.edge[unsigned(arc)],
                    shop.nodes[node].source,
                )
    for slot in range(1, heap_size(heap) + 1):
        heap.slot[heap.item[slot]] = 0
    heap.item[0] = 0
    return best_node, best_stop


@step
def _cost_at(problem: Problem, shop: Workshop, stops: RecordArray, target: int, load_mw: float) -> float:
    """Return what it costs to feed a load in at a stop that the search has reached."""
    here, root = shop.nodes[stops[target].node], stops[stops[stops[target].group].root]
    # A cable that passes a loose turbine simply takes it in.
    cost = 0.0 if here.edge < 0 and stops[here.source].turbine else _branch_cost(problem, stops[target])
    if root.node >= problem.substations:
        cables = problem.cabling.cables
        cost += (rate(cables, root.load_mw + load_mw, 1.0) - rate(cables, root.load_mw, 1.0)) * problem.home_m[
            root.node
        ]
    return cost + _shift_cost(problem, stops, target, load_mw, 1.0) if cost < np.inf else cost


@step
def add_stop(shop: Workshop, row: int, node: int, parent: int, edge: int, group: int) -> int:
    """Append a stop with no load to a layout, and return it."""
    index = shop.sizes[row]
    shop.sizes[row] += 1
    stop = shop.layouts[row][index]
    stop.node, stop.parent, stop.edge, stop.turbine, stop.children, stop.load_mw = node, parent, edge, 0, 0, 0.0
    stop.next_here, shop.nodes[node].first_stop = shop.nodes[node].first_stop, index
    stop.group, stop.root, stop.last_member, stop.next_member, stop.worth = (
        index if group < 0 else group,
        index,
        index,
        -1,
        0.0,
    )
    return index


@step
def _join(problem: Problem, shop: Workshop, row: int, group: int, node: int, target: int) -> bool:
    """Lay the route that the search found, and hang the tree from it. Fail only if the layout has no room for stops."""
    stops, ends = shop.layouts[row], problem.graph.ends
    source, load_mw, steps, at = shop.nodes[node].source, stops[stops[group].root].load_mw, 1, node
    while shop.nodes[at].edge >= 0:
        steps, at = steps + 1, ends[shop.nodes[at].edge, 0] + ends[shop.nodes[at].edge, 1] - at
    if shop.sizes[row] + steps > len(stops):
        return False
    if target < 0:
        target = add_stop(shop, row, node, ZERO - 1, ZERO - 1, ZERO - 1)
        shop.feeders[node] += 1
    into, worth = stops[target].group, stops[group].worth - shop.nodes[node].cost

    parent, edge = target, shop.nodes[node].edge
    while edge >= 0:
        shop.edges[edge].circuits += 1
        node = ends[edge, 0] + ends[edge, 1] - node
        if shop.nodes[node].edge < 0:
            break
        stops[parent].children += 1
        parent, edge = add_stop(shop, row, node, parent, edge, into), shop.nodes[node].edge
        _enlist(stops, into, parent)
    stops[parent].children += 1
    above = parent
    while above >= 0:
        stops[above].load_mw += load_mw
        above = stops[above].parent
    _reroot(stops, source, parent, edge, load_mw)

    _enlist(stops, into, group)
    stops[into].last_member = stops[group].last_member
    stops[into].worth += worth
    while group >= 0:
        stops[group].group, group = into, stops[group].next_member
    return True


@step
def _reroot(stops: RecordArray, index: int, parent: int, edge: int, load_mw: float) -> None:
    """Turn a tree of some load over, so that one of its stops is the top, and give that a parent."""
    behind_mw = 0.0
    while index >= 0:
        stop = stops[index]
        stop.load_mw, behind_mw = load_mw - behind_mw, stop.load_mw
        if stop.parent >= 0:
            stop.children += 1
            stops[stop.parent].children -= 1
        stop.parent, stop.edge, parent, edge, index = parent, edge, index, stop.edge, stop.parent


@step
def _drop(problem: Problem, shop: Workshop, stops: RecordArray, member: int) -> None:
    while member >= 0:
        stop = stops[member]
        if stop.turbine:
            toggle(problem.sites, shop, stop.node - problem.substations)
        if stop.edge >= 0:
            shop.edges[stop.edge].circuits -= 1
        stop.group, member = -1, stop.next_member
