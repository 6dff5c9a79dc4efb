"""Download OpenStreetMap features from an Overpass server, and keep them for the next run."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from windplan.errors import InputError
from windplan.reading.osm_files import Box, Element, read_extract
from windplan.reading.osm_query import queries
from windplan.reading.osm_replies import write_extract
from windplan.reading.osm_tags import Sought

log = logging.getLogger(__name__)

_START_UP_S = 60.0


def download(tags: Sought, boxes: Sequence[Box], key: str, *, enclosing: bool) -> list[Element]:
    """Return the elements in the boxes that have any of the tags, for the table called `key`.

    The reply is saved as an extract and read as any other is, so that a file and a download cannot differ.
    """
    import osmnx

    request = _request(tags, boxes, enclosing)
    # overpass_settings may hold a date, which changes the answer.
    question = json.dumps([request["url"], osmnx.settings.overpass_settings, boxes, tags, enclosing], sort_keys=True)
    kept = _cache_folder() / "osm" / f"{hashlib.sha256(question.encode()).hexdigest()[:32]}.osm.pbf"
    if osmnx.settings.use_cache and kept.is_file():
        # A damaged entry is downloaded again.
        with suppress(RuntimeError, ValueError, OSError):
            return read_extract(kept, tags, boxes, relations=True)
    log.info("Downloading the %s from OpenStreetMap", key)
    answer = _fetch(request)
    if "error" in answer:
        raise _failure(key, answer["error"])
    with TemporaryDirectory(prefix="windplan-") as scratch:
        path = Path(scratch, kept.name)
        try:
            write_extract(answer["elements"], path)
        except (LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
            raise _failure(key, f"the reply is not Overpass data ({error!r:.80})") from None
        elements = read_extract(path, tags, boxes, relations=True)
        if elements and osmnx.settings.use_cache:
            _keep(path, kept)
    return elements


def _request(tags: Sought, boxes: Sequence[Box], enclosing: bool) -> dict[str, Any]:
    """Return what osm_fetch.py is to ask, by osmnx's settings."""
    from osmnx import settings

    memory = "" if settings.overpass_memory is None else f"[maxsize:{settings.overpass_memory}]"
    start = settings.overpass_settings.format(timeout=settings.requests_timeout, maxsize=memory)
    asked = queries(tags, boxes, enclosing=enclosing, most_m2=settings.max_query_area_size)
    return {
        "url": (os.environ.get("WINDPLAN_OVERPASS_URL") or settings.overpass_url).rstrip("/") + "/interpreter",
        "queries": [f"{start};{query}" for query in asked],
        "headers": {
            "User-Agent": settings.http_user_agent,
            "Referer": settings.http_referer,
            "Accept-Language": settings.http_accept_language,
        },
        "limit_s": settings.requests_timeout,
        "options": settings.requests_kwargs,
    }


def _failure(key: str, cause: str) -> InputError:
    return InputError(
        f"{key}: the download from OpenStreetMap failed: {cause}. Try again later, or save an extract "
        f'of the region and write file = "region.osm.pbf" in place of osm = true under [[{key}]].'
    )


def _cache_folder() -> Path:
    if chosen := os.environ.get("WINDPLAN_CACHE"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("windplan", appauthor=False)


def _fetch(request: dict[str, Any]) -> dict[str, Any]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("osm_fetch.py"))]
    limit_s = request["limit_s"] + _START_UP_S
    try:
        done = subprocess.run(command, input=pickle.dumps(request), capture_output=True, timeout=limit_s, check=True)
        return dict(json.loads(done.stdout.splitlines()[-1]))
    except subprocess.TimeoutExpired:
        return {"error": f"it did not finish within {limit_s:g} s"}
    except subprocess.CalledProcessError as error:
        last_words = error.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return {"error": f"its process ended with code {error.returncode} ({last_words})"}
    except (OSError, pickle.PicklingError, AttributeError, TypeError) as error:
        return {"error": f"it could not be started with osmnx's present settings ({error})"}


def _keep(extract: Path, path: Path) -> None:
    draft = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(extract, draft)
        draft.replace(path)
    except OSError as error:
        log.warning("The download cannot be kept in %s (%s). Set WINDPLAN_CACHE.", path.parent, error.strerror)
