"""Elements are read wherever they lie, and whoever laid them out."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from analyzer.measurements import measure
from tests.measurements.accuracy.closed_form import Signal, filtered, gate, sin2
from tests.measurements.accuracy.sweep import read
from tests.measurements.elements.drawing import (
    bar,
    carrier,
    drawn,
    flag,
    modulated,
    packets,
    pulse,
    readings,
    staircase,
)
from tests.receiver.memory import frames_of

# Each element's length of line, how it is drawn from a start, and what it should read.
ELEMENTS = {
    "bar": (13, lambda t, _, at: bar(t, at + 1.5, mv=630), {"bar_amplitude": -10}),
    "pulse": (5, lambda t, _, at: pulse(t, at + 2.5, 598.5), {"pulse_width": 200}),
    "modulated": (
        7,
        lambda t, count, at: modulated(t, count, at + 3.5, gain=0.8, delay=0.05),
        {"chroma_luma_gain": -20, "chroma_luma_delay": 50},
    ),
    "staircase": (
        25,
        lambda t, _, at: staircase(t, at + 4, 4, (140, 140, 140, 133, 126)),
        {"luma_nonlinearity": 10},
    ),
}
ORDERS = [*list(permutations(ELEMENTS))[::5], ("pulse", "bar"), ("staircase",), ("modulated",)]


@pytest.mark.parametrize("order", ORDERS, ids="-".join)
def test_elements_in_any_order_or_missing(order):
    starts = 11 + np.cumsum([0, *(ELEMENTS[name][0] for name in order)])

    def line(t, count):
        return sum(ELEMENTS[name][1](t, count, at) for name, at in zip(order, starts, strict=False))

    result = readings({17: line})
    for name, (_, _, truths) in ELEMENTS.items():
        for reading, true in truths.items():
            assert result[reading].value == (approx(true, abs=0.25) if name in order else None)
    if {"bar", "pulse"} <= set(order):
        assert result["pulse_bar"].value == approx(-5, abs=0.1)
        assert result["baseline_distortion"].value == approx(0, abs=0.05)


@pytest.mark.parametrize("late", [{"pulse": 2, "modulated": 2}, {"staircase": -3}])
def test_black_is_read_clear_of_moved_neighbours(late):
    reading = read(Signal(frames=2, late=late))["bar_amplitude"]
    assert reading.value == approx(0, abs=0.02)
    assert reading.mv == approx(700, abs=0.15)
    top, black = reading.evidence.windows
    assert (top.lines, top.mv, black.mv) == ((17,), approx(700, abs=0.2), approx(0, abs=0.2))


def test_the_national_line_of_the_uk():
    def line_19(t, count):
        steps = staircase(t, 40, 4, [140] * 5)
        rider = 70 * gate(t, 34, 60, 0.4) * (1 - steps / 7000) * carrier(t, count, steps / 140)
        return bar(t, 12) + pulse(t, 26) + modulated(t, count, 30, 1, 0.9, -0.03) + steps + rider

    result = readings({19: line_19})
    truths = {"chroma_luma_gain": -10, "diff_gain": -10, "diff_phase": 5, "bar_amplitude": 0}
    assert {name: result[name].value for name in truths} == approx(truths, abs=0.1)
    assert result["chroma_luma_delay"].value == approx(-30, abs=0.5)
    assert "hides part of the mask" in result["k_factor"].note


@pytest.mark.parametrize("count", [4, 7, 10, 16])
def test_a_staircase_of_any_number_of_steps(count):
    risers = 700 / count * np.linspace(1, 0.88, count)
    result = readings({20: lambda t, _: staircase(t, 18, 42 / count, risers)})
    assert result["luma_nonlinearity"].value == approx(12, abs=0.5)
    assert f"{count} steps" in result["luma_nonlinearity"].note
    assert (result["luma_step_5"].value is None) == (count < 5)


def test_a_riser_that_the_path_has_flattened_still_counts():
    mv = Signal(frames=2, steps=(0, 0, 0, 0, -100)).millivolts()
    assert read(Signal(), mv)["luma_nonlinearity"].value == approx(100, abs=0.2)


def ramp(t):
    return np.clip((t - 16) / 40, 0, 1) * gate(t, 12, 61, 0.23)


def test_a_modulated_ramp_gives_five_levels_and_its_traces():
    def line(t, count):
        size = 140 * gate(t, 12, 59.5, 0.5) * (1 - 0.2 * ramp(t) ** 2)
        return 700 * ramp(t) + size * carrier(t, count, 8 * ramp(t))

    result, levels = readings({20: line}), np.arange(1, 6) / 5
    assert [result[f"diff_gain_{n}"].value for n in range(1, 6)] == approx(-20 * levels**2, abs=0.1)
    assert [result[f"diff_phase_{n}"].value for n in range(1, 6)] == approx(8 * levels, abs=0.1)
    gain, phase = (result[name].evidence.trace for name in ("diff_gain", "diff_phase"))
    assert gain.values == approx(-20 * (np.array(gain.luma_mv) / 700) ** 2, abs=0.15)
    assert phase.values == approx(8 * np.array(phase.luma_mv) / 700, abs=0.1)


def test_a_low_rider_gives_the_non_linearity_of_luma():
    def line(t, _):
        x = ramp(t) + 0.05 * gate(t, 12, 60, 0.2) * np.sin(2 * np.pi * 1.2 * t)
        return 700 * (x - 0.1 * x**2)  # Its slope is 20 % less at white.

    reading = readings({20: line})["luma_nonlinearity"]
    assert reading.value == approx(20, abs=0.2)
    assert "1.2 MHz" in reading.note


def test_packets_at_any_frequencies():
    sizes = {0.75: 400, 1.3: 380, 2.5: 440, 3.3: 300, 4.43: 200, 6.5: 120}
    result = readings(
        {17: lambda t, _: bar(t, 12), 18: lambda t, _: flag(t, 200) + packets(t, 23, 6, sizes)}
    )
    for number, (mhz, pp) in enumerate(sizes.items(), 1):
        reading = result[f"multiburst_{number}"]
        assert reading.value == approx(pp / 4 - 100, abs=0.1)
        assert reading.frequency_hz == approx(mhz * 1e6, rel=0.003)
    assert result["multiburst_flag"].value == approx(100 * (400 / 420 - 1), abs=0.05)


def test_packets_that_the_path_has_taken_away_read_as_lost():
    result = read(Signal(frames=2, packets=(0, -5, -30, -95, -100, -100)))
    values = [result[f"multiburst_{n}"].value for n in range(1, 7)]
    assert values == approx([0, -5, -30, -95, -100, -100], abs=0.1)


def test_an_alias_is_not_read_as_a_packet():
    result = read(Signal(frames=2, rate=7.3e6))  # Nothing filters it, so 4.8 MHz falls on 2.5.
    assert [result[f"multiburst_{n}"].value for n in (1, 2, 3)] == approx([0] * 3, abs=1)
    assert all("rate is too low" in result[f"multiburst_{n}"].note for n in (4, 5, 6))


def test_phase_among_the_chroma_levels():
    def line(t, count):
        levels = ((30, 34, 70, 0), (34, 38, 210, 1.5), (38, 44, 350, -2))
        chroma = sum(mv * gate(t, a, b, 1) * carrier(t, count, turn) for a, b, mv, turn in levels)
        return 350 * gate(t, 12, 62, 0.2) + chroma

    assert readings({20: line})["chroma_phase_nonlinearity"].value == approx(3.5, abs=0.05)


def test_a_bow_is_line_time_distortion_though_it_is_no_tilt():
    result = readings({17: lambda t, _: bar(t, 12) * (1 - 0.03 * ((t - 17) / 4) ** 2)})
    assert result["line_time_distortion"].value == approx(3, abs=0.05)
    assert result["bar_tilt"].value == approx(0, abs=0.03)


@pytest.mark.parametrize("had", [0.1, 0.2, 0.4])
def test_the_rise_time_of_a_sine_squared_edge(had):
    reading = readings({17: lambda t, _: 700 * gate(t, 12, 30, had)})["bar_rise_time"]
    assert reading.value == approx(964.4 * had, abs=2)


def test_a_window_that_is_not_flat_widens_the_interval():
    reading = readings({17: lambda t, _: bar(t, 12) + 8 * sin2(t - 17.1, 0.3)})["bar_amplitude"]
    assert 0.2 < abs(reading.value) < reading.uncertainty


@pytest.mark.parametrize("stretch", [0.97, 1.03])
def test_times_and_frequencies_are_true_ones_whatever_the_line_period(stretch):
    signal = Signal("mono", frames=2, chroma_delay=200, rate=27e6 * stretch)
    result = read(replace(signal, rate=27e6), signal.millivolts())
    assert result["pulse_width"].value == approx(200 * stretch, abs=0.4)
    assert result["chroma_luma_delay"].value == approx(200 * stretch, abs=0.4)
    assert result["multiburst_4"].frequency_hz == approx(4e6 / stretch, rel=0.001)


def test_k_counts_the_ringing_that_a_low_pass_filter_adds():
    def response(hz):
        return np.cos(np.pi / 2 * np.clip((hz - 4.6e6) / 0.8e6, 0, 1)) ** 2

    # K's definition, on the filtered pulse itself, at one point each nanosecond.
    t = np.arange(-8192, 8192) / 1000
    wave = filtered(sin2(t, 0.2), 1e9, response)
    shape, x = 100 * wave / wave.max(), np.abs(t) / 0.1
    shape = np.where((x < 2) & (shape > 0), 0, shape) / np.interp(x, (2, 4, 8), (4, 2, 1))
    half = np.interp(-wave.max() / 2, -wave[8192:8392], t[8192:8392])
    true = max(np.abs(shape[x < 30]).max(), 25 * (1 / wave.max() - 1), 20 * abs(half / 0.1 - 1))
    signal = drawn({17: lambda t, _: bar(t, 12) + pulse(t, 30)}, rate=54e6)
    mv = filtered(signal.millivolts(), 54e6, response)[::4]
    result = measure(frames_of(mv, 13.5e6, mv_per_code=1), "itu")
    assert result["k_factor"].value == approx(true, abs=0.03)
