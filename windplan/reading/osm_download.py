"""Download OpenStreetMap features from an Overpass server, and keep them for the next run."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely

from windplan.errors import InputError
from windplan.reading.osm_files import Box, Element, is_area

log = logging.getLogger(__name__)

_START_UP_S = 60.0
_OSMNX_SETTINGS = (
    "http_accept_language",
    "http_referer",
    "http_user_agent",
    "max_query_area_size",
    "overpass_memory",
    "overpass_settings",
    "overpass_url",
    "requests_kwargs",
    "requests_timeout",
)


def download(tags: dict[str, Any], boxes: Sequence[Box], key: str) -> list[Element]:
    """Return the elements in the boxes that have any of the tags, for the table called `key`."""
    import osmnx

    settings = {name: getattr(osmnx.settings, name) for name in _OSMNX_SETTINGS}
    settings["overpass_url"] = os.environ.get("WINDPLAN_OVERPASS_URL") or settings["overpass_url"]
    # overpass_settings may hold a date, which changes the answer.
    question = json.dumps([settings["overpass_url"], settings["overpass_settings"], boxes, tags], sort_keys=True)
    path = _cache_folder() / "osm" / f"{hashlib.sha256(question.encode()).hexdigest()[:32]}.json"
    if osmnx.settings.use_cache:
        # A damaged entry is downloaded again.
        with suppress(OSError, ValueError, TypeError, shapely.errors.ShapelyError):
            return [_element(*row) for row in json.loads(path.read_bytes())]
    log.info("Downloading the %s from OpenStreetMap", key)
    answer = _fetch({"settings": settings, "boxes": boxes, "tags": tags})
    if "error" in answer:
        raise InputError(
            f"{key}: the download from OpenStreetMap failed: {answer['error']}. Try again later, or save an extract "
            f'of the region and write file = "region.osm.pbf" in place of osm = true under [[{key}]].'
        )
    if answer["features"] and osmnx.settings.use_cache:
        _keep(answer["features"], path)
    return [_element(*row) for row in answer["features"]]


def _cache_folder() -> Path:
    if chosen := os.environ.get("WINDPLAN_CACHE"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("windplan", appauthor=False)


def _fetch(request: dict[str, Any]) -> dict[str, Any]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("osm_fetch.py"))]
    limit_s = request["settings"]["requests_timeout"] + _START_UP_S
    try:
        done = subprocess.run(command, input=pickle.dumps(request), capture_output=True, timeout=limit_s, check=True)
        return dict(json.loads(done.stdout.splitlines()[-1]))
    except subprocess.TimeoutExpired:
        return {"error": f"osmnx did not finish within {limit_s:g} s"}
    except subprocess.CalledProcessError as error:
        last_words = error.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return {"error": f"osmnx ended with code {error.returncode} ({last_words})"}
    except (OSError, pickle.PicklingError, AttributeError, TypeError) as error:
        return {"error": f"osmnx could not be started with its present settings ({error})"}


def _keep(rows: list[Any], path: Path) -> None:
    draft = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps(rows), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        log.warning("The download cannot be kept in %s (%s). Set WINDPLAN_CACHE.", path.parent, error.strerror)


def _element(kind: str, number: int, tags: dict[str, str], wkb: str) -> Element:
    """Return a feature as it would have been read from a file."""
    shape = shapely.from_wkb(wkb)
    if kind == "relation":
        return Element(number, tags, None, shape)
    if shapely.get_dimensions(shape) == 2:
        return Element(number, tags, shape.boundary, shape if is_area(tags) else None)
    encloses = shape.is_closed and shapely.get_num_coordinates(shape) > 3 and is_area(tags)
    return Element(number, tags, shape, shapely.Polygon(shapely.get_coordinates(shape)) if encloses else None)
