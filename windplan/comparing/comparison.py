"""Gather layouts into one comparison, and write its folder."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from windplan.comparing.drawn import drawn_plan, read_layout
from windplan.comparing.figures import figures_of
from windplan.errors import InputError, NoPlanError
from windplan.geojson import json_text
from windplan.output import SUMMARY, write_folder
from windplan.planning import Planner
from windplan.plans.folder import folder_summary, plan_files
from windplan.plans.plan import Plan
from windplan.plans.summary import FORMAT
from windplan.project import Project
from windplan.project.settings import SolverTable
from windplan.project.validation import validate
from windplan.spreadsheet import csv_text
from windplan.wording import file_name, listing, unique_name

if TYPE_CHECKING:
    import folium

log = logging.getLogger(__name__)

USUAL_ENGINES = ("gw", "rn", "ra", "auto")
Source = Project | Plan | str | Path


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Layouts by name, in the order in which they were given."""

    plans: Mapping[str, Plan]
    failures: Mapping[str, str]
    """Why the rules leave no plan, for each layout that has none."""

    @property
    def table(self) -> pd.DataFrame:
        """One row for each layout, with its figures, the differences from the first, and whether it is the best."""
        figures = {figure.key: figure for figure in figures_of(self.plans)}
        table = pd.DataFrame({key: figure.values for key, figure in figures.items()}, index=list(self.plans))
        for key in ("objective", "net_value"):
            table[f"{key}_difference"] = (table[key] - table[key].iloc[0]).round(2)
        table["best"] = [place in figures["net_value"].best for place in range(len(table))]
        return table.rename_axis("layout")

    def map(self, *, basemap: str | None = None) -> folium.Map:
        """Return the page on which any two layouts are seen side by side, or as a difference."""
        from windplan.maps import comparison_map

        return comparison_map(self.plans, figures_of(self.plans), basemap=basemap)

    def save(self, folder: str | Path) -> Path:
        """Write the page, the table and each layout's plan folder, whole or not at all."""
        table = self.table.reset_index()
        files: dict[str, str | bytes] = {
            "map.html": self.map().get_root().render(),
            "table.csv": "\ufeff" + csv_text([table.columns, *table.itertuples(index=False)]),
        }
        homes: dict[str, str] = {}
        for name, plan in self.plans.items():
            home = homes[name] = unique_name(file_name(name), homes.values())
            own = plan_files(plan)
            own[SUMMARY] = json_text({**folder_summary(plan), "files": sorted([*own, SUMMARY])}, indent=2) + "\n"
            files |= {f"{home}/{file}": content for file, content in own.items()}
        layouts = [{"name": name, "folder": home} for name, home in homes.items()]
        return write_folder(
            Path(folder), files, {"format": FORMAT, "kind": "comparison", "layouts": layouts, "failures": self.failures}
        )

    def __repr__(self) -> str:
        return f"<Comparison of {listing(list(self.plans))}>"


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
