"""Tidy a layout after it has been changed, and price it."""

from __future__ import annotations

from pcst.compiled import RecordArray, step
from windplan.design.search.model import (
    BUILT_MW,
    CUT_ABOVE,
    CUT_AROUND,
    INDEXED,
    SLACK_MW,
    WORK,
    Problem,
    Workshop,
    rate,
    trenches_for,
)


@step
def tidy(problem: Problem, shop: Workshop, source: int, target: int) -> None:
    """Copy a layout, parents first, with the cuts of `shop.cut` made and without the stops that serve no turbine.

    The copy becomes the layout that the nodes, edges and feeder counts describe.
    """
    old, new, first_site = shop.layouts[source], shop.layouts[target], problem.substations
    _forget(shop)
    count = shop.sizes[source]
    for index in range(count):
        stop = old[index]
        stop.served, stop.children, stop.copy = stop.turbine and shop.built[stop.node - first_site], 0, stop.parent
        if stop.turbine and shop.cut[stop.node - first_site] >= CUT_ABOVE:
            stop.copy = -1
        if stop.parent >= 0 and old[stop.parent].turbine and shop.cut[old[stop.parent].node - first_site] == CUT_AROUND:
            stop.copy = -1
    _order_leaves_first(old, count, shop)

    size = 0
    for place in range(count - 1, -1, -1):
        stop = old[shop.order[place]]
        parent = old[stop.copy].copy if stop.copy >= 0 else -1
        turbine = stop.turbine and shop.built[stop.node - first_site]
        stop.copy = -1
        if parent >= 0 and stop.edge < 0:
            stop.copy = parent
            new[parent].turbine |= turbine
        elif stop.served and (turbine or parent >= 0 or stop.node < first_site):
            stop.copy, size = size, size + 1
            made = new[stop.copy]
            made.node, made.parent, made.edge, made.turbine = (
                stop.node,
                parent,
                stop.edge if parent >= 0 else -1,
                turbine,
            )
            made.children, made.load_mw = 0, 0.0
    shop.sizes[target], shop.counters[INDEXED] = size, target
    shop.counters[WORK] += 6 * count + 20
    _index(problem, shop, new, size)


@step
def _forget(shop: Workshop) -> None:
    stops = shop.layouts[shop.counters[INDEXED]]
    for index in range(shop.sizes[shop.counters[INDEXED]]):
        shop.nodes[stops[index].node].first_stop = -1
        if stops[index].edge >= 0:
            edge = shop.edges[stops[index].edge]
            edge.circuits, edge.heaviest_mw = 0, 0.0
    for substation in range(len(shop.feeders)):
        shop.feeders[substation] = 0


@step
def _order_leaves_first(stops: RecordArray, count: int, shop: Workshop) -> None:
    """Order the stops by the parents in `copy`, and add up the turbines that each serves."""
    for index in range(count):
        if stops[index].copy >= 0:
            stops[stops[index].copy].children += 1
    done = 0
    for leaf in range(count):
        index = leaf
        while index >= 0 and stops[index].children == 0:
            stop = stops[index]
            shop.order[done], stop.children = index, -1
            done, index = done + 1, stop.copy
            if index >= 0:
                stops[index].children -= 1
                stops[index].served += stop.served


@step
def _index(problem: Problem, shop: Workshop, stops: RecordArray, count: int) -> None:
    """Add up the loads, and file each stop under its node and its edge."""
    for index in range(count - 1, -1, -1):
        stop = stops[index]
        if stop.turbine:
            stop.load_mw += problem.sites.power_mw[stop.node - problem.substations]
        stop.next_here, shop.nodes[stop.node].first_stop = shop.nodes[stop.node].first_stop, index
        stop.run_m, stop.run_derating = 0.0, 1.0
        if stop.parent >= 0:
            stops[stop.parent].children += 1
            stops[stop.parent].load_mw += stop.load_mw
            edge = shop.edges[stop.edge]
            edge.circuits += 1
            edge.heaviest_mw = stop.load_mw if stop.load_mw > edge.heaviest_mw else edge.heaviest_mw
        elif stop.node < problem.substations:
            shop.feeders[stop.node] += 1


@step
def total_cost(problem: Problem, shop: Workshop, row: int) -> float:
    """Return a tidy layout's network, losses, wakes and fines, less the value of its sites."""
    stops, cabling, sites, total = shop.layouts[row], problem.cabling, problem.sites, 0.0
    missed = sites.required_count
    for index in range(shop.sizes[row] - 1, -1, -1):
        stop = stops[index]
        if stop.turbine:
            site = stop.node - problem.substations
            total += shop.wake_at[site] / 2 - sites.value[site]
            missed -= sites.required[site]
        if stop.parent < 0:
            continue
        if stop.children > 1 and not stop.turbine:
            total += cabling.junction_cost
        edge, derating = shop.edges[stop.edge], cabling.derating[0]
        if edge.circuits == 1:
            total += problem.graph.cost[stop.edge]
        else:
            trenches = trenches_for(cabling, edge.circuits, edge.heaviest_mw)
            total += problem.graph.cost[stop.edge] * trenches / edge.circuits
            derating = cabling.derating[(edge.circuits - 1) // trenches]
        # One cable serves a whole run, so the run's most crowded trench sizes it.
        run_m = stop.run_m + problem.length_m[stop.edge]
        derating = derating if derating < stop.run_derating else stop.run_derating
        parent = stops[stop.parent]
        if parent.turbine or parent.children > 1 or parent.parent < 0:
            total += run_m * rate(cabling.cables, stop.load_mw, derating)
        else:
            parent.run_m, parent.run_derating = run_m, derating
    total += problem.fine * missed
    short_mw = sites.min_mw - shop.totals[BUILT_MW]
    return total + (problem.fine * (1 + short_mw / sites.min_mw) / 2 if short_mw > SLACK_MW else 0.0)
