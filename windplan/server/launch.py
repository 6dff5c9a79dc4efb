"""Start the server on loopback, and run it until it is told to end."""

from __future__ import annotations

import asyncio
import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn
from platformdirs import user_state_path

from windplan.errors import InputError
from windplan.server.app import application
from windplan.server.desk import Desk
from windplan.server.guard import Guard
from windplan.server.store import Store, opened_store

_LOOPBACK = "127.0.0.1"


def serve(project_file: Path | None, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve a project, or the work that was begun in this folder. Port 0 is any that is free."""
    homes = user_state_path("windplan", appauthor=False) / "work"
    with opened_store(homes, project_file) as store, _listening(port) as listener:
        token = secrets.token_urlsafe(24)
        on_ready(f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}")
        with suppress(KeyboardInterrupt):
            asyncio.run(_run(store, listener, token))


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"port {port} cannot be used ({cause}). Choose another with --port.") from None


async def _run(store: Store, listener: socket.socket, token: str) -> None:
    desk = Desk(store)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # This also answers the pages that wait for news, which the server would wait for in turn.
            desk.close()
            await super().shutdown(sockets)

    app = Guard(application(desk), port=listener.getsockname()[1], token=token)
    # The log of requests would hold the token.
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        access_log=False,
        log_level="error",
        timeout_graceful_shutdown=2,
    )
    desk.open()
    await Server(config).serve([listener])
