"""Gather layouts into one comparison."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from windplan.comparing.comparison import Comparison
from windplan.comparing.drawn import drawn_plan, read_layout
from windplan.errors import InputError, NoPlanError
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner
from windplan.project import Project
from windplan.project.settings import SolverTable
from windplan.project.validation import validate
from windplan.wording import listing, unique_name

log = logging.getLogger(__name__)

USUAL_ENGINES = ("gw", "rn", "ra", "auto")
Source = Project | Plan | str | Path


def compare(
    *sources: Source | Mapping[str, Source],
    engines: Sequence[str] = (),
    scenarios: Sequence[str] | None = None,
    layouts: Sequence[Any] | Mapping[str, Any] = (),
) -> Comparison:
    """Compare plans, plan folders and projects, or dicts of these by name.

    Each project is planned by each of `engines`, as it is and in each of `scenarios`, by default all
    that it has. A lone project with none and no `layouts` gets the usual engines. `layouts` are drawn cable
    networks, as files or GeoDataFrames, and are priced as the first project's.
    """
    engines = engines.split(",") if isinstance(engines, str) else engines
    for engine in engines:
        validate(SolverTable, {"engine": engine}, "the engines to compare")
    named = [
        pair for source in sources for pair in (source.items() if isinstance(source, Mapping) else [(None, source)])
    ]
    opened = [_opened(name, source) for name, source in named]
    projects = [item for _, item in opened if isinstance(item, Project)]
    if not opened or (not projects and (engines or scenarios or layouts)):
        raise InputError("engines, scenarios and drawn layouts need a project. Give its file as well.")
    if len(opened) == 1 and projects and not (engines or layouts or projects[0].settings.scenarios):
        engines = USUAL_ENGINES

    # Everything is checked before anything is planned.
    planner, jobs = Planner(), list[tuple[str, Callable[[], Plan]]]()
    for name, item in opened:
        if isinstance(item, Plan):
            jobs.append((name, partial(lambda plan: plan, item)))
            continue
        variants = _variants(item, name if len(opened) > 1 else "", list(engines), scenarios)
        jobs += [(label, partial(planner.plan, variant)) for label, variant in variants]
    for name, source in layouts.items() if isinstance(layouts, Mapping) else [("", each) for each in layouts]:
        layer = read_layout(projects[0], source)
        jobs.append((name or Path(layer.name).stem, partial(drawn_plan, planner, projects[0], layer)))

    plans: dict[str, Plan] = {}
    failures: dict[str, str] = {}
    for name, job in jobs:
        log.info("Layout %d of %d: %s", len(plans) + len(failures) + 1, len(jobs), name)
        try:
            plans[unique_name(name, plans)] = job()
        except NoPlanError as error:
            failures[name] = str(error)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not plans:
        raise NoPlanError(next(iter(failures.values())))
    _refuse_mixed_currencies(plans.values())
    return Comparison(plans, failures)


def _opened(name: str | None, source: Source) -> tuple[str, Project | Plan]:
    if isinstance(source, Plan):
        return name or source.summary["engine"], source
    if isinstance(source, Project):
        return name or source.settings.name, source
    path = Path(source)
    if path.is_dir():
        return name or path.resolve().name, Plan.load(path)
    return _opened(name, Project.load(path))


def _variants(
    project: Project, prefix: str, engines: list[str], scenarios: Sequence[str] | None
) -> Iterator[tuple[str, Project]]:
    chosen = list(project.settings.scenarios if scenarios is None else scenarios)
    for scenario in [None, *chosen]:
        variant = project if scenario is None else project.scenario(scenario)
        for engine in engines or [""]:
            words = [word for word in (prefix, scenario or ("base" if chosen else ""), engine) if word]
            changed = variant.replace({"solver.engine": engine}) if engine else variant
            yield ", ".join(words) or changed.settings.solver.engine, changed


def _refuse_mixed_currencies(plans: Iterable[Plan]) -> None:
    currencies = sorted({plan.summary.get("currency") or "" for plan in plans} - {""})
    if len(currencies) > 1:
        raise InputError(f"the layouts are priced in {listing(currencies)}. Plan them in one currency to compare them.")
