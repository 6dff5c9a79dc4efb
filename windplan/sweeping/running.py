"""A sweep from start to end: survey, resume, share out the cases, and gather them."""

from __future__ import annotations

import logging
import pickle
import secrets
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from numbers import Integral
from pathlib import Path
from typing import Any

from windplan.errors import InputError, WindplanError
from windplan.maps.basemaps import find_basemap
from windplan.output import check_folder
from windplan.pipeline.planner import Planner
from windplan.project import Project
from windplan.project.idle_keys import unread_key_warnings
from windplan.project.keys import geometry_key
from windplan.project.project import plain_settings
from windplan.project.settings import Settings
from windplan.routing.survey import Survey
from windplan.sweeping.cases import Case, cases_of, checked_grid
from windplan.sweeping.cluster import connect, run_on_cluster
from windplan.sweeping.journal import Journal
from windplan.sweeping.processes import run_locally
from windplan.sweeping.result import Sweep, files_of, gather, inputs_of
from windplan.sweeping.tasks import Failure, Outcome, Result, Task, TooNarrow

log = logging.getLogger(__name__)


def sweep(
    project: Project,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    samples: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | Path | None = None,
) -> Sweep:
    """Plan every combination of the values in `vary`, each with `samples` draws from the project's `[uncertainty]`.

    The cases run in `jobs` processes (one for each core by default), or on the Dask scheduler at an address. With
    `folder` the sweep is saved there, and resumes from there if it was stopped. A case that fails has its reason in
    the table's `error` column; only if all fail is an error raised.
    """
    grid = checked_grid(project, vary or {})
    _check_arguments(bool(grid), samples, jobs, scheduler)
    for warning in unread_key_warnings(grid, read=["uncertainty"] if samples else []):
        log.warning("%s", warning)
    find_basemap(project.settings.map.basemap)
    cases = list(cases_of(project, grid, samples))
    if folder is not None:
        check_folder(Path(folder), files_of(cases), kind="sweep", inputs=inputs_of(cases))
    journal = None if folder is None else Journal(Path(folder))
    surveys, results = _run(cases, journal, jobs, scheduler)
    _refuse_all_failed(results)
    log.info("Counting how often each site and route was chosen")
    found = gather(project.settings, list(grid), cases, surveys, results)
    if folder is not None and journal:
        found.save(folder)
        journal.remove()
    return found


def _check_arguments(has_grid: bool, samples: int, jobs: int | None, scheduler: str | None) -> None:
    if not isinstance(samples, Integral) or samples < 0:
        raise InputError(f"samples is {samples!r}. Give a whole number, 0 or more.")
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs is {jobs!r}. Give a whole number, 1 or more.")
    if jobs is not None and scheduler is not None:
        raise InputError("jobs counts local processes, and scheduler uses a cluster's. Give only one of them.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("scheduler is empty. Give the address that `dask scheduler` printed.")
    if not has_grid and not samples:
        raise InputError("there is nothing to sweep. Give keys to vary, a number of samples, or both.")


def _run(
    cases: Sequence[Case], journal: Journal | None, jobs: int | None, scheduler: str | None
) -> tuple[dict[int, Survey], list[Result]]:
    """Return the survey of each case that has one, and every case's result."""
    results: dict[int, Result] = {
        number: Failure.of(case.project) for number, case in enumerate(cases) if isinstance(case.project, InputError)
    }
    projects = {number: case.project for number, case in enumerate(cases) if isinstance(case.project, Project)}
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(closing(connect(scheduler)))
        prints = {n: journal.fingerprint(project, cases[n].sample) for n, project in projects.items() if journal}
        surveys, failures = _survey_all(projects)
        kept = {n: outcome for n in surveys if journal and (outcome := journal.find(prints[n]))}
        if kept:
            log.warning("Resuming: %d of %d cases were finished before.", len(kept), len(cases))
        results |= failures | kept
        planner = Planner()
        for may_widen in (True, False):
            waiting = {number: survey for number, survey in surveys.items() if number not in results}
            if not may_widen:
                waiting = {number: planner.problem(projects[number]).routes.survey for number in waiting}
            tasks, pickled = _tasks(cases, projects, waiting, may_widen=may_widen)
            finished = run_on_cluster(tasks, pickled, client) if client else run_locally(tasks, pickled, jobs)
            for number, result in stack.enter_context(closing(finished)):
                if isinstance(result, TooNarrow):
                    continue
                results[number] = result
                if journal and isinstance(result, Outcome):
                    journal.add(prints[number], result)
                log.info("Finished %d of %d cases", len(results), len(cases))
    return surveys, [results[number] for number in range(len(cases))]


def _survey_all(projects: Mapping[int, Project]) -> tuple[dict[int, Survey], dict[int, Failure]]:
    """Survey each geometry once. Cases that share a survey come out next to each other."""
    groups: dict[str, list[int]] = {}
    for number, project in projects.items():
        groups.setdefault(geometry_key(project), []).append(number)
    planner, surveys, failures = Planner(), {}, {}
    for numbers in groups.values():
        # A survey also checks the sites' columns, so it may fail for one case and not for the next.
        refused: dict[str, Failure] = {}
        for number in numbers:
            columns = repr(plain_settings(projects[number].settings.sites))
            if columns not in refused:
                try:
                    surveys[number] = planner.survey(projects[number])
                    continue
                except WindplanError as error:
                    refused[columns] = Failure.of(error)
            failures[number] = refused[columns]
    return surveys, failures


def _tasks(
    cases: Sequence[Case], projects: Mapping[int, Project], surveys: Mapping[int, Survey], *, may_widen: bool
) -> tuple[list[Task], dict[str, bytes]]:
    names = {survey: f"survey-{secrets.token_hex(8)}" for survey in dict.fromkeys(surveys.values())}
    # Plain settings leave behind the layers that were given in memory: the survey has what is needed of them.
    tasks = [
        Task(
            n, names[survey], Settings.model_validate(plain_settings(projects[n].settings)), cases[n].sample, may_widen
        )
        for n, survey in surveys.items()
    ]
    return tasks, {name: pickle.dumps(survey) for survey, name in names.items()}


def _refuse_all_failed(results: Sequence[Result]) -> None:
    failures = [result for result in results if isinstance(result, Failure)]
    if len(failures) == len(results):
        raise failures[0].kind(f"no case of the sweep has a plan. The first: {failures[0].message}")
