"""Known objectives to compare with, and the problem that each of them is the answer to."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import pcst
from windplan.errors import InputError
from windplan.instances.report import root_number

_VALUE_COLUMNS = ("best_known", "optimum")


class Reference(NamedTuple):
    """One row of a reference file. None stands for an empty cell or an absent column."""

    value: float | None
    group: str | None
    root: int | None
    rooted: bool | None
    nodes: int | None
    edges: int | None

    def mismatch(self, as_read: pcst.Instance, as_run: pcst.Instance) -> str | None:
        """Return why the value does not hold for the instance as it is run, or None where it does."""
        if self.nodes not in (None, len(as_run.penalties)) or self.edges not in (None, len(as_run.costs)):
            return "the reference is for a graph of another size"
        root = self.root or (None if self.rooted is False else root_number(as_read))
        if self.rooted and root is None:
            return "the reference is rooted, but neither it nor the file names the root"
        if root != root_number(as_run):
            return f"the reference is {_rooting(root)}, but the run is {_rooting(root_number(as_run))}"
        return None


def _rooting(root: int | None) -> str:
    return "unrooted" if root is None else f"rooted at node {root}"


def read_references(path: Path) -> dict[str, Reference]:
    """Return the rows of a reference file by instance name."""
    references = {}
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            table = csv.DictReader(file, restval="")
            columns = table.fieldnames or []
            column = next((name for name in _VALUE_COLUMNS if name in columns), None)
            if column is None or "instance" not in columns:
                raise InputError(f'{path}: it needs the columns "instance", and "best_known" or "optimum". Add them.')
            for row in table:
                where, name = f"{path}, line {table.line_num}", row["instance"].strip()
                if name in references:
                    raise InputError(f'{where}: "{name}" comes twice. Keep one row for each instance.')
                if name:
                    references[name] = _reference(row, column, where)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror or error}). Give the path of a CSV file.") from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path}: cannot read it as CSV. Save it with commas, in UTF-8.") from None
    return references


def _reference(row: dict[str, str], column: str, where: str) -> Reference:
    def number(name: str, least: int = 0, *, whole: bool = True) -> float | None:
        if not (text := row.get(name, "").strip()):
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value < math.inf or (whole and not value.is_integer()):
            raise InputError(f'{where}: {name} is "{text[:40]}". Give a {"whole " * whole}number, {least} or more.')
        return value

    counts = number("root", 1), number("rooted"), number("nodes"), number("edges")
    root, rooted, nodes, edges = (None if count is None else int(count) for count in counts)
    group = row.get("group", "").strip() or None
    return Reference(number(column, whole=False), group, root, None if rooted is None else bool(rooted), nodes, edges)
