"""Run several engines on many files, in this process or in a pool of others."""

import multiprocessing
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple

from numba.core import event

import pcst
from windplan.errors import WindplanError
from windplan.instances.references import Reference
from windplan.instances.report import gap_pct, root_number
from windplan.instances.solving import checked_solution, options_for
from windplan.instances.sources import instance_name, random_instance, read_instance, rooted_at


class Settings(NamedTuple):
    """What is the same for every file. `options` go to `pcst.solve`, and `root` counts from 1."""

    engines: tuple[str, ...]
    options: Mapping[str, Any]
    root: int | None = None


class Job(NamedTuple):
    path: Path
    reference: Reference | None = None


class Run(NamedTuple):
    """One engine on one file: a row of the CSV."""

    group: str
    instance: str
    engine: str
    nodes: int | None = None
    edges: int | None = None
    root: int | None = None
    objective: float | None = None
    lower_bound: float | None = None
    proven_optimal: int | None = None
    reference: float | None = None
    gap_pct: float | None = None
    bound_gap_pct: float | None = None
    seconds: float | None = None
    warning: str = ""
    error: str = ""


def warm_up(settings: Settings) -> None:
    """Run each engine on a small graph: that checks the options, and loads or compiles what the engine needs."""
    instance = rooted_at(random_instance(6, seed=0), 1, "")
    for engine in settings.engines:
        checked_solution(instance, "", engine, options_for(engine, settings.options))


def run_all(jobs: Sequence[Job], settings: Settings, processes: int, done: Callable[[Job], None]) -> list[Run]:
    """Return the runs in the order of `jobs` and of the engines. Call `done` as each file is finished."""
    results: dict[Job, list[Run]] = {}

    def record(job: Job, runs: list[Run]) -> None:
        results[job] = runs
        done(job)

    if min(processes, len(jobs)) == 1:
        for job in jobs:
            record(job, run_file(job, settings))
    else:
        _run_in_pool(jobs, settings, min(processes, len(jobs)), record)
        # A process that dies takes its pool with it. Running the rest one by one finds the file to blame.
        for job in jobs:
            if job not in results:
                _run_in_pool([job], settings, 1, record)
            if job not in results:
                record(job, _failed(job, settings, f"{job.path}: its process died, perhaps for lack of memory."))
    return [run for job in jobs for run in results[job]]


def _run_in_pool(
    jobs: Sequence[Job], settings: Settings, processes: int, record: Callable[[Job, list[Run]], None]
) -> None:
    # A forked process would inherit HiGHS's and the progress bar's locks without their threads.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), warm_up, (settings,))
    try:
        futures = {pool.submit(run_file, job, settings): job for job in jobs}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                record(futures[future], future.result())
    finally:
        pool.shutdown(cancel_futures=True)


def run_file(job: Job, settings: Settings) -> list[Run]:
    """Return one run for each engine. What goes wrong with the file is recorded in them, not raised."""
    reference = job.reference
    try:
        as_read = read_instance(job.path)
        instance = rooted_at(as_read, settings.root or (reference.root if reference else None), job.path)
    except WindplanError as error:
        return _failed(job, settings, str(error))
    value = reference.value if reference else None
    mismatch = reference.mismatch(as_read, instance) if reference and value is not None else None
    runs = []
    for engine in settings.engines:
        run = _blank(job, engine)._replace(
            nodes=len(instance.penalties),
            edges=len(instance.costs),
            root=root_number(instance),
            reference=None if mismatch else value,
            warning=f"No gap is given: {mismatch}." if mismatch else "",
        )
        try:
            runs.append(_solved(run, _timed(instance, job.path, engine, options_for(engine, settings.options))))
        except WindplanError as error:
            runs.append(run._replace(error=f"{job.path}: {str(error).removeprefix(f'{job.path}: ')}"))
        except (ValueError, RuntimeError, MemoryError) as error:
            runs.append(run._replace(error=f"{job.path}: {engine} failed. {str(error) or 'It ran out of memory.'}"))
    return runs


def _timed(instance: pcst.Instance, path: Path, engine: str, options: Mapping[str, Any]) -> pcst.Solution:
    """Solve, and solve again if that loaded or compiled a kernel that the warm-up did not reach."""
    with event.install_recorder("numba:compiler_lock") as compilations:
        solution = checked_solution(instance, path, engine, options)
    return checked_solution(instance, path, engine, options) if compilations.buffer else solution


def _solved(run: Run, solution: pcst.Solution) -> Run:
    objective, bound = float(solution.objective), float(solution.lower_bound)
    return run._replace(
        objective=objective,
        lower_bound=bound,
        proven_optimal=int(solution.proven_optimal),
        gap_pct=gap_pct(objective, run.reference),
        bound_gap_pct=gap_pct(objective, bound),
        seconds=round(solution.seconds, 6),
        warning=" ".join([run.warning, *solution.warnings]).strip(),
    )


def _blank(job: Job, engine: str) -> Run:
    group = job.reference.group if job.reference else None
    return Run(group or job.path.parent.resolve().name, instance_name(job.path), engine)


def _failed(job: Job, settings: Settings, error: str) -> list[Run]:
    return [_blank(job, engine)._replace(error=error) for engine in settings.engines]
