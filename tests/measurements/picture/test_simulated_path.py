"""The generator's full-field signals, without test lines, follow the faults of the path."""

import numpy as np
import pytest
from pytest import approx

from analyzer.api import Analyzer
from analyzer.generator import SignalSettings
from analyzer.generator.loop import render
from analyzer.measurements import measure
from analyzer.receiver import receive
from drivers.simulator.disturbances import Disturbances
from drivers.simulator.faults import Faults
from drivers.simulator.path import distort
from tests.receiver.memory import Memory

RATE = 27e6


def through(signal, standard="pal", test_lines=False, **faults):
    faults = Faults(**faults)
    settings = SignalSettings(signal=signal, standard=standard, test_lines=test_lines)
    loop = np.concatenate([segment.samples for segment in render(settings)])
    steady = distort(loop.astype(np.float32), RATE, faults.steady())
    path = Disturbances(RATE, 1, floor=0.15)
    # The first turn lets the slow stages settle.
    turns = [path.apply(steady, faults, n * len(steady)).copy() for n in range(2)]
    return measure(receive(Memory(turns[1], RATE, mv_per_code=1.0)))


@pytest.mark.parametrize(
    ("signal", "standard", "white"), [("white", "pal", 700), ("black", "ntsc", 7.5 * 1000 / 140)]
)
def test_flat_fields_follow_gain_and_noise(signal, standard, white):
    result = through(signal, standard, gain=-20, noise=45)
    assert result["peak_white"].value == approx(0.8 * white, abs=2)
    assert result["black_level"].value == approx(0.8 * white, abs=2)
    assert result["snr_picture"].value == approx(45 if standard == "pal" else 45.93, abs=0.5)


def test_a_grey_field_shows_slow_noise_impulses_and_jitter():
    result = through("grey", lf_noise=35, impulses=2000, impulse_mv=100, jitter=20)
    assert result["apl"].value == approx(50, abs=0.5)
    assert result["lf_noise"].value == approx(35, abs=1)
    assert result["impulsive_noise"].value == approx(20 * np.log10(700 / 200), abs=1)
    assert result["jitter"].value == approx(20, abs=3)


@pytest.mark.parametrize(("standard", "am", "pm"), [("pal", 35, 50), ("ntsc", 48, 33)])
def test_the_red_field_shows_chroma_noise(standard, am, pm):
    result = through("red", standard, chroma_am_noise=am, chroma_pm_noise=pm)
    assert result["chroma_am_noise"].value == approx(am, abs=0.5)
    assert result["chroma_pm_noise"].value == approx(pm, abs=0.5)


@pytest.mark.parametrize("tilt", [0, -8])
def test_the_field_square_wave_shows_field_tilt(tilt):
    result = through("field-square", field_tilt=tilt)
    assert result["field_tilt"].value == approx(tilt, abs=0.2)
    # The top decays in 20 ms, so this share of its fall comes before its middle.
    share = (1 - np.exp(-4.75 / 20)) / (1 - np.exp(-9.5 / 20))
    assert result["field_time_distortion"].value == approx(share * abs(tilt), abs=0.2)


def test_bounce_on_the_simulated_card():
    with Analyzer("sim:realtime=0,seed=1,bounce=20,bounce_hz=3") as card:
        card.play("bounce", test_lines=False)
        result = card.measure(125)
    overshoot, settling = result["bounce_overshoot"], result["bounce_settling"]
    assert overshoot.value == approx(20, abs=0.8)
    # The step response of two poles with a damping of 0.3.
    time, omega = np.arange(0, 2, 0.001), 2 * np.pi * 3
    decay = 0.3 / np.sqrt(1 - 0.3**2)
    course = (
        20 * np.exp(-decay * omega * time) * (np.cos(omega * time) + decay * np.sin(omega * time))
    )
    assert settling.value == approx(time[np.abs(course) > 1].max(), rel=0.05)
    drawn = np.interp(time, overshoot.plot.time, np.abs(overshoot.plot.mv[0])) / 7
    assert drawn[:1000] == approx(np.abs(course[:1000]), abs=0.8)
