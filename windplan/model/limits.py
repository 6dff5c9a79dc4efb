"""The limits on which sites are built together, as data: named linear rows, and pairs of sites in conflict.

The greedy start, the search, the bound, the reasons and the faults all read these, and know no limit by name.
To add a limit, give `limits_of` one more row.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.model.spacing import stretch_of
from windplan.project.settings import LimitsTable

# Lets amounts that add up to a limit in decimals meet it in binary too.
SLACK = 1e-7
# Sites laid out at exactly the spacing in a map grid are this much nearer, at most, on the ground.
SPACING_TOLERANCE = 0.9995
MOST_CONFLICTS = 2_000_000
_ELLIPSE_KEY = "limits.min_spacing_along_m"


@dataclass(frozen=True, eq=False)
class Row:
    """The weights of the built sites add up to at most `limit` or, for a floor, to at least that."""

    key: str
    limit: float
    weights: FloatArray
    """One for each site, and none negative."""
    unit: str
    name: str = "the limit"
    is_floor: bool = False
    of_required: str = "the required sites give {total:g} {unit}"
    """How a message says what the required sites add up to."""
    standing: float = 0.0
    """What has been taken off `limit` for the turbines that stand."""

    @property
    def setting(self) -> str:
        """The key and its value, for a message."""
        return f"{self.key.removeprefix('limits.')} = {self.limit + self.standing:g}"

    def against(self, total: float) -> str:
        """Say why a site is not built that would bring the row to a total."""
        return f"Over {self.name} of {self.limit:g} {self.unit} ({self.key})."

    def excess(self, total: float) -> float:
        """Return by how much a total breaks the limit: 0 or less if it keeps it."""
        return (self.limit - total if self.is_floor else total - self.limit) - SLACK

    def as_a_count(self, sites: BoolArray) -> Row:
        """Return the row that this implies for how many of some sites are built: at most, or for a floor at least."""
        weights = np.sort(self.weights[sites])
        if self.is_floor:
            count = np.searchsorted(np.append(0, weights[::-1].cumsum()), self.limit - 2 * SLACK)
        else:
            count = np.searchsorted(weights.cumsum(), self.limit + 2 * SLACK, side="right")
        # A count needs no slack, which would cost a bound that share of a site's value.
        limit = count + SLACK if self.is_floor else count - SLACK
        return replace(self, limit=float(limit), weights=np.ones(len(sites)), unit="turbines")


@dataclass(frozen=True, eq=False)
class Conflicts:
    """Pairs of sites that stand too near each other for both to be built."""

    key: str
    spacing_m: float
    xy: FloatArray
    pairs: IntArray
    excused: BoolArray | None = None
    """The sites that are in no conflict with each other, however near."""
    stretch: FloatArray = field(default_factory=lambda: np.eye(2))
    """Two sites are in conflict if `stretch @ (a - b)` is shorter than the spacing. For a circle it is the identity."""

    @property
    def is_ellipse(self) -> bool:
        return self.key == _ELLIPSE_KEY

    @property
    def setting(self) -> str:
        """The keys, for a message."""
        if self.is_ellipse:
            return f"min_spacing_m = {self.spacing_m:g} with min_spacing_along_m"
        return f"{self.key.removeprefix('limits.')} = {self.spacing_m:g}"

    @cached_property
    def rivals(self) -> sparse.csr_array:
        """A row for each site, which marks those that it is in conflict with."""
        both_ways = np.vstack([self.pairs, self.pairs[:, ::-1]])
        return sparse.csr_array((np.ones(len(both_ways)), both_ways.T), shape=(len(self.xy), len(self.xy)))

    def rivals_of(self, site: int) -> IntArray:
        return self.rivals.indices[self.rivals.indptr[site] : self.rivals.indptr[site + 1]]

    def among(self, sites: BoolArray) -> IntArray:
        return self.pairs[sites[self.pairs].all(axis=1)]

    def apart_m(self, site: int, other: int) -> float:
        return float(np.hypot(*(self.xy[site] - self.xy[other])))

    def rule_between(self, site: int, other: int) -> str:
        """Name the spacing that two sites are to keep. That of an ellipse depends on their bearing."""
        if not self.is_ellipse:
            return self.key
        stretched_m = np.hypot(*self.stretch @ (self.xy[site] - self.xy[other]))
        needed_m = self.spacing_m * self.apart_m(site, other) / stretched_m
        return f"the {needed_m:,.0f} m that limits.min_spacing_m and {self.key} ask for in that direction"

    @cached_property
    def cliques(self) -> sparse.csr_array:
        """Rows that mark sites of which at most one can be built, and that hold every pair.

        Each is a disc whose diameter is the spacing, round the middle of a pair. They make a far tighter linear
        program than the pairs themselves. For an ellipse, they are discs once the ground is stretched.
        """
        radius_m = SPACING_TOLERANCE * self.spacing_m / 2 + 1e-9
        xy = self.xy @ self.stretch.T
        discs = KDTree(xy).query_ball_point(xy[self.pairs].mean(axis=1), radius_m, return_sorted=True)
        if self.excused is not None:
            is_sound = [self.excused[disc].sum() <= 1 for disc in discs]
            discs = [disc if ok else pair for disc, pair, ok in zip(discs, self.pairs.tolist(), is_sound, strict=True)]
        distinct = sorted(set(map(tuple, discs)))
        members = np.array([site for clique in distinct for site in clique], np.int64)
        starts = np.cumsum([0, *map(len, distinct)])
        return sparse.csr_array((np.ones(len(members)), members, starts), (len(distinct), len(self.xy)))


@dataclass(frozen=True, eq=False)
class Limits:
    """All the limits of a project."""

    rows: tuple[Row, ...]
    conflicts: Conflicts

    def __bool__(self) -> bool:
        return bool(self.rows) or bool(len(self.conflicts.pairs))

    @property
    def floors(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if row.is_floor)

    def broken_rows(self, built: BoolArray) -> list[Row]:
        return [row for row in self.rows if row.excess(float(row.weights @ built)) > 0]

    def hold_for(self, built: BoolArray) -> bool:
        """Tell whether some sites may be built together."""
        return not self.broken_rows(built) and not len(self.conflicts.among(built))

    def with_rows(self, *rows: Row) -> Limits:
        return replace(self, rows=(*self.rows, *rows))

    def beside(self, stands: BoolArray) -> Limits:
        """Return the limits on the other sites, once some turbines stand."""
        taken = [float(row.weights @ stands) for row in self.rows]
        rows = (replace(row, limit=row.limit - each, standing=each) for row, each in zip(self.rows, taken, strict=True))
        return replace(self, rows=tuple(rows))

    def excusing(self, stands: BoolArray) -> Limits:
        """Return the limits without the conflicts among turbines that stand."""
        pairs = self.conflicts.pairs
        return replace(self, conflicts=replace(self.conflicts, pairs=pairs[~stands[pairs].all(axis=1)], excused=stands))

    def that_can_bind(self, allowed: BoolArray, required: BoolArray) -> Limits:
        """Return the limits less those that every choice keeps which has all `required` and only `allowed` sites."""
        rows = [
            row for row in self.rows if row.excess(float(row.weights @ (required if row.is_floor else allowed))) > 0
        ]
        return Limits(tuple(rows), replace(self.conflicts, pairs=self.conflicts.among(allowed)))

    def signed_rows(self) -> tuple[FloatArray, FloatArray]:
        """Return the rows as `weights @ built <= most`, for which a floor changes its sign."""
        signs = np.array([-1.0 if row.is_floor else 1.0 for row in self.rows])
        weights = np.array([row.weights for row in self.rows]).reshape(len(self.rows), len(self.conflicts.xy))
        return signs[:, None] * weights, signs * np.array([row.limit for row in self.rows]) + SLACK

    def inequalities(self) -> tuple[sparse.csr_array, FloatArray]:
        """Return all the limits as `matrix @ built <= most`: the signed rows, and then the cliques."""
        weights, most = self.signed_rows()
        cliques = self.conflicts.cliques
        matrix = sparse.vstack([sparse.csr_array(weights), cliques], format="csr")
        return matrix, np.append(most, np.ones(cliques.shape[0]))


def limits_of(
    table: LimitsTable, xy: FloatArray, power_mw: FloatArray, clearance_m: float = 0.0, bearing_deg: float | None = None
) -> Limits:
    """Return the limits on sites that stand at `xy`. No cable could reach one within the clearance of another.

    `bearing_deg` is that of the ellipse, where the spacing is one.
    """
    spacing_m, key = max((table.min_spacing_m or 0.0, "limits.min_spacing_m"), (clearance_m, "routing.clearance_m"))
    stretch = np.eye(2)
    if table.min_spacing_along_m and bearing_deg is not None:
        key = _ELLIPSE_KEY
        stretch = stretch_of(spacing_m, max(table.min_spacing_along_m, clearance_m), bearing_deg)
    return Limits(tuple(_rows(table, power_mw)), _spacing(spacing_m, key, xy, stretch))


def _rows(table: LimitsTable, power_mw: FloatArray) -> Iterator[Row]:
    if table.max_mw is not None:
        yield Row("limits.max_mw", table.max_mw, power_mw, "MW", name="the grid limit")
    if table.max_turbines is not None:
        ones = np.ones(len(power_mw))
        yield Row(
            "limits.max_turbines", table.max_turbines, ones, "turbines", of_required="{total:g} sites are required"
        )
    if table.min_mw is not None:
        yield Row("limits.min_mw", table.min_mw, power_mw, "MW", is_floor=True)


def _spacing(spacing_m: float, key: str, xy: FloatArray, stretch: FloatArray) -> Conflicts:
    pairs = np.empty((0, 2), np.int64)
    if spacing_m:
        tree = KDTree(xy @ stretch.T)
        reach_m = SPACING_TOLERANCE * spacing_m
        if tree.count_neighbors(tree, reach_m) > 2 * MOST_CONFLICTS:
            raise InputError(f"the candidates are too dense for {key}. Thin them out, or check its value.")
        pairs = tree.query_pairs(reach_m, output_type="ndarray")
    return Conflicts(key, spacing_m, xy, pairs, stretch=stretch)


class Selection:
    """Sites that are taken one at a time, and what the limits say of the next."""

    def __init__(self, limits: Limits, built: BoolArray) -> None:
        self.limits = limits
        self.built = built.copy()
        self._weights, self._most = limits.signed_rows()
        self._is_floor = np.array([row.is_floor for row in limits.rows], np.bool_)
        self._totals = self._weights @ built
        self._has_rival = limits.conflicts.rivals @ built > 0

    @property
    def is_short(self) -> bool:
        """Whether some floor is not yet reached."""
        return bool((self._is_floor & (self._totals > self._most)).any())

    def row_against(self, site: int) -> Row | None:
        """Return the first row that building a site as well would break."""
        broken = np.flatnonzero(self._excess_with(site) > 0)
        return self.limits.rows[broken[0]] if len(broken) else None

    def reason_against(self, site: int, key: str) -> str:
        """Say which of the rows with some key a site would break most."""
        has_key = [row.key == key for row in self.limits.rows]
        worst = int(np.where(has_key, self._excess_with(site), -np.inf).argmax())
        return self.limits.rows[worst].against(float(self._totals[worst] + self._weights[worst, site]))

    def _excess_with(self, site: int) -> FloatArray:
        return np.where(self._is_floor, 0.0, self._totals + self._weights[:, site] - self._most)

    def nearest_rival(self, site: int) -> int | None:
        """Return the nearest of the sites taken that a site is in conflict with."""
        conflicts = self.limits.conflicts
        rivals = [rival for rival in conflicts.rivals_of(site).tolist() if self.built[rival]]
        return min(rivals, key=lambda rival: conflicts.apart_m(site, rival), default=None)

    def admits(self, site: int) -> bool:
        return not (self.built[site] or self._has_rival[site] or (self._excess_with(site) > 0).any())

    def add(self, site: int) -> None:
        self.built[site] = True
        self._has_rival[self.limits.conflicts.rivals_of(site)] = True
        self._totals += self._weights[:, site]
