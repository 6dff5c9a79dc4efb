"""The links' linear program, over the columns and cuts that have come to matter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcst import linear
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.options import Options
from windplan.design.links.cuts import Cuts, Separator, no_cuts
from windplan.design.links.problem import LinkProblem

_NEW_COLUMNS_PER_SITE = 4
_KEPT_COLUMNS_PER_SITE = 15
TOLERANCE = 1e-6
# Work is counted in entries of the matrix that the simplex method passes over. The rest takes about as long as this.
_WORK_PER_SOLVE = 400_000
_WORK_PER_PRICED_COLUMN = 12
_WORK_PER_GROWTH_STEP = 60_000
_WORK_PER_SITE_CUBED = 4


class Priced(NamedTuple):
    """A solution costs at least `value` and the `reduced` costs of its columns, of which none is negative."""

    value: float
    reduced: FloatArray


class Master:
    """Solve it, price it, and then add either columns or cuts."""

    def __init__(self, links: LinkProblem) -> None:
        self._links = links
        self._program = links.program
        self._by_column = self._program.matrix.tocsc()
        self._scale = self._program.scale
        self._separator = Separator(links)
        self._cuts = no_cuts(links)
        self._columns: IntArray = np.flatnonzero(links.columns.head >= links.spare_bay)
        self._is_banned = np.zeros(len(self._program.cost), np.bool_)
        self._reduced = self._program.cost
        first = self._program.of_columns(self._columns)
        self._highs = linear.load(first._replace(upper=np.full(len(self._columns), np.inf)), scale=self._scale)
        # With strategy 0, HiGHS takes the primal method after new columns, and the dual one after new cuts.
        linear.set_options(self._highs, presolve="off", simplex_strategy=0)
        self.add_columns(self._first_columns())
        self.work = 0

    def ban(self, is_banned: BoolArray) -> None:
        """Keep some columns out from now on, and let all others in."""
        self._is_banned = is_banned
        count = len(self._columns)
        bounds = np.zeros(count), np.where(is_banned[self._columns], 0.0, np.inf)
        linear.accepted(self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), *bounds), "ban columns")

    def solve(self, clock: Options) -> bool:
        """Tell whether it was solved in time. Raises NoSolutionError if the limits leave none."""
        is_solved = linear.run(self._highs, clock)
        self.work += self._highs.getInfo().simplex_iteration_count * self._highs.getNumNz() + _WORK_PER_SOLVE
        return is_solved

    def solution(self) -> tuple[IntArray, FloatArray]:
        """Return the columns in use, and their shares."""
        shares = np.array(self._highs.getSolution().col_value)
        return self._columns[shares > TOLERANCE], shares[shares > TOLERANCE]

    @property
    def cost(self) -> float:
        return self._highs.getObjectiveValue() * self._scale

    def price(self) -> Priced:
        """Return the Lagrangian bound of the duals at hand, over all the columns that are not banned.

        Every row is relaxed but those that give each site one column, and each site takes its cheapest. That holds for
        any duals of the right sign, so the program need not be finished, and owes nothing to HiGHS's tolerances.
        """
        links, program = self._links, self._program
        all_duals = np.array(self._highs.getSolution().row_dual) * self._scale
        duals, cut_duals = np.split(all_duals, [len(program.row_lower)])
        side = np.where(duals > 0, program.row_lower, program.row_upper)
        duals, side = np.where(np.isfinite(side), [duals, side], 0.0)
        cut_duals = cut_duals.clip(0)
        self._reduced = program.cost - self._by_column.T @ duals - self._cuts.credits(cut_duals, links.columns)
        self.work += _WORK_PER_PRICED_COLUMN * len(self._reduced)

        reduced = np.where(self._is_banned, np.inf, self._reduced)
        least = links.least_by_site(reduced)
        value = program.offset + duals @ side + cut_duals @ self._cuts.least + least.sum()
        return Priced(float(value), reduced - least[links.columns.tail])

    def paying_columns(self) -> IntArray:
        """Return each site's few columns that would pay most, by the latest prices."""
        pays = (self._reduced < -TOLERANCE * self._scale) & ~self._is_banned
        pays[self._columns] = False
        columns = np.flatnonzero(pays)
        columns = columns[np.lexsort((self._reduced[columns], self._links.columns.tail[columns]))]
        tail = self._links.columns.tail[columns]
        return columns[np.arange(len(tail)) - tail.searchsorted(tail) < _NEW_COLUMNS_PER_SITE]

    def add_columns(self, new: IntArray) -> None:
        parts = [self._by_column[:, new], self._cuts.matrix(self._links.columns.only(new))]
        matrix = sparse.vstack(parts, format="csc")
        costs = self._program.cost[new] / self._scale
        bounds = np.zeros(len(new)), np.full(len(new), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        linear.accepted(self._highs.addCols(len(new), costs, *bounds, *entries), "add columns")
        self._columns = np.append(self._columns, new)

    def add_cuts(self) -> bool:
        """Add cuts that the solution breaks in place of idle ones, or tell that none was found."""
        used, shares = self.solution()
        new = self._separator.violated_by(self._links.columns.only(used), shares)
        sites = len(self._links.sites)
        self.work += _WORK_PER_GROWTH_STEP * sites + _WORK_PER_SITE_CUBED * sites**3
        if not len(new.least):
            return False
        self._drop_idle()
        self._add_rows(new)
        return True

    def take_over(self, other: Master) -> None:
        """Add the cuts of a program for the same farm on fewer routes, and its columns. No cut depends on a cost."""
        # More routes take no column away, so as many columns are the same columns.
        if len(other._program.cost) == len(self._program.cost):
            self.add_columns(np.setdiff1d(other._columns, self._columns))
            self._add_rows(other._cuts)

    def _add_rows(self, new: Cuts) -> None:
        matrix = new.matrix(self._links.columns.only(self._columns))
        sides = new.least, np.full(len(new.least), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        linear.accepted(self._highs.addRows(len(new.least), *sides, *entries), "add cuts")
        self._cuts = self._cuts.followed_by(new)

    def _drop_idle(self) -> None:
        """Drop the cuts that do not bind, and the links that are farthest from paying. The basis holds neither."""
        first_cut = len(self._program.row_lower)
        is_slack = np.array(self._highs.getSolution().row_value)[first_cut:] > self._cuts.least + 1000 * TOLERANCE
        reduced = self._reduced[self._columns]
        most = np.sort(reduced)[: _KEPT_COLUMNS_PER_SITE * len(self._links.sites)][-1]
        is_link = self._links.columns.head[self._columns] < self._links.spare_bay
        is_idle = is_link & (reduced > max(most, 100 * TOLERANCE * self._scale))
        rows, columns = first_cut + np.flatnonzero(is_slack), np.flatnonzero(is_idle)
        linear.accepted(self._highs.deleteRows(len(rows), rows.astype(np.int32)), "drop cuts")
        linear.accepted(self._highs.deleteCols(len(columns), columns.astype(np.int32)), "drop columns")
        self._cuts = self._cuts.only(~is_slack)
        self._columns = self._columns[~is_idle]

    def _first_columns(self) -> IntArray:
        """Return each site's cheapest link home and its cheapest to another site, at every load."""
        links = self._links
        tail, head, load = links.columns
        is_to_a_site = head < len(links.sites)
        chosen = []
        for kind in (np.flatnonzero(is_to_a_site), np.flatnonzero(~is_to_a_site & (head < links.spare_bay))):
            order = kind[np.argsort(self._program.cost[kind], kind="stable")]
            chosen.append(order[np.unique(tail[order] * (links.loads.most + 1) + load[order], return_index=True)[1]])
        return np.concatenate(chosen)
