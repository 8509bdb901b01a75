"""Nothing but bare real samples is read as such without a word."""

import bz2
import io
import lzma
import struct
import sys
import tarfile

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.io import savemat
from scipy.signal import hilbert

from drivers.errors import BadInput
from tests.recordings.reading import read
from tests.recordings.scope_files import isf, video

VOLTS = video()
TYPES = {"u8": "u1", "s8": "i1", "s16": "<i2", "f32": "<f4"}


def stored(volts, name):
    kind = np.dtype(TYPES[name])
    if kind.kind == "f":
        return volts.astype(kind)
    return np.round((volts + (kind.kind == "u")) * 2 ** (8 * kind.itemsize - 1)).astype(kind)


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


FOREIGN = {
    "MATLAB": written(lambda file: savemat(file, {"v": VOLTS})),
    "HDF5": b"\x89HDF\r\n\x1a\n" + bytes(2040) + VOLTS.tobytes(),
    "NumPy": written(lambda file: np.save(file, VOLTS)),
    "unpack it": written(lambda file: np.savez(file, VOLTS)),
    "archive": tarfile.TarInfo("a.s16").tobuf() + VOLTS.tobytes(),
    "an archive": bz2.compress(b"samples"),
    "is an archive": lzma.compress(b"samples"),
    "image": written(lambda file: Image.new("L", (300, 200)).save(file, "BMP")),
    "an image": written(lambda file: Image.new("L", (300, 200)).save(file, "PNG")),
    "screen": written(lambda file: Image.new("L", (300, 200)).save(file, "JPEG")),
    "pictures": b"YUV4MPEG2 W720 H576 F25:1\nFRAME\n" + bytes(30_000),
    "oscilloscope's format": b"\x0f\x0f:WFM#003" + bytes(828) + VOLTS.tobytes(),
}


@pytest.mark.parametrize("name", ["a.bin", "a.s16", "a.f32"])
@pytest.mark.parametrize("words", FOREIGN)
def test_known_headers_are_refused(tmp_path, name, words):
    (tmp_path / name).write_bytes(FOREIGN[words])
    with pytest.raises(BadInput, match=words):
        read(tmp_path / name)


PREAMBLES = {
    "words": b"Digitizer 3, rate=25000000 gain=2\n",
    "json": b'{"MODEL":"XDS3064E","Vscale":"50.0mV"}',
    # Siglent: a version, which channels are on, then each setting as a double and its unit.
    "struct": (struct.pack("<5i", 2, 1, 0, 0, 0) + struct.pack("<dii", 0.2, 8, 0) * 10).ljust(
        2048, b"\0"
    ),
}


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("preamble", PREAMBLES)
def test_unknown_headers_are_noticed(tmp_path, kind, preamble):
    samples = stored(VOLTS, kind)
    for name in ("a.bin", f"a.{kind}"):
        (tmp_path / name).write_bytes(PREAMBLES[preamble] + samples.tobytes())
    with pytest.raises(BadInput, match="header"):
        read(tmp_path / "a.bin")
    stream, found = read(tmp_path / f"a.{kind}")
    assert "header" in stream.notes[-1] and np.array_equal(found[-60_000:], samples[-60_000:])


def test_dtype_reads_a_header_as_samples_and_says_so(tmp_path):
    (tmp_path / "a.isf").write_bytes(isf(stored(VOLTS, "s8"), 1 / 128))
    assert "header" in read(tmp_path / "a.isf", dtype="s8")[0].notes[0]


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("rate", [4e6, 8.867e6, 13.5e6, 17.73e6, 125e6])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_bare_video_raises_no_doubt_wherever_it_starts(tmp_path, kind, rate, noise):
    samples = stored(video(rate, round(1e9 / rate) + 2, noise), kind)
    silence = np.zeros(500, samples.dtype)
    starts = [samples[round(us * rate / 1e6) :] for us in (0, 15, 28, 44, 50)]
    for start in (*starts, np.r_[silence, samples]):
        start.tofile(tmp_path / f"a.{kind}")
        stream, found = read(tmp_path / f"a.{kind}")
        assert not stream.notes and np.array_equal(found, start)


@pytest.mark.parametrize("name", ["a.raw", "a.bin"])
@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("rate", [13.5e6, 40e6])
@pytest.mark.parametrize("kind", ["s8", "u8", "f32", "f32 codes", "f32 on 2 V", "f64"])
def test_other_types_are_recognised(tmp_path, name, noise, rate, kind):
    volts = video(rate, noise=noise)
    special = {
        "f32 codes": np.round(100 * volts + 128).astype("<f4"),
        "f32 on 2 V": (volts + 2).astype("<f4"),
        "f64": volts,
    }
    samples = special[kind] if kind in special else stored(volts, kind)
    samples.tofile(tmp_path / name)
    stream, found = read(tmp_path / name)
    assert np.array_equal(found, samples) and kind.split()[0] in stream.notes[0]


def radio(system, offset_hz):
    turning = np.exp(2j * np.pi * offset_hz * np.arange(len(VOLTS)) / 25e6 + 0.3j)
    negative = 0.68 - 0.7 * VOLTS
    return (
        turning
        * {
            "negative": negative,
            "one sideband": 0.8 * hilbert(negative),
            "positive": 0.3 + 0.8 * VOLTS,
            "fm": 0.8 * np.exp(1j * np.cumsum(VOLTS) * 0.3),
        }[system]
    )


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(
    ("system", "offset_hz"),
    [
        ("negative", 0),
        ("negative", 3e6),
        ("one sideband", 0),
        ("one sideband", 2e4),
        ("positive", 0),
        ("fm", 0),
    ],
)
def test_iq_is_named(tmp_path, kind, system, offset_hz):
    samples = stored(radio(system, offset_hz).view(float), kind)
    for name, options in (
        (f"a.{kind}", {}),
        ("a.bin", {"dtype": kind}),
        ("a.bin", {}),
        ("a.raw", {}),
    ):
        samples.tofile(tmp_path / name)
        with pytest.raises(BadInput, match="I/Q"):
            read(tmp_path / name, **options)


def test_float_iq_with_nothing_in_q(tmp_path):
    (0.3 + 0.8 * VOLTS).astype("<c8").tofile(tmp_path / "a.raw")
    with pytest.raises(BadInput, match="I/Q"):
        read(tmp_path / "a.raw")


def test_iq_by_name_in_a_wav_and_from_a_pipe(tmp_path, monkeypatch):
    pairs = stored(radio("negative", 0).view(float), "s16")
    soundfile.write(tmp_path / "a.wav", pairs.reshape(-1, 2), 25_000_000)
    (tmp_path / "a.cs16").write_bytes(bytes(100))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pairs.tobytes())))
    for source in (tmp_path / "a.wav", tmp_path / "a.cs16", "-"):
        with pytest.raises(BadInput, match="I/Q"):
            read(source)


@pytest.mark.parametrize("mode", ["i", "m", "l", "pal-fm"])
def test_hacktv_s_radio_signals_are_named(hacktv, mode):
    with pytest.raises(BadInput, match="I/Q"):
        read(hacktv(mode, 1, 16_000_000))
