import bz2
import gzip

import networkx as nx
import osmium
import osmnx
import pytest
import shapely

import windplan
from tests import farms
from tests.shared import DATA, needs_data
from windplan.errors import InputError
from windplan.farm.layers import read_layers
from windplan.project.layer_tables import LayerTable
from windplan.reading import osm, read_layer
from windplan.reading.osm_roads import default_factors

STEP = 0.001


def node_id(x, y):
    return 1 + 10_000 * x + y


def tags_xml(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def extract(ways, relations=(), missing=(), nodes_last=False, sign=1):
    """Return synthetic OSM XML. Ways are numbered from 1, and run over a grid of thousandths of a degree."""
    nodes = "".join(
        f'<node id="{sign * node_id(x, y)}" lon="{-55.1 + x * STEP:.7f}" lat="{-34.2 + y * STEP:.7f}"/>'
        for x, y in sorted({point for path, _ in ways for point in path} - set(missing))
    )
    rest = ""
    for number, (path, tags) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{sign * node_id(*point)}"/>' for point in path)
        rest += f'<way id="{number}">{refs}{tags_xml(tags)}</way>'
    for number, (members, tags) in enumerate(relations, 100):
        refs = "".join(f'<member type="way" ref="{member}" role=""/>' for member in members)
        rest += f'<relation id="{number}">{refs}{tags_xml({"type": "multipolygon", **tags})}</relation>'
    return f'<osm version="0.6">{rest + nodes if nodes_last else nodes + rest}</osm>'


def square(low, high):
    return [(low, low), (high, low), (high, high), (low, high), (low, low)]


WAYS = [
    ([(0, 0), (1, 0), (2, 0), (3, 0), (4, 0)], {"highway": "track", "name": "Ridge"}),
    ([(0, 1), (4, 1)], {"highway": "secondary", "bridge": "yes"}),
    ([(0, 2), (4, 2)], {"highway": "motorway"}),
    ([(4, 2), (5, 2)], {"highway": "motorway", "bridge": "viaduct"}),
    ([(0, 3), (4, 3)], {"highway": "footway"}),
    ([(0, 4), (4, 4)], {"waterway": "stream"}),
    ([(4, 4), (5, 4)], {"waterway": "stream", "tunnel": "culvert"}),
    (square(6, 8), {"highway": "service"}),
    (square(10, 13), {"landuse": "meadow"}),
    (square(20, 30)[:3], {}),
    (square(20, 30)[2:], {}),
    (square(22, 24), {}),
    ([(3000, 0), (3001, 0)], {"highway": "track"}),
]
RELATIONS = [([10, 11, 12], {"landuse": "forest"})]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "region.osm"
    path.write_text(extract(WAYS, RELATIONS))
    return path


def read(key, file, **table):
    return getattr(read_layers(farms.farm([(1000, 0)], **{key: {"file": file, **table}})), key)[0]


def ids(layer):
    return sorted(layer.frame.index)


def in_steps(layer, measure):
    return measure(layer.frame.geometry.to_numpy()).sum() / STEP ** (2 if measure is shapely.area else 1)


@pytest.mark.parametrize("ending", ["", ".gz", ".bz2", ".pbf"])
def test_each_format_gives_each_role_its_features(file, ending):
    path = file.with_name(file.name + ending)
    if ending == ".pbf":
        with osmium.SimpleWriter(path) as writer:
            osmium.apply(file, writer)
    elif ending:
        path.write_bytes({".gz": gzip, ".bz2": bz2}[ending].compress(file.read_bytes()))
    corridors = read("corridors", path)
    assert corridors.is_osm and not corridors.warnings
    assert ids(corridors) == [1, 2, 8]
    assert default_factors(corridors).tolist() == [0.6, 0.9, 0.7]
    assert corridors.frame.loc[2, "bridge"] == "yes"
    assert ids(read("crossings", path, cost=1)) == [3, 6]
    zones = read("zones", path, by="landuse", factors={"forest": 2, "meadow": 1})
    assert list(zones.frame["landuse"]) == ["meadow", "forest"]
    assert in_steps(zones, shapely.area) == pytest.approx(9 + 100 - 4)


def test_a_file_is_parsed_once_for_all_its_tables(file, monkeypatch):
    calls, real = [], osm.read_extract
    monkeypatch.setattr(osm, "read_extract", lambda *args, **more: calls.append(args) or real(*args, **more))
    layers = read_layers(farms.farm([(1000, 0)], corridors=file, crossings={"file": file, "cost": 1}))
    assert (len(calls), ids(layers.crossings[0])) == (1, [3, 6])


@pytest.mark.parametrize("quirk", [{"nodes_last": True}, {"sign": -1}])
def test_files_from_overpass_and_from_editors(file, quirk):
    file.write_text(extract(WAYS, RELATIONS, **quirk))
    assert ids(read("corridors", file)) == [1, 2, 8]
    assert in_steps(read("exclusions", file, where={"landuse": True}), shapely.area) == pytest.approx(105)


def test_cut_features_keep_their_known_parts(file):
    file.write_text(extract(WAYS, [([10, 999], {"landuse": "forest"})], missing=[(2, 0), (13, 13)]))
    tracks = read("corridors", file, where={"highway": "track"})
    assert in_steps(tracks, shapely.length) == pytest.approx(2)
    assert "lacks part of 1 " in tracks.warnings[0]
    zones = read("zones", file, where={"landuse": True}, factor=2)
    assert in_steps(zones, shapely.area) == pytest.approx(4.5 + 50)
    assert "9 and 100" in zones.warnings[0]


def test_a_hole_may_touch_its_outer_ring(file):
    ways = [(square(0, 10)[:3], {}), (square(0, 10)[2:], {}), ([(0, 0), (4, 2), (2, 4), (0, 0)], {})]
    file.write_text(extract(ways, [([1, 2, 3], {"landuse": "forest"})]))
    assert in_steps(read("exclusions", file, where={"landuse": True}), shapely.area) == pytest.approx(94)


def test_a_loop_of_road_is_no_area(file):
    layer = read("exclusions", file, where={"highway": "service"}, buffer_m=10)
    assert list(layer.frame.geom_type) == ["LineString"]


def test_motorways_are_never_corridors(file):
    layer = read("corridors", file, where={"highway": ["motorway", "track"]})
    assert ids(layer) == [1]
    assert "motorways" in layer.warnings[0]


@pytest.mark.parametrize("key", ["zones", "exclusions"])
def test_areas_must_be_chosen(file, key):
    with pytest.raises(InputError, match="where = "):
        read(key, file)


def test_a_where_that_matches_nothing_names_the_values(file):
    drawn = farms.lines([(0, 0), (9, 9)], highway=["footway"])
    for source in (file, drawn):
        layer = read("corridors", source, where={"highway": "trak"})
        assert layer.frame.empty
        assert '"footway"' in layer.warnings[0]


def test_true_is_any_value_but_false():
    drawn = farms.lines(*[[(0, 0), (9, 9)]] * 3, kind=["a", None, "b"], built=[True, True, False])
    assert ids(read("corridors", drawn, where={"kind": True})) == [1, 3]
    assert ids(read("corridors", drawn, where={"built": True})) == [1, 2]
    assert ids(read("corridors", drawn, where={"built": False})) == [3]


@pytest.mark.parametrize("name", ["a.osm", "a.osm.gz", "a.osm.bz2", "a.osm.pbf", "a.graphml"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_text("<osm version='0.6'><node")
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        read("corridors", tmp_path / name)


@pytest.mark.parametrize("simplify", [False, True])
@pytest.mark.parametrize("form", ["plain", "projected", "saved"])
def test_a_graph_gives_one_line_for_both_directions(file, simplify, form):
    ways = [([(0, 0), (1, 0), (1, 2)], {"highway": "track"}), ([(1, 2), (5, 2)], {"highway": "tertiary"})]
    file.write_text(extract(ways))
    source = graph = osmnx.graph_from_xml(file, simplify=simplify)
    if form == "projected":
        source = osmnx.project_graph(graph)
    if form == "saved":
        osmnx.save_graphml(graph, source := file.with_suffix(".graphml"))
    layer = read("corridors", source)
    assert shapely.length(layer.frame.to_crs(4326).geometry.to_numpy()).sum() == pytest.approx(7 * STEP)
    assert sorted(default_factors(layer)) == ([0.8] if simplify else [0.6, 0.6, 0.8])
    assert len(read("corridors", source, where={"highway": "track"}).frame) == (1 if simplify else 2)


def test_a_graph_needs_positions():
    with pytest.raises(InputError, match="no x and y"):
        read("corridors", nx.path_graph(2))


@needs_data
def test_bayreuth_has_the_ways_that_gdal_finds():
    import pyogrio

    folder = DATA / "onshore" / "bayreuth"
    layers = read_layers(windplan.Project.load(folder / "project.toml"))
    with gzip.open(folder / "north-bayreuth.osm.gz") as packed:
        theirs = pyogrio.read_dataframe(packed.read(), layer="lines", where="highway = 'motorway'")
    assert ids(layers.crossings[0]) == sorted(theirs["osm_id"].astype(int))


def test_what_an_editor_deleted_is_not_there(file):
    text = extract(WAYS, RELATIONS).replace('<way id="1"', "<way action='delete' id=\"1\"")
    file.write_text(
        text.replace('<way id="2"', '<way id="2" visible="false"').replace("<relation", '<relation action="delete"')
    )
    assert ids(read("corridors", file)) == [8]
    assert ids(read("exclusions", file, where={"landuse": True})) == [9]


def test_lines_that_are_gone_or_out_of_use_are_not_the_usual_ones(file):
    tags = [{"railway": "rail"}, {"railway": "rail", "disused": "yes"}, {"railway": "abandoned"}]
    tags += [{"highway": "track"}, {"highway": "track", "abandoned": "yes"}, {"highway": "proposed"}]
    file.write_text(extract([([(0, row), (4, row)], each) for row, each in enumerate(tags)]))
    assert ids(read("crossings", file, cost=1)) == [1]
    assert ids(read("crossings", file, cost=1, where={"railway": True})) == [1, 2]
    assert ids(read("corridors", file)) == [4]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_saved_reply_that_was_cut_short_is_refused(file, pack):
    path = file if pack is bytes else file.with_suffix(".osm.gz")
    path.write_bytes(pack(file.read_bytes().replace(b"</osm>", b"<remark> Query timed out </remark></osm>")))
    with pytest.raises(InputError, match='stopped early, saying "Query timed out"'):
        read("corridors", path)


def test_a_reply_with_repeats_and_with_positions_on_its_ways(file):
    way = '<way id="1"><nd ref="1" lat="-34.2" lon="-55.1"/><nd ref="2" lat="-34.2" lon="-55.097"/>{}</way>'
    file.write_text(f'<osm version="0.6">{way.format(tags_xml({"highway": "track"})) * 2}{way.format("")}</osm>')
    layer = read("corridors", file)
    assert (in_steps(layer, shapely.length), layer.warnings) == (pytest.approx(3), ())


def test_an_area_of_which_the_file_has_nothing_is_reported(file):
    file.write_text(extract(WAYS, [([999], {"landuse": "forest"})], missing=[(13, 13), (10, 13)]))
    assert "lacks part of 9 and 100" in read("zones", file, where={"landuse": True}, factor=2).warnings[0]


@pytest.mark.parametrize("form", ["way", "multipolygon", "site", "way with a node"])
def test_a_substation_drawn_as_an_area_is_its_middle(file, form):
    tags = {"power": "substation"}
    if form.startswith("way"):
        text = extract([(square(2, 6), tags | {"barrier": "fence"})])
    else:
        text = extract([(square(2, 6)[:3], {}), (square(2, 6)[2:], {})], [([1, 2], tags | {"type": form})])
    node = f'<node id="9" lon="-55.096" lat="-34.196">{tags_xml(tags)}</node>' if form.endswith("node") else ""
    file.write_text(text.replace("</osm>", f"{node}</osm>"))
    project = farms.farm([(1000, 0)]).replace({"substations": {"file": file, "where": tags}})
    assert read_layers(project).substations.lonlat.tolist() == [pytest.approx([-55.096, -34.196], abs=1e-8)]


def test_no_is_as_good_as_a_missing_tag_unless_it_is_a_ban(file):
    tags = [{}, {"bridge": "no"}, {"bridge": "yes"}, {"access": "no"}]
    file.write_text(extract([([(0, row), (4, row)], each | {"highway": "track"}) for row, each in enumerate(tags)]))
    assert ids(read("corridors", file, where={"bridge": False, "access": False})) == [1, 2]


def test_a_layout_is_the_cables_and_power_lines(file):
    tags = [{"power": "cable"}, {"power": "line"}, {"power": "substation"}, {"highway": "track"}]
    file.write_text(extract([(square(row, row + 1), each) for row, each in enumerate(tags)]))
    assert ids(read_layer(LayerTable(file=file), "layouts", "lines", folder=file.parent)) == [1, 2]
