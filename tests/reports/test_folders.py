"""Where reports are written."""

import json
import subprocess
import sys

from tests.reports.cases import ROOT, plan_of

STORED = ROOT / "tests" / "stored" / "format_1"


def save_in_a_new_process(folder, formats):
    code = "import sys, windplan as w; w.Plan.load(sys.argv[1]).save(sys.argv[2], formats=sys.argv[3:])"
    command = [sys.executable, "-c", f"{code}; print(*sys.modules)", STORED / "plan", folder, formats]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


def test_every_folder_has_the_page_at_no_heavy_import(tmp_path):
    assert {"matplotlib", "reportlab"}.isdisjoint(save_in_a_new_process(tmp_path / "plan", ""))
    assert [path.name for path in (tmp_path / "plan").glob("report.*")] == ["report.html"]


def test_the_same_plan_gives_the_same_bytes(tmp_path):
    save_in_a_new_process(tmp_path / "first", "pdf")
    plan_of("format 1").save(tmp_path / "second", formats="pdf,csv")
    for name in ("report.html", "report.pdf"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()
        assert name in json.loads((tmp_path / "second" / "summary.json").read_text())["files"]


def test_plan_names_the_report_and_leaves_no_stale_pdf(cli, tmp_path):
    arguments = ("plan", STORED / "farm.toml", "--engine", "gw", "--out", "out")
    assert "report.pdf" in cli(*arguments, "--format", "pdf").out
    out = cli(*arguments).out
    assert "report.html" in out and "report.pdf" not in out
    assert not (tmp_path / "out" / "report.pdf").exists()


def test_compare_writes_a_pdf_and_no_other_format(cli, tmp_path):
    arguments = ("compare", STORED / "plan", STORED / "comparison" / "gw", "--out", "out", "--format")
    refused = cli(*arguments, "dxf")
    assert refused.code == 2 and "not as dxf" in refused.err and not (tmp_path / "out").exists()
    assert "report.pdf" in cli(*arguments, "pdf").out
    assert (tmp_path / "out" / "report.pdf").read_bytes().startswith(b"%PDF")
    assert len(list((tmp_path / "out").rglob("report.html"))) == 3
