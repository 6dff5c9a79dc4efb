"""The problem that the search solves, as arrays that kernels can take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray
from pcst.graph import Graph
from pcst.paths import shortest_paths
from windplan.design.taps import NO_LIMIT, Taps
from windplan.model.cabling import Cabling
from windplan.model.limits import Limits
from windplan.routing.graph import RouteGraph

_NEAR_SITES = 64

CABLE = np.dtype(
    [
        ("capacity_mw", np.float64),  # alone in its trench
        ("cost_per_m", np.float64),
        ("loss_per_m", np.float64),  # the value of the losses, per MW squared
        ("rise_pct", np.float64),  # of the voltage, per metre and MW
    ]
)
SITE = np.dtype(
    [
        ("value", np.float64),  # what building it gains; 0 if it is required, and minus infinity if it is barred
        ("power_mw", np.float64),
        ("required", np.bool_),
        ("home_x", np.float64),  # where its nearest substation is
        ("home_y", np.float64),
    ],
    align=True,
)
STANDING = np.dtype([("circuits", np.int64), ("heaviest_mw", np.float64)])


class Feeders(NamedTuple):
    """The electrical rules. Without a catalogue there is one free cable that carries any load."""

    cables: RecordArray
    derating: FloatArray
    """The share of `capacity_mw` that a cable keeps with 1, 2, ... circuits in its trench, which holds no more."""
    most_mw: float
    junction_cost: float
    """Infinite where the network may branch only at turbines."""
    bays: IntArray
    """How many feeders each substation takes."""
    feeder_cost: float = 0.0
    most_cables: int = NO_LIMIT
    """At one turbine."""
    most_rise_pct: float = np.inf
    has_rings: bool = False
    ring_backup: float = 0.0
    ring_mw: float = np.inf
    """The most power in one ring."""
    ways: RecordArray | None = None
    """Those of `Taps`, where some substations are turbines that stand."""


class Passing(NamedTuple):
    """The rules for cables that meet each other or a turbine on their way."""

    cost: float
    """An estimate for keeping clear of one turbine."""
    is_closed: BoolArray
    """For each node, whether to pass it is a breach."""
    forbids_crossings: bool
    shares_trenches: bool
    heading: FloatArray
    """For each edge, the angle at which it leaves each of its ends."""
    crosser_start: IntArray
    crosser: IntArray
    """For each edge, those that cross it."""


class SiteLimits(NamedTuple):
    """The model's `Limits`: each row keeps `weight[built, row].sum() <= most[row]`, and no rivals are both built."""

    weight: FloatArray
    most: FloatArray
    rival_start: IntArray
    rival: IntArray


class SearchProblem(NamedTuple):
    """`graph.cost` is that of one trench. Site k stands at node `substations + k`."""

    graph: Graph
    xy: FloatArray
    length_m: FloatArray
    home_m: FloatArray
    """For each node, the length of the shortest route to a substation."""
    digging_home: FloatArray
    """For each node, what the cheapest trench from there to a substation costs."""
    usual_run_cost: float
    """What it costs a usual site to reach its nearest neighbour or, if it has none, its substation."""
    least_mw: float
    """The power of the smallest turbine."""
    substations: int
    may_fork: bool
    """Whether a fork away from the turbines can pay: as a junction, or as the end of a shared trench."""
    feeders: Feeders
    sites: RecordArray
    required_count: int
    candidates: IntArray
    """The sites that may be built."""
    near: IntArray
    """For each of those, the nearest of them."""
    wake: FloatArray
    """What two sites lose by each other, as a symmetric table; with no rows where wakes are not modelled."""
    limits: SiteLimits
    passing: Passing
    standing_edges: RecordArray
    """For each edge, the circuits on it that are no part of the layout, and stay where they are."""
    has_standing_turbine: BoolArray
    has_standing_cable: BoolArray
    """For each node, like the one before: whether a route that passes there may cross a cable that stays."""


def search_problem(
    graph: RouteGraph,
    *,
    penalty: FloatArray,
    power_mw: FloatArray,
    candidates: BoolArray,
    limits: Limits,
    cabling: Cabling | None,
    branches_anywhere: bool,
    may_fork: bool,
    passing: Passing,
) -> SearchProblem:
    """Return the problem of choosing among `candidates` on a graph, as yet without wakes."""
    trenches = graph.adjacency(0.0)
    home_m = shortest_paths(trenches._replace(cost=graph.length_m), np.arange(graph.substations)).distance
    site_xy = graph.xy[graph.site_nodes]
    sites = np.zeros(len(site_xy), SITE)
    sites["required"] = np.isinf(penalty)
    sites["value"] = np.where(candidates, np.where(sites["required"], 0.0, penalty), -np.inf)
    sites["power_mw"] = power_mw
    sites["home_x"], sites["home_y"] = graph.xy[KDTree(graph.xy[: graph.substations]).query(site_xy)[1]].T
    weights, most = limits.signed_rows()
    rivals = limits.conflicts.rivals
    home_m = np.nan_to_num(home_m, posinf=0)
    feeders = _feeders(cabling, graph.substations, branches_anywhere, power_mw[candidates])
    near = _near(site_xy, candidates)
    usual_per_m = (
        trenches.cost[np.isfinite(trenches.cost)].sum() / max(graph.length_m.sum(), 1e-9)
        + feeders.cables["cost_per_m"].min()
    )
    apart_m = home_m[graph.site_nodes][candidates]
    if candidates.sum() > 1:
        apart_m = np.hypot(*(site_xy[candidates] - site_xy[near[candidates, 1]]).T)
    usual_run_cost = float(usual_per_m * np.median(apart_m))
    digging_home = np.nan_to_num(shortest_paths(trenches, np.arange(graph.substations)).distance, posinf=0)
    return SearchProblem(
        graph=trenches,
        xy=np.ascontiguousarray(graph.xy),
        length_m=graph.length_m,
        home_m=home_m,
        digging_home=digging_home,
        usual_run_cost=usual_run_cost,
        least_mw=float(power_mw[candidates].min()),
        substations=graph.substations,
        may_fork=may_fork,
        feeders=feeders,
        sites=sites,
        required_count=int(sites["required"].sum()),
        candidates=np.flatnonzero(candidates),
        near=near,
        standing_edges=np.zeros(len(graph.ends), STANDING),
        has_standing_turbine=np.zeros(len(graph.xy), np.bool_),
        has_standing_cable=np.zeros(len(graph.xy), np.bool_),
        wake=np.empty((0, 0)),
        passing=passing,
        limits=SiteLimits(
            weight=np.array(weights.T, order="C"),
            most=most,
            rival_start=rivals.indptr.astype(np.int64),
            rival=rivals.indices.astype(np.int64),
        ),
    )


