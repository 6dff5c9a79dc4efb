"""The requests that the page makes."""

from __future__ import annotations

import asyncio
import json
import re
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from windplan.errors import InputError, WindplanError
from windplan.server.desk import PRESENT, Desk
from windplan.server.edits import AnyEdit
from windplan.server.files import TooLargeError, list_drop, receive
from windplan.server.forms import refuse_file_in_crs
from windplan.server.page import DOWNLOADS, page_html
from windplan.server.saving import save
from windplan.server.status import status_of

MOST_REQUEST_BYTES = 1_000_000
# A request for news is answered after this long anyway, with any change to the files on disk.
_LONGEST_WAIT_S = 5.0
Body = TypeVar("Body", bound=BaseModel)


class StaleError(WindplanError):
    """A page has asked for a change to what is no longer there."""


class _OnEdition(BaseModel):
    edition: int


class _Editing(_OnEdition):
    edit: AnyEdit


class _Naming(_OnEdition):
    name: str


class _Saving(_OnEdition):
    name: str | None = None
    scenario: str | None = None


class _Drop(BaseModel):
    drop: str


class _Download(BaseModel):
    layout: str
    kind: str
    crs: str | None = None


class _Comparison(BaseModel):
    layouts: list[str]


def application(desk: Desk) -> Starlette:
    posts = (edit, undo, redo, reload, plan, stop, keep, forget, afresh, save_project, dropped, download, comparison)
    routes = [
        Route("/", page),
        Route("/status", status),
        Route("/views/{view}", view),
        Route("/plans/{plan}/{view}", view),
        Route("/uploads/{drop}", upload, methods=["PUT"]),
        *(Route(f"/{endpoint.__name__}", endpoint, methods=["POST"]) for endpoint in posts),
    ]
    app = Starlette(
        routes=routes, exception_handlers=dict.fromkeys((WindplanError, OSError, ClientDisconnect), _refusal)
    )
    app.state.desk = desk
    return app


async def page(request: Request) -> Response:
    return HTMLResponse(page_html())


async def status(request: Request) -> Response:
    """Answer at once, or when there is news after the revision that the page has."""
    desk = _desk(request)
    if request.query_params.get("after") == str(desk.revision) and not desk.is_closed:
        with suppress(TimeoutError):
            await asyncio.wait_for(desk.next_revision(), _LONGEST_WAIT_S)
    if not desk.is_closed:
        desk.findings.refresh()
    return _status(desk)


async def view(request: Request) -> Response:
    store, names = _desk(request).store, request.path_params
    folder = store.plans / names["plan"] if "plan" in names else store.views
    path = folder / f"{names['view']}.json"
    if not (all(re.fullmatch(r"[0-9a-f]+|view", name) for name in names.values()) and path.is_file()):
        return JSONResponse({"error": "There is no such view."}, 404)
    return FileResponse(path)


async def upload(request: Request) -> Response:
    name, stated_bytes = request.query_params.get("name", ""), int(request.headers.get("content-length", 0))
    await receive(_desk(request).store, request.path_params["drop"], name, stated_bytes, request.stream())
    return JSONResponse({})


async def dropped(request: Request) -> Response:
    desk = _desk(request)
    list_drop(desk.store, (await _body(request, _Drop)).drop)
    return _edited(desk)


async def edit(request: Request) -> Response:
    desk, body = await _on_this_edition(request, _Editing)
    desk.edit(body.edit)
    return _edited(desk)


async def undo(request: Request) -> Response:
    desk, _ = await _on_this_edition(request, _OnEdition)
    desk.undo()
    return _edited(desk)


async def redo(request: Request) -> Response:
    desk, _ = await _on_this_edition(request, _OnEdition)
    desk.redo()
    return _edited(desk)


async def reload(request: Request) -> Response:
    desk, _ = await _on_this_edition(request, _OnEdition)
    report = desk.reload()
    return _edited(desk, report=report)


