"""The files of a report."""

from __future__ import annotations

from windplan.reports.document import Report
from windplan.reports.html import report_html


def report_files(report: Report, *, with_pdf: bool) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {"report.html": report_html(report)}
    if with_pdf:
        from windplan.reports.pdf import report_pdf

        files["report.pdf"] = report_pdf(report)
    return files
