"""The script that runs one osmnx download, in a process of its own.

osmnx is steered by global settings, replaces the process's name look-up, and retries a busy server for ever. Here
none of that reaches the caller, and the whole attempt can be ended on time. It reads a pickled request from standard
input, and writes JSON with either "features" or "error" to standard output.
"""

from __future__ import annotations

import json
import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import osmnx
import requests
from osmnx._errors import InsufficientResponseError

RETRY_WAITS_S = (10.0, 30.0)


class _RefusedError(Exception):
    """The server sent no usable data."""


class _BusyError(_RefusedError):
    """The server asks to be tried again later."""

    def __init__(self, reply: requests.Response) -> None:
        super().__init__(f"the server is busy (HTTP {reply.status_code})")
        self.retry_after = reply.headers.get("Retry-After", "")


def _check_reply(reply: requests.Response, **_: Any) -> None:
    """Raise before osmnx sees a reply that it would retry, or take for complete."""
    if reply.is_redirect:
        return
    if reply.status_code in (429, 504):
        raise _BusyError(reply)
    if not reply.ok:
        raise _RefusedError(f"the server answered HTTP {reply.status_code}")
    content = None
    with suppress(ValueError):
        content = reply.json()
    if not isinstance(content, dict) or "elements" not in content:
        raise _RefusedError("the reply is not Overpass data")
    if "remark" in content:
        raise _RefusedError(f'the server stopped early, saying "{str(content["remark"])[:200]}"')


def _features(box: tuple[float, float, float, float], tags: dict[str, Any]) -> list[Any]:
    try:
        frame = osmnx.features_from_bbox(box, tags)
    except InsufficientResponseError:
        return []
    return [
        [*place, {key: value for key, value in row.items() if isinstance(value, str)}, row["geometry"].wkb_hex]
        for place, row in zip(frame.index.tolist(), frame.to_dict("records"), strict=True)
    ]


def _patiently(box: tuple[float, float, float, float], tags: dict[str, Any], deadline: float) -> list[Any]:
    for usual_s in RETRY_WAITS_S:
        try:
            return _features(box, tags)
        except _BusyError as busy:
            wait_s = float(busy.retry_after) if busy.retry_after.isdecimal() else usual_s
            if time.monotonic() + wait_s >= deadline:
                raise
            time.sleep(wait_s)
    return _features(box, tags)


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    limit_s = osmnx.settings.requests_timeout
    deadline = time.monotonic() + limit_s
    late = {"error": f"the server did not finish within {limit_s:g} s"}
    answers: list[dict[str, Any]] = []

    def download() -> None:
        try:
            found = [row for box in request["boxes"] for row in _patiently(box, request["tags"], deadline)]
            answers.append({"features": found})
        except requests.Timeout:
            answers.append(late)
        except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError) as error:
            answers.append({"error": f"the connection failed ({type(error).__name__})"})
        except Exception as error:
            answers.append({"error": str(error) if isinstance(error, _RefusedError) else repr(error)})

    thread = threading.Thread(target=download, daemon=True)
    thread.start()
    thread.join(limit_s)
    return answers[0] if answers else late


def _main() -> None:
    request = pickle.load(sys.stdin.buffer)
    # Without the last two, an unreachable server costs a minute's sleep and a question to a third party's resolver.
    vars(osmnx.settings).update(request["settings"], use_cache=False, overpass_rate_limit=False, doh_url_template=None)
    options = osmnx.settings.requests_kwargs
    theirs = options.get("hooks", {}).get("response", [])
    options["hooks"] = {"response": [*([theirs] if callable(theirs) else theirs), _check_reply]}
    print(json.dumps(_answer(request)), flush=True)
    os._exit(0)  # The download may still be waiting on the server.


if __name__ == "__main__":
    _main()
