"""Changes to the settings and the files of the work."""

import pytest
import shapely

from tests.server.serving import POLAND, lat_lon, layer, write_layers
from windplan.server.roles import ROLES


def test_errors_name_their_field(server):
    assert server.edit("set", key="limits.max_mw", text="-5")["faults"][0]["key"] == "limits.max_mw"
    assert server.attempt("/plan").status_code == 400
    server.act("/undo")
    server.edit("set", key="sites.power_mw", text="mocc")
    (fault,) = server.until(lambda status: status["faults"])["faults"]
    assert fault["key"] == "sites.power_mw" and '"moc"' in fault["text"]
    assert "not saved" in server.attempt("/save_project").json()["error"]


@pytest.mark.parametrize("text", ["3,5", "500,000", "500.000", "1 000", "1.000.000"])
def test_a_number_with_two_meanings_is_refused(server, text):
    assert server.attempt("/edit", edit={"do": "set", "key": "sites.penalty", "text": text}).status_code == 400


def values_of(status, table):
    (form,) = (form for form in status["forms"] if form["key"] == table)
    return {field["name"]: field["value"] for field in form["fields"]}


def test_each_role_of_a_file_keeps_its_own_layer(server, tmp_path):
    for name, x in (("forest", 0), ("lake", 600)):
        layer([shapely.Point(x, 0).buffer(50)]).to_file(tmp_path / "limits.gpkg", layer=name)
    file = server.drop(tmp_path / "limits.gpkg")["limits.gpkg"]
    assert server.until(lambda status: status["files"][1]["found"])["files"][1]["found"] == {
        "layers": ["forest", "lake"]
    }
    for name in ("forest", "lake"):
        server.edit("set_reading_key", file=file, key="layer", text=name)
        status = server.edit("give_role", file=file, role="exclusions.file")
    assert [values_of(status, f"exclusions.{number}")["layer"] for number in (0, 1)] == ["forest", "lake"]


@pytest.mark.parametrize("role", ROLES)
def test_any_role_may_come_first_and_be_taken_back(server, role):
    (file,) = (each["id"] for each in server.status["files"])
    status = server.edit("give_role", file=file, role=role)
    assert not any("unknown key" in fault["text"] or "file is missing" in fault["text"] for fault in status["faults"])
    (use,) = (use for use in status["files"][0]["uses"] if use["role"] == ROLES[role])
    assert use not in server.edit("take_role", file=file, key=use["key"])["files"][0]["uses"]


def test_undo_brings_back_a_file_that_had_no_role(server, tmp_path):
    server.edit("forbid", site="EW1")
    server.edit("remove_file", file=server.drop(*write_layers(tmp_path).glob("domy.*"))["domy.shp"])
    status = server.act("/undo")
    assert ([file["name"] for file in status["files"]], status["undo"]) == (["turbiny.shp", "domy.shp"], "Forbid EW1")
    assert [file["name"] for file in server.act("/redo")["files"]] == ["turbiny.shp"]


def test_a_corrected_file_takes_the_roles_of_the_old_one(server, tmp_path):
    (old,) = (each["id"] for each in server.status["files"])
    new = server.drop(*write_layers(tmp_path).glob("turbiny.*"))["turbiny.shp"]
    status = server.edit("replace_file", file=old, by=new)
    assert [(file["id"], len(file["uses"])) for file in status["files"]] == [(new, 1)]
    assert values_of(status, "sites")["id"] == "nazwa"


def test_choices_of_sites_that_are_gone_can_be_cleared(server):
    server.edit("forbid", site="Nowhere")
    (fault,) = server.until(lambda status: status["faults"])["faults"]
    assert server.edit("clear", key=fault["key"])["whatIfs"]["forbid"] == []


def test_parts_that_come_later_join_their_layer(server, tmp_path):
    layers = write_layers(tmp_path)
    server.drop(layers / "domy.dbf")
    server.drop(layers / "domy.shp", layers / "domy.shx")
    assert list(server.drop(layers / "domy.prj", layers / "domy.cpg")) == ["turbiny.shp", "domy.shp"]
    found = server.until(lambda status: status["files"][1]["found"])["files"][1]["found"]
    assert (found["crs"], found["columns"]) == (POLAND, ["adres"])
    # Another layer of the same name takes none of these parts.
    server.drop(layers / "domy.shp", layers / "domy.shx")
    assert "CRS" in server.until(lambda status: status["files"][2]["found"])["files"][2]["found"]["error"]


def test_a_substation_from_a_file_keeps_its_name_when_it_is_moved(server, tmp_path):
    layer([shapely.Point(600, -400)], id=["South"]).to_file(tmp_path / "stations.gpkg")
    server.edit("give_role", file=server.drop(tmp_path / "stations.gpkg")["stations.gpkg"], role="substations.file")
    server.edit("place_substations", substations=[{"id": "South", "place": lat_lon(600, -300)}])
    server.act("/plan")
    assert server.planned()["substations"]["fields"]["id"] == ["South"]


def test_a_drawn_file_is_listed_only_while_it_is_used(server):
    for east in (0, 100):
        status = server.edit("place_substations", substations=[{"place": lat_lon(east, y)} for y in (-400, 1100)])
    assert [file["name"] for file in status["files"]] == ["turbiny.shp", "substations.geojson"]
    server.act("/undo")
    assert [file["name"] for file in server.act("/undo")["files"]] == ["turbiny.shp"]


def test_a_forbidden_site_of_a_lattice_keeps_its_place_when_the_spacing_changes(server, tmp_path):
    def places():
        status = server.until(lambda status: status["inputs"])
        return server.request("GET", f"/views/{status['inputs']['points']}").json()["sites"]

    layer([shapely.box(0, 0, 1500, 1000)]).to_file(tmp_path / "area.gpkg")
    server.edit("give_role", file=server.drop(tmp_path / "area.gpkg")["area.gpkg"], role="sites.within")
    server.edit("set", key="sites.penalty", text="900000")
    server.edit("set", key="limits.min_spacing_m", text="500")
    before = places()
    server.edit("forbid", site=before["fields"]["id"][40])
    assert values_of(server.edit("set", key="limits.min_spacing_m", text="490"), "sites")["lattice_m"] == "125"
    after = places()
    assert after["fields"]["id"] == before["fields"]["id"]
    assert after | {"fields": None} == before | {"fields": None}
