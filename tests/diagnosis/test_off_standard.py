"""Diagnosis of signals that are sound but not standard, and of real faults in such signals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from analyzer.diagnosis.blanking import only_the_porch_moves
from analyzer.measurements import excerpt
from tests.diagnosis.paths import RATE, kinds, through
from tests.measurements.accuracy.off_standard.chosen import measurement_of
from tests.receiver.memory import frames_of

CONSOLE = {"lines": 524, "period": 63.1, "field_sync": "console", "burst_start": 6.5}


def named(path=None, **changes):
    return kinds(measurement_of(path, **changes).diagnosis)


def loaded(gain):
    return {"sync": 300 * gain, "white": 700 * gain, "burst": 300 * gain, "secam": gain}


@pytest.mark.parametrize("system", ["pal", "secam", "mono"])
@pytest.mark.parametrize(
    ("gain", "kind"),
    [(2, "missing_termination"), (2 / 3, "double_termination"), (0.8, "fifty_ohm_load")],
)
def test_a_wrong_load_is_named_without_test_lines(system, gain, kind):
    assert named(system=system, **loaded(gain)) == [kind]


@pytest.mark.parametrize(
    "levels",
    [
        loaded(0.74),
        loaded(0.86),
        {"sync": 240},
        {"sync": 240, "burst": 240},  # The picture's full white speaks against a load.
        {"sync": 600, "system": "mono"},
        {"sync": 240, "system": "mono", "picture": "black"},
    ],
    ids=str,
)
def test_other_levels_name_no_load(levels):
    assert named(**levels) == []


@pytest.mark.parametrize("picture", ["bars", "field square", "blocks"])
@pytest.mark.parametrize(
    "raster",
    [
        CONSOLE | {"blanking": 310, "burst_length": 3.4, "picture_start": 11},
        {"system": "mono", "picture_start": 6.5, "first_picture_row": 14},
        {"system": "mono", "picture_start": 4.7, "lines": 440, "field_sync": "block"},
    ],
    ids=("late burst", "early picture", "no porch"),
)
def test_a_sound_source_is_given_no_fault(raster, picture):
    assert named(picture=picture, **raster) == []


def test_real_faults_are_named_on_a_console():
    def echo(codes, rate):
        return (codes + 0.08 * np.roll(codes, round(3e-6 * rate))).astype(np.float32)

    def capacitor(codes, rate):
        coupling = signal.butter(1, 30, "highpass", fs=rate)
        return signal.lfilter(*coupling, codes - codes.mean()).astype(np.float32)

    assert named(hum=40, hum_hz=50, **CONSOLE) == ["hum"]
    assert named(echo, **CONSOLE) == ["echo"]
    assert named(capacitor, picture="field square", **CONSOLE) == ["lost_dc"]


def test_a_movement_that_the_sync_tips_do_not_share_is_not_the_levels():
    hummed = excerpt(frames_of(through(hum=45, noise=45, frames=2), RATE, mv_per_code=1)[0])
    assert not only_the_porch_moves([hummed])
    frame = hummed.frame
    still_tips = replace(frame, sync_mv=300 + frame.blanking_mv)
    assert only_the_porch_moves([replace(hummed, frame=still_tips)])
