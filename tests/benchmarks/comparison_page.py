"""Weigh the page that compares four engines on Aachen, and time it in Chromium with the network blocked.

python tests/benchmarks/comparison_page.py [MAP_HTML]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from processes import DATA, WINDPLAN, measure, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from tests.browser import chromium, open_page

AACHEN = DATA / "onshore" / "aachen" / "project.toml"


def seconds_to_paint(visit, action):
    started = time.perf_counter()
    action()
    visit.settle()
    return time.perf_counter() - started


def time_visit(browser, path):
    with open_page(browser, path) as visit:
        page = visit.page
        opened = page.evaluate("performance.now()") / 1000
        switched = seconds_to_paint(visit, lambda: page.get_by_label("Layout A").select_option(index=1))
        differed = seconds_to_paint(visit, page.get_by_label("Difference").check)
        if visit.errors or visit.requests:
            sys.exit(f"The page failed or went online: {visit.errors} {visit.requests}")
    return opened, switched, differed


with tempfile.TemporaryDirectory() as folder:
    path = Path(sys.argv[1] if sys.argv[1:] else f"{folder}/out/map.html")
    if not sys.argv[1:]:
        measure([*WINDPLAN, "compare", AACHEN, "--engines", "gw,rn,ra,auto", "--time-limit", 8, "--out", path.parent])
    with chromium() as browser:
        visits = [time_visit(browser, path) for _ in range(5)]
    medians = [f"{statistics.median(seconds):.1f} s" for seconds in zip(*visits, strict=True)]
    titles = ["Page", "Opening (median of 5)", "Choosing another layout", "Showing the difference"]
    print_table(titles, [[f"{path.stat().st_size / 1e6:.1f} MB", *medians]])