async def plan(request: Request) -> Response:
    desk = _desk(request)
    desk.start_planning()
    desk.announce()
    return _status(desk)


async def stop(request: Request) -> Response:
    desk = _desk(request)
    desk.runs.stop()
    desk.announce()
    return _status(desk)


async def keep(request: Request) -> Response:
    desk, body = await _on_this_edition(request, _Naming)
    desk.keep(body.name)
    return _edited(desk)


async def forget(request: Request) -> Response:
    desk, body = await _on_this_edition(request, _Naming)
    desk.forget(body.name)
    return _edited(desk)


async def afresh(request: Request) -> Response:
    desk, _ = await _on_this_edition(request, _OnEdition)
    desk.start_afresh()
    return _edited(desk)


async def save_project(request: Request) -> Response:
    desk, body = await _on_this_edition(request, _Saving)
    if error := (desk.findings.of_project() or {}).get("error"):
        raise InputError(f"The project could not be planned as it is, so it is not saved. {error}")
    before, was_running = desk.outline, desk.runs.progress is not None
    report = save(desk.store, body.name, None if body.scenario is None else body.scenario.strip())
    if was_running and desk.outline != before:
        # The run was for the dropped files, and the project now reads their copies.
        desk.start_planning()
    return _edited(desk, report=report)


async def download(request: Request) -> Response:
    desk, body = _desk(request), await _body(request, _Download)
    if body.kind not in DOWNLOADS:
        raise InputError(f'There is no download "{body.kind:.40}".')
    refuse_file_in_crs(body.crs or "")
    crs = (body.crs or None) if DOWNLOADS[body.kind].has_crs else None
    folder = desk.folder_of(body.layout)
    kept_as = None if body.layout == PRESENT else body.layout
    arguments = (folder, kept_as, body.kind, crs, desk.store.uploads)
    name, content, warnings = await desk.reader.call("downloads.download", *arguments)
    headers = {"X-Name": quote(name), "X-Warnings": quote(" ".join(warnings)[:2000])}
    return Response(content, media_type="application/octet-stream", headers=headers)


async def comparison(request: Request) -> Response:
    desk, body = _desk(request), await _body(request, _Comparison)
    folders = {name: desk.folder_of(name) for name in body.layouts}
    if len(folders) < 2:
        raise InputError("Choose two different layouts to compare.")
    return JSONResponse({"page": await desk.reader.call("downloads.comparison_page", folders)})


def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


async def _body(request: Request, kind: type[Body]) -> Body:
    content = b""
    async for chunk in request.stream():
        content += chunk
        if len(content) > MOST_REQUEST_BYTES:
            raise TooLargeError(f"A request may hold {MOST_REQUEST_BYTES:,} bytes at most.")
    try:
        return kind.model_validate_json(content)
    except ValidationError as error:
        fault = error.errors()[0]
        name = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "The request")
        raise InputError(f"{name}: {fault['msg'].removeprefix('Value error, ')}.") from None


async def _on_this_edition(request: Request, kind: type[Body]) -> tuple[Desk, Body]:
    desk, body = _desk(request), await _body(request, kind)
    assert isinstance(body, _OnEdition)
    if body.edition != desk.edition:
        raise StaleError("The project has just been changed in another tab, so this was not done. Look, and try again.")
    return desk, body


def _edited(desk: Desk, **more: Any) -> Response:
    desk.edited()
    return _status(desk, **more)


def _status(desk: Desk, **more: Any) -> Response:
    return Response(json.dumps(status_of(desk) | more, default=str), media_type="application/json")


async def _refusal(request: Request, error: Exception) -> Response:
    codes: dict[type, int] = {StaleError: 409, TooLargeError: 413}
    text = f"Your work cannot be stored ({error.strerror})." if isinstance(error, OSError) else str(error)
    return JSONResponse({"error": text}, codes.get(type(error), 400))
