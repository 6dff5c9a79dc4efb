import pickle

import pytest

import windplan
from tests.farms import farm, lines, write_project
from windplan.project.changes import apply_changes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("penalti = 5", 'unknown key "sites.penalti". Did you mean "penalty"?'),
        ("[routng]", 'Did you mean "routing"?'),
        ("trench_cost_per_m = 5", "It belongs under [routing]."),
        ('currency = "EUR"', "at the top of the file"),
        ('[[corridors]]\nfile = "a"\nfactr = 1', '"corridors.0.factr". Did you mean "factor"?'),
        ("penalty = -1", "sites.penalty is -1, but must not be negative"),
        ("penalty = nan", "sites.penalty is nan, but must be a finite number"),
        ("penalty = true", "must be a number"),
        ("[routing]\ntrench_cost_per_m = -5", "routing.trench_cost_per_m is -5"),
        ('[routing]\nbranch_at = "poles"', "'anywhere' or 'turbines'"),
        ("penalty = ", "line 6"),
    ],
)
def test_a_bad_key_is_named(tmp_path, text, message):
    with pytest.raises(windplan.InputError) as raised:
        windplan.Project.load(write_project(tmp_path, text))
    assert message in str(raised.value)
    assert str(raised.value).startswith("farm.toml")


def test_a_missing_table_is_named():
    with pytest.raises(windplan.InputError, match=r"\[substations\] is missing"):
        windplan.Project(sites="sites.shp")


def test_replace_changes_a_copy():
    road = lines([(0, 0), (1, 1)])
    project = farm([(1, 1)], penalty=5, corridors=[road, {"file": road, "factor": 0.5}])
    one = project.replace({"corridors.0.factor": 0.9, "sites.penalty": None})
    every = project.replace({"corridors.factor": 0.1})
    assert [[table.factor for table in each.settings.corridors] for each in (project, one, every)] == [
        [None, 0.5],
        [0.9, 0.5],
        [0.1, 0.1],
    ]
    assert (project.settings.sites.penalty, one.settings.sites.penalty) == (5, None)


def test_a_list_of_tables_inside_a_table_is_changed_by_number_or_as_a_whole():
    one = apply_changes({"wind": {"types": {"name": "tall"}}}, {"wind.types.1.name": "short"})
    assert one["wind"]["types"] == [{"name": "tall"}, {"name": "short"}]
    every = apply_changes(one, {"wind.types.hub_height_m": 120})
    assert [table["hub_height_m"] for table in every["wind"]["types"]] == [120, 120]


def test_a_project_survives_pickling():
    assert pickle.loads(pickle.dumps(farm([(1, 1)], penalty=5))).settings.sites.penalty == 5
