from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

from analyzer.generator import SignalSettings, render
from analyzer.measurements import measure
from analyzer.receiver.receiver import Receiver
from drivers.interfaces import Block, Correction, Curve, Stream
from drivers.tails import TailFilter

RATE = 27e6
FLAT = Correction(np.array([0, RATE / 2]), np.ones(2, complex))


@given(st.floats(1e-6, 1e-3), st.floats(-1, 1), st.lists(st.integers(0, 3000), max_size=4))
def test_a_tail_is_the_same_however_the_samples_are_cut(time, size, cuts):
    tails = TailFilter(((time, size),), RATE)
    got = np.concatenate([tails(part) for part in np.split(np.ones(3000), sorted(cuts))])
    since = (np.arange(3000) + 0.5) / RATE
    assert got == approx(1 + size * (1 - np.exp(-since / time)), abs=3e-4)


def frames_of(codes, correction):
    receiver = Receiver(Stream("test", RATE, 0.5, rails=(-2048, 2047), correction=correction))
    frames = [f for part in np.array_split(codes, 3) for f in receiver.feed(Block(part))]
    return frames + receiver.flush()


def coupled(gain):
    """Through a high-pass of 0.5 ms that has settled, and then a bowed converter."""
    mv = render(SignalSettings())[0].samples
    mv = signal.lfilter(*signal.bilinear([5e-4, 0], [5e-4, 1], RATE), mv)[700_000:]
    codes = gain * mv / 0.5 + np.random.default_rng(1).normal(0, 0.3, len(mv))
    return np.rint(codes - 1e-5 * codes**2).clip(-2048, 2047).astype(np.int16)


true = np.linspace(-2200, 2200, 89)
BOW = Curve(tuple(true - 1e-5 * true**2), tuple(-1e-5 * true**2))
CURE = replace(FLAT, tails=((0.1, 0.1 / 5e-4),), curve=BOW)


def test_ac_coupling_and_a_bow_are_undone_from_the_first_frame():
    codes = coupled(1)
    before, after = measure(frames_of(codes, FLAT)), measure(frames_of(codes, CURE))
    for name, least in (("bar_tilt", 0.5), ("diff_gain", 2), ("luma_nonlinearity", 1)):
        assert abs(before[name].value) > least and abs(after[name].value) < least / 5


def test_clipping_still_shows_after_the_correction():
    assert not any(frame.clipped for frame in frames_of(coupled(1), CURE))
    result = measure(frames_of(coupled(1.7), CURE))
    assert "clipped" in result["diff_gain"].note and result["sync_amplitude"].value > 60


def test_what_is_left_enters_the_intervals():
    codes = coupled(1)
    left = {"linearity_residual": 0.01, "settling_residual": 0.02, "clock_residual": 1e-4}
    result = measure(frames_of(codes, replace(CURE, band_hz=5.2e6, **left)))
    assert result["diff_gain"].uncertainty == approx(1, abs=0.1)
    assert result["bar_tilt"].uncertainty == approx(2, abs=0.1)
    assert result["subcarrier_frequency"].uncertainty == approx(443, abs=1)
    assert "calibrated to 5.2 MHz" in result["multiburst_6"].note
    assert result["multiburst_6"].value is None and result["multiburst_5"].value is not None


@pytest.mark.parametrize("level", [0, 0.3, 0.5])
@pytest.mark.parametrize("noise, least, most", [(0, 0.9, 1), (0.3, 0.1, 1), (0.6, 0, 0.02)])
def test_rounding_counts_as_far_as_noise_leaves_it(level, noise, least, most):
    mv = render(SignalSettings())[0].samples[:1_300_000]
    codes = np.rint(mv / 6 + level + np.random.default_rng(1).normal(0, noise, len(mv)))
    frame = frames_of(codes.astype(np.int16), replace(FLAT, tails=((1e-5, 1e-3),)))[0]
    assert least <= frame.rounding_mv / 0.5 <= most
