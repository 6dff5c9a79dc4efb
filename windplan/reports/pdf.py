"""A report as a PDF, set by ReportLab. The same report gives the same bytes."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from functools import cache
from html import escape
from io import BytesIO
from typing import NamedTuple

from reportlab import platypus
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas

from windplan.maps.diagram_sheet import cut
from windplan.reports.document import MOST_ROWS_UNBROKEN, Block, Bullets, Heading, Report, Table, Text, Tiles, printable
from windplan.reports.pdf_fonts import font, runs
from windplan.reports.pdf_picture import Pictures, draw_label
from windplan.reports.picture import INK, MUTED, WHITE, WIDTH, Label


class _Type(NamedTuple):
    size: float
    colour: str = INK
    is_bold: bool = False
    before: float = 0
    after: float = 0


_ACCENT = "#1466ab"
_TINT = "#eff4f8"
_TYPES = {
    "title": _Type(19, is_bold=True),
    "subtitle": _Type(10, MUTED, after=5),
    "h2": _Type(12.5, _ACCENT, is_bold=True, before=16, after=6),
    "h3": _Type(9, is_bold=True, before=10, after=3),
    "plain": _Type(8.5, after=6),
    "item": _Type(8.5, after=3),
    "small": _Type(7, MUTED, after=5),
    "alert": _Type(8.5, "#a01c1c", is_bold=True, after=6),
    "cell": _Type(8),
    "strong": _Type(8, is_bold=True),
    "remark": _Type(7, MUTED),
    "across-3": _Type(11.5, is_bold=True),
    "across-4": _Type(9.5, is_bold=True),
}
_TOP_MARGIN = 40
_BOTTOM_MARGIN = 48
_FIRST_LINES = 60
"""The room that a heading needs under it, before text or a table that may break."""
_PAPERS = {"a4": A4, "letter": LETTER}


def paper_size(lon: float, lat: float) -> tuple[float, float]:
    """Return the paper that PAPERSIZE names, or else Letter for a farm in North or Central America and A4 elsewhere."""
    is_north_american = (lon + 180) % 360 - 180 < -52 and lat > 7
    return _PAPERS.get(os.environ.get("PAPERSIZE", "").lower(), LETTER if is_north_american else A4)


def report_pdf(report: Report) -> bytes:
    page_width, page_height = paper = paper_size(*report.centre)
    left = (page_width - WIDTH) / 2
    height = page_height - _TOP_MARGIN - _BOTTOM_MARGIN

    def add_footer(canvas: Canvas, document: platypus.BaseDocTemplate) -> None:
        canvas.saveState()
        canvas.translate(left, _BOTTOM_MARGIN / 2)
        canvas.setFont(font(is_bold=False), 7)
        canvas.setFillColor(MUTED)
        canvas.drawRightString(WIDTH, 0, f"Page {document.page}")
        draw_label(canvas, Label(cut(report.title, 60), 0, 0, 7, MUTED))
        canvas.restoreState()

    frame = platypus.Frame(
        left, _BOTTOM_MARGIN, WIDTH, height, leftPadding=0, bottomPadding=0, rightPadding=0, topPadding=0
    )
    document = platypus.BaseDocTemplate(
        file := BytesIO(),
        pagesize=paper,
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=add_footer)],
        title=printable(report.title),
        subject=report.subtitle,
        author="",
        creator="windplan",
        lang="en",
        invariant=True,
        initialFontName=font(is_bold=False),
    )
    rule = platypus.HRFlowable(width="100%", thickness=1.5, color=_ACCENT, spaceAfter=9, lineCap="butt")
    head = [_paragraph(report.title, "title"), _paragraph(report.subtitle, "subtitle"), rule]
    document.build([*head, *_story(report.blocks, height)])
    return file.getvalue()


def _story(blocks: Sequence[Block], page_height: float) -> Iterator[platypus.Flowable]:
    """Yield the blocks' flowables. A heading, and a sentence under it, stay with the start of what follows."""
    waiting: list[platypus.Flowable] = []
    for place, block in enumerate(blocks):
        flowables = _flowables(block)
        if isinstance(block, Heading) or (isinstance(block, Text) and isinstance(blocks[place - 1], Heading)):
            waiting += flowables
            continue
        room = _height(flowables[:1])
        if isinstance(block, Table) and len(block.rows) > MOST_ROWS_UNBROKEN:
            room = _FIRST_LINES
        room += _height(waiting)
        if room < page_height:
            yield platypus.CondPageBreak(room)
        yield from (*waiting, *flowables)
        waiting = []
    yield from waiting


