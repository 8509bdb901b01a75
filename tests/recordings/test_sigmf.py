import errno
import io
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sigmf import sigmffile

from analyzer.recordings import open_recording
from analyzer.recordings.writer import SigmfWriter
from drivers.errors import BadInput
from drivers.interfaces import Block, Correction, Stream
from tests.recordings.makers import sigmf
from tests.recordings.reading import blocks_of, codes, gaps, read

SAMPLES = codes(6000, np.int16)
CORRECTION = Correction(np.array([0, 1e6 / 3]), np.array([1, 1.1 - 0.2j]), 1e-3, 2e-3, 1e-9)
STREAM = Stream(
    "card", 27e6, 0.2, -3.5, (-8192, 8191), None, True, True, True, "sim-1", "pal", "gost"
)
STREAM = replace(STREAM, correction=CORRECTION, calibration="Valid.", notes=("Проба",))


@pytest.fixture
def meta(tmp_path):
    return tmp_path / "a.sigmf-meta"


def record(path, samples, rate=27e6):
    with SigmfWriter(path, Stream("card", rate)) as writer:
        writer.write(Block(samples))


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("ri8", "i1"), ("ru16_be", ">u2"), ("ri32_le", "<i4"), ("rf64_be", ">f8")],
)
def test_types_and_channels(meta, datatype, dtype):
    sigmf(meta, np.arange(100).astype(dtype), datatype, core__num_channels=2)
    stream, found = read(meta.with_suffix(".sigmf-data"), channel=2)
    assert found.tolist() == list(range(1, 100, 2)) and found.dtype.isnative
    assert (stream.rate, stream.mv_per_code) == (None, None)


def test_a_foreign_data_file(meta):
    captures = [{"core:sample_start": 0, "core:header_bytes": 6}]
    sigmf(meta, SAMPLES, captures=captures, core__dataset="x.dat", core__trailing_bytes=4)
    meta.with_suffix(".sigmf-data").rename(meta.with_name("x.dat"))
    assert np.array_equal(read(meta)[1], SAMPLES[3:-2])


def test_captures_are_gaps_unless_their_index_runs_on(meta):
    places = [(0, 50), (1000, 1050), (2000, 2500)]
    captures = [{"core:sample_start": a, "core:global_index": b} for a, b in places]
    sigmf(meta, SAMPLES, captures=[*captures, {"core:sample_start": 3000}])
    assert gaps(blocks_of(meta)[1]) == [2000, 3000]


def test_an_archive(meta):
    sigmf(meta, SAMPLES, core__sample_rate=40e6)
    with tarfile.open(meta.with_name("b.sigmf"), "w") as archive:
        for file in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(file, f"a/{file.name}")
    stream, found = read(meta.with_name("b.sigmf"))
    assert stream.rate == 40e6 and np.array_equal(found, SAMPLES)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"datatype": "cf32_le"}, "complex"),
        ({"vk2__version": 3}, "newer vk2"),
        ({"core__num_channels": 10**9}, "num_channels"),
        ({"captures": [{"core:sample_start": 10**15}]}, "claims"),
    ],
)
def test_refusals(meta, fields, words):
    sigmf(meta, SAMPLES, **fields)
    with pytest.raises(BadInput, match=words):
        open_recording(meta)


def test_a_recording_keeps_its_stream_and_is_valid(meta):
    with SigmfWriter(meta.with_name("a"), STREAM, {"input": 2}) as writer:
        writer.write(Block(SAMPLES))
        writer.write(Block(SAMPLES, True, 2, True, "Overflow."))
    with open_recording(meta) as recording:
        stream, correction = recording.stream, recording.stream.correction
        assert recording.settings == {"input": 2}
    expected = replace(STREAM, name=meta.name, live=False, length=12_000, correction=correction)
    assert stream == expected
    assert all(np.array_equal(vars(correction)[k], v) for k, v in vars(CORRECTION).items())
    theirs = sigmffile.fromfile(meta, autoscale=False)
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), np.tile(SAMPLES, 2))


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 2), st.booleans()), min_size=1, max_size=6))
def test_what_each_block_said_is_replayed(meta, flags):
    blocks = [Block(SAMPLES[:10], *each) for each in flags]
    with SigmfWriter(meta, STREAM) as writer:
        for block in blocks:
            writer.write(block)

    def by_sample(blocks):
        return [
            (block.gap and not n, block.lost * (not n), block.clipped, sample)
            for block in blocks
            for n, sample in enumerate(block.samples)
        ]

    assert by_sample(blocks_of(meta)[1]) == by_sample(blocks)


