"""What the design stage hands on."""

from __future__ import annotations

from dataclasses import dataclass

from pcst import interruption
from windplan.design.links.branching import LinkSearch
from windplan.design.tree import Tree
from windplan.model.evaluator import Evaluation

# What stands for the engine of a layout that someone drew.
DRAWN = "drawn"
# Rounding a tree's points to those of the files changes its cost by less than this share: a centimetre in a kilometre.
ROUNDING_SHARE = 1e-5
# What a sum of floats can be off by.
_FLOAT_SHARE = 1e-14


@dataclass(frozen=True, eq=False)
class Design:
    """The best layout that was found, or one that was drawn."""

    evaluation: Evaluation
    engine: str
    warnings: tuple[str, ...] = ()
    tree: Tree | None = None
    """The Steiner tree that it was made from, where that is all there is to the problem."""
    snapping: tuple[str, ...] = ()
    """What was changed in a drawing to make it a network."""
    bound_effort: float = 1.0
    """How much work its bound is worth, as a share of the usual. With 0, the quick one will do."""
    link_searches: tuple[LinkSearch, ...] = ()
    """Those that have been at work on its problem."""

    @property
    def is_cut_short(self) -> bool:
        return clock_warning() in self.warnings


def meets(evaluation: Evaluation, bound: float) -> bool:
    """Tell whether a bound proves a layout the best, to within the rounding of its points and costs."""
    tolerance = ROUNDING_SHARE * evaluation.costs["network"] + _FLOAT_SHARE * abs(evaluation.objective)
    return not evaluation.faults and abs(evaluation.objective - bound) <= tolerance


def clock_warning() -> str:
    """Return the warning for a result that a phase's early end has changed."""
    cause = "was interrupted" if interruption.is_requested() else "reached its time limit"
    return f"The search {cause}. This is the best that it had found; more time may give a better plan or bound."
