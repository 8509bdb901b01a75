"""The .bin files of Keysight (Agilent) oscilloscopes, and of Rigol's, which share the layout."""

import struct
from pathlib import Path
from typing import BinaryIO

from analyzer.recordings.channels import open_trace
from analyzer.recordings.recording import Recording
from analyzer.recordings.traces import MOST_SEGMENTS, Trace, damaged
from drivers.errors import BadInput

# Header size, buffers, interval, units of x and y, label.
_WAVEFORM = struct.Struct("<I4xI20xd8xII56x16s")
_SEGMENT_INDEX = slice(136, 140)  # Rigol's shortest header ends before it.
_LONGEST_HEADER = 4096
_NORMAL_FLOATS = 1  # The other kinds of buffer hold extremes, histograms or logic levels.
_UNKNOWN, _VOLTS, _SECONDS = 0, 1, 2
_PLACEHOLDER_INTERVAL = 1e-12  # Some MSO5000 firmware writes it, in a header that is all wrong.


def open_file(path: Path, channel: str | None) -> Recording:
    with path.open("rb") as file:
        try:
            traces = _traces(path, file)
        except struct.error as error:
            raise damaged(path) from error
    return open_trace(path.name, [trace.channel(path) for trace in traces], channel)


def _traces(path: Path, file: BinaryIO) -> list[Trace]:
    length_code = "Q" if file.read(4)[2:] == b"03" else "I"  # Version 3 has 64-bit lengths.
    _, count = _unpack(file, f"<{length_code}I")
    size = path.stat().st_size
    traces: list[Trace] = []
    sweeps: dict[str, list[tuple[int, int]]] = {}
    if count > MOST_SEGMENTS:
        raise damaged(path)
    for _ in range(count):
        if traces and size - file.tell() < _WAVEFORM.size + 32:
            break  # The file was cut short, and gives the channels that it holds.
        header = _header(path, file)
        _, buffers, interval, x_unit, y_unit, label = _WAVEFORM.unpack_from(header)
        if interval == _PLACEHOLDER_INTERVAL:
            raise BadInput(
                "{path} states neither its true rate nor its scale; save the trace as CSV.",
                path=path,
            )
        name = label.partition(b"\0")[0].decode("latin-1").strip()
        later_sweep = int.from_bytes(header[_SEGMENT_INDEX], "little") > 0 and name in sweeps
        for _ in range(buffers):
            kind, width, length = struct.unpack_from(f"<4xHH{length_code}", _header(path, file))
            sweep = file.tell(), length // 4
            file.seek(min(file.tell() + length, size))
            if (kind, width) != (_NORMAL_FLOATS, 4) or x_unit not in (_UNKNOWN, _SECONDS):
                continue
            if later_sweep:
                sweeps[name].append(sweep)
            else:
                sweeps[name] = [sweep]
                scale = 1.0 if y_unit == _VOLTS else None
                traces.append(Trace(name, "<f4", sweeps[name], interval, scale))
    return traces


def _unpack(file: BinaryIO, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _header(path: Path, file: BinaryIO) -> bytes:
    """Every header begins with its own size, which differs from model to model."""
    (size,) = _unpack(file, "<I")
    if not 12 <= size <= _LONGEST_HEADER:
        raise damaged(path)
    return struct.pack("<I", size) + file.read(size - 4)
