"""The finished plan: what is built, what it costs, and how good that is."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from windplan.results.tables import PlanTables

if TYPE_CHECKING:
    import folium
    from pyproj import CRS


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanTables):
    """A plan in WGS84, with the same columns and keys as the files of its folder (docs/outputs.md)."""

    _inputs: tuple[Path, ...] = field(default=(), kw_only=True)
    """The files that the plan was made from, which saving it must not destroy."""
    _project_folders: tuple[Path, ...] = field(default=(), kw_only=True)
    """Where the paths in its settings start: the one folder if that is known, and else the likely ones."""

    @classmethod
    def load(cls, folder: str | Path) -> Plan:
        """Read a plan folder."""
        from windplan.pipeline.loading import read_plan

        return read_plan(Path(folder))

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Plan {summary.get('name')!r}: {summary['sites_built']} turbines, objective {summary['objective']:,.0f}>"
        )

    def _repr_html_(self) -> str:
        """Show the map, with its figures, in a notebook."""
        return str(self.map()._repr_html_())

    def map(self, *, basemap: str | None = None) -> folium.Map:
        """Return the plan as a self-contained map, on the project's basemap unless another is named."""
        from windplan.maps import plan_map

        return plan_map(self, basemap=basemap)

    def save(
        self, folder: str | Path, *, formats: str | Iterable[str] = (), crs: CRS | str | int | None = None
    ) -> Path:
        """Write the plan folder, whole or not at all, and return its path.

        Earlier files there that were edited, or that the plan was made from, are kept (docs/folders.md).
        `formats` adds any of "pdf", "xlsx", "gpkg", "shp", "kmz", "dxf", "csv" and "windio". `crs` is that of the
        exports that have one: by default the sites file's own if it is projected, or else the farm's UTM zone.
        """
        from windplan.exports.request import Request
        from windplan.pipeline.folder import write_plan

        return write_plan(self, Path(folder), Request.parse(formats, crs))
