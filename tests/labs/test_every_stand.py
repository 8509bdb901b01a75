"""What holds for each stand in the table."""

import dataclasses
import functools

import numpy as np
import pytest

from analyzer.labs.bench import Bench
from analyzer.labs.controls import Choice, Number, Switch
from analyzer.labs.probes import Picture, Probed, ScreenPattern, Waveform
from analyzer.labs.table import STANDS, stand_named


@functools.lru_cache(1)
def bench_of(name):
    return Bench(stand_named(name))


def same(a, b):
    if isinstance(a, ScreenPattern) and isinstance(b, ScreenPattern):
        return all(same(a.draw(640, 360, frame), b.draw(640, 360, frame)) for frame in (0, 7))
    if dataclasses.is_dataclass(a) and type(a) is type(b):
        return all(same(getattr(a, f.name), getattr(b, f.name)) for f in dataclasses.fields(a))
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    return np.array_equal(a, b, equal_nan=np.asarray(a).dtype.kind == "f")


def moved(control, value):
    """Another setting of a control."""
    if isinstance(control, Switch):
        return not value
    if isinstance(control, Choice):
        return next(option for option in control.options if option != value)
    if not isinstance(control, Number):
        return tuple((control.low + number) // 2 + 1 for number in value)
    end = max(control.low, control.high, key=lambda end: abs(end - value))
    return (
        value
        + round(0.37 * (end - value) / control.step + 0.5 * np.sign(end - value)) * control.step
    )


@pytest.mark.parametrize("name", STANDS)
def test_every_point_holds_something_that_can_be_shown(name):
    bench = bench_of(name)
    for point in bench.stand.points:
        held = bench.value(point)
        assert isinstance(held, Probed), point
        if isinstance(held, Waveform):
            assert np.isfinite(held.samples).all() and np.ptp(held.samples) > 0, point
    for picture in bench.stand.pictures:
        assert isinstance(bench.value(picture), Picture | ScreenPattern)
    labels = [point.label for point in bench.stand.points.values()]
    assert len(set(labels)) == len(labels)
    assert all(c.parse(c.default) == c.default for c in bench.stand.controls.values())
    assert bench.figures().keys() == bench.stand.figures.keys()


@pytest.mark.parametrize("name", STANDS)
def test_no_control_is_a_dummy(name):
    bench = bench_of(name)
    stand, defaults = bench.stand, dict(bench.settings)
    seen = {*stand.points, *stand.figures, *stand.pictures} - {"run_time"}  # It never repeats.

    def acts(control):
        # The nearest output is looked at first, so that little of the chain has to run.
        for output in stand.makers:
            if output in seen and control.name in bench.settings_behind(output):
                bench.set(defaults | control.acts_with)
                before = bench.value(output)
                bench.set({control.name: moved(control, bench.settings[control.name])})
                if not same(before, bench.value(output)):
                    return True
        return False

    # From the end of the chain backwards, each stage's inputs are still in the bench's memory.
    dummies = [c.name for c in reversed(stand.controls.values()) if not acts(c)]
    bench.set(defaults)
    assert dummies == []
