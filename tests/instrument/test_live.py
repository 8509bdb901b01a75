"""The instrument on the simulated card. Waits are for events, never for a time."""

import threading

import pytest

from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.generator import SignalSettings
from analyzer.instrument import feeds
from analyzer.instrument.engine import Instrument
from analyzer.limits.sets import load_limits
from analyzer.measurements import measure
from drivers.errors import BadInput, DeviceFault, NoVideo
from drivers.simulator.bench import Feed, Mishap
from drivers.simulator.faults import Faults
from tests.instrument.waiting import until

SIM = SourceSettings("sim:serial=12,seed=1")


@pytest.fixture
def live():
    with Instrument(average=8) as instrument:
        instrument.controls.open(SIM).result()
        yield instrument


def bar(result):
    return 100 + result["bar_amplitude"].value


def test_no_result_mixes_two_states_of_the_path(live):
    clean, heard = bar(live.measure(4)), []
    live.listen("measurement", lambda result: heard.append(bar(result) / clean))
    for gain in (20, -20):
        live.controls.set_faults(Faults(gain=gain)).result()
        assert live.screen.measurement is None
        first = until(lambda: live.screen.measurement)
        assert bar(first) / clean == pytest.approx(1 + gain / 100, abs=0.003)
        until(lambda: live.screen.measurement and live.screen.measurement.frames >= 6)
    assert all(min(abs(ratio - true) for true in (0.8, 1, 1.2)) < 0.003 for ratio in heard)


def test_measure_follows_what_was_asked_before_it(live):
    live.controls.set_faults(Faults(gain=-30))
    through_the_path = live.measure(3)
    live.controls.select_input(2)
    direct = live.measure(3)
    assert bar(through_the_path) / bar(direct) == pytest.approx(0.7, abs=0.03)
    assert (direct.frames, live.status.input) == (3, 2)
    live.controls.play(SignalSettings(standard="ntsc"))
    result = live.measure(3)
    assert result.standard == "ntsc"
    assert not any("changed" in warning for warning in result.warnings)


def test_refusals_leave_it_running(live, tmp_path):
    for refused in (
        live.controls.play(SignalSettings(level=200)),
        live.controls.select_input(4),
        live.controls.open(SourceSettings(str(tmp_path / "absent.s16"))),
        live.controls.assume(standard="mac"),
    ):
        assert isinstance(refused.exception(), BadInput)
    with pytest.raises(BadInput):
        live.average.set_frames(0)
    assert live.source.signal == SignalSettings()
    assert bar(live.measure(2)) == pytest.approx(100, abs=5)


def test_loss_of_signal_clears_the_readings_until_it_returns(live):
    losses = []
    live.listen("loss", losses.append)
    until(lambda: live.screen.measurement)
    live.source.bench.patch(0, Feed.NOTHING)
    until(lambda: losses)
    assert (live.status.state, live.screen.measurement, live.screen.frame) == (
        "no signal",
        None,
        None,
    )
    assert live.screen.snapshot.unlocked is not None
    with pytest.raises(NoVideo, match="No video"):
        live.measure(2)
    live.source.bench.patch(0, Feed.PATH)
    until(lambda: live.screen.measurement)


def test_capture_resumes_after_the_card_is_unplugged(live):
    until(lambda: live.screen.measurement)
    live.source.bench.unplug()
    until(lambda: live.status.state == "fault")
    assert live.screen.measurement is None and live.status.message
    with pytest.raises(DeviceFault):
        live.measure(2)
    live.source.bench.plug()
    assert bar(until(lambda: live.screen.measurement)) == pytest.approx(100, abs=5)


def test_lost_blocks_are_counted(live):
    until(lambda: live.screen.frame)
    before = live.status.lost
    live.source.bench.cause(Mishap.CORRUPT_BLOCK)
    until(lambda: live.status.lost > before and live.status.measured < 1)


