"""A report as one page that needs no network and runs no script."""

from __future__ import annotations

from html import escape
from importlib.resources import files
from string import Template
from xml.etree.ElementTree import Element, SubElement, tostring

from windplan.reports.document import MOST_ROWS_UNBROKEN, Bullets, Heading, Report, Table, Text, Tiles, printable
from windplan.reports.svg import add_svg


def report_html(report: Report) -> str:
    main = Element("main")
    images: dict[bytes, str] = {}
    for block in report.blocks:
        if isinstance(block, Heading):
            _add(main, f"h{block.level}", block.text)
        elif isinstance(block, Text):
            _add(main, "p", block.text, block.tone)
        elif isinstance(block, Tiles):
            _add_tiles(main, block)
        elif isinstance(block, Bullets):
            items = _add(main, "ul")
            for item in block.items:
                _add(items, "li", item)
        elif isinstance(block, Table):
            _add_table(main, block)
        else:
            figure = _add(main, "figure")
            for picture in block.pictures:
                add_svg(figure, picture, images)
        main[-1].tail = "\n"
    return Template(_asset("report.html")).substitute(
        title=escape(printable(report.title)),
        subtitle=escape(report.subtitle),
        style=_asset("report.css"),
        main=tostring(main, encoding="unicode", method="html"),
    )


def _asset(name: str) -> str:
    return (files("windplan.reports") / "assets" / name).read_text(encoding="utf-8")


def _add(parent: Element, tag: str, text: str = "", kind: str = "") -> Element:
    element = SubElement(parent, tag, {"class": kind} if kind else {})
    element.text = printable(text)
    return element


def _add_tiles(parent: Element, tiles: Tiles) -> None:
    grid = _add(parent, "dl", kind=f"tiles across-{tiles.columns}")
    for line in tiles.lines:
        tile = _add(grid, "div")
        _add(tile, "dt", line.label)
        _add(tile, "dd", line.text, "figure")
        if line.remark:
            _add(tile, "dd", line.remark, "remark")


def _add_table(parent: Element, table: Table) -> None:
    element = _add(parent, "table", kind="short" if len(table.rows) <= MOST_ROWS_UNBROKEN else "")
    widths = _add(element, "colgroup")
    for share in table.shares:
        SubElement(widths, "col", style=f"width:{share:.1%}")
    kinds = ["number" if column.is_number else "" for column in table.columns]
    if table.has_head:
        head = _add(_add(element, "thead"), "tr")
        for column, kind in zip(table.columns, kinds, strict=True):
            _add(head, "th", column.title, kind)
    body = _add(element, "tbody")
    for row in table.rows:
        cells = _add(body, "tr", kind="total" if row.is_total else "")
        for text, kind in zip(row.cells, kinds, strict=True):
            _add(cells, "td", text, kind)
