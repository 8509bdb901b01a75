import csv
import shutil
import subprocess
import threading

import numpy as np
import pytest

from analyzer.digital import write_signal
from analyzer.displays import chromaticity
from analyzer.instrument import digital_check
from analyzer.instrument.digital_check import RunningCheck
from drivers.simulator.bench import Feed
from drivers.simulator.faults import Faults
from tests.gui.driving import until

COLOUR, ZONES, RESOLUTION, FRAMES, LEVELS = range(5)


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    path = tmp_path_factory.mktemp("digital") / "card.y4m"
    write_signal("moving-card", path, frames=12)
    return path


@pytest.fixture
def view(make_view):
    return make_view("digital", (920, 650))


@pytest.fixture
def held(monkeypatch):
    """A check of a file stays at its second frame until it is stopped."""
    progress = RunningCheck.progress

    def hold(run, frames, total):
        progress(run, frames, total)
        while frames == 2 and not run.stopping():
            threading.Event().wait(0.01)

    monkeypatch.setattr(RunningCheck, "progress", hold)


def finished(qtbot, view):
    until(qtbot, lambda: view.file_button.isEnabled() and not view.run.running)
    return view.result


def tiles(view):
    return {title.text(): value.text() for title, value in view.summary.tiles}


def page(view, index):
    view.tabs.setCurrentIndex(index)
    rows = map(view.rows.topLevelItem, range(view.rows.topLevelItemCount()))
    return {row.text(0): [row.text(n) for n in range(1, row.columnCount())] for row in rows}


def test_the_locus_is_near_the_cie_table():
    table = {460: 0.1440 + 0.0297j, 500: 0.0082 + 0.5384j, 520: 0.0743 + 0.8338j}
    table |= {580: 0.5125 + 0.4866j, 620: 0.6915 + 0.3083j}
    assert chromaticity.locus(np.array([*table])) == pytest.approx([*table.values()], abs=0.016)
    tints = chromaticity.tints(100)
    red, outside = tints[round(100 * 0.33 / 0.9), round(100 * 0.64 / 0.8)], tints[10, 80]
    assert red[0] == red[3] == 255 and max(red[1:3]) < 60 and outside[3] == 0


def test_a_lossless_copy_is_exact_on_every_page(qtbot, view, card, monkeypatch):
    assert "Choose the signal" in view.sentence.text()
    monkeypatch.setattr(view.host, "ask_path", lambda *_: card)
    view.file_button.click()
    assert finished(qtbot, view).frames == 12 and "Exact" in view.summary.verdict.text()
    assert page(view, COLOUR)["Green"][-2:] == ["0.290", "0.600"]  # the EBU's
    assert {tuple(row) for row in page(view, ZONES).values()} == {("∞", "1.0000")}
    assert page(view, RESOLUTION)["At rest"][0].startswith("≥")
    assert list(page(view, FRAMES)) == ["None"]
    assert page(view, LEVELS)["Y"] == ["∞", "0"]
    assert view.plots == list(view.canvas.ci.items) == [view.pages[LEVELS].plot]


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_faults_are_named_counted_and_exported(qtbot, view, card, tmp_path):
    back = tmp_path / "back.y4m"
    faults = "select='not(between(n,3,4))',loop=2:1:6,setpts=N/25/TB,hue=h=10"
    subprocess.run(["ffmpeg", "-v", "error", "-i", card, "-vf", faults, back], check=True)
    view.check_file(back)
    finished(qtbot, view)
    assert [tiles(view)[name] for name in ("Dropped", "Repeated", "Frozen")] == ["2", "2", "0"]
    assert "hue" in view.summary.findings.toPlainText()
    assert page(view, FRAMES)["Dropped"] == ["3", "2", "3"]
    bars = page(view, COLOUR)
    assert float(bars["Cyan"][0]) > 10 and bars["White"][0] == "0.0"
    assert len(view.pages[COLOUR].received.data) == 7  # black has no chromaticity
    view.export_csv(tmp_path / "page.csv")
    until(qtbot, (tmp_path / "page.csv").exists)
    rows = list(csv.DictReader((tmp_path / "page.csv").read_text("utf-8-sig").splitlines()))
    assert rows[2]["Bar"] == "Cyan" and f"{float(rows[2]['ΔE']):.1f}" == bars["Cyan"][0]
    assert rows[0]["Findings"] == view.result.findings[0].message


def test_only_pages_that_the_signal_allows_and_the_wrong_signal(qtbot, view, tmp_path):
    write_signal("bt801-4", tmp_path / "ramp.y4m")
    view.check_file(tmp_path / "ramp.y4m")
    assert [each.kind for each in finished(qtbot, view).findings] == ["unrecognised"]
    assert set(tiles(view).values()) == {"—"}
    view.controls["signal"] = "bt801-4"
    view.again_button.click()
    assert finished(qtbot, view).exact and tiles(view)["Bits in use"] == "8"
    assert [n for n in range(5) if view.tabs.isTabEnabled(n)] == [LEVELS]
    assert view.tabs.currentIndex() == LEVELS and not view.live_button.isEnabled()


def test_a_failure_takes_the_place_of_the_last_verdict(qtbot, view, card, tmp_path):
    view.check_file(card)
    finished(qtbot, view)
    view.check_file(tmp_path / "<b>absent.y4m")
    assert finished(qtbot, view) is None and not view.summary.isVisible()
    assert "<b>absent.y4m is not a file" in view.sentence.text()
    view.live_button.click()
    finished(qtbot, view)
    assert "needs a device" in view.sentence.text()


def test_progress_and_stop(qtbot, view, card, held):
    view.check_file(card)
    until(qtbot, lambda: (view.progress.value(), view.progress.maximum()) == (2, 12))
    assert not view.file_button.isEnabled()
    view.stop_button.click()
    assert finished(qtbot, view).frames == 2
    assert "stopped" in view.summary.findings.toPlainText()


def test_closing_the_window_ends_the_check(qtbot, window, card, held):
    view = window.deck.show_view("digital")
    view.check_file(card)
    until(qtbot, lambda: view.run.frames == 2)
    window.close()
    until(qtbot, lambda: not view.run.running)
    assert view.run.frames == 2


def test_live_through_the_simulated_card(qtbot, view, instrument, open_sim, monkeypatch):
    monkeypatch.setattr(digital_check, "_BACKLOG", 4)
    monkeypatch.setattr(digital_check, "_MEASURING", 1)
    open_sim()
    listen, count = instrument.listen, iter(range(10**6))
    monkeypatch.setattr(  # frames that the instrument skips are not the path's fault
        instrument,
        "listen",
        lambda event, told: listen(event, lambda news: next(count) % 5 and told(news)),
    )
    view.live_button.click()
    until(qtbot, lambda: view.result and view.result.frames > 10)
    assert not view.result.findings and tiles(view)["Dropped"] == "0"
    assert "SIMULATED" in view.summary.findings.toPlainText()
    instrument.controls.set_faults(Faults(gain=-15))
    until(qtbot, lambda: view.result and view.result.findings)
    assert float(page(view, COLOUR)["White"][1]) == pytest.approx(16 + 0.85 * 219, abs=4)
    instrument.source.bench.patch(0, Feed.NOTHING)
    until(qtbot, lambda: view.sentence.text() and not view.summary.isVisible())
    view.stop_button.click()
    assert "signal_lost" in [each.kind for each in finished(qtbot, view).findings]
    until(qtbot, lambda: instrument.source.signal.signal == "bars")