def test_capture_goes_on_while_the_receiver_is_stuck(live, monkeypatch):
    monkeypatch.setattr(feeds, "_BACKLOG", 3_000_000)
    stuck, free, blocks = threading.Event(), threading.Event(), []
    live.listen("frame", lambda _: (stuck.set(), free.wait(60)))
    until(stuck.is_set)
    before = live.status.lost
    live.listen("block", lambda _: blocks.append(None))
    until(lambda: len(blocks) > 9)
    assert live.status.lost >= before + 6
    free.set()
    until(lambda: live.status.measured < 1)


def test_freezing_holds_the_display_but_not_the_listeners(live):
    until(lambda: live.screen.measurement)
    live.screen.run(False)
    frame, result, heard = live.screen.frame, live.screen.measurement, []
    live.listen("measurement", heard.append)
    until(lambda: len(heard) > 1)
    assert live.screen.frame is frame and live.screen.measurement is result
    live.average.judge = load_limits("consumer").judge
    live.screen.judge_again()
    assert live.screen.measurement["bar_tilt"].status == "ok"
    live.screen.run()
    assert live.screen.frame is not frame


def test_a_listener_that_fails_is_reported_and_stops_nothing(live):
    def fail(_):
        raise BadInput("The disk is full.")

    troubles = []
    live.listen("trouble", troubles.append)
    forget = live.listen("frame", fail)
    assert live.measure(2).frames == 2
    forget()
    assert set(troubles) == {"The disk is full."}


def test_a_borrowed_device_comes_back_as_it_was(live):
    blocks = []
    live.controls.select_input(1).result()
    with live.controls.borrow("Calibrating") as source:
        live.listen("block", blocks.append)
        source.device.raw.capture.select_input(0)
        source.bench.patch(0, Feed.NOTHING)
        source.device.raw.playback.close()
        source.read()
        assert (blocks, live.screen.measurement, live.status.busy) == ([], None, "Calibrating")
    assert bar(live.measure(2)) == pytest.approx(100, abs=5)


def test_closing_completes_a_recording_that_replays_alike(live, tmp_path):
    seen = live.measure(4)
    done = live.controls.start_recording(tmp_path / "take")
    until(lambda: live.status.recorded > 0.25)
    live.close()
    with Source(SourceSettings(str(done.result(0)))) as replay:
        again = measure(replay.frames())
    assert again.simulated
    assert bar(again) == pytest.approx(bar(seen), abs=0.1)


def test_a_recording_that_cannot_be_written_says_why(live, tmp_path):
    with pytest.raises(BadInput, match="Cannot write"):
        live.controls.start_recording(tmp_path / "no" / "take")
    assert live.status.recording is None


def test_closing_does_not_wait_for_slow_work(live, monkeypatch):
    began, release = threading.Event(), threading.Event()
    monkeypatch.setattr(Source, "play", lambda *_: (began.set(), release.wait(120)))
    playing, queued = live.controls.play(SignalSettings()), live.controls.select_input(1)
    until(began.is_set)
    live.close()
    assert not playing.done()
    release.set()
    until(queued.cancelled)


def test_a_change_of_input_ends_a_freeze_and_each_measurement_names_its_input(live):
    live.controls.set_faults(Faults(gain=-30)).result()
    first = until(lambda: live.screen.measurement)
    live.screen.run(False)
    live.controls.select_input(2).result()
    assert live.screen.running
    second = until(lambda: live.screen.measurement)
    assert (first.input, second.input, second.signal) == ("IN0", "IN2", "bars")
    assert bar(first) / bar(second) == pytest.approx(0.7, abs=0.03)


def test_a_freeze_during_one_change_does_not_come_back_in_the_next(live):
    with live.controls.borrow("First."):
        live.screen.run(False)
    with live.controls.borrow("Second."):
        assert live.screen.running and live.screen.snapshot.why == "Second."


def test_a_loss_of_signal_does_not_end_a_freeze(live):
    until(lambda: live.screen.measurement)
    live.screen.run(False)
    live.source.bench.patch(0, Feed.NOTHING)
    until(lambda: live.status.state == "no signal")
    assert live.screen.measurement and not live.screen.running


def test_the_norm_of_the_simulated_card_is_found_from_its_samples(live):
    live.controls.play(SignalSettings(norm="gost")).result()
    assert live.source.stream.norm is None
    assert live.measure(2).norm == "gost"