def _height(flowables: Sequence[platypus.Flowable]) -> float:
    return sum(each.wrap(WIDTH, 1e6)[1] + each.getSpaceBefore() + each.getSpaceAfter() for each in flowables)


def _flowables(block: Block) -> list[platypus.Flowable]:
    if isinstance(block, Heading):
        return [_paragraph(block.text, f"h{block.level}")]
    if isinstance(block, Text):
        return [_paragraph(block.text, block.tone)]
    if isinstance(block, Tiles):
        return [_tiles(block)]
    if isinstance(block, Bullets):
        return [_paragraph(item, "item") for item in block.items]
    if isinstance(block, Table):
        return [_table(block)]
    return [Pictures(block.pictures)]


@cache
def _style(kind: str, is_number: bool) -> ParagraphStyle:
    look = _TYPES[kind]
    return ParagraphStyle(
        kind,
        fontName=font(is_bold=look.is_bold),
        fontSize=look.size,
        leading=1.35 * look.size,
        textColor=look.colour,
        spaceBefore=look.before,
        spaceAfter=look.after,
        alignment=TA_RIGHT if is_number else TA_LEFT,
        leftIndent=11 if kind == "item" else 0,
        bulletFontName=font(is_bold=False),
        bulletFontSize=look.size,
    )


def _paragraph(text: str, kind: str, *, is_number: bool = False) -> platypus.Paragraph:
    pieces = runs(text, is_bold=_TYPES[kind].is_bold)
    markup = "".join(f'<font name="{face}">{escape(piece, quote=False)}</font>' for face, piece in pieces)
    return platypus.Paragraph(markup, _style(kind, is_number), bulletText="•" if kind == "item" else None)


def _all_cells(command: str, *values: object) -> tuple[object, ...]:
    return (command, (0, 0), (-1, -1), *values)


def _tiles(tiles: Tiles) -> platypus.Table:
    across = tiles.columns
    cells = [
        [_paragraph(line.label, "remark"), _paragraph(line.text, f"across-{across}"), _paragraph(line.remark, "remark")]
        for line in tiles.lines
    ]
    style = [_all_cells("VALIGN", "TOP"), _all_cells("GRID", 3, WHITE), _all_cells("RIGHTPADDING", 2)]
    style += [_all_cells("TOPPADDING", 6), _all_cells("BOTTOMPADDING", 6), _all_cells("LEFTPADDING", 7)]
    places = [(index % across, index // across) for index in range(len(cells))]
    style += [("BACKGROUND", place, place, _TINT) for place in places]
    cells += [[]] * (-len(cells) % across)
    rows = [cells[start : start + across] for start in range(0, len(cells), across)]
    return platypus.Table(rows, [WIDTH / across] * across, style=style, spaceAfter=7)


def _table(table: Table) -> platypus.Table:
    def set_row(texts: Sequence[str], kind: str) -> list[platypus.Paragraph]:
        return [
            _paragraph(text, kind, is_number=column.is_number)
            for text, column in zip(texts, table.columns, strict=True)
        ]

    rows = [set_row(row.cells, "strong" if row.is_total else "cell") for row in table.rows]
    style = [_all_cells("VALIGN", "TOP"), _all_cells("LINEBELOW", 0.5, "#dde2e7")]
    style += [_all_cells(f"{side}PADDING", 2.4) for side in ("TOP", "BOTTOM")]
    style += [_all_cells(f"{side}PADDING", 4) for side in ("LEFT", "RIGHT")]
    if table.has_head:
        rows.insert(0, set_row([column.title for column in table.columns], "strong"))
        style += [("BACKGROUND", (0, 0), (-1, 0), _TINT), ("VALIGN", (0, 0), (-1, 0), "BOTTOM")]
    if table.rows and table.rows[-1].is_total:
        style.append(("LINEABOVE", (0, len(rows) - 1), (-1, len(rows) - 1), 0.8, INK))
    widths = [WIDTH * share for share in table.shares]
    # Only a row taller than a page need be split, and only a very long text makes one.
    is_tall = any(len(text) > 500 for row in table.rows for text in row.cells)
    return platypus.Table(
        rows, widths, style=style, repeatRows=int(table.has_head), splitInRow=int(is_tall), spaceAfter=10
    )
