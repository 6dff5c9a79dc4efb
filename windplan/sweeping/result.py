"""A finished sweep, and its folder."""

from __future__ import annotations

import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from windplan.farm.frame import LocalFrame
from windplan.geojson import geojson_text
from windplan.maps.frequency import Frequencies, frequency_map
from windplan.output import write_folder
from windplan.project import Project
from windplan.project.inputs import input_paths
from windplan.project.project import plain_settings
from windplan.project.settings import Settings
from windplan.results.backdrop import backdrop_features, backdrop_overlays, credits_of, without_candidates
from windplan.routing.survey import Survey
from windplan.spreadsheet import csv_text
from windplan.sweeping.cases import Case
from windplan.sweeping.frequency import (
    SAME_ROUTE_M,
    route_frequencies,
    site_frequencies,
    substation_frequencies,
    substations_of,
)
from windplan.sweeping.tasks import Failure, Outcome, Result

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

FORMAT = 1
_FILES = ("table.csv", "plot.png", "map.html", "sites.geojson", "routes.geojson")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` found. `table` has one row for each case, with the columns of table.csv (docs/sweeps.md)."""

    table: pd.DataFrame
    _settings: Settings
    _keys: list[str]
    _measure: str
    _frequencies: Frequencies
    _inputs: Collection[Path] = ()

    def __repr__(self) -> str:
        return f"<Sweep {self._settings.name!r}: {len(self.table)} cases, {self.table['error'].count()} failed>"

    def map(self, *, basemap: str | None = None) -> folium.Map:
        """Return a self-contained map of how often each site and route was chosen."""
        return frequency_map(self._frequencies, self._summary(), basemap or self._settings.map.basemap)

    def plot(self) -> Figure:
        """Return a plot of net value against what varied, or of the objective where the sites have no values."""
        from windplan.sweeping.plot import plot_sweep

        return plot_sweep(self.table, self._keys, self._measure, self._settings.name, self._settings.currency)

    def save(self, folder: str | Path) -> Path:
        """Write the sweep's folder, whole or not at all, and return its path."""
        picture = io.BytesIO()
        self.plot().savefig(picture, format="png", dpi=150)
        cells = self.table.astype(object).where(self.table.notna(), None)
        files: dict[str, str | bytes] = {
            "table.csv": csv_text([cells.columns, *cells.itertuples(index=False)]),
            "plot.png": picture.getvalue(),
            "map.html": self.map().get_root().render(),
            "sites.geojson": geojson_text(self._frequencies.sites),
            "routes.geojson": geojson_text(self._frequencies.routes),
        }
        found = self._frequencies
        substations = found.substations if "chosen" in found.substations else None
        for name, features in (("roads", found.roads), ("export", found.export), ("substations", substations)):
            if features is not None:
                files[f"{name}.geojson"] = geojson_text(features)
        summary = self._summary() | {"kind": "sweep", "settings": plain_settings(self._settings)}
        return write_folder(Path(folder), files, summary, inputs=self._inputs)

    def _summary(self) -> dict[str, Any]:
        values = self.table[self._measure].dropna()
        return {
            "format": FORMAT,
            "name": self._settings.name,
            "currency": self._settings.currency,
            "varied": self._keys,
            "samples": int(self.table["sample"].max()) if "sample" in self.table else 0,
            "cases": len(self.table),
            "failed": int(self.table["error"].count()),
            "measure": self._measure,
            "lowest": float(values.min()),
            "median": round(float(values.median()), 2),
            "highest": float(values.max()),
            "same_route_m": SAME_ROUTE_M,
        }


def gather(
    settings: Settings, keys: list[str], cases: Sequence[Case], surveys: Mapping[int, Survey], results: Sequence[Result]
) -> Sweep:
    """Return the sweep of cases of which at least one has a plan."""
    planned = {number: result for number, result in enumerate(results) if isinstance(result, Outcome)}
    farms, outcomes = [surveys[number].farm for number in planned], list(planned.values())
    first = cast(Project, cases[next(iter(planned))].project)
    frame = farms[0].frame
    substations = substations_of(farms)
    if any(map(_chooses_substations, _settings_of(cases))):
        substations = substation_frequencies(farms, [outcome.substations for outcome in outcomes])
    frequencies = Frequencies(
        site_frequencies(farms, [outcome.built for outcome in outcomes]),
        route_frequencies([shapely.from_wkb(outcome.cables_wkb) for outcome in outcomes], frame),
        substations,
        without_candidates(backdrop_features(farms[0], first.settings), farms[0].substations.ids),
        overlays=backdrop_overlays(farms[0], first.settings),
        credits=tuple(credits_of(farms[0])),
        roads=_line_frequencies([outcome.roads_wkb for outcome in outcomes], frame),
        export=_line_frequencies([outcome.export_wkb for outcome in outcomes], frame),
    )
    measure = "net_value" if all(outcome.sites_have_values for outcome in outcomes) else "objective"
    return Sweep(_table(cases, results), settings, keys, measure, frequencies, inputs_of(cases))


def _line_frequencies(networks_wkb: Sequence[str | None], frame: LocalFrame) -> GeoDataFrame | None:
    """Return how often each road or export line was chosen, unless no case has the table for them."""
    if not any(networks_wkb):
        return None
    networks = [shapely.from_wkb(wkb) if wkb else shapely.GeometryCollection() for wkb in networks_wkb]
    return route_frequencies(networks, frame)


def _settings_of(cases: Sequence[Case]) -> list[Settings]:
    return [case.project.settings for case in cases if isinstance(case.project, Project)]


def _chooses_substations(settings: Settings) -> bool:
    return bool(settings.substations.choose) or settings.substations.within is not None


def files_of(cases: Sequence[Case]) -> list[str]:
    """Return the files that a sweep of some cases writes, but for summary.json."""
    each = _settings_of(cases)
    is_written = {
        "roads.geojson": any(settings.roads for settings in each),
        "export.geojson": any(settings.grid for settings in each),
        "substations.geojson": any(map(_chooses_substations, each)),
    }
    return [*_FILES, *(name for name in is_written if is_written[name])]


def inputs_of(cases: Sequence[Case]) -> set[Path]:
    """Return the files that any of the cases reads."""
    return {path for case in cases if isinstance(case.project, Project) for path in input_paths(case.project)}


def _table(cases: Sequence[Case], results: Sequence[Result]) -> pd.DataFrame:
    rows = [result.figures if isinstance(result, Outcome) else {} for result in results]
    figures = pd.DataFrame(rows).dropna(axis="columns", how="all")
    for name in figures:
        # Counts and flags stay what they are beside the gaps of failed cases.
        cells = [row.get(name) for row in rows]
        if None in cells and all(isinstance(cell, int | None) for cell in cells):
            figures[name] = pd.array(cells)
    notes = {
        "warnings": [" ".join(result.warnings) or None if isinstance(result, Outcome) else None for result in results],
        "error": [result.message if isinstance(result, Failure) else None for result in results],
    }
    return pd.concat([pd.DataFrame([case.columns() for case in cases]), figures, pd.DataFrame(notes)], axis="columns")
