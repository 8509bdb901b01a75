from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.displays.decimation import min_max
from analyzer.displays.snapshot import Snapshot
from analyzer.displays.spectrum import WINDOWS, SpectrumAnalyser, SpectrumOptions
from analyzer.measurements.estimate import Unavailable
from tests.displays.paths import MV_PER_CODE, flat, generated, through
from tests.receiver.memory import frames_of


@cache
def black(standard="pal", rate=27e6, noise_mv=0.0):
    codes = through(generated("black", standard, 1), flat, rate, noise_mv)
    return frames_of(codes, rate, mv_per_code=MV_PER_CODE)[0]


def with_sine(frame, hz, pp_mv, alone=False):
    """A frame that is locked already, so the sine need not be small."""
    wave = (
        pp_mv
        / 2
        / MV_PER_CODE
        * np.sin(2 * np.pi * hz / frame.rate * np.arange(len(frame.samples)))
    )
    return replace(frame, samples=wave if alone else frame.samples + wave)


def spectrum(frame, line=22, **options):
    return SpectrumAnalyser().compute(Snapshot((frame,), line=line), SpectrumOptions(**options))


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("span", ["line", "part", "field", "quiet"])
def test_a_known_sine_reads_within_a_tenth_of_a_decibel(span, window):
    for hz in (1.2345e6, 3.0002e6, 5.43217e6):
        found = spectrum(with_sine(black(), hz, 70, alone=True), span=span, window=window)
        peak = found.peak(0.1e6, 7e6)
        assert peak.db == pytest.approx(-20, abs=0.1)
        assert peak.hz == pytest.approx(hz, abs=found.bandwidth_hz / 20)


@pytest.mark.parametrize(
    ("standard", "rate", "white"), [("ntsc", 14.318e6, 714.3), ("pal", 40e6, 700)]
)
def test_a_sine_on_video_at_other_rates(standard, rate, white):
    found = spectrum(with_sine(black(standard, rate), 2.2e6, 7), span="quiet")
    assert found.peak(0.1e6, 6e6).db == pytest.approx(20 * np.log10(7 / white), abs=0.1)


@given(st.floats(0.5e6, 12e6), st.floats(1, 900), st.sampled_from(list(WINDOWS)))
def test_the_trace_itself_has_any_sine_right(hz, pp_mv, window):
    short = replace(black(), samples=black().samples[:60_000])
    found = spectrum(with_sine(short, hz, pp_mv, alone=True), span="part", window=window)
    assert found.db.max() == pytest.approx(20 * np.log10(pp_mv / 700), abs=0.1)


def test_every_packet_of_a_multiburst_line_counts_alike():
    found = spectrum(black(), line=18)
    for hz, microseconds in ((2e6, 5.5), (4e6, 5.5), (5.8e6, 5.52)):
        due = 20 * np.log10(420 / 700 * microseconds / 64)
        assert found.peak(hz - 5e4, hz + 5e4).db == pytest.approx(due, abs=1.5)


def test_weighting_follows_the_published_network():
    frame = with_sine(black(), 2e6, 70, alone=True)
    assert spectrum(frame, weighted=True).peak(1e6, 3e6).db == pytest.approx(-30.14, abs=0.05)


def test_noise_in_the_band_is_that_put_in():
    found = spectrum(black(noise_mv=7.0), span="quiet", window="hann")
    assert found.band_db == pytest.approx(-40 + 10 * np.log10(5 / 13.5), abs=0.25)


def test_a_field_shows_the_line_comb():
    frame = frames_of(generated("bars", frames=1), 27e6)[0]
    found = spectrum(frame, span="field")
    for harmonic in (3, 8, 21):
        tooth = found.peak((harmonic - 0.4) * 15625, (harmonic + 0.4) * 15625)
        assert tooth.hz == pytest.approx(harmonic * 15625, abs=50)
        assert tooth.db > found.near((harmonic + 0.5) * 15625).db + 20


def test_power_is_averaged_and_peaks_are_held():
    analyser, options = SpectrumAnalyser(), SpectrumOptions(span="part", average=4, hold=True)
    for position, pp_mv in enumerate((70, 0.7)):
        frame = replace(with_sine(black(), 2e6, pp_mv), position=position)
        found = analyser.compute(Snapshot((frame,), line=22), options)
    found = analyser.compute(Snapshot((frame,), line=22), options)  # the same frame counts once
    assert found.frames == 2 and found.peak(1e6, 3e6).db == pytest.approx(-23.01, abs=0.05)
    assert found.held_db.max() == pytest.approx(-20, abs=0.05)
    found = analyser.compute(Snapshot((frame,), line=22, series=1), options)
    assert found.held_db.max() == pytest.approx(-60, abs=0.1)


def test_what_cannot_be_shown_is_explained():
    with pytest.raises(Unavailable, match="Line 600"):
        spectrum(black("ntsc"), line=600)
    with pytest.raises(Unavailable, match="at least 1 µs"):
        spectrum(black(), span="part", start=30e-6, stop=20e-6)


def test_thinning_keeps_a_lone_spike():
    x, y = np.arange(10_000.0), np.zeros(10_000)
    y[[1234, 7001]] = 5, -3
    thin = np.array(min_max(x, y, 100))
    assert thin.shape == (2, 200) and (thin[1].max(), thin[1].min()) == (5, -3)
