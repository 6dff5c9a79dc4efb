"""Time `windplan serve` in Chromium: from a change on the map to a valid plan on the screen, and Aachen's page.

python tests/benchmarks/in_the_browser.py
"""

import math
import random
import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect
from processes import DATA, EXAMPLE, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from tests.browser import chromium, open_page
from tests.server.serving import serving

CHANGES = 10
LOOKING_S = 20
TURBINES = """() => {
  const { map, scene } = windplan.desk, box = map.getContainer().getBoundingClientRect();
  return scene.sites.filter((site) => site.status === "built").map((site) => map.latLngToContainerPoint(site.points[0]))
    .filter(({ x, y }) => x > 320 || y > 220).map(({ x, y }) => [box.left + x, box.top + y]);
}"""
# From the last release of the mouse to the frame after the one in which another plan is drawn.
STOPWATCH = """() => {
  const map = document.getElementById("map"), before = map.dataset.plan;
  let began;
  document.addEventListener("pointerup", () => (began = performance.now()), true);
  window.timed = new Promise((done) => new MutationObserver(() => {
    if (map.dataset.plan && map.dataset.plan !== before) {
      requestAnimationFrame(() => requestAnimationFrame(() => done((performance.now() - began) / 1000)));
    }
  }).observe(map, { attributeFilter: ["data-plan"] }));
}"""
LONG_TASKS = """() => {
  window.stalls = [0];
  new PerformanceObserver((list) => stalls.push(...list.getEntries().map((task) => task.duration)))
    .observe({ type: "longtask" });
}"""
expect.set_options(timeout=300_000)


@contextmanager
def planned(browser, project_file, pause_s):
    """Yield a server and its page once a project is planned, with the seconds until the first plan and the last."""
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(folder, project_file, state=folder) as server,
        open_page(browser, server.address) as visit,
    ):
        page = visit.page
        page.evaluate(LONG_TASKS)
        server.until(lambda status: status["inputs"] and all(file["found"] is not None for file in status["files"]))
        page.wait_for_timeout(1000 * pause_s)
        page.evaluate(STOPWATCH)
        began = time.perf_counter()
        page.locator("#plan").click()
        first_s = page.evaluate("timed")
        expect(page.locator("#progress")).to_be_hidden()
        expect(page.locator("#map")).to_have_attribute("data-plan", server.status["plan"]["id"])
        yield server, page, first_s, time.perf_counter() - began
        assert not visit.errors and not visit.requests


def seconds_to_change(page, kind, chance):
    """Forbid or drag a turbine, time the next plan, and undo it."""
    x, y = chance.choice(page.evaluate(TURBINES))
    before = page.locator("#map").get_attribute("data-plan")
    page.evaluate(STOPWATCH)
    if kind == "Forbid":
        page.mouse.click(x, y)
        page.locator("#selected").get_by_role("button", name="Forbid").click()
    else:
        angle, pixels = chance.uniform(0, math.tau), chance.uniform(6, 25)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + pixels * math.cos(angle), y + pixels * math.sin(angle), steps=2)
        page.mouse.up()
    seconds = page.evaluate("timed")
    assert not page.evaluate("windplan.desk.scene.content.now.plan.faults.length")
    page.keyboard.press("Escape")
    page.locator("#undo").click()
    expect(page.locator("#map")).to_have_attribute("data-plan", before, timeout=20_000)
    return seconds


rows = []
with chromium() as browser:
    for name, project_file in (("The example", EXAMPLE), ("Aachen", DATA / "onshore" / "aachen" / "project.toml")):
        chance = random.Random(0)
        with planned(browser, project_file, 0) as (_, _, hurried_s, _):
            pass
        with planned(browser, project_file, LOOKING_S) as (server, page, first_s, last_s):
            times = [[seconds_to_change(page, kind, chance) for _ in range(CHANGES)] for kind in ("Forbid", "Drag")]
            spreads = [f"{statistics.median(each):.1f} s, at most {max(each):.1f}" for each in times]
            stall = f"{page.evaluate('Math.max(...stalls)') / 1000:.2f} s"
            rows.append([name, f"{hurried_s:.1f} s", f"{first_s:.1f} s", f"{last_s:.0f} s", *spreads, stall])
firsts = ["First plan, asked for at once", f"After {LOOKING_S} s"]
print_table(["Farm", *firsts, "Last plan", "Forbid a turbine", "Drag one", "The page's longest stall"], rows)
