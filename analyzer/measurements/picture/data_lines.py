"""What each line of the field blanking holds. Data is known by the pattern with which it starts."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from analyzer.measurements.excerpt import Excerpt
from analyzer.measurements.line import smooth
from analyzer.measurements.picture_sample import blanking_mask
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase

# As in the JSON, with their titles.
LINE_CONTENTS = {
    "test": phrase("Test lines"),
    "teletext": phrase("Teletext"),
    "wss": phrase("WSS"),
    "timecode": phrase("Time code"),
    "captions": phrase("Captions"),
    "quiet": phrase("Quiet lines"),
    "other": phrase("Other signals"),
}
START = 8.5 * US  # of a line's row
_FRAMES = 3
_LEAST_SWING_MV = 100.0
_LEAST_CLEARANCE = 0.1  # The pattern's ones clear its zeros by this fraction of their swing.
_FALSE_SYNC_MV = -150.0  # Copy protection goes below this; data does not.
_QUIET_MV = 40.0
_TRIAL_STEP = 25 * NS


class Service(NamedTuple):
    name: str
    bit: float  # seconds
    pattern: str  # x is a bit that may be either
    earliest: float  # middle of the pattern's first bit
    latest: float


class DataLine(NamedTuple):
    number: int
    content: str
    mv: np.ndarray  # on the receiver's grid, from START
    service: Service | None = None
    first_bit: float = 0.0  # time of its middle


@cache
def _services(raster: Raster) -> list[Service]:
    """Teletext systems B and C (BT.653), WSS (BT.1119), captions (CTA-608) and VITC (BR.780)."""
    line, is_625 = raster.line_period, raster.lines == 625
    run_in = "10" * 6  # Teletext may lose the first bits of its sixteen.
    bits, framing = (444, "11100100") if is_625 else (364, "11100111")
    services = [Service("teletext", line / bits, run_in + framing, 9.5 * US, 13.5 * US)]
    if is_625:
        wss = "11111000111000111000111000111" + "000111100011110000011111"
        services.append(Service("wss", 1 / (5 * MHZ), wss, 10 * US, 12.5 * US))
    services.append(Service("captions", line / 64, "1010101010101000x1", 9.5 * US, 13 * US))
    groups = "10xxxxxxxx" * 8 + "10"
    rates = (114, 115, 116) if is_625 else (113.75, 115)
    return services + [Service("timecode", line / n, groups, 9.5 * US, 14 * US) for n in rates]


def _find(service: Service, mv: np.ndarray) -> float | None:
    """When the service's first bit is, if the line has its pattern."""
    starts = np.arange(service.earliest, service.latest, _TRIAL_STEP)
    pattern = np.array(list(service.pattern))
    ones, zeros = (
        np.interp(
            (starts[:, None] + np.flatnonzero(pattern == bit) * service.bit - START) * GRID_RATE,
            np.arange(len(mv)),
            mv,
        )
        for bit in "10"
    )
    swing = ones.mean(axis=1) - zeros.mean(axis=1)
    clear = ones.min(axis=1) - zeros.max(axis=1) > _LEAST_CLEARANCE * swing
    clear &= swing > _LEAST_SWING_MV
    return float(starts[np.where(clear, swing, 0).argmax()]) if clear.any() else None


def _recognise(number: int, mv: np.ndarray, raster: Raster) -> DataLine:
    time = START + np.arange(len(mv)) / GRID_RATE
    # The second half of line 23 is picture.
    end = 40 * US if raster.lines == 625 and number == 23 else raster.picture_end - 2 * US
    active = mv[(time > 12 * US) & (time < end)]
    slow = smooth(active, 1 * US)
    if np.abs(slow).max() < _QUIET_MV and active.std() < _QUIET_MV:
        return DataLine(number, "quiet", mv)
    if slow.min() > _FALSE_SYNC_MV:
        for service in _services(raster):
            if (first_bit := _find(service, mv)) is not None:
                return DataLine(number, service.name, mv, service, first_bit)
    return DataLine(number, "other", mv)


def _busy_lines(excerpt: Excerpt, numbers: np.ndarray) -> Iterator[DataLine]:
    raster = excerpt.frame.standard.raster
    if len(numbers):
        lines = excerpt.picture.kept.lines(numbers, START, raster.line_period)
        for number, mv in zip(numbers.tolist(), lines.mv, strict=True):
            yield _recognise(number, mv, raster)


@once_per_take
def data_lines(take: Take) -> list[DataLine]:
    """The lines that are not quiet, each from a few frames, but for the standard's test lines."""
    known = insertion_lines(take.raster, take.norm)
    seen = Counter({signal.number: _FRAMES for signal in take.signals if signal.name in known})
    found: list[DataLine] = []
    for excerpt in take.excerpts:
        numbers = [n for n in excerpt.picture.busy_blanking.tolist() if seen[n] < _FRAMES]
        seen.update(numbers)
        found += _busy_lines(excerpt, np.array(numbers, int))
    return found


def blanking_lines(take: Take, earlier: dict[int, str]) -> dict[int, str]:
    """By line number, with what earlier takes held. Data may come and go, as subtitles do."""
    numbered = [e for e in take.excerpts if e.frame.scan != "unnumbered"]
    present = (
        sum(e.frame.valid_lines.astype(int) for e in numbered) * blanking_mask(take.raster)[1:]
    )
    busy = Counter(n for e in numbered for n in e.picture.busy_blanking.tolist())
    seen = defaultdict(list)
    for line in data_lines(take):
        seen[line.number].append(line.content)
    tests = {signal.number for signal in take.signals if not signal.in_picture}
    table = dict(earlier)
    for number in (np.flatnonzero(present) + 1).tolist():
        data = [content for content in seen[number] if content not in ("quiet", "other")]
        if data:
            table[number] = Counter(data).most_common(1)[0][0]
        elif number in tests:
            table[number] = "test"
        elif busy[number] > present[number - 1] / 2 and "other" in seen[number]:
            table[number] = "other" if table.get(number, "quiet") == "quiet" else table[number]
        else:
            table.setdefault(number, "quiet")
    return dict(sorted(table.items()))
