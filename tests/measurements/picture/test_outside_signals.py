"""The readings of the picture, on hacktv's signals and on third-party recordings."""

import json

import numpy as np
from pytest import approx

from analyzer import api
from analyzer.acquisition.reference import measurement_from_json

SCALE = ("--rate", 27e6, "--mv-per-code", 1000 / 32767)


def test_hacktv_teletext_wss_and_levels(vk2, hacktv, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.random.default_rng(0).integers(0, 256, 42 * 400, np.uint8).tofile("packets")
    path = hacktv("pal", 3, options=("--vits", "--wss", "16:9", "--teletext", "raw:packets"))
    result = measurement_from_json(json.loads(vk2("measure", path, *SCALE, "--json").out))
    assert [result.blanking_lines[n] for n in (6, 7, 17, 23, 335)] == [
        *("quiet", "teletext", "test", "wss", "teletext")
    ]
    # Its data pulses are raised cosines, which leave the eye fully open.
    assert result["teletext_eye_height"].value == approx(100, abs=2)
    for name, mv in {"peak_white": 700, "black_level": 0, "peak_to_peak": 1000}.items():
        assert result[name].value == approx(mv, abs=2)
    assert "Teletext: 7–16, 19–22, 320–329, 332–335. WSS: 23." in vk2("measure", path, *SCALE).out
    assert "Quiet lines  6, 319" in vk2("measure", path, *SCALE, "--all").out


def test_secam_subcarrier_is_not_luma(hacktv):
    result = api.measure(hacktv("secam"), rate=27e6, mv_per_code=1000 / 32767, frames=2)
    assert result["peak_white"].value == approx(700, abs=7)
    assert result["black_level"].value == approx(0, abs=7)


def test_a_studio_generator(captures):
    result = api.measure(captures / "75CB-NTSC.composite")
    levels = {"peak_white": 100, "black_level": 7.5, "peak_to_peak": 140}
    for name, ire in levels.items():
        assert result[name].value == approx(ire * 1000 / 140, abs=1)
    assert result["snr_picture"].status == "clear"
    assert [n for n, held in result.blanking_lines.items() if held == "test"] == [17, 18, 280, 281]


def test_a_disc_is_about_as_noisy_in_its_picture_as_its_decoder_says(captures):
    result = api.measure(captures / "pal_composite_ld.tbc")
    assert result["snr_picture"].value == approx(35, abs=1.5)
    assert set(result.blanking_lines.values()) == {"quiet", "test", "other"}
