import json
import subprocess
import sys

import numpy as np
import pytest

import analyzer
from tests.remote.client import DOCS, examples, run


@pytest.fixture
def codes(hacktv):
    return np.fromfile(hacktv("pal", 4), "<i2")


def test_importing_loads_nothing_heavy():
    code = "import sys, analyzer.cli; dir(analyzer); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "analyzer" in loaded.split()
    assert not {"numpy", "PySide6", "pydantic"} & set(loaded.split())


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (DOCS / "python.md").read_text(encoding="utf-8")
    for name in analyzer.__all__:
        assert getattr(analyzer, name).__name__ == name and f"`{name}" in manual
    assert not hasattr(analyzer, "Source")


def test_the_manuals_examples():
    first, model, device = map(run, examples("python.md"))
    assert first["bar"].value == pytest.approx(-8, abs=0.3) and first["bar"].status == "reject"
    assert model["k_factor"] == pytest.approx(3, abs=0.1)
    assert np.ptp(model["curves"].gain_db) == pytest.approx(20 * np.log10(1.03 / 0.97), abs=0.01)
    assert device["result"].standard == "ntsc"
    assert device["result"]["diff_phase"].value == pytest.approx(4, abs=0.4)
    assert np.interp(2.3e-6, device["seconds"], device["mv"]) == pytest.approx(-286, abs=5)


def test_a_file_reads_as_on_the_command_line(vk2, hacktv, codes):
    path, untimed = hacktv("pal", 4), {"time": None}
    printed = json.loads(vk2("measure", path, "--rate", 27e6, "--json").out) | untimed
    whole = analyzer.measure(path, rate=27e6).to_json() | untimed
    assert whole["readings"] and whole == printed
    with analyzer.Analyzer(path, rate=27e6) as opened:
        assert opened.measure().to_json() | untimed == whole
        with pytest.raises(analyzer.BadInput, match="no output"):
            opened.play("ramp")
        with pytest.raises(analyzer.BadInput, match="no fault nois;"):
            opened.simulate(nois=40)
    with pytest.raises(analyzer.DeviceFault):
        opened.select_input(0)


@pytest.mark.parametrize(
    ("convert", "mv_per_code"),
    [
        (lambda codes: codes.astype(">i2"), 1000 / 32767),
        (lambda codes: codes.astype(np.int64)[:, None], 1000 / 32767),
        (lambda codes: np.repeat(codes / 32767, 2)[::2], 1000),
    ],
)
def test_arrays_of_any_kind(codes, convert, mv_per_code):
    samples = convert(codes)
    samples.flags.writeable = False
    result = analyzer.measure(samples, mv_per_code=1.1 * mv_per_code, frames=2)
    assert (result.standard, result.frames) == ("pal", 2)
    assert result["bar_amplitude"].value == pytest.approx(10, abs=0.3)


def test_response_plays_wideband_on_a_device():
    found = analyzer.response("sim:hf=-20", frames=2)
    gain = np.interp(5.8e6, found.curves.frequency_hz, found.curves.gain_db)
    assert found.method == "wideband" and gain == pytest.approx(20 * np.log10(0.8), abs=0.05)


def test_generate_gives_the_frames_asked_for():
    mv = analyzer.generate("white", standard="NTSC", frames=5, level=50)
    assert mv.shape == (5 * 525 * 1716,)
    assert mv.reshape(5, 525, 1716)[:, 100, 900] == pytest.approx(714.3 / 2, abs=0.5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: analyzer.measure("absent.s16"),
        lambda: analyzer.measure(np.zeros((2, 9))),
        lambda: analyzer.measure(np.zeros(9, complex)),
        lambda: analyzer.measure(np.zeros(9), rate=-1),
        lambda: analyzer.measure(np.zeros(9), mv_per_code=0),
        lambda: analyzer.measure(frames=0),
        lambda: analyzer.measure(limits="absent"),
        lambda: analyzer.generate("absent"),
        lambda: analyzer.generate(standard="absent"),
        lambda: analyzer.generate(level=900),
        lambda: analyzer.generate(frames=10**6),
        lambda: analyzer.Analyzer("absent.s16"),
    ],
)
def test_bad_input(call):
    with pytest.raises(analyzer.BadInput):
        call()


def test_an_array_without_video():
    with pytest.raises(analyzer.NoVideo):
        analyzer.measure(np.full(100_000, np.nan), rate=27e6)
