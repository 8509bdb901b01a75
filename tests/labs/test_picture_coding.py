import sys

import numpy as np
import pytest

from analyzer.labs.bench import Bench
from analyzer.labs.digital import blocks, coders, intra, motion_search, scenes
from analyzer.labs.table import stand_named
from drivers.errors import BadInput


def bench_of(name, **settings):
    return Bench(stand_named(name), settings)


@pytest.mark.parametrize(
    ("step", "levels", "bits"), [(1, 256, 80_000), (5, 16, 1600), (10, 8, 300)]
)
def test_bits_in_a_picture_of_100_by_100(step, levels, bits):
    bench = bench_of("sampling", middle_only=True, step=step, levels=levels)
    pixels = bench.value("after").pixels
    assert bench.value("bits") == bits and pixels.shape == (100, 100)
    assert len(np.unique(pixels)) <= levels
    assert np.array_equal(pixels, pixels[::step, ::step].repeat(step, 0).repeat(step, 1))
    assert (bench.figures()["psnr"] is None) == (bits == 80_000)


def test_even_levels_leave_a_twelfth_of_the_squared_step_and_listed_ones_favour_the_dark():
    bench = bench_of("sampling", source="town", step=1, levels=32)
    assert bench.value("psnr") == pytest.approx(10 * np.log10(255**2 * 12 / 8**2), abs=0.4)
    bench.set({"use_own_levels": True})
    out = bench.value("staircase").curves[0].y
    assert out[[3, 5, 20, 240]].tolist() == [0, 8, 17, 250]


def test_the_dct_of_white_and_black_columns():
    rows = bench_of("dct", source="columns").value("numbers").rows
    assert rows[0][1:] == [1020, 184, 0, 217, 0, 325, 0, 924]
    assert len(rows) == 24 and not np.any([row[1:] for row in rows[1:8]])


def test_the_curve_of_psnr_agrees_with_the_picture():
    bench = bench_of("dct", keep=1)
    means = blocks.split(bench.value("grey")).mean(axis=(2, 3))
    assert abs(bench.value("after").pixels[::8, ::8] - means).max() < 0.51
    bench.set({"keep": 10})
    assert bench.value("psnr_curve").curves[0].y[9] == pytest.approx(bench.value("psnr"), abs=0.2)
    bench.set({"keep": 64})
    assert np.array_equal(bench.value("after").pixels, bench.value("before").pixels)


def test_the_scans():
    assert blocks.ZIGZAG[:10].tolist() == [0, 1, 8, 16, 9, 2, 3, 10, 17, 24]
    assert sorted(blocks.ALTERNATE) == list(range(64))


def test_the_lengths_of_the_pairs_make_a_whole_prefix_code():
    pairs = {
        (0, 1): 3,
        (1, -1): 4,
        (2, 1): 5,
        (4, 1): 6,
        (1, 2): 7,
        (9, 1): 8,
        (3, 2): 9,
        (16, 1): 11,
    }
    pairs |= {(0, 11): 13, (26, 1): 14, (0, 31): 15, (1, 14): 16, (6, 3): 17, (31, 1): 17}
    pairs |= {(0, 41): 24, (32, 1): 24, (2, 6): 24}
    assert intra.pair_bits(*np.transpose(list(pairs))).tolist() == list(pairs.values())
    # With the end of block and the escape, only twelve leading zeros are left unused.
    used = sum(2.0 ** (1 - bits) for run in intra.PAIR_BITS for bits in run) + 2**-2 + 2**-6
    assert used == 1 - 2**-12


def test_the_bits_of_the_columns_counted_by_hand():
    bench = bench_of("intra", source="columns", scale=31)
    # 184, 217, 325 and 924 over 31/8 of 16, 22, 27 and 34, at places 1, 6, 15 and 28 of the zigzag.
    pairs = [row[1:] for row in bench.value("pairs").rows[1:-1]]
    assert pairs == [(0, 3, 6), (4, 3, 13), (8, 3, 24), (12, 7, 24)]
    assert bench.value("bits") == 8 + 90 * 72 * (67 + 2)


