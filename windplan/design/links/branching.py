"""Branch, cut and price on the links. It can be stopped and taken up again, and has a valid bound at every stage."""

from __future__ import annotations

import heapq
from collections.abc import Generator, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from pcst import linear
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.options import Options
from windplan.design.links.master import Master, Priced
from windplan.design.links.problem import Columns, LinkProblem
from windplan.routing.graph import RouteGraph

# Enough for the root of all but the largest problems: about eight seconds.
ROOT_WORK = 2e9
# These are shares of what the links cost. Cuts are looked for once the columns that are missing could save less than
# the first. At the root that ends when so many rounds have together gained less than the second.
_NEARLY_PRICED = 2e-3
_STALLED_GAIN = 1e-4
_STALLED_ROUNDS = 6
_ROUNDS_IN_A_BRANCH = 1
# A branch is closed if it could gain less than this, which the rounding of coordinates would swamp.
_TRIFLE = 2e-6
# The link to branch on has about this share: the higher, the sooner a dive ends, and the lower, the sooner the proof.
_BRANCHING_SHARE = 0.7


class _Branch(NamedTuple):
    """The solutions that use none of some columns, and a bound on their cost."""

    bound: float
    number: int
    banned: tuple[IntArray, ...]


class LinkSearch:
    """It dives from the branch with the least bound until that is closed, and again."""

    def __init__(self, links: LinkProblem, *, branches: bool = True, after: LinkSearch | None = None) -> None:
        """Begin at the root, with the cuts of any search of the same farm that this one comes `after`."""
        self.links = links
        self.best: Columns | None = None
        """The cheapest solution found."""
        self.is_done = False
        self.has_settled_the_root = False
        self.failure: str | None = None
        self.branches = branches
        self._cost_to_beat = np.inf
        self._master = Master(links)
        if after:
            self._master.take_over(after._master)
        self._clock = Options()
        self._spent = 0.0
        least = links.least_by_site(links.program.cost)
        self._root = Priced(links.program.offset + float(least.sum()), links.program.cost - least[links.columns.tail])
        self._numbers = count()
        self._current: _Branch | None = _Branch(self._root.value, next(self._numbers), ())
        self._open: list[_Branch] = []
        self._least_closed = np.inf
        self._steps = self._search()

    def advance(self, work: float, clock: Options) -> bool:
        """Do some more work, and tell whether time cut that short."""
        self._clock = clock
        until = self._master.work + work
        # The products of matrices are small. Shared out among cores that the annealing is using, they take far longer.
        with threadpool_limits(1, "blas"):
            while not self.is_done and self._master.work < until:
                if clock.seconds_left() <= 0:
                    return True
                try:
                    self.is_done = not next(self._steps, False)
                except linear.SolverError as error:
                    self.failure = str(error)
                    self.is_done = True
        return False

    def beat(self, cost: float) -> None:
        """Look only for solutions that cost less than this."""
        self._cost_to_beat = min(self._cost_to_beat, cost)

    def bound_with(self, trenches: Sequence[RouteGraph]) -> float:
        """Return a bound on the plans that may use some more trenches too.

        Those make some columns cheaper. A solution has one column for each site, so it saves at most the sum of each
        site's greatest saving; and against the root's bound, a column must first save its reduced cost.
        """
        links = self.links
        saving = links.program.cost - links.costs_with(trenches)
        unexplored = [branch.bound for branch in (*self._open[:1], self._current) if branch]
        branched = min(self._cost_to_beat, self._least_closed, *unexplored)
        from_root = self._root.value + links.least_by_site(self._root.reduced - saving).sum()
        if branched == np.inf:
            # The rules leave no plan, so only a faulty drawing can be in need of a bound.
            return float(from_root)
        return float(max(from_root, branched + links.least_by_site(-saving).sum()))

    @property
    def _cutoff(self) -> float:
        return self._cost_to_beat - _TRIFLE * self._spent

    def _search(self) -> Iterator[bool]:
        """Yield after each linear program."""
        while self._current:
            self._master.ban(self._banned_in(self._current))
            try:
                yield from self._tighten()
                self.has_settled_the_root = True
                if not self.branches:
                    return
                parts = self._parts() if self._current.bound < self._cutoff else None
                if parts is None:
                    self._least_closed = min(self._least_closed, self._current.bound)
            except linear.NoSolutionError:
                parts = None
            if parts is None:
                self._current = self._next_open()
            else:
                bound, _, banned = self._current
                self._current, other = (_Branch(bound, next(self._numbers), (*banned, part)) for part in parts)
                heapq.heappush(self._open, other)

    def _next_open(self) -> _Branch | None:
        return heapq.heappop(self._open) if self._open and self._open[0].bound < self._cutoff else None

    def _banned_in(self, branch: _Branch) -> BoolArray:
        """Mark a branch's own columns, and those whose reduced cost puts them out of any better solution."""
        if not branch.banned:
            return np.zeros(len(self._root.reduced), np.bool_)
        is_banned = self._root.reduced > self._cost_to_beat - self._root.value
        for columns in branch.banned:
            is_banned[columns] = True
        return is_banned & (self.links.columns.head != self.links.spare_bay)

    def _tighten(self) -> Generator[bool]:
        """Raise the current branch's bound by columns and cuts, until it is closed or they gain no more."""
        master, links = self._master, self.links
        costs: list[float] = []
        may_cut = True
        while True:
            while not master.solve(self._clock):
                yield True
            self._take_prices(master.price())
            used, shares = master.solution()
            self._spent = float(shares @ (links.program.cost[used] * (links.columns.head[used] < links.spare_bay)))
            assert self._current is not None
            if self._current.bound >= self._cutoff:
                return
            paying = master.paying_columns()
            has_new_cuts = False
            if may_cut and (not len(paying) or master.cost - self._current.bound < _NEARLY_PRICED * self._spent):
                costs.append(master.cost)
                may_cut = not self._has_cut_enough(costs)
                has_new_cuts = may_cut and master.add_cuts()
            if not has_new_cuts:
                if not len(paying):
                    return
                master.add_columns(paying)
            yield True

    def _take_prices(self, priced: Priced) -> None:
        assert self._current is not None
        if priced.value > self._current.bound:
            self._current = self._current._replace(bound=priced.value)
            if not self._current.banned:
                self._root = priced

    def _has_cut_enough(self, costs: list[float]) -> bool:
        assert self._current is not None
        if self._current.banned:
            return len(costs) > _ROUNDS_IN_A_BRANCH
        return len(costs) > _STALLED_ROUNDS and costs[-1] - costs[-1 - _STALLED_ROUNDS] < _STALLED_GAIN * self._spent

    def _parts(self) -> tuple[IntArray, IntArray] | None:
        """Part one site's columns in two, so that to ban either rules the solution out. If that is whole, keep it."""
        links = self.links
        used, shares = self._master.solution()
        if (links.columns.head[used] == links.spare_bay).any():
            return None
        if len(used) > len(links.sites):
            return _parted(links.columns, used, shares)
        if self._master.cost < self._cost_to_beat:
            self._cost_to_beat = self._master.cost
            self.best = links.columns.only(np.sort(used))
        return None


def _parted(columns: Columns, used: IntArray, shares: FloatArray) -> tuple[IntArray, IntArray]:
    """Part by the site's link or, if every link is whole, by its load. The likelier part comes last."""
    links, link_of = np.unique(np.column_stack([columns.tail[used], columns.head[used]]), axis=0, return_inverse=True)
    link_shares = np.bincount(link_of, shares)
    is_split = np.bincount(links[:, 0])[links[:, 0]] > 1
    if is_split.any():
        tail, likely = links[np.where(is_split, np.abs(link_shares - _BRANCHING_SHARE), np.inf).argmin()]
        parted_by = columns.head
    else:
        likeliest = used[(shares * (np.bincount(link_of)[link_of] > 1)).argmax()]
        tail, likely = columns.tail[likeliest], columns.load[likeliest]
        parted_by = columns.load
    own = np.arange(*columns.tail.searchsorted([tail, tail + 1]))
    is_likely = parted_by[own] == likely
    return own[~is_likely], own[is_likely]
