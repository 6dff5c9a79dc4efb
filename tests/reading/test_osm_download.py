import copy
import json
import os
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import osmnx
import pytest

from tests import farms
from windplan.errors import InputError
from windplan.farm.layers import read_layers

# Loaded by the downloading process at its start. It notes each host that is looked up or called, and allows only one.
GUARD = """
import os, sys

def guard(event, args):
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = args[0]
    elif event in ("socket.connect", "socket.sendto"):
        host = args[1][0]
    else:
        return
    with open(os.path.join(os.path.dirname(__file__), "hosts"), "a") as hosts:
        print(host, file=hosts)
    if host != "127.0.0.1":
        raise RuntimeError("only the stand-in server may be reached")

sys.addaudithook(guard)
"""
NODES = [{"type": "node", "id": n + 1, "lon": -55.1 + n / 200, "lat": -34.2 + n % 2 / 200} for n in range(3)]
WAYS = [
    {"type": "way", "id": 7, "nodes": [1, 2, 3], "tags": {"highway": "track"}},
    {"type": "way", "id": 8, "nodes": [1, 2, 3, 1], "tags": {"landuse": "forest"}},
]
GOOD = (200, {"elements": NODES + WAYS})
ENDLESS = (200, None)


class Overpass(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.queries.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0])
        server.agent = self.headers["User-Agent"]
        status, content = server.replies[min(len(server.queries), len(server.replies)) - 1]
        self.send_response(status)
        self.send_header("Retry-After", "0")
        self.end_headers()
        try:
            # A trickle never trips a socket's time-out.
            while content is None and not server.ended.wait(0.1):
                self.wfile.write(b" ")
            self.wfile.write(json.dumps(content).encode())
        except OSError:
            pass

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Overpass)
    server.queries, server.replies, server.ended = [], [GOOD], threading.Event()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    (tmp_path / "sitecustomize.py").write_text(GUARD)
    (hosts := tmp_path / "hosts").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("WINDPLAN_OVERPASS_URL", f"http://127.0.0.1:{server.server_port}/api")
    monkeypatch.setenv("WINDPLAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    for name in ("getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, lambda *_, **__: pytest.fail("this process looked up a host"))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("this process went online"))
    yield server
    server.ended.set()
    server.shutdown()
    server.server_close()
    assert set(hosts.read_text().split()) == ({"127.0.0.1"} if server.queries else set())


def corridors():
    return read_layers(farms.farm([(1000, 0)], corridors={"osm": True})).corridors[0]


def test_a_download_is_made_once_and_leaves_osmnx_as_it_was(server, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "http_user_agent", "a planner")
    names = list(osmnx.settings.__annotations__)
    before = copy.deepcopy([getattr(osmnx.settings, name) for name in names])
    for layer in (corridors(), corridors()):
        assert layer.is_osm
        assert layer.frame["highway"].to_dict() == {7: "track"}
    assert (len(server.queries), server.agent) == (1, "a planner")
    assert [getattr(osmnx.settings, name) for name in names] == before
    corners = [float(word) for word in re.search(r"poly:'([^']*)'", server.queries[0])[1].split()]
    assert 2000 < (max(corners[::2]) + 34.2) * 110_900 < 3200


def test_a_busy_server_is_tried_again(server):
    server.replies = [(429, ""), (504, ""), GOOD]
    zones = {"osm": True, "where": {"landuse": "forest"}, "factor": 2}
    assert list(read_layers(farms.farm([(1000, 0)], zones=zones)).zones[0].frame.geom_type) == ["Polygon"]


def test_an_empty_reply_is_a_warning(server):
    server.replies = [(200, {"elements": []})]
    layer = corridors()
    assert layer.frame.empty
    assert "the download holds no lines" in layer.warnings[0]


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        ((429, ""), "busy .HTTP 429", 3),
        ((200, {"elements": NODES, "remark": "runtime error"}), "stopped early", 1),
        (ENDLESS, "did not finish within 2 s", 1),
    ],
)
def test_a_failure_points_to_the_file_route(server, monkeypatch, tmp_path, reply, cause, tries):
    server.replies = [reply]
    monkeypatch.setattr(osmnx.settings, "requests_timeout", 2 if reply is ENDLESS else 60)
    with pytest.raises(InputError, match=f'{cause}.*file = "region.osm.pbf"'):
        corridors()
    assert len(server.queries) == tries
    assert not (tmp_path / "cache").exists()


def test_nothing_goes_online_unless_asked(server, tmp_path):
    (tmp_path / "empty.osm").write_text('<osm version="0.6"/>')
    assert read_layers(farms.farm([(1000, 0)], corridors=tmp_path / "empty.osm")).corridors[0].frame.empty
    with pytest.raises(InputError, match="no such file"):
        read_layers(farms.farm([(1000, 0)], corridors=tmp_path / "absent.osm"))
    assert not server.queries