def test_the_count_and_the_psnr_are_near_those_of_a_real_mpeg_2_coder():
    pytest.importorskip("av")
    bench = bench_of("intra", scale=8)
    luma, neutral = bench.value("before").pixels, np.full((576, 360), 128, np.uint8)
    frame = coders._frame((luma, neutral, neutral), "yuv420p")
    (packet,) = coders._encode("mpeg2video", [frame], qmin=8, qmax=8)
    # A real stream also has headers, empty chroma blocks, and a code for each DC's length.
    overhead = 1620 * (2 + 2 * 4) + 6480 * 2.7
    assert bench.value("bits") + overhead == pytest.approx(8 * packet.size, rel=0.12)
    assert bench.value("psnr_curve").curves[0].y[7] == pytest.approx(bench.value("psnr"), abs=0.2)


@pytest.mark.parametrize("method", ["blocks", "phase"])
def test_a_known_shift_is_found_and_pays(method):
    figures = bench_of("motion", source="portrait", method=method, shift_x=-5, shift_y=3).figures()
    assert (figures["median_x"], figures["median_y"]) == (-5, 3)
    assert figures["psnr"] > figures["psnr_unpredicted"] + 8


def test_the_bus_and_the_town_move_apart():
    vectors = bench_of("motion", method="phase", shift_x=0, shift_y=0).value("found").vectors
    assert vectors[:, 14, 6].tolist() == [0, scenes.BUS_SPEED / 2]
    assert vectors[:, 11, 15].tolist() == [0, -scenes.PAN / 2]


def test_noise_and_stripes_scatter_the_vectors_and_small_blocks_predict_better():
    clean = bench_of("motion").figures()
    for trouble in ({"noise": 20}, {"impulses": 5}):
        assert bench_of("motion", **trouble).value("entropy") > clean["entropy"] + 0.3
    # A shift of 9 looks like one of 1 in stripes with a period of 8, where there is nothing else.
    striped = bench_of("motion", source="grey", grating=50, shift_x=9, shift_y=0)
    assert striped.value("median_x") in (1, -7)
    # With a range of 1 the search is exhaustive. A longer one may lead a small block astray.
    small, large = (bench_of("motion", block=n, reach=1, shift_x=0, shift_y=0) for n in (4, 32))
    assert small.value("psnr") > large.value("psnr")
    assert motion_search.entropy(np.array([[0, 0, 1, 0], [0, 0, 0, 1]])) == 1.5


@pytest.fixture(scope="module")
def codecs():
    pytest.importorskip("av")
    bench = bench_of("codecs")
    defaults = dict(bench.settings)

    def figures(**settings):
        bench.set(defaults | settings)
        return bench.figures()

    return figures


def test_p_and_b_pictures_are_smaller_than_i(codecs):
    group, intra_only = codecs(hold="scale"), codecs(hold="scale", pictures="i")
    assert group["p_share"] == pytest.approx(1 / 3, rel=0.2)
    assert group["b_share"] == pytest.approx(1 / 8, rel=0.2)
    assert intra_only["real_rate"] / group["real_rate"] == pytest.approx(4, rel=0.2)
    # That holds while the noise is coded. A coarser scale leaves only the motion, which is cheap.
    assert codecs(hold="scale", scale=8)["p_share"] < 1 / 6


def test_motion_jpeg_is_brought_to_the_size_of_dv(codecs):
    assert codecs(codec="dv")["real_rate"] == 144_000 * 8 * 25 / 1000
    jpeg = codecs(codec="mjpeg", chroma="422", rate=28_800)
    assert jpeg["real_rate"] == pytest.approx(28_800, rel=0.05)


@pytest.mark.parametrize("codec", ["mpeg2", "mpeg4", "jpeg2000"])
def test_a_rate_is_reached_and_a_higher_one_is_better(codecs, codec):
    low, high = (codecs(codec=codec, rate=rate) for rate in (1900, 3800))
    assert [low["real_rate"], high["real_rate"]] == pytest.approx([1900, 3800], rel=0.1)
    # The further bits go mostly on the camera's noise, so they buy little.
    assert high["psnr"] > low["psnr"] + 0.5 and high["ssim"] > low["ssim"]


def test_the_check_names_the_faults_of_a_starved_coder():
    pytest.importorskip("av")
    bench = bench_of("codecs", source="moving-card", hold="scale", scale=31)
    assert any("blocky" in line for (line,) in bench.value("findings").rows)


def test_without_av_the_stand_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(BadInput, match="pip install av"):
        bench_of("codecs").figures()
