"""Sets names beside points so that none covers another, or a symbol."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pcst.compiled import FloatArray
from windplan.reports.picture import Box, Label

_CELL = 24.0
# In order of preference: to which side of its point a name lies.
_SIDES = ((1, -1), (1, 0), (-1, -1), (1, 1), (-1, 0), (-1, 1), (0, -1), (0, 1))


class Names:
    """The labels of one map, and the room that is taken."""

    def __init__(self, frame: Box, lines_xy: FloatArray) -> None:
        """Names keep within `frame`, and where they can, off the points along lines in `lines_xy`."""
        self.labels: list[Label] = []
        self._frame = frame
        self._taken: dict[tuple[int, int], list[Box]] = defaultdict(list)
        self._is_inked = np.zeros((int(frame[2]) + 1, int(frame[3]) + 1), dtype=bool)
        self._is_inked[tuple(lines_xy.astype(int).T)] = True

    def reserve(self, box: Box) -> None:
        for cell in _cells(box):
            self._taken[cell].append(box)

    def add(self, label: Label, radius: float) -> bool:
        """Set a label beside the symbol on which it stands. Tell whether there was room."""
        left, top, right, bottom = label.box
        width, height = right - left, bottom - top
        free = []
        for east, south in _SIDES:
            reach = radius + (0.2 if east and south else 1.5)
            x = label.x + east * (reach + width / 2)
            y = label.y + south * (reach + height / 2)
            box = (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
            if self._is_free(box):
                free.append((int(self._is_inked[int(box[0]) : int(box[2]), int(box[1]) : int(box[3])].sum()), box))
                if not free[-1][0]:
                    break
        if not free:
            return False
        _, box = min(free, key=lambda place: place[0])
        self.reserve(box)
        self.labels.append(label._replace(x=(box[0] + box[2]) / 2, y=box[3] - 0.2 * height, anchor="middle"))
        return True

    def _is_free(self, box: Box) -> bool:
        left, top, right, bottom = box
        if left < 2 or top < 2 or right > self._frame[2] - 2 or bottom > self._frame[3] - 2:
            return False
        return not any(
            left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
            for cell in _cells(box)
            for other in self._taken[cell]
        )


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL) for edge in box)
    return ((column, row) for column in range(left, right + 1) for row in range(top, bottom + 1))
