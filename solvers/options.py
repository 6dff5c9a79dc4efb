"""What an engine is asked, beside the instance, and what it answers."""

from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np

from pcst import interruption
from pcst.clock import working_time
from pcst.problem import Tree

RELAXATIONS = ("flow", "cut")
DEFAULT_ALPHA_RULE = 6


@dataclass(frozen=True)
class Options:
    """The arguments of `solve`, checked. The time limit runs from when they are made, but not during compilation."""

    seed: int = 0
    time_limit: float | None = None
    threads: int | None = None
    as_published: bool = False
    relaxation: str = "flow"
    alpha_rule: int = DEFAULT_ALPHA_RULE
    # For callers that solve one graph several times over: a tree to start from, the work allowed in place of the
    # engine's own amount, and whether the graph is a route graph, with long paths between few prized nodes.
    start: Tree | None = None
    work: int | None = None
    geometric: bool = False
    started: float = field(default_factory=working_time)

    def __post_init__(self) -> None:
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise ValueError(f"seed is {self.seed!r}. Give a whole number, 0 or more.")
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            raise ValueError(f"time_limit is {self.time_limit!r}. Give a positive number of seconds, or None.")
        if self.threads is not None and not (isinstance(self.threads, int | np.integer) and self.threads > 0):
            raise ValueError(f"threads is {self.threads!r}. Give a whole number, 1 or more.")
        if self.relaxation not in RELAXATIONS:
            raise ValueError(f"There is no relaxation {self.relaxation!r}. Choose from: {', '.join(RELAXATIONS)}.")
        if self.alpha_rule not in range(7):
            raise ValueError(f"alpha_rule is {self.alpha_rule!r}. Give a rule from 0 to 6.")
        if self.as_published and self.relaxation != "flow":
            raise ValueError("The thesis rounds the flow relaxation, so the cut one cannot be as published. Drop one.")

    def seconds_left(self) -> float:
        if interruption.is_requested():
            return 0.0
        return np.inf if self.time_limit is None else self.time_limit - (working_time() - self.started)

    def share(self, fraction: float, *, leaving_s: float = 0.0) -> "Options":
        """Return options with the same seed and threads, and a share of the time left that leaves so many seconds."""
        left_s = self.seconds_left()
        return Options(self.seed, max(1e-9, min(fraction * left_s, left_s - leaving_s)), self.threads)

    def why_stopped(self) -> str:
        """Return the warning for a search that ran out of seconds."""
        cause = "was interrupted" if interruption.is_requested() else "reached its time limit"
        return f"The search {cause}. This is the best that it found, and it is not proven optimal."


class Answer(NamedTuple):
    """A tree, a lower bound on the best one, and what the user should know about them."""

    tree: Tree
    bound: float
    warnings: tuple[str, ...] = ()
