"""Tektronix ISF: the instrument's answers to WFMPRE? and CURVE?, once for each trace."""

import re
from collections.abc import Iterator
from pathlib import Path

from analyzer.recordings.channels import MOST_CHANNELS, open_trace
from analyzer.recordings.recording import Recording
from analyzer.recordings.traces import Trace, damaged
from drivers.errors import BadInput

_LONGEST_PREAMBLE = 8192
# Each keyword may be cut down to these letters.
_KEYWORDS = ("BYT_N", "BN_F", "BYT_O", "PT_F", "WFI", "XUN", "XIN", "YUN", "YMU", "YOF", "YZE")
_ITEM = re.compile(r'(?:^|[;:])\s*(\w+)\s+("[^"]*"|[^;]*)')
_CURVE = re.compile(rb"CURVE?\s+(?:#(\d)|[-+\d])", re.I)
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def open_file(path: Path, channel: str | None) -> Recording:
    try:
        traces = list(_traces(path))
    except (ValueError, KeyError, ZeroDivisionError) as error:
        raise damaged(path) from error
    return open_trace(path.name, [trace.channel(path) for trace in traces], channel)


def _traces(path: Path) -> Iterator[Trace]:
    start, size = 0, path.stat().st_size
    with path.open("rb") as file:
        for _ in range(MOST_CHANNELS):
            file.seek(min(start, size))
            head = file.read(_LONGEST_PREAMBLE)
            if not (curve := _CURVE.search(head)):
                if start:
                    return
                raise damaged(path)
            if not curve[1]:
                raise BadInput(
                    "{path} holds its curve as text; save it in binary, or as CSV.", path=path
                )
            first = start + curve.end() + int(curve[1])
            # A block that begins with #0 runs to the end of the file.
            length = int(head[curve.end() : first - start]) if int(curve[1]) else size - first
            items = _items(head[: curve.start()].decode("latin-1"))
            # An envelope is pairs of extremes, and a spectrum is not against time.
            if items.get("PT_F", "Y") == "Y" and items.get("XUN", "S").startswith("S"):
                yield _trace(items, first, length)
            start = first + max(length, 0)


def _items(preamble: str) -> dict[str, str]:
    return {
        keyword: value.strip().strip('"')
        for name, value in _ITEM.findall(preamble.upper())
        for keyword in _KEYWORDS
        if name.startswith(keyword)
    }


def _trace(items: dict[str, str], first: int, length: int) -> Trace:
    width, kind = int(items["BYT_N"]), _KINDS[items.get("BN_F", "RI")]
    if width not in ((4, 8) if kind == "f" else (1, 2, 4, 8)):
        raise ValueError(width)
    order = {"MSB": ">", "LSB": "<"}[items.get("BYT_O", "MSB")]
    scale = float(items["YMU"])
    return Trace(
        items.get("WFI", "").partition(",")[0],
        f"{order}{kind}{width}",
        [(first, length // width)],
        float(items["XIN"]),
        scale if items.get("YUN", "V").startswith("V") else None,
        float(items.get("YOF", 0)) - float(items.get("YZE", 0)) / scale,
    )
