"""Synthetic Overpass replies, saved in the forms that a query's `out` gives."""

import json

import pytest

from tests.reading.layers import read
from windplan.errors import InputError

WATER = {"where": {"natural": "water"}}
SHORE = [(9.0, 53.0), (9.4, 53.0), (9.4, 53.4), (9.0, 53.4), (9.0, 53.0)]
ISLAND = [(9.1, 53.1), (9.2, 53.1), (9.2, 53.2), (9.1, 53.2), (9.1, 53.1)]
POND = [(8.0, 53.0), (8.1, 53.0), (8.1, 53.2), (8.0, 53.2), (8.0, 53.0)]
MEMBERS = {11: SHORE[:3], 12: SHORE[2:], 13: ISLAND}
POND_NODES = [1, 2, 3, 4, 1]
AREAS = {7: 0.02, 20: 0.15}
TAG = '<tag k="natural" v="water"/>'


def as_xml():
    pond = "".join(f'<nd ref="{ref}" lat="{y}" lon="{x}"/>' for ref, (x, y) in zip(POND_NODES, POND, strict=True))
    members = ""
    for ref, path in MEMBERS.items():
        vertices = "".join(f'<nd lat="{y}" lon="{x}"/>' for x, y in path)
        members += f'<member type="way" ref="{ref}" role="">{vertices}</member>'
    return (
        f'<osm version="0.6"><note>Synthetic</note><way id="7">{pond}{TAG}</way><relation id="20">'
        f'<bounds minlat="53" minlon="9" maxlat="53.4" maxlon="9.4"/>{members}'
        f'<member type="node" ref="5" role="label" lat="53.3" lon="9.3"/><tag k="type" v="multipolygon"/>{TAG}'
        "</relation></osm>"
    )


def as_json(**more):
    def geometry(path):
        return [{"lat": y, "lon": x} for x, y in path]

    members = [{"type": "way", "ref": ref, "role": "", "geometry": geometry(path)} for ref, path in MEMBERS.items()]
    elements = [
        {"type": "way", "id": 7, "nodes": POND_NODES, "geometry": geometry(POND), "tags": {"natural": "water"}},
        {"type": "relation", "id": 20, "members": members, "tags": {"type": "multipolygon", "natural": "water"}},
    ]
    return json.dumps({"version": 0.6, "elements": elements, **more})


def areas(path, text):
    path.write_text(text)
    layer = read(path, "exclusions", **WATER)
    assert not layer.warnings
    return {number: shape.area for number, shape in layer.frame.geometry.items()}


@pytest.mark.parametrize(("name", "text"), [("a.osm", as_xml()), ("a.osm.json", as_json())], ids=["xml", "json"])
def test_geometry_inside_ways_and_relations(tmp_path, name, text):
    assert areas(tmp_path / name, text) == pytest.approx(AREAS)


def test_json_under_another_name_is_to_be_renamed(tmp_path):
    with pytest.raises(InputError, match=r"end its name with \.osm\.json"):
        areas(tmp_path / "export.json", as_json())


def test_middles_serve_only_beside_their_shapes(tmp_path):
    refs = "".join(f'<nd ref="{ref}"/>' for ref in POND_NODES)
    way = f'<way id="7"><center lat="53.1" lon="8.05"/>{refs}{TAG}</way>'
    with pytest.raises(InputError, match="End the query with `out geom`"):
        areas(tmp_path / "a.osm", f'<osm version="0.6">{way}</osm>')
    nodes = "".join(f'<node id="{ref}" lat="{y}" lon="{x}"/>' for ref, (x, y) in enumerate(POND[:4], start=1))
    assert areas(tmp_path / "a.osm", f'<osm version="0.6">{way}{nodes}</osm>') == pytest.approx({7: 0.02})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (as_json(remark="runtime error: timed out"), "stopped early"),
        (as_json()[:-40], "cannot be read"),
        ("[1]", "no Overpass reply"),
        ('{"elements": [{"type": "way", "id": 7}]}', "out geom"),
    ],
    ids=["remark", "cut", "list", "ids"],
)
def test_a_faulty_reply_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        areas(tmp_path / "a.osm.json", text)
