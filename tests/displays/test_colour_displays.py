import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from analyzer.displays import picture
from analyzer.displays.secam import scope as secam
from analyzer.displays.snapshot import Snapshot
from analyzer.displays.vectorscope import vectors
from analyzer.displays.vectorscope.bar_table import BarTable
from analyzer.measurements.colour_bars import secam as secam_readouts
from analyzer.measurements.colour_bars.table import colour_bars
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver.decoding.chroma import secam_kinds
from analyzer.receiver.decoding.picture import bt601_picture
from drivers.errors import NoVideo
from drivers.interfaces import Correction
from tests.displays.colour_signals import (
    PAL_BARS,
    RGB,
    framed,
    from_file,
    from_hacktv,
    generated,
    painted,
    samples,
)

TARGETS = np.array([size * np.exp(1j * np.radians(a)) for _, size, a in PAL_BARS.values()])
MIDDLES = (20.2 + 6.5 * np.arange(6)) * 1e-6
FOLDED = vectors.VectorOptions(one_line=True, folded=True)


def at(result, times):
    return result.traces[:, np.searchsorted(result.time, times)]


@pytest.mark.parametrize("rate", [13_500_000, 27_000_000, 40_000_000])
def test_hacktv_vectors_land_on_the_targets(hacktv, rate):
    frames = from_hacktv(hacktv, "pal", rate)
    ratio = at(vectors.compute(frames, FOLDED, 150), MIDDLES) / TARGETS
    assert np.abs(ratio) == pytest.approx(1, abs=0.01)
    assert np.angle(ratio, deg=True) == pytest.approx(0, abs=0.5)
    both = at(vectors.compute(frames, vectors.VectorOptions(one_line=True), 150), [6.7e-6])
    assert sorted(np.angle(both[:, 0], deg=True)) == pytest.approx([-135, 135], abs=0.5)


def test_a_test_line_shows_its_own_vectors():
    three = at(vectors.compute(generated(), FOLDED, 331), [16e-6, 20e-6, 25e-6])[0]
    assert np.abs(three) == pytest.approx([140, 420, 700], rel=0.01)
    assert np.angle(three, deg=True) == pytest.approx(60, abs=0.5)


def test_vectors_and_table_heed_the_calibration():
    halved = Correction(np.array([0, 3e6, 13.5e6]), np.array([1, 0.5j, 0.5j]))
    frames = framed(samples(), correction=halved)
    assert at(vectors.compute(frames, FOLDED, 150), MIDDLES)[0] == pytest.approx(TARGETS / 2, abs=3)
    red = colour_bars(frames).bars["red"]
    assert (red["amplitude"].value, red["phase"].value) == pytest.approx((331.9, 103.5), abs=1)


def test_vectors_hold_still_through_wander(captures):
    frames = from_file(captures / "ntscbar.u16", 28_636_364)[:2]
    shown = vectors.compute(frames, vectors.VectorOptions(), 17)
    red = at(shown, np.linspace(49e-6, 53e-6, 20))[:16].mean(axis=1)
    phases = np.angle(red, deg=True)
    assert phases.mean() == pytest.approx(103.5, abs=4) and phases.std() < 5


def test_vectorscope_says_why_it_has_nothing():
    for frames, line, why in (
        (generated(standard="secam"), 100, "SECAM-scope"),
        (generated(standard="mono"), 100, "monochrome"),
        (generated(standard="ntsc"), 600, "Line 600 was not received"),
    ):
        with pytest.raises(Unavailable, match=why):
            vectors.compute(frames, FOLDED, line)


def test_hacktv_secam_read_outs(hacktv):
    frames = from_hacktv(hacktv, "secam")
    found = secam_readouts.read(frames[1], colour_bars(frames))
    assert [each.value for each in found.rest] == pytest.approx([4406.25, 4250], abs=0.5)
    assert [each.value for each in found.amplitude] == pytest.approx([214.5, 166.7], abs=1)
    assert found.bell.value == pytest.approx(4286, abs=2)
    assert (found.identification.found, found.identification.received) == ((), 18)


def test_identification_lines_are_measured():
    found = secam_readouts.read(generated(standard="secam")[0], None).identification
    assert found.found == (*range(7, 16), *range(320, 329))
    assert [each.value for each in found.frequency] == pytest.approx([4756.25, 3900.4], abs=1)
    assert [each.value for each in found.amplitude] == pytest.approx([542.5, 498.9], abs=2)
    assert [each.value for each in found.rise] == pytest.approx([15, 18], abs=0.2)


@pytest.mark.parametrize("centre", [4256e3, 4311e3])
def test_a_mistuned_bell_is_found(centre):
    flat = samples(standard="secam", signal="black", secam_hf_preemphasis=False)
    hz = np.fft.rfftfreq(len(flat), 1 / 27e6)[1:]
    detuning = hz / centre - centre / hz
    luma = samples(standard="secam", signal="black", chroma=False)
    gain = np.append(0, (1 + 16j * detuning) / (1 + 1.26j * detuning))
    frame = framed(luma + np.fft.irfft(np.fft.rfft(flat - luma) * gain, len(flat)))[0]
    assert secam_readouts.read(frame, None).bell.value == pytest.approx(centre / 1e3, abs=1.5)
    assert "does not follow" in secam_readouts.read(framed(flat)[0], None).bell.note


def test_each_secam_line_is_told_from_the_signal():
    mv = samples(standard="secam").copy()
    rows = mv[: 625 * 1728].reshape(625, 1728)
    rows[101] = rows[100]  # two DR lines running; in the first frame odd lines are DR
    assert secam_kinds(framed(mv)[0])[[17, 98, 99, 100, 101, 102, 103]].tolist() == [
        *(-1, 0, 1, 0, 0, 0, 1)
    ]


