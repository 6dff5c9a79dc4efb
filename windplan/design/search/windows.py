"""On a large farm, search a few neighbouring feeders at a time while the rest stand still.

A step copies and prices the layout that it is given. In a window that is only the feeders that it may change, so its
time does not grow with the farm. The other feeders are part of the window's problem: their trenches can be shared and
their cables crossed, and they use up bays and limits. What a window does to their cables' rating it cannot see, so the
whole layout is priced once after each window, and the change is put to Metropolis' rule.
"""

from __future__ import annotations

import numpy as np

from pcst.compiled import BoolArray, FloatArray, RecordArray
from windplan.design.search.chain import Chain, Found
from windplan.design.search.problem import SearchProblem, among
from windplan.design.search.state import joined
from windplan.design.search.tuning import TUNING
from windplan.design.taps import on_way_home


def needs_windows(problem: SearchProblem, stops: RecordArray) -> bool:
    has_feeders = problem.feeders.most_mw < np.inf and stops["is_bay"].sum() > 2 * TUNING.least_window_feeders
    return bool(has_feeders and stops["is_turbine"].sum() > TUNING.most_turbines_at_once)


class WindowedChain:
    """It is used as a `Chain` is, and takes another window each time that it advances."""

    def __init__(self, problem: SearchProblem, stops: RecordArray, *, breach_cost: float, seed: int = 0) -> None:
        self._problem = problem
        self._random = np.random.default_rng(seed)
        self._whole = Chain(problem, stops, breach_cost=breach_cost)
        self._current = self._best = self._whole.current()
        self._window = self._whole
        self.steps = 0

    @property
    def best_rank(self) -> tuple[float, float]:
        return self._best.rank

    @property
    def breach_cost(self) -> float:
        return self._window.breach_cost

    def current(self) -> Found:
        return self._current

    def best(self) -> Found:
        return self._best

    def reprice_breaches(self, heat: float) -> None:
        self._window.reprice_breaches(heat)

    def advance(self, temperature: float, work: int) -> int:
        stops, breach_cost = self._current.stops, self.breach_cost
        is_free = self._a_window(stops)
        standing = _part(stops, ~is_free)
        problem = _beside(self._problem, standing, self._sites_near(stops, is_free))
        seed = int(self._random.integers(2**62))
        self._window = Chain(problem, _part(stops, is_free), breach_cost=breach_cost, seed=seed)
        before = self._window.current()
        done = self._window.advance(temperature, work)
        self.steps += self._window.steps

        best, after = self._window.best(), self._window.current()
        if best.rank < min(before.rank, after.rank):
            self._priced_whole(standing, best)
        whole = self._priced_whole(standing, after)
        # What the window knew to be dearer has been put to the rule already, step by step.
        loss = _change(self._current, whole, breach_cost) - max(0.0, _change(before, after, breach_cost))
        if whole.cost < np.inf and loss < -temperature * np.log(1 - self._random.random()):
            self._current = whole
        return done

    def _priced_whole(self, standing: RecordArray, window: Found) -> Found:
        """Return a window's layout with the feeders that stand, and keep it if it is the best."""
        whole = self._whole.restarted(joined([standing, window.stops]))
        if whole.cost < np.inf and whole.rank < self._best.rank:
            self._best = whole
        return whole

    def _a_window(self, stops: RecordArray) -> BoolArray:
        """Mark the stops of the feeders nearest a random site. A limit needs two sites, to trade one for another."""
        problem = self._problem
        turbines = stops[stops["is_turbine"]]
        centres = self._random.choice(problem.candidates, 2 if len(problem.limits.most) else 1)
        apart_m = _apart_m(problem.xy[turbines["node"]], problem.xy[problem.substations + centres])
        nearest = turbines["tree"][np.argsort(apart_m, kind="stable")]
        bays = nearest[np.sort(np.unique(nearest, return_index=True)[1])]
        enough = np.searchsorted(np.bincount(stops["tree"])[bays].cumsum(), TUNING.window_stops)
        chosen = bays[: max(enough, TUNING.least_window_feeders)]
        return np.isin(stops["tree"], np.append(chosen, stops["partner"][chosen]))

    def _sites_near(self, stops: RecordArray, is_free: BoolArray) -> BoolArray:
        """Mark the window's turbines, and the empty sites near them."""
        problem = self._problem
        own = stops["node"][stops["is_turbine"] & is_free] - problem.substations
        is_near = np.zeros(len(problem.sites), np.bool_)
        is_near[own] = is_near[problem.near[own]] = True
        is_near[stops["node"][stops["is_turbine"] & ~is_free] - problem.substations] = False
        return is_near


def _change(before: Found, after: Found, breach_cost: float) -> float:
    return after.cost - before.cost + breach_cost * (after.breaches - before.breaches)


def _apart_m(xy: FloatArray, centres: FloatArray) -> FloatArray:
    return np.linalg.norm(xy[:, None] - centres, axis=2).min(axis=1)


def _part(stops: RecordArray, keep: BoolArray) -> RecordArray:
    """Return some whole feeders of a layout."""
    part = stops[keep]
    part["parent"] = np.where(part["parent"] >= 0, keep.cumsum()[part["parent"]] - 1, part["parent"])
    return part


def _beside(problem: SearchProblem, standing: RecordArray, may_change: BoolArray) -> SearchProblem:
    """Return the problem of the sites that may change, beside some feeders that stand."""
    limits = problem.limits
    built = np.zeros(len(problem.sites), np.bool_)
    built[standing["node"][standing["is_turbine"]] - problem.substations] = True
    has_rival = np.zeros(len(built), np.bool_)
    has_rival[limits.rival[np.repeat(built, np.diff(limits.rival_start))]] = True
    window = among(problem, may_change & ~has_rival)
    if len(problem.wake):
        window.sites["value"] -= built @ problem.wake

    on_edges = standing[standing["edge"] >= 0]
    edges = problem.standing_edges.copy()
    edges["circuits"] += np.bincount(on_edges["edge"], minlength=len(edges))
    np.maximum.at(edges["heaviest_mw"], on_edges["edge"], on_edges["needed_mw"])
    at_bays = standing["node"][(standing["is_bay"] | standing["is_tie_end"]) & (standing["node"] < problem.substations)]
    ways = problem.feeders.ways
    if ways is not None:
        heads = standing[standing["is_bay"]]
        ways = ways.copy()
        ways["spare_mw"] -= heads["load_mw"] @ on_way_home(ways, problem.substations)[heads["node"]]
    has_turbine = problem.has_standing_turbine.copy()
    has_turbine[problem.substations + np.flatnonzero(built)] = True
    return window._replace(
        usual_run_cost=TUNING.window_sight * problem.usual_run_cost,
        standing_edges=edges,
        has_standing_turbine=has_turbine,
        has_standing_cable=problem.has_standing_cable | has_turbine,
        feeders=problem.feeders._replace(
            bays=problem.feeders.bays - np.bincount(at_bays, minlength=problem.substations), ways=ways
        ),
        limits=limits._replace(most=limits.most - built @ limits.weight),
    )
