import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.meter import measure_response
from tests.displays.paths import (
    all_pass,
    analytic,
    cable,
    chain,
    echo,
    flat,
    generated,
    low_pass,
    through,
)
from tests.receiver.memory import frames_of

TENTH_PERCENT = 20 * np.log10(1.001)
ALL_THREE = chain(echo(-0.08, 2.7e-6), low_pass(6e6, 1.2), all_pass(2e6, 0.8))


def measured(codes, rate=27e6, **options):
    return measure_response(frames_of(codes, rate), **options)


def errors(response, path):
    curves = response.curves
    gain, delay = analytic(path, curves.frequency_hz)
    return np.abs(curves.gain_db - gain), np.abs(curves.group_delay_ns - delay)


def assert_meets_the_target(response, path):
    gain, delay = errors(response, path)
    assert response.method == "wideband"
    assert response.curves.frequency_hz[[0, -1]].tolist() == [0.2e6, 8e6]
    assert gain.max() < TENTH_PERCENT and delay.max() < 1


@pytest.mark.parametrize(
    "path",
    [
        echo(0.1, 5.03e-6),
        echo(0.002, 3e-6),
        echo(0.05, -2e-6),
        low_pass(5e6, 1.5),
        all_pass(4.4e6, 5),
    ],
    ids=["echo", "faint echo", "pre-echo", "low-pass", "all-pass"],
)
def test_a_file_through_a_known_filter(vk2, tmp_path, path):
    through(generated("wideband"), path, start=123_457).tofile(tmp_path / "path.s16")
    done = vk2("response", tmp_path / "path.s16", "--rate", 27e6, "--json")
    curves = json.loads(done.out)
    gain, delay = analytic(path, np.array(curves["frequency_hz"]))
    assert (done.code, curves["schema"], curves["reference_hz"]) == (0, 1, 2e5)
    assert (curves["frequency_hz"][0], curves["frequency_hz"][-1]) == (2e5, 8e6)
    assert np.abs(curves["gain_db"] - gain).max() < TENTH_PERCENT
    assert np.abs(curves["group_delay_ns"] - delay).max() < 1


@pytest.mark.parametrize(
    ("standard", "rate", "ppm"),
    [("pal", 17.734475e6, 100), ("secam", 40e6, 0), ("ntsc", 27e6, -100)],
)
def test_other_standards_rates_and_clocks_with_noise(standard, rate, ppm):
    codes = through(generated("wideband", standard), ALL_THREE, rate * (1 + ppm / 1e6), 0.5, 70_001)
    assert_meets_the_target(measured(codes, rate), ALL_THREE)


@settings(max_examples=8)
@given(st.floats(-0.25, 0.25), st.floats(0.1e-6, 6e-6), st.floats(4e6, 9e6), st.floats(0.6, 1.5))
def test_any_echo_and_low_pass(size, delay, corner, q):
    path = chain(echo(size, delay), low_pass(corner, q))
    codes = through(generated("wideband", frames=1), lambda f: 0.7 * path(f))
    assert_meets_the_target(measured(codes), path)


def test_a_cables_slow_tail_is_kept():
    gain, delay = errors(measured(through(generated("wideband"), cable(6))), cable(6))
    assert gain.max() < TENTH_PERCENT and delay.max() < 1


def test_the_uncertainty_covers_what_noise_does():
    response = measured(through(generated("wideband"), ALL_THREE, noise_mv=20))
    gain, delay = errors(response, ALL_THREE)
    assert np.mean(gain < response.curves.gain_uncertainty_db) > 0.85
    assert np.mean(delay < response.curves.group_delay_uncertainty_ns) > 0.85
    assert np.median(response.curves.gain_uncertainty_db) < 0.05


def test_a_low_rate_ends_the_curves_early():
    response = measured(through(generated("wideband"), flat, 13.5e6), 13.5e6)
    assert 6e6 < response.curves.frequency_hz[-1] < 6.75e6
    assert errors(response, flat)[0].max() < TENTH_PERCENT


def test_there_is_no_value_where_the_path_passes_nothing():
    def steep(f):
        return np.exp(-((f / 4e6) ** 8))

    curves = measured(through(generated("wideband"), steep, noise_mv=1)).curves
    assert 4.8e6 < curves.frequency_hz[-1] < 5.6e6


def test_an_echo_too_late_for_the_curves_is_named():
    (warning,) = measured(through(generated("wideband"), echo(0.05, 23e-6))).warnings
    assert "23.0 µs" in warning


def test_a_clipped_chirp_gives_no_curves(vk2, tmp_path):
    np.clip(generated("wideband") * 1.8, -32768, 32767).astype("<i2").tofile(tmp_path / "hot.s16")
    done = vk2("response", tmp_path / "hot.s16", "--rate", 27e6)
    assert (done.code, done.out) == (3, "") and "clipped" in done.err