def with_taps(problem: SearchProblem, taps: Taps, stands: BoolArray) -> SearchProblem:
    """Return the problem beside a farm that stands, whose cables lie on the edges `stands`."""
    edges = problem.standing_edges.copy()
    # As too heavy for any other, a cable that stands shares its trench with none.
    edges[stands] = (1, np.inf)
    has_turbine = problem.has_standing_turbine.copy()
    has_turbine[taps.substations : problem.substations] = True
    has_turbine[problem.substations + np.flatnonzero(taps.stands)] = True
    has_cable = has_turbine.copy()
    has_cable[problem.graph.ends[stands]] = True
    feeders = problem.feeders._replace(bays=taps.bays, ways=taps.ways if len(taps.ways) else None)
    return problem._replace(
        feeders=feeders, standing_edges=edges, has_standing_turbine=has_turbine, has_standing_cable=has_cable
    )


def with_sites(problem: SearchProblem, built: BoolArray) -> SearchProblem:
    """Return the problem of cabling just some sites, whatever the limits say. There must be at least one."""
    sites = problem.sites.copy()
    sites["required"] = built
    sites["value"] = 0.0
    no_limits = problem.limits._replace(weight=np.empty((len(built), 0)), most=np.empty(0))
    return among(problem._replace(sites=sites, limits=no_limits), built)


def among(problem: SearchProblem, candidates: BoolArray) -> SearchProblem:
    """Return the problem in which only some sites may be built. There must be at least one."""
    sites = problem.sites.copy()
    sites["required"] &= candidates
    sites["value"][~candidates] = -np.inf
    return problem._replace(
        sites=sites,
        required_count=int(sites["required"].sum()),
        candidates=np.flatnonzero(candidates),
        near=_near(problem.xy[problem.substations :][: len(sites)], candidates),
    )


def with_crossings_allowed(problem: SearchProblem) -> SearchProblem:
    passing = problem.passing
    no_crossers = np.zeros_like(passing.crosser_start)
    return problem._replace(passing=passing._replace(forbids_crossings=False, crosser_start=no_crossers))


def _feeders(cabling: Cabling | None, substations: int, branches_anywhere: bool, power_mw: FloatArray) -> Feeders:
    junction_cost = cabling.junction_cost if cabling else 0.0
    if not branches_anywhere:
        junction_cost = np.inf
    if cabling is None:
        free_cable = np.array([(np.inf, 0.0, 0.0, 0.0)], CABLE)
        return Feeders(free_cable, np.ones(1), np.inf, junction_cost, np.full(substations, NO_LIMIT))
    catalogue = cabling.catalogue.usable
    alone = catalogue.derating[0]
    cables = np.zeros(len(catalogue.names), CABLE)
    cables["capacity_mw"] = catalogue.capacity_mw * alone
    cables["cost_per_m"] = catalogue.cost_per_m
    cables["loss_per_m"] = catalogue.loss_per_m
    cables["rise_pct"] = catalogue.rise_pct
    return Feeders(
        cables=cables,
        derating=catalogue.derating / alone,
        most_mw=catalogue.most_mw,
        junction_cost=float(junction_cost),
        bays=np.full(substations, cabling.max_feeders or NO_LIMIT),
        feeder_cost=float(cabling.feeder_cost),
        most_cables=cabling.most_cables or NO_LIMIT,
        most_rise_pct=float(cabling.most_rise_pct or np.inf),
        has_rings=cabling.has_rings,
        ring_backup=float(cabling.ring_backup),
        ring_mw=cabling.ring_mw(power_mw),
    )


def _near(xy: FloatArray, candidates: BoolArray) -> IntArray:
    sites = np.flatnonzero(candidates)
    near = np.zeros((len(xy), min(len(sites), _NEAR_SITES)), np.int64)
    near[sites] = sites[KDTree(xy[sites]).query(xy[sites], k=near.shape[1])[1].reshape(len(sites), -1)]
    return near
