"""A design on its way to being a plan."""

from __future__ import annotations

from typing import NamedTuple

from pcst.clock import working_time
from pcst.options import Options
from windplan.design.joint.finishing import Joint
from windplan.design.joint.search import design_at_a_glance, design_jointly
from windplan.design.methods import design_farm
from windplan.design.outcome import Design
from windplan.design.problem import Problem
from windplan.pipeline.earlier import earlier_runs, joint_start
from windplan.project.settings import Settings
from windplan.results.tables import PlanTables


class Draft(NamedTuple):
    """A design that still lacks its bound, with the settings that it was made by and the time that this took."""

    design: Design
    settings: Settings
    seconds: float
    joint: Joint | None = None
    """Where a project has works beside its cables: the problem that the design is of, and what its bound needs."""
    moved: Problem | None = None
    """Where generated sites have left their lattice: the problem with them at their new places."""


def designed(
    problem: Problem, settings: Settings, clock: Options, start: PlanTables | None = None, effort: float | None = None
) -> Draft:
    """Return the design of the engine that `settings` name, or a quick one with so much of its `effort`."""
    engine, joint = settings.solver.engine, None
    if settings.has_works:
        joint = design_jointly(
            problem, "gw" if effort else engine, clock, joint_start(start, problem) if start else None
        )
        design = joint.design
    else:
        earlier = earlier_runs(start, problem) if start else None
        design = design_farm(problem, engine, clock, earlier, trial_effort=effort)
    return Draft(design, settings, working_time() - clock.started, joint)


def glanced(problem: Problem, settings: Settings, clock: Options) -> Draft:
    """Return the quickest design there is. Without works, that is the one of `gw`."""
    joint = design_at_a_glance(problem, clock) if settings.has_works else None
    design = joint.design if joint else design_farm(problem, "gw", clock)
    return Draft(design, settings, working_time() - clock.started, joint)
