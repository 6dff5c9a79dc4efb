"""The whole job in Chromium, with the network blocked."""

import tomllib
import zipfile
from contextlib import suppress

import psutil
import pytest
from playwright.sync_api import expect

import windplan
from tests.browser import chromium, open_page
from tests.server.serving import HOSTILE, PATIENCE_S, POLAND, TURBINES, files_in, lat_lon, serving, write_layers
from tests.shared import plan_faults

DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of files) dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.getElementById("map").dispatchEvent(event);
}"""
PIXEL = """place => {
  const { map } = windplan.desk, box = map.getContainer().getBoundingClientRect();
  const point = map.latLngToContainerPoint(place);
  return [box.left + point.x, box.top + point.y];
}"""
expect.set_options(timeout=1000 * PATIENCE_S / 4)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    (home / "own").mkdir()
    with serving(home / "own", state=home / "state") as server, chromium() as browser:
        yield server, browser, home / "own"


@pytest.fixture
def page(served):
    server, browser, _ = served
    server.act("/afresh")
    with open_page(browser, server.address) as visit:
        yield visit.page
        assert visit.page.evaluate("window.hacked") is None
    assert visit.errors == []
    assert visit.requests == []


def drop(page, paths):
    page.evaluate(DROP, [[path.name, list(path.read_bytes())] for path in paths])


def pixel(page, x, y):
    return page.evaluate(PIXEL, lat_lon(x, y))


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def give_role(page, name, role):
    page.get_by_label(f"Role of {name}").select_option(label=role)
    button(page, f"Use {name}").click()
    card = page.locator("#files .wd-card", has_text=name)
    expect(card.locator(".wd-use")).to_contain_text(role)
    return card


def expect_plan(page, turbines):
    expect(page.locator(".wp-headline b").first).to_have_text(str(turbines), timeout=1000 * PATIENCE_S)
    expect(page.locator("#progress")).to_be_hidden(timeout=1000 * PATIENCE_S)
    expect(page.locator("#map")).not_to_have_attribute("data-plan", "")


def unpacked(download, folder):
    with zipfile.ZipFile(download.value.path()) as archive:
        archive.extractall(folder)
    return folder / "farm"


def test_the_job_is_done_with_the_mouse(page, served, tmp_path):
    server, _, own = served
    layers = write_layers(tmp_path / "layers")
    for part in layers.glob("domy.*"):
        part.rename(part.with_stem(HOSTILE))
    drop(page, layers.iterdir())
    expect(page.locator("#files h3")).to_have_text([f"{HOSTILE}.shp", "drogi.shp", "turbiny.shp"])
    sites = give_role(page, "turbiny.shp", "Candidate sites")
    expect(sites).to_contain_text(f"6 points · {POLAND}")
    sites.get_by_label("Column of names").fill("nazwa")

    # The page asks for the CRS that a file lacks, and for the setback that points need.
    roads = give_role(page, "drogi.shp", "Corridor (cheaper to dig)")
    expect(roads.locator(".wd-error").first).to_contain_text("CRS")
    roads.get_by_label("CRS").fill(POLAND)
    homes = give_role(page, f"{HOSTILE}.shp", "Exclusion")
    expect(roads).to_contain_text(f"1 line · {POLAND}")
    button(page, "Place substation").click()
    page.mouse.click(*pixel(page, -400, 300))
    expect(page.locator("#banners")).to_contain_text("excludes no ground")
    homes.get_by_label("Setback (m)").fill("-5")
    homes.locator("h3").click()
    expect(homes.locator(".wd-field", has_text="Setback")).to_contain_text("must not be negative")
    homes.get_by_label("Setback (m)").fill("300")
    homes.locator("h3").click()

    button(page, "Plan").click()
    expect_plan(page, 6)

    # To leave a field starts a run, which a slow click on Plan must not stop.
    page.get_by_role("tab", name="Settings").click()
    page.get_by_label("Trench on open ground").fill("170")
    page.locator("#plan").click(delay=150)
    expect(page.locator("#changes h3")).to_contain_text("170")
    expect_plan(page, 6)
    page.get_by_role("tab", name="Layouts").click()
    page.get_by_label("Keep the present plan as").fill(HOSTILE)
    button(page, "Keep").click()
    page.mouse.click(*pixel(page, *TURBINES[HOSTILE]))
    expect(page.locator("#selected h3")).to_have_text(HOSTILE)
    page.locator("#selected").get_by_role("button", name="Forbid").click()
    expect_plan(page, 5)
    expect(page.locator("#changes .wp-facts div", has_text="Turbines")).to_contain_text("\N{MINUS SIGN}1")

    button(page, "Compare").click()
    comparison = page.frame_locator("iframe")
    expect(comparison.locator('tr[data-key="sites_built"] td')).to_have_text(["6", "5", "\N{MINUS SIGN}1"])
    expect(comparison.locator("thead")).to_contain_text(HOSTILE)
    assert page.frames[1].evaluate("window.hacked") is None
    page.locator("#comparison-dialog").get_by_role("button", name="Close").click()

    # A turbine is dragged, and the work outlives the page.
    drag(page, TURBINES["EW3"], (1100, 150))
    expect(page.locator("#changes h3")).to_have_text("Move EW3")
    assert server.status["whatIfs"]["move"]["EW3"] == pytest.approx(lat_lon(1100, 150), abs=1e-4)
    page.reload()
    expect_plan(page, 5)

    button(page, "Download").click()
    with page.expect_download() as download:
        button(page, "GeoJSON").click()
    page.locator("#download-dialog").get_by_role("button", name="Close").click()
    assert files_in(own) == {}
    button(page, "Save").click()
    page.locator("#save-dialog").get_by_role("button", name="Save").click()
    expect(page.locator("#saved")).to_have_text("farm.toml")

    folder = unpacked(download, tmp_path)
    checked = windplan.check(own / "farm.toml", folder / "cables.geojson").summary
    assert (checked["faults"], checked["sites_built"]) == ([], 5)
    assert checked["objective"] == pytest.approx(windplan.Plan.load(folder).summary["objective"], rel=1e-4)
    assert plan_faults(folder) == []
    assert "state" not in (folder / "summary.json").read_text(encoding="utf-8")
    assert tomllib.loads((own / "farm.toml").read_text(encoding="utf-8"))["scenarios"].keys() == {HOSTILE}


@pytest.fixture
def farm_page(page, served, tmp_path):
    """The page, with sites and a substation but no plan."""
    server = served[0]
    file = server.drop(*write_layers(tmp_path).glob("turbiny.*"))["turbiny.shp"]
    server.edit("give_role", file=file, role="sites.file")
    server.edit("set", key="sites.id", text="nazwa")
    server.edit("place_substations", substations=[{"place": lat_lon(-400, 300)}])
    expect(page.locator("#sites")).to_contain_text("EW2")
    return page


def test_a_finger_moves_a_turbine_only_by_dragging_it(farm_page, served):
    page = farm_page
    screen = page.context.new_cdp_session(page)

    def touch(start, *stages):
        """Each stage has the offset of each finger from the start."""
        down = 0
        for fingers in stages:
            points = [{"x": start[0] + x, "y": start[1] + y, "id": at} for at, (x, y) in enumerate(fingers)]
            kind = "touchStart" if len(fingers) > down else "touchMove"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            down = len(fingers)
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    touch(pixel(page, *TURBINES["EW2"]), [(0, 0)], [(6, 5)])
    expect(page.locator("#selected h3")).to_have_text("EW2")

    x, y = pixel(page, *TURBINES["EW5"])
    to_x, to_y = pixel(page, 700, 500)
    touch((x + 15, y), [(0, 0)], [(0, 30)], [(to_x - x, to_y - y)])
    expect(page.locator("#undo")).to_have_attribute("title", "Undo: Move EW5")

    touch(pixel(page, *TURBINES["EW1"]), [(0, 0)], [(0, 0), (80, 0)], [(-40, 0), (120, 0)])
    page.evaluate("windplan.desk.link.queue")
    assert served[0].status["whatIfs"]["move"] == {"EW5": pytest.approx(lat_lon(700, 500), abs=1e-4)}


def drag(page, start, end):
    page.mouse.move(*pixel(page, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, *end), steps=3)
    page.mouse.up()


def test_a_substation_is_not_moved_on_a_map_that_is_behind(farm_page, served):
    page, server = farm_page, served[0]
    server.edit("place_substations", substations=[{"place": lat_lon(x, 350)} for x in (300, 1000)])
    server.act("/plan")
    expect_plan(page, 6)
    server.until(lambda status: not status["progress"])
    workers = server.workers
    for worker in workers:
        worker.suspend()
    try:
        drag(page, (300, 350), (300, 200))
        drag(page, (1000, 350), (1000, 200))
        expect(page.locator("#notice")).to_contain_text("does not show your last change yet")
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.resume()
    expect(page.locator("#changes h3")).to_have_text("Place the substation")


def test_save_is_refused_if_another_tab_has_changed_the_work_under_its_dialog(farm_page, served):
    page, server = farm_page, served[0]
    button(page, "Save").click()
    dialog = page.locator("#save-dialog")
    dialog.get_by_label("Project file").fill("late")
    server.edit("forbid", site="EW3")
    expect(page.locator("#undo")).to_have_attribute("title", "Undo: Forbid EW3")
    dialog.get_by_role("button", name="Save").click()
    expect(dialog).to_contain_text("changed in another tab")


def test_undo_takes_back_the_last_corner_of_an_outline(farm_page, served):
    page = farm_page
    button(page, "Draw exclusion").click()
    for corner in ((200, 200), (500, 200), (500, 500), (900, 100)):
        page.mouse.click(*pixel(page, *corner))
    button(page, "Undo").click()
    with page.expect_request("**/edit") as request:
        button(page, "Finish").click()
    assert len(request.value.post_data_json["edit"]["corners"]) == 3
    assert served[0].status["substation"] is not None


def test_the_download_of_an_awaited_plan_is_not_that_of_a_kept_one(farm_page, served):
    page, server = farm_page, served[0]
    server.act("/plan")
    server.planned()
    server.act("/keep", name="All six")
    server.edit("set", key="limits.max_mw", text="-5")
    expect(page.locator("#banners")).to_contain_text("max_mw")
    button(page, "Download").click()
    dialog = page.locator("#download-dialog")
    expect(dialog.get_by_label("Layout")).to_have_value("Present plan")
    expect(dialog).to_contain_text("There is no plan of the project as it is now")
    server.act("/undo")
    expect(dialog).not_to_contain_text("There is no plan")


def tab_to(page, control, key="Tab"):
    expect(control).to_be_enabled()
    for _ in range(150):
        if control.evaluate("control => control === document.activeElement"):
            return
        page.keyboard.press(key)
    pytest.fail(f"{control} cannot be reached")


def press(page, control, key="Tab"):
    tab_to(page, control, key)
    page.keyboard.press("Enter")


def pan(page, arrow, times):
    for _ in range(times):
        page.keyboard.press(arrow)
        expect(page.locator(".leaflet-pan-anim")).to_have_count(0)


def test_the_job_is_done_with_the_keyboard_alone(page, served, tmp_path):
    keys, server = page.keyboard, served[0]
    with page.expect_file_chooser() as chooser:
        press(page, button(page, "Choose files"))
    chooser.value.set_files(list(write_layers(tmp_path / "layers").glob("turbiny.*")))
    expect(page.locator("#files")).to_contain_text("6 points")
    tab_to(page, page.get_by_label("Role of turbiny.shp"))
    keys.type("Cand")
    press(page, button(page, "Use turbiny.shp"))
    tab_to(page, page.locator("#files").get_by_label("Column of names"))
    keys.type("nazwa\n")
    press(page, button(page, "Place substation"))
    pan(page, "Shift+ArrowLeft", 2)
    keys.press("Enter")
    press(page, button(page, "Plan"))
    expect_plan(page, 6)

    tab_to(page, page.get_by_role("tab", name="Result"))
    keys.press("ArrowRight")
    tab_to(page, page.get_by_label("Keep the present plan as"))
    keys.type("All six\n")
    expect(button(page, "Remove All six")).to_be_visible()
    tab_to(page, page.get_by_role("tab", name="Layouts"), "Shift+Tab")
    keys.press("ArrowLeft")
    keys.press("ArrowLeft")
    press(page, page.locator("#sites").get_by_role("button", name="Forbid Łąka"))
    expect_plan(page, 5)
    expect(page.locator(":focus")).to_have_attribute("aria-pressed", "true")

    # An exclusion is drawn round a turbine, and undone.
    press(page, button(page, "EW2"), "Shift+Tab")
    expect(page.locator("#selected :focus")).to_have_text("Require")
    press(page, button(page, "Draw exclusion"))
    pan(page, "ArrowUp", 1)
    for first, second in (("ArrowLeft", "ArrowDown"), ("ArrowRight", "ArrowRight"), (None, None)):
        keys.press("Enter")
        for arrow in filter(None, (first, second)):
            pan(page, arrow, 2)
    press(page, button(page, "Finish"))
    expect(page.locator("#banners")).to_contain_text("drawn-exclusion-1.geojson")
    keys.press("Control+z")
    expect(page.locator("#banners")).to_be_empty()
    expect_plan(page, 5)

    press(page, button(page, "Add turbine"), "Shift+Tab")
    pan(page, "Shift+ArrowDown", 1)
    keys.press("Enter")
    expect_plan(page, 6)
    tab_to(page, page.get_by_role("tab", name="Sites"), "Shift+Tab")
    keys.press("ArrowRight")
    keys.press("ArrowRight")
    press(page, button(page, "Compare"))
    expect(page.frame_locator("iframe").locator("thead")).to_contain_text("All six")
    press(page, page.locator("#comparison-dialog").get_by_role("button", name="Close"))
    press(page, button(page, "Download"), "Shift+Tab")
    with page.expect_download() as download:
        press(page, button(page, "GeoJSON"))
    sites = windplan.Plan.load(unpacked(download, tmp_path)).sites
    assert set(sites["id"][sites["status"] == "built"]) == TURBINES.keys() - {"Łąka"} | {"New1"}
    assert server.status["faults"] == []
