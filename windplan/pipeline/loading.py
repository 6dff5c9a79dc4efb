"""Read a plan folder back."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from shapely.errors import ShapelyError
from shapely.geometry import shape

from windplan.errors import InputError
from windplan.farm.frame import WGS84
from windplan.output import SUMMARY
from windplan.pipeline.plan import Plan
from windplan.results.summary import FORMAT
from windplan.results.tables import Overlay

# The columns that a file must have, with their types: a file with no features, or only nulls, does not show them.
_COLUMNS: dict[str, dict[str, Any]] = {
    "cables": {"from": object, "to": object, "length_m": float, "cost": float, "turbines": int},
    "sites": {"id": object, "status": object, "reason": object, "penalty": float, "power_mw": float},
    "substations": {"id": object, "turbines": int},
    "trenches": {"length_m": float, "cost": float, "circuits": int},
    "ties": {
        "from": object,
        "to": object,
        "length_m": float,
        "cost": float,
        "cable": object,
        "feeder": object,
        "backup_mw": float,
        "capacity_mw": float,
        "cable_cost": float,
    },
    "roads": {"kind": object, "length_m": float, "cost": float, "max_grade_pct": float, "sharp_bends": int},
    "export": {"from": object, "length_m": float, "cost": float},
    "receptors": {"id": object, "level_dba": float, "limit_dba": float, "spare_db": float, "loudest": object},
    "contours": {"level_dba": float},
    "layers": {"layer": object, "role": object, "label": object},
}
_FIGURES = ("objective", "net_value", "lower_bound", "sites_built", "sites_total", "cable_length_m")


def read_plan(folder: Path) -> Plan:
    """Return the plan that a folder holds."""
    name = SUMMARY
    try:
        summary = json.loads((folder / name).read_text(encoding="utf-8-sig"))
        if summary["format"] != FORMAT:
            raise InputError(f"{folder} is in format {summary['format']}, from a later windplan. Upgrade to open it.")
        if "kind" in summary:
            raise InputError(f"{folder} holds a {summary['kind']}, not a plan. Name a folder with a cables.geojson.")
        for figure in (*(summary[key] for key in _FIGURES), *summary["costs"].values()):
            round(figure)
        written = summary.pop("files", None) or ()
        summary.pop("checksums", None)
        project_folders = _project_folders(folder.resolve(), summary.pop("project_folder", None))
        listed = [(Path(entry["file"]).name, _blank_overlay(entry)) for entry in summary.pop("overlays", ())]
        overlays = []
        for name, overlay in listed:
            overlays.append(overlay._replace(png=_png(folder / name)))
        frames = {}
        for kind, columns in _COLUMNS.items():
            name = f"{kind}.geojson"
            # Beside a plan without rings, roads, a grid or noise, a file of this name is the planner's own.
            if kind in ("ties", "roads", "export", "receptors", "contours") and name not in written:
                continue
            if kind != "trenches" or (folder / name).exists():
                frames[kind] = _features(folder / name, columns, optional=kind == "layers")
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{folder} is no plan folder: cannot read {name} ({error.strerror}). Check the path."
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, ShapelyError) as error:
        raise InputError(f"{folder / name} is not as windplan wrote it ({error!r:.80}). Plan it again.") from None
    return Plan(summary=summary, overlays=tuple(overlays), **frames, _project_folders=project_folders)


def _project_folders(folder: Path, stated: str | None) -> tuple[Path, ...]:
    """A folder that does not say where its project is mostly lies below it, or below where the command was run."""
    return (*folder.parents, Path.cwd()) if stated is None else ((folder / stated).resolve(),)


def _blank_overlay(entry: dict[str, Any]) -> Overlay:
    west, south, east, north = map(float, entry["bounds"])
    return Overlay(str(entry["layer"]), str(entry["role"]), b"", (west, south, east, north))


def _png(path: Path) -> bytes:
    content = path.read_bytes()
    if not content.startswith(b"\x89PNG"):
        raise ValueError("no PNG picture")
    return content


def _features(path: Path, columns: dict[str, Any], *, optional: bool) -> gpd.GeoDataFrame:
    features = [] if optional and not path.exists() else json.loads(path.read_text(encoding="utf-8-sig"))["features"]
    table = pd.DataFrame(
        [feature["properties"] or {} for feature in features], columns=None if features else list(columns)
    )
    # A line that was added by hand has no figures, and whole numbers cannot be missing.
    columns = {name: float if kind is int and table[name].isna().any() else kind for name, kind in columns.items()}
    return gpd.GeoDataFrame(
        table.astype(columns), geometry=[shape(feature["geometry"]) for feature in features], crs=WGS84
    )
