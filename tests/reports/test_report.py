import csv
import json
import shutil
import time

import pypdfium2
import pytest

from analyzer.limits.sets import load_limits
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.history import History
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan
from analyzer.reports.pages import lay_out
from analyzer.reports.report import from_history
from tests.displays.colour_signals import palette
from tests.monitoring.samples import enter, pdf_pages, result

poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
OPERATOR, PLACE, NAME = "Щукина Ё. <b>&amp;</b>", "=HYPERLINK(A1)", "-Передатчик {x}"


@pytest.fixture
def night():
    """A run of two hours ago, then one with two inputs, of which one drifts out of its limits."""
    start, limits = time.time() - 100, load_limits("studio")
    with History() as history:
        enter(history, history.begin(Plan()), Log("Old", start - 7200, 0), start - 7200, snr=61)
        run = history.begin(Plan(operator=OPERATOR, place=PLACE))
        log = Log(NAME, start, start, limits, "Card 12", "Calibrated today.", simulated=True)
        for second in range(21):
            snapshot = result(time=start + second, bar_amplitude=-second / 8).judged(limits)
            alarms = [Alarm(NAME, "bar_amplitude", "reject", start + 17, "Low.")] * (second == 20)
            log.add(snapshot.time, snapshot)
            history.add(run, log, snapshot, alarms)
        enter(history, run, Log("Loop", start, start), start + 21, bar_amplitude=0.5)


@poppler
def test_pdf(vk2, night, tmp_path):
    assert vk2("report", "-o", tmp_path / "r.PDF").code == 0
    pages = pdf_pages(tmp_path / "r.PDF")
    assert len(pages) > 1
    for number, page in enumerate(pages, 1):
        assert "SIMULATED" in page
        assert f"Page {number} of {len(pages)}" in page
    for text in (OPERATOR, PLACE, NAME, "Card 12", "Calibrated today.", "No official norm"):
        assert text in pages[0]
    assert "−2.500 ±0.010 % ±1 ±2 Reject" in " ".join(pages)
    assert "21 −1.2500 0.7756 −2.5000 0.0000" in " ".join(pages)


def test_nothing_runs_off_the_page(night):
    with History() as history:
        report = from_history(history)
    report.logs[0].name = report.logs[0].device = "Ж" * 3000 + "\0\n\t" + "word " * 3000
    report.logs[0].alarms *= 400
    with pypdfium2.PdfDocument(lay_out(report).to_bytes()) as pages:
        texts = [page.get_textpage() for page in pages]
        for text in texts:
            for left, bottom, right, top in map(text.get_rect, range(text.count_rects())):
                assert 30 < left <= right < 595 - 30  # A4 is 595 by 842 points.
                assert 20 < bottom <= top < 842 - 20
        words = [text.get_text_range() for text in texts]
    alarm_pages = [page for page in words if "Low." in page]
    assert len(alarm_pages) > 3
    assert all("Began" in page for page in alarm_pages)


def test_csv_holds_no_formula(vk2, night, tmp_path):
    vk2("report", "-o", tmp_path / "r.csv", "--operator", "\t@Иван")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    bar, alarm = (row for row in rows if row["name"] == "bar_amplitude" and row["limits"])
    assert (bar["input"], bar["place"], bar["operator"]) == (f"'{NAME}", f"'{PLACE}", "'@Иван")
    assert [float(bar[key]) for key in ("value", "reject_low", "mean")] == [-2.5, -2, -1.25]
    assert (bar["status"], bar["simulated"], alarm["record"]) == ("reject", "True", "alarm")


def test_json_with_other_limits_and_relative_to_an_input(vk2, night):
    report = json.loads(
        vk2("report", "--json", "--limits", "consumer", "--relative-to", "loop").out
    )
    first = report["inputs"][0]
    bar = first["readings"]["bar_amplitude"]
    assert (report["operator"], report["simulated"], report["status"]) == (OPERATOR, True, "reject")
    assert (bar["status"], bar["tolerance_high"], bar["relative"]) == ("ok", 12, -3)
    assert (first["alarms"][0]["ended"], first["statistics"]["bar_amplitude"]["count"]) == (
        None,
        21,
    )


@pytest.mark.parametrize(
    ("options", "names"),
    [((), [NAME, "Loop"]), (("--run", 1), ["Old"]), (("--hours", 3), ["Old", NAME, "Loop"])],
)
def test_choice_of_run(vk2, night, options, names):
    assert [
        each["name"] for each in json.loads(vk2("report", "--json", *options).out)["inputs"]
    ] == names


@poppler
def test_measuring_now(vk2, hacktv, tmp_path):
    path = tmp_path / "r.pdf"
    run = vk2("report", hacktv(), "--mv-per-code", 1030 / 32767, "--limits", "studio", "-o", path)
    text = " ".join(pdf_pages(path))
    assert (run.code, run.out.strip()) == (1, str(path))
    assert ("Line 331, mV" in text, "Bar amplitude 3.0" in text, "SIMULATED" in text) == (
        True,
        True,
        False,
    )


@poppler
def test_colour_patches_are_tabulated(vk2, tmp_path):
    (10 * palette(1, 4)).astype("<i2").tofile(path := tmp_path / "palette.s16")
    vk2("report", path, "--rate", 27e6, "--mv-per-code", 0.1, "-o", tmp_path / "r.pdf")
    cells = " ".join(pdf_pages(tmp_path / "r.pdf")).split("Phase, °")[1].split()
    assert list(map(float, cells[6:32:8])) == pytest.approx([10, 100, 190, 280], abs=0.5)


def test_colour_bars_are_tabulated(vk2, tmp_path):
    vk2("report", "sim", "--frames", 4, "-o", tmp_path / "r.pdf")
    text = " ".join(pdf_pages(tmp_path / "r.pdf"))
    assert "White Yellow Cyan Green Magenta Red Blue Black" in text
    phases = text.split("Phase, °")[1].split()[:6]
    assert list(map(float, phases)) == pytest.approx([167, 283, 241, 61, 103, 347], abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [((), "run vk2 monitor"), (("-o", "r.docx"), ".pdf"), (("sim", "--run", 1), "drop SOURCE")],
)
def test_refusals(vk2, options, message):
    run = vk2("report", *options)
    assert (run.code, message in run.err) == (2, True)
