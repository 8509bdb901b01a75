"""Readings say where they were read, and a part that is moved is read where it was put."""

from dataclasses import replace

import numpy as np
import pytest

from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.measurements import Pins, measure

US = 1e-6
# These are counted over whole frames.
NO_PLACE = {"jitter", "jitter_pp", "lines_per_frame", "field_rate"}
NO_PLACE |= {"broad_pulses", "equalising_pulses"}


@pytest.fixture(scope="module")
def frames(hacktv):
    settings = SourceSettings(str(hacktv(frames=2)), rate=27e6, mv_per_code=1000 / 32767)
    with Source(settings) as source:
        return list(source.frames())


@pytest.fixture(scope="module")
def result(frames):
    return measure(frames)


def test_every_reading_that_has_a_place_gives_it(result):
    lacking = {n for n, r in result.readings.items() if r.value is not None and not r.evidence}
    assert lacking <= NO_PLACE


@pytest.mark.parametrize(
    ("name", "start", "stop", "mv"),
    [
        ("sync_amplitude", 1.1, 3.6, -300),
        ("sync_width", 0, 4.7, -150),
        ("burst_start", 0, 5.6, 0),
        ("burst_length", 5.6, 7.85, 0),
        ("broad_pulse_width", 0, 27.3, -150),
        ("equalising_pulse_width", 0, 2.35, -150),
        ("line_period", 0, 64, 0),
    ],
)
def test_windows_are_where_the_standard_has_the_element(result, name, start, stop, mv):
    window = result[name].evidence.windows[0]
    assert (window.start / US, window.stop / US) == pytest.approx((start, stop), abs=0.2)
    assert window.mv == pytest.approx(mv, abs=2)


def moved(result, path, to):
    part = next(each for each in result.parts if each.path == path)
    half = (part.stop - part.start) / 2
    return replace(part, start=to - half, stop=to + half)


def test_a_moved_part_is_read_where_it_was_put(frames, result):
    # Line 17's third tread, from 48 to 52 µs, is at three fifths of the bar.
    found = measure(frames, pins=Pins(moved=(moved(result, ("bar", "top"), 50 * US),)))
    assert found["bar_amplitude"].value == pytest.approx(-40, abs=0.2)
    assert any("moved by hand" in warning for warning in found.warnings)
    assert not any("moved by hand" in warning for warning in result.warnings)


@pytest.mark.parametrize("to", np.array([8, 24, 61]) * US)
def test_parts_may_be_moved_anywhere(frames, result, to):
    parts = tuple(moved(result, part.path, to) for part in result.parts)
    assert measure(frames, pins=Pins(moved=parts))["pulse_bar"].value is None
