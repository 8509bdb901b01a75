from concurrent.futures import Future
from types import SimpleNamespace

from analyzer.displays import aside
from analyzer.displays.snapshot import Snapshot


def snapshot(epoch, line):
    frame = SimpleNamespace(standard=SimpleNamespace(name="pal"), share=1.0)
    return Snapshot((frame,), line=line, series=epoch)


def test_slow_figures_are_waited_for_only_after_a_change(monkeypatch):
    monkeypatch.setattr(aside, "time", SimpleNamespace(monotonic=lambda: 0.0))
    futures = []

    def submit(task):
        futures.append(Future())
        if task() != 2:  # that one is slow
            futures[-1].set_result(task())
        return futures[-1]

    figures = aside.Aside(lambda now: now.line, submit)
    assert [figures(snapshot(0, line)) for line in (1, 2, 3)] == [1, 1, 1]
    futures[-1].set_result(2)
    assert figures(snapshot(0, 4)) == 2
    assert figures(snapshot(1, 5)) == 5
