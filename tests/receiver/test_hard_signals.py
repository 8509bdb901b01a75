"""Signals as they really are. Each is a closed-form signal with known faults, then mistreated."""

from dataclasses import replace

import numpy as np
import pytest

from analyzer.measurements import QUANTITIES, Pins, measure
from analyzer.receiver import receive
from drivers.errors import NoVideo
from tests.measurements.accuracy.closed_form import Signal, filtered, gate
from tests.receiver.memory import Memory, frames_of

PAL = Signal(
    frames=4, start=0.37, ppm=60, bar=-4, tilt=3, diff_gain=(1, 2, 3, 4, 5), chroma_delay=40,
    diff_phase=(-1, -2, -3, -4, -6), packets=(0, -1, -3, -8, -12, -20), pulse=-6,
)  # fmt: skip
NTSC = replace(PAL, standard="ntsc")
LINE = 1728


def read(samples, rate=27e6, mv_per_code=1.0, **known):
    return measure(receive(Memory(samples, rate, mv_per_code=mv_per_code, **known)), "itu")


def assert_true(result, signal, without=(), slack=1):
    for name, true in signal.truth().items():
        limit = QUANTITIES[name].error_limit(true)
        if limit and not name.startswith(without):
            assert result[name].value == pytest.approx(true, abs=slack * limit), name


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def teletext(t, frame):
    bits = np.random.default_rng(int(frame.sum())).integers(0, 2, 500)
    return 462 * bits[(t * 6.9375).astype(int)] * gate(t, 10.2, 62, 0.1)


def wss(t, _):
    return 500 * (np.sin(2 * np.pi * t * 0.83) > 0) * gate(t, 11, 38, 0.1)


def time_code(t, _):
    return 550 * (np.sin(2 * np.pi * t * 0.37) > 0.3) * gate(t, 11.2, 61, 0.1)


@pytest.mark.parametrize("places", [(20, 21, 333, 334), (19, 13, 332, 326)])
def test_test_lines_are_found_among_data_lines(places):
    extra = dict.fromkeys((7, 8, 9, 17, 18, 22, 330, 331), teletext) | {11: wss, 14: time_code}
    signal = replace(PAL, places=places, extra=extra, snr=62)
    result = read(signal.millivolts())
    assert result.test_lines == dict(
        zip(("line-17", "line-18", "line-330", "line-331"), places, strict=True)
    )
    assert 335 in result.quiet_lines
    assert not set(result.quiet_lines) & {*extra, *places}
    assert_true(result, signal)


def test_pinned_lines_win_over_those_found():
    signal = replace(PAL, snr=60)
    weaker = replace(signal, bar=-20, places=(20,), snr=None)
    mv = signal.millivolts() + weaker.millivolts() - replace(weaker, places=()).millivolts()
    frames = frames_of(mv, 27e6, mv_per_code=1)
    assert measure(frames)["bar_amplitude"].value == pytest.approx(-4, abs=0.1)
    pinned = measure(frames, pins=Pins({"line-17": 20, "line-18": 9}, (22, 335)))
    assert pinned["bar_amplitude"].value == pytest.approx(-20, abs=0.1)
    assert pinned["multiburst_1"].status == "unavailable"
    assert pinned.quiet_lines == (22, 335)


def test_noise_is_read_on_the_kept_lines_when_the_others_were_reblanked():
    random = np.random.default_rng(0)
    noise = dict.fromkeys((22, 335), lambda t, _: random.normal(0, 7 * (13.5 / 5) ** 0.5, t.shape))
    assert read(Signal(extra=noise, snr=70).millivolts())["snr"].value == pytest.approx(40, abs=0.4)


def test_without_test_lines_the_rest_is_still_read():
    result = read(Signal(places=(), sync=-10, burst=12, snr=50).millivolts())
    assert result["sync_amplitude"].value == pytest.approx(-10, abs=0.1)
    assert result["burst_amplitude"].value == pytest.approx(12, abs=0.5)
    assert result["snr"].value == pytest.approx(50, abs=0.2)
    assert "nominal 700 mV" in result["snr"].note
    assert result["sync_width"].value == pytest.approx(4.7, abs=0.005)
    for name, quantity in QUANTITIES.items():
        if quantity.group in (1, *range(4, 19)):
            assert (result[name].value, result[name].status) == (None, "unavailable")
            assert result[name].note


