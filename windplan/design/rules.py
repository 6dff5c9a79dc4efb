"""The limits on which sites are built together, as linear rows, and the conflicts that leave no plan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError, NoPlanError
from windplan.farm.points import Points
from windplan.farm.values import SiteValues
from windplan.model.catalogue import SLACK_MW, catalogue_of
from windplan.project.settings import LimitsTable, Settings
from windplan.routing.survey import Survey
from windplan.wording import listing

# Sites laid out at exactly the spacing in a map grid are this much nearer, at most, on the ground.
SPACING_TOLERANCE = 0.9995
MOST_RIVAL_PAIRS = 2_000_000


@dataclass(frozen=True, eq=False)
class Rules:
    """Which sites may and must be built, and the limits on them together."""

    xy: FloatArray
    allowed: BoolArray
    required: BoolArray
    power_mw: FloatArray
    limits: LimitsTable

    @classmethod
    def of(cls, survey: Survey, values: SiteValues, settings: Settings) -> Rules:
        """A site of negative value is allowed only where `min_mw` may need it."""
        power_mw = np.nan_to_num(values.power_mw)
        allowed = survey.reachable & ((values.penalty >= 0) | bool(settings.limits.min_mw))
        return cls(survey.farm.site_xy, allowed, values.required, power_mw, settings.limits)

    @cached_property
    def rivals(self) -> IntArray:
        """The pairs of allowed sites that stand too near each other."""
        sites, reach_m = np.flatnonzero(self.allowed), SPACING_TOLERANCE * (self.limits.min_spacing_m or 0.0)
        tree = KDTree(self.xy[sites])
        if tree.count_neighbors(tree, reach_m) > 2 * MOST_RIVAL_PAIRS:
            raise InputError(
                "the candidates are too dense for limits.min_spacing_m. Thin them out, or check its value."
            )
        return sites[tree.query_pairs(reach_m, output_type="ndarray")]

    @cached_property
    def conflicts(self) -> sparse.csr_array:
        both = np.vstack([self.rivals, self.rivals[:, ::-1]])
        return sparse.csr_array((np.ones(len(both)), both.T), shape=(len(self.xy), len(self.xy)))

    @property
    def has_limits(self) -> bool:
        return bool(len(self.rows[1]))

    def hold_for(self, built: BoolArray) -> bool:
        """Tell whether some sites may be built together."""
        matrix, upper = self.rows
        return bool(
            (matrix @ built <= upper + SLACK_MW).all() and (built <= self.allowed).all() and built[self.required].all()
        )

    @cached_property
    def rows(self) -> tuple[sparse.csr_array, FloatArray]:
        """The limits as `matrix @ built <= upper`. Spacing is a row for each disc in which all sites are rivals."""
        limits = self.limits
        totals = [(np.ones(len(self.xy)), limits.max_turbines), (self.power_mw, limits.max_mw)]
        totals.append((-self.power_mw, limits.min_mw and -limits.min_mw))
        totals = [(row, bound) for row, bound in totals if bound is not None]
        sites, reach_m = np.flatnonzero(self.allowed), SPACING_TOLERANCE * (limits.min_spacing_m or 0.0) / 2
        discs = KDTree(self.xy[sites]).query_ball_point(
            self.xy[self.rivals].mean(axis=1), reach_m + 1e-9, return_sorted=True
        )
        cliques = sorted(set(map(tuple, discs)))
        members = sites[np.array([site for clique in cliques for site in clique], np.int64)]
        spacing = sparse.csr_array(
            (np.ones(len(members)), members, np.cumsum([0, *map(len, cliques)])), (len(cliques), len(self.xy))
        )
        matrix = sparse.vstack([*(sparse.csr_array(row[None, :]) for row, _ in totals), spacing], format="csr")
        return matrix, np.array([*(bound for _, bound in totals), *[1.0] * len(cliques)], np.float64)

    def greedy(self, order: IntArray, gains: BoolArray) -> BoolArray:
        """Take the required sites, then those in `order` that fit: all that are `gains`, and others for `min_mw`."""
        limits, conflicts = self.limits, self.conflicts
        built, blocked = self.required.copy(), (conflicts @ self.required > 0) | self.required | ~self.allowed
        count, total_mw = int(built.sum()), float(self.power_mw[built].sum())
        for site in order.tolist():
            is_wanted = gains[site] or total_mw < (limits.min_mw or 0) - SLACK_MW
            fits = (
                count < _or_inf(limits.max_turbines)
                and total_mw + self.power_mw[site] <= _or_inf(limits.max_mw) + SLACK_MW
            )
            if is_wanted and fits and not blocked[site]:
                built[site], count, total_mw = True, count + 1, total_mw + self.power_mw[site]
                blocked[conflicts.indices[conflicts.indptr[site] : conflicts.indptr[site + 1]]] = True
        return built if self.hold_for(built) else self._any_choice()

    def _any_choice(self) -> BoolArray:
        """Return sites that reach `min_mw` within the other limits, where taking the best first does not."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        limits, (matrix, upper) = self.limits, self.rows
        others = np.arange(len(upper)) != (limits.max_turbines is not None) + (limits.max_mw is not None)
        most = milp(
            -self.power_mw,
            integrality=np.ones(len(self.xy)),
            bounds=Bounds(self.required.astype(float), self.allowed.astype(float)),
            constraints=LinearConstraint(matrix[np.flatnonzero(others)], ub=upper[others] + SLACK_MW)
            if others.any()
            else None,
            options={"node_limit": 200, "time_limit": 20, "mip_rel_gap": 0},
        )
        built = self.required if most.x is None else most.x > 0.5
        if self.hold_for(built):
            return built
        keys = [f"{key} = {value:g}" for key, value in limits if value is not None and key != "min_mw"]
        within = f" within {listing(keys)}" if keys else ""
        verdict = "the sites that can be built give at most" if most.status == 0 else "the most that was found is"
        raise NoPlanError(
            f"limits.min_mw is {limits.min_mw:g}, but{within} {verdict} {self.power_mw[built].sum():g} MW. "
            "Lower min_mw, or ease the other rules."
        )


