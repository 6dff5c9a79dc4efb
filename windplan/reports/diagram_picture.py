"""The single-line diagram, cut between its feeders into bands that a page can break between."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pcst.compiled import FloatArray
from windplan.maps.diagram import diagram_svg
from windplan.reports.diagram_marks import diagram_marks
from windplan.reports.document import Block, Heading, Plate, Text
from windplan.reports.picture import MUTED, WIDTH, Box, Dots, Label, Mark, Picture, Shape
from windplan.results.tables import PlanTables

_MOST_RUNS = 600
_SCALES = (0.42, 0.68)
"""Points to a unit of the diagram: from the least at which its text can be read, to that of a table's text."""
_MOST_HEIGHT = 560.0
_PAD = 4.0
_WORD_SIZE = 11
_HEADING_ROOM = 50.0
"""A band lower than this holds only a heading, which stays with what follows."""


def diagram_blocks(plan: PlanTables) -> Iterator[Block]:
    """Yield the diagram of a plan that has feeders."""
    if not plan.summary.get("feeders"):
        return
    yield Heading("Single-line diagram")
    if len(plan.cables) > _MOST_RUNS:
        yield Text(f"With {len(plan.cables):,} runs the diagram is too large to print here. It is in diagram.svg.")
        return
    classed = [(kind, mark) for kind, mark in diagram_marks(diagram_svg(plan)) if kind != "title"]
    marks = [mark for _, mark in classed]
    boxes = np.array([_box(mark) for mark in marks])
    left = boxes[:, 0].min() - _PAD
    scale = float(np.clip(WIDTH / (boxes[:, 2].max() + _PAD - left), *_SCALES))
    cuts = _cuts(np.array([kind for kind, _ in classed]), boxes)
    for top, bottom in pairwise(cuts):
        inside = np.flatnonzero((boxes[:, 3] > top) & (boxes[:, 1] < bottom))
        band = (left, top, boxes[inside, 2].max() + _PAD, bottom)
        yield from _plates(_parts(band, scale, boxes[inside], [marks[index] for index in inside]))


def _parts(band: Box, scale: float, boxes: FloatArray, marks: list[Mark]) -> Iterator[Picture]:
    """Yield a band in as many parts as a page needs. A word leads each but the first."""
    for part, window in enumerate(_windows(band, scale, boxes, marks)):
        shown = [place for place, mark in enumerate(marks) if _shows(window, mark, boxes[place])]
        own = [marks[place] for place in shown]
        if not part:
            yield Picture("Single-line diagram", own, window, scale)
        elif shown:
            left, top, right, bottom = window
            top = max(top, boxes[shown, 1].min() - _PAD)
            bottom = min(bottom, boxes[shown, 3].max() + 3 * _PAD)
            word = Label("… continued from above", left, top - 2, _WORD_SIZE, MUTED)
            yield Picture("Continued", [word], (left, top - _WORD_SIZE - 2, left + WIDTH / scale, top + 2), scale)
            yield Picture("Single-line diagram", own, (left, top, right, bottom), scale)


def _plates(pictures: Iterator[Picture]) -> Iterator[Plate]:
    """Keep the parts of a band on one page as far as they fit, and each with the word that leads it."""
    together = [next(pictures)]
    for word, picture in zip(pictures, pictures, strict=True):
        if sum(each.size[1] for each in (*together, word, picture)) > _MOST_HEIGHT:
            yield Plate(together)
            together = []
        together += [word, picture]
    yield Plate(together)


def _box(mark: Mark) -> Box:
    if isinstance(mark, Shape):
        xy, reach = np.vstack(mark.parts), mark.style.width / 2
    elif isinstance(mark, Dots):
        xy, reach = mark.xy, mark.radius
    else:
        return mark.box
    (left, top), (right, bottom) = xy.min(axis=0) - reach, xy.max(axis=0) + reach
    return left, top, right, bottom


def _cuts(kinds: np.ndarray, boxes: FloatArray) -> list[float]:
    """Return the top, the heights above headings at which nothing but a busbar is cut, and the bottom."""
    solid = boxes[kinds != "busbar"]
    cuts = [boxes[:, 1].min() - _PAD]
    # The key stays with the first feeder.
    for y in np.sort(boxes[kinds == "heading", 1])[2:] - _PAD:
        if y - cuts[-1] > _HEADING_ROOM and not ((solid[:, 1] < y) & (y < solid[:, 3])).any():
            cuts.append(y)
    return [*cuts, boxes[:, 3].max() + _PAD]


def _windows(band: Box, scale: float, boxes: FloatArray, marks: list[Mark]) -> Iterator[Box]:
    """Yield a band whole, or in parts that overlap so that each text is whole in one of them."""
    texts = boxes[[isinstance(mark, Label) for mark in marks]]
    for top, bottom in _spans(band[1], band[3], _MOST_HEIGHT / scale, texts[:, [1, 3]]):
        for left, right in _spans(band[0], band[2], WIDTH / scale, texts[:, [0, 2]]):
            yield left, top, right, bottom


def _spans(start: float, end: float, most: float, texts: FloatArray) -> Iterator[tuple[float, float]]:
    while end - start > most + 1e-6:
        stop = start + most
        yield start, stop
        start = max(start + most / 4, texts[texts[:, 1] > stop, 0].min(initial=stop) - _PAD)
    yield start, end


def _shows(window: Box, mark: Mark, box: FloatArray) -> bool:
    left, top, right, bottom = window
    if isinstance(mark, Label):
        return bool(left <= box[0] and box[2] <= right and top <= box[1] and box[3] <= bottom)
    return bool(left < box[2] and box[0] < right and top < box[3] and box[1] < bottom)
