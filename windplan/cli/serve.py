"""`windplan serve`."""

import sys
import threading
from pathlib import Path
from typing import Annotated

import typer


def serve(
    project_file: Annotated[
        Path | None, typer.Argument(metavar="[PROJECT.toml]", help="The project. Without one, drop files on the page.")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="By default any that is free.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Plan in the browser, on a page that only this computer can open."""
    import webbrowser

    from windplan.server import launch

    def on_ready(address: str) -> None:
        print(address, flush=True)
        print("Ctrl-C stops the server. Your work is kept for the next start.", file=sys.stderr)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    launch.serve(project_file, port, on_ready)
