import numpy as np
import pytest
import shapely

import windplan
from tests.farms import boxes, farm, layer, lines, points

HOME = {"lat": -34.2, "lon": -55.1}


def refusal(project):
    with pytest.raises(windplan.InputError) as raised:
        windplan.plan(project)
    return str(raised.value)


def test_twins_are_named():
    sites = points([(500, 0), (900, 0), (500, 0.1)], name=["T04", "T05", "T09"])
    assert 'rows 1 and 3 ("T04" and "T09") are at the same position' in refusal(
        windplan.Project(sites=sites, substations=HOME)
    )


@pytest.mark.parametrize(("value", "cause"), [(-3.0, "negative"), (np.nan, "empty or NaN"), ("lots", '"lots"')])
def test_a_bad_penalty_is_named(value, cause):
    message = refusal(farm([(500, 0), (900, 0)], penalty=[1.0, value]))
    assert "row 2" in message and cause in message


def test_a_required_site_needs_no_penalty():
    sites = points([(500, 0), (9000, 0)], worth=[1.0, np.nan], must=["no", "yes"])
    project = windplan.Project(sites={"file": sites, "penalty": "worth", "required": "must"}, substations=HOME)
    assert windplan.plan(project).sites["status"][1] == "built"


def test_a_missing_column_suggests_the_nearest():
    project = windplan.Project(sites={"file": points([(5, 0)], value=[1]), "penalty": "valeu"}, substations=HOME)
    assert 'no column "valeu", which sites.penalty names. Did you mean "value"?' in refusal(project)


def test_a_position_that_is_no_number_is_named():
    assert "row 2" in refusal(farm([(500, 0), (np.nan, 0)]))


def test_swapped_coordinates_are_pointed_out():
    assert "swapped" in refusal(windplan.Project(sites=points([(5, 0)]), substations={"lat": -55.1, "lon": -34.2}))


def test_a_layer_far_away_is_refused_and_one_nearby_is_warned_of():
    assert "900 km from the sites" in refusal(farm([(500, 0)], corridors=lines([(0, 9e5), (10, 9e5)])))
    plan = windplan.plan(farm([(500, 0)], corridors=lines([(0, 5e4), (10, 5e4)])))
    assert plan.summary["warnings"] == ["corridors: none of it lies near the farm, so it has no effect."]


def test_a_line_excludes_nothing_without_a_buffer():
    assert "buffer_m" in refusal(farm([(500, 0)], exclusions=lines([(250, -50), (250, 50)])))


def test_an_invalid_polygon_is_repaired_and_still_excludes():
    bow_tie = shapely.Polygon([(400, -100), (800, 100), (800, -100), (400, 100)])
    plan = windplan.plan(farm([(450, 0), (750, 0), (0, 500)], penalty=1e6, exclusions=layer([bow_tie])))
    assert list(plan.sites["status"]) == ["excluded", "excluded", "built"]
    assert "repaired" in plan.summary["warnings"][0]


def test_a_setback_is_kept_to_its_full_distance():
    angles = np.linspace(0.1, 6, 40)
    radii = np.where(np.arange(40) % 2, 499.9, 501)
    sites = np.column_stack([2000 + radii * np.cos(angles), radii * np.sin(angles)])
    house = {"file": points([(2000, 0)]), "buffer_m": 500, "applies_to": "sites"}
    plan = windplan.plan(farm(sites, penalty=1e6, exclusions=house))
    assert list(plan.sites["status"] == "excluded") == list(radii < 500)


def test_ids_are_made_unique_over_sites_substations_and_junctions():
    sites = points([(1000, 0), (500, 866), (3000, 0), (4000, 0)], name=["J1", "S1", "J1", None])
    plan = windplan.plan(windplan.Project(sites=sites, substations=HOME))
    assert list(plan.sites["id"]) == ["J1", "S1", "J1-2", "T4"]
    assert list(plan.substations["id"]) == ["S1-2"]
    assert "J2" in set(plan.cables["from"])
    assert "repeated in rows 3 and 4" in plan.summary["warnings"][0]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"exclusions": boxes((900, -50, 1100, 50), name=["Marsh"])}, "required but excluded.*Marsh"),
        (
            {"exclusions": layer([shapely.Point(1000, 0).buffer(200) - shapely.Point(1000, 0).buffer(99)])},
            "unreachable",
        ),
        ({"exclusions": boxes((-9, -9, 9, 9))}, 'the substation "S1" lies in the exclusion'),
        ({"boundary": boxes((-9, -9, 500, 9))}, "outside the boundary"),
        ({"routing": {"open_ground": False}}, "open_ground is false"),
    ],
)
def test_a_required_site_that_cannot_be_built_leaves_no_plan(tables, words):
    with pytest.raises(windplan.NoPlanError, match=f'"T1" is .*{words}|"T1" is {words}'):
        windplan.plan(farm([(1000, 0)], **tables))


def test_a_power_in_kilowatts_is_pointed_out():
    assert "Is it in kW?" in windplan.plan(farm([(500, 0)], power_mw=4200)).summary["warnings"][0]
