import csv
from pathlib import Path

import pytest

import pcst


@pytest.fixture(autouse=True)
def folder(tmp_path):
    """Two copies of a path whose best tree costs 1 unrooted, and 11 with node 1 as the root."""
    for name in ("set/one/a.stp", "set/two/=b.stp.gz"):
        (tmp_path / name).parent.mkdir(parents=True)
        pcst.write_stp(pcst.Instance([(0, 1), (1, 2)], [10, 1], [0, 50, 50], None), tmp_path / name)


def rows(*columns):
    with Path("out.csv").open() as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_is_reported_and_the_rest_run_in_order(cli, jobs):
    Path("set/one/bad.stp").write_text("SECTION Graph\nNodes x")
    code, out, err = cli("bench", "set", "--engines", "gw,ra", "--alpha-rule", 4, "--jobs", jobs, "--csv", "out.csv")
    assert code == 2
    assert err.count("bad.stp, line 2") == 1
    assert "3/3" in err
    expected = [("one", "a", "1.0"), ("one", "bad", ""), ("two", "'=b", "1.0")]
    assert rows("group", "instance", "objective", "engine") == [(*row, e) for row in expected for e in ("gw", "ra")]
    assert out.splitlines()[-1].split()[:4] == ["All", "ra", "2", "1"]


@pytest.mark.parametrize(
    ("reference", "flags", "expected", "warning"),
    [
        ("instance,root,optimum\na,1,10", (), ("1", "11.0", "10.0"), ""),
        ("instance,rooted,best_known\na,0,0.5", (), ("", "1.0", "100.0"), ""),
        ("instance,root,optimum\na,1,", (), ("1", "11.0", ""), ""),
        ("instance,rooted,best_known\na,0,1", ("--root", 1), ("1", "11.0", ""), "is unrooted, but the run is rooted"),
        ("instance,best_known\na,1", ("--root", 1), ("1", "11.0", ""), "is unrooted, but the run is rooted"),
        ("instance,root,optimum\na,1,11", ("--root", 2), ("2", "1.0", ""), "rooted at node 1, but"),
        ("instance,rooted,best_known\na,1,11", (), ("", "1.0", ""), "names the root"),
        ("instance,nodes,best_known\na,4,1", (), ("", "1.0", ""), "another size"),
        ("instance,best_known\nz,1", (), ("", "1.0", ""), "no row for a"),
    ],
)
def test_only_like_is_compared_with_like(cli, reference, flags, expected, warning):
    Path("ref.csv").write_text(reference)
    code, out, err = cli("bench", "set/one", "--reference", "ref.csv", "--csv", "out.csv", *flags)
    assert (code, rows("root", "objective", "gap_pct")) == (0, [expected])
    assert ("Mean gap" in out) == bool(expected[2])
    assert warning in err if warning else "warning" not in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("set --engines gw,best", '"best"'),
        ("set --engines gw --as-published", "applies to none"),
        ("set --engines ra --alpha-rule 9", "alpha_rule"),
        ("set --csv set/one/a.stp", "is an input"),
        ("set --reference ref.csv --csv ref.csv", "is an input"),
        ("set --reference ref.csv", 'line 2: optimum is "many"'),
        ("set --reference set/one/a.stp", "needs the columns"),
        ("set --reference none.csv", "cannot read"),
        ("empty", "holds no .stp"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, arguments, message):
    Path("ref.csv").write_text("instance,optimum\na,many")
    Path("empty").mkdir()
    code, out, err = cli("bench", *arguments.split())
    assert (code, out) == (2, "")
    assert message in err
