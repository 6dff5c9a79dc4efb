import json
import shutil

import pytest

import windplan
from tests.farms import CRS, boxes, farm, lines, write_project


@pytest.fixture
def saved(cli, tmp_path):
    """A plan of two optional turbines behind an exclusion, in a folder beside its project's."""
    home = tmp_path / "job" / "project"
    home.mkdir(parents=True)
    boxes((400, -200, 600, 200)).to_file(home / "pond.gpkg")
    project = write_project(home, 'penalty = 1e6\n[[exclusions]]\nfile = "pond.gpkg"', sites=[(1000, 0), (1800, 0)])
    assert cli("plan", project, "--out", "job/out").code == 0
    return tmp_path / "job" / "out"


def edit_cables(folder, change):
    cables = json.loads((folder / "cables.geojson").read_text())
    change(cables["features"])
    (folder / "cables.geojson").write_text(json.dumps(cables))


def straighten(features):
    points = features[0]["geometry"]["coordinates"]
    points[1:-1] = []


def test_a_saved_plan_passes_wherever_it_is_moved_with_its_project(cli, saved):
    shutil.move(saved.parent, "elsewhere")
    done = cli("check", "elsewhere/out")
    assert (done.code, "warning" in done.err) == (0, False) and "Faults             none" in done.out


def test_an_edited_plan_is_priced_again_and_its_faults_exit_3(cli, saved):
    edit_cables(saved, straighten)
    done = cli("check", saved, "--out", "checked")
    assert done.code == 3 and "enters the exclusion pond.gpkg for 200 m" in done.out
    assert "now has 180,000" in done.err and len(windplan.Plan.load("checked").summary["fault_points"]) == 1


def test_a_turbine_whose_cable_was_deleted_is_a_fault(cli, saved):
    edit_cables(saved, list.pop)
    assert '"T2" is not connected, though the plan lists it as built' in cli("check", saved).out


def test_a_plan_without_its_project_is_checked_as_far_as_it_can_be(cli, saved):
    shutil.rmtree(saved.parent / "project")
    done = cli("check", saved)
    assert done.code == 0 and "not checked against the ground" in done.err
    edit_cables(saved, lambda features: features.pop(0))
    assert cli("check", saved).code == 3


def test_a_plan_folder_can_be_checked_against_other_rules(cli, saved):
    done = cli("check", saved.parent / "project" / "farm.toml", "--layout", saved, "--set", "limits.max_turbines=1")
    assert done.code == 3 and "It has 2 turbines, over limits.max_turbines." in done.out


def test_a_drawing_can_be_given_a_crs_a_layer_and_a_filter(cli, tmp_path):
    project = write_project(tmp_path, sites=[(1000, 0)])
    drawing = lines([(0, 0), (1000, 0)], [(0, 50), (900, 900)], kind=["cable", "fence"]).set_crs(
        None, allow_override=True
    )
    with pytest.warns(UserWarning, match="crs"):
        drawing.to_file("drawing.gpkg", layer="works")
    lines([(5, 5), (7, 700)]).to_file("drawing.gpkg", layer="other")
    keys = ["--set", "layouts.layer=works", "--set", 'layouts.where={kind="cable"}']
    for crs in (["--crs", CRS], ["--set", f"layouts.crs={CRS}"]):
        done = cli("check", project, "--layout", "drawing.gpkg", *keys, *crs)
        assert done.code == 0 and "100,000" in done.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["job/project/farm.toml"], "Add --layout FILE"),
        (["job/out", "--set", "limits.max_mw=1"], "windplan check PROJECT.toml --layout job/out"),
        (["job"], "no plan folder"),
        (["nothing"], "nothing"),
    ],
)
def test_what_cannot_be_checked_exits_2(cli, saved, arguments, words):
    done = cli("check", *arguments)
    assert done.code == 2 and words in done.err


def test_a_plan_made_in_memory_is_checked_against_its_project():
    project = farm([(1000, 0)], exclusions=boxes((400, -200, 600, 200)))
    plan = windplan.plan(project)
    again = windplan.check(project, plan).summary
    assert (again["faults"], again["objective"]) == ([], plan.summary["objective"])


def test_a_cable_added_by_hand_is_checked(cli, saved):
    def add_a_loop(features):
        ends = [features[0]["geometry"]["coordinates"][-1], features[1]["geometry"]["coordinates"][0]]
        line = {"type": "LineString", "coordinates": [ends[0], [ends[0][0] + 0.01, ends[0][1] - 0.01], ends[1]]}
        features.append({"type": "Feature", "properties": dict.fromkeys(features[0]["properties"]), "geometry": line})

    edit_cables(saved, add_a_loop)
    assert "closes a loop" in cli("check", saved).out
    shutil.rmtree(saved.parent / "project")
    assert "those costs are out of date" in cli("check", saved).err


def test_a_turbine_moved_in_the_plan_alone_is_named(cli, saved):
    sites = json.loads((saved / "sites.geojson").read_text())
    sites["features"][1]["geometry"]["coordinates"][1] += 0.003
    (saved / "sites.geojson").write_text(json.dumps(sites))
    assert 'differ on the place of "T2"' in cli("check", saved).err


def test_money_in_millions_keeps_its_digits(cli, tmp_path):
    project = write_project(tmp_path, "[routing]\ntrench_cost_per_m = 0.0001", sites=[(1234, 0)])
    assert "0.1234" in cli("compare", project, "--engines", "gw").out
    assert "0.2468" in cli("sweep", project, "--vary", "routing.trench_cost_per_m=0.0002", "--jobs", 1).out
