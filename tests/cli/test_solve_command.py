import json
from pathlib import Path

import highspy
import networkx as nx
import numpy as np
import pytest

import pcst
from pcst.engines import ENGINES

# The worked example of the thesis' section 3.3, whose best tree costs 26.
EDGES, COSTS, PENALTIES = [(0, 1), (0, 2), (2, 3), (2, 4), (3, 4)], [20, 9, 2, 5, 50], [0, 10, 50, 200, 100]


@pytest.fixture(autouse=True)
def example(tmp_path):
    pcst.write_stp(pcst.Instance(EDGES, COSTS, PENALTIES), tmp_path / "a.stp")


def test_json_has_the_files_node_numbers_and_the_measures(cli):
    result = json.loads(cli("solve", "a.stp", "--engine", "gw", "--json").out)
    assert (result["objective"], result["lower_bound"], result["proven_optimal"]) == (26, 22.5, False)
    assert (result["nodes"], result["edges"], result["root"]) == ([1, 3, 4, 5], [[1, 3], [3, 4], [3, 5]], 1)
    assert result["measures"] == pytest.approx({"nodes": 5, "edges": 5, "density": 0.5, "cna": 360 / 86, "pnp": 0.8})


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_takes_a_root_and_a_lone_node(cli, engine):
    result = json.loads(cli("solve", "a.stp", "--engine", engine, "--root", 2, "--json").out)
    assert 2 in result["nodes"]
    assert result["lower_bound"] <= 36 <= result["objective"]
    code, out, _ = cli("solve", "--random", 1, "--engine", engine, "--picture", "one.svg")
    assert code == 0
    assert "1 node, 0 edges" in out


def test_the_files_hold_the_instance_the_tree_and_the_sweep(cli):
    files = "--save-json", "out/a.json", "--picture", "t.png", "--sweep-csv", "s.csv", "--sweep-plot", "s.svg"
    assert cli("solve", "a.stp", *files, "--sweep-from", 0.2, "--sweep-steps", 4).code == 0
    graph = nx.node_link_graph(json.loads(Path("out/a.json").read_text()), edges="edges")
    paid = sum(edge["cost"] for *_, edge in graph.edges(data=True) if edge["in_tree"])
    assert (paid, [node for node, held in graph.nodes(data="in_tree") if not held]) == (16, [2])
    alphas, objectives = np.loadtxt("s.csv", delimiter=",", skiprows=1).T
    assert (alphas.tolist(), objectives.min()) == ([0.4, 0.6, 0.8, 1], 26)
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("s.svg").read_text()


@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
def test_the_saved_mip_has_the_optimum(cli, name):
    assert cli("solve", "a.stp", "--save-model", name, "--integral").code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(name)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(26)


def test_random_graphs_follow_their_seed_and_scales(cli):
    for name, seed in (("b.stp", 1), ("c.stp", 1), ("d.stp", 2)):
        cli("solve", "--random", 20, "--seed", seed, "--cost-scale", 50, "--penalty-scale", 3, "--save-stp", name)
    assert Path("b.stp").read_text() == Path("c.stp").read_text() != Path("d.stp").read_text()
    instance = pcst.read_stp("b.stp")
    assert len(instance.costs) == 190
    assert 1 < instance.penalties.max() < 3 < instance.costs.max() < 50


def test_an_unreachable_required_node_exits_with_3(cli):
    pcst.write_stp(pcst.Instance([(0, 1)], [1], [0, 1, np.inf]), "cut.stp")
    code, out, err = cli("solve", "cut.stp", "--json", "--save-stp", "copy.stp")
    assert (code, out, Path("copy.stp").exists()) == (3, "", False)
    assert "required node 3 " in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "either an STP file"),
        ("a.stp --random 3", "either an STP file"),
        ("none.stp", "none.stp: cannot read"),
        ("a.stp --root 6", "from 1 to 5"),
        ("a.stp --engine best", "Choose from"),
        ("a.stp --engine gw --as-published", "rn or ra"),
        ("a.stp --time-limit 0", "positive"),
        ("a.stp --cost-scale 2", "--random"),
        ("a.stp --integral", "--save-model"),
        ("a.stp --picture a.bmp", ".png"),
        ("a.stp --save-json ./a.stp", "is an input"),
        ("a.stp --save-json b --save-stp b", "two outputs"),
        ("a.stp --save-json .", "is a folder"),
        ("a.stp --save-json a.stp/b", "not a folder"),
        ("--random 1000000", "3000"),
        ("--random 5 --cost-scale nan", "--cost-scale"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    code, out, err = cli("solve", *arguments.split())
    assert (code, out, err.count("error:")) == (2, "", 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["a.stp"]
