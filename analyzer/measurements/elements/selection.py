"""Gathering each test signal's lines from the frames of a take, and finding its elements once."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from analyzer.measurements.elements.bands import FEWEST_LINES, Band, distance
from analyzer.measurements.elements.blanking import insertion_mask
from analyzer.measurements.elements.candidates import START, STOP, Candidates
from analyzer.measurements.elements.content import Content, find_content
from analyzer.measurements.elements.likeness import Likeness, likeness, name_of
from analyzer.measurements.elements.outline import trace_outline
from analyzer.measurements.elements.parts import movable_parts, with_moved
from analyzer.measurements.elements.stacking import SAME_MV, Rows, stack_rows
from analyzer.measurements.evidence import ElementPart
from analyzer.measurements.line import Line
from analyzer.measurements.pins import LaidOutLines
from analyzer.receiver import GRID_RATE, Frame, Lines
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import norms
from analyzer.standards.units import US

_MOST_ROWS = 128  # of one band in one take
_GLANCE_FRAMES, _GLANCE_LINES = 3, 3  # This much of a band shows what it is.
_FAINTEST_SECAM_MV = 50  # p-p, which is under a third of the nominal size
_INTO_PICTURE = 16 * US
_OFTEN = 1 / 3  # What is in a smaller part of the frames is a chance likeness.
_FULL_HEIGHT, _WEDGE_HEIGHT = 0.85, 0.23  # of the picture. A test card's wedge is lower.


@dataclass(frozen=True, eq=False)
class TestSignal:
    """One line of the field blanking, or one band of the picture, over a take."""

    __test__ = False

    name: str
    number: int  # its first line
    in_picture: bool
    content: Content
    stack: Callable[[], Line] = field(repr=False)
    pinned: bool = False
    moved: bool = False  # whether the operator has moved a part of it

    @cached_property
    def line(self) -> Line:
        return self.stack()

    @property
    def parts(self) -> list[ElementPart]:
        spans = movable_parts(self.content).items()
        return [ElementPart(self.name, self.number, path, *span) for path, span in spans]


def find_signals(frames: Sequence[Candidates]) -> list[TestSignal]:
    """Every test signal, best first: pinned, in blanking, and then in the standard's order."""
    last = frames[-1]
    raster = last.frame.standard.raster
    signals = [*_laid_out(frames), *_single_lines(frames), *_bands(frames)]
    known = insertion_lines(raster, norms(raster)["itu"])
    pinned = tuple(last.pins.test_lines)
    signals = [s for s in signals if s.pinned or not s.name.startswith(pinned)]

    def rank(signal: TestSignal) -> tuple[bool, bool, int, bool, int]:
        order = list(known).index(signal.name) if signal.name in known else len(known)
        usual = signal.name in known and signal.number in known[signal.name].lines
        return not signal.pinned, signal.in_picture, order, not usual, signal.number

    return [_overruled(signal, last.pins.moved) for signal in sorted(signals, key=rank)]


def _overruled(signal: TestSignal, moved: Sequence[ElementPart]) -> TestSignal:
    """A band is known by its name alone, as noise may change its first line."""
    named = [part for part in moved if part.signal == signal.name]
    if own := [part for part in named if signal.in_picture or part.line == signal.number]:
        return replace(signal, content=with_moved(signal.content, own), moved=True)
    return signal


def named_lines(signals: Sequence[TestSignal]) -> dict[str, int]:
    """The line of the best signal of each name."""
    named: dict[str, int] = {}
    for signal in signals:
        named.setdefault(signal.name, signal.number)
    return named


def _read(line: Line, frame: Frame) -> tuple[Content, Likeness]:
    raster = frame.standard.raster
    outline = trace_outline(line, raster.line_period)
    content = find_content(outline, raster, frame.rate * line.stretch)
    if frame.blanking_layout.carrier == "secam" and _carries_secam(line, frame):
        content = _without_chroma(content)
    return content, likeness(outline, content, raster)


