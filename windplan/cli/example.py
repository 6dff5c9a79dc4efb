"""`windplan example`."""

from pathlib import Path
from typing import Annotated

import typer


def example(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")]) -> None:
    """Copy the example project, a synthetic farm in Uruguay."""
    from windplan.example import copy_example

    project_file = str(copy_example(folder))
    quoted = f'"{project_file}"' if " " in project_file else project_file
    print(f"Copied the synthetic example farm. Plan it with:\n  windplan plan {quoted}")
