"""Signal make-up, linear distortion, the clamp and sync."""

import numpy as np
import pytest
from pytest import approx

from analyzer.labs.filters import crossings
from tests.labs.benches import bench_of, level, stretch


def test_the_signal_is_luma_and_sync():
    bench = bench_of("make-up")
    composite, luma, sync = (bench.value(name) for name in ("composite", "luma", "sync"))
    assert np.array_equal(composite.samples, luma.samples + sync.samples)
    assert (level(composite, 100, 1), level(composite, 100, 12)) == approx((-300, 700), abs=0.5)


def test_active_lines_and_top_frequency():
    figures = bench_of("make-up").figures()
    assert figures["active_lines"] == figures["calculated_lines"] == approx(575)
    assert figures["field_blanked"] == approx(0.08)
    assert figures["line_blanked"] == approx(12 / 64, abs=1e-4)
    assert figures["top_frequency"] == approx(5.95, abs=0.005)
    assert figures["element_frequency"] == approx(7.37, abs=0.005)


def test_horizontal_bars_step_down_the_field():
    luma = bench_of("make-up", source="horizontal-bars").value("luma")
    steps = [level(luma, 23 + 18 + 36 * bar, 30) / 700 for bar in range(8)]
    assert steps == approx(
        [1, *(0.75 * np.array([0.886, 0.701, 0.587, 0.413, 0.299, 0.114])), 0], abs=1e-3
    )


def test_the_square_is_200_elements_each_way():
    rows = bench_of("linear-distortion").value("input").samples > 455
    assert rows.any(axis=1).sum() == 200
    assert rows[165].sum() / 27 == approx(200 * 52 / (575 * 4 / 3), abs=0.05)


@pytest.mark.parametrize(("low", "sign"), [("cut", -1), ("boost", 1)])
def test_a_low_cut_streaks_black_after_white_and_a_boost_white(low, sign):
    bench = bench_of("linear-distortion", low=low)
    output = bench.value("output")
    streak = level(output, 166, 44.2, 44.4) - level(output, 50, 44.2, 44.4)
    # The capacitor charges for the square's 13.56 µs, and has since discharged for 1.02 µs.
    assert streak == approx(
        sign * 0.4 * 490 * (1 - np.exp(-13.56 / 8)) * np.exp(-1.02 / 8), rel=0.02
    )
    assert sign * bench.figures()["streak"] > 20
    pixels = bench.value("after").pixels.astype(int)
    assert sign * (pixels[288, 470] - pixels[50, 470]) > 30


def test_a_long_time_constant_tilts_the_field():
    settings = {"low": "cut", "low_depth": 100, "low_us": 20_000, "source": "field-square"}
    bench = bench_of("linear-distortion", **settings)
    top, foot = (level(bench.value("output"), line, 30) for line in (95, 240))
    assert 0.15 < (top - foot) / 700 < 0.25
    due = 100 / (1 + np.exp(-0.5)) * (np.exp(-9.75 / 20) - np.exp(-0.25 / 20))
    assert bench.figures()["field_tilt"] == approx(due, abs=0.05)


def test_the_cut_off_is_about_half_the_inverse_of_the_rise_time():
    bench = bench_of("linear-distortion", high="cut", high_mhz=1, ground=0)
    row = bench.value("output").samples[165]
    rise_us = (crossings(row, 630)[0] - crossings(row, 70)[0]) / 27
    assert 1 / (2 * rise_us) == approx(1, abs=0.06)
    assert bench.figures()["cut_off"] == approx(1, abs=0.06)
    bench.set({"source": "packets"})
    assert np.ptp(stretch(bench.value("output"), 166, 14, 17)) == approx(350 / 2, abs=2)


def test_the_six_packets():
    signal = bench_of("linear-distortion", source="packets").value("input")
    for number, mhz in enumerate((1, 1.5, 2, 2.7, 4.5, 6.75)):
        start = 10.5 + 52 * (0.02 + 0.16 * number)
        packet = stretch(signal, 166, start + 1, start + 7.3) - 350
        assert np.abs(np.fft.rfft(packet, 2700)).argmax() / 100 == approx(mhz, abs=0.02)


def swing(signal, start_us, lines=slice(29, 300)):
    us = signal.time * 1e6
    return np.ptp(signal.samples[lines][:, (us > start_us) & (us < start_us + 1)].mean(axis=1))


def test_the_clamp_removes_added_hum_but_not_multiplying_hum():
    bench = bench_of("clamp", source="white", hum=20, coupling_us=300_000)
    assert swing(bench.value("coupled"), 30) == approx(140, abs=12)
    assert swing(bench.value("output"), 30) < 1.5
    bench.set({"hum": 0, "hum_modulation": 20})
    assert swing(bench.value("output"), 30) == approx(140, abs=12)
    assert bench.figures()["sync_modulation"] == approx(20, abs=2)