def _carries_secam(line: Line, frame: Frame) -> bool:
    """Whether SECAM's own subcarrier is on the line. It runs on from the porch with no gap."""
    start, _ = np.array(frame.blanking_layout.burst) / line.stretch
    sizes = line.envelope[(line.time > start + 1 * US) & (line.time < _INTO_PICTURE)]
    return bool(sizes.min() > _FAINTEST_SECAM_MV + 3 * line.noise_mv)


def _without_chroma(content: Content) -> Content:
    steps = content.steps
    if steps and steps.has_subcarrier:
        steps = replace(steps, rider=None)
    return replace(
        content, steps=steps, modulated_pulse=None, chroma_bar=None, reference_chroma=None
    )


def _is_picture(frame: Frame, number: int) -> bool:
    return frame.scan != "unnumbered" and not insertion_mask(frame.standard.raster)[number]


def _single_rows(frames: Sequence[Candidates], numbers: set[int]) -> Rows:
    rows = [
        (each, each.singles, [row for row, n in enumerate(each.singles) if n in numbers])
        for each in frames
    ]
    return [row for row in rows if row[2]]


def _laid_out(frames: Sequence[Candidates]) -> Iterator[TestSignal]:
    """The elements are found on the layout's own drawing, and read at those places."""
    frame = frames[-1].frame
    raster = frame.standard.raster
    for part in frames[-1].pins.laid_out(raster):
        if rows := _single_rows(frames, set(part.kept)):
            content, like = _read(_drawn(part), replace(frame, rate=GRID_RATE))
            if like:
                name, first = name_of(content, raster, part.numbers[0]), part.numbers[0]
                stack = partial(stack_rows, rows[-_MOST_ROWS // len(part.kept) :], part.numbers)
                yield TestSignal(name, first, _is_picture(frame, first), content, stack, True)


def _drawn(part: LaidOutLines) -> Line:
    time = START + np.arange(round((STOP - START) * GRID_RATE)) / GRID_RATE
    mv = np.array(part.mv[round(START * GRID_RATE) :], np.float32)
    mv = np.pad(mv, (0, len(time)))[None, : len(time)]
    return Line(Lines(mv, START, np.array([part.subcarrier_hz]), np.zeros(mv.shape, bool)))


def _single_lines(frames: Sequence[Candidates]) -> Iterator[TestSignal]:
    frame, pins = frames[-1].frame, frames[-1].pins
    raster = frame.standard.raster
    laid_out = {number for part in pins.laid_out(raster) for number in part.numbers}
    seen = Counter(number for each in frames for number in each.singles)
    pinned = {number: name for name, number in pins.test_lines.items()}
    for number in sorted(seen.keys() - laid_out):
        chances = sum(bool(each.frame.valid_lines[number - 1]) for each in frames)
        if seen[number] < _OFTEN * chances:
            continue
        line = stack_rows(_single_rows(frames, {number}), (number,))
        content, like = _read(line, frame)
        name = name_of(content, raster, number)
        if number in pinned:
            if like and _same_job(pinned[number], content, raster):
                name = name if name.startswith(pinned[number]) else pinned[number]
                in_picture = _is_picture(frame, number)
                yield TestSignal(name, number, in_picture, content, partial(_same, line), True)
        elif like >= _needed_in_blanking(frames[-1], number):
            yield TestSignal(name, number, False, content, partial(_same, line))


def _same(line: Line) -> Line:
    return line


def _same_job(name: str, content: Content, raster: Raster) -> bool:
    known = insertion_lines(raster, norms(raster)["itu"]).get(name)
    if not known:
        return False
    if known.bar:
        return bool(content.bar or content.pulse or content.modulated_pulse or content.steps)
    return bool((known.packets and content.multiburst) or (known.chroma_bar and content.chroma_bar))


def _needed_in_blanking(each: Candidates, number: int) -> Likeness:
    """A console's picture may begin on these lines. It then goes on, with no quiet line after."""
    frame = each.frame
    field_lines = next(r for r in frame.standard.raster.insertion if number in r)
    later = range(number + 1, field_lines.stop)
    if any(line in each.quiet_lines for line in later):
        return Likeness.PLAIN
    if frame.scan == "interlaced" and not _goes_on(each, number):
        return Likeness.PLAIN
    return Likeness.UNMISTAKABLE if _goes_on(each, number) else Likeness.WEDGE


def _goes_on(each: Candidates, number: int) -> bool:
    """Whether a line next to this one is the same, as the lines of a picture are."""
    if number not in each.singles:
        return False
    level = each.lines(each.singles).mv
    own = level[each.singles.index(number)]
    size = round(US * GRID_RATE)
    for other in {number - 1, number + 1}.intersection(each.singles):
        difference = (level[each.singles.index(other)] - own)[: len(own) // size * size]
        if np.abs(difference.reshape(-1, size).mean(axis=1)).mean() < SAME_MV / 2:
            return True
    return number + 1 == next(r for r in each.frame.standard.raster.insertion if number in r).stop


def _bands(frames: Sequence[Candidates]) -> Iterator[TestSignal]:
    frame, pins = frames[-1].frame, frames[-1].pins
    raster = frame.standard.raster
    laid_out = [number for part in pins.laid_out(raster) for number in part.numbers]
    seen = []
    for track in _tracks(frames):
        band = max((each.bands[n] for each, n in track), key=lambda band: len(band.numbers))
        if np.isin(band.numbers, laid_out).mean() < 0.5:
            glance = track[:: -(-len(track) // _GLANCE_FRAMES)]
            line = stack_rows(_band_rows(glance, _GLANCE_LINES), band.numbers.tolist(), SAME_MV)
            seen.append((track, band, *_read(line, frame)))
    is_matrix = any(
        like >= Likeness.DISTINCT and len(b.numbers) >= FEWEST_LINES for _, b, _, like in seen
    )
    for track, band, content, like in seen:
        if like >= _needed_in_picture(band, content, pins.read_from == "picture", is_matrix):
            numbers, rows = (
                band.numbers.tolist(),
                _band_rows(track, max(2, _MOST_ROWS // len(track))),
            )
            name, stack = name_of(content, raster, 0), partial(stack_rows, rows, numbers, SAME_MV)
            yield TestSignal(name, numbers[0], frame.scan != "unnumbered", content, stack)


def _tracks(frames: Sequence[Candidates]) -> list[list[tuple[Candidates, int]]]:
    """The bands that last, each as its place among the bands of the frames that have it."""
    tracks: list[list[tuple[Candidates, int]]] = []
    profiles: list[np.ndarray] = []
    for each in frames:
        for n, band in enumerate(each.bands):
            apart = distance(np.array(profiles), band.profile) if profiles else np.array([np.inf])
            if apart.min() > band.tolerance_mv:
                tracks.append([(each, n)])
                profiles.append(band.profile)
            elif tracks[apart.argmin()][-1][0] is not each:
                tracks[apart.argmin()].append((each, n))
    whole = sum(each.frame.valid_lines.mean() for each in frames)
    return [track for track in tracks if len(track) >= _OFTEN * whole]


def _band_rows(track: list[tuple[Candidates, int]], most: int) -> Rows:
    wanted = [(each, tuple(each.kept[n][:most].tolist())) for each, n in track]
    return [(each, numbers, list(range(len(numbers)))) for each, numbers in wanted]


def _needed_in_picture(band: Band, content: Content, vouched: bool, is_matrix: bool) -> Likeness:
    """The less a band looks like a test signal, the more of the picture it must fill."""
    if vouched:
        return Likeness.PLAIN
    if len(band.numbers) < FEWEST_LINES:
        return Likeness.DISTINCT
    if content.bar and not content.steps and (is_matrix or band.height > _FULL_HEIGHT):
        return Likeness.PLAIN
    return Likeness.WEDGE if is_matrix or band.height > _WEDGE_HEIGHT else Likeness.DISTINCT
