import struct
import tracemalloc
import zipfile

import numpy as np
import pytest

from analyzer.recordings import open_recording
from drivers.errors import BadInput
from tests.recordings.reading import blocks_of, gaps, read, volts_of
from tests.recordings.scope_files import isf, keysight, lecroy, sigrok, video

VOLTS = video()
TRIGGER = np.where(video(noise=0) < -0.2, 0, 3.3)
CODES = np.round(VOLTS / 0.008).astype("i1")


@pytest.fixture
def saved(tmp_path):
    def save(data, name="a.bin"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


def check(path, step=1e-6, **options):
    stream, volts = volts_of(path, **options)
    assert stream.rate == pytest.approx(25e6, rel=1e-12)
    assert np.abs(volts - VOLTS).max() < 0.51 * step + 1e-6
    return stream


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("kind", ["i1", "u1", ">i2", "<i2", ">u2", "<u2", ">i4", ">f4", "<f4"])
def test_isf(saved, kind, short):
    step = 0.008 if kind[-1] == "1" else 3.125e-5
    offset = -20 + (2 ** (8 * int(kind[-1]) - 1) if "u" in kind else 0)
    codes = np.round((VOLTS - 0.1) / step + offset).astype(kind)
    assert not check(saved(isf(codes, step, offset, 0.1, short=short), "a.ISF"), step).notes


def test_isf_with_several_records(saved):
    records = [
        isf(CODES // 2, 0.008, form="ENV"),
        isf((TRIGGER * 30).astype("i1"), 1 / 30),
        isf(CODES, 0.008, source="Ch3"),
    ]
    path = saved(b"".join(records) + b"\n")
    assert "CH3 was read" in check(path, 0.008).notes[0]
    assert volts_of(path, channel="ch1")[1].max() == pytest.approx(3.3, abs=0.04)


@pytest.mark.parametrize(
    ("cookie", "size"),
    [(b"AG10", 140), (b"AG03", 140), (b"RG01", 128), (b"RG01", 144), (b"RG03", 140)],
)
def test_keysight_and_rigol(saved, cookie, size):
    waveforms = [("POD1", 0, [(6, CODES)]), ("1", 0, [(1, TRIGGER)]), ("3", 0, [(1, VOLTS)])]
    path = saved(keysight(waveforms, cookie, size))
    assert "2 channels and 3 was read" in check(path).notes[0]
    assert not check(path, channel=3).notes


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("kind", "gain"), [("i1", 0.008), ("i2", 3.125e-5)])
@pytest.mark.parametrize("more", [{}, {"prefix": False}, {"text": b"Bench 3"}])
def test_lecroy(saved, kind, gain, order, more):
    codes = np.round((VOLTS - 0.2) / gain).astype(kind)
    assert not check(saved(lecroy(codes, gain, -0.2, order, **more), "a.trc"), gain).notes


@pytest.mark.parametrize("name", ["a.sr", "a.zip"])
@pytest.mark.parametrize("logic", [0, 8])
def test_sigrok(tmp_path, name, logic):
    path = sigrok(tmp_path / name, {"A0": TRIGGER, "A1": VOLTS}, logic=logic)
    assert "A1 was read" in check(path).notes[0]
    with open_recording(path, channel="a1") as recording:
        recording.seek(12_345)
        assert np.allclose(recording.read().samples, VOLTS[12_345:])


def test_separate_sweeps_are_not_joined(saved):
    sweeps = [("1", n + 1, [(1, part)]) for n, part in enumerate(np.split(VOLTS, 4))]
    for data in (keysight(sweeps), lecroy(CODES, 0.008, segments=4)):
        check(saved(data), 0.008)
        assert gaps(blocks_of(saved(data))[1]) == [16_000, 32_000, 48_000]


@pytest.mark.parametrize("name", ["a.s16", "a.raw", "a.csv", "a"])
def test_the_header_overrules_the_name_and_a_cut_file_gives_what_it_holds(saved, name):
    for data in (isf(CODES, 0.008), lecroy(CODES, 0.008), keysight([("1", 0, [(1, VOLTS)])])):
        check(saved(data, name), 0.008)
        stream, volts = volts_of(saved(data[: len(data) // 2], name))
        assert np.allclose(volts[:30_000], VOLTS[:30_000], atol=0.005)
        assert "shorter" in stream.notes[0]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (isf(CODES, 0.008, form="ENV"), "peak detection"),
        (keysight([("1", 0, [(2, VOLTS), (3, VOLTS)])]), "peak detection"),
        (lecroy(CODES, 0.008, record=9), "peak detection"),
        (isf(CODES, 0.008).partition(b"#")[0] + b"1,2,3", "as text"),
        (isf(CODES, 0.008, interval=1e-6), "1 MHz"),
        (isf(CODES, 0), "damaged"),
        (lecroy(CODES, np.nan), "damaged"),
        (lecroy(CODES, 0.008).replace(b"LECROY_2_3", b"LECROY_1_0"), "CSV"),
        (keysight([("", 0, [(1, VOLTS)])], b"RG01", 144, 1e-12), "CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(saved, data, words):
    with pytest.raises(BadInput, match=words):
        read(saved(data))


def test_a_huge_claimed_length_is_refused(saved):
    data = bytearray(keysight([("1", 0, [(1, VOLTS)])], b"RG03"))
    struct.pack_into("<Q", data, 16 + 140 + 8, 1 << 63)
    with pytest.raises(BadInput, match="claims"):
        read(saved(data))


def test_sessions_without_a_waveform(tmp_path):
    with pytest.raises(BadInput, match="no analogue waveform"):
        read(sigrok(tmp_path / "logic.sr", {}, logic=8))
    assert read(sigrok(tmp_path / "a.sr", {"A0": VOLTS}, "0 Hz"))[0].rate is None


def test_a_session_that_unpacks_hugely_is_refused_in_little_memory(tmp_path):
    path = sigrok(tmp_path / "a.sr", {})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("analog-1-1-1", bytes(70_000_000))
    tracemalloc.start()
    with pytest.raises(BadInput, match="unpacks"):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
