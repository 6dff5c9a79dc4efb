"""`windplan inspect`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from windplan.cli.options import changes_from, naming_crs_flag
from windplan.errors import InputError

_MOST_POINTS_SHOWN = 8


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A layer, table or raster.")],
    crs: Annotated[str | None, typer.Option("--crs", metavar="CRS", help="The CRS, if the file states none.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A key of [sites], such as layer=WTG.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Show what windplan reads from a file, how, and where on Earth it lies."""
    from windplan.cli.terminal import print_warnings, printable
    from windplan.inspection import inspect_file
    from windplan.project.changes import apply_changes

    keys = apply_changes({}, {key.removeprefix("sites."): value for key, value in changes_from(assignments).items()})
    try:
        with naming_crs_flag():
            found = inspect_file(file, crs, keys)
    except InputError as error:
        raise InputError(_for_flags(str(error))) from None
    if "warnings" in found:
        found["warnings"] = [_for_flags(warning) for warning in found["warnings"]]
    print_warnings(found.get("warnings", []))
    if as_json:
        print(json.dumps(found, allow_nan=False))
        return
    print(printable(found["file"]))
    for label, text in _lines(found):
        print(f"  {label:<10}{printable(text)}")


def _for_flags(message: str) -> str:
    """Reword a message that points to a table of the project file, as there is none here."""
    message, found = re.subn(r"under \[(sites|inspect)\]", "with --set", message)
    if found:
        message = re.sub(r"(?<= )([a-z_]+) = ", r"\1=", message)
    return re.sub(r"(?<= )inspect\.(?=[a-z_]+[ .,)])", "sites.", message)


def _lines(found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "pixels" in found:
        yield (
            "Holds",
            "{} by {} pixels of {:g} by {:g} {}".format(*found["pixels"], *found["pixel_size"], found["unit"]),
        )
        yield "CRS", f"{found['crs']:.100}"
    else:
        yield "Holds", ", ".join(f"{count:,} {kind}" for kind, count in found["geometry"].items()) or "nothing"
        yield "Columns", ", ".join(found["columns"]) or "none"
        yield from (("" if place else "Read", note) for place, note in enumerate(found["notes"]))
    if "region" in found:
        yield "Lies", f"within {found['reach_km']:,} km of lat {found['lat']}, lon {found['lon']}"
        yield "Near", f"{found['region']:.100}"
    points = found.get("points", [])
    for place, point in enumerate(points[:_MOST_POINTS_SHOWN]):
        yield "" if place else "Points", f"lat {point['lat']:.6f}, lon {point['lon']:.6f}  {point['id']}"
    if points[_MOST_POINTS_SHOWN:]:
        yield "", f"and {len(points) - _MOST_POINTS_SHOWN:,} more; --json lists all"
