import csv
import gzip

import numpy as np
import pytest

import pcst
from pcst import stp_text
from tests.shared import DATA, needs_data

TEXT = """33D32945 STP File, STP Format Version 1.0

SECTION Comment
Name "small"
END

SECTION Graph
Nodes 5
Edges 4
E 1 2 3
E 2 3 0.5

E 2 3 0
E 4 4 1e2
END

SECTION Terminals
Terminals 3
RootP 2
TP 1 7.25
T 3
END

EOF
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "a.stp").write_bytes(content.encode() if isinstance(content, str) else content)
        return pcst.read_stp(tmp_path / "a.stp", **options)

    return read


def as_lists(instance):
    return instance.edges.tolist(), instance.costs.tolist(), instance.penalties.tolist(), instance.root


DIALECTS = {
    "plain": TEXT,
    "gzipped under a plain name": gzip.compress(TEXT.encode()),
    "tabs and CRLF": TEXT.replace(" ", "\t\t").replace("\n", " \r\n "),
    "CR": TEXT.replace("\n", "\r"),
    "lower case": TEXT.lower(),
    "upper case": TEXT.upper(),
    "odd comments": TEXT.replace('Comment\nName "small"', "Comments\nName: \u201cx\u201d\nRemark\nE 1 2 3\nEnd of it"),
    "latin-1": TEXT.replace("small", "peque\xf1o").encode("latin-1"),
    "hash comments": TEXT.replace("E 1 2 3", "# first\nE 1 2 3 # dear"),
    "Root, not counted": TEXT.replace("Terminals 3\nRootP", "Terminals 2\nRoot"),
    "other sections": TEXT.replace("EOF", "SECTION Coordinates\nDD 1 0 0\nEND\nSECTION Tree Decomposition\nEND\nEOF"),
    "no header and no EOF": TEXT.partition("\n")[2].replace("EOF", "").strip(),
    **{encoding: TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_same_instance(read, dialect):
    expected = [[0, 1], [1, 2], [1, 2], [3, 3]], [3, 0.5, 0, 100], [7.25, 0, np.inf, 0, 0], 1
    assert as_lists(read(DIALECTS[dialect])) == expected


def test_the_root_is_the_callers_else_the_files_else_none(read):
    assert read(TEXT, root=0).root == 0
    assert read(TEXT.replace("Terminals 3\nRootP 2", "Terminals 2")).root is None


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("E 2 3 0\n", "E 2 6 0\n", 13, "from 1 to 5"),
        ("E 1 2 3", "E 0 2 3", 10, "from 1 to 5"),
        ("E 1 2 3", "E 1.5 2 3", 10, "whole numbers"),
        ("1e2", "-1", 14, "cost out of range"),
        ("1e2", "nan", 14, "cost out of range"),
        ("1e2", "1e999", 14, "cost out of range"),
        ("0.5", "0,5", 11, "E node node cost"),
        ("0.5", "", 11, "E node node cost"),
        ("0.5", "0.5 7", 11, "E node node cost"),
        ("E 2 3 0.5", "E", 11, "E node node cost"),
        ("E 2 3 0.5", "A 2 3 0.5", 11, "directed"),
        ("Edges 4", "Edges 5", 9, "lists 4"),
        ("Edges 4", "Edges 3", 9, "lists 4"),
        ("Edges 4", "", 15, "Edges N"),
        ("Nodes 5", "Nodes 1000000000", 8, "at most 10,000,000"),
        pytest.param("Nodes 5", "Nodes " + "9" * 5000, 8, "at most", id="long number"),
        ("Nodes 5", "Nodes 0", 8, "no nodes"),
        ("Nodes 5", "Nodes -5", 8, "whole number"),
        ("Terminals 3", "Terminals 4", 18, "lists 2"),
        ("RootP 2", "RootP 6", 19, "from 1 to 5"),
        ("RootP 2", "RootP 2\nRoot 1", 20, "second Root"),
        ("7.25", "-7", 20, "penalty out of range"),
        ("T 3", "T 3 -2.5", 21, '"T node"'),
        ("T 3", "TP 1 2", 21, "repeats"),
        ("T 3\nEND\n\nEOF", "T 3", 21, "cut short"),
        ("1e2\nEND", "1e2", 16, "END before"),
        ('"small"\nEND', '"small"', 6, "END before"),
        ("EOF", "EOF\nSECTION Graph", 25, "one instance"),
        ("33D32945", "x,y", 1, "Is this an STP file"),
    ],
)
def test_a_fault_gets_its_line(read, old, new, line, cause):
    with pytest.raises(pcst.StpError, match=rf"a\.stp, line {line}: .*{cause}"):
        read(TEXT.replace(old, new))


def test_a_fault_far_into_a_long_file_gets_its_line(read):
    edges = ["E 1 2 1"] * 25_000
    edges[20_000] = "E 1 9 1"
    with pytest.raises(pcst.StpError, match="line 20010: "):
        read(TEXT.replace("Edges 4", "Edges 25004\n" + "\n".join(edges)))


def test_the_size_is_limited_packed_or_not(read, monkeypatch):
    monkeypatch.setattr(stp_text, "MOST_BYTES", 2**20)
    padded = TEXT.encode() + b" " * 2**20
    for content in (padded, gzip.compress(padded)):
        with pytest.raises(pcst.StpError, match="more than 1 MiB"):
            read(content)


@pytest.mark.filterwarnings("error")
def test_any_mangling_gives_an_instance_or_an_stp_error(read):
    rng = np.random.default_rng(0)
    words = (
        b"\n",
        b" ",
        b"\0",
        b"\x0c",
        b"\x1c",
        b"\xc2\x85",
        b"\xff",
        b"-",
        b"9" * 30,
        b"inf",
        b"\nE ",
        b"\nEND\n",
        b"",
    )
    originals = TEXT.encode(), TEXT.encode(), TEXT.encode("utf-16"), gzip.compress(TEXT.encode(), mtime=0)
    outcomes = set()
    for trial in range(2000):
        content = bytearray(originals[trial % 4])
        for _ in range(rng.integers(1, 4)):
            start = rng.integers(len(content) + 1)
            content[start : start + rng.choice([0, 1, 2, 9, 999])] = words[rng.integers(len(words))]
        try:
            outcomes.add(type(read(bytes(content))))
        except pcst.StpError as error:
            assert str(error).isprintable()
            outcomes.add(pcst.StpError)
    assert outcomes == {pcst.Instance, pcst.StpError}


@pytest.mark.parametrize("name", ["a.stp", "a.stp.gz"])
@pytest.mark.parametrize(("edge_count", "root"), [(0, None), (300, 0), (300, 29), (300, None)])
def test_the_round_trip_is_exact(tmp_path, name, edge_count, root):
    rng = np.random.default_rng(1)
    costs = rng.random(edge_count) * 10.0 ** rng.integers(-320, 280, edge_count)
    penalties = rng.random(30) * rng.choice([0, 1, np.inf], 30)
    instance = pcst.Instance(rng.integers(30, size=(edge_count, 2)), costs, penalties, root)
    pcst.write_stp(instance, tmp_path / name)
    assert as_lists(pcst.read_stp(tmp_path / name)) == as_lists(instance)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b" if name.endswith("gz") else b"33D32945")


def dimacs_rows(table):
    with (DATA / "dimacs" / table).open() as file:
        return [(DATA / "dimacs" / row["group"] / f"{row['instance']}.stp.gz", row) for row in csv.DictReader(file)]


@needs_data
def test_all_dimacs_files_read_with_their_published_sizes():
    rows = dimacs_rows("best_known.csv")
    assert len(rows) == 150
    for path, row in rows:
        instance = pcst.read_stp(path)
        found = len(instance.penalties), len(instance.costs), instance.root is not None
        assert found == (int(row["nodes"]), int(row["edges"]), row["rooted"] == "1"), path.name


@needs_data
def test_gw_equals_the_thesis_on_jmp():
    rows = [(path, row) for path, row in dimacs_rows("thesis_results.csv") if row["group"] == "JMP"]
    assert len(rows) == 10
    for path, row in rows:
        objective = pcst.solve(pcst.read_stp(path, root=0), "gw").objective
        assert float(f"{objective:.6g}") == float(row["gw"]), path.name
