"""What comes out on paper, from Chromium and from the report's own PDF."""

from dataclasses import replace

import pytest

from tests.browser import PHONE, chromium, open_page
from tests.maps.plans import grid_plan
from tests.reports.cases import HOSTILE, PLANS, REPORTS, pdf_pages, pdf_text, plan_of, report_of, with_summary
from windplan.reports.html import report_html
from windplan.reports.pdf import paper_size, report_pdf
from windplan.reports.plan_report import plan_report

FAULTY_TEXTS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.viewBox.baseVal;
    const texts = [...svg.querySelectorAll("text")].map(text => {
        const {x, width} = text.getBBox(), y = +text.getAttribute("y"), size = +text.getAttribute("font-size");
        return {name: text.textContent, left: x, right: x + width, top: y - 0.7 * size, bottom: y};
    });
    const isCut = a => a.left < frame.x - 1 || a.right > frame.x + frame.width + 1
        || a.top < frame.y || a.bottom > frame.y + frame.height;
    const meet = (a, b) => a !== b && a.left + 1 < b.right && b.left + 1 < a.right
        && a.top < b.bottom && b.top < a.bottom;
    return texts.filter(a => isCut(a) || texts.some(b => meet(a, b))).map(a => a.name);
})"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def assert_whole(path, case):
    pages = pdf_pages(path)
    for width, height, words in pages:
        assert len(words) > 6, "a page holds only its footer"
        for left, top, right, bottom, text in words:
            assert 40 < left < right < width - 40 and 30 < top < bottom < height - 12, text
    if case in PLANS:
        plan, words = plan_of(case), {word[-1].strip(",") for _, _, words in pages for word in words}
        assert set(plan.sites["id"][plan.sites["status"] == "built"]) <= words
        assert {feeder["id"] for feeder in plan.summary.get("feeders", ())} <= words
    assert "made with windplan" in pdf_text(path)


@pytest.mark.parametrize("case", REPORTS)
@pytest.mark.quick_cases(1)
def test_the_page_prints_whole(browser, tmp_path, case):
    (tmp_path / "report.html").write_text(report_html(report_of(case)), encoding="utf-8")
    with open_page(browser, tmp_path / "report.html", PHONE) as visit:
        assert visit.page.evaluate("document.documentElement.scrollWidth") <= PHONE[0]
        visit.page.set_viewport_size({"width": 1000, "height": 800})
        assert visit.page.evaluate(FAULTY_TEXTS) == []
        for paper in ("A4", "Letter"):
            visit.page.pdf(path=tmp_path / "printed.pdf", format=paper)
            assert_whole(tmp_path / "printed.pdf", case)
        assert visit.errors == visit.requests == []


@pytest.mark.parametrize("paper", ["a4", "letter"])
@pytest.mark.parametrize("case", REPORTS)
@pytest.mark.quick_cases(2)
def test_the_pdf_is_whole(tmp_path, monkeypatch, case, paper):
    monkeypatch.setenv("PAPERSIZE", paper)
    (tmp_path / "report.pdf").write_bytes(report_pdf(report_of(case)))
    assert_whole(tmp_path / "report.pdf", case)
    width, _, first_page = pdf_pages(tmp_path / "report.pdf")[0]
    assert round(width) == {"a4": 595, "letter": 612}[paper]
    assert case not in PLANS or "N" in [word[-1] for word in first_page], "the map is not on the first page"


def test_letter_is_for_north_america(monkeypatch):
    monkeypatch.delenv("PAPERSIZE", raising=False)
    iowa, oaxaca, uruguay, ireland = (-93, 42), (-95, 16.5), (-55, -34), (-8, 53)
    assert [round(paper_size(*place)[0]) for place in (iowa, oaxaca, uruguay, ireland)] == [612, 612, 595, 595]


def test_names_stay_text(browser, tmp_path):
    plan = with_summary(grid_plan(), name=HOSTILE, warnings=[HOSTILE + "\x00\ud800"], credits=[HOSTILE], currency="<b>")
    plan = replace(plan, sites=plan.sites.assign(id="<i>" + plan.sites["id"]), layers=plan.layers.assign(layer="<u>x"))
    report = plan_report(plan)
    (tmp_path / "report.html").write_text(report_html(report), encoding="utf-8")
    (tmp_path / "report.pdf").write_bytes(report_pdf(report))
    with open_page(browser, tmp_path / "report.html") as visit:
        assert visit.page.locator("script, img, b, i, u").count() == 0
        texts = [visit.page.text_content("body"), pdf_text(tmp_path / "report.pdf")]
    for text in texts:
        assert text.count(HOSTILE) >= 2 and "<i>T1" in text and "<u>x" in text and "300,000 <b>" in text


def test_the_pdf_takes_any_alphabet_and_any_length(tmp_path):
    plan = with_summary(grid_plan(), name="Żółć Αιολικό Ветер", warnings=["风电场 かぜ 바람 ลม 🌬", "long " * 4000])
    plan = replace(plan, sites=plan.sites.assign(reason="why " * 4000, id="W" * 300 + plan.sites["id"]))
    content = report_pdf(plan_report(plan))
    (tmp_path / "report.pdf").write_bytes(content)
    text = pdf_text(tmp_path / "report.pdf")
    assert "Żółć Αιολικό Ветер" in text and "\ufffd\ufffd" in text
    assert text.count("long") == text.count("why") == 4000
    assert b"STSong-Light" in content and b"HYGothic-Medium" in content
