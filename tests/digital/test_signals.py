import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.digital import RASTERS, SIGNALS, cards, shapes
from analyzer.digital.signals import SentSignal


def line(name, raster=576, bits=8, chroma="422", **options):
    return [p[5].astype(int) for p in SentSignal(name, raster, bits, chroma, **options).picture(0)]


def test_bars_match_a_real_generator():
    y, cb, cr = line("bt801-bars-75")
    assert y[59::86].tolist() == [235, 162, 131, 112, 84, 65, 35, 16]
    assert cb[30::43].tolist() == [128, 44, 156, 72, 184, 100, 212, 128]
    assert cr[30::43].tolist() == [128, 142, 44, 58, 198, 212, 114, 128]
    assert y[14:19].tolist() == [16, 39, 126, 212, 235]


@pytest.mark.parametrize("chroma", ["422", "444"])
def test_hd_bars_have_the_published_ten_bit_codes(chroma):
    y, cb, cr = line("bt801-bars-100", 1080, 10, chroma)
    middles = np.arange(133, 1900, 236)
    thinned = middles * len(cb) // 1920
    assert y[middles].tolist() == [940, 877, 754, 691, 313, 250, 127, 64]
    assert cb[thinned].tolist() == [512, 64, 615, 167, 857, 409, 960, 512]
    assert cr[thinned].tolist() == [512, 553, 64, 105, 919, 960, 471, 512]


@pytest.mark.parametrize("raster", [483, 576])
@pytest.mark.parametrize("smooth", [False, True])
def test_signal_4_holds_every_code(raster, smooth):
    assert set(line("bt801-4", raster, smooth=smooth)[0]) == set(range(1, 255))


def test_the_multiplex_ramp_moves_one_code_a_word():
    y, cb, cr = line("bt801-9")
    words = np.stack([cb, y[::2], cr, y[1::2]], axis=1).ravel().tolist()
    assert words == ([*range(1, 255), *range(254, 0, -1)] * 3)[:1440]


@pytest.mark.parametrize(
    ("number", "sample", "levels"),
    [
        (1, 360, (127, 128, 128)),
        (2, 360, (235, 128, 128)),
        (3, 716, (235, 128, 128)),
        (3, 13, (229, 128, 128)),
        (5, 100, (211, 16, 146)),
        (6, 570, (42, 240, 110)),
        (7, 100, (170, 166, 16)),
        (8, 570, (82, 90, 240)),
        (10, 0, (235, 128, 128)),
        (10, 360, (16, 128, 128)),
        (11, 0, (41, 240, 110)),
        (11, 360, (41, 128, 110)),
        (12, 718, (81, 90, 240)),
        (13, 0, (210, 16, 146)),
        (14, 0, (170, 166, 16)),
    ],
)
def test_tabulated_levels(number, sample, levels):
    y, cb, cr = line(f"bt801-{number}")
    assert (y[sample], cb[sample // 2], cr[sample // 2]) == levels


def test_check_field():
    y, cb, _ = SentSignal("bt801-16", 576, 10, "422").picture(0)
    assert (y[0, 0], cb[0, 0], y[0, -1], y[1, -1]) == (0x198, 0x300, 0x080, 0x198)
    assert (y[287, 0], y[288, 0], cb[288, 0]) == (0x198, 0x110, 0x200)
    hd = SentSignal("bt801-16", 1080, 10, "422")
    assert [hd.picture(hd.picture_at(n))[0][0, 0] for n in range(3)] == [0x198, 0x190, 0x198]


@given(
    st.sampled_from([name for name, signal in SIGNALS.items() if not signal.moves]),
    st.sampled_from(list(RASTERS)),
    st.integers(8, 16),
    st.sampled_from(["422", "444"]),
)
def test_no_reserved_code_and_depths_agree(name, raster, bits, chroma):
    unit = 2 ** (bits - 8)
    for fine, coarse in zip(
        line(name, raster, bits, chroma), line(name, raster, 8, chroma), strict=True
    ):
        assert unit <= fine.min() <= fine.max() < 255 * unit
        assert abs(fine / unit - coarse).max() <= 0.5


def test_shapes_are_integrals_of_each_other():
    x, step = np.linspace(-6, 30, 36001, retstep=True)
    pulse = np.cumsum(shapes.pulse(x))
    assert shapes.edge(x) == pytest.approx(pulse / pulse[-1], abs=1e-3)
    slope = np.cumsum(shapes.gate(x, 0, 20)) * step / 20
    assert shapes.ramp(x, 0, 20, smooth=True) == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize("name", ["moving-card", "moving-zone-plate", "moving-detail"])
def test_the_loop_has_no_seam(name):
    """Every moving part is a sine of time, so a seam would show as a step unlike the others."""
    sent = SentSignal(name, 483, 16, "444")
    frames = np.array([sent.picture(number)[0] for number in range(len(sent.holds))], "f4") / 256
    assert len(frames) == 24
    for band, rows in cards.rows(SIGNALS[name].card, RASTERS[483]).items():
        if band.kind != "number":
            steps = abs(frames[:, rows] - np.roll(frames[:, rows], 1, axis=0)).mean(axis=(1, 2))
            assert 0.9 * steps[1:].min() <= steps[0] <= 1.1 * steps[1:].max()
            assert (steps[0] > 1) == (band.kind in ("plate", "wash") or band.speed > 0)


def test_detail_moves_at_its_speed_with_the_top_field_first():
    first, second = (SentSignal("moving-detail", 576, 16, "422").picture(n)[0] for n in (0, 1))
    for band, rows in cards.rows(cards.DETAIL, RASTERS[576]).items():
        if speed := band.speed:
            start = first[rows.start, 42:90].astype(int)
            assert abs(first[rows.start + 1, 42 + speed // 2 :][:48] - start).max() <= 1
            assert abs(second[rows.start, 42 + speed :][:48] - start).max() <= 1
