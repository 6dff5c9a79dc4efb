"""Retake the README's pictures of the example farm, with the `test` extra and Chromium installed.

python maps/take_pictures.py
"""

import shutil
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from tests.server.serving import serving  # noqa: E402

EXAMPLE = HERE.parent / "sites" / "farm.toml"


def open_result(page: Page, command: str, *options: str) -> None:
    """Run a command on the example, and open the map that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        subprocess.run([sys.executable, "-m", "windplan", command, EXAMPLE, *options, "--out", out], check=True)
        page.goto((out / "map.html").as_uri())


def save_picture(page: Page, name: str) -> None:
    """Save the window in 256 colours, which takes a third of the bytes."""
    picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        HERE / name, optimize=True
    )


def picture_of_the_page(page: Page) -> None:
    """Plan the example in the browser, and drag a turbine."""
    with tempfile.TemporaryDirectory() as folder, serving(folder, EXAMPLE, state=folder) as server:
        server.act("/plan")
        server.planned()
        server.edit("move", site="T13", place=[-34.1745, -55.0475])
        server.planned()
        page.goto(server.address)
        page.locator("#changes h3").wait_for()
        save_picture(page, "serve.png")


def main() -> None:
    with sync_playwright() as playwright:
        executable = shutil.which("chromium") or shutil.which("chromium-browser")
        page = playwright.chromium.launch(executable_path=executable).new_page(device_scale_factor=1.5)

        page.set_viewport_size({"width": 1366, "height": 800})
        picture_of_the_page(page)

        page.set_viewport_size({"width": 1280, "height": 920})
        open_result(page, "plan")
        save_picture(page, "example.png")
        page.get_by_role("button", name="Single-line diagram").click()
        with page.expect_download() as download:
            page.get_by_text("Save as SVG").click()
        download.value.save_as(HERE / "diagram.svg")

        page.set_viewport_size({"width": 1280, "height": 1480})
        open_result(page, "compare", "--engines", "gw,rn,ra,auto")
        save_picture(page, "compare.png")


if __name__ == "__main__":
    main()
