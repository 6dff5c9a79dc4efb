"""Gather layouts into one comparison."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from pcst.interruption import has_answer, is_requested
from windplan.comparing.comparison import Comparison
from windplan.comparing.saved_bounds import with_agreeing_bounds
from windplan.errors import InputError, NoPlanError
from windplan.pipeline.drafts import Draft
from windplan.pipeline.drawings import paths_of
from windplan.pipeline.drawn_works import Drawing, drawing_draft, read_drawing
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner, clock_for, draft_of, made_from
from windplan.project import Project
from windplan.project.inputs import input_paths
from windplan.project.settings import Settings
from windplan.project.validation import check_argument
from windplan.wording import listing, unique_name

log = logging.getLogger(__name__)

USUAL_ENGINES = ("gw", "rn", "ra", "auto")
STOPPED = "the comparison was stopped before its turn."
Source = Project | Plan | str | Path


class Group(NamedTuple):
    """One project in one scenario, and its settings for each engine by the layout's name."""

    project: Project
    engines: Mapping[str, Settings]


class Saved(NamedTuple):
    """A plan that is only shown."""

    name: str
    plan: Plan


def compare(
    *sources: Source | Sequence[Source] | Mapping[str, Source],
    engines: Sequence[str] = (),
    scenarios: Sequence[str] | None = None,
    layouts: Sequence[Any] | Mapping[str, Any] = (),
) -> Comparison:
    """Compare plans, plan folders and projects, lists of these, or dicts of them by name.

    Each project is planned by each of `engines`, as it is and in each of `scenarios`, by default all
    that it has. A lone project with none and no `layouts` gets the usual engines. `layouts` are drawn cable
    networks, as files or GeoDataFrames, and are priced as the first project's. The layouts of one project
    in one scenario share one lower bound.
    """
    engines = engines.split(",") if isinstance(engines, str) else engines
    for engine in engines:
        check_argument("engines", engine)
    scenarios = [scenarios] if isinstance(scenarios, str) and scenarios else scenarios
    if not isinstance(layouts, Mapping | list | tuple):
        layouts = [layouts]
    named = [pair for source in sources for pair in _named(source)]
    if not named:
        raise InputError("there is nothing to compare. Give a project, or some plans.")
    opened = [_opened(name, source) for name, source in named]
    projects = [item for _, item in opened if isinstance(item, Project)]
    if not projects and (engines or scenarios or layouts):
        raise InputError("engines, scenarios and drawn layouts need a project. Give its file as well.")
    if len(opened) == 1 and projects and not (engines or layouts or projects[0].settings.scenarios):
        engines = USUAL_ENGINES

    # Everything is checked before anything is planned.
    groups: list[Group | Saved] = []
    for name, item in opened:
        if isinstance(item, Plan):
            groups.append(Saved(name, item))
        else:
            groups += _groups(item, name if len(opened) > 1 else "", list(engines), scenarios)
    drawings = []
    for name, source in layouts.items() if isinstance(layouts, Mapping) else [("", each) for each in layouts]:
        drawing = read_drawing(projects[0], source)
        drawings.append((name or Path(drawing.cables.name).stem, drawing))
    plans, failures = _gathered(groups, drawings)
    return Comparison(plans, failures, _inputs=inputs_of([source for _, source in named], projects, layouts))


def inputs_of(sources: Iterable[Source], projects: Iterable[Project], layouts: Iterable[Any]) -> tuple[Path, ...]:
    """Return the plan folders, the projects' layers and the drawings that a comparison reads."""
    drawings = layouts.values() if isinstance(layouts, Mapping) else layouts
    paths = [path for each in (*sources, *drawings) for path in paths_of(each)]
    return (*paths, *(path for project in projects for path in input_paths(project)))


