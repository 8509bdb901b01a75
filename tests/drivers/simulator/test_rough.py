import numpy as np
import pytest
from pytest import approx
from scipy.signal import detrend

from drivers.interfaces import Segment
from drivers.registry import open_device
from drivers.simulator.bench import Feed
from drivers.simulator.rough import RoughCardErrors
from drivers.simulator.unit import CardErrors

ROUGH = "sim:build=rough,serial=7,seed=1,realtime=0"


def captured(device, mv):
    device.playback.play([Segment(np.asarray(mv, np.float32))])
    return device.capture.read().samples * 0.25


def test_a_tidy_unit_keeps_the_errors_that_release_1_gave_it():
    unit = CardErrors(12)
    assert (unit.output.gain, unit.inputs[3].offset_mv, unit.noise_mv) == approx(
        (0.9862165389330245, -5.514031685368428, 0.13945507892185274), abs=1e-12
    )


def test_a_rough_unit_has_a_serial_of_its_own():
    with open_device(ROUGH) as device:
        assert device.capture.stream.serial == "sim-7-rough"


def test_a_step_settles_as_the_tails_and_the_skin_effect_say():
    unit, half = RoughCardErrors(7), 262_140
    with open_device(ROUGH) as device:
        mv = captured(device, np.repeat([0, 1000], half))
    top = mv.reshape(2, -1).mean(axis=0)[half:]
    time = np.arange(half) / 27e6
    sides = (unit.output, unit.inputs[0])
    short = sum(size * np.exp(-time[1:] / tau) for side in sides for size, tau in side.tails)
    short += sum(side.skin_nepers for side in sides) / np.pi / np.sqrt(10e6 * time[1:])
    for early in (slice(270, 540), slice(2700, 5400)):
        late = slice(200_000, 250_000)
        expected = -1000 * (short[early].mean() - short[late].mean())
        assert top[early].mean() - top[late].mean() == approx(expected, abs=0.12)
        assert abs(expected) > 0.5


def test_the_converters_are_bent_by_several_codes():
    ramp, bends = np.linspace(-1600, 1600, 524_280), []
    with open_device(ROUGH) as device:
        for number in range(4):
            device.capture.select_input(number)
            mv = captured(device, np.r_[ramp, ramp[::-1]])
            both = (mv[: len(ramp)] + mv[: len(ramp) - 1 : -1]).reshape(-1, 2570).mean(axis=1) / 2
            bends.append(np.ptp(detrend(both[1:-1])) / 0.25)
    assert min(bends) > 1 and 3 < max(bends) < 16


def test_an_open_input_hears_its_neighbours_and_the_spurs():
    tone = 1000 * np.sin(2 * np.pi * np.arange(240) * 45 / 240)
    with open_device(ROUGH) as device:
        device.bench.patch(0, Feed.NOTHING)
        mv = captured(device, tone)
    window = np.hanning(len(mv))
    peaks = np.abs(np.fft.rfft((mv - mv.mean()) * window)) * 2 / window.sum()
    assert -67 < 20 * np.log10(peaks[len(mv) * 45 // 240] / 1000) < -56
    for hz in RoughCardErrors(7).spur_hz:
        assert 0.015 < peaks[round(hz / 27e6 * len(mv)) + np.arange(-2, 3)].max() < 0.085


@pytest.mark.parametrize(
    "clock, ppm, line, locks",
    [
        ("internal", 100, 1728.1728, True),
        ("locked", 100, 1728, True),
        ("locked", 300, 1728.5184, False),
    ],
)
def test_a_locked_clock_is_pulled_to_the_lines(clock, ppm, line, locks):
    count = round(625 * 1728 * (1 + ppm * 1e-6))
    with open_device(f"sim:clock={clock},seed=1,realtime=0") as device:
        lines = 300 * np.sin(2 * np.pi * 625 * np.arange(count) / count)
        device.playback.play([Segment(lines.astype(np.float32))])
        block = device.capture.read()
    rows = block.samples[: 600 * 1728].reshape(600, -1) @ np.exp(
        -2j * np.pi * np.arange(1728) / 1728
    )
    slip = np.angle(rows[-1] / rows[0]) / (2 * np.pi) / 599
    assert 1728 / (1 + slip) == approx(line, abs=0.002)
    assert (block.note is None) == locks
