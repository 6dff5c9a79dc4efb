"""Stack a list that is printed in several blocks side by side, as reports do to fill a page."""

from __future__ import annotations

from typing import NamedTuple

from windplan.reading.layer import title_words
from windplan.reading.tables.grid import Request, Row, is_data
from windplan.reading.tables.titles import coordinate_columns


class Stacked(NamedTuple):
    """The titles of one block, and the rows of all the blocks in turn."""

    titles: list[str]
    rows: list[Row]


def stack_blocks(header: list[str], rows: list[Row], request: Request) -> Stacked | None:
    """Return the blocks one below the other, if their titles repeat and each names features of its own."""
    titled = [at for at, title in enumerate(header) if title]
    words = [title_words(header[at]) for at in titled]
    repeats = (size for size in range(2, len(words) // 2 + 1) if words == words[:size] * (len(words) // size))
    if (size := next(repeats, None)) is None:
        return None
    titles = [header[at] for at in titled[:size]]
    placing = {at for columns in coordinate_columns(titles) for at in (columns.x, columns.y)}
    label = next((at for at in range(size) if at not in placing), None)
    untitled = set(range(len(rows[0].cells))) - set(titled) if rows else set()
    if not placing or label is None or any(row.cells[at] for row in rows for at in untitled):
        return None
    blocks = [
        [Row(row.number, [row.cells[at] for at in titled[start : start + size]]) for row in rows]
        for start in range(0, len(titled), size)
    ]
    # The same names in two blocks are the same features twice, such as before and after a move.
    names = [{row.cells[label] for row in block if is_data(row)} - {""} for block in blocks]
    if not all(names[:1]) or len(set().union(*names)) < sum(map(len, names)):
        return None
    request.warnings.append(
        f"its {len(blocks)} tables side by side are read as one list. To read only one, give the numbers of its "
        f"columns as x and y under [{request.key}]."
    )
    return Stacked(titles, [row for block in blocks for row in block if any(row.cells)])
