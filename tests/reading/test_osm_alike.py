"""A file and a download of the same synthetic data, which a stand-in Overpass server selects from."""

import json
import re
import threading
from functools import reduce
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import numpy as np
import osmnx
import pytest
import shapely

import windplan
from tests import farms
from windplan.farm.layers import read_layers


class World:
    """Elements as Overpass gives them in JSON, placed in thousandths of a degree from the substation."""

    def __init__(self):
        self.nodes, self.ways, self.relations = {}, {}, {}

    def way(self, path, **tags):
        refs = [self.nodes.setdefault(point, len(self.nodes) + 1) for point in path]
        self.ways[len(self.ways) + 1] = {"nodes": refs, "tags": tags}
        return len(self.ways)

    def ring(self, west, south, east, north, **tags):
        return self.way([(west, south), (east, south), (east, north), (west, north), (west, south)], **tags)

    def relation(self, ways, **tags):
        members = [{"type": "way", "ref": way, "role": ""} for way in ways]
        self.relations[len(self.relations) + 100] = {"members": members, "tags": tags}

    def elements(self):
        place = {
            n: {"lon": round(-55.1 + x / 1e3, 7), "lat": round(-34.2 + y / 1e3, 7)} for (x, y), n in self.nodes.items()
        }
        kinds = {"node": place, "way": self.ways, "relation": self.relations}
        return {(kind, n): {"type": kind, "id": n, **each} for kind in kinds for n, each in kinds[kind].items()}

    def save(self, path):
        text = ""
        for (kind, number), each in self.elements().items():
            place = f'lon="{each["lon"]}" lat="{each["lat"]}"' if kind == "node" else ""
            inner = [f'<nd ref="{ref}"/>' for ref in each.get("nodes", ())]
            inner += [f'<member type="way" ref="{member["ref"]}" role=""/>' for member in each.get("members", ())]
            inner += [f'<tag k="{key}" v="{value}"/>' for key, value in each.get("tags", {}).items()]
            text += f'<{kind} id="{number}" {place}>{"".join(inner)}</{kind}>'
        path.write_text(f'<osm version="0.6">{text}</osm>')
        return path

    def answer(self, query):
        """Select as the Overpass manual says: by nodes and edges, and by `is_in` only closed ways and named areas."""
        elements, chosen = self.elements(), set()

        def ways_of(key):
            return [key] if key[0] == "way" else [("way", each["ref"]) for each in elements[key]["members"]]

        def line(way):
            nodes = [elements["node", ref] for ref in elements[way]["nodes"]]
            return shapely.LineString([(node["lon"], node["lat"]) for node in nodes])

        for kind, tag, value, place in re.findall(r"(way|relation)\['(.*?)'(?:='(.*?)')?\]\((.*?)\);", query):
            for key, element in elements.items():
                if key[0] != kind or tag not in element["tags"] or value not in ("", element["tags"][tag]):
                    continue
                lines = [line(way) for way in ways_of(key)]
                if place == "pivot.a":
                    lat, lon = map(float, re.search(r"is_in\((.*?),(.*?)\)->\.a;", query).groups())
                    area = reduce(shapely.symmetric_difference, shapely.polygonize(lines).geoms, shapely.Polygon())
                    is_chosen = (kind == "way" or "name" in element["tags"]) and shapely.contains_xy(area, lon, lat)
                else:
                    corners = np.array(place.split("'")[1].split(), dtype=float).reshape(-1, 2)[:, ::-1]
                    is_chosen = shapely.intersects(lines, shapely.Polygon(corners)).any()
                if is_chosen:
                    chosen |= {key, *ways_of(key)}
        chosen |= {("node", ref) for key in chosen for ref in elements[key].get("nodes", ())}
        return {"elements": [elements[key] for key in sorted(chosen)]}


