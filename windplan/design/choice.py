"""Choose sites that keep the limits and fit in the feeders. Every layout starts from such a choice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, IntArray
from pcst.options import Options
from windplan.design.exact_choice import choose_exactly
from windplan.design.packing import UNPLACED, Packing
from windplan.design.problem import Problem
from windplan.design.refusals import refuse_plain_conflicts
from windplan.model.limits import Selection


class Choice(NamedTuple):
    """Sites, and the bay of each where bays can run out."""

    built: BoolArray
    bay: IntArray | None

    def only(self, sites: BoolArray) -> Choice:
        return Choice(self.built & sites, None if self.bay is None else np.where(sites, self.bay, UNPLACED))


def first_choice(problem: Problem, clock: Options) -> Choice:
    """Return any choice that keeps the rules. Raises NoPlanError if there is none, or none is found."""
    refuse_plain_conflicts(problem)
    packing = Packing(problem.bays) if problem.bays else None
    if packing is None or packing.place_all(problem.required):
        choice = Choice(problem.required, packing.bay if packing else None)
        nothing = np.zeros(len(problem.value), np.bool_)
        for floor in problem.limits.floors:
            choice = _extended(problem, choice, np.argsort(-floor.weights, kind="stable"), nothing)
        if problem.limits.hold_for(choice.built):
            return choice
    return Choice(*choose_exactly(problem, clock))


def greedy_choice(problem: Problem, valid: Choice, order: IntArray, wanted: BoolArray) -> Choice:
    """Take the required sites, then in `order` each that fits and is `wanted`, or is needed for a floor.

    Where that misses a floor, add to the `valid` choice instead.
    """
    choice = _extended(problem, valid.only(problem.required), order, wanted)
    return choice if problem.limits.hold_for(choice.built) else _extended(problem, valid, order, wanted)


def _extended(problem: Problem, choice: Choice, order: IntArray, wanted: BoolArray) -> Choice:
    selection = Selection(problem.limits, choice.built)
    packing = Packing(problem.bays, choice.bay) if problem.bays else None
    for site in order[problem.candidates[order]].tolist():
        if (wanted[site] or selection.is_short) and selection.admits(site) and (not packing or packing.place(site)):
            selection.add(site)
    return Choice(selection.built, packing.bay if packing else None)
