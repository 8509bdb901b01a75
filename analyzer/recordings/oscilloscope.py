"""CSV exports from oscilloscopes: Rigol, Siglent, Tektronix, Keysight, PicoScope and their like."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from analyzer.recordings.channels import Channel, open_trace
from analyzer.recordings.recording import BLOCK, LARGEST, BlockMark, Recording, check_length
from analyzer.support.language import tr
from analyzer.support.number_tables import NumberTable, read_numbers
from analyzer.support.text_files import MEGABYTE, number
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
_INTERVAL = (
    "(sampl(e|ing)|time) ?(interval|period|step)|x? ?increment|[tx] ?incr?|dt|delta ?[tx]"
    "|(h|signal) ?resolution"
)
_RATE = "sampl(e|ing) ?(rate|frequency)"
_VOLTS_PER_COUNT = "y ?(mult|inc|increment)|vertical ?gain|volts? ?(per|/) ?(count|code|lsb)"
_INSTEK_COUNTS_A_DIVISION = 25
_FEWEST_COUNTS = 8  # Whole numbers that span this many are not volts.
_UNITLESS_STEPS = (1e-11, 5e-7)  # Times of no stated unit that step otherwise are not seconds.
_FITTED_ROWS = 100_000  # The step is fitted to about this many times, spread over the whole table.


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
    claimed = _stated_number(table, "(record|memory) ?length|points") or 0
    check_length(path.name, int(claimed), rows, max(10**10, rows))
    with np.errstate(all="ignore"):
        time_columns = _time_columns(table) if rows >= 16 else []
        columns = [n for n in range(len(table.headings)) if n not in time_columns]
        if rows < 16 or not columns:
            raise BadInput(
                "{path} holds no waveform; export the trace's samples as CSV.", path=path
            )
        rate, jumps = _timing(table, time_columns)
        channels = [
            Channel(_name(table, n), partial(_open_column, path.name, table, n, rate, jumps))
            for n in columns
        ]
        return open_trace(path.name, channels, channel)


def _name(table: NumberTable, column: int) -> str:
    heading = table.headings[column]
    return (_stated(table, "source", column) or "") if _is_instek(table) else heading


def _is_instek(table: NumberTable) -> bool:
    return any(cell.lower() == "waveform data" for row in table.top for cell in row[:1])


def _open_column(
    file: str, table: NumberTable, column: int, rate: float | None, jumps: list[int]
) -> Recording:
    # The rows past the ends of the record are left empty, and are no gap in it.
    filled = ~np.isnan(table.values[:, column])
    first, end = int(filled.argmax()), len(filled) - int(filled[::-1].argmax())
    samples, rails = _within_range(table.values[first:end, column])
    volts, note = _scale(table, column, samples)
    notes = (note,) if note else ()
    stream = Stream(
        file, rate, volts and 1000 * volts, rails=rails, length=end - first, notes=notes
    )
    mark = BlockMark(gap=True, note=tr("The file's times jump, so some rows are missing."))
    marks = {row - first: mark for row in jumps if row > first}
    trace = OscilloscopeExport(samples, stream, marks)
    trace.scale_note = note
    return trace


def _scale(table: NumberTable, column: int, samples: np.ndarray) -> tuple[float | None, str | None]:
    """The volts in one of the column's units, and a note if they were guessed or are unknown."""
    volts = _unit(re.sub(r"(?i)(?<=\d)(?=m?v$)", " ", table.headings[column]), _VOLTS)
    volts = volts or _unit(_stated(table, "vertical ?units?|y ?units?", column) or "", _VOLTS)
    some = samples[:BLOCK]
    some = some[np.abs(some) < LARGEST]
    span = np.ptp(some) if len(some) else 0
    if span >= _FEWEST_COUNTS and (some == some.round()).all() and volts in (None, 1):
        if per_count := _stated_number(table, _VOLTS_PER_COUNT, column):
            return per_count, None
        per_division = _stated_number(table, "vertical ?scale", column)
        if per_division and _is_instek(table):
            return per_division / _INSTEK_COUNTS_A_DIVISION, None
        return None, tr(
            "The file holds counts and does not say how large one is; --mv-per-code gives that."
        )
    if not volts and _VIDEO_VOLTS[0] < span < _VIDEO_VOLTS[1]:
        return 1.0, tr("The file names no unit, so its values were taken as volts.")
    return volts, None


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


def _stated(table: NumberTable, key: str, column: int = 0) -> str | None:
    """The setting for `key`, followed by its unit if that stands apart.

    It is after `=` or `:`, in the next cell, or below in the row of units as Rigol has it. Where
    the key is repeated sideways for each channel, the one over `column` counts.
    """
    pattern = re.compile(
        rf"[#;%]?\s*(?:{key})\s*(?:[(\[](?P<unit>.*)[)\]])?\s*(?:[:=]\s*(?P<value>.*))?", re.I
    )
    for row, below in zip(table.top, (*table.top[1:], ()), strict=True):
        found = [(n, pattern.fullmatch(cell[:200].replace("_", " "))) for n, cell in enumerate(row)]
        # Spaces may have cut one setting into several cells.
        keys = [(n, match) for n, match in found if match] or [
            (len(row), match) for match in [pattern.fullmatch(" ".join(row)[:200])] if match
        ]
        if keys:
            n, match = max(keys, key=lambda at: at[0] if at[0] <= table.places[column] else -at[0])
            under = below[n : n + 1] if "start" in map(str.lower, row) else ()
            value = next(filter(None, (match["value"], *under, *row[n + 1 : n + 2])), None)
            units = (match["unit"] or "", *row[n + 2 : n + 3])
            unit = next((u for u in units if re.fullmatch(r"(?i).?(s|v|hz|sa?/s)", u)), "")
            return value and f"{value[:100]} {unit}".strip()
    return None


