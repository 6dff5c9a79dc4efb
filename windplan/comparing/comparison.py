"""Layouts side by side, and the folder that holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from windplan.errors import InputError
from windplan.exports.request import Request
from windplan.output import with_summary, write_folder
from windplan.pipeline.folder import folder_summary, plan_files
from windplan.pipeline.plan import Plan
from windplan.results.figures import figures_of
from windplan.results.summary import FORMAT
from windplan.spreadsheet import csv_text
from windplan.wording import file_name, listing, money_digits, unique_name

if TYPE_CHECKING:
    import folium

FILES = ("map.html", "report.html", "table.csv")


def comparison_request(formats: str | Iterable[str]) -> Request:
    """Read the names of formats, of which a comparison has only the PDF."""
    request = Request.parse(formats, None)
    if others := sorted(request.formats - {"pdf", "geojson"}):
        raise InputError(f"a comparison can be written as pdf, but not as {listing(others)}. Export one of its plans.")
    return request


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Layouts by name, in the order in which they were given."""

    plans: Mapping[str, Plan]
    failures: Mapping[str, str]
    """Why the rules leave no plan, for each layout that has none."""
    _inputs: tuple[Path, ...] = field(default=(), kw_only=True)
    """The layers, plan folders and drawings that were compared, which saving must not destroy."""

    @property
    def table(self) -> pd.DataFrame:
        """One row for each layout, with its figures, the differences from the first, and whether it is the best."""
        figures = {figure.key: figure for figure in figures_of(self.plans)}
        table = pd.DataFrame({key: figure.values for key, figure in figures.items()}, index=list(self.plans))
        for key in ("objective", "net_value"):
            table[f"{key}_difference"] = (table[key] - table[key].iloc[0]).round(
                2 + money_digits(table["network_cost"])
            ) + 0.0
        table["best"] = [place in figures["net_value"].best for place in range(len(table))]
        return table.rename_axis("layout")

    def map(self, *, basemap: str | None = None) -> folium.Map:
        """Return the page on which any two layouts are seen side by side, or as a difference."""
        from windplan.maps import comparison_map

        return comparison_map(self.plans, figures_of(self.plans), basemap=basemap)

    def save(self, folder: str | Path, *, formats: str | Iterable[str] = ()) -> Path:
        """Write the page, the report, the table and each layout's plan folder, whole or not at all.

        `formats="pdf"` adds the comparison's report as a PDF (docs/report.md).
        """
        from windplan.reports.comparison_report import comparison_report
        from windplan.reports.files import report_files

        with_pdf = "pdf" in comparison_request(formats).formats
        table = self.table.reset_index()
        files: dict[str, str | bytes] = {
            "map.html": self.map().get_root().render(),
            "table.csv": "\ufeff" + csv_text([table.columns, *table.itertuples(index=False)]),
        }
        files |= report_files(comparison_report(self.plans, self.failures), with_pdf=with_pdf)
        homes: dict[str, str] = {}
        for name, plan in self.plans.items():
            home = homes[name] = unique_name(file_name(name), homes.values())
            own = with_summary(plan_files(plan), folder_summary(plan, Path(folder) / home))
            files |= {f"{home}/{file}": content for file, content in own.items()}
        layouts = [{"name": name, "folder": home} for name, home in homes.items()]
        summary = {"format": FORMAT, "kind": "comparison", "layouts": layouts, "failures": self.failures}
        inputs = {*self._inputs, *(path for plan in self.plans.values() for path in plan._inputs)}
        return write_folder(Path(folder), files, summary, inputs=inputs)

    def _repr_html_(self) -> str:
        """Show the map, with its figures, in a notebook."""
        return str(self.map()._repr_html_())

    def __repr__(self) -> str:
        return f"<Comparison of {listing(list(self.plans))}>"
