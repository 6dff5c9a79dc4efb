"""The browser in which the tests of this folder open their pages."""

from contextlib import ExitStack

import pytest

from tests.browser import LAPTOP, chromium, open_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit_map(browser, tmp_path):
    """Open a map. Whatever the test then does, no script may fail, and nothing be fetched unless it says so."""
    visits = []

    def open_map(page, size=LAPTOP, *, online=False):
        page.save(tmp_path / "map.html")
        visit = stack.enter_context(open_page(browser, tmp_path / "map.html", size))
        visits.append((visit, online))
        return visit

    with ExitStack() as stack:
        yield open_map
    for visit, online in visits:
        assert visit.errors == []
        assert online or visit.requests == []


@pytest.fixture
def show(visit_map):
    """Open the map of a plan or a comparison, which scripts then find as `shown`."""

    def open_map(result, size=LAPTOP):
        page = result.map()
        visit = visit_map(page, size)
        visit.page.evaluate(f"void (window.shown = {page.get_name()})")
        return visit

    return open_map
