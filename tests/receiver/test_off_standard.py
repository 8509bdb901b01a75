"""Each way in which consoles, home computers and home-made encoders depart from the standards."""

from dataclasses import replace

import numpy as np
import pytest

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.acquisition.reference import measurement_from_json
from analyzer.limits.sets import load_limits
from analyzer.receiver import receive
from drivers.errors import NoVideo
from tests.measurements.accuracy.off_standard import scene
from tests.measurements.accuracy.off_standard.scene import NTSC_MHZ, NTSC_PERIOD, PAL_MHZ
from tests.measurements.accuracy.off_standard.synthesis import digitize
from tests.receiver.memory import Memory

RATE = 13.5
SYNC_MV, BURST_MV = 280, 310
_ANY = scene.draw(0)
_PAL = replace(
    _ANY,
    picture="blocks",
    raster=scene.Raster(625, 64, "full", 4.7, 0.21, 1.5, 5.6, 2.25, 10.5, 23, 0, 0),
    colour=scene.Colour("pal", PAL_MHZ, 0, 90, 0),
    levels=scene.Levels(None, SYNC_MV, 700, BURST_MV, 1, 0, 0),
    insertion=replace(_ANY.insertion, starts={}),
    interference=scene.Interference(62, None, 50, ()),
)
NTSC = {"lines": 525, "period": NTSC_PERIOD, "burst_start": 5.3, "picture_start": 9.2}


def record(system="pal", mhz=PAL_MHZ, swing=90, offset=0, rate=RATE, picture="blocks", **raster):
    return digitize(
        replace(
            _PAL,
            picture=picture,
            raster=replace(_PAL.raster, **raster),
            colour=scene.Colour(system, mhz, offset, swing if system == "pal" else 0, 0),
            digitizer=scene.Digitizer(rate, 0.45 * rate, 0.5 * rate, 14, 1.3, 0.3, 2.4),
        )
    )


def read(samples, rate=RATE):
    scale = {"mv_per_code": samples.mv_per_code, "zero_code": samples.zero_code}
    source = Memory(samples.codes, rate * 1e6, **scale)
    return measure_frames(receive(source), Setup())


def assert_reads(result, **truths):
    """Each truth is a value, and the widest interval that is still of use."""
    for name, (true, widest) in truths.items():
        reading = result[name]
        assert reading.value == pytest.approx(true, abs=2 * reading.uncertainty), name
        assert reading.uncertainty <= widest, name


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("signal", "text"),
    [
        ({}, "625, interlaced, line rate 15.625 kHz, field rate 50.00 Hz, PAL colour, swinging"),
        ({"system": "secam"}, "50.00 Hz, SECAM colour."),
        (
            {"system": "ntsc", "mhz": NTSC_MHZ, **NTSC},
            "59.94 Hz, NTSC colour, steady burst at 3.57",
        ),
    ],
)
def test_a_textbook_signal_is_described_and_gets_no_warning(signal, text):
    result = read(record(**signal))
    assert text in result.description.text
    assert result.warnings == ()
    stored = measurement_from_json(result.to_json())
    assert stored.description.text == result.description.text
    assert stored["sync_amplitude"].mv == pytest.approx(SYNC_MV, abs=0.15)


@pytest.mark.parametrize(
    ("lines", "period", "field_sync"),
    [(400, 65.4, "console"), (451, 62, "full"), (524, 63.7, "block"), (640, 65.9, "console")],
)
def test_any_raster_is_counted_and_timed_in_true_time(lines, period, field_sync):
    result = read(record(lines=lines, period=period, field_sync=field_sync))
    assert result["lines_per_frame"].value == lines
    assert result.description.scan == ("interlaced" if lines % 2 else "progressive")
    assert warned(result, "may roll") == (lines != 524)
    assert not warned(result, "No field sync")
    assert_reads(
        result,
        field_rate=(2e6 / lines / period, 0.001),
        line_period=(period, 0.001),
        jitter=(0, 2),
        jitter_pp=(0, 4),
        sync_width=(4.7, 0.01),
        line_blanking=(12, 0.02),
        breezeway=(0.9, 0.01),
        subcarrier_frequency=(PAL_MHZ * 1e6, 3),
    )


def test_wander_is_read_peak_to_peak():
    result = read(record(wander_ns=40, wander_hz=1000, swing=84, lines=624))
    assert_reads(result, jitter=(40 / 2**0.5, 5), jitter_pp=(80, 8), burst_swing=(84, 0.3))


@pytest.mark.parametrize("system", ["pal", "ntsc"])
@pytest.mark.parametrize("mhz", [PAL_MHZ - 0.047, PAL_MHZ + 1 / 128, NTSC_MHZ + 0.0131])
def test_a_subcarrier_far_off_is_not_read_as_its_alias(system, mhz):
    result = read(record(system, mhz))
    assert_reads(
        result,
        subcarrier_frequency=(mhz * 1e6, 3),
        burst_swing=(90 if system == "pal" else 0, 0.3),
        burst_amplitude=(100 * (BURST_MV / 300 - 1), 0.3),
    )
    assert result["burst_amplitude"].mv == pytest.approx(BURST_MV, abs=0.6)
    assert warned(result, "colour may not lock")


