import io
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.recordings import open_recording
from drivers.errors import BadInput
from tests.recordings.reading import blocks_of, codes, gaps, read


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("a.s16", "<i2"), ("a.U16", "<u2"), ("a.u8", "u1"), ("a.s8", "i1"), ("a.r16", "<u2")],
)
def test_the_extension_gives_the_type(tmp_path, name, dtype):
    samples = codes(1_100_000, dtype)
    samples.tofile(tmp_path / name)
    stream, found = read(tmp_path / name)
    assert found.dtype == dtype and np.array_equal(found, samples)
    assert (stream.rate, stream.mv_per_code, stream.length) == (None, None, 1_100_000)
    assert stream.rails == (np.iinfo(dtype).min, np.iinfo(dtype).max)


def test_options_overrule_the_file(tmp_path):
    (tmp_path / "a.s16").write_bytes(bytes([1, 2, 255]))
    stream, found = read(tmp_path / "a.s16", dtype="U8", rate=27e6, mv_per_code=4)
    assert (found.tolist(), stream.rate, stream.mv_per_code) == ([1, 2, 255], 27e6, 4)
    assert read(tmp_path / "a.s16")[1].tolist() == [513]


def test_the_published_lds_example(tmp_path):
    (tmp_path / "a.lds").write_bytes(bytes.fromhex("FFC0080001 77"))
    assert read(tmp_path / "a.lds")[1].tolist() == [1023, 0, 512, 1]


@given(st.lists(st.integers(0, 1023), min_size=24, max_size=24), st.integers(0, 23))
def test_packed_samples_come_back_from_any_place(tmp_path, values, start):
    bits = "".join(f"{value:010b}" for value in values)
    (tmp_path / "a.lds").write_bytes(int(bits, 2).to_bytes(30, "big"))
    (np.reshape(values, (-1, 3)) @ [1, 1 << 10, 1 << 20]).astype("<u4").tofile(tmp_path / "a.r30")
    for name in ("a.lds", "a.r30"):
        with open_recording(tmp_path / name) as recording:
            recording.seek(start)
            block = recording.read()
            assert block.gap and block.samples.tolist() == values[start:]
            assert recording.read() is None


def test_bad_numbers_become_gaps(tmp_path):
    samples = np.arange(20_000, dtype="<f4")
    samples[[0, 5000, 5010, 12_000]] = np.nan, np.inf, -np.inf, 9.9e37
    samples.tofile(tmp_path / "a.f32")
    _, blocks = blocks_of(tmp_path / "a.f32")
    spans = [(block.samples[0], block.samples[-1]) for block in blocks]
    assert spans == [(1, 4999), (5011, 11_999), (12_001, 19_999)]
    assert all(block.gap and "not numbers" in block.note for block in blocks)


def test_a_bad_number_at_the_end_of_a_block_marks_the_next(tmp_path):
    samples = np.zeros((1 << 20) + 5000, "<f4")
    samples[(1 << 20) - 1] = np.nan
    samples.tofile(tmp_path / "a.f32")
    assert gaps(blocks_of(tmp_path / "a.f32")[1]) == [(1 << 20) - 1]


def test_memory_does_not_grow_with_the_file(tmp_path):
    with (tmp_path / "a.s16").open("wb") as file:
        file.truncate(100_000_000)
    with open_recording(tmp_path / "a.s16") as recording:
        tracemalloc.start()
        count = sum(len(block.samples) for block in iter(recording.read, None))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count == 50_000_000 and peak < 8_000_000


def feed(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


def test_standard_input(monkeypatch):
    samples = codes(1_100_000, "<i2")
    feed(monkeypatch, samples.tobytes() + b"x")
    stream, found = read("-")
    assert stream.length is None and np.array_equal(found, samples)
    with open_recording("-") as recording, pytest.raises(BadInput, match="start to end"):
        recording.seek(0)


@pytest.mark.parametrize(("data", "words"), [(b"", "Nothing came"), (b"fLaC" * 9, "Only raw")])
def test_standard_input_that_is_not_samples(monkeypatch, data, words):
    feed(monkeypatch, data)
    with pytest.raises(BadInput, match=words):
        read("-")


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("missing.s16", {}, "Cannot read .*missing.s16"),
        ("empty.s16", {}, "is empty"),
        ("byte.s16", {}, "no samples"),
        ("", {}, "is a folder"),
        ("a.bin", {}, "--dtype"),
        ("a.bin", {"dtype": "s17"}, "no sample type s17"),
        ("a.bin", {"dtype": "u8", "rate": float("nan")}, "--rate"),
        ("a.bin", {"dtype": "u8", "mv_per_code": 0}, "--mv-per-code"),
        ("a.bin", {"dtype": "u8", "channel": 2}, "no channel 2"),
    ],
)
def test_refusals(tmp_path, name, options, words):
    for file, size in (("empty.s16", 0), ("byte.s16", 1), ("a.bin", 10)):
        (tmp_path / file).write_bytes(bytes(size))
    with pytest.raises(BadInput, match=words):
        open_recording(tmp_path / name, **options)
