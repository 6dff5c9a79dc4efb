"""Runs `windplan serve` as a process, talks to it as its page does, and writes a small synthetic farm for it."""

import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import geopandas as gpd
import psutil
import requests
import shapely

POLAND = "EPSG:2180"
EAST, NORTH = 480_000, 560_000
HOSTILE = "<img src=x onerror=window.hacked=1>"
TURBINES = {
    "EW1": (0, 0),
    "EW2": (600, 50),
    "EW3": (1250, 0),
    "Łąka": (100, 700),
    "EW5": (700, 750),
    HOSTILE: (1300, 700),
}
# The first plan on a machine compiles the kernels.
PATIENCE_S = 240


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes).translate(EAST, NORTH), crs=POLAND)


def lat_lon(x, y):
    point = layer([shapely.Point(x, y)]).to_crs(4326).geometry[0]
    return [point.y, point.x]


def write_layers(folder):
    """Write shapefiles as Polish offices hand them out: in PUWG 1992 and Windows-1250, and one with no .prj."""
    folder.mkdir(exist_ok=True)
    sites = layer(shapely.points(list(TURBINES.values())), nazwa=list(TURBINES), moc=[3.0] * len(TURBINES))
    sites.to_file(folder / "turbiny.shp", encoding="cp1250")
    layer([shapely.LineString([(-600, 350), (1700, 380)])]).to_file(folder / "drogi.shp")
    (folder / "drogi.prj").unlink()
    layer(shapely.points([(-500, 1300), (2000, -500)]), adres=["Żabno 1", HOSTILE]).to_file(folder / "domy.shp")
    return folder


def write_project(folder):
    write_layers(folder)
    lat, lon = lat_lon(-500, 300)
    path = folder / "farm.toml"
    path.write_text(
        f"""# Our farm
[routing]
trench_cost_per_m = 80  # from the last tender

[sites]  # as surveyed
file = "turbiny.shp"
id = "nazwa"

[substations]
lat = {lat}
lon = {lon}

[scenarios.dear]
routing.trench_cost_per_m = 160
""",
        encoding="utf-8",
    )
    return path


class Server:
    """The client of one server."""

    def __init__(self, process):
        self.process = process
        self.address = process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:")
        self.origin, self.token = self.address.split("/?token=")
        self.http = requests.Session()
        self.http.trust_env = False

    def request(self, method, path, *, headers=None, **options):
        return self.http.request(
            method, self.origin + path, headers={"X-Token": self.token} | (headers or {}), **options
        )

    @property
    def status(self):
        return self.request("GET", "/status").json()

    def attempt(self, path, **body):
        return self.request("POST", path, json={"edition": self.status["edition"]} | body)

    def act(self, path, **body):
        response = self.attempt(path, **body)
        assert response.ok, response.text
        return response.json()

    def edit(self, do, **more):
        return self.act("/edit", edit={"do": do, **more})

    def drop(self, *paths):
        """Upload some files, and return the id of each listed file by its name."""
        drop = secrets.token_hex(8)
        for path in paths:
            self.request(
                "PUT", f"/uploads/{drop}", params={"name": path.name}, data=path.read_bytes()
            ).raise_for_status()
        return {file["name"]: file["id"] for file in self.act("/dropped", drop=drop)["files"]}

    def until(self, is_so):
        status, deadline = self.status, time.monotonic() + PATIENCE_S
        while not is_so(status):
            assert time.monotonic() < deadline, status
            status = self.request("GET", f"/status?after={status['revision']}").json()
        return status

    def planned(self):
        """Wait for the end of the run, and return what the page draws of its plan."""
        status = self.until(lambda status: not status["progress"])
        assert status["plan"] and status["plan"]["isCurrent"], status["faults"]
        return self.request("GET", f"/plans/{status['plan']['id']}/view").json()["plan"]

    @property
    def workers(self):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "spawn_main" in " ".join(child.cmdline()):
                    found.append(child)
        return found


@contextmanager
def serving(folder, *arguments, state):
    """Yield a Server that is started in a folder, and that keeps its work under `state`."""
    command = [sys.executable, "-m", "windplan", "serve", *map(str, arguments), "--no-browser"]
    places = dict.fromkeys(("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"), str(Path(state)))
    with subprocess.Popen(command, cwd=folder, env=os.environ | places, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process)
        finally:
            process.terminate()


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def built(plan):
    fields = plan["sites"]["fields"]
    return {name for name, status in zip(fields["id"], fields["status"], strict=True) if status == "built"}
