from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from analyzer.displays import throttle
from analyzer.displays.snapshot import Snapshot


@pytest.fixture
def at(monkeypatch):
    """Sets the clock, and gives the snapshot of that moment."""

    def snapshot(seconds, series=0, position=None):
        monkeypatch.setattr(throttle, "time", SimpleNamespace(monotonic=lambda: seconds))
        pal, position = SimpleNamespace(name="pal"), position or seconds
        frame = SimpleNamespace(standard=pal, fraction_present=1.0, position=position)
        return Snapshot((frame,), series=series)

    return snapshot


def test_work_is_due_once_an_interval_and_at_once_after_a_change(at):
    due = throttle.Throttle(1.0).due
    assert [due(at(t)) for t in (1, 1.5, 2.1, 2.2)] == [True, False, True, False]
    assert due(at(2.3, series=1))
    assert due(at(2.4, series=1), "other settings")
    assert not due(at(9, series=1, position=2.4), "other settings")  # It is the same frame.


def test_slow_figures_are_waited_for_only_when_the_last_are_outdated(at):
    futures, pace = [], throttle.Throttle()

    def submit(task):
        futures.append(Future())
        if task() not in (1.5, 2.5):  # Those two are slow.
            futures[-1].set_result(task())
        return futures[-1]

    def figures(snapshot):
        return pace.latest(snapshot, lambda now: now.frame.position, submit)

    assert [figures(at(t)) for t in (1, 1.5, 2)] == [1, 1, 1]
    assert len(futures) == 2
    futures[-1].set_result(1.5)
    assert figures(at(2.5)) == 1.5
    assert figures(at(2.6, series=1)) == 2.6
    assert figures(at(9, series=1)) == 9
