"""Readings and cases that the sweep does not reach."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.measurements import Reading, measure
from analyzer.measurements.estimate import average
from analyzer.measurements.noise import weighting
from tests.measurements.accuracy.closed_form import Signal, filtered, gate, sin2
from tests.measurements.accuracy.sweep import read
from tests.receiver.memory import frames_of


@pytest.mark.parametrize("standard", ["pal", "secam", "ntsc"])
def test_timing(standard):
    signal = Signal(standard, start=1.4, sch=-25, edge=0.26)
    result = read(signal)
    for name, true in signal.timing().items():
        slack = {"ns": 1.5, "µs": 0.01, "°": 0.5, "Hz": 0.1, "": 0}[result[name].unit]
        assert result[name].value == pytest.approx(true, abs=slack), name
    assert result["jitter"].value < 0.5


def test_a_fast_clock_shows_in_the_line_period_and_the_subcarrier():
    result = read(Signal(ppm=100, subcarrier_error_hz=30))
    assert result["line_period"].value == pytest.approx(64.0064, abs=1e-5)
    assert result["subcarrier_frequency"].value == pytest.approx(4433648.75 / 1.0001, abs=0.2)
    assert "not locked" in result["sch_phase"].note


def test_jitter_is_measured_and_spares_the_other_readings():
    def wander(count):
        return 0.02 * np.random.default_rng(5).standard_normal(9000)[count + 5]

    result = read(Signal(frames=12, wander=wander, snr=55))
    assert result["jitter"].value == pytest.approx(20, abs=1)
    assert result["pulse_bar"].value == pytest.approx(0, abs=0.4)


@pytest.mark.parametrize("standard", ["pal", "secam", "ntsc"])
@pytest.mark.parametrize("hz", [-400, 150])
def test_differential_phase_with_the_subcarrier_off_frequency(standard, hz):
    result = read(Signal(standard, subcarrier_error_hz=hz, diff_phase=(1, 2, 3, 4, 5), snr=65))
    assert result["diff_phase"].value == pytest.approx(5, abs=0.25)


def test_field_tilt_of_an_ac_coupled_square_wave():
    white = dict.fromkeys(
        (*range(100, 256), *range(413, 569)), lambda t, _: 700 * gate(t, 13.5, 59.5, 0.3)
    )
    mv, tau = Signal(extra=white).millivolts(), 0.1
    assert read(Signal(), mv)["field_tilt"].value == pytest.approx(0, abs=0.01)
    tilted = filtered(mv, 27e6, lambda f: 2j * np.pi * f * tau / (1 + 2j * np.pi * f * tau))
    # The top sinks as the line's mean stands above the field's, over 148 lines.
    expected = -100 * (46 / 64) * 0.5 * 148 * 64e-6 / tau
    assert read(Signal(), tilted)["field_tilt"].value == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("at", "k", "term"),
    [(2.0, 6, "k8"), (-1.2, 6, "k9"), (0.6, 6 / 1.5, "k6"), (-0.6, 6 / 1.5, "k7")],
)
def test_k_names_the_term_that_set_it(at, k, term):
    reading = read(Signal(echo=6, echo_at=at))["k_factor"]
    assert reading.value == pytest.approx(k, abs=0.1)
    assert term in reading.note


def test_a_whole_signal_echo_gives_its_size_as_k():
    mv = filtered(
        Signal().millivolts(), 27e6, lambda f: 1 + 0.05 * np.exp(-2j * np.pi * f * 1.5e-6)
    )
    assert read(Signal(), mv)["k_factor"].value == pytest.approx(5, abs=0.12)


def test_the_norm_follows_the_pulse():
    for gost, norm in ((True, "gost"), (False, "itu")):
        assert measure(frames_of(Signal(gost=gost).millivolts(), 27e6)).norm == norm
    wrong = measure(frames_of(Signal().millivolts(), 27e6), "gost")["k_factor"]
    assert wrong.value == pytest.approx(20 * (200 / 166.67 - 1), abs=0.05)


def test_oirt_packets_are_read_at_their_own_frequencies():
    def line_18(t, _):
        levels = 350 * gate(t, 12, 62, 0.2) + 210 * (gate(t, 12, 16, 0.2) - gate(t, 16, 20, 0.2))
        packets = zip(range(24, 55, 6), (0.5, 1.5, 2.8, 4, 4.8, 5.8), strict=True)
        return levels + sum(
            189 * gate(t, at, at + 4, 0.1) * np.sin(2 * np.pi * f * (t - at)) for at, f in packets
        )

    result = read(Signal(places=(17,), extra={18: line_18}))
    assert [result[f"multiburst_{n}"].value for n in range(1, 7)] == pytest.approx(
        [-10] * 6, abs=0.15
    )
    assert "2.8 MHz" in result["multiburst_3"].note


def test_subcarrier_that_stops_at_the_last_riser():
    signal = Signal(diff_gain=(1, 2, 3, 4, 0))

    def stop(t, frame):
        cycles = (frame * 625 + 329) * 64 * signal.fsc + t * signal.fsc
        return -140 * gate(t, 56, 60, 1) * np.sin(2 * np.pi * cycles + np.pi / 3)

    result = read(replace(signal, extra={330: stop}))
    assert result["diff_gain"].value == pytest.approx(4, abs=0.1)
    assert result["diff_gain_5"].value is None
    assert "top tread" in result["diff_gain_5"].note


def test_a_test_line_that_fills_the_picture_is_found():
    def line_17(t, _):
        stairs = sum(126 * gate(t, riser, 62, 0.23) for riser in range(40, 57, 4))
        return 630 * (gate(t, 12, 22, 0.2) + sin2(t - 26, 0.2) + sin2(t - 32, 2) / 2) + stairs

    signal = Signal(places=(), extra=dict.fromkeys(range(24, 311), line_17), lit=False)
    assert read(signal)["bar_amplitude"].value == pytest.approx(-10, abs=0.05)


def test_hum_is_peak_to_peak_with_its_harmonics():
    signal = Signal(frames=16, snr=60)
    mv = signal.millivolts()
    wave = np.abs(np.sin(2 * np.pi * 59.9 / 27e6 * np.arange(len(mv), dtype=np.float32))) ** 3
    assert read(signal, mv + 7 * wave)["hum"].value == pytest.approx(40, abs=0.3)


def test_a_tone_that_beats_with_the_line_rate_is_not_hum():
    result = read(Signal(frames=16, snr=60, tones=((30, 0.5 + 50e-6),)))
    assert result["tone_1"].value == pytest.approx(30, abs=0.2)
    assert result["tone_1"].frequency_hz == pytest.approx(500_050, abs=200)
    assert result["hum"].status == result["tone_2"].status == "clear"


@pytest.mark.parametrize("hum_mv", [0, 7])
def test_an_echo_of_the_picture_is_not_hum(hacktv, hum_mv):
    mv = np.fromfile(hacktv(), "<i2") / np.float32(32.767)
    mv += 0.1 * np.roll(mv, 12 * 27)
    mv += hum_mv / 2 * np.sin(2 * np.pi * 60 / 27e6 * np.arange(len(mv)))
    hum = read(Signal(), mv)["hum"]
    assert hum.value == (pytest.approx(20 * np.log10(700 / 7), abs=0.5) if hum_mv else None)


@pytest.mark.parametrize("frames", [2, 3, 4])
def test_a_dropout_in_one_of_a_few_frames_is_left_out_or_withholds_the_reading(frames):
    signal = Signal(frames=frames, snr=60)
    mv = signal.millivolts()
    mv[(625 + 329) * 1728 + 49 * 27 :][:54] = 0
    reading = read(signal, mv)["diff_gain"]
    assert reading.value == (None if frames == 2 else pytest.approx(0, abs=0.5))


def test_k_keeps_clear_of_a_late_bar():
    assert read(Signal(late={"bar": 0.5, "pulse": -0.5}))["k_factor"].value < 0.15


def test_low_frequency_noise_is_noise_and_no_tone():
    signal = Signal(frames=8)
    mv = signal.millivolts()
    white = 30 * np.random.default_rng(0).standard_normal(len(mv), np.float32)
    result = read(signal, mv + filtered(white, 27e6, lambda f: 1 / (1 + 1j * f / 1e5)))
    power = 30**2 / 13.5e6 * 1e5 * (np.arctan(50) - np.arctan(0.1))
    assert result["snr"].value == pytest.approx(10 * np.log10(700**2 / power), abs=0.4)
    assert result["tone_1"].status == "clear"


def test_rounding_to_eight_bits_is_inside_the_intervals():
    codes = np.rint(Signal().millivolts() / 5.5 + 70.3).astype(np.uint8)
    result = measure(frames_of(codes, 27e6, mv_per_code=5.5))
    for name, true in Signal().truth().items():
        assert name.endswith("_pp") or abs(result[name].value - true) < result[name].uncertainty, (
            name
        )


@pytest.mark.parametrize("us", [12, 25])
def test_a_ghost_of_the_burst_is_not_noise(us):
    clean, noisy = Signal(frames=8).millivolts(), Signal(frames=8, snr=60).millivolts()
    result = read(Signal(), noisy + 0.1 * np.roll(clean, us * 27))
    bar_db = 20 * np.log10(1 + result["bar_amplitude"].value / 100)
    assert result["snr"].value == pytest.approx(60 + bar_db, abs=0.3)


def test_close_tones_are_told_apart():
    result = read(Signal(frames=8, snr=60, tones=((30, 3.0), (40, 3.05))))
    assert [result["tone_1"].value, result["tone_2"].value] == pytest.approx([30, 40], abs=0.4)
    assert result["snr"].value == pytest.approx(60, abs=0.5)


def test_noise_that_repeats_or_is_band_limited_holds_no_tone():
    clean = Signal(frames=4).millivolts()
    noise = np.random.default_rng(0).normal(0, 7 * (13.5 / 5) ** 0.5, len(clean) // 4)
    noise = filtered(noise.astype(np.float32), 27e6, lambda f: 1.0 * (f < 5e6))
    result = read(Signal(), np.tile(clean + np.tile(noise, 4), 4))
    assert result["snr"].value == pytest.approx(40, abs=0.3)
    assert result["tone_1"].status == result["hum"].status == "clear"
    assert result["luma_nonlinearity"].value < result["luma_nonlinearity"].uncertainty


def test_triangular_noise_has_the_published_weighting_factor():
    signal = Signal(frames=8)
    mv = signal.millivolts()
    white = np.random.default_rng(0).standard_normal(len(mv), np.float32)
    result = read(signal, mv + filtered(white, 27e6, lambda f: f / 1e6 * (f < 5.5e6)))
    assert result["snr_weighted"].value - result["snr"].value == pytest.approx(12.2, abs=0.15)


def test_weighting_network_matches_the_published_losses():
    loss = -10 * np.log10(weighting(np.array([0.2, 0.5, 1, 2, 3, 4, 5, 6]) * 1e6))
    assert loss == pytest.approx([0.55, 2.63, 6.09, 10.14, 12.04, 13.02, 13.58, 13.92], abs=0.01)


def test_a_long_capture_is_the_average_of_its_takes():
    parts = [
        Signal(rate=13.5e6, bar=bar, diff_gain=(-2, 0, 0, 0, 2 + bar / 10)) for bar in (-10, 20)
    ]
    mv = np.concatenate([np.tile(part.millivolts(), 16) for part in parts])
    result = read(parts[0], mv)
    assert result.frames == 128
    assert result["bar_amplitude"].value == pytest.approx(5, abs=0.05)
    assert result["diff_gain"].value == pytest.approx(2.5, abs=0.05)


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=32))
def test_replicas_scatter_by_the_standard_error(values):
    rows = average(np.array(values), robust=False)
    assert rows[0] == pytest.approx(np.mean(values), abs=1e-9)
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    assert np.sqrt(np.mean((rows[1:] - rows[0]) ** 2)) == pytest.approx(error, abs=1e-6)


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (-1.5234, 0.04, "-1.52 ±0.04"),
        (-1.5234, 0.021, "-1.523 ±0.021"),
        (41.7, 6.2, "42 ±6"),
        (-0.001, 0.5, "0.0 ±0.5"),
    ],
)
def test_only_deserved_digits_are_shown(value, uncertainty, text):
    reading = Reading(value, "%", uncertainty)
    assert f"{reading.text} {reading.uncertainty_text}" == text
