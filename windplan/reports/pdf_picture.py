"""Pictures on a page of the PDF."""

from __future__ import annotations

from collections.abc import Sequence
from io import BytesIO

import PIL.Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import FILL_EVEN_ODD, Canvas
from reportlab.platypus import Flowable

from windplan.reports.pdf_fonts import runs
from windplan.reports.picture import WHITE, WIDTH, Dots, Image, Label, Picture, Shape

_ROUND = 1
_FILL_TEXT, _STROKE_TEXT = 0, 1


class Pictures(Flowable):
    """Pictures, one under the other."""

    def __init__(self, pictures: Sequence[Picture]) -> None:
        super().__init__()
        self.pictures = pictures
        self.width = WIDTH
        self.height = sum(picture.size[1] for picture in pictures)

    def draw(self) -> None:
        top = self.height
        for picture in self.pictures:
            self.canv.saveState()
            self.canv.translate(0, top)
            _draw(self.canv, picture)
            self.canv.restoreState()
            top -= picture.size[1]


def _draw(canvas: Canvas, picture: Picture) -> None:
    left, top, right, bottom = picture.box
    canvas.scale(picture.scale, -picture.scale)
    canvas.translate(-left, -top)
    window = canvas.beginPath()
    window.rect(left, top, right - left, bottom - top)
    canvas.clipPath(window, stroke=0)
    canvas.setLineJoin(_ROUND)
    for mark in picture.marks:
        canvas.saveState()
        if isinstance(mark, Label):
            canvas.translate(mark.x, mark.y)
            canvas.scale(1, -1)
            draw_label(canvas, mark)
        elif isinstance(mark, Image):
            _draw_image(canvas, mark)
        else:
            _draw_path(canvas, mark)
        canvas.restoreState()


def _draw_path(canvas: Canvas, mark: Shape | Dots) -> None:
    path = canvas.beginPath()
    if isinstance(mark, Dots):
        for x, y in mark.xy.tolist():
            path.circle(x, y, mark.radius)
    else:
        for part in mark.parts:
            first, *rest = part.round(2).tolist()
            path.moveTo(*first)
            for point in rest:
                path.lineTo(*point)
            if mark.is_closed:
                path.close()
    style = mark.style
    if style.fill:
        canvas.setFillColor(style.fill, alpha=style.opacity)
    if style.stroke:
        canvas.setStrokeColor(style.stroke)
        canvas.setLineWidth(style.width)
        canvas.setDash(list(style.dash))
    canvas.drawPath(path, stroke=bool(style.stroke), fill=bool(style.fill), fillMode=FILL_EVEN_ODD)


def draw_label(canvas: Canvas, label: Label) -> None:
    """Write a label at the canvas's origin."""
    pieces = runs(label.text, is_bold=label.is_bold)
    width = sum(stringWidth(text, face, label.size) for face, text in pieces)
    canvas.setFillColor(label.colour)
    canvas.setStrokeColor(WHITE)
    canvas.setLineWidth(1.6)
    for mode in (_STROKE_TEXT, _FILL_TEXT) if label.has_halo else (_FILL_TEXT,):
        canvas.saveState()
        writer = canvas.beginText(-width / 2 if label.anchor == "middle" else 0, 0)
        writer.setTextRenderMode(mode)
        for face, text in pieces:
            writer.setFont(face, label.size)
            writer.textOut(text)
        canvas.drawText(writer)
        canvas.restoreState()


def _draw_image(canvas: Canvas, image: Image) -> None:
    left, top, right, bottom = image.box
    canvas.translate(left, bottom)
    canvas.scale(1, -1)
    pixels = ImageReader(PIL.Image.open(BytesIO(image.png)).convert("RGBA"))
    canvas.drawImage(pixels, 0, 0, right - left, bottom - top, mask="auto")