@pytest.mark.parametrize("signal", [PAL, NTSC, replace(PAL, standard="secam")])
@pytest.mark.parametrize(("gain", "offset"), [(-20, 30000), (0.001, -5), (0.55, 260)])
def test_any_polarity_offset_and_gain(signal, gain, offset):
    samples = signal.millivolts() * gain + offset
    if gain == 0.55:  # 10 bits at the top of 16-bit words
        samples = (
            np.rint(samples + np.random.default_rng(0).normal(0, 0.3, len(samples))) * 64
        ).astype(np.uint16)
    result = read(samples, mv_per_code=None)
    assert result.standard == signal.standard
    assert warned(result, "inverted") == (gain < 0)
    assert result["sync_amplitude"].value is None
    assert_true(result, signal, without="sync_amplitude", slack=2 if gain == 0.55 else 1)


def test_eight_bits():
    signal = replace(PAL, frames=16, snr=52)
    result = read(
        np.rint(signal.millivolts() / 5.5 + 70).astype(np.uint8), mv_per_code=5.5, rails=(0, 255)
    )
    assert_true(result, signal, without="snr", slack=2)
    assert not result.warnings


@pytest.mark.parametrize("tau", [10e-3, 300e-6, 22e-6])
def test_ac_coupling_gives_the_tilt_of_its_time_constant(tau):
    mv = filtered(
        Signal().millivolts(), 27e6, lambda f: 2j * np.pi * f * tau / (1 + 2j * np.pi * f * tau)
    )
    result = read(mv)
    assert (result.frames, result.test_lines["line-17"], result.test_lines["line-330"]) == (
        4,
        17,
        330,
    )
    if tau > 1e-4:
        assert result["bar_tilt"].value == pytest.approx(-100 * 8e-6 / tau, rel=0.15)
    assert result["diff_phase"].value == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("sync", [-65, 80])
def test_wrong_sync_depth(sync):
    assert_true(read(replace(PAL, sync=sync).millivolts()), replace(PAL, sync=sync))


@pytest.mark.parametrize("signal", [PAL, NTSC])
@pytest.mark.parametrize(("size", "us"), [(0.25, 2.2), (0.3, 2.5), (-0.2, 1.4), (0.15, 6.2)])
def test_strong_echoes_keep_the_numbering(signal, size, us):
    mv = filtered(
        signal.millivolts(), 27e6, lambda f: 1 + size * np.exp(-2j * np.pi * f * us / 1e6)
    )
    result = read(mv)
    assert (result.frames, result.warnings) == (4, ())
    assert 17 in result.test_lines.values()


def test_a_tone_inside_sync():
    mv = PAL.millivolts()
    mv += (mv < -280) * 150 * np.sin(2 * np.pi * 3.75 / 27 * np.arange(len(mv)))
    result = read(mv)
    assert result.standard == "pal"
    assert_true(result, PAL)


@pytest.mark.parametrize("rate", [14.75e6, 27e6])
def test_unshaped_sync_edges(rate):
    signal = replace(PAL, edge=1e-4, rate=rate)
    frames = frames_of(signal.millivolts(), rate, mv_per_code=1)
    assert all(frame.steady for frame in frames)
    assert_true(measure(frames, "itu"), signal)


@pytest.mark.parametrize("signal", [PAL, NTSC])
@pytest.mark.parametrize(
    ("field_sync", "warning"),
    [("progressive", "not interlaced"), ("unserrated", None), ("none", "No field sync")],
)
def test_odd_field_syncs(signal, field_sync, warning):
    signal = replace(signal, field_sync=field_sync)
    result = read(signal.millivolts())
    assert (result.standard, result.frames) == (signal.standard, 4)
    assert warned(result, warning) if warning else not result.warnings
    assert_true(result, signal)


