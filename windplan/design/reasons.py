"""Say why each site that is not built is not, and refuse a project whose required sites cannot be."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import FloatArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths
from windplan.design.rules import SPACING_TOLERANCE
from windplan.design.tree import Design
from windplan.errors import NoPlanError
from windplan.farm.farm import inside
from windplan.farm.values import SiteValues
from windplan.ground import segment_costs
from windplan.model.catalogue import SLACK_MW
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.survey import Routes, Survey
from windplan.wording import money


def barred_sites(survey: Survey, settings: Settings) -> dict[int, tuple[str, str]]:
    """Return the status and the reason of each site that no plan can build."""
    farm = survey.farm
    walled_in = _in_cable_exclusions(survey)
    substations = len(farm.substations)
    if all(terminal in walled_in for terminal in range(substations)):
        cause = f"the substation {farm.substations.named([0])} lies {walled_in[0]}"
    elif settings.routing.open_ground:
        cause = (
            f"{'steep ground, ' * bool(farm.max_slope_pct)}exclusions or the boundary close every way to a substation"
        )
    else:
        cause = "no corridor leads from it to a substation, and routing.open_ground is false"

    barred = {}
    for site in np.flatnonzero(~survey.reachable).tolist():
        if site in farm.excluded:
            barred[site] = "excluded", f"It lies {farm.excluded[site]}."
        else:
            own = walled_in.get(substations + site)
            barred[site] = "unreachable", f"No cable can reach it: {f'it lies {own}' if own else cause}."
    return barred


def substation_warnings(survey: Survey) -> list[str]:
    """Name the substations that no cable can leave."""
    substations = survey.farm.substations
    return [
        f"The substation {substations.named([terminal])} lies {place}, so no cable can reach it."
        for terminal, place in _in_cable_exclusions(survey).items()
        if terminal < len(substations)
    ]


def _in_cable_exclusions(survey: Survey) -> dict[int, str]:
    points = shapely.points(survey.farm.terminal_xy)
    found: dict[int, str] = {}
    for exclusion in survey.farm.exclusions:
        if exclusion.applies_to != "sites":
            found = inside(exclusion.features, points) | found
    return found


def refuse_barred_required(survey: Survey, values: SiteValues, settings: Settings) -> None:
    """Raise NoPlanError if a site that must be built cannot be."""
    lost = np.flatnonzero(values.required & ~survey.reachable).tolist()
    if not lost:
        return
    sites = survey.farm.sites
    status, reason = barred_sites(survey, settings)[lost[0]]
    others = f" Nor can {sites.named(lost[1:])} be built." if lost[1:] else ""
    cure = "set sites.penalty, which makes sites optional" if settings.sites.penalty is None else "make it optional"
    raise NoPlanError(
        f"{sites.layer.name}: the site {sites.named(lost[:1])} is required but {status}. {reason}{others} "
        f"Move it, ease the rule, or {cure}."
    )


def connection_costs(routes: Routes, runs: RouteGraph, settings: Settings) -> FloatArray:
    """Return for each site the cost of the cheapest trench from it to the planned network."""
    graph, substations = routes.graph, len(routes.survey.farm.substations)
    ends, costs = graph.ends, graph.cost
    sources = np.union1d(np.arange(substations), runs.ends[runs.ends < runs.terminals])
    if len(runs.ends) and routes.graph is routes.unreduced:
        # The polished runs are no part of the graph, so each node is tied to the nearest point on them.
        lines, points = runs.lines(), shapely.points(graph.xy)
        ties = shapely.shortest_line(points, lines[shapely.STRtree(lines).nearest(points)])
        tie_costs = segment_costs(routes.ground, shapely.get_coordinates(ties))
        tied = np.flatnonzero(np.isfinite(tie_costs) & (settings.routing.open_ground | (shapely.length(ties) < 0.01)))
        ends = np.vstack([ends, np.column_stack([tied, np.zeros_like(tied)])])
        costs = np.concatenate([costs, tie_costs[tied]])
    return shortest_paths(build_graph(len(graph.xy), ends, costs), sources).distance[substations : graph.terminals]


def rejections(
    survey: Survey, design: Design, values: SiteValues, costs: FloatArray, settings: Settings
) -> dict[int, str]:
    """Say why each site that could be built is not, given what connecting each would cost."""
    limits, ids, built = settings.limits, survey.farm.sites.ids, np.flatnonzero(design.built)
    xy, built_mw = survey.farm.site_xy, values.power_mw[built].sum()
    apart_m, nearest = KDTree(xy[built]).query(xy)
    reasons = {}
    for site in np.flatnonzero(survey.reachable & ~design.built).tolist():
        worth, cost = values.penalty[site], costs[site]
        value = f"worth {money(worth, settings.currency)}" if worth < np.inf else "required"
        least = "at least " * settings.has_cables
        figures = f"Connecting it would cost {least}{money(cost, settings.currency)}; it is {value}."
        if design.is_drawn:
            cause = "The layout does not connect it."
        elif worth < 0:
            cause = "It would lose money even without a cable."
        elif apart_m[site] < SPACING_TOLERANCE * (limits.min_spacing_m or 0):
            cause = f"Too near {ids[built[nearest[site]]]}: {apart_m[site]:,.0f} m, under limits.min_spacing_m."
        elif cost >= worth:
            cause = "Not worth its cable."
        elif limits.max_mw is not None and built_mw + values.power_mw[site] > limits.max_mw + SLACK_MW:
            cause = f"Over the grid limit of {limits.max_mw:g} MW (limits.max_mw)."
        elif limits.max_turbines is not None and len(built) >= limits.max_turbines:
            cause = f"Over the limit of {limits.max_turbines} turbines (limits.max_turbines)."
        elif settings.wind and settings.wind.wakes and settings.solver.optimises:
            cause = "Not worth its cable and the wake losses that it would suffer and cause."
        elif settings.has_cables and settings.solver.optimises:
            cause = "Not worth its cable, once the larger cables, losses or new feeder that it needs are counted."
        else:
            cause = f"It might pay, but the search ({settings.solver.engine}) left it out."
        reasons[site] = f"{cause} {figures}"
    return reasons
