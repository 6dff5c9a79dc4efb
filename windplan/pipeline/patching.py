"""A valid plan at once after a small change to the sites, to look at while a search is under way."""

from __future__ import annotations

from dataclasses import replace

from pcst.clock import working_time
from pcst.options import Options
from windplan.design.bound import Bound
from windplan.design.joint.variants import Variant
from windplan.design.patching import patched_design, patched_joint, with_other_sites
from windplan.errors import NoPlanError
from windplan.farm.layers import read_layers
from windplan.farm.loading import with_sites_of, with_what_ifs
from windplan.farm.windio_farms import as_windio_means
from windplan.pipeline.drafts import Draft
from windplan.pipeline.earlier import joint_start
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner, made_from
from windplan.project import Project
from windplan.project.changes import NO_WHAT_IFS
from windplan.project.settings import Settings

_MOST_SECONDS = 5.0
_NOT_SEARCHED = "This is an earlier plan, patched after a change. It has no bound, and a search may better it."


def can_patch(settings: Settings) -> bool:
    """Generated sites and a free substation leave the places that routes were laid for, and what stands has taps."""
    return settings.sites.file is not None and settings.substations.within is None and settings.existing is None


class Patcher:
    """Holds the routes of a project without its what-ifs, for any project that differs only in those."""

    NO_BOUND = "none"
    """The `bound_method` of its plans."""

    def __init__(self, project: Project) -> None:
        self._planner = Planner()
        plain = project.replace(NO_WHAT_IFS)
        self._layers = as_windio_means(plain, read_layers(plain))
        self._problem = self._planner.problem(plain)
        self._whole = Variant.of(self._problem) if project.settings.has_works else None

    def patched(self, project: Project, earlier: Plan) -> Plan | None:
        """Return a plan of a project that is as like an earlier one as may be, or None if none is found quickly."""
        settings = project.settings
        clock = Options(settings.solver.seed, _MOST_SECONDS)
        before = self._whole.problem if self._whole else self._problem
        farm = with_sites_of(before.basis.farm, with_what_ifs(self._layers, project), settings)
        if farm is None or not set(earlier.substations["id"]) <= set(farm.substations.ids):
            return None
        problem = with_other_sites(before, farm, settings)
        start = joint_start(earlier, problem)
        try:
            joint = patched_joint(problem, self._whole, start, clock) if self._whole else None
            design = joint.design if joint else patched_design(problem, start, clock)
        except NoPlanError:
            return None
        if design.evaluation.faults or not design.evaluation.built.any():
            return None
        # No cost is negative, so only a site of negative value can take an objective below 0.
        bound = Bound(float(problem.value.clip(max=0).sum()), self.NO_BOUND, (_NOT_SEARCHED,))
        draft = Draft(replace(design, warnings=()), settings, working_time() - clock.started, joint, moved=problem)
        return made_from(self._planner.assembled(self._problem, draft, bound), project)
