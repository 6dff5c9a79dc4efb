"""Opens pages in the system's Chromium with the network blocked, and records what they try."""

import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from playwright.sync_api import Page, sync_playwright

# The headless shell opens a page in half the time, as it builds no window around it.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
LAPTOP = (1366, 768)
TABLET = (820, 1180)
PHONE = (390, 780)


@dataclass
class Visit:
    """An open page, its script errors, and the addresses it asked for, all of which were refused."""

    page: Page
    errors: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)

    def settle(self):
        """Wait until what was asked for has been painted."""
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


@contextmanager
def chromium():
    """Yield a headless browser. Without one the test is skipped, except in CI, where that would hide a fault."""
    executable = next(filter(None, map(shutil.which, PROGRAMS)), None)
    if executable is None:
        if os.environ.get("CI"):
            pytest.fail("Chromium is not installed, and CI must run the browser tests")
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, path, size=LAPTOP):
    """Yield a Visit to an HTML file, opened as a double-click would, or to the address that a server has printed."""
    is_served = str(path).startswith("http://127.0.0.1:")
    address = path if is_served else Path(path).resolve().as_uri()
    with browser.new_context(viewport={"width": size[0], "height": size[1]}) as context:
        visit = Visit(context.new_page())

        def let_only_the_page_load(route):
            if route.request.url == address or (is_served and route.request.url.startswith(path.split("?")[0])):
                route.continue_()
            else:
                visit.requests.append(route.request.url)
                route.abort()

        def note_error(message):
            if message.type == "error" and not message.text.startswith("Failed to load resource"):
                visit.errors.append(message.text)

        context.route("**/*", let_only_the_page_load)
        visit.page.on("pageerror", lambda error: visit.errors.append(str(error)))
        visit.page.on("console", note_error)
        visit.page.goto(address)
        visit.settle()
        yield visit
