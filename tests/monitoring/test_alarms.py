import numpy as np

from analyzer.limits.sets import load_limits
from analyzer.monitoring.alarms import DEVICE, NO_SIGNAL, Alarm, Alarms
from analyzer.monitoring.evidence import Evidence
from analyzer.monitoring.plan import Plan
from analyzer.recordings import open_recording
from drivers.interfaces import Block, Stream
from tests.monitoring.samples import NOON, result

STUDIO = load_limits("studio").of("pal")  # the bar: ±1 and ±2


def play(values, hold=2.5, uncertainty=0.01):
    """One a second. Gives the second and kind of each change, and the alarms."""
    alarms, events = Alarms("IN0", hold), []
    for second, value in enumerate(values):
        if isinstance(value, str):
            found = alarms.outage(value, "Why.", second, second + 1)
        else:
            values = {} if value is None else {"bar_amplitude": value}
            found = alarms.measured(
                result(uncertainty, **values), STUDIO, False, second, second + 1
            )
        events += [(second, change, alarm) for change, alarm in found]
    return [(second, change, a.cause) for second, change, a in events], [a for *_, a in events]


def test_brief_excursions_raise_nothing():
    assert play([0, 3, 3, 0, 1.5, 3, 0, 3])[0] == []


def test_an_alarm_is_raised_worsens_and_clears_after_the_hold():
    events, (alarm, *_) = play([0, 1.5, 1.5, 1.5, 3, -4, 3, 0, 1.5, 0, 0, 0, 0])
    assert [event[:2] for event in events] == [(3, "raised"), (6, "worsened"), (11, "cleared")]
    assert (alarm.started, alarm.ended, alarm.severity, alarm.value) == (1, 9, "reject", -4)
    assert alarm.detail == "-4.000 %; limit ±2"


def test_no_hold_catches_one_measurement():
    assert [event[:2] for event in play([0, 3, 0], hold=0)[0]] == [(1, "raised"), (2, "cleared")]


def test_noise_at_the_limit_does_not_chatter():
    values = np.random.default_rng(0).normal(1, 0.02, 2000)
    assert [change for _, change, _ in play(values, uncertainty=0.04)[0]] == ["raised"]


def test_a_wide_interval_does_not_keep_an_alarm_on():
    assert play([9] * 3 + [0] * 3, uncertainty=4)[0][-1][1] == "cleared"


def test_losing_a_reading_is_an_alarm_and_no_recovery():
    events, _ = play([3] * 3 + [None] * 5)
    assert events == [(2, "raised", "bar_amplitude"), (5, "raised", "readings_lost")]
    assert play([None] * 5)[0] == []


def test_outages():
    assert play([0, DEVICE, NO_SIGNAL, 0, NO_SIGNAL, 0, 0, 0])[0] == [
        (1, "raised", DEVICE),
        (2, "cleared", DEVICE),
        (2, "raised", NO_SIGNAL),
        (7, "cleared", NO_SIGNAL),
    ]


def record(folder, **settings):
    """Frames of 100 kB that hold their own number, with an alarm after the twentieth."""
    complaints, alarm = [], Alarm("IN0", NO_SIGNAL, "reject", NOON, "")
    evidence = Evidence(
        folder, Plan(frames_before=5, frames_after=3, **settings), complaints.append
    )
    for number in range(30):
        if number == 20:
            evidence.keep(alarm, Stream("card", 27e6))
        evidence.add(Block(np.full(50_000, number, np.int16)), 50_000)
    evidence.close()
    return alarm.recording, complaints


def test_the_frames_around_an_alarm_are_kept(tmp_path):
    with open_recording(record(tmp_path)[0]) as recording:
        samples = np.concatenate([block.samples for block in iter(recording.read, None)])
    assert samples[::50_000].tolist() == list(range(15, 23))


def test_the_oldest_recordings_make_way(tmp_path):
    (tmp_path / "mine.sigmf-data").write_bytes(bytes(3_000_000))
    made = [record(tmp_path, quota_mb=2)[0] for _ in range(4)]
    assert {str(path) for path in tmp_path.glob("alarm*meta")} == set(made[2:])
    assert sum(path.stat().st_size for path in tmp_path.glob("alarm*")) <= 2e6
    assert (tmp_path / "mine.sigmf-data").exists()


def test_a_recording_larger_than_the_quota_displaces_nothing(tmp_path):
    record(tmp_path)
    assert "quota" in record(tmp_path, quota_mb=0.5)[1][0]
    assert record(tmp_path, quota_mb=0) == (None, [])
    assert len(list(tmp_path.iterdir())) == 2
