"""Profiles from files, through loops that know nothing of the program."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import analyzer
from analyzer.cli import main
from calibration import named
from drivers.errors import BadInput
from tests.calibration.scipy_loops import FRAME, LOOPS, RATE, errors, millivolts, with_faults

LOOP = LOOPS["12 bits, 40 MHz"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VK2_HOME", str(folder))
        assert main(["generate", "calibration", "-o", str(folder / "played.s16")]) == 0
        played = millivolts(folder / "played.s16")
        capture = LOOP.write(folder / "capture", played, 0.16)
        assert main(["calibrate", str(capture), "--name", "bench 1", "--yes"]) == 0
    return SimpleNamespace(folder=folder, played=played, capture=capture)


@pytest.fixture
def bench(made, home):
    shutil.copytree(made.folder / "profiles", home / "profiles")
    return made


@pytest.mark.parametrize("standard", ["pal", "ntsc"])
def test_the_signal_is_legal_video_in_a_short_loop(standard):
    mv = analyzer.generate("calibration", standard=standard)
    assert len(mv) % FRAME[standard] == 0 and len(mv) <= 16 * FRAME[standard]
    assert mv.min() > -305 and mv.max() < 850
    codes = np.tile(np.rint(32.767 * mv).astype("<i2"), 2)
    result = analyzer.measure(codes[1000:], rate=RATE, mv_per_code=1 / 32.767)
    assert result.standard == standard and not result.warnings
    assert result["sync_amplitude"].value == approx(0, abs=0.05)
    assert result["jitter"].value < 0.5
    with pytest.raises(BadInput, match="100 %"):
        analyzer.generate("calibration", level=90)


def test_hacktvs_signal_and_a_known_fault_read_true(bench, hacktv, tmp_path):
    video = millivolts(hacktv("pal", 8))[-4 * FRAME["pal"] :]
    path = LOOP.write(tmp_path / "video", video, 0.25, with_faults)
    direct = analyzer.measure(np.tile(with_faults(video), 2), rate=RATE, mv_per_code=1)
    corrected = analyzer.measure(path, profile="bench 1")
    assert [each for each in errors(corrected, direct) if each[1] > 0.5 or each[2] > 1] == []
    assert corrected["bar_amplitude"].value == approx(-3, abs=0.15)
    echo = abs(1 + 0.04 * np.exp(-2j * np.pi * 2e6 * 250e-9)) / 1.04
    assert corrected["multiburst_3"].value == approx(100 * (echo - 1), abs=0.25)
    assert corrected["subcarrier_frequency"].uncertainty == approx(443, abs=5)
    assert "AC-coupled" in corrected["blanking_dc"].note
    uncorrected = analyzer.measure(path, rate=LOOP.rate)
    assert sum(share > 1 for _, share, _ in errors(uncorrected, direct)) > 10


def test_the_profile_says_what_it_rests_on(bench, vk2):
    (listed,) = json.loads(vk2("calibrate", "--list", "--json").out)["profiles"]
    assert (listed["name"], listed["level_rests_on"]) == ("bench 1", "player")
    assert (
        listed["rate_hz"] == approx(40e6, rel=2e-4) and "relative to the player" in listed["note"]
    )


def test_a_recording_keeps_raw_samples_and_the_correction(bench, vk2, tmp_path):
    kept = tmp_path / "kept.sigmf-meta"
    assert vk2("record", bench.capture, "--profile", "bench 1", "-o", kept).code == 0
    samples = np.fromfile(kept.with_suffix(".sigmf-data"), "<i2")
    assert np.array_equal(samples, np.fromfile(bench.capture, "<i2")[: len(samples)])
    for options in ({}, {"profile": "bench 1"}):
        result = analyzer.measure(kept, **options)
        assert result["sync_amplitude"].value == approx(0, abs=0.1)
        assert result["burst_amplitude"].value == approx(0, abs=0.1)


@pytest.mark.parametrize(
    "spoil, cure",
    [
        (lambda codes: codes[:2_500_000], "capture 0.2 s or more"),
        (lambda codes: (codes * 2.2).clip(-2048, 2047).astype("<i2"), "lower the digitizer's gain"),
        (lambda codes: analyzer.generate("wideband", rate=40e6).astype("<i2"), "vk2 generate cal"),
    ],
)
def test_a_useless_capture_is_refused_with_the_cure(made, vk2, tmp_path, spoil, cure):
    spoil(np.fromfile(made.capture, "<i2")).tofile(path := tmp_path / "bad.s16")
    result = vk2("calibrate", path, "--name", "bad", "--yes", "--rate", "40M")
    assert result.code == 2 and cure in result.err and named.names() == []


@pytest.mark.parametrize("name", ["../up", "", "a/b", "x" * 65, "dot."])
def test_a_name_must_suit_a_folder(made, vk2, name):
    result = vk2("calibrate", made.capture, "--name", name, "--yes")
    assert result.code == 2 and "cannot name a profile" in result.err


def test_another_rate_scale_or_type_is_refused(bench, vk2, tmp_path):
    def refusal(source, *options):
        result = vk2("measure", source, "--profile", "bench 1", *options)
        assert result.code == 2
        return result.err

    assert "27 MHz; calibrate at this rate" in refusal(bench.folder / "played.s16")
    assert "27 MHz; calibrate at this rate" in refusal("sim:realtime=0,serial=3")
    assert "leave out --mv-per-code" in refusal(bench.capture, "--mv-per-code", "0.03")
    (np.fromfile(bench.capture, "<i2") // 16 + 128).astype("u1").tofile(tmp_path / "coarse.u8")
    assert "int16, and these are uint8" in refusal(tmp_path / "coarse.u8")
    assert "choose from bench 1" in vk2("measure", bench.capture, "--profile", "bench").err
    path = named.status_of("bench 1").path
    path.write_text(
        path.read_text().replace("40000000", "40000001").replace('"band_hz": 1', '"band_hz": 2')
    )
    assert "damaged" in refusal(bench.capture)


def test_a_pipe_at_another_rate_is_refused(bench, vk2, monkeypatch):
    with (bench.folder / "played.s16").open() as played:
        monkeypatch.setattr("sys.stdin", played)
        result = vk2("measure", "-", "--dtype", "s16", "--profile", "bench 1")
    assert result.code == 2 and "27 MHz; calibrate at this rate" in result.err


def test_only_the_band_that_the_loop_passes_is_corrected(made, vk2, tmp_path):
    narrow = replace(LOOP, rate=20e6, cutoff=4.2e6, coupling=None)
    path = narrow.write(tmp_path / "narrow", made.played, 0.16)
    found = json.loads(vk2("calibrate", path, "--name", "n", "-y", "--rate", "20M", "--json").out)
    assert 4.5e6 < found["band_hz"] < 5.2e6
    result = analyzer.measure(narrow.write(path, analyzer.generate(), 0.16), profile="n")
    assert result["multiburst_4"].value == approx(0, abs=0.25)
    assert result["multiburst_6"].value is None and "calibrated to" in result["multiburst_6"].note
    assert any("calibrated up to" in warning for warning in result.warnings)
