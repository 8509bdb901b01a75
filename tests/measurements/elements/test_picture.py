"""Test signals in the picture are read, and a picture is not taken for one."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from analyzer import api
from analyzer.generator import SignalSettings, render
from analyzer.measurements import Pins, measure
from drivers.errors import BadInput
from tests.measurements.accuracy.closed_form import Signal, filtered, gate
from tests.measurements.accuracy.sweep import read
from tests.measurements.elements.drawing import (
    PICTURE,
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

BAR, PULSE, MODULATED = "bar_amplitude", "pulse_bar", "chroma_luma_gain"
STEPS, RIDER, CHROMA, PACKET = (
    "luma_nonlinearity",
    "diff_gain",
    "chroma_luma_intermod",
    "multiburst_3",
)
MEANT = {
    ("pal", "line-17"): (BAR, PULSE, MODULATED, STEPS),
    ("pal", "line-18"): (PACKET,),
    ("secam", "line-330"): (BAR, PULSE, STEPS, RIDER),
    ("pal", "line-331"): (CHROMA, "chroma_nonlinearity"),
    ("pal", "line-331-g1"): (CHROMA,),
    ("ntsc", "ntc7-composite"): (BAR, PULSE, MODULATED, STEPS, RIDER),
    ("ntsc", "ntc7-combination"): (PACKET, CHROMA, "chroma_nonlinearity"),
    ("ntsc", "fcc-composite"): (BAR, PULSE, MODULATED, STEPS, RIDER),
    ("ntsc", "fcc-multiburst"): (PACKET,),
    ("pal", "ramp"): (STEPS,),
    ("ntsc", "ramp-1.2"): (STEPS,),
    ("secam", "ramp-subcarrier"): (STEPS, RIDER),
    ("ntsc", "staircase"): (STEPS,),
    ("pal", "staircase-10"): (STEPS,),
    ("pal", "staircase-1.2"): (STEPS,),
    ("pal", "staircase-subcarrier"): (STEPS, RIDER),
    ("pal", "line-bar"): (BAR,),
    ("secam", "multiburst"): (PACKET,),
}
# Through y = x − 0.05·x², with white as 1, then a gain of 1 − (f / 14 MHz)², each lies in here.
THROUGH_THE_PATH = {
    BAR: (-5.05, -4.95),
    STEPS: (6, 10.1),
    RIDER: (-10.1, -7.9),
    PULSE: (-1.55, -0.93),  # Its curvature gives −1.51 at 200 ns and −0.97 at 250.
    MODULATED: (-13, -6.5),
    PACKET: (-3, -1),
    CHROMA: (-0.7, -0.3),
    "chroma_nonlinearity": (-0.05, 0.05),
}


@cache
def generated(standard, signal, **settings):
    chosen = SignalSettings(signal=signal, standard=standard, test_lines=False, **settings)
    return np.resize(render(chosen)[0].samples, 1_000_000 if standard == "ntsc" else 1_200_000)


def measured(mv, **options):
    return measure(frames_of(mv, 27e6, mv_per_code=1), "itu", **options)


@pytest.mark.parametrize(("standard", "signal"), MEANT)
def test_each_generated_signal_gives_its_readings_and_follows_a_fault(standard, signal):
    mv, white = generated(standard, signal), 1000 / 1.4 if standard == "ntsc" else 700
    bent = filtered(mv - 0.05 * mv**2 / white, 27e6, lambda hz: 1 - (hz / 14e6) ** 2)
    clean, faulty = measured(mv), measured(bent)
    for name in MEANT[standard, signal]:
        low, high = THROUGH_THE_PATH[name]
        assert clean[name].value == approx(0, abs=0.1), name
        assert low < faulty[name].value < high, name


def test_a_signal_on_one_line_in_five_is_read_there():
    reading = measured(generated("pal", "staircase-subcarrier", apl=90))["diff_gain"]
    assert reading.value == approx(0, abs=0.05)
    assert set(np.diff(reading.evidence.lines)) == {5}


@pytest.mark.parametrize("signal", ["smpte-bars", "window", "pluge", "ueit", "sinx", "bt801-4"])
def test_other_patterns_are_no_test_lines(signal):
    assert measured(generated("pal", signal)).test_lines == {}


def test_a_matrix_gives_the_readings_of_all_its_bands():
    sizes = dict.fromkeys((0.5, 1, 2, 4, 4.8, 5.8), 378)
    bands = {
        range(40, 60): lambda t, n: (
            bar(t, 30, 50, 665) + pulse(t, 22) + modulated(t, n, 15, gain=1.1)
        ),
        range(60, 80): lambda t, _: flag(t, 210) + packets(t, 24, 6, sizes),
        range(80, 100): lambda t, _: staircase(t, 20, 8, (140, 140, 140, 140, 133)),
    }
    result = readings(bands, snr=50)
    truths = {BAR: -5, MODULATED: 10, PACKET: -10, STEPS: 5}
    assert {name: result[name].value for name in truths} == approx(truths, abs=0.3)
    assert result[PACKET].evidence.lines == tuple(range(60, 80))
    one_line = readings({17: bands[range(80, 100)]}, snr=50)
    assert result[STEPS].uncertainty < one_line[STEPS].uncertainty / 2


def text(t, count):
    dots = np.random.default_rng(0).random((8, 200)) < 0.4
    return 700.0 * dots[count % 8, (t * 2.7).astype(int)] * gate(t, 13, 58, 0.1)


def boxes(t, count):
    return gate(t, 20, 32, 0.1) * 600 + gate(t, 45, 45.2, 0.1) * 700 + 0 * count


def patches(t, count):
    colours = ((14, 18, 70, 0), (18, 22, 200, 120), (22, 28, 300, 240))
    chroma = sum(mv * gate(t, a, b, 0.3) * carrier(t, count, hue) for a, b, mv, hue in colours)
    return 350 * gate(t, 11, 62, 0.1) + chroma


@pytest.mark.parametrize("picture", [text, boxes, patches, lambda t, _: 40 * gate(t, 11, 62, 0.1)])
def test_a_consoles_picture_on_the_blanking_lines_is_neither_test_nor_quiet(picture):
    lines = (*range(14, 120), *range(326, 432))
    result = readings({lines: picture}, field_sync="progressive", snr=55)
    assert result.test_lines == {}
    assert result.quiet_lines
    assert not set(result.quiet_lines) & set(range(14, 23))


def test_a_white_box_is_a_bar_if_the_user_says_so():
    box = {range(100, 200): lambda t, _: bar(t, 25, 45, 630)}
    assert readings(box)[BAR].value is None
    assert readings(box, Pins(read_from="picture"))[BAR].value == approx(-10, abs=0.02)


def test_clean_blanking_lines_over_a_faulty_picture_are_warned_of():
    def picture(gain):
        def shape(t, count):
            return gain * (bar(t, 12) + pulse(t, 26)) + modulated(t, count, 32, gain=gain)

        return Signal(frames=2, lit=False, shapes={PICTURE: shape}, snr=55)

    assert not read(picture(1)).warnings
    faulty = picture(0.8)
    mv = faulty.millivolts()
    auto, blanking, own = (
        read(faulty, mv, pins=Pins(read_from=w)) for w in ("auto", "blanking", "picture")
    )
    (warning,) = auto.warnings
    assert "bar_amplitude is -20.0" in warning and MODULATED in warning and PULSE not in warning
    assert [each[BAR].value for each in (auto, blanking, own)] == approx([0, 0, -20], abs=0.2)
    assert not blanking.warnings and not own.warnings


@pytest.mark.parametrize(("standard", "width"), [("pal", 1728), ("ntsc", 1716)])
def test_clean_blanking_lines_over_faulty_colour_bars_are_warned_of(standard, width):
    mv = render(SignalSettings(standard=standard))[0].samples.reshape(-1, width)
    mv = mv[: 1250 if standard == "pal" else 1050]
    mv = mv + np.random.default_rng(0).standard_normal(mv.shape, np.float32)
    assert not api.measure(mv.ravel(), rate=27e6, mv_per_code=1).warnings
    row = np.arange(len(mv)) % (len(mv) / 4)
    mv[(row > 23) & (row < len(mv) / 4 - 4), 280:] *= 0.87
    (warning,) = api.measure(mv.ravel(), rate=27e6, mv_per_code=1).warnings
    assert "luma is out by -13 %" in warning and "chroma is out by -13 %" in warning


def test_a_layout_overrules_the_search(tmp_path):
    two_bars = drawn({(100, 101): lambda t, _: bar(t, 12) + bar(t, 40, mv=560)}).millivolts()
    path = tmp_path / "layout.toml"
    path.write_text('lines = "100-101"\n[[bar]]\nstart_us = 40\nend_us = 50\nmv = 700\n')
    options = {"rate": 27e6, "mv_per_code": 1}
    assert api.measure(two_bars, **options)[BAR].value is None
    assert api.measure(two_bars, layout=path, **options)[BAR].value == approx(-20, abs=0.02)
    with pytest.raises(BadInput, match="nowhere"):
        api.measure(two_bars, layout=tmp_path / "nowhere.toml", **options)
    with pytest.raises(BadInput, match="auto, blanking, picture"):
        api.measure(two_bars, read_from="sync", **options)
