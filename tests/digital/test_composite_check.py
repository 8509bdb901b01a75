import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analyzer.acquisition.digital import check_source
from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.digital.composite import CompositeCheck
from analyzer.generator import SignalSettings, write_composite
from tests.digital.tools import kinds

PAL_FRAME = 1_080_000


@pytest.fixture(scope="module")
def pal(tmp_path_factory):
    """The card's loop, a frame to a row."""
    path = tmp_path_factory.mktemp("composite") / "card.s16"
    write_composite(SignalSettings(signal="moving-card"), path)
    return np.fromfile(path, "<i2").reshape(24, PAL_FRAME)


def saved(tmp_path, samples):
    samples.astype("<i2").tofile(tmp_path / "back.s16")
    return SourceSettings(str(tmp_path / "back.s16"), 27e6)


@pytest.mark.parametrize("standard", ["pal", "secam", "ntsc"])
def test_the_simulated_loop_is_sound(vk2, standard):
    done = vk2("check", "moving-card", "sim", "--standard", standard, "--frames", 3, "--json")
    report = json.loads(done.out)
    assert (done.code, report["findings"], report["field_order"]) == (0, [], "correct")
    assert None not in report["numbers"]
    assert report["psnr_db"]["y"] > 45
    assert any("SIMULATED" in note for note in report["notes"])


def test_frames_lost_and_gained_in_a_capture(tmp_path, pal):
    result = check_source("moving-card", saved(tmp_path, pal[[22, 23, 0, 1, 6, 7, 7, 8]]))
    events = [(event.kind, event.frame, event.count, event.number) for event in result.events]
    assert events == [("dropped", 4, 4, 2), ("repeated", 6, 1, 7)]
    assert kinds(result) == {"dropped", "repeated"}


def test_fields_that_change_places(tmp_path, pal):
    lines = pal[:3].reshape(3, 625, -1).copy()
    lines[:, 23:310], lines[:, 336:623] = lines[:, 336:623].copy(), lines[:, 23:310].copy()
    assert check_source("moving-card", saved(tmp_path, lines)).field_order == "reversed"


def test_resolution_follows_an_analogue_filter(tmp_path, pal):
    """The mean of five samples at 27 MHz."""
    result = check_source(
        "moving-card", saved(tmp_path, np.convolve(pal[:2].ravel(), [0.2] * 5, "same"))
    )
    for resolution in result.resolution:
        angle = np.pi * np.array(resolution.frequency_mhz) / 27
        assert resolution.response == approx(abs(np.sin(5 * angle) / (5 * np.sin(angle))), abs=0.02)
    assert "resolution" in kinds(result)


def test_a_break_in_our_own_capture_is_not_blamed_on_the_path(tmp_path, pal):
    with Source(saved(tmp_path, pal[:6])) as source:
        frames = list(source.frames())
    check = CompositeCheck("moving-card")
    for frame in (*frames[:2], replace(frames[4], follows_on=False), frames[5]):
        check.add(frame, measure=False)
    result = check.result()
    assert (result.numbers, result.findings) == ([0, 1, 4, 5], [])
    assert any("Breaks" in note for note in result.notes)