def test_an_interrupted_recording_is_kept(meta):
    with pytest.raises(KeyboardInterrupt), SigmfWriter(meta, STREAM) as writer:
        writer.write(Block(SAMPLES))
        raise KeyboardInterrupt
    assert np.array_equal(read(meta)[1], SAMPLES)


def fill_disk_at(monkeypatch, room):
    """Samples stop fitting after `room` bytes, part of the way through a write."""

    class Filling(io.FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(bytes(data)[: room - self.tell()])

    def open_file(path, mode="r", *rest, **options):
        if mode == "wb" and path.suffix == ".sigmf-data":
            return io.BufferedWriter(Filling(path, mode))
        return real(path, mode, *rest, **options)

    real = Path.open
    monkeypatch.setattr(Path, "open", open_file)


def kept_by(error):
    return read(Path(error.value.message.values["kept"]))[1]


@pytest.mark.parametrize("older", [False, True])
def test_a_full_disk_keeps_what_was_captured_and_any_older_recording(meta, monkeypatch, older):
    if older:
        record(meta, SAMPLES)
    long = np.arange(4_000_000).astype(np.int16)
    fill_disk_at(monkeypatch, 5_000_001)
    with pytest.raises(BadInput, match="No space left") as error:
        record(meta, long)
    assert np.array_equal(kept_by(error), long[:2_000_000])
    assert np.array_equal(read(meta)[1], SAMPLES if older else long[:2_000_000])


def test_a_disk_that_is_full_from_the_start_leaves_the_old_recording_alone(meta, monkeypatch):
    record(meta, SAMPLES)
    fill_disk_at(monkeypatch, 0)
    with pytest.raises(BadInput, match="No space left"):
        record(meta, SAMPLES[::-1])
    assert np.array_equal(read(meta)[1], SAMPLES) and len(list(meta.parent.iterdir())) == 2


@pytest.mark.parametrize("locked", [".sigmf-data", ".sigmf-meta", ".new"])
def test_a_rename_that_is_refused_keeps_the_recording(meta, monkeypatch, locked):
    record(meta, SAMPLES)

    def rename_unless_open(path, target):
        if target.suffix == locked and "draft" not in target.name:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    rename = Path.replace
    monkeypatch.setattr(Path, "replace", rename_unless_open)
    with pytest.raises(BadInput, match="Access is denied") as error:
        record(meta, SAMPLES[::-1])
    assert np.array_equal(kept_by(error), SAMPLES[::-1])


def test_the_draft_of_a_recording_that_was_killed_opens(meta):
    with SigmfWriter(meta, STREAM) as writer:
        writer.write(Block(np.tile(SAMPLES, 1000)))
        (draft,) = meta.parent.glob("*.draft-*.sigmf-meta")
        stream, samples = read(draft)
    assert stream.rate == STREAM.rate and np.array_equal(samples[: len(SAMPLES)], SAMPLES)


def test_a_recording_of_nothing_leaves_the_old_one(meta):
    record(meta, SAMPLES)
    with pytest.raises(BadInput, match="No samples"):
        record(meta, SAMPLES[:0])
    assert np.array_equal(read(meta)[1], SAMPLES)


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_kill_leaves_a_pair_that_belongs_together(meta, monkeypatch, renames):
    record(meta, SAMPLES)
    rename, allowed = Path.replace, [True] * renames

    def rename_or_die(path, target):
        if not allowed:
            raise SystemExit
        allowed.pop()
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", rename_or_die)
    with pytest.raises(SystemExit):
        record(meta, SAMPLES[::-1], 40e6)
    stream, found = read(meta)
    assert stream.rate == (40e6 if renames == 2 else 27e6)
    assert np.array_equal(found, SAMPLES[::-1] if renames == 2 else SAMPLES)
