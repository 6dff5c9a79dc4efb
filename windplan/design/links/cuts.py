"""Extended capacity cuts (Uchoa, Fukasawa, Lysgaard, Pessoa, Poggi de Aragão and Andrade 2008).

The loads that leave a set of sites, less those that enter it, are the set's own load. Multiply that equation by a
fraction, and round it as whole numbers of links allow: with f as the fractional part of the right side, a coefficient a
becomes floor(a) + min(1, frac(a) / f), and the right side is rounded up (Nemhauser and Wolsey's mixed-integer
rounding). With 1 over the cables' capacity this says how many links must leave the set.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.design.links.problem import Columns, LinkProblem

_LEAST_VIOLATION = 0.02
_MOST_FRACTIONS = 100
# A set grows by the site that has the most links with it, each counted with up to this share of noise.
_NOISE = 0.5
# Cuts on small sets have fewer entries, so they are preferred. Each seed gives one while its set grows by this factor.
_SIZE_EXPONENT = 0.25
_SIZES_IN_A_BAND = 3


class Cuts(NamedTuple):
    """In each, the links that leave its set and those that enter it count by their load, to at least `least`."""

    members: BoolArray
    leaving: FloatArray
    entering: FloatArray
    least: FloatArray

    def only(self, which: np.ndarray) -> Cuts:
        return Cuts(*(part[which] for part in self))

    def followed_by(self, other: Cuts) -> Cuts:
        return Cuts(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))

    def matrix(self, columns: Columns) -> sparse.csr_array:
        """Return the cuts as rows over some columns."""
        has_tail, has_head = self.members[:, columns.tail], self.members[:, columns.head]
        cut, column = np.nonzero(has_tail != has_head)
        load = columns.load[column]
        values = np.where(has_tail[cut, column], self.leaving[cut, load], self.entering[cut, load])
        counts = values != 0
        return sparse.csr_array((values[counts], (cut[counts], column[counts])), has_tail.shape)

    def credits(self, duals: FloatArray, columns: Columns) -> FloatArray:
        """Return `duals @ matrix(columns)`, in the time that it takes for all columns at once."""
        cuts = self.only(duals != 0)
        inside = cuts.members.astype(np.float64)
        outside = 1 - inside
        credit = np.empty((cuts.leaving.shape[1], inside.shape[1], inside.shape[1]))
        for load in range(len(credit)):
            for_leaving, for_entering = (duals[duals != 0] * part[:, load] for part in (cuts.leaving, cuts.entering))
            credit[load] = (inside.T * for_leaving) @ outside + (outside.T * for_entering) @ inside
        return credit[columns.load, columns.tail, columns.head]


def no_cuts(links: LinkProblem) -> Cuts:
    by_load = np.empty((0, links.loads.most + 1))
    return Cuts(np.empty((0, links.nodes), np.bool_), by_load, by_load, np.empty(0))


class Separator:
    """Finds cuts that a fractional solution breaks, on sets that it grows from every site at once."""

    def __init__(self, links: LinkProblem) -> None:
        self._links = links
        self._random = np.random.default_rng(0)
        most = links.loads.most
        fractions = {Fraction(above, below) for below in range(2, most + 1) for above in range(1, below)}
        first = sorted(fractions, key=lambda fraction: (fraction.numerator, -fraction.denominator))[:_MOST_FRACTIONS]
        # The least fraction says only that some link must leave.
        first.append(Fraction(1, int(links.loads.own.sum()) + 1))
        self._above, self._below = np.array([fraction.as_integer_ratio() for fraction in first]).T
        self._tables: dict[int, tuple[FloatArray, FloatArray]] = {}

    def violated_by(self, columns: Columns, shares: FloatArray) -> Cuts:
        """Return cuts that some columns break, at these shares."""
        links = self._links
        count, loads = len(links.sites), links.loads.most + 1
        by_load = np.zeros((len(shares), loads))
        by_load[np.arange(len(shares)), columns.load] = shares
        ties = np.zeros((links.nodes, links.nodes))
        np.add.at(ties, (columns.tail, columns.head), shares)
        ties = (ties + ties.T)[:count, :count]

        every = np.arange(count)
        members = np.zeros((count, links.nodes), np.bool_)
        attraction = np.zeros((count, count))
        noise = self._random.uniform(1, 1 + _NOISE * self._random.random(), (count, count))
        newest = every
        found = []
        for _ in range(count):
            members[every, newest] = True
            has_tail, has_head = members[:, columns.tail], members[:, columns.head]
            flows = np.hstack([(has_tail & ~has_head) @ by_load, (has_head & ~has_tail) @ by_load])
            own_load = members[:, :count] @ links.loads.own
            found.append((members.copy(), own_load, *self._strongest(flows, own_load)))
            attraction += ties[newest]
            newest = np.where(members[:, :count], -1, attraction * noise).argmax(axis=1)
        return self._chosen(*(np.array(part) for part in zip(*found, strict=True)))

    def _strongest(self, flows: FloatArray, own_load: IntArray) -> tuple[IntArray, FloatArray]:
        """Return for each set the fraction whose cut is broken most, and by how much."""
        best = np.zeros(len(flows), np.int64)
        violation = np.zeros(len(flows))
        for load in np.unique(own_load).tolist():
            sets = np.flatnonzero(own_load == load)
            coefficients, least = self._table(load)
            violations = least - flows[sets] @ coefficients.T
            best[sets] = violations.argmax(axis=1)
            violation[sets] = violations.max(axis=1)
        return best, violation

    def _table(self, own_load: int) -> tuple[FloatArray, FloatArray]:
        """Return for each fraction the coefficients of the loads that leave and enter, and the right side."""
        if own_load not in self._tables:
            load = np.arange(self._links.loads.most + 1)
            whole, rest = np.divmod(self._above[:, None] * np.append(load, -load), self._below[:, None])
            least, own_rest = np.divmod(self._above * own_load, self._below)
            # Where the right side is whole there is nothing to round, and the cut is void.
            rounds = own_rest > 0
            coefficients = (whole + np.minimum(1, rest / np.maximum(own_rest, 1)[:, None])) * rounds[:, None]
            self._tables[own_load] = coefficients, (least + 1.0) * rounds
        return self._tables[own_load]

    def _chosen(self, members: BoolArray, own_load: IntArray, fraction: IntArray, violation: FloatArray) -> Cuts:
        """Choose among sets, which are given by size and seed: as many as there are sites, and of all sizes."""
        sizes = np.arange(1, len(violation) + 1)
        merit = np.where(violation > _LEAST_VIOLATION, violation / sizes[:, None] ** _SIZE_EXPONENT, 0.0)
        band = np.floor(np.log(sizes) / np.log(_SIZES_IN_A_BAND))
        distinct = {}
        for each in np.unique(band):
            in_band = merit * (band == each)[:, None]
            for seed in np.flatnonzero(in_band.any(axis=0)).tolist():
                place = int(in_band[:, seed].argmax()), seed
                distinct[members[place].tobytes()] = place
        places = sorted(distinct.values(), key=lambda place: -merit[place])[: len(sizes)]
        if not places:
            return no_cuts(self._links)
        coefficients = np.array([self._table(own_load[place])[0][fraction[place]] for place in places])
        least = np.array([self._table(own_load[place])[1][fraction[place]] for place in places])
        leaving, entering = np.hsplit(coefficients, 2)
        return Cuts(np.array([members[place] for place in places]), leaving, entering, least)
