"""Whole measurements through the bench instruments, and the commands for a first try."""

import json
import time
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

from analyzer.acquisition.sources import SourceSettings
from analyzer.instrument import feeds
from analyzer.instrument.engine import Instrument
from drivers.errors import NoVideo
from tests.drivers.bench.signals import band_limited
from tests.drivers.fake_bench import GENERATORS, SCOPES, wired_bench


@pytest.fixture(scope="module")
def pal(hacktv):
    """At 90 % of its level, so that a scale taken from the sync would show."""
    return band_limited(0.9 * np.fromfile(hacktv("pal", 2), "<i2") / 32767, 27e6)


@pytest.fixture
def scope(pal, request):
    model = getattr(request, "param", "DS1104Z")
    with closing(SCOPES[model](model)) as fake:
        fake.inputs[1] = pal
        yield fake


def measured(vk2, *arguments):
    result = vk2("measure", *arguments, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


@pytest.mark.parametrize("scope", SCOPES, indirect=True)
def test_each_oscilloscope_measures_hacktv(vk2, scope):
    scope.memory, found = 1_000_000, dict(scope.settings)
    result = measured(vk2, f"{scope.spec},seconds=0.02", "--frames", 2)
    readings = result["readings"]
    assert result["standard"] == "pal" and not result["warnings"]
    assert readings["bar_amplitude"]["value"] == approx(90 * scope.gain - 100, abs=0.3)
    assert readings["sync_amplitude"]["value"] == approx(90 * scope.gain - 100, abs=0.3)
    assert scope.settings == found


@pytest.mark.parametrize("model", GENERATORS)
def test_each_generator_is_measured_through_an_oscilloscope(vk2, model):
    with wired_bench("SDS824X HD", model) as (scope, generator):
        source = f"{scope.spec},seconds=0.02", "--output", generator.spec
        readings = measured(vk2, *source, "--standard", "ntsc", "--frames", 2)["readings"]
    gain = scope.gain * generator.gain
    assert readings["sync_amplitude"]["value"] == approx(100 * gain - 100, abs=0.2)
    assert readings["burst_amplitude"]["value"] == approx(100 * gain - 100, abs=0.2)


def test_records_of_a_few_lines_give_the_readings_that_fit(vk2, scope):
    readings = measured(vk2, f"{scope.spec},seconds=0.002")["readings"]
    assert readings["sync_amplitude"]["value"] == approx(90 * scope.gain - 100, abs=0.3)
    assert readings["hum"]["status"] == "unavailable" and scope.records < 45


def test_no_signal_is_told_after_a_few_records(vk2, scope):
    scope.inputs = {}
    assert vk2("measure", f"{scope.spec},seconds=0.002").code == 3 and scope.records < 7


def test_the_instrument_waits_for_slow_records_and_sees_a_loss(scope, pal, monkeypatch):
    def slowly(seconds):
        time.sleep(0.1)
        return pal(seconds)

    monkeypatch.setattr(feeds, "_SILENCE", 0.02)
    scope.inputs[1], found, losses = slowly, dict(scope.settings), []
    with Instrument(live_display=False) as instrument:
        instrument.listen("loss", losses.append)
        instrument.controls.open(SourceSettings(f"{scope.spec},seconds=0.002")).result()
        assert instrument.measure(1)["sync_amplitude"].value == approx(-8.9, abs=0.7)
        assert not losses
        scope.inputs = {}
        with pytest.raises(NoVideo):
            instrument.measure(1)
    assert scope.settings == found


def test_a_device_test_names_the_step_that_failed_and_the_trace_shows_it(vk2, scope, tmp_path):
    spec, trace = f"{scope.spec},seconds=0.002", tmp_path / "trace.txt"
    passed = vk2("devices", "--test", spec)
    assert passed.code == 0 and "PAL" in passed.out and "FAILED" not in passed.out
    scope.mishaps[":WAV:DATA?"] = ["short"]
    failed = vk2("devices", "--test", spec, "--json", "--trace", trace)
    steps = json.loads(failed.out)["steps"]
    assert failed.code == 3 and "settings back" in steps[-1]["name"]
    assert [step["name"] for step in steps if not step["passed"]] == ["Reading the record"]
    text = trace.read_text("ascii")
    assert "> :WAV:DATA?" in text and "< [60000 bytes]" in text and "< RIGOL" in text
    assert len(text) < 30_000


def test_a_generators_trace_holds_no_samples(vk2, tmp_path):
    with closing(GENERATORS["SDG2042X"]("SDG2042X")) as fake:
        assert vk2("devices", "--test", fake.spec, "--trace", tmp_path / "t").code == 0
    text = (tmp_path / "t").read_text("ascii")
    assert "WAVEDATA,[8640000 bytes]" in text and len(text) < 5000


@pytest.mark.parametrize(
    ("spec", "code", "words"),
    [
        ("sim:realtime=0", 0, "Every step passed"),
        ("pipe:from=no-such-program", 3, "FAILED  Opening"),
        ("extron:loop://,timeout=0.05", 3, "FAILED  Switching to input 1"),
        ("nothing", 2, "no device called"),
    ],
)
def test_any_device_can_be_tested(vk2, spec, code, words):
    result = vk2("devices", "--test", spec)
    assert result.code == code and words in result.out


def test_a_trace_replaces_only_a_trace(vk2, tmp_path):
    capture, trace = tmp_path / "capture.s16", tmp_path / "trace.txt"
    capture.write_bytes(b"samples")
    for path in (capture, tmp_path, tmp_path / "absent" / "trace"):
        assert vk2("measure", "sim", "--trace", path).code == 2
    assert capture.read_bytes() == b"samples"
    for name in ("first-program", "second-program"):
        vk2("measure", f"pipe:from={name}", "--trace", trace)
    assert "first" not in trace.read_text() and "second-program was not" in trace.read_text()