def test_dropouts_are_left_out():
    codes = through(generated("wideband"), flat, noise_mv=0.3)
    for line in range(40, 1200, 37):
        codes[line * 1728 + 600 : line * 1728 + 900] = 0
    assert_meets_the_target(measured(codes), flat)


@pytest.mark.parametrize(("standard", "top"), [("pal", 5.5e6), ("ntsc", 4.25e6)])
def test_sin_x_over_x(standard, top):
    path = chain(echo(0.1, 1e-6), low_pass(5e6, 1))
    response = measured(through(generated("sinx", standard), path))
    gain, delay = errors(response, path)
    assert response.method == "sinx" and response.curves.frequency_hz[-1] == pytest.approx(top)
    assert gain.max() < TENTH_PERCENT and delay.max() < 1


@pytest.mark.parametrize(
    ("standard", "norm", "top"),
    [("pal", "itu", 4e6), ("secam", "gost", 4.8e6), ("ntsc", "itu", 3.2e6)],
)
@pytest.mark.parametrize("path", [low_pass(5e6, 1.5), low_pass(3e6, 0.6)], ids=["peaked", "dull"])
def test_test_lines_keep_their_norm_whatever_the_path_does_to_the_pulse(standard, norm, top, path):
    response = measured(through(generated("bars", standard, 1, norm=norm), path))
    gain, delay = errors(response, path)
    assert response.method == "test-line"
    assert response.curves.frequency_hz[-1] == pytest.approx(top, abs=3e3)
    assert gain.max() < 0.02 and delay.max() < 1


def test_a_late_echo_leaves_only_the_edge():
    path = echo(0.05, 4e-6)
    response = measured(through(generated("bars"), path))
    assert response.curves.frequency_hz[-1] == 1.5e6 and "late echo" in response.warnings[0]
    gain, delay = errors(response, path)
    assert gain.max() < 0.05 and (delay < response.curves.group_delay_uncertainty_ns).all()


def test_a_wrong_norm_is_noticed():
    response = measured(generated("bars"), norm="gost")
    assert response.curves.frequency_hz[-1] == 1.5e6 and "GOST" in response.warnings[0]


@pytest.mark.parametrize("mode", ["pal", "secam", "ntsc"])
def test_hacktvs_test_lines(hacktv, mode):
    path = low_pass(4e6, 0.9)
    response = measured(through(np.fromfile(hacktv(mode), "<i2", 1_800_000), path))
    gain, delay = errors(response, path)
    assert gain.max() < 0.1 and delay.max() < 2 and "sin²" in response.warnings[0]


@pytest.mark.parametrize("signal", ["zone-plate", "crosshatch"])
def test_other_pictures_are_not_taken_for_a_measuring_signal(signal):
    with pytest.raises(Unavailable, match="No wideband"):
        measured(generated(signal, frames=1, test_lines=False))


def test_the_calibrated_card_is_flat(vk2):
    done = vk2("response", "sim", "--frames", 4, "--mask", "card", "--json")
    curves = json.loads(done.out)
    assert (done.code, curves["method"], curves["mask"]["verdict"]) == (0, "wideband", "pass")
    assert np.abs(curves["gain_db"]).max() < TENTH_PERCENT
    assert np.abs(curves["group_delay_ns"]).max() < 1


def test_a_reference_is_subtracted_and_a_mask_sets_the_exit_code(vk2, tmp_path):
    first, second, stored = (tmp_path / name for name in ("a.s16", "b.s16", "reference.toml"))
    through(generated("wideband", frames=1), low_pass(5e6, 1)).tofile(first)
    through(generated("wideband", frames=1), chain(low_pass(5e6, 1), echo(0.003, 1e-6))).tofile(
        second
    )
    done = vk2("response", first, "--save-reference", stored, "--mask", "studio")
    assert done.code == 1 and "FAIL" in done.out and "4.43" in done.out
    done = vk2("response", second, "--reference", stored, "--mask", "Studio", "--csv")
    hz, gain, delay, *_ = np.loadtxt(done.out.splitlines(), delimiter=",", skiprows=1).T
    assert done.code == 0 and "PASS" in done.err
    assert gain == pytest.approx(analytic(echo(0.003, 1e-6), hz)[0], abs=0.002)
    assert delay == pytest.approx(analytic(echo(0.003, 1e-6), hz)[1], abs=0.3)

    stored.write_text(stored.read_text().replace("version = 1", "version = 2"))
    done = vk2("response", second, "--reference", stored)
    assert done.code == 2 and "version 2" in done.err


def test_a_mask_wider_than_the_curves_cannot_pass(vk2, tmp_path):
    generated("sinx", frames=1).tofile(tmp_path / "sinx.s16")
    done = vk2("response", tmp_path / "sinx.s16", "--mask", "studio")
    assert done.code == 0 and "DOUBTFUL. The signal does not cover" in done.out
