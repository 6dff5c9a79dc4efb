"""What the design stage hands on."""

from __future__ import annotations

from dataclasses import dataclass

from pcst import interruption
from windplan.design.tree import Tree
from windplan.model.evaluator import Evaluation

# What stands for the engine of a layout that someone drew.
DRAWN = "drawn"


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


def clock_warning() -> str:
    """Return the warning for a result that a phase's early end has changed."""
    cause = "was interrupted" if interruption.is_requested() else "reached its time limit"
    return f"The search {cause}. This is the best that it had found; more time may give a better plan or bound."
