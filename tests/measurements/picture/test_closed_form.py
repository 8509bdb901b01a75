"""The readings of the picture, on signals that are formulas of time."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.measurements.accuracy.closed_form import Signal, filtered, gate, sin2
from tests.measurements.accuracy.pictures import CASES, Canvas, errors, read, teletext_line

RANDOM = 7


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_each_reading_is_within_its_allowed_error_and_near_its_interval(case):
    for seed in range(2):
        for name, error, allowed, interval in errors(case, seed):
            assert error <= min(allowed, 1.5 * interval), (name, seed)


def test_ringing_chroma_and_impulses_do_not_stretch_the_levels():
    c = Canvas(frames=2, snr=55)
    c.mv += 100 * c.box() + 600 * c.box(0.1, 0.3) + c.box(0.5, 0.9) * (350 + 340 * c.chroma(60))
    for at in np.random.default_rng(RANDOM).uniform(1, c.t[-1] - 1, 300):
        near = slice(*np.searchsorted(c.t, (at - 0.3, at + 0.3)))
        c.mv[near] += (300 if at % 2 < 1 else -300) * sin2(c.t[near] - at, 0.2)
    # A resonance at 2.5 MHz makes every edge overshoot by about a tenth.
    rung = filtered(c.mv, 13.5e6, lambda hz: 1 / (1 + 1j * hz / 2.5e6 / 1.3 - (hz / 2.5e6) ** 2))
    assert np.median(rung.reshape(-1, 864)[30:300].max(axis=1)) > 745
    result = read(rung, 13.5e6)
    assert result["peak_white"].value == approx(700, abs=7)
    assert result["black_level"].value == approx(100, abs=7)
    assert result["peak_to_peak"].value == approx(1000, abs=7)
    (window,) = result["peak_white"].evidence.windows
    assert 15.7e-6 < window.start < window.stop < 26.5e-6 and window.mv == approx(700, abs=7)


@pytest.mark.parametrize("rate", [6.25e6, 27e6])
def test_a_ramp_is_followed_to_its_ends(rate):
    c = Canvas("mono", rate, 2, snr=60)
    c.mv += (50 + 650 * c.x) * c.box()
    result = c.read()
    assert result["peak_white"].value == approx(700, abs=7)
    assert result["black_level"].value == approx(50, abs=7)
    assert result["apl"].value == approx(100 * 375 / 700, abs=0.5)


def test_a_wave_in_luma_counts_in_the_peak_to_peak():
    c = Canvas("mono", frames=2, snr=60)
    c.mv += c.box() * (500 + 150 * np.sin(2 * np.pi * 1.2 * c.u))
    result = c.read()
    assert result["peak_to_peak"].value == approx(950, abs=7)
    assert result["peak_white"].value == approx(650, abs=result["peak_white"].uncertainty)


def test_thin_strokes_count_as_white():
    c = Canvas("mono", 27e6, 2, snr=60)
    c.mv += 700 * gate(c.u % 3, 1, 1.5, 0.1) * c.box(0.1, 0.9)
    assert c.read()["peak_white"].value == approx(700, abs=7)


def test_the_levels_are_the_furthest_that_a_long_record_goes():
    c = Canvas("mono", 4e6, 1, edge=0.3)
    frames = np.tile(c.mv + 300 * c.box(), (80, 1))
    frames[5:8] += 500 * c.box(0.2, 0.6)
    frames[75:77] -= 200 * c.box(0.2, 0.6)
    result = read(frames.ravel(), 4e6)
    assert result["peak_white"].value == approx(800, abs=7)
    assert result["black_level"].value == approx(100, abs=7)


def test_a_still_texture_is_not_noise():
    c, random = Canvas(frames=5, snr=50), np.random.default_rng(RANDOM)
    texture = np.tile(c.noise(random, 0.01, 3)[: len(c.mv) // 5], 5)
    c.mv += (350 + 90 * texture.clip(-3.5, 3.5)) * c.box()
    assert c.read()["snr_picture"].value == approx(50, abs=1)


def test_a_picture_that_is_all_moving_detail_has_no_noise_reading():
    c = Canvas(frames=5, snr=60)
    c.mv += (350 + 200 * np.sin(c.u * (5 + 9 * c.y) + c.row / 3 + c.t / 70_000)) * c.box()
    reading = c.read()["snr_picture"]
    assert reading.value is None and "flat or still" in reading.note


def test_a_clean_border_does_not_hide_the_noise_inside_it():
    c = Canvas(snr=70)
    c.mv += (350 + 7 * c.noise(np.random.default_rng(RANDOM), 0.01, 5)) * c.box(0, 1, 0.15, 0.85)
    assert c.read()["snr_picture"].value == approx(40, abs=1)


def test_hum_tones_and_wideband_noise_are_neither_slow_noise_nor_impulses():
    signal = Signal(rate=13.5e6, snr=36, hum=14, hum_hz=60, tones=((30, 0.3), (34, 3.1)))
    result = read(signal.millivolts(), signal.rate)
    assert result["lf_noise"].status == result["impulsive_noise"].status == "clear"


def bits(pattern, start, length, mv):
    ones = [n for n, bit in enumerate(pattern) if bit == "1"]
    edges = start + length * np.array(ones)
    return lambda t, _: mv * sum(gate(t, edge, edge + length, 0.12) for edge in edges)


def captions(period):
    """CTA-608: seven cycles of run-in at 32 times line rate, then start bits and two bytes."""
    bit = period / 32
    data = bits("001" + "1010100011001101", 10.5 + 6.5 * bit, bit, 357)
    return lambda t, n: data(t, n) + 357 * np.sin(np.pi * np.clip((t - 10) / bit, 0, 7)) ** 2


def time_code(period, bits_a_line):
    digits = ("00100000", "10000000", "11100000", "00000000", "01101101") * 2
    return bits("".join("10" + each for each in digits[:9]), 11.2, period / bits_a_line, 550)


def test_the_table_of_blanking_lines_in_625_lines():
    wss = "11111000111000111000111000111" + "000111100011110000011111" + "111000000111" * 7
    teletext = teletext_line(np.random.default_rng(RANDOM))
    extra = {
        9: lambda t, frame: teletext(t.ravel()).reshape(t.shape) * (frame == 1),
        12: lambda t, _: 300 * gate(t, 20, 50, 0.2) * (1 + np.sin(t) / 2),
        19: time_code(64, 116),
        22: captions(64),
        23: bits(wss, 11, 0.2, 500),
        332: time_code(64, 115),
    }
    signal = Signal(rate=17.734475e6, frames=3, snr=45, extra=extra, lit=False)
    result = read(signal.millivolts(), signal.rate)
    assert result.blanking_lines == dict.fromkeys((*range(6, 24), *range(319, 336)), "quiet") | {
        **dict.fromkeys((17, 18, 330, 331), "test"),
        **{9: "teletext", 12: "other", 19: "timecode", 22: "captions", 23: "wss", 332: "timecode"},
    }
    assert result.to_json()["blanking_lines"]["23"] == "wss"
    assert result["impulsive_noise"].status == "clear"
    plot = result["teletext_eye_height"].plot
    at_the_clock = plot.mv[:, np.abs(plot.time).argmin()]
    assert np.ptp(plot.time) == approx(2 / 6.9375e6)
    assert np.minimum(np.abs(at_the_clock), np.abs(at_the_clock - 462)).max() < 30


def test_the_table_of_blanking_lines_in_525_lines():
    signal = Signal("ntsc", 13.5e6, 2, snr=45, lit=False)
    extra = {14: time_code(signal.period, 113.75), 21: captions(signal.period)}
    table = read(replace(signal, extra=extra).millivolts(), signal.rate).blanking_lines
    busy = {number: content for number, content in table.items() if content != "quiet"}
    assert busy == {14: "timecode", 17: "test", 21: "captions", 280: "test"}


@pytest.mark.parametrize(("first", "lines"), [(100, 12), (3, 19), (290, 60), (200, 330)])
def test_a_part_of_a_frame_gives_its_levels_or_says_why_not(first, lines):
    c = Canvas(frames=1, snr=55)
    c.mv += 100 * c.box() + 500 * c.box(0.2, 0.6)
    result = read(c.mv[first * 864 : (first + lines) * 864], 13.5e6)
    if first > 20:
        assert result["peak_white"].value == approx(600, abs=7)
    assert result["black_level"].value in (None, approx(100, abs=7))
    assert result["apl"].value == (approx(300 / 7, abs=0.5) if lines > 312 else None)
