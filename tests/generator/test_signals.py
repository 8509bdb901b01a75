"""The signals' shapes, against their definitions."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx
from scipy import fft

from analyzer.generator import SIGNALS, SignalSettings, preview, render
from analyzer.standards import wideband
from analyzer.standards.rasters import RASTER_525, RASTER_625
from drivers.errors import BadInput
from tests.generator.bench import (
    NTSC_HZ,
    PAL_HZ,
    RATE,
    crossings,
    degrees,
    finer,
    fit,
    lines,
    tone,
    window,
)


@pytest.mark.parametrize(
    ("standard", "norm", "at", "had", "white"),
    [
        ("pal", "itu", 26, 0.2, 700),
        ("secam", "gost", 26, 1 / 6, 700),
        ("ntsc", "itu", 33.7639, 0.25, 5000 / 7),
    ],
)
def test_2t_pulse_is_sine_squared_between_the_samples_too(standard, norm, at, had, white):
    row = finer(lines(standard, norm=norm)[16])
    offset = np.arange(len(row)) / 32 / 27 - at
    ideal = white * np.cos(np.pi / 2 * np.clip(offset / had, -1, 1)) ** 2
    near = abs(offset) < 1.5
    assert row[near].max() == approx(white, rel=1e-3)
    assert np.ptp(crossings(row[near], row[near].max() / 2, 32 * RATE)) == approx(had, rel=2e-3)
    mask = np.interp(abs(offset) / (had / 2), [2, 4, 8], [4, 2, 1])
    assert (abs(row - ideal) / mask)[near].max() < 1e-3 * white  # K under 0.1 %


@pytest.mark.parametrize(("norm", "rise"), [("itu", 0.193), ("gost", 0.082)])
def test_bar_edge(norm, rise):
    row = finer(lines(norm=norm)[16])
    low, half, high = (crossings(row[32 * 270 :], 700 * k, 32 * RATE) for k in (0.1, 0.5, 0.9))
    assert half[:2] + 10 == approx([12, 22], abs=1e-4)
    assert high[0] - low[0] == approx(rise, abs=0.003)


def test_lines_18_330_and_331():
    rows = lines()
    assert [rows[17, 27 * us] for us in (14, 18, 22)] == approx([560, 140, 350], abs=0.05)
    for start, mhz in zip(range(24, 55, 6), (0.5, 1, 2, 4, 4.8, 5.8), strict=True):
        khz, size, pedestal = tone(rows[17], start + 0.7, start + 3.6)
        assert (khz / 1e3, size, pedestal) == approx((mhz, 420, 350), rel=1e-3)
    for tread in range(6):
        luma, chroma = fit(rows, [329, 625 + 329], 37 + 4 * tread, 39 + 4 * tread, PAL_HZ)
        assert luma == approx(140 * tread, abs=0.02)
        assert chroma == approx(280 * np.exp(1j * np.radians([-60, 60])), abs=0.05)
    sizes = [abs(fit(rows, 330, us - 1, us + 1, PAL_HZ)[1][0]) for us in (16, 20, 25, 31, 45)]
    assert sizes == approx([140, 420, 700, 0, 420], abs=0.05)


def test_ntc7_and_fcc_lines():
    rows = lines("ntsc") * 0.14
    for number, us, luma, chroma in [
        (17, 59, 90, -40),
        (280, 56, 50, 80j),
        (281, 26.3, 80, -40),
        (18, 12, 100, 0),
    ]:
        found = fit(rows, number - 1, us - 0.7, us + 0.7, NTSC_HZ)
        assert (found[0][0], found[1][0]) == approx((luma, chroma), abs=0.02)


def test_test_lines_go_where_the_user_puts_them():
    rows = lines(lines=((20, "line-17"), (333, "line-18")))
    assert list(np.flatnonzero(rows[:335, 27 * 14] > 100)[:1] + 1) == [20]
    assert [rows[n - 1, 27 * 14] for n in (17, 20, 330, 333)] == approx([0, 700, 0, 560], abs=0.1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"lines": {3: "line-17"}}, "Line 3 cannot carry"),
        ({"lines": {17: "ntc7-composite"}}, "PAL has no test line"),
        ({"signal": "line-17", "standard": "ntsc"}, "is for 625 lines"),
        ({"signal": "image"}, "No image"),
        ({"signal": "arbitrary"}, "No signal file"),
        ({"signal": "moving-card", "frames": 48}, "51,840,000 samples.*33,554,432"),
        ({"standard": "mac"}, "no standard mac"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(BadInput, match=words):
        render(SignalSettings(**settings))


@pytest.mark.parametrize("apl", [10, 50, 80])
def test_average_picture_level(apl):
    rows = lines(signal="line-17", apl=apl)
    assert window(rows[23:308], 10, 63).mean() * 53 / 52 / 7 == approx(apl, abs=0.1)
    assert rows[336 - 1, 27 * 17] > 699
    assert window(rows[[23, 28]], 10, 28) == approx(window(rows[[16, 16]], 10, 28), abs=1e-3)


def test_field_square_is_white_for_10_ms_in_20():
    white = lines(signal="field-square", test_lines=False)[:625, 800] > 350
    changes = np.flatnonzero(np.diff(white))
    assert np.diff(changes) * 0.064 == approx([10, 10, 10], abs=0.04)


def test_bounce_has_the_chosen_period():
    white, black = render(SignalSettings(signal="bounce", frames=200))
    assert [len(s.samples) * s.repeats / RATE for s in (white, black)] == [4, 4]
    assert [s.samples[100 * 1728 + 800] for s in (white, black)] == approx([700, 0], abs=0.01)


@pytest.mark.parametrize(("standard", "raster"), [("secam", RASTER_625), ("ntsc", RASTER_525)])
def test_wideband_and_sinx_follow_their_closed_forms(standard, raster):
    time = np.arange(round(11.6 * 27), 61 * 27) / RATE
    rows = window(lines(standard, "wideband")[[100, 101, 400, raster.lines + 100]], 11.6, 61)
    expected = 350 + np.outer([1, -1, 1, 1], wideband.chirp(time))
    assert np.abs(rows - expected).max() < 0.1
    row = window(lines(standard, "sinx")[100], 11.6, 61) - wideband.sinx(time, raster)
    assert window(row, 0, 23) == approx(150, abs=0.1)
    assert window(row, 26, 49) == approx(550, abs=0.1)


def test_wideband_and_sinx_have_flat_spectra():
    hz = fft.rfftfreq(1728, 1 / RATE)
    rows = lines(signal="wideband", burst=False)
    size = abs(fft.rfft(rows[100] - rows[101]))[(hz > 0.04e6) & (hz < 10e6)]
    assert size.min() > 0.6 * size.max()
    size = abs(fft.rfft(window(lines(signal="sinx")[100], 13, 33) - 150, 1728))
    assert size[hz < 5.75e6] == approx(550 * 27 / 12, rel=3e-3)
    assert size[hz > 6.25e6].max() < 3e-3 * size[0]


def test_sweeps_and_riding_waves():
    assert tone(lines(signal="line-sweep")[100], 36.2, 36.8)[0] == approx(4100, rel=0.01)
    rows = lines(signal="field-sweep")
    assert tone(rows[23], 15, 55)[:2] == approx((200 + 2 * 7800 / 575, 420), abs=0.5)
    assert tone(rows[309], 15, 55)[:2] == approx((8000 - 7800 / 575, 420), abs=0.5)
    ramp = lines(signal="ramp")[100]
    assert ramp[[27 * 26, 27 * 46]] == approx([175, 525], abs=0.02)
    assert tone(lines(signal="ramp-1.2")[100] - ramp, 15, 55)[:2] == approx((1200, 140), abs=0.05)


def test_smpte_bars_foot():
    rows = lines("ntsc", "smpte-bars") * 0.14
    places = 9.2 + 52.856 * np.array([7.5, 22.5, 37.5, 62, 66, 70]) / 84
    found = np.array([fit(rows, 250, us - 0.5, us + 0.5, NTSC_HZ) for us in places])[..., 0]
    assert found[:, 0].real == approx([7.5, 100, 7.5, 3.5, 7.5, 11.5], abs=0.02)
    assert abs(found[:, 1]) == approx([40, 0, 40, 0, 0, 0], abs=0.02)
    assert degrees(found[[0, 2], 1]) == approx([303, 33], abs=0.02)


@pytest.mark.parametrize(("standard", "first", "black"), [("pal", 132, 0), ("ntsc", 122, 375 / 7)])
def test_component_samples_are_at_their_bt601_places(standard, first, black):
    row = lines(standard, "bt801-2")[100]
    edges = crossings(row, (black + row[800]) / 2)
    assert edges == approx((first + np.array([22, 696])) / 13.5, abs=0.001)


def test_component_bars_give_the_composite_check_values():
    luma, chroma = fit(lines(signal="bt801-bars-75"), 100, 25.5, 28, PAL_HZ)
    assert (luma[0], abs(chroma[0]), degrees(chroma[0])) == approx((368, 663.8, 283.5), abs=0.1)


def test_caption_changes_only_its_box():
    a, b = (preview(SignalSettings(signal="ueit", caption=c), 260, 200) for c in ("ВК", "Ж" * 40))
    rows, columns = np.nonzero(np.abs(a.astype(int) - b).max(axis=2) > 4)
    assert rows.min() >= 34 and rows.max() <= 48 and columns.min() >= 84 and columns.max() <= 176


@pytest.mark.parametrize(
    ("mode", "ink", "mv"),
    [("RGB", (255, 255, 255), 700), ("I;16", 32768, 351), ("RGBA", (255, 255, 255, 51), 140)],
)
def test_a_square_image_keeps_its_shape_and_level(tmp_path, mode, ink, mv):
    Image.new(mode, (90, 90), ink).save(tmp_path / "a.png")
    row = lines(signal="image", path=tmp_path / "a.png", burst=False)[100]
    assert row[985] == approx(mv, abs=1)
    assert crossings(row, mv / 2) == approx([17, 56], abs=0.08)


def test_previews():
    picture = preview(SignalSettings(signal="bars-100"), 80, 60)
    assert picture.shape == (60, 80, 3)
    assert picture[30, 15::20].tolist() == [[255, 255, 0], [0, 255, 0], [255, 0, 0], [0, 0, 0]]
    built_in = [n for n, s in SIGNALS.items() if "path" not in s.options and 525 in s.rasters]
    dark = [n for n in built_in if not preview(SignalSettings(signal=n, standard="ntsc")).any()]
    assert dark == ["black"]
