import json
import signal

import numpy as np
import pytest

from analyzer.acquisition.sources import Source
from drivers.errors import DeviceFault
from tests.recordings.reading import read

SIM = "sim:realtime=0,seed=4"


def measured(vk2, *arguments):
    result = vk2("measure", *arguments, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def test_a_replay_of_the_card_gives_the_same_readings(vk2, tmp_path):
    result = vk2("record", SIM, "-o", tmp_path / "a", "--frames", 6, "--norm", "gost")
    assert (result.code, result.out) == (0, f"{tmp_path / 'a.sigmf-meta'}\n")
    stream, samples = read(tmp_path / "a.sigmf-meta")
    assert len(samples) == 6 * 1_080_000 and stream.simulated and stream.correction
    replay = measured(vk2, tmp_path / "a.sigmf-meta")
    live = measured(vk2, SIM, "--frames", 6, "--norm", "gost")
    assert replay["norm"] == "gost"
    for name, reading in live["readings"].items():
        again = replay["readings"][name]
        assert again["status"] == reading["status"], name
        if reading["value"] is not None:
            assert again["value"] == pytest.approx(reading["value"], abs=2 * reading["uncertainty"])


def test_a_replay_of_a_file_gives_identical_readings(vk2, tmp_path, captures):
    assert vk2("record", captures / "pal_composite_ld.tbc", "-o", tmp_path / "a").code == 0
    replay = measured(vk2, tmp_path / "a.sigmf-data")
    assert replay["readings"] == measured(vk2, captures / "pal_composite_ld.tbc")["readings"]


def test_frames_are_those_of_the_signal_even_with_no_rate(vk2, tmp_path, hacktv):
    assert vk2("record", hacktv("ntsc", 4), "-o", tmp_path / "a", "--frames", 2).code == 0
    assert read(tmp_path / "a.sigmf-meta")[0].length == pytest.approx(2 * 900_900, abs=200)


@pytest.mark.parametrize(("stop", "code"), [(KeyboardInterrupt, 0), (None, 0), (DeviceFault, 3)])
def test_what_was_captured_is_kept(vk2, tmp_path, monkeypatch, hacktv, stop, code):
    read_block = Source.read

    def read_until_stopped(source):
        if source.recording.position > 5_000_000:
            if stop:
                raise stop
            signal.raise_signal(signal.SIGTERM)
        return read_block(source)

    monkeypatch.setattr(Source, "read", read_until_stopped)
    result = vk2("record", hacktv(), "--rate", 27e6, "-o", tmp_path / "a", "--seconds", "inf")
    assert result.code == code and "a.sigmf-meta" in result.out + result.err
    assert np.array_equal(read(tmp_path / "a.sigmf-meta")[1], np.fromfile(hacktv(), "<i2", 5 << 20))


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (["-o", "absent/a"], 2, "Cannot write"),
        (["-o", "a", "--seconds", 0], 2, "above zero"),
        (["-o", "a", "--seconds", 1, "--frames", 1], 2, "one of"),
        (["-o", "-"], 2, "two files"),
        (["-o", "a"], 3, "silent"),
    ],
)
def test_refusals_write_nothing(vk2, tmp_path, monkeypatch, options, code, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quiet.u8").write_bytes(bytes(10_000))
    result = vk2("record", "quiet.u8", *options)
    assert result.code == code and words in result.err
    assert [file.name for file in tmp_path.iterdir()] == ["quiet.u8"]


def test_a_recording_that_cannot_fit_is_refused_at_once(vk2, tmp_path):
    result = vk2("record", SIM, "-o", tmp_path / "a", "--seconds", 1e7)
    assert result.code == 2 and "needs 540,000,001 MB" in result.err
    assert list(tmp_path.glob("a*")) == []


@pytest.mark.parametrize(("command", "ending"), [("record", ""), ("generate", ".s16")])
def test_a_name_that_is_too_long_is_refused(vk2, tmp_path, command, ending):
    source = "sim" if command == "record" else "bars"
    run = vk2(command, source, "--frames", 1, "-o", tmp_path / ("a" * 300 + ending))
    assert run.code == 2 and f"Cannot write {tmp_path}" in run.err