@pytest.fixture
def world(tmp_path, monkeypatch):
    world = World()

    class Overpass(BaseHTTPRequestHandler):
        def do_POST(self):
            query = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0]
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(world.answer(query)).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Overpass) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("WINDPLAN_OVERPASS_URL", f"http://127.0.0.1:{server.server_port}/api")
        monkeypatch.setenv("WINDPLAN_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        yield world
        server.shutdown()


def both(world, tmp_path, key, **table):
    """Return the layer of a table, once it is seen to be the same from a file and from a download."""
    sources = ({"file": world.save(tmp_path / "world.osm")}, {"osm": True})
    saved, loaded = (getattr(read_layers(farms.farm([(1000, 0)], **{key: each | table})), key)[0] for each in sources)
    assert saved.frame.equals(loaded.frame)
    return loaded


def in_steps(layer, measure=shapely.area):
    sizes = measure(layer.frame.geometry.to_numpy()) * (1e6 if measure is shapely.area else 1e3)
    return dict(zip(layer.frame.index, sizes.round(3), strict=True))


def test_areas_round_the_whole_farm_and_relations_without_roles(world, tmp_path):
    world.ring(-2000, -2000, 2000, 2000, boundary="protected_area")
    world.relation([world.ring(-1500, -1500, 1500, 1500)], type="boundary", boundary="protected_area", name="Park")
    world.relation(
        [world.ring(-300, -300, 300, 300), world.ring(1, 1, 2, 2)], type="multipolygon", boundary="protected_area"
    )
    world.relation([world.ring(-200, -200, 200, 200)], type="multipolygon", boundary="protected_area")
    layer = both(world, tmp_path, "exclusions", where={"boundary": "protected_area"})
    assert in_steps(layer) == {1: 4000**2, 100: 3000**2, 101: 600**2 - 1, 102: 400**2}


def test_a_server_without_areas_and_a_box_in_parts(world, tmp_path, monkeypatch):
    answer = world.answer
    lacking = {"elements": [], "remark": "runtime error: open64: 2 No such file or directory /osm3s_areas"}
    world.answer = lambda query: lacking if "is_in" in query or "pivot" in query else answer(query)
    monkeypatch.setattr(osmnx.settings, "max_query_area_size", 3000**2)
    world.ring(-200, -200, 200, 200, landuse="forest")
    world.ring(-15, -15, 25, 15, landuse="forest")
    assert in_steps(both(world, tmp_path, "zones", where={"landuse": "forest"}, factor=2)) == {1: 400**2, 2: 1200}


def test_which_closed_ways_are_areas(world, tmp_path):
    areas = [
        {"aeroway": "aerodrome", "barrier": "fence"},
        {"power": "plant", "barrier": "wall"},
        {"man_made": "works", "barrier": "fence"},
        {"tourism": "camp_site", "highway": "track"},
        {"historic": "castle", "waterway": "ditch"},
        {"landuse": "quarry", "natural": "cliff"},
        {"highway": "pedestrian", "area": "yes"},
    ]
    loops = [{"barrier": "fence"}, {"aeroway": "taxiway"}, {"power": "line"}, {"leisure": "track", "area": "no"}]
    for step, tags in enumerate(areas + loops):
        world.ring(step, 1, step + 1, 2, name="Ring", **tags)
    layer = both(world, tmp_path, "exclusions", where={"name": "Ring"}, buffer_m=10)
    assert list(layer.frame.geom_type) == ["Polygon"] * len(areas) + ["LineString"] * len(loops)


def test_what_a_tag_marks_as_not_there(world, tmp_path):
    for step, tags in enumerate(
        [{}, {"abandoned": "yes"}, {"demolished": "yes"}, {"building": "no"}, {"building": "razed"}]
    ):
        world.ring(step, 1, step + 1, 2, **{"building": "house"} | tags)
    layer = both(world, tmp_path, "exclusions", where={"building": True})
    assert list(layer.frame.index) == [1, 2]
    assert "add demolished = [true, false] to `where`" in layer.warnings[0]
    everything = {"building": [True, "no", "razed"], "demolished": [True, False]}
    assert list(both(world, tmp_path, "exclusions", where=everything).frame.index) == [1, 2, 3, 4, 5]


def test_the_ways_of_a_route_count_once_each(world, tmp_path):
    ways = [world.way([(0, 1), (3, 1)], route="pipeline"), world.way([(3, 1), (3, 5)])]
    world.relation(ways, type="route", route="pipeline")
    world.relation(ways[1:], type="route", route="pipeline")
    world.relation([world.way([(0, 2), (1, 2)])], type="route", route="bus")
    layer = both(world, tmp_path, "crossings", where={"route": "pipeline"}, cost=1)
    assert (len(layer.frame), in_steps(layer, shapely.length)) == (2, {1: 3, 2: 4})


def test_a_route_that_strays_far_meets_the_same_obstacles(world, tmp_path):
    # The way round the first wall is beyond the first margin, and there a second one lengthens it.
    world.ring(4, -300, 6, 40, landuse="military")
    world.ring(-5, 39, 15, 55, landuse="military")
    sources = ({"file": world.save(tmp_path / "world.osm")}, {"osm": True})
    projects = [farms.farm([(1000, 0)], exclusions=each | {"where": {"landuse": "military"}}) for each in sources]
    saved, loaded = (windplan.plan(project, engine="gw").summary["cable_length_m"] for project in projects)
    assert loaded == saved > 2 * 55 * 110.9
