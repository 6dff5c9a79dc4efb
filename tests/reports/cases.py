"""Plans whose reports differ in shape, and ways to read a report back."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from html import unescape
from pathlib import Path

import pytest

import windplan
from tests.farms import example_without_works, farm
from tests.maps.circuits import drawn, star_plan
from tests.maps.plans import grid_plan
from tests.maps.rings import mixed_rings
from tests.maps.works import plan_with_works
from windplan import Plan
from windplan.reports.comparison_report import comparison_report
from windplan.reports.plan_report import plan_report

ROOT = Path(__file__).parents[2]
HOSTILE = '<script>alert(1)</script><img src="x"> &amp; $main {0} %s </font>'

PLANS = {
    "one turbine": lambda: grid_plan(("built",), width=1),
    "the example": lambda: windplan.plan(example_without_works(), engine="gw"),
    "roads": plan_with_works,
    "208 turbines in long feeders": lambda: star_plan(16, 13),
    "200 turbines in tight rows": lambda: grid_plan(("built",) * 200, width=50),
    "rings": mixed_rings,
    "nothing built": lambda: windplan.plan(farm([(9000, 0)], penalty=5), engine="gw"),
    "a loop": lambda: drawn([(1000, 0), (2000, 0), (1000, 900)], [[(0, 0), (1000, 0), (2000, 0), (1000, 900), (0, 0)]]),
    "format 1": lambda: Plan.load(ROOT / "tests" / "stored" / "format_1" / "plan"),
}
REPORTS = [*PLANS, "seven layouts"]


@cache
def plan_of(case):
    return PLANS[case]()


@cache
def report_of(case):
    if case in PLANS:
        return plan_report(plan_of(case))
    plans = {f"Layout {number}, with a name that is long": plan_of("the example") for number in range(6)}
    return comparison_report(plans | {"old": plan_of("format 1")}, {"tiny": "The limits leave no plan."})


def with_summary(plan, **changes):
    return replace(plan, summary=plan.summary | changes)


def page_text(html):
    return " ".join(unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL)).split())


def poppler(*arguments):
    if not shutil.which(arguments[0]):
        pytest.skip("poppler-utils is not installed")
    return subprocess.run(arguments, check=True, capture_output=True, encoding="utf-8").stdout


def pdf_text(path):
    return " ".join(poppler("pdftotext", "-raw", path, "-").split())


def pdf_pages(path):
    """Return each page's width and height, and its words as (left, top, right, bottom, text)."""
    pages = []
    for page in poppler("pdftotext", "-bbox", path, "-").split("<page ")[1:]:
        size = map(float, re.match(r'width="(.*?)" height="(.*?)"', page).groups())
        words = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', page)
        pages.append((*size, [(*map(float, box), unescape(text)) for *box, text in words]))
    return pages
