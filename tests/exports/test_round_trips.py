"""The DXF and the windIO file, read back as layouts. All layers are synthetic."""

import ezdxf
import pytest
import yaml

import windplan
from tests.exports.test_exports import plan_at, summary_of
from tests.farms import farm, lines, points
from tests.maps.circuits import CABLES

ODD_NAME = "3x240 Al^J 50% \\U+0041 " + "ü" * 150
SQUARE = [(1000, 500), (2000, 500), (2000, -500), (1000, -500)]


def case(name):
    """Return a project and a layout of it. Cables are thicker than windplan would choose, so sizes must be read."""
    sized = {"power_mw": 2, "cables": CABLES}
    if name == "ring":
        project = farm(SQUARE, **sized, electrical={"topology": "rings"})
        drawing = lines([(0, 0), *SQUARE, (0, 0)], cable=["thick"])
    elif name == "fork":
        project = farm([(1000, 500), (1000, -900)], power_mw=2, cables=[CABLES[0], CABLES[1] | {"name": ODD_NAME}])
        paths = [(0, 0), (1000, 0)], [(1000, 0), (1000, 500)], [(1000, 0), (1200, -400), (1000, -900)]
        drawing = lines(*paths, cable=[ODD_NAME, "thin", "thin"])
    elif name == "far substations":
        project = farm([(500, 800), (2500, -800)], substations=[(0, 0), (3000, 0)], **sized)
        drawing = lines([(500, 800), (3000, 0)], [(2500, -800), (0, 0)], cable=["thick", "thin"])
    elif name == "indicative":
        sites = {"file": points(SQUARE[:2], name=["08", "1e3"]), "power_mw": 2}
        project = farm(SQUARE[:2]).replace({"sites": sites, "electrical.voltage_kv": 33, "currency": "USD"})
        drawing = lines([(0, 0), *SQUARE[:2]], cable=["400 Al"])
    elif name == "shared trench":
        project = farm([(2000, 0), (3000, 0)], power_mw=4, cables=CABLES[:1], routing={"clearance_m": 0})
        return project, windplan.plan(project, engine="gw")
    else:
        project, drawing = farm(SQUARE[:2]), lines([(0, 0), *SQUARE[:2]])
    return project, windplan.check(project, drawing)


def links(plan):
    frames = [plan.cables] if plan.ties is None else [plan.cables, plan.ties]
    return sorted(
        (*sorted((run["from"], run["to"])), run.get("cable")) for each in frames for _, run in each.iterrows()
    )


STRAIGHT = ["ring", "far substations", "indicative", "shared trench", "plain"]


@pytest.mark.parametrize("name", [*STRAIGHT, "fork"])
@pytest.mark.quick_cases(2)
def test_the_dxf_reads_back_at_the_same_cost(name, tmp_path):
    project, plan = case(name)
    again = windplan.check(project, plan.save(tmp_path, formats="dxf", crs=32721) / "plan.dxf")
    assert links(again) == links(plan)
    assert again.summary["costs"] == pytest.approx(plan.summary["costs"], abs=0.01)
    assert not again.summary["faults"] and not [each for each in again.summary["warnings"] if "plan.dxf" in each]
    assert not ezdxf.readfile(tmp_path / "plan.dxf").audit().has_errors


def test_the_dxf_shows_feeder_and_size_and_may_be_edited(tmp_path):
    project, plan = case("indicative")
    drawing = ezdxf.readfile(plan.save(tmp_path, formats="dxf") / "plan.dxf")
    space = drawing.modelspace()
    assert [label.text for label in space.query("MTEXT[layer=='CABLE_LABELS']")] == ["F1: 400 Al"] * 2
    outer = space.query("LWPOLYLINE[layer=='CABLES']")[1]
    assert {"feeder=F1", "cable=400 Al"} <= {value for _, value in outer.get_xdata("WINDPLAN")}
    space.delete_entity(outer)
    space.add_lwpolyline([SQUARE[0], (1500, 900), SQUARE[1]], dxfattribs={"layer": "CABLES"})
    space.add_lwpolyline([(0, 900), (900, 900)], dxfattribs={"layer": "FENCE"})
    drawing.save()
    again = windplan.check(project, tmp_path / "plan.dxf")
    assert again.cables["cable"].tolist() == ["400 Al", "95 Al"] and not again.summary["faults"]
    assert any('"FENCE" are left out' in warning for warning in again.summary["warnings"])


@pytest.mark.parametrize("name", STRAIGHT)
def test_windio_reads_back_as_the_same_layout(name, tmp_path):
    project, plan = case(name)
    again = windplan.check(project, plan.save(tmp_path, formats="windio") / "plan.windio.yaml")
    assert links(again) == links(plan)
    assert again.summary["costs"] == pytest.approx(plan.summary["costs"], rel=1e-5)
    warnings = " ".join(summary_of(tmp_path)["export_warnings"])
    assert "bends" not in warnings and ("normally open" in warnings) == (name == "ring")


def test_a_windio_file_is_a_project(tmp_path):
    _, plan = case("indicative")
    file = plan.save(tmp_path, formats="windio", crs=32721) / "plan.windio.yaml"
    again = windplan.check(file, file)
    assert again.sites["id"].tolist() == ["08", "1e3"] and not summary_of(tmp_path)["export_warnings"]
    for name in ("sites", "substations"):
        assert getattr(again, name).geom_equals_exact(getattr(plan, name), 2e-7).all()


def test_windio_moves_a_junction_into_the_nearest_turbine_and_says_so(tmp_path):
    project, plan = case("fork")
    again = windplan.check(project, plan.save(tmp_path, formats="windio") / "plan.windio.yaml")
    assert links(again) == [("S1", "T1", ODD_NAME), ("T1", "T2", "thin")]
    junctions, bends, *_ = summary_of(tmp_path)["export_warnings"]
    assert "1 junction" in junctions and "2,518 m" in bends


def test_windio_is_in_metres_where_the_sites_are_in_feet(tmp_path):
    file = plan_at([(-100.0, 32.5)], (-100.01, 32.5), crs=2276).save(tmp_path, formats="windio") / "plan.windio.yaml"
    assert yaml.safe_load(file.read_text())["layouts"][0]["coordinates"]["crs"] == "EPSG:32614"
    assert "EPSG:32614" in summary_of(tmp_path)["export_warnings"][0]


@pytest.mark.parametrize("name", [*STRAIGHT, "fork", "empty"])
def test_windios_own_validator_accepts_the_file(name, tmp_path):
    windio = pytest.importorskip("windIO")
    plan = windplan.plan(farm([(2000, 0)], penalty=10), engine="gw") if name == "empty" else case(name)[1]
    windio.validate(plan.save(tmp_path, formats="windio") / "plan.windio.yaml", "plant/wind_farm")
