"""CSV exports from oscilloscopes: Rigol, Siglent, Tektronix, Keysight, PicoScope and their like."""

import re
from pathlib import Path

import numpy as np

from analyzer.recordings.recording import (
    BLOCK,
    LARGEST,
    BlockMark,
    Recording,
    channel_note,
    check_length,
    choose_channel,
)
from analyzer.standards.rasters import RASTER_525, RASTER_625
from analyzer.support.language import tr
from analyzer.support.text_files import MEGABYTE, NumberTable, number, read_numbers
from drivers.errors import BadInput
from drivers.interfaces import Stream

_LIMIT_BYTES = 1000 * MEGABYTE
_PREFIXES = {
    prefix: factor
    for prefixes, factor in {
        "p pico": 1e-12,
        "n nano н": 1e-9,
        "u µ μ micro мк": 1e-6,
        "m milli м": 1e-3,
    }.items()
    for prefix in prefixes.split()
} | {"": 1.0}
_VIDEO_VOLTS = (0.2, 5)  # Values of no stated unit that span this much are taken for volts.
_SECONDS = "s|sec|seconds?|с"
_VOLTS = "v|volts?|voltage|в"


class OscilloscopeExport(Recording):
    def __init__(self, samples: np.ndarray, stream: Stream, marks: dict[int, BlockMark]) -> None:
        super().__init__(stream, marks)
        self._samples = samples

    def _fetch(self, count: int) -> np.ndarray:
        return self._samples[self.position : self.position + count]

    def close(self) -> None:
        """The trace is in memory."""


def open_file(path: Path, channel: str | None) -> Recording:
    table = read_numbers(path, _LIMIT_BYTES)
    rows = len(table.values)
    claimed = _stated_number(table, "record ?length|points") or 0
    check_length(path.name, int(claimed), rows, max(10**10, rows))
    with np.errstate(all="ignore"):
        time_columns = _time_columns(table)
        columns = [n for n in range(len(table.headings)) if n not in time_columns]
        if rows < 16 or not columns:
            raise BadInput(
                "{path} holds no waveform; export the trace's samples as CSV.", path=path
            )
        rate, jumps = _timing(table, time_columns)
        column, notes = _choose_column(path.name, table, columns, channel, rate)
        samples, rails = _within_range(table.values[:, column])

    volts = _unit(table.headings[column], _VOLTS)
    volts = volts or _unit(_stated(table, "vertical ?units?|y ?units?") or "", _VOLTS)
    scale_note = None
    valid = samples[np.abs(samples) < LARGEST]
    if not volts and len(valid) and _VIDEO_VOLTS[0] < np.ptp(valid) < _VIDEO_VOLTS[1]:
        volts, scale_note = 1.0, tr("The file names no unit, so its values were taken as volts.")
        notes += (scale_note,)
    stream = Stream(path.name, rate, volts and 1000 * volts, rails=rails, length=rows, notes=notes)
    mark = BlockMark(gap=True, note=tr("The file's times jump, so some rows are missing."))
    trace = OscilloscopeExport(samples, stream, dict.fromkeys(jumps, mark))
    trace.scale_note = scale_note
    return trace


