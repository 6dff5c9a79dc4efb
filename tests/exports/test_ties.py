"""The ties of rings: in the plan's folder, in every export, in the terminal and in a sweep."""

import re
from dataclasses import replace

import ezdxf
import pandas as pd
import pyogrio
import pytest
import shapely

import windplan
from tests.exports.kmz import read_kmz
from tests.exports.test_exports import ALL, table
from tests.farms import farm, in_metres
from tests.maps.circuits import forked_plan
from tests.maps.rings import mixed_rings, with_crossings
from windplan.cli.terminal import print_plan
from windplan.errors import InputError
from windplan.pipeline.folder import file_names
from windplan.sweeping.tasks import _outcome

TIE_LENGTHS_M = [2000, 2000, 2000, 3354.1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return mixed_rings().save(tmp_path_factory.mktemp("rings"), formats=ALL)


def test_ties_come_back_with_their_folder(folder):
    loaded = windplan.Plan.load(folder).ties
    pd.testing.assert_frame_equal(
        *(ties.drop(columns="geometry").astype(object) for ties in (loaded, mixed_rings().ties))
    )
    assert in_metres(loaded).length.tolist() == pytest.approx(TIE_LENGTHS_M, abs=0.05)


def test_only_rings_promise_a_file_of_ties():
    for topology in ("branched", "strings", "rings"):
        settings = farm([(1000, 0)], power_mw=4, electrical={"topology": topology}).settings
        assert ("ties.geojson" in file_names(settings)) == (topology == "rings")


def test_no_ties_are_written_exported_and_loaded(tmp_path):
    plan = replace(forked_plan(), ties=mixed_rings().ties.iloc[:0])
    loaded = windplan.Plan.load(plan.save(tmp_path, formats=ALL))
    assert loaded.ties.empty and list(loaded.ties) == list(plan.ties)
    loaded.save(tmp_path, formats=ALL)
    (tmp_path / "ties.geojson").unlink()
    with pytest.raises(InputError, match=r"cannot read ties\.geojson"):
        windplan.Plan.load(tmp_path)


def test_a_planners_own_file_is_not_taken_for_ties(tmp_path):
    forked_plan().save(tmp_path)
    (tmp_path / "ties.geojson").write_text("mine")
    assert windplan.Plan.load(tmp_path).ties is None


def test_every_export_has_the_ties(folder):
    drawing = pyogrio.read_dataframe(folder / "plan.dxf").set_crs((folder / "plan.prj").read_text())
    read = [pyogrio.read_dataframe(folder / name, layer="ties") for name in ("plan.gpkg", "plan.shp.zip")]
    read += [read_kmz(folder / "plan.kmz", "Ties"), drawing[drawing["Layer"] == "TIES"]]
    for ties in read:
        assert in_metres(ties).length.tolist() == pytest.approx(TIE_LENGTHS_M, abs=0.05)
    assert ezdxf.readfile(folder / "plan.dxf").layers.get("TIES").dxf.linetype == "NORMALLY_OPEN"


def test_the_bill_and_the_schedule_add_up_with_ties_and_bays(folder):
    summary = mixed_rings().summary
    bill = {row["item"]: row for row in table((folder / "quantities.csv").read_bytes())}
    assert "Not itemised" not in bill
    assert sum(float(row["cost"] or 0) for row in bill.values()) == pytest.approx(summary["costs"]["network"], abs=0.01)
    assert (bill["Substation bays"]["quantity"], bill["Substation bays"]["cost"]) == ("8", "8000.00")
    cable_m = sum(float(bill[f"Cable {name}"]["quantity"]) for name in ("thin", "thick"))
    assert cable_m == pytest.approx(summary["cable_length_m"], abs=0.01)
    schedule = table((folder / "cable-schedule.csv").read_bytes())
    assert sum(float(row["length_m"]) for row in schedule) == pytest.approx(cable_m, abs=0.01)
    third = [(row["from"], row["to"], row["normally_open"]) for row in schedule if row["feeder"] == "F3"]
    assert third == [("T9", "S1", "False"), ("T10", "T9", "False"), ("T10", "S2", "True")]


def test_the_terminal_names_rings_and_counts_crossings(capsys):
    print_plan(with_crossings(mixed_rings(), [(0, 500), (0, 900)]), None)
    text = re.sub(" +", " ", capsys.readouterr().out)
    assert "Feeders 6 in 4 rings (R1, R2, R3 and 1 more), of own" in text and "Cable crossings 2\n" in text


def test_a_sweep_keeps_the_routes_of_ties():
    plan = mixed_rings()
    kept = shapely.from_wkb(_outcome(plan).cables_wkb)
    assert set(kept.geoms) == {*plan.cables.geometry, *plan.ties.geometry}
