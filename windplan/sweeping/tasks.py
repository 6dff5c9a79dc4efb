"""What a worker is sent, what it does, and what it sends back. It reads no file."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import shapely
from geopandas import GeoDataFrame

from pcst.options import Options
from windplan.errors import WindplanError
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner, clock_for
from windplan.pipeline.warm_up import compile_search
from windplan.project.settings import Settings
from windplan.results.headline import sites_have_values
from windplan.results.tables import cable_lines
from windplan.sweeping.samples import penalty_factors, with_price_columns_drawn

_NOT_FIGURES = ("format", "name", "currency", "settings", "sites_crs", "layer_names")
_REHEARSAL_S = 0.5
_thread = threading.local()


class Task(NamedTuple):
    """A case to plan. `survey` names the pickled survey that goes with it."""

    number: int
    survey: str
    settings: Settings
    sample: int | None
    may_widen: bool = False
    """Whether the survey can be made anew, if at this case's prices it is clipped too closely."""


class Outcome(NamedTuple):
    """What a sweep keeps of a plan, as values that JSON can hold."""

    figures: dict[str, Any]
    warnings: list[str]
    sites_have_values: bool
    built: list[int]
    cables_wkb: str
    roads_wkb: str | None = None
    export_wkb: str | None = None
    substations: Sequence[tuple[str, float, float]] = ()
    """The id, longitude and latitude of each that is built."""


class Failure(NamedTuple):
    """Why a case has no plan."""

    message: str
    kind: type[WindplanError] = WindplanError

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        if isinstance(error, WindplanError):
            return cls(str(error), type(error))
        return cls(f"planning stopped with {type(error).__name__}: {error}")


class TooNarrow(NamedTuple):
    """A case that needs a wider survey."""


Result = Outcome | Failure


def run_task(task: Task, survey: bytes) -> Result | TooNarrow:
    """Plan one case."""
    try:
        if task.may_widen and _planner_for(task, survey).is_too_narrow(_thread.survey, task.settings):
            return TooNarrow()
        return _outcome(_plan(task, survey, clock_for(task.settings, threads=1)))
    except Exception as error:  # Even a bug in one case must not cost the others.
        return Failure.of(error)


def rehearsals(tasks: Iterable[Task]) -> list[Task]:
    """Return one task for each set of kernels that the tasks need."""
    kinds = {}
    for task in tasks:
        routing = task.settings.routing
        kinds[task.settings.solver.engine, routing.branch_at, routing.open_ground, task.settings.roads is None] = task
    return list(kinds.values())


def rehearse(task: Task, survey: bytes) -> None:
    """Fill numba's cache for a task, so that the other workers on this machine need not each compile."""
    # A fault is reported when the case is planned in earnest.
    with suppress(Exception):
        _plan(task, survey, Options(time_limit=_REHEARSAL_S, threads=1))
    if task.settings.solver.engine in ("auto", "exact"):
        compile_search()


def forget() -> None:
    """Free what this thread kept between tasks."""
    vars(_thread).clear()


def _planner_for(task: Task, pickled: bytes) -> Planner:
    # Each thread has its own copy of the survey, as prepared geometries cannot be shared.
    if getattr(_thread, "name", None) != task.survey:
        _thread.survey, _thread.planner, _thread.name = pickle.loads(pickled), Planner(), task.survey
    return _thread.planner


def _plan(task: Task, pickled: bytes, clock: Options) -> Plan:
    planner = _planner_for(task, pickled)
    survey, factors = _thread.survey, None
    if task.sample is not None:
        factors = penalty_factors(task.settings, task.sample, len(survey.farm.sites))
        survey = with_price_columns_drawn(survey, task.settings, task.sample)
    return planner.plan_on(survey, task.settings, clock=clock, penalty_factors=factors)


def _outcome(plan: Plan) -> Outcome:
    figures = dict(_scalars({key: value for key, value in plan.summary.items() if key not in _NOT_FIGURES}))
    built = plan.substations if plan.summary["sites_built"] else plan.substations.iloc[:0]
    if "sharp_bends" in plan.summary:
        figures["sharp_bends"] = len(plan.summary["sharp_bends"])
    table = plan.summary["settings"]["substations"]
    if table.get("choose") and not table.get("within"):
        figures["substations_built"] = ", ".join(built["id"])
    return Outcome(
        figures,
        list(plan.summary["warnings"]),
        sites_have_values(plan),
        (plan.sites["status"] == "built").to_numpy().nonzero()[0].tolist(),
        shapely.GeometryCollection(cable_lines(plan)).wkb_hex,
        roads_wkb=_wkb(plan.roads),
        export_wkb=_wkb(plan.export),
        substations=[(name, point.x, point.y) for name, point in zip(built["id"], built.geometry, strict=True)],
    )


def _wkb(lines: GeoDataFrame | None) -> str | None:
    return None if lines is None else shapely.GeometryCollection(list(lines.geometry)).wkb_hex


def _scalars(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in figures.items():
        if isinstance(value, Mapping):
            yield from _scalars(value, f"{prefix}{key}.")
        elif isinstance(value, str | int | float | None):
            yield f"{prefix}{key}", value
