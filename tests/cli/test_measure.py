"""`vk2 measure` on signals that others made."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from analyzer.measurements import QUANTITIES
from tests.displays.colour_signals import palette

SCALE = ("--mv-per-code", 1000 / 32767)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def measured(vk2, *arguments):
    run = vk2("measure", *arguments, "--json")
    assert run.code == 0, run.err
    result = strict(run.out)
    return result, {name: reading["value"] for name, reading in result["readings"].items()}


@pytest.mark.parametrize(
    ("mode", "absent"),
    [
        ("pal", ("secam_", "chroma_nonlinearity")),
        ("ntsc", ("secam_",)),
        ("secam", ("burst", "diff_", "chroma_")),
    ],
)
@pytest.mark.parametrize("rate", [27_000_000, 20_250_000, 40_000_000])
def test_hacktv_reads_nominal(vk2, hacktv, mode, absent, rate):
    result, _ = measured(vk2, hacktv(mode, 8, rate), "--rate", rate, *SCALE)
    assert (result["standard"], result["norm"], result["frames"]) == (mode, "itu", 8)
    if (mode, rate) == ("ntsc", 20_250_000):
        # At this rate hacktv's own cyan is 546 mV and not 627, by a plain sine fit to its samples.
        assert "their chroma is out by -13 %" in result["warnings"].pop()
    assert result["warnings"] == []
    for name, quantity in QUANTITIES.items():
        reading = result["readings"][name]
        if not quantity.group:
            continue
        if quantity.group >= 19 or name.startswith(absent):
            assert reading["status"] == ("clear" if quantity.group >= 19 else "unavailable"), name
            assert reading["value"] is None and reading["note"]
        else:
            assert abs(reading["value"]) <= quantity.error_limit(0), name


def test_hacktv_at_4fsc_has_no_k_to_speak_of(vk2, hacktv):
    _, values = measured(vk2, hacktv("ntsc", 4, 14_318_182), "--rate", 14_318_182)
    assert values["k_factor"] < 0.3


def test_without_a_scale_sync_has_no_value(vk2, hacktv):
    result, values = measured(vk2, hacktv(), "--frames", 3)
    assert result["frames"] == 3
    assert result["rate_hz"] == pytest.approx(27e6, abs=5)
    assert values["sync_amplitude"] is None
    assert values["bar_amplitude"] == pytest.approx(0, abs=0.02)


def test_standard_input_and_no_qt(hacktv):
    program = (
        "import sys; from analyzer.cli import main;"
        "code = main(['measure', '-', '--rate', '27e6', '--csv']);"
        "sys.exit(code or 'PySide6' in sys.modules)"
    )
    run = subprocess.run(
        [sys.executable, "-c", program],
        input=hacktv().read_bytes(),
        capture_output=True,
        check=True,
    )
    rows = {row["name"]: row for row in csv.DictReader(run.stdout.decode().splitlines())}
    assert rows.keys() == QUANTITIES.keys()
    assert float(rows["pulse_width"]["value"]) == pytest.approx(200, abs=0.3)


def test_the_simulator_shows_its_faults(vk2):
    result, values = measured(
        vk2, "sim:realtime=0,seed=1,gain=-10,diff_phase=4,noise=55", "--frames", 16
    )
    assert result["simulated"] and result["frames"] == 16
    assert values["bar_amplitude"] == pytest.approx(-10, abs=0.1)
    assert values["diff_phase"] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("tilt", [-30, 30])
def test_every_test_line_is_found_under_heavy_tilt(vk2, tilt):
    result, values = measured(vk2, f"sim:realtime=0,tilt={tilt}", "--frames", 4)
    assert list(result["test_lines"].values()) == [17, 18, 330, 331]
    assert values["bar_tilt"] == pytest.approx(tilt, abs=0.3)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (None, 2),
        (b"", 2),
        (bytes(4_000_000), 3),
        (np.random.default_rng(0).normal(0, 3000, 3_000_000).astype("<i2").tobytes(), 3),
    ],
    ids=["missing", "empty", "silent", "noise"],
)
def test_a_file_without_video_gets_one_sentence(vk2, tmp_path, content, code):
    path = tmp_path / "capture.s16"
    if content is not None:
        path.write_bytes(content)
    run = vk2("measure", path, "--rate", 27e6)
    assert (run.code, run.out, run.err.count("\n")) == (code, "", 1)
    assert "capture.s16" in run.err


@pytest.mark.parametrize(
    "options",
    [
        ("--standard", "pol"),
        ("--norm", "x"),
        ("--frames", 0),
        ("--test-line", "17"),
        ("--test-line", "99=20"),
        ("--quiet-lines", "700"),
        ("--json", "--csv"),
    ],
)
def test_a_bad_option_is_refused(vk2, options):
    run = vk2("measure", "sim", *options)
    assert (run.code, run.out) == (2, "")
    assert run.err


def test_the_pal_disc(vk2, captures):
    result, values = measured(vk2, captures / "pal_composite_ld.tbc")
    assert (result["standard"], result["norm"]) == ("pal", "itu")
    assert sorted(result["test_lines"].values()) == [13, 19, 326, 332]
    assert 7 * (100 + values["bar_amplitude"]) == pytest.approx(682, abs=5)
    assert values["snr"] == pytest.approx(36.7, abs=0.5)
    for number, quick_fit in enumerate((-6, -9, -16, 10, -2, -86), 1):
        assert values[f"multiburst_{number}"] == pytest.approx(quick_fit, abs=5)
    assert all(values[q.name] is not None for q in QUANTITIES.values() if q.group in range(4, 19))
    assert values["sync_amplitude"] is None  # its pilot is clipped


def test_the_pal_tape(vk2, captures):
    result, values = measured(vk2, captures / "pal_svideo.tbc")
    assert (result["standard"], result["test_lines"]) == ("pal", {})
    assert 335 not in result["quiet_lines"]
    assert values["snr"] == pytest.approx(35.1, abs=1)
    assert result["colour_bars"]["bars"]["red"]["phase"]["value"] == pytest.approx(103.5, abs=10)


def test_the_ntsc_generator(vk2, captures):
    result, values = measured(vk2, captures / "75CB-NTSC.composite")
    assert result["standard"] == "ntsc"
    assert sorted(result["test_lines"].values()) == [17, 18, 280, 281]
    assert values["pulse_width"] == pytest.approx(251, abs=1)
    assert values["chroma_nonlinearity"] == pytest.approx(-1.5, abs=0.2)
    for name in ("bar_amplitude", "sync_amplitude", "diff_gain", "diff_phase", "luma_nonlinearity"):
        assert values[name] == pytest.approx(0, abs=0.1)
    assert [values[f"multiburst_{n}"] for n in range(1, 7)] == pytest.approx([0] * 6, abs=0.4)


@pytest.mark.parametrize("rate", [(), ("--rate", 28_636_363)])
def test_the_ntsc_disc(vk2, captures, rate):
    result, values = measured(vk2, captures / "ntscbar.u16", *rate)
    assert (result["standard"], result["test_lines"]["ntc7-composite"]) == ("ntsc", 13)
    assert any("clipped" in warning for warning in result["warnings"])
    assert values["bar_amplitude"] is None
    assert values["jitter"] > 100


def test_the_eight_bit_bars(vk2, captures):
    result, values = measured(vk2, captures / "smpte.u8", "--rate", 14_318_182)
    assert (result["standard"], result["frames"], result["test_lines"]) == ("ntsc", 2, {})
    assert values["burst_amplitude"] == pytest.approx(0, abs=3)


def test_a_palette_is_tabulated_in_brief_or_whole(vk2, tmp_path):
    (32.767 * palette(2, 12)).astype("<i2").tofile(path := tmp_path / "palette.s16")
    brief, whole = (vk2("measure", path, "--rate", 27e6, *SCALE, *a).out for a in ((), ("--all",)))
    rows = [line.split() for line in whole.split("Colour patches\n")[1].splitlines()[1:]]
    assert [float(cell) for cell in rows[23][2::2]] == pytest.approx([300, 300, 340], abs=1)
    assert "Patches left out: 8" in brief and "left out" not in whole


def test_one_colour_takes_one_line(vk2, tmp_path):
    (32.767 * palette(1, 1)).astype("<i2").tofile(path := tmp_path / "flat.s16")
    last = vk2("measure", path, "--rate", 27e6, *SCALE).out.splitlines()[-1]
    assert last.startswith("Flat patches: 1.") and "Phase 10.0" in last
