"""`vk2 measure` on damaged video: a result or one sentence, never an internal error.

For a long trial, set VK2_EXAMPLES to the number of damaged copies of each file.
"""

import json
import os
import shutil
import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from analyzer.recordings.writer import SigmfWriter
from drivers.interfaces import Block, Stream
from tests.recordings import makers
from tests.recordings.scope_files import isf, keysight, lecroy, sigrok, video

EXAMPLES = int(os.environ.get("VK2_EXAMPLES", 6))
FILES = (
    "a.isf a.trc a.bin a.sr a.csv a.wav a.flac a.s16 a.f32 a.dat a.tbc a.tbc.json a.cvbs "
    "a.sigmf-meta a.sigmf-data"
)
VOLTS = video(lines=12)
EXTREMES = [np.nan, np.inf, -np.inf, 3e38, 9e11, 1e-30, 1e-7, 0, -1]
PATCHES = (
    st.binary(min_size=1, max_size=4)
    | st.text("0123456789e-", min_size=1, max_size=3).map(str.encode)
    | st.builds(struct.pack, st.sampled_from(["<f", "<d"]), st.sampled_from(EXTREMES))
    | st.sampled_from([b"\xff" * 8, bytes(3000), b"\x7f" * 3000])
)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder, codes = tmp_path_factory.mktemp("sound"), np.round(VOLTS * 32000).astype("<i2")
    rows = "".join(f"{n},{volts:.3f},\n" for n, volts in enumerate(VOLTS))
    files = {
        "a.isf": isf(codes.astype(">i2"), 1 / 32000),
        "a.trc": lecroy(codes, 1 / 32000),
        "a.bin": keysight([("1", 0, [(1, VOLTS)]), ("2", 0, [(1, VOLTS / 2)])]),
        "a.csv": f"X,CH1,Start,Increment,\nSequence,Volt,0,4e-08\n{rows}".encode(),
        "a.f32": VOLTS.astype("<f4").tobytes(),
    } | dict.fromkeys(["a.s16", "a.dat"], codes.tobytes())
    for name, data in files.items():
        (folder / name).write_bytes(data)
    sigrok(folder / "a.sr", {"A0": VOLTS})
    soundfile.write(folder / "a.wav", np.c_[codes, codes // 50], 25_000_000)
    soundfile.write(folder / "a.flac", codes, 25_000)
    with SigmfWriter(folder / "a", Stream("a", 25e6, 1 / 32)) as writer:
        writer.write(Block(codes))
    field = np.round(16384 + video(17_734_375, 40) * 53760).astype("<u2")
    makers.tbc(folder / "a.tbc", fields=[{}])
    makers.cvbs_meta(folder / "a.meta", encoding="CVBS_U16_4FSC")
    for name in ("a.tbc", "a.cvbs"):
        field.tofile(folder / name)
    return folder


def check(result):
    assert result.code in (0, 2, 3)
    if result.code:
        assert result.err.strip().endswith((".", "av")) and not result.out
    else:
        assert json.loads(result.out, parse_constant=pytest.fail)["readings"]


@pytest.mark.parametrize("name", FILES.split())
def test_cut_and_overwritten(vk2, sound, tmp_path, name):
    shutil.copytree(sound, tmp_path, dirs_exist_ok=True)
    assert vk2("measure", tmp_path / name).code == 0
    whole = (sound / name).read_bytes()
    places = st.integers(0, 400) | st.integers(0, 100).map(lambda n: 4 * n)
    places |= st.integers(0, 1000).map(lambda n: len(whole) * n // 1000)

    @settings(max_examples=EXAMPLES)
    @given(places, st.lists(st.tuples(places, PATCHES), max_size=3), st.booleans())
    def damage(length, changes, cut):
        data = bytearray(whole)
        for place, new in changes:
            data[place : place + len(new)] = new
        (tmp_path / name).write_bytes(data[: length if cut else None])
        check(vk2("measure", tmp_path / name, "--json"))

    damage()


@pytest.mark.parametrize("rate", ["27", "1M", "2M", "2.5M", "4M", "1G", "100G", "1e300", "nan"])
def test_any_rate(vk2, sound, rate):
    check(vk2("measure", sound / "a.s16", "--rate", rate, "--json"))


@pytest.mark.parametrize("rate", [0.5e6, 1e6, 2e6, 2.5e6, 3e6])
def test_slow_records(vk2, tmp_path, rate):
    video(rate, 700).astype("<f4").tofile(tmp_path / "a.f32")
    check(vk2("measure", tmp_path / "a.f32", "--json"))
    check(vk2("measure", tmp_path / "a.f32", "--rate", rate, "--json"))


@pytest.mark.parametrize("value", EXTREMES)
def test_extreme_samples_and_scales(vk2, tmp_path, value):
    with np.errstate(all="ignore"):
        for volts in (VOLTS * value, VOLTS + value, np.where(VOLTS > 0.55, value, VOLTS)):
            (tmp_path / "a.bin").write_bytes(keysight([("1", 0, [(1, volts)])]))
            with np.errstate(all="warn", under="ignore"):
                check(vk2("measure", tmp_path / "a.bin", "--json"))
    VOLTS.astype("<f4").tofile(tmp_path / "a.f32")
    check(vk2("measure", tmp_path / "a.f32", "--mv-per-code", value, "--json"))


@pytest.mark.parametrize("count", [1, 2, 17, 300, 1700, 3300, 5000])
def test_tiny_files(vk2, tmp_path, count):
    VOLTS[:count].astype("<f4").tofile(tmp_path / "a.f32")
    (tmp_path / "a.bin").write_bytes(keysight([("1", 0, [(1, VOLTS[:count])])] * 2))
    for name in ("a.f32", "a.bin"):
        check(vk2("measure", tmp_path / name, "--json"))