def _or_inf(limit: float | None) -> float:
    return math.inf if limit is None else limit


def refuse_conflicts(rules: Rules, sites: Points, substations: int, settings: Settings) -> None:
    """Raise NoPlanError where limits contradict each other, the required sites or the cables."""
    limits, required_mw = rules.limits, float(rules.power_mw[rules.required].sum())
    cure = "Raise it, or make some sites optional."
    if (limits.min_mw or 0) > _or_inf(limits.max_mw):
        raise NoPlanError(
            f"limits.min_mw = {limits.min_mw:g} is above limits.max_mw = {limits.max_mw:g}. Change one of them."
        )
    if (count := int(rules.required.sum())) > _or_inf(limits.max_turbines):
        raise NoPlanError(f"{count} sites are required, but limits.max_turbines is {limits.max_turbines}. {cure}")
    if required_mw > _or_inf(limits.max_mw) + SLACK_MW:
        raise NoPlanError(f"the required sites give {required_mw:g} MW, but limits.max_mw is {limits.max_mw:g}. {cure}")
    for pair in rules.rivals[rules.required[rules.rivals].all(axis=1)][:1]:
        raise NoPlanError(
            f"the sites {sites.named(pair)} are both required, but {math.dist(*rules.xy[pair]):.0f} m apart, and "
            f"limits.min_spacing_m is {limits.min_spacing_m:g}. Lower it, or make one optional."
        )
    # This raises if no choice reaches `min_mw`.
    rules.greedy(np.argsort(-rules.power_mw, kind="stable") if limits.min_mw else np.arange(0), rules.required)
    if settings.has_cables:
        _refuse_overload(rules, sites, substations, settings)


def _refuse_overload(rules: Rules, sites: Points, substations: int, settings: Settings) -> None:
    most_mw, max_feeders = catalogue_of(settings).most_mw, settings.electrical.max_feeders
    if (large := np.flatnonzero(rules.allowed & (rules.power_mw > most_mw + SLACK_MW))).size:
        raise NoPlanError(
            f"the turbine at {sites.named(large[:1])} gives {rules.power_mw[large[0]]:g} MW, but the largest cable "
            f"carries {most_mw:.4g} MW. Add a cable of {rules.power_mw[large].max():g} MW or more."
        )
    powers = np.sort(rules.power_mw[rules.required])[::-1]
    needed_mw = max(powers.sum(), rules.limits.min_mw or 0.0)
    # No feeder takes more turbines than the smallest ones that fit.
    each = max(1, int(np.searchsorted(powers[::-1].cumsum(), most_mw + SLACK_MW)))
    if (
        max_feeders
        and max(math.ceil(needed_mw / most_mw - 1e-9), math.ceil(len(powers) / each)) > max_feeders * substations
    ):
        raise overload(rules, substations, settings)


def overload(rules: Rules, substations: int, settings: Settings) -> NoPlanError:
    """Return the error for more power than the feeders carry, with what would be enough."""
    most_mw, max_feeders = catalogue_of(settings).most_mw, settings.electrical.max_feeders or 1
    powers = np.sort(rules.power_mw[rules.greedy(np.argsort(-rules.power_mw, kind="stable"), rules.required)])[::-1]
    packed: list[float] = []
    spread = np.zeros(max_feeders * substations)
    for power in powers.tolist():
        spread[spread.argmin()] += power
        room = next((place for place, load in enumerate(packed) if load + power <= most_mw + SLACK_MW), len(packed))
        packed[room : room + 1] = [sum(packed[room : room + 1]) + power]
    feeders = max(math.ceil(len(packed) / substations), max_feeders + 1)
    return NoPlanError(
        f"{powers.sum():g} MW must be built, which {len(spread)} feeder{'s' * (len(spread) > 1)} of at most "
        f"{most_mw:.4g} MW cannot carry. It would be enough to set electrical.max_feeders to {feeders}, "
        f"or to add a cable of {math.ceil(100 * spread.max() / catalogue_of(settings).derating[0] - 1e-6) / 100:g} MW."
    )