def _gathered(
    groups: Sequence[Group | Saved], drawings: Sequence[tuple[str, Drawing]]
) -> tuple[dict[str, Plan], dict[str, str]]:
    """Return the plans and the failures of each group. The drawings belong to the first, and are shown last."""
    planner = Planner()
    planned: list[tuple[str, Plan]] = []
    drawn: list[tuple[str, Plan]] = []
    failures: dict[str, NoPlanError] = {}
    skipped: list[str] = []
    for group in groups:
        if isinstance(group, Saved):
            planned.append(group)
            continue
        plans = _plans_of(planner, group, drawings, failures, skipped)
        own = len(plans) - len(drawings)
        planned += plans[:own]
        drawn += plans[own:]
        drawings = ()
    by_name: dict[str, Plan] = {}
    for name, plan in [*planned, *drawn]:
        by_name[unique_name(name, by_name)] = plan
    if not by_name:
        raise KeyboardInterrupt if skipped else next(iter(failures.values()))
    _refuse_mixed_currencies(by_name.values())
    causes = {name: str(error) for name, error in failures.items()} | dict.fromkeys(skipped, STOPPED)
    return with_agreeing_bounds(by_name), causes


def _plans_of(
    planner: Planner,
    group: Group,
    drawings: Sequence[tuple[str, Drawing]],
    failures: dict[str, NoPlanError],
    skipped: list[str],
) -> list[tuple[str, Plan]]:
    """Return the plans of a group's engines and then of some drawings, with one bound.

    Note the engines that fail, and those that are skipped as the user has asked for a stop.
    """
    if is_requested():
        skipped += group.engines
        return []
    drafts: list[tuple[str, Draft]] = []
    name = next(iter(group.engines))
    try:
        clock = clock_for(group.project.settings)
        problem = planner.problem(group.project)
        for name, settings in group.engines.items():
            if is_requested():
                skipped.append(name)
                continue
            log.info("Planning %s", name)
            try:
                drafts.append((name, draft_of(problem, settings, clock)))
                has_answer()
            except NoPlanError as error:
                failures[name] = error
            clock = clock_for(settings)
        for name, drawing in drawings:
            drafts.append((name, drawing_draft(problem, group.project, drawing, clock)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not drafts:
        return []
    plans = planner.finish(problem, [draft for _, draft in drafts], clock)
    return [(name, made_from(plan, group.project)) for (name, _), plan in zip(drafts, plans, strict=True)]


def _named(source: Source | Sequence[Source] | Mapping[str, Source]) -> list[tuple[str | None, Source]]:
    if isinstance(source, Mapping):
        return [(str(name), each) for name, each in source.items()]
    if isinstance(source, Iterable) and not isinstance(source, str):
        return [(None, each) for each in source]
    return [(None, source)]


def _opened(name: str | None, source: Source) -> tuple[str, Project | Plan]:
    if isinstance(source, Plan):
        return name or source.summary["engine"], source
    if isinstance(source, Project):
        return name or source.settings.name, source
    if not isinstance(source, str | PathLike):
        raise TypeError(f"compare takes Projects, Plans and the paths of these, not {type(source).__name__}.")
    path = Path(source)
    if path.is_dir():
        return name or path.resolve().name, Plan.load(path)
    return _opened(name, Project.load(path))


def _groups(project: Project, prefix: str, engines: list[str], scenarios: Sequence[str] | None) -> Iterator[Group]:
    chosen = list(project.settings.scenarios if scenarios is None else scenarios)
    for scenario in [None, *chosen]:
        variant = project if scenario is None else project.scenario(scenario)
        named: dict[str, Settings] = {}
        for engine in engines or [""]:
            words = [word for word in (prefix, scenario or ("base" if chosen else ""), engine) if word]
            settings = (variant.replace({"solver.engine": engine}) if engine else variant).settings
            named[unique_name(", ".join(words) or settings.solver.engine, named)] = settings
        yield Group(variant, named)


def _refuse_mixed_currencies(plans: Iterable[Plan]) -> None:
    currencies = sorted({plan.summary.get("currency") or "" for plan in plans} - {""})
    if len(currencies) > 1:
        raise InputError(f"the layouts are priced in {listing(currencies)}. Plan them in one currency to compare them.")
