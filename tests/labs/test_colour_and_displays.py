import numpy as np
import pytest

from analyzer.labs.bench import Bench
from analyzer.labs.colour import colorimetry
from analyzer.labs.table import stand_named


def bench_of(name, **settings):
    return Bench(stand_named(name), settings)


def mixed(red, green, blue, **settings):
    return bench_of("colorimetry", red=red, green=green, blue=blue, **settings).figures()


@pytest.mark.parametrize(
    ("white", "xy"),
    [("a", (0.448, 0.407)), ("b", (0.348, 0.352)), ("c", (0.31, 0.316)), ("d65", (0.313, 0.329))],
)
def test_equal_primaries_give_the_white(white, xy):
    figures = mixed(50, 50, 50, white=white)
    assert (figures["x"], figures["y"]) == pytest.approx(xy)
    assert (figures["wavelength"], figures["purity"]) == (None, 0)


@pytest.mark.parametrize(
    ("rgb", "nm", "purity"),
    [
        ((100, 0, 0), 611.4, 92),
        ((0, 100, 0), 549.1, 74),
        ((0, 0, 100), 464.2, 92),
        ((100, 0, 100), -549.1, 69),
    ],
)
def test_the_published_dominant_wavelengths_of_bt_709(rgb, nm, purity):
    figures = mixed(*rgb, screen_type="lcd")
    assert figures["wavelength"] == pytest.approx(nm, abs=2)
    assert figures["purity"] == pytest.approx(purity, abs=3)


def test_colour_error_by_hand():
    assert colorimetry.uv(0.3127 + 0.329j) == pytest.approx(0.1978 + 0.3122j, abs=1e-4)
    grey = {"target_x": 0.313, "target_y": 0.329, "target_luminance": 27}
    figures = mixed(64, 64, 64, **grey)  # W* is 58 and 83.
    assert (figures["delta_e"], figures["index"]) == pytest.approx((25, -15))
    # White A lies 0.0582 + 0.0372j from D65 in u and v.
    figures = mixed(27, 27, 27, **grey | {"target_x": 0.448, "target_y": 0.407})
    assert figures["thresholds"] == pytest.approx(0.0691 / 0.0038, rel=0.005)
    assert figures["delta_e"] == pytest.approx(13 * 58 * 0.0691, rel=0.005)
    assert mixed(0, 0, 0)["delta_e"] is None


def test_the_mean_index_and_its_words():
    indices = [
        mixed(1, 1, 1, **s)["mean_index"] for s in ({"screen_type": "crt"}, {}, {"white": "a"})
    ]
    assert indices[0] == pytest.approx(100) and 100 > indices[1] > 80 and indices[2] < 30
    words = [colorimetry.rating(index) for index in (80, 79, 50, 30, 29)]
    assert words == ["Excellent", "Very good", "Good", "Fair", "Poor"]


def test_red_and_green_pulses_make_the_yellow_bar():
    bench = bench_of("rgb-mixer", red_duty=25)
    red = bench.value("red")
    assert np.argmin(red.samples) / red.rate == pytest.approx(2.5e-3)
    assert bench.value("match") == "No"
    bench.set({"red_duty": 100, "green_duty": 100, "blue_duty": 0})
    assert bench.value("match") == "Yes"
    assert bench.value("after").pixels[180, 240].tolist() == [255, 255, 0]


def drawn(name, frame=0, **settings):
    return bench_of(name, **settings).value("screen").draw(960, 600, frame).astype(int)


def test_the_zone_plate_reaches_the_pixels_limit_at_its_rim():
    radius = drawn("screen-tests")[300, 480:781]
    assert np.count_nonzero(np.diff(radius > 127)) == pytest.approx(2 * 300 * 0.25, abs=2)


def test_ramps_run_from_corner_to_corner():
    ramp = drawn("screen-tests", test="ramp", ramp_from="green")
    assert ramp[[0, -1, -1], [0, 0, -1]].tolist() == [[0, 255, 0], [128, 255, 128], [255] * 3]


@pytest.mark.parametrize("gamma", [1, 2.2])
def test_each_gamma_patch_gives_the_light_of_its_lines(gamma):
    pixels = drawn("screen-tests", test="gamma", gamma=gamma)
    light = (pixels / 255) ** gamma
    patches = [160, 480, 800]
    assert light[200, patches] == pytest.approx(light[:100, patches].mean(axis=0), abs=0.005)
    assert len(np.unique(pixels[-1])) == 32


@pytest.mark.parametrize("test", ["flags", "gap", "letters"])
def test_patterns_move_by_whole_pixels(test):
    first, later = (drawn("screen-lag", frame, test=test, speed=7) for frame in (0, 3))
    assert np.array_equal(first[:, 21:], later[:, :-21]) and not np.array_equal(first, later)


def test_the_gap_and_the_model_s_edges():
    row = drawn("screen-lag", test="gap", gap=9)[300]
    assert np.diff(np.flatnonzero(np.diff(row)))[0] == 9
    model = drawn("screen-lag", 5, test="edges", speed=6, rise=50, ground=0, ink=250)[420, :120]
    assert np.count_nonzero((model > 25) & (model < 225)) == pytest.approx(0.05 * 60 * 6, abs=1)


def test_views_go_in_alternate_sub_pixels_and_in_the_anaglyph_s_colours():
    bench = bench_of("stereo")
    corner = bench.value("lenticular").draw(640, 480, 0)[0, :2]
    assert corner.ravel().tolist() == [0, 255] * 3
    assert bench.value("anaglyph").draw(640, 480, 0)[0, 0].tolist() == [255, 0, 0]


def test_the_dots_have_depth_only_for_two_eyes():
    left, right = (bench_of("stereo").value(eye).pixels[120:360, :, 0] for eye in ("left", "right"))
    assert np.array_equal(left[:, 220:420], right[:, 212:412])
    assert right[:, 220:420].mean() == pytest.approx(right[:, 440:].mean(), abs=8)


def test_65_mm_to_the_side_the_eyes_change_places():
    bench = bench_of("stereo", leak=0)
    left, right = (bench.value(eye).pixels for eye in ("left_eye", "right_eye"))
    assert (left[5, 5, 0], right[5, 5, 0], bench.value("grade")) == (0, 255, 5)
    bench.set({"head": 65})
    assert np.array_equal(bench.value("left_eye").pixels, right)
    assert bench.value("depth") == "Inverted"
    bench.set({"head": 30})
    assert bench.value("grade") == 2


def test_each_eye_gets_half_the_horizontal_resolution():
    bench = bench_of("stereo", source="pixel-plate", leak=0, parallax=0)
    whole, seen = (bench.value(name).pixels[..., 0] > 127 for name in ("left", "left_eye"))
    assert np.array_equal(seen[:, 320], whole[:, 320])
    outer = np.s_[240, 500:560]  # The rings there have 0.375 to 0.5 cycles a pixel.
    assert np.diff(seen[outer]).sum() < np.diff(whole[outer]).sum() / 3