def test_deemphasis_takes_out_the_overshoot():
    frame = generated(standard="secam")[0]
    options = secam.SecamOptions(lines="line")
    plain, raw = (
        secam.compute(frame, replace(options, deemphasis=on), 100) for on in (True, False)
    )
    yellow = (plain.time > 17.7e-6) & (plain.time < 22e-6)
    assert plain.hz[0][0, yellow] == pytest.approx(4360.7e3, abs=10e3)
    assert raw.hz[0][0, yellow].min() < 4360.7e3 - 20e3
    with pytest.raises(Unavailable, match="Line 17 carries no SECAM"):
        secam.compute(frame, options, 17)


@pytest.mark.parametrize(("mode", "tolerance"), [("pal", 2), ("ntsc", 2), ("secam", 10)])
def test_hacktv_pictures_have_the_right_colours(hacktv, mode, tolerance):
    frame = from_hacktv(hacktv, mode)[1]
    # SECAM's limiter makes colour settle slowly, so each bar is read late.
    places = (np.arange(8) + 0.75) / 8
    quick = picture.compute(frame, picture.PictureOptions(), 17).rgb
    exact = bt601_picture(frame).rgb()[:, 9:-9]
    for rgb in (quick, exact):
        row = rgb[len(rgb) // 2, (places * rgb.shape[1]).astype(int)].astype(int)
        assert np.abs(row - RGB).max() <= tolerance


@pytest.mark.parametrize("standard", ["pal-m", "pal-60", "pal-n", "ntsc-443"])
def test_other_systems_have_the_right_colours(standard):
    rgb = picture.compute(generated(standard=standard)[0], picture.PictureOptions(), 17).rgb
    assert np.abs(rgb[100, rgb.shape[1] // 16 :: rgb.shape[1] // 8].astype(int) - RGB).max() <= 2


@pytest.mark.parametrize("hz", [1e6, 4.4e6, 5.5e6])
def test_bt601_luma_is_on_its_grid_and_keeps_its_detail(hz):
    mv = samples(signal="black", test_lines=False).copy()
    wave = 350 + 200 * np.sin(2 * np.pi * hz * np.arange(1728) / 27e6)
    mv[: 310 * 1728].reshape(-1, 1728)[23:, 290:1680] += wave[290:1680]
    luma = bt601_picture(framed(mv)[0]).ycbcr[0]
    assert luma.shape == (576, 720)
    assert luma[200, 60:660] == pytest.approx(wave[264::2][60:660] / 700, abs=0.004)
    assert np.abs(luma[201, 60:660]).max() < 0.002


def test_pulse_cross_shows_both_blankings():
    shown = picture.compute(generated()[0], picture.PictureOptions(pulse_cross=True), 313)
    time = np.linspace(shown.start, shown.stop, shown.rgb.shape[1])

    def grey(line, us):
        return shown.rgb[int(shown.row_of(line)), np.searchsorted(time, us * 1e-6), 1]

    assert shown.row_of(313) == pytest.approx(len(shown.lines) / 2, abs=2)
    assert grey(200, 2.5) < 15 < 70 < grey(200, 9) < 95 < 250 < grey(200, 14)
    assert grey(313, 20) > 70 and grey(314, -20) < 15  # line 313 is broad in its second half


def test_half_a_frame_shows_the_field_that_came():
    frame = framed(samples()[: 312 * 1728])[0]
    assert picture.compute(frame, picture.PictureOptions(), 400).lines[0] == 23
    with pytest.raises(Unavailable, match="No lines"):
        picture.compute(frame, picture.PictureOptions("second"), 400)


def test_the_live_table_starts_again_after_a_change():
    table, edges = BarTable(), 14 + 7.0 * np.arange(7)
    for epoch, hue in enumerate((0, 9)):
        shown = table(Snapshot(tuple(framed(painted(edges, hue=hue))), series=epoch))
        assert shown.bars["red"]["phase_error"].value == pytest.approx(hue, abs=0.1)
    assert "No colour bars" in table(Snapshot(tuple(generated(signal="black")), series=2))


@given(
    standard=st.sampled_from(["pal", "secam", "ntsc"]),
    first=st.integers(0, 900_000),
    length=st.integers(7000, 120_000),
    noise=st.sampled_from([0, 5, 60]),
    line=st.integers(1, 625),
    switch=st.booleans(),
)
def test_any_scrap_is_shown_or_explained(standard, first, length, noise, line, switch):
    mv = samples(standard=standard)[first : first + length]
    mv = mv + noise * np.random.default_rng(first).standard_normal(len(mv), np.float32)
    try:
        frame = framed(mv)[0]
    except NoVideo:
        reject()
    shown = 0
    for show in (
        lambda: picture.compute(frame, picture.PictureOptions(pulse_cross=switch), line),
        lambda: picture.compute(frame, picture.PictureOptions("both", switch), line),
        lambda: vectors.compute([frame], vectors.VectorOptions(switch), line),
        lambda: secam.compute(frame, secam.SecamOptions("line" if switch else "picture"), line),
        lambda: secam.compute(frame, secam.SecamOptions("identification"), line),
        lambda: frame.standard.colour == "secam" and secam_readouts.read(frame, None),
        lambda: json.dumps(colour_bars([frame]).to_json(), allow_nan=False),
    ):
        with suppress(Unavailable):
            shown += bool(show())
    assert shown or not frame.present[23:260].any()
