"""The script that runs one download, in a process of its own, which can be ended on time whatever the server does.

It reads a pickled request from standard input, and writes JSON with either "elements" or "error" to standard output.
"""

from __future__ import annotations

import json
import os
import pickle
import re
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import requests

RETRY_WAITS_S = (10.0, 30.0)
# A server that was set up without areas fails on `is_in`. The strip in the query then has to do alone.
_NO_AREAS = re.compile(r"No such file or directory \S*_areas")
_AREA_STATEMENTS = re.compile(r"is_in\([^)]*\)->\.a;|(?:way|relation)\[[^\]]*\]\(pivot\.a\);")


class _RefusedError(Exception):
    """The server sent no usable data."""


class _BusyError(_RefusedError):
    """The server asks to be tried again later."""

    def __init__(self, reply: requests.Response) -> None:
        super().__init__(f"the server is busy (HTTP {reply.status_code})")
        self.retry_after = reply.headers.get("Retry-After", "")


def _elements(query: str, request: dict[str, Any]) -> list[Any]:
    options = {"timeout": request["limit_s"], "headers": request["headers"], **request["options"]}
    reply = requests.post(request["url"], data={"data": query}, **options)
    if reply.status_code in (429, 504):
        raise _BusyError(reply)
    if not reply.ok:
        raise _RefusedError(f"the server answered HTTP {reply.status_code}")
    content = None
    with suppress(ValueError):
        content = reply.json()
    if not isinstance(content, dict) or not isinstance(content.get("elements"), list):
        raise _RefusedError("the reply is not Overpass data")
    if "remark" not in content:
        return content["elements"]
    if _NO_AREAS.search(str(content["remark"])) and _AREA_STATEMENTS.search(query):
        return _elements(_AREA_STATEMENTS.sub("", query), request)
    raise _RefusedError(f'the server stopped early, saying "{str(content["remark"])[:200]}"')


def _patiently(query: str, request: dict[str, Any], deadline: float) -> list[Any]:
    for usual_s in RETRY_WAITS_S:
        try:
            return _elements(query, request)
        except _BusyError as busy:
            wait_s = float(busy.retry_after) if busy.retry_after.isdecimal() else usual_s
            if time.monotonic() + wait_s >= deadline:
                raise
            time.sleep(wait_s)
    return _elements(query, request)


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    limit_s = request["limit_s"]
    deadline = time.monotonic() + limit_s
    late = {"error": f"the server did not finish within {limit_s:g} s"}
    answers: list[dict[str, Any]] = []

    def download() -> None:
        try:
            found = [each for query in request["queries"] for each in _patiently(query, request, deadline)]
            answers.append({"elements": found})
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
    print(json.dumps(_answer(pickle.load(sys.stdin.buffer))), flush=True)
    os._exit(0)  # The download may still be waiting on the server.


if __name__ == "__main__":
    _main()
