"""Every signal closes on itself and locks, at any rate."""

import numpy as np
import pytest
from pytest import approx

from analyzer.generator import SIGNALS, SignalSettings, render
from analyzer.receiver import Receiver
from analyzer.standards.systems import STANDARDS
from drivers.errors import BadInput
from drivers.interfaces import Block, Stream
from tests.generator.bench import PAL_HZ, RATE

EVERY = [
    (name, standard)
    for standard in ("pal", "secam", "ntsc")
    for name, signal in SIGNALS.items()
    if "path" not in signal.options and STANDARDS[standard].raster.lines in signal.rasters
]


def assert_seamless(segments, standard, rate=RATE):
    """Receive the last frame of the loop and then its first."""
    raster = STANDARDS[standard].raster
    frame = round(rate * raster.frame_period)
    extra = frame // 50
    samples = np.r_[segments[-1].samples[-frame - extra :], segments[0].samples[: frame + extra]]
    receiver = Receiver(Stream("loop", rate, 1.0))
    frames = receiver.feed(Block(samples)) + receiver.flush()
    before, after = (f for f in frames if f.fraction_present > 0.9)
    assert before.standard.name == after.standard.name == standard
    assert after.follows_on and after.scan == "interlaced"
    assert after.valid_lines[raster.picture[0].start : raster.picture[0].stop - 1].all()
    late = after.position + after.edges[99] - (before.position + before.edges[99])
    assert late / rate == approx(raster.frame_period, abs=0.3 / rate if rate != RATE else 1e-9)
    if after.standard.has_burst:
        # Two lines on the same side of the V switch, and one and a bit frames apart.
        apart = raster.lines + 1
        cycles = after.standard.subcarrier_hz * raster.line_period * apart
        turn = after.burst[100] / before.burst[99] / np.exp(2j * np.pi * cycles)
        assert np.degrees(np.angle(turn)) == approx(0, abs=0.5)


@pytest.mark.parametrize(("name", "standard"), EVERY)
def test_every_signal_loops_and_locks(name, standard):
    segments = render(SignalSettings(signal=name, standard=standard))
    assert sum(len(s.samples) for s in segments) <= 32 << 20
    assert all(s.samples.dtype == np.float32 and np.isfinite(s.samples).all() for s in segments)
    assert_seamless(segments, standard)


@pytest.mark.parametrize("standard", ["pal-m", "pal-n", "mono", "mono-525"])
def test_other_standards(standard):
    assert_seamless(render(SignalSettings(standard=standard)), standard)


@pytest.mark.parametrize("standard", ["pal-60", "ntsc-443"])
def test_an_unlocked_subcarrier_moves_a_little_to_close_the_loop(standard):
    samples = render(SignalSettings(standard=standard))[0].samples.reshape(-1, 1716)
    bursts = np.zeros_like(samples)
    bursts[:, 145:230] = samples[:, 145:230]
    spectrum = abs(np.fft.rfft(bursts.ravel()))
    peak = spectrum.argmax()
    assert peak * RATE / samples.size == approx(PAL_HZ, abs=2.5)
    assert max(spectrum[peak - 1], spectrum[peak + 1]) < 1e-3 * spectrum[peak]


@pytest.mark.parametrize(
    ("standard", "rate"),
    [
        ("pal", 13.5e6),
        ("pal", 4 * PAL_HZ),
        ("secam", 31.25e6),
        ("ntsc", 315e6 / 11),
        ("pal", 40e6),
        ("pal", 125e6),
    ],
)
def test_other_rates(standard, rate):
    segments = render(SignalSettings(standard=standard), rate)
    seconds = {"pal": 0.16, "secam": 0.24, "ntsc": 1001 / 15000}[standard]
    assert len(segments[0].samples) == round(seconds * rate)
    assert segments[0].samples[0] == approx(-STANDARDS[standard].raster.sync_mv / 2, abs=0.1)
    assert_seamless(segments, standard, rate)


def test_what_a_low_rate_cannot_carry_is_removed_and_not_folded():
    rows = render(SignalSettings(signal="wideband"), 13.5e6)[0].samples.reshape(-1, 864)
    assert np.ptp(rows[100, round(13.5 * 46) : round(13.5 * 58)]) < 3  # from 8.4 MHz up
    assert np.ptp(rows[100, round(13.5 * 25) : round(13.5 * 33)]) == approx(560, abs=3)


@pytest.mark.parametrize("rate", [27.0, 1e12, float("nan")])
def test_impossible_rates(rate):
    with pytest.raises(BadInput, match="rate in hertz"):
        render(SignalSettings(), rate)
