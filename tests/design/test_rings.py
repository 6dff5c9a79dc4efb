"""Rings that are checked again from their files, and rings whose two ways home lie in one trench."""

import pytest

import windplan
from tests.farms import farm, lines

HOME, OTHER = (0, 0), (2000, 1000)
SITES = [(1000, 0), (1000, 1000), (0, 1000)]
RING = [HOME, *SITES, HOME]


def ring_farm(sites=SITES, **rules):
    return farm(sites, [HOME, OTHER], power_mw=4, electrical={"topology": "rings", **rules})


@pytest.mark.parametrize(
    ("paths", "count"),
    [
        ([RING, [HOME, (0, -500), (2000, -500), OTHER]], 1),
        ([[HOME, SITES[0]], [*SITES, SITES[0]]], 2),
    ],
)
def test_a_run_that_closes_a_loop_is_no_tie_when_it_is_checked_again(tmp_path, paths, count):
    drawn = windplan.check(ring_farm(), lines(*paths))
    again = windplan.check(ring_farm(), drawn.save(tmp_path / "out"))
    for faults in (drawn.summary["faults"], again.summary["faults"]):
        assert len(faults) == count and "closes a loop" in faults[-1]


@pytest.mark.parametrize(("format_name", "file"), [("gpkg", "plan.gpkg"), ("shp", "plan.shp.zip")])
def test_exported_cables_are_checked_with_their_ties(tmp_path, format_name, file):
    plan = windplan.check(ring_farm(), lines(RING))
    folder = plan.save(tmp_path / "out", formats=[format_name])
    summary = windplan.check(ring_farm(), {"file": folder / file, "layer": "cables"}).summary
    assert (summary["faults"], summary["cable_length_m"]) == ([], pytest.approx(4000, abs=0.1))


def test_a_ring_in_one_trench_has_a_warning():
    (warning,) = windplan.plan(ring_farm([(500, 0)]), engine="gw").summary["warnings"]
    assert "Both ways home of 1 ring lie in one trench for 500 m" in warning
    assert windplan.plan(ring_farm([(500, 0)], share_trenches=False), engine="gw").summary["warnings"] == []
    assert windplan.check(ring_farm(), lines(RING)).summary["warnings"] == []


def test_rings_that_join_a_road_from_both_sides_cross_nothing():
    teeth = [500, 1100, 1700]
    roads = lines([HOME, (2200, 0)], *([(x, -900), (x, 1000)] for x in teeth))
    project = farm(
        [(x + 30, y) for x in teeth for y in (-800, -400, 400, 900)],
        power_mw=5,
        corridors=[roads],
        routing={"open_ground": False},
        electrical={"topology": "rings"},
    )
    allowed = windplan.plan(project).summary
    forbidden = windplan.plan(project.replace({"electrical.cable_crossings": "forbid"})).summary
    assert forbidden["cable_crossings"] == 0 and forbidden["objective"] < 1.1 * allowed["objective"]