def _stated_number(table: NumberTable, key: str, column: int = 0) -> float | None:
    """As in `4e-9`, `Analog:14000` or `CH1:250 MSa/s`."""
    found = re.match(
        r"(?:.*:)?[\s(]*([-+]?[\d.,]+(?:e[-+]?\d+)?)\s*(?:([gkmuµnp])(?:s|v|hz|pts|\b))?",
        _stated(table, key, column) or "",
        re.I,
    )
    value = found and number(found[1])
    if not found or not value or not 1e-15 < value < 1e30:
        return None
    # Letter case cannot be trusted, but only rates and lengths come in millions.
    large = {"k": 1e3, "m": 1e6, "g": 1e9} if key == _RATE or "length" in key else {}
    return value * (_PREFIXES | large).get((found[2] or "").lower(), 1.0)


def _unit(heading: str, names: str) -> float | None:
    """The size of the heading's unit: 0.001 for `CH1 (mV)`. The last unit in it counts."""
    pattern = rf"(?<![^\W_])({'|'.join(_PREFIXES)})(?:{names})(?![^\W_])"
    found = re.findall(pattern, heading.lower())
    return _PREFIXES[found[-1]] if found else None


def _timing(table: NumberTable, time_columns: list[int]) -> tuple[float | None, list[int]]:
    """The rate, if the file tells it, and the rows before which the time jumps."""
    stated = _stated_number(table, _INTERVAL)
    if not stated and (rate := _stated_number(table, _RATE)):
        stated = 1 / rate
    step = stated
    jumps: list[int] = []
    for column in time_columns[:2]:
        times = table.values[:, column]
        fitted, uncertainty, jumps = _fit_step(times)
        unit = _unit(table.headings[column], _SECONDS)
        if fitted == 1 and not unit:
            continue  # This column only counts the rows.
        unit = unit or _unit(_stated(table, "horizontal ?units?") or "", _SECONDS)
        if not unit and not _UNITLESS_STEPS[0] < fitted <= _UNITLESS_STEPS[1]:
            break
        unit = unit or 1.0
        # A stated interval is the more exact, unless it was rounded or the export was thinned.
        if fitted > 0 and not (stated and abs(stated / unit - fitted) <= uncertainty):
            step = fitted * unit
        break
    return (1 / step if step and 1e-30 < step < 1e30 else None), jumps


def _fit_step(times: np.ndarray) -> tuple[float, float, list[int]]:
    """Time from row to row, how far the rounding of the times leaves it uncertain, and jumps."""
    jumps = _jumps(times)
    times = max(np.split(times, jumps), key=len)
    # An odd stride keeps out of step with the rounding of decimal times.
    rows = np.arange(0, len(times), len(times) // _FITTED_ROWS // 10 * 10 + 1)
    rows = rows[np.isfinite(times[rows])]
    if len(rows) < 2:
        return 0.0, 0.0, []
    x, y = rows - rows.mean(), times[rows] - times[rows].mean()
    step = float(x @ y / (x @ x))
    uncertainty = 2 * float(np.abs(y - step * x).max()) / len(times) + 1e-12 * abs(step)
    return (1.0 if abs(step - 1) < 1e-9 else step), uncertainty, jumps


def _jumps(times: np.ndarray) -> list[int]:
    """The rows that do not follow the one before. If many do not, the times are only coarse."""
    stride = len(times) // _FITTED_ROWS + 1
    steps = times[1::stride] - times[:-1:stride]
    steps = steps[np.isfinite(steps)]
    usual = np.median(steps) if len(steps) else 0.0
    jumps: list[int] = []
    for first in range(0, len(times) if usual > 0 else 0, BLOCK):
        odd = np.abs(np.diff(times[first : first + BLOCK + 1]) - usual) > usual / 2
        jumps += (first + 1 + np.flatnonzero(odd)).tolist()
        if len(jumps) > 2 + len(times) // 1000:
            return []
    return jumps


def _within_range(column: np.ndarray) -> tuple[np.ndarray, tuple[float, float] | None]:
    """PicoScope writes ±∞ past its range, which is clipping and not a gap."""
    samples = column.astype(np.float32)
    over, under = (column == np.inf).any(), (column == -np.inf).any()
    if not (over or under) or not len(valid := samples[np.abs(samples) < LARGEST]):
        return samples, None
    low, high = float(valid.min()), float(valid.max())
    samples[np.isposinf(column)], samples[np.isneginf(column)] = high, low
    return samples, (low if under else -LARGEST, high if over else LARGEST)
