import gzip

import numpy as np
import pytest
import soundfile

from analyzer.recordings import open_recording
from analyzer.recordings.contents import likelier_type
from drivers.errors import BadInput

TYPES = {"u8": "u1", "s8": "i1", "u16": "<u2", "s16": "<i2", "s16be": ">i2", "f32": "<f4"}


def lines(kind, noise=0.002):
    """Sync, then a ramp with subcarrier at a quarter of the rate, over most of the type's range."""
    n = np.arange(60_000)
    x = n % 1135 / 1135
    wave = np.where(x < 0.07, -0.8, x - 0.4 + 0.3 * np.sin(np.pi / 2 * n + 1) * (x > 0.5)) * (
        x < 0.97
    )
    wave = np.clip(wave + noise * np.random.default_rng(1).standard_normal(len(n)), -1, 0.99)
    kind = np.dtype(kind)
    if kind.kind != "f":
        wave = (wave + (kind.kind == "u")) * 2 ** (8 * kind.itemsize - 1)
    return wave.astype(kind)


def read(path, **options):
    with open_recording(path, **options) as recording:
        blocks = [block.samples for block in iter(recording.read, None)]
        return np.concatenate(blocks), " ".join(recording.stream.notes)


@pytest.mark.parametrize(
    ("held", "extension"),
    [(h, e) for h in TYPES for e in ("u8", "s8", "raw", "bin")],
)
def test_the_samples_overrule_a_wrong_extension(tmp_path, held, extension):
    samples = lines(TYPES[held])
    samples.tofile(path := tmp_path / f"a.{extension}")
    found, notes = read(path)
    assert np.array_equal(found, samples)
    assert (f"like {held} " in notes) == (held != extension.replace("raw", "s16"))


@pytest.mark.parametrize("noise", [0, 0.2, 1])
@pytest.mark.parametrize("held", ["u8", "s8", "u16", "s16"])
def test_a_right_extension_stands_however_noisy(tmp_path, held, noise):
    lines(TYPES[held], noise).tofile(path := tmp_path / f"a.{held}")
    assert read(path)[1] == ""


def test_dtype_is_never_overruled(tmp_path):
    lines("u1").tofile(path := tmp_path / "a.u8")
    assert np.array_equal(read(path, dtype="s8")[0], lines("u1").view("i1"))


def test_a_file_cut_in_mid_sample(tmp_path):
    (path := tmp_path / "a.s16").write_bytes(lines("<i2").tobytes()[1:])
    assert np.array_equal(read(path)[0], lines("<i2")[1:])


@pytest.mark.parametrize("name", ["a.u8", "a.flac.part", "a"])
@pytest.mark.parametrize("form", ["FLAC", "WAV"])
def test_sound_files_under_any_name_with_video_on_the_right(tmp_path, name, form):
    samples = lines("<i2")
    soundfile.write(tmp_path / name, np.c_[samples % 3, samples], 40_000, format=form)
    found, notes = read(tmp_path / name)
    assert np.array_equal(found, samples)
    assert "2 was read" in notes


def test_a_table_under_any_name(tmp_path):
    samples = lines("<f4")[:3000]
    np.savetxt(tmp_path / "a.dat", np.c_[np.arange(3000) / 2e7, samples], header="time volts")
    assert np.array_equal(read(tmp_path / "a.dat")[0], samples)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (gzip.compress(b"samples", mtime=0), "unpack"),
        (b"\0\0\0\x20ftypisom", "decoded pictures"),
        (b"RIFF\0\0\0\0WAVE", "rename"),
        (np.random.default_rng(1).bytes(50_000), "--dtype"),
    ],
    ids=["gzip", "mp4", "wav", "noise"],
)
def test_other_files_are_named_for_what_they_are(tmp_path, data, words):
    (path := tmp_path / ("a.raw" if words == "rename" else "a.bin")).write_bytes(data)
    with pytest.raises(BadInput, match=words):
        read(path)


@pytest.mark.parametrize("size", [2, 9, 100])
def test_faint_hiss_does_not_make_a_16_bit_file_pass_for_bytes(size):
    hiss = np.random.default_rng(0).integers(-size, size, 100_000, np.int16)
    assert likelier_type(hiss.tobytes(), np.dtype("<i2")) is None
