"""Syncs and the PAL and NTSC encoders, against the standards' tables and against hacktv."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from tests.generator.bench import (
    NTSC_HZ,
    PAL_HZ,
    RATE,
    crossings,
    degrees,
    finer,
    fit,
    lines,
    spans,
    window,
)

# Luma, chroma peak to peak and phase of 100/0/75/0 bars, from yellow to blue.
PAL_BARS = [
    (465.1, 470.5, 167.1),
    (368.0, 663.8, 283.5),
    (308.2, 620.1, 240.7),
    (216.8, 620.1, 60.7),
    (157.0, 663.8, 103.5),
    (59.9, 470.5, 347.1),
]
# The same in IRE, with set-up (SMPTE 170M).
NTSC_BARS = [
    (69.0, 62.1, 167.1),
    (56.1, 87.7, 283.5),
    (48.2, 81.9, 240.7),
    (36.2, 81.9, 60.7),
    (28.2, 87.7, 103.5),
    (15.4, 62.1, 347.1),
]


@pytest.mark.parametrize("frame", range(4))
@pytest.mark.parametrize("line", [101, 102, 500])
def test_pal_bars_match_the_check_values_with_sch_0(frame, line):
    upright = (line % 2 == 1) == (frame % 2 == 0)
    for bar, (luma, size, phase) in enumerate(PAL_BARS, 1):
        start = 10.5 + 6.5 * bar
        y, c = fit(lines(), 625 * frame + line - 1, start + 2, start + 4.5, PAL_HZ)
        assert (y[0], abs(c[0])) == approx((luma, size), abs=0.07)
        assert degrees(c[0] if upright else c[0].conj()) == approx(phase, abs=0.06)


@pytest.mark.parametrize("index", [100, 101, 525 + 100])
def test_ntsc_bars(index):
    for bar, (luma, size, phase) in enumerate(NTSC_BARS, 1):
        start = 9.2 + 6.607 * bar
        y, c = fit(lines("ntsc"), index, start + 2, start + 4.5, NTSC_HZ)
        assert (0.14 * y[0], 0.14 * abs(c[0]), degrees(c[0])) == approx(
            (luma, size, phase), abs=0.06
        )


def test_full_bars_peak_at_933_mv():
    assert window(finer(lines(signal="bars-100")[100]), 32 * 19, 32 * 22).max() == approx(
        933.9, abs=0.5
    )


def test_bruch_blanking_and_swinging_burst():
    _, burst = fit(lines(), np.arange(2500), 6.1, 7.3, PAL_HZ)
    absent = spans((1, 6), (310, 318), (622, 625 + 5), (625 + 311, 625 + 319), (625 + 623, 1250))
    assert list(np.flatnonzero(abs(burst) < 1) + 1) == absent + [n + 1250 for n in absent]
    present = np.flatnonzero(abs(burst) > 1)
    assert abs(burst[present]) == approx(300, abs=0.05)
    assert degrees(burst[present]) == approx(np.where(present % 2, 225, 135), abs=0.01)


@pytest.mark.parametrize(
    ("standard", "hz", "blanked"), [("pal", PAL_HZ, 9), ("pal-m", 3_575_611.888, 11)]
)
def test_every_field_starts_and_ends_with_a_burst_at_135_degrees(standard, hz, blanked):
    rows = lines(standard)
    _, burst = fit(rows, np.arange(len(rows)), 6.3, 7.3, hz)
    present = abs(burst) > 100
    outermost = present & ~(np.roll(present, 1) & np.roll(present, -1))
    assert degrees(burst[outermost]) == approx([135] * 16, abs=0.1)
    assert np.count_nonzero(~present) == 8 * blanked


def test_ntsc_burst():
    rows = lines("ntsc")
    _, burst = fit(rows, np.arange(1050), 5.8, 7.3, NTSC_HZ)
    assert list(np.flatnonzero(abs(burst[:525]) < 1) + 1) == spans((1, 9), (264, 272))
    assert burst[abs(burst) > 1] == approx(-2000 / 7, abs=0.05)
    start = round(19 / NTSC_HZ * RATE)
    assert rows[9, start + 2] > 50  # colour field I


@pytest.mark.parametrize(
    ("standard", "depth", "rise", "widths"),
    [("pal", 300, 0.2, (4.7, 2.35, 27.3)), ("ntsc", 2000 / 7, 0.14, (4.7, 2.3, 27.1))],
)
def test_sync_shape(standard, depth, rise, widths):
    rows = lines(standard, "black", burst=False)
    numbers = (100, 5, 2) if standard == "pal" else (100, 2, 5)
    for number, width in zip(numbers, widths, strict=True):
        row = finer(np.roll(rows[number - 1], 27))
        half, low, high = (crossings(row, -k * depth, 32 * RATE) - 1 for k in (0.5, 0.1, 0.9))
        assert half[:2] == approx([0, width], abs=1e-4)
        assert high[0] - low[0] == approx(rise, abs=0.002)


def _aligned(path, width, count):
    """hacktv's lines in mV. Its file starts at line 1, give or take its filters' delay."""
    samples = np.fromfile(path, "<i2") / 32.767
    late = round(27 * (crossings(samples[100 * width - 27 :][:width], -145)[0] - 1))
    return np.roll(samples, -late)[: count * width].reshape(count, width)


@pytest.mark.parametrize(("standard", "count"), [("pal", 625), ("secam", 625), ("ntsc", 525)])
def test_sync_pulses_lie_where_hacktv_puts_them(hacktv, standard, count):
    ours = lines(standard, "black", test_lines=False)[:count]
    theirs = _aligned(hacktv(standard, 4), ours.shape[1], count)
    for us in (1, 3.5, 20, 33, 35.5, 50):
        assert list(window(ours, us, us + 0.7).mean(axis=1) < -200) == list(
            window(theirs, us, us + 0.7).mean(axis=1) < -200
        )


def test_burst_sequence_agrees_with_hacktv(hacktv):
    theirs = np.roll(_aligned(hacktv("pal", 4), 1728, 2500), 625, axis=0)  # it starts at field 3
    mine, other = (fit(rows, np.arange(2500), 6.1, 7.3, PAL_HZ)[1] for rows in (lines(), theirs))
    present = abs(mine) > 100
    assert list(present) == list(abs(other) > 100)
    ratio = other[present] / mine[present]
    assert ratio / ratio[0] == approx(1, abs=0.002)


@pytest.mark.parametrize("number", [17, 330])
def test_luma_of_the_test_lines_agrees_with_hacktv(hacktv, number):
    ours, theirs = lines()[number - 1], _aligned(hacktv("pal", 4), 1728, 625)[number - 1]
    edges = [crossings(finer(row), 350, 32 * RATE)[:4] for row in (ours, theirs)]
    assert edges[0] == approx(edges[1], abs=0.05)  # hacktv's elements are one sample late
    assert np.diff(edges[0]) == approx(np.diff(edges[1]), abs=0.001)
    for us in range(38, 59, 4):
        mine, other = (fit(row[None], 0, us - 1, us + 1, PAL_HZ) for row in (ours, theirs))
        assert (mine[0], abs(mine[1])) == (approx(other[0], abs=1), approx(abs(other[1]), abs=1))


@pytest.mark.parametrize(("standard", "down_db"), [("pal", 3), ("ntsc", 2)])
def test_chroma_bandwidth(standard, down_db, tmp_path):
    hz, height = (PAL_HZ, 576) if standard == "pal" else (NTSC_HZ, 483)
    sizes = []
    for beat in (0.2e6, 1.3e6, 3.6e6):
        wave = 100 * np.sin(2 * np.pi * beat / 13.5e6 * np.arange(720))
        rgb = 128 + np.outer(wave, [-0.114 / 0.886, -0.114 / 0.886, 1])
        path = tmp_path / f"{beat}.png"
        Image.fromarray(np.tile(rgb.round().astype("u1"), (height, 1, 1))).save(path)
        sizes.append(abs(fit(lines(standard, "image", path=path), 100, 15, 55, hz + beat)[1][0]))
    loss = 20 * np.log10(sizes[0] / np.array(sizes[1:]))
    assert 1 < loss[0] < down_db
    assert loss[1] > 30


def test_levels_and_switches():
    def read(**settings):
        rows = lines(**settings)
        luma, chroma = fit(rows, 100, 19, 21.5, PAL_HZ)
        burst, line_331 = fit(rows, 100, 6.1, 7.3, PAL_HZ)[1], fit(rows, 330, 40, 50, PAL_HZ)[1]
        return [rows[100, 60], abs(burst[0]), luma[0], abs(chroma[0]), abs(line_331[0])]

    usual = np.array([-300, 300, 465.15, 470.5, 420])
    for settings, factors in [
        ({"level": 50}, 0.5),
        ({"sync_level": 80, "burst_level": 120}, [0.8, 1.2, 1, 1, 1]),
        ({"luma_level": 90, "chroma_level": 40}, [1, 1, 0.9, 0.4, 1]),
        ({"chroma": False}, [1, 1, 1, 0, 1]),
        ({"burst": False, "test_lines": False}, [1, 0, 1, 1, 0]),
        ({"standard": "mono"}, [1, 0, 1, 0, 1]),
    ]:
        assert read(**settings) == approx(usual * factors, abs=0.1), settings


def test_setup_can_be_left_out():
    assert lines("ntsc", "black")[100, 800] == approx(7.5 / 0.14, abs=0.01)
    assert lines("ntsc", "black", setup=False)[100, 800] == approx(0, abs=0.01)
    assert lines("ntsc", "white", setup=False)[100, 800] == approx(100 / 0.14, abs=0.01)


def test_half_lines_and_blanking():
    rows = lines(signal="white", burst=False)
    edges = {23: [42.5, 62.5], 24: [10.5, 62.5], 623: [10.5, 30.5], 22: [], 335: [], 311: []}
    for number, expected in edges.items():
        assert list(crossings(rows[number - 1], 350)) == approx(expected, abs=0.001)
