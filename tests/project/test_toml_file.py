import json
import tomllib

import jsonschema
import numpy as np
import pytest

import windplan
from tests.shared import ROOT
from windplan.project.schema import schema_text

TEXT = 'name = "Cañada"\n[sites]\nfile = "a.shp"\n[substations]\nlat = -34.2\nlon = -55.1\n'


def load(tmp_path, data):
    (tmp_path / "farm.toml").write_bytes(data)
    return windplan.Project.load(tmp_path / "farm.toml").settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_as_notepad_saves_it(tmp_path, encoding):
    assert load(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding)).name == "Cañada"


@pytest.mark.parametrize("typed", [r'"gis\new\turbines.shp"', r'"gis\\new\\turbines.shp"', r"'gis\new\turbines.shp'"])
def test_a_windows_path_is_read_as_meant(tmp_path, typed):
    assert load(tmp_path, TEXT.replace('"a.shp"', typed).encode()).sites.file == "gis/new/turbines.shp"


@pytest.mark.parametrize(
    ("data", "cure"),
    [
        (TEXT.encode("cp1252"), "line 1 is not in UTF-8"),
        (TEXT.replace("-34.2", "-34,2").encode(), "decimal point"),
        (TEXT.replace('"a.shp"', "“a.shp”").encode(), "straight quotes"),
        (TEXT.replace('"a.shp"', "a.shp").encode(), "Put text in quotes"),
        (TEXT.replace("= -34", "=\u00a0-34").encode(), "no-break spaces"),
        (b"x = " + b"[" * 9000, "too deeply"),
    ],
)
def test_a_slip_gets_its_cure(tmp_path, data, cure):
    with pytest.raises(windplan.InputError, match=cure):
        load(tmp_path, data)


def test_any_mangling_gives_a_project_or_our_error(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    lines = (ROOT / "sites" / "farm.toml").read_bytes().splitlines()
    junk = [b"[]", b"{}", b"nan", b"-1", b"1e999", b'""', b"true", b"[[1]]", b"{a=1}", b"2026-01-01", b"9" * 5000]
    for _ in range(1500):
        mangled = list(lines)
        for place in rng.integers(len(lines), size=rng.integers(1, 3)):
            key = mangled[place].partition(b"=")[0]
            cut = mangled[place][: rng.integers(30)] + rng.bytes(rng.integers(3))
            options = [key + b"= " + junk[rng.integers(len(junk))], cut, b"", lines[rng.integers(len(lines))]]
            mangled[place] = options[rng.integers(4)]
        try:
            outcomes.add(type(load(tmp_path, b"\n".join(mangled))).__name__)
        except windplan.InputError:
            outcomes.add("refused")
    assert outcomes == {"Settings", "refused"}


def test_the_published_schema_is_current_and_tells_good_from_bad():
    assert (ROOT / "docs" / "project.schema.json").read_text(encoding="utf-8") == schema_text()
    validator = jsonschema.Draft202012Validator(json.loads(schema_text()))
    example = tomllib.loads((ROOT / "sites" / "farm.toml").read_text(encoding="utf-8"))
    assert validator.is_valid(example)
    assert validator.is_valid(example | {"crs": 32721, "corridors": [{"osm": True, "where": {"highway": "track"}}]})
    assert not validator.is_valid(example | {"routing": {"trench": 5}})
    assert not validator.is_valid(example | {"routing": {"trench_cost_per_m": -5}})
