"""LeCroy .trc: a WAVEDESC block as the template LECROY_2_3 lays it out, and one channel's codes."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from analyzer.recordings.channels import open_trace
from analyzer.recordings.recording import Recording
from analyzer.recordings.traces import MOST_SEGMENTS, Trace, damaged
from drivers.errors import BadInput

_LONGEST_PREFIX = 64  # A remote query's answer has its own few characters before the block.
_DESCRIPTOR_SIZE = 346
# The template's names, with their offsets and types.
_FIELDS = {
    "COMM_TYPE": (32, "H"),
    "WAVE_ARRAY_1": (60, "I"),
    "FIRST_VALID_PNT": (124, "i"),
    "LAST_VALID_PNT": (128, "i"),
    "SPARSING_FACTOR": (136, "i"),
    "SUBARRAY_COUNT": (144, "i"),
    "VERTICAL_GAIN": (156, "f"),
    "VERTICAL_OFFSET": (160, "f"),
    "HORIZ_INTERVAL": (176, "f"),
    "VERTUNIT": (196, "2s"),
    "HORUNIT": (244, "2s"),
    "RECORD_TYPE": (316, "H"),
    "WAVE_SOURCE": (344, "H"),
}
_COMM_ORDER = 34
_BLOCK_LENGTHS = 36  # Here are the lengths of the six blocks that come before the codes.
_REAL_TIME_RECORDS = (0, 7)  # single sweep and sequence; not interleaved sampling or extremes


def open_file(path: Path, channel: str | None) -> Recording:
    with path.open("rb") as file:
        head = file.read(_LONGEST_PREFIX + _DESCRIPTOR_SIZE)
    start = head.find(b"WAVEDESC")
    descriptor = head[start:]
    if start < 0 or len(descriptor) < _DESCRIPTOR_SIZE:
        raise damaged(path)
    if not descriptor[16:].startswith(b"LECROY_2_"):
        raise BadInput(
            "{path} is not laid out as LECROY_2_3 describes; save the trace as CSV.", path=path
        )
    order = "<" if descriptor[_COMM_ORDER] else ">"
    fields = {
        name: struct.unpack_from(order + kind, descriptor, offset)[0]
        for name, (offset, kind) in _FIELDS.items()
    }
    if fields["RECORD_TYPE"] not in _REAL_TIME_RECORDS or fields["HORUNIT"].upper() == b"HZ":
        return open_trace(path.name, [], channel)
    gain = fields["VERTICAL_GAIN"]
    if fields["COMM_TYPE"] > 1 or not gain or fields["SUBARRAY_COUNT"] > MOST_SEGMENTS:
        raise damaged(path)
    width = 2 if fields["COMM_TYPE"] else 1
    first = start + sum(struct.unpack_from(f"{order}6I", descriptor, _BLOCK_LENGTHS))
    # The shortest decimal that fits the 32-bit interval is the one that the timebase was set to.
    interval = float(str(np.float32(fields["HORIZ_INTERVAL"])))
    trace = Trace(
        f"C{fields['WAVE_SOURCE'] + 1}",
        f"{order}i{width}",
        _sweeps(fields, first, width),
        # The template does not say whether the interval allows for points that were skipped.
        interval if fields["SPARSING_FACTOR"] <= 1 else None,
        gain if fields["VERTUNIT"].upper() == b"V\0" else None,
        fields["VERTICAL_OFFSET"] / gain,
    )
    return open_trace(path.name, [trace.channel(path)], channel)


def _sweeps(fields: dict[str, Any], first: int, width: int) -> list[tuple[int, int]]:
    points, count = fields["WAVE_ARRAY_1"] // width, fields["SUBARRAY_COUNT"]
    if count > 1:
        return [(first + n * (points // count) * width, points // count) for n in range(count)]
    begin, last = fields["FIRST_VALID_PNT"], fields["LAST_VALID_PNT"]
    if 0 <= begin < last < points:
        return [(first + begin * width, last + 1 - begin)]
    return [(first, points)]