@pytest.mark.parametrize("mode", ["pal", "ntsc"])
def test_copy_protection_pulses(hacktv, mode):
    result = read(np.fromfile(hacktv(mode, 4, options=("--acp",)), "<i2"), mv_per_code=1000 / 32767)
    assert (result.standard, result.frames, result.warnings) == (mode, 4, ())
    assert result["sync_amplitude"].value == pytest.approx(0, abs=0.1)
    assert result["snr"].status == "clear"
    assert not result.test_lines


def test_tape_with_wander_head_switches_and_dropouts():
    def wander(n):
        switch = np.where((n + 7) % 625 // 312.5, 3.5, 0)
        return 4 * np.sin(n / 70) + 0.004 * np.sin(n * 2.1) + switch

    signal = replace(PAL, frames=12, wander=wander, snr=62)
    mv = signal.millivolts()
    random = np.random.default_rng(3)
    on_the_bar = round((2 - 0.37) * 625 * LINE + 16 * LINE + 14 * 27)
    for at in (on_the_bar, *random.integers(0, len(mv), 150)):
        mv[at : at + random.integers(50, 400)] = random.choice((-450, 0, 600))
    result = read(mv)
    assert warned(result, "head switch")
    assert result.frames == 12
    assert_true(result, signal)


@pytest.mark.parametrize("lost", [1, 40, 700, 3 * LINE, 100 * LINE + 5, 400_000])
def test_lost_samples_spoil_no_reading(lost):
    signal = replace(PAL, frames=3, start=0)
    mv = signal.millivolts()
    at = (625 + 16) * LINE + 15 * 27  # inside the second frame's bar
    result = read(np.delete(mv, slice(at, at + lost)))
    assert warned(result, "lost samples")
    assert_true(result, signal, slack=0.5)


def test_a_cut_between_two_sources():
    second = replace(PAL, start=1.81, ppm=-40)
    result = read(np.concatenate((PAL.millivolts(), second.millivolts() + 400)))
    assert warned(result, "cut")
    assert result.frames >= 7
    assert_true(result, PAL)


@pytest.mark.parametrize("other", ["ntsc", "secam"])
def test_a_change_of_standard(other):
    first = Signal(other, frames=2.3, bar=20)
    result = read(np.concatenate((first.millivolts(), PAL.millivolts())))
    assert warned(result, f"changed from {other.upper()} to PAL")
    assert result.standard == "pal"
    assert_true(result, PAL)


def test_the_stated_rate_is_trusted_again_once_the_lines_agree_with_it():
    stray = replace(PAL, rate=20e6, frames=1.5).millivolts()
    result = read(np.concatenate((stray, PAL.millivolts())))
    assert result.rate == 27e6
    assert_true(result, PAL)


def test_the_signal_goes_and_comes_back():
    mv = PAL.millivolts()
    result = read(np.concatenate((np.zeros(3_000_000), mv, np.zeros(2_500_000), mv)))
    assert result.frames == 8
    assert result.warnings
    assert_true(result, PAL)


@pytest.mark.parametrize(
    ("signal", "stated"),
    [
        (PAL, None),
        (NTSC, None),
        (replace(PAL, standard="secam", rate=40e6), None),
        (replace(NTSC, rate=14.3e6), 27e6),
        (replace(PAL, rate=28.636e6), 27e6),
        (replace(PAL, rate=125e6, frames=1.2), None),
    ],
)
def test_the_rate_is_worked_out(signal, stated):
    result = read(signal.millivolts(), stated)
    assert result.standard == signal.standard
    assert result.rate == pytest.approx(signal.rate * (1 + 60e-6), rel=2e-6)
    assert warned(result, "contradicts" if stated else "worked out")
    assert result["line_period"].value is None
    assert_true(result, signal)


@pytest.mark.parametrize("snr", [None, 55, 68])
@pytest.mark.parametrize("rails", [(-1000, 740), None])
def test_clipping_withholds_what_it_spoils(snr, rails):
    signal = replace(PAL, snr=snr)
    result = read(np.minimum(signal.millivolts(), 740), rails=rails)
    assert warned(result, "clipped")
    assert result["diff_gain"].value is None
    assert "clipped" in result["diff_gain"].note
    assert_true(result, signal, without=("diff_", "chroma_non"), slack=2)


@pytest.mark.parametrize("offset", [243.2, 243.5, 243.8])
def test_a_quiet_signal_low_in_its_words_is_not_clipped(offset):
    codes = np.rint(replace(PAL, snr=70).millivolts() / 1.4 + offset).astype(np.uint16)
    assert not read(codes, mv_per_code=1.4, rails=(0, 65535)).warnings


def test_clipped_sync_withholds_levels_scaled_to_it():
    result = read(np.maximum(replace(PAL, snr=55).millivolts(), -250), mv_per_code=None)
    assert result["bar_amplitude"].value is None
    assert result["bar_tilt"].value == pytest.approx(3, abs=0.3)


def test_one_field():
    signal = replace(PAL, frames=0.5, start=0)
    result = read(signal.millivolts())
    assert_true(result, signal, without=("diff_", "chroma_non", "chroma_luma_inter"))
    assert result["diff_gain"].value is None
    assert result["hum"].status == "unavailable"


@pytest.mark.parametrize("rate", [27e6, 500e6])
def test_a_few_lines(rate):
    signal = replace(PAL, frames=4.5 / 625, start=14.7 / 625, rate=rate)
    result = read(signal.millivolts(), rate)
    assert result.standard == "pal"
    assert_true(result, signal, without=("diff_", "chroma_non", "chroma_luma_inter"))
    assert result["broad_pulses"].value is None


@pytest.mark.parametrize("lines", [4, 14, 80])
def test_a_white_bar_is_not_taken_for_an_inverted_sync(hacktv, lines):
    samples = np.fromfile(hacktv(), "<i2", count=(40 + lines) * LINE)[40 * LINE :]
    result = read(samples, mv_per_code=1000 / 32767)
    assert result["sync_amplitude"].value == pytest.approx(0, abs=0.1)


def test_a_rate_too_low_for_some_readings():
    mv = filtered(replace(PAL, snr=50).millivolts(), 27e6, lambda f: 1.0 * (f < 3.3e6))[::4]
    result = read(mv, 6.75e6)
    assert result["bar_amplitude"].value == pytest.approx(-4, abs=0.5)
    assert result["multiburst_3"].value == pytest.approx(-3, abs=1.5)
    for name in ("multiburst_4", "k_factor", "chroma_luma_delay", "snr"):
        assert "rate is too low" in result[name].note


@pytest.mark.parametrize("standard", ["pal", "secam", "ntsc", "mono"])
def test_lock_holds_at_14_db(standard):
    frames = frames_of(Signal(standard, frames=6, snr=14).millivolts(), 27e6, mv_per_code=1)
    assert [frame.standard.name for frame in frames] == [standard] * 6
    assert all(frame.follows_on and frame.scan == "interlaced" for frame in frames[1:])
    result = measure(frames)
    assert result["snr"].value == pytest.approx(14, abs=0.7)
    assert result["bar_amplitude"].value == pytest.approx(
        0, abs=2 * result["bar_amplitude"].uncertainty
    )


def test_impulses_are_kept_out_of_the_readings():
    signal = replace(PAL, frames=16, snr=62)
    mv = signal.millivolts()
    mv[np.random.default_rng(1).integers(0, len(mv), 3000)[:, None] + np.arange(4)] += 400
    assert_true(read(mv), signal)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda n: np.zeros(len(n)), "silent"),
        (lambda n: np.random.default_rng(0).normal(size=len(n)), "No video"),
        (lambda n: np.sin(2 * np.pi * n / LINE), "No video"),
        (lambda n: np.sin(n * 1.9 + 30 * np.sin(n / 275)), "undemodulated RF"),
        (lambda n: n[:100], "too short"),
    ],
)
@pytest.mark.parametrize("rate", [27e6, None])
def test_what_is_not_video_is_named(make, words, rate):
    with pytest.raises(NoVideo, match=words):
        frames_of(make(np.arange(2_500_000)), rate)
