"""An output and an input together. `fake_pairs` takes every kind of pair to its certificate."""

import json
import os

import numpy as np
import pytest
from pytest import approx

import analyzer
from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.verification import pair as verification
from drivers.interfaces import Segment
from tests.calibration import fake_pairs


@pytest.mark.skipif(os.name == "nt", reason="the fakes are scripts with a #! line")
def test_cxadc_and_fl2k_are_calibrated_and_then_read_true_unasked(vk2, tmp_path):
    with fake_pairs.cxadc_and_fl2k(tmp_path) as (source, _, output):
        result = vk2("calibrate", source, "--output", output, "--yes", "--json")
        assert json.loads(result.out)["level_rests_on"] == "player"
        read = analyzer.measure(source, output=output, frames=16)
        other_input = analyzer.measure(source, output=output, frames=2, input=1)
    for name in ("bar_amplitude", "sync_amplitude", "multiburst_6", "chroma_luma_gain"):
        assert read[name].value == approx(0, abs=0.5)
    assert abs(other_input["multiburst_6"].value) > 2
    assert any("was made for input 2" in warning for warning in other_input.warnings)


def test_a_voltmeter_sets_the_output_and_the_pair_is_certified(vk2, tmp_path, monkeypatch):
    """The output is an uncalibrated card, whose own errors are all there."""
    monkeypatch.setattr(verification, "TRIALS", ())
    card = "sim:serial=12,seed=1,realtime=0,cable=30"
    assert vk2("calibrate", card, "--name", "own", "--voltmeter", "--yes").code == 0
    with Source(SourceSettings(card, profile="own", signal="black")) as source:
        assert "voltmeter" in source.stream.calibration and not source.stream.notes
        source.playback.play([Segment(np.full(4096, 700, np.float32))])
        assert source.bench.voltmeter() == approx(700, abs=0.1)
    result = vk2("verify", card, "--profile", "own", "-y", "--json", "-o", tmp_path / "pair.pdf")
    found = json.loads(result.out)
    assert result.code == 0 and found["pair"] == {"output": "sim-12", "input": "sim-12"}
    assert not found["as_found"]["passed"] and (tmp_path / "pair.pdf").stat().st_size > 5000


def test_an_outputs_errors_are_never_undone_twice(vk2, tmp_path):
    card, kept = "sim:serial=13,seed=1,realtime=0", tmp_path / "kept.sigmf-meta"
    assert vk2("calibrate", card, "--name", "twice", "--yes").code == 0
    assert vk2("record", card, "--profile", "twice", "--frames", 3, "-o", kept).code == 0
    replay = analyzer.measure(kept, profile="twice")
    assert replay["chroma_luma_gain"].value == approx(0, abs=0.15)
    with Source(SourceSettings(card, output="sim:serial=14", profile="twice")) as other:
        assert any("with the output sim-13" in note for note in other.stream.notes)
        other.select_input(1)  # The profile does not hold there, so the card's own bounds do.
        assert other.stream.correction.level_residual == 0.04

    assert vk2("calibrate", card, "--name", "twice", "--voltmeter", "--yes").code == 0
    assert vk2("measure", kept, "--profile", "twice").code == 2
    assert vk2("calibrate", card, "--no-reference", "--yes").code == 0
    result = vk2("measure", card, "--profile", "twice")
    assert result.code == 2 and "calibrate the pair again" in result.err


def test_an_input_with_no_output_is_told_the_cure(vk2, tmp_path):
    with fake_pairs.cxadc_and_fl2k(tmp_path) as (source, *_):
        result = vk2("calibrate", source, "--yes")
    assert result.code == 2 and "--output" in result.err
