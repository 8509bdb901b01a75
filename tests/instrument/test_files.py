"""The instrument on files and pipes."""

import os
import threading

import numpy as np
import pytest

from analyzer.acquisition.sources import SourceSettings
from analyzer.instrument import feeds
from analyzer.instrument.engine import Instrument
from analyzer.measurements import Pins
from drivers.errors import NoVideo
from tests.instrument.waiting import until

FRAME = 1_080_000


@pytest.fixture
def instrument():
    with Instrument() as made:
        yield made


def play(instrument, path, **options):
    instrument.controls.open(
        SourceSettings(str(path), 27e6, mv_per_code=1000 / 32767, **options)
    ).result()
    until(lambda: not instrument.screen.running and instrument.average.settled)


@pytest.fixture
def numbered(hacktv, tmp_path):
    """Eight frames, in which line 100 stands 20 mV higher for each."""
    samples = np.fromfile(hacktv(), np.int16).reshape(8, 625, 1728).copy()
    samples[:, 99, 400:1600] = (np.arange(8) * 20 * 32.767)[:, None]
    samples.tofile(tmp_path / "numbered.s16")
    return tmp_path / "numbered.s16"


def number_of(frame):
    return frame and round(float(frame.rows(100, 30e-6, 40e-6).mv.mean()) / 20)


def test_every_frame_is_measured_once_and_the_file_stops_at_its_end(instrument, numbered):
    heard = []
    instrument.listen("frame", lambda captured: heard.append(captured.frame))
    play(instrument, numbered)
    assert [number_of(frame) for frame in heard] == list(range(8))
    assert (instrument.status.position, instrument.status.length) == (7, 8)
    assert instrument.screen.measurement.frames == 8
    assert instrument.screen.measurement["bar_amplitude"].value == pytest.approx(0, abs=0.3)
    assert instrument.measure(100).frames == 8


@pytest.mark.parametrize("cut", [0, FRAME // 2])
def test_seeking_and_stepping_land_on_whole_frames(instrument, numbered, cut):
    np.fromfile(numbered, np.int16)[cut:].tofile(numbered)
    play(instrument, numbered)
    instrument.screen.run(False)
    for move, wanted in (
        (lambda: instrument.screen.seek(2), 2),
        (instrument.screen.step, 3),
        (lambda: instrument.screen.step(-2), 1),
        (lambda: instrument.screen.seek(99), 7),
    ):
        old = instrument.screen.frame
        move()
        until(lambda old=old: instrument.screen.frame is not old and instrument.screen.measurement)
        assert number_of(instrument.screen.frame) == instrument.status.position == wanted
        assert instrument.screen.frame.fraction_present > 0.99
        assert instrument.screen.measurement.frames == 1
        assert not instrument.screen.running


def test_pins_and_the_average_apply_to_a_file_that_has_stopped(instrument, hacktv):
    play(instrument, hacktv())
    instrument.average.set_frames(4)
    until(lambda: instrument.screen.measurement.frames == 4)
    instrument.controls.assume(pins=Pins({"line-17": 100}, (10, 11))).result()
    result = until(lambda: instrument.screen.measurement)
    assert result.quiet_lines == (10, 11)
    assert "line-17" not in result.test_lines


def test_a_few_lines_are_shown(instrument, hacktv, tmp_path):
    np.fromfile(hacktv(), np.int16)[173_600:193_600].tofile(tmp_path / "few.s16")
    play(instrument, tmp_path / "few.s16")
    assert instrument.screen.measurement["sync_amplitude"].value == pytest.approx(0, abs=0.5)
    assert instrument.status.length == 1


def test_a_silent_file_says_so(instrument, tmp_path):
    np.zeros(FRAME, np.int16).tofile(tmp_path / "silent.s16")
    play(instrument, tmp_path / "silent.s16")
    assert instrument.status.state == "no signal"
    assert "silent" in instrument.status.message
    with pytest.raises(NoVideo, match="silent"):
        instrument.measure()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe_that_goes_quiet_shows_no_old_readings(instrument, hacktv, tmp_path, monkeypatch):
    pipe, finished = tmp_path / "pipe.s16", threading.Event()
    os.mkfifo(pipe)

    def write():
        with pipe.open("wb") as file:
            file.write(hacktv().read_bytes())
            finished.wait(120)

    writer = threading.Thread(target=write)
    writer.start()
    instrument.controls.open(SourceSettings(str(pipe), 27e6)).result()
    until(lambda: instrument.screen.measurement)
    monkeypatch.setattr(feeds, "_SILENCE", 0.1)
    until(lambda: "No samples" in instrument.status.message and not instrument.screen.measurement)
    finished.set()
    writer.join()
    until(lambda: not instrument.screen.running)