@pytest.mark.parametrize(
    ("signal", "warning"),
    [
        ({"burst_start": 6.9, "burst_length": 3, "picture_start": 12}, "burst is out of place"),
        ({"picture_start": 8.5}, "back porch is short"),
        ({"system": "mono", "picture_start": 6.3}, "back porch is short"),
        ({"system": "mono", "picture_start": 4.7}, "no back porch"),
        ({"system": "mono", "picture_start": 4.7, "front_porch": 0}, "front porch is short"),
        ({"sync_width": 3.7, "front_porch": 0.7}, "far from the standard's width"),
    ],
)
def test_the_clamp_keeps_clear_of_burst_and_picture(signal, warning):
    result = read(record(picture="moving", **signal))
    assert result.standard == signal.get("system", "pal")
    assert_reads(result, sync_amplitude=(100 * (SYNC_MV / 300 - 1), 0.4))
    assert result["hum"].status == "clear"
    assert warned(result, warning)
    assert result.diagnosis == ()


def test_a_picture_below_black_is_not_taken_for_blanking():
    black, lit = (record("mono", picture=name, picture_start=9) for name in ("black", "flat"))
    black_mv, lit_mv = ((r.codes - r.zero_code) * r.mv_per_code for r in (black, lit))
    below = black._replace(codes=black_mv - 0.25 * (lit_mv - black_mv), mv_per_code=1, zero_code=0)
    assert_reads(
        read(below), sync_amplitude=(100 * (SYNC_MV / 300 - 1), 0.1), back_porch=(4.3, 0.02)
    )


def test_white_up_to_sync_on_every_line_leaves_no_blanking_to_measure_from():
    random = np.random.default_rng(4)
    field = np.full((308, 864), 1000.0)
    field[60:250, 200:700] -= 700 * np.repeat(random.random((190, 100)) < 0.3, 5, axis=1)
    field[:, :64] = field[:4] = 0
    mv = np.convolve(np.tile(field.ravel(), 5), (0.25, 0.5, 0.25)) + random.normal(size=1330562)
    result = measure_frames(receive(Memory(mv, 13.5e6, mv_per_code=1)), Setup())
    assert result.standard == "mono"
    assert "No line has a porch" in result["sync_amplitude"].note
    assert warned(result, "no back porch")


def test_a_burst_that_does_not_swing_fails_as_pal():
    result = read(record("unswung"))
    assert (result.standard, result.description.burst) == ("pal", "steady")
    assert warned(result, "not valid PAL")
    assert result.judged(load_limits("consumer"))["burst_swing"].status == "reject"


@pytest.mark.parametrize("rate", [4, 6.25, 8])
def test_a_low_rate_is_not_called_monochrome(rate):
    result = read(record(rate=rate), rate)
    assert result.description.colour == "unknown"
    assert "too low to tell" in result["burst_amplitude"].note
    assert_reads(result, sync_amplitude=(100 * (SYNC_MV / 300 - 1), 1), sync_width=(4.7, 0.05))


@pytest.mark.parametrize("system", ["pal", "secam"])
def test_the_subcarrier_tells_odd_lines_from_a_wrong_rate(system):
    assert read(record(system, period=64 * 0.98)).rate == RATE * 1e6
    wrong = read(record(system), RATE * 1.02)
    assert wrong.rate == pytest.approx(RATE * 1e6, rel=1e-5)
    assert warned(wrong, "contradicts")


def test_secam_is_read_off_frequency_and_on_525_lines():
    result = read(record("secam", offset=0.04, **NTSC))
    assert result.description.colour == "secam"
    assert result["secam_dr_amplitude"].mv == pytest.approx(214.5, abs=0.8)
    assert result["secam_db_amplitude"].mv == pytest.approx(166.7, abs=0.8)


@pytest.mark.parametrize("line", [0, 150])
def test_a_slip_in_the_order_of_dr_and_db_is_named(line):
    """From this line on, the signal is taken from a frame later, when the order is the other."""
    whole = record("secam", picture="flat")
    at, frame = round((625 * 0.7 + line) * 64 * RATE), round(625 * 64 * RATE)
    codes = np.concatenate((whole.codes[:at], whole.codes[at + frame :]))
    result = read(whole._replace(codes=codes))
    assert warned(result, "order of DR and DB")
    assert result["secam_dr_amplitude"].mv == pytest.approx(214.5, abs=0.8)


@pytest.mark.parametrize("rate", [27, 2e5, 1e6])
def test_a_rate_too_low_for_sync_is_refused(rate):
    with pytest.raises(NoVideo, match="too low"):
        list(receive(Memory(record().codes[::14], rate)))