def test_the_clamp_removes_field_tilt_and_sets_the_black_level():
    bench, white = bench_of("clamp", hum=0, clamp_level=50), slice(95, 240)
    assert swing(bench.value("coupled"), 30, white) > 100
    assert swing(bench.value("output"), 30, white) < 1
    assert bench.figures()["black_level"] == approx(50, abs=0.5)


def test_the_clamp_needs_a_short_time_constant_and_a_long_coupling():
    assert bench_of("clamp", clamp_us=30_000).figures()["wander_after"] > 200
    assert bench_of("clamp", clamp=False).figures()["wander_after"] > 200
    tilted = bench_of("clamp", coupling_us=100).value("output")
    # White stands 153 mV above the line's mean, and for 47 µs that leaks away through 100 µs.
    assert level(tilted, 166, 12) - level(tilted, 166, 59) == approx(153 * 47 / 100, abs=3)


def test_the_key_is_at_the_start_of_the_back_porch():
    key = bench_of("clamp").value("key")
    assert 4.7e-6 < key.time[key.samples[99] > 0][0] < 5.5e-6


@pytest.mark.parametrize(("slicing", "clean"), [(0, False), (0.1, True), (0.2, True), (0.5, False)])
def test_the_slicer_is_right_from_0_1_to_0_2(slicing, clean):
    sliced = bench_of("sync", slicing_level=slicing).value("sliced").samples[30:300]
    assert np.allclose((sliced > 0).sum(axis=1) / 27, 4.7, atol=0.15) == clean


def field_triggers_us(bench):
    """From the start of each field sync."""
    pulse = bench.value("field_pulse")
    us = (pulse.start + crossings(pulse.samples, 500) / pulse.rate) * 1e6
    return us[0], us[us > 10_000][0] - 20_000


def test_without_equalising_pulses_the_two_fields_trigger_apart():
    bench = bench_of("sync", equalising=False)
    first, second = field_triggers_us(bench)
    assert abs(first - second) > 2
    assert bench.figures()["trigger_shift"] == approx(abs(first - second), abs=0.1)
    assert bench.figures()["ripple_shift"] == approx(32, abs=0.1)


def test_with_equalising_pulses_they_trigger_together():
    bench = bench_of("sync")
    first, second = field_triggers_us(bench)
    assert abs(first - second) < 0.5 and 64 < first < 96
    assert bench.figures()["ripple_shift"] == approx(0, abs=0.1)


def test_the_differentiator_decays_with_its_time_constant():
    signal = bench_of("sync").value("differentiated")
    assert level(signal, 100, 3.9, 4.1) == approx(1000 * np.exp(-4 / 5), rel=0.02)


def flyback_rate_hz(bench):
    rises = crossings(bench.value("flyback").samples, 500)
    return 27e6 / np.diff(rises).mean()


def test_the_line_loop_holds_further_than_it_pulls_in():
    figures = bench_of("sync").figures()
    assert 100 < figures["pull_in_range"] < 600 < figures["hold_range"] <= 1000
    held = bench_of("sync", detuning=600, loop_start="hold")
    assert flyback_rate_hz(held) == approx(15625, abs=1)
    # The detector must give 0.6 of all that it can, which is 0.6 of half the flyback.
    assert held.figures()["phase_error"] == approx(0.6 * 6, abs=0.25)
    searching = bench_of("sync", detuning=600, loop_start="search")
    assert flyback_rate_hz(searching) > 16100 and searching.figures()["loop_state"] == "Out of lock"
    assert flyback_rate_hz(bench_of("sync", detuning=100, loop_start="search")) == approx(
        15625, abs=1
    )
    assert flyback_rate_hz(bench_of("sync", detuning=1200)) > 16500


def window_in(bench):
    """The top left corner of the white window in the picture."""
    white = bench.value("after").pixels > 200
    return white.any(axis=1).argmax(), white.any(axis=0).argmax()


def test_each_scan_can_be_off_in_phase_or_in_frequency():
    top, left = window_in(bench_of("sync", source="window"))
    assert (top, left) == approx((144, 185), abs=2)
    moved = window_in(bench_of("sync", source="window", line_phase=4, field_phase=8))
    assert moved == approx((top - 50, left - 54), abs=2)
    assert window_in(bench_of("sync", source="window", detuning=1500))[1] == 0
    assert abs(window_in(bench_of("sync", source="window", field_detuning=4))[0] - top) > 20