def _time_columns(table: NumberTable) -> list[int]:
    """The columns of times or row counts. Some makers repeat them beside each channel."""
    time_columns = []
    for n, heading in enumerate(table.headings):
        some = table.values[:: max(1, len(table.values) // 1000), n]
        tenth = len(some) // 10
        middle = some[tenth : len(some) - tenth]
        # A straight rise from end to end, which video never is.
        stray = np.abs(middle - np.linspace(middle[0], middle[-1], len(middle)))
        straight = np.mean(stray < (middle[-1] - middle[0]) / 10) > 0.95
        if straight or re.match(r"(time|x-axis|seconds?|время)(\b|_)", heading, re.I):
            time_columns.append(n)
    return time_columns


def _stated(table: NumberTable, key: str) -> str | None:
    """The setting to the right of `key`, or below it in the row of units as Rigol has it."""
    for row, below in zip(table.top, (*table.top[1:], ()), strict=True):
        for n, cell in enumerate(row):
            if re.fullmatch(rf"#?\s*({key})\s*(\(.*\))?:?", cell.replace("_", " "), re.I):
                under = below[n : n + 1] if "start" in map(str.lower, row) else ()
                return next((cell[:100] for cell in (*under, *row[n + 1 : n + 2]) if cell), None)
    return None


def _stated_number(table: NumberTable, key: str) -> float | None:
    """As in `4e-9`, `Analog:14000` or `CH1:250 MSa/s`."""
    found = re.search(
        r"(?:.*:)?\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([GMkmuµnp]?)", _stated(table, key) or ""
    )
    value = found and number(found[1])
    if not found or not value or not 1e-15 < value < 1e30:
        return None
    return value * ({"G": 1e9, "M": 1e6, "k": 1e3} | _PREFIXES)[found[2]]


def _unit(heading: str, names: str) -> float | None:
    """The size of the heading's unit: 0.001 for `CH1 (mV)`. The last unit in it counts."""
    pattern = rf"(?<![^\W_])({'|'.join(_PREFIXES)})(?:{names})(?![^\W_])"
    found = re.findall(pattern, heading.lower())
    return _PREFIXES[found[-1]] if found else None


def _timing(table: NumberTable, time_columns: list[int]) -> tuple[float | None, list[int]]:
    """The rate, if it is one that video could have, and the rows before which the time jumps."""
    stated = _stated_number(table, "sampl(e|ing) ?(interval|period)|x? ?increment|tinc")
    if not stated and (rate := _stated_number(table, "sampl(e|ing) ?rate")):
        stated = 1 / rate
    step = stated
    jumps: list[int] = []
    for column in time_columns[:2]:
        times = table.values[:, column]
        fitted, uncertainty, jumps = _fit_step(times)
        unit = _unit(table.headings[column], _SECONDS)
        if fitted == 1 and not unit:
            continue  # This column only counts the rows.
        unit = unit or _unit(_stated(table, "horizontal ?units?") or "", _SECONDS) or 1.0
        # A stated interval is the more exact, unless it was rounded or the export was thinned.
        if fitted > 0 and not (stated and abs(stated / unit - fitted) <= uncertainty):
            step = fitted * unit
        break
    return (1 / step if step and 1e-13 < step < 1e-5 else None), jumps


def _fit_step(times: np.ndarray) -> tuple[float, float, list[int]]:
    """Time from row to row, how far the rounding of the times leaves it uncertain, and jumps."""
    steps = np.diff(times)
    usual = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0.0
    odd, jumps = np.abs(steps - usual) > usual / 2, []
    if usual > 0 and 0 < odd.sum() <= 2 + len(times) // 1000:
        jumps = (np.flatnonzero(odd) + 1).tolist()
        times = max(np.split(times, jumps), key=len)
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2:
        return 0.0, 0.0, []
    x, y = rows - rows.mean(), times[rows] - times[rows].mean()
    step = float(x @ y / (x @ x))
    uncertainty = 2 * float(np.abs(y - step * x).max()) / len(times) + 1e-12 * abs(step)
    return (1.0 if abs(step - 1) < 1e-9 else step), uncertainty, jumps


def _choose_column(
    name: str, table: NumberTable, columns: list[int], channel: str | None, rate: float | None
) -> tuple[int, tuple[str, ...]]:
    if channel is None:
        if len(columns) == 1:
            return columns[0], ()
        column = next(
            (n for n in columns if _repeats_at_line_rate(table.values[:, n], rate)), columns[0]
        )
        title = table.headings[column][:40] or str(columns.index(column) + 1)
        return column, (channel_note(title, len(columns)),)

    def label(text: str) -> str:
        """What tells one channel from another: 2 for `CH2 (V)`."""
        words = re.sub(r"^(channel|ch|c(?=\d))\s*", "", text.lower()).replace("(", " ").split()
        return words[0] if words else "?"

    named = [n for n in columns if label(table.headings[n]) == label(channel)]
    return (named or [columns[choose_channel(name, channel, len(columns))[0]]])[0], ()


def _repeats_at_line_rate(column: np.ndarray, rate: float | None) -> bool:
    """Whether the trace is much the same two television lines later, when its colour is too."""
    trace = np.nan_to_num(column[:BLOCK], posinf=0, neginf=0)
    trace = trace - trace.mean()
    lags = [round(2 * (rate or 0) / raster.line_rate) for raster in (RASTER_625, RASTER_525)]
    return any(
        trace[lag:] @ trace[:-lag] > 0.3 * (trace[lag:] @ trace[lag:])
        for lag in lags
        if 0 < lag < len(trace)
    )


def _within_range(column: np.ndarray) -> tuple[np.ndarray, tuple[float, float] | None]:
    """PicoScope writes ±∞ past its range, which is clipping and not a gap."""
    samples = column.astype(np.float32)
    valid = samples[np.abs(samples) < LARGEST]
    over, under = np.isposinf(column).any(), np.isneginf(column).any()
    if not len(valid) or not (over or under):
        return samples, None
    low, high = float(valid.min()), float(valid.max())
    samples[np.isposinf(column)], samples[np.isneginf(column)] = high, low
    return samples, (low if under else -LARGEST, high if over else LARGEST)
