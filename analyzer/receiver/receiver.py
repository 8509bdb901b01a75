"""The receiver: blocks of samples in, frames out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analyzer.receiver import numbering, search, slicer, subcarrier
from analyzer.receiver.assembly import assemble
from analyzer.receiver.counting import SCRAP
from analyzer.receiver.frame import Frame
from analyzer.receiver.search import Lock
from analyzer.receiver.slicer import NOMINAL_LINE
from analyzer.receiver.straightening import Straightener
from analyzer.receiver.surveyor import Surveyor
from analyzer.standards.rasters import RASTER_525, RASTER_625, Raster
from analyzer.standards.systems import Standard
from analyzer.support.language import tr
from drivers.errors import NoVideo
from drivers.interfaces import Block, Capture, Stream

_OVERLAP = 16  # lines kept either side of a frame, so that both its field syncs are seen
_BLIND_WINDOW = 1 << 21  # samples searched at once while the rate is unknown
_PATIENCE = 25  # frames of a live source without video before `receive` gives up
_RATE_TOLERANCE = 0.012  # A line period nearer to nominal casts no doubt on the rate.
_ODDEST_LINE = 0.035  # No source's line period is further from nominal.
_SAME_PERIOD = 0.002
_BARREN_RECORD = 9  # A record without video counts as so many frames, since records come slowly.


class _Sliced(NamedTuple):
    lock: Lock
    coarse: slicer.Decimated
    syncs: np.ndarray


class Receiver:
    """Locks to a stream from its samples alone. `standard` overrides what the signal shows."""

    def __init__(self, stream: Stream, standard: Standard | None = None) -> None:
        if stream.rate is not None and stream.rate < search.LOWEST_RATE:
            raise NoVideo(
                "The sample rate of {name} is too low to show sync; capture at 13.5 MHz or more.",
                name=stream.name,
            )
        self.stream = stream
        self.standard = standard
        self.unlocked = 0  # windows in a row in which no video was found
        self._lock: Lock | None = None
        self._rate = stream.rate
        self._raster = standard.raster if standard else RASTER_625
        self._straightener = Straightener()
        self._counted: numbering.FieldCount | None = None
        self._period: float | None = None  # of the lines by which the rate was settled, in samples
        self._surveyor = Surveyor()
        self._buffer = np.empty(0)
        self._searched = self._buffer
        self._position = 0  # of the buffer in the stream
        self._done = -np.inf  # start of the first line in the buffer that is still to come
        self._follows_on = False
        self._record_is_barren = False  # no frame has come since the last record began
        self._notes: list[str] = []
        self._previous: Standard | None = None
        self._named: Standard | None = None  # the last that enough lines vouched for
        self._flywheel: tuple[float, np.ndarray] | None = None  # last frame's period, valid lines

    @property
    def locked(self) -> bool:
        return self._previous is not None and not self.unlocked

    def why_no_video(self) -> str:
        return search.why_no_video(self._searched, self.stream.name, self.stream.live)

    def feed(self, block: Block) -> list[Frame]:
        """The frames that this block completes."""
        frames = self.flush() if block.gap or block.lost else []
        if block.gap and self.stream.record_seconds:
            if self._record_is_barren:
                self.unlocked += _BARREN_RECORD
            self._record_is_barren = True
        if block.note:
            self._notes.append(block.note)
        samples = np.ascontiguousarray(self._straightener(block, self.stream))
        self._buffer = np.concatenate((self._buffer, samples)) if len(self._buffer) else samples
        while len(self._buffer) >= self._window():
            frames += self._coast() or self._step(final=False)
        return frames

    def flush(self) -> list[Frame]:
        """What is left at the end of the stream, or at a gap in it."""
        frames = []
        while len(self._buffer):
            frames += self._step(final=len(self._buffer) <= self._window())
        self._done, self._follows_on, self._flywheel = -np.inf, False, None
        self._surveyor.forget()
        return frames

    def _window(self) -> int:
        if self._rate is None:
            return 4 * _BLIND_WINDOW if self.unlocked else _BLIND_WINDOW
        lines = max(self._raster.lines, self._counted.lines if self._counted else 0)
        period = self._raster.line_period * self._rate
        if self._period and self._period > (1 + _SAME_PERIOD) * period:
            period *= 1 + _ODDEST_LINE
        return round((lines + 2.5 * _OVERLAP) * period)

    def _coast(self) -> list[Frame]:
        """Skip the search if the next frame has its line syncs just where the last one had."""
        flywheel, self._flywheel = self._flywheel, None
        if not flywheel or not self._lock or not self._follows_on:
            return []
        period, valid = flywheel
        run = numbering.LineRun(self._done + period * np.arange(len(valid)), period, broken=False)
        lines = numbering.Numbering(
            0, np.arange(1, len(valid) + 1), "interlaced", counted=len(valid)
        )
        frame = self._assemble(self._buffer[: self._window()], run, lines, self._lock)
        if not frame or not frame.steady or (frame.valid_lines != valid).any():
            return []
        self._advance(frame.starts[-1] + period, period)
        return [self._deliver(frame)]

    def _assemble(
        self, window: np.ndarray, run: numbering.LineRun, lines: numbering.Numbering, lock: Lock
    ) -> Frame | None:
        stream, raster = self._straightener.described(self.stream), self._raster
        frame = assemble(
            window, self._position, run, lines, lock, raster, stream, self.standard, self._surveyor
        )
        return frame and self._straightener.with_rounding(frame)

    def _step(self, final: bool) -> list[Frame]:
        """Take the next frame from the buffer, or else drop what holds none."""
        window = self._buffer[: self._window()]
        if len(window) >= len(self._searched) / 2:
            self._searched = window
        sliced = self._slice(window)
        run = sliced and numbering.next_run(sliced.syncs, sliced.lock.rate, self._done, len(window))
        first = int(np.searchsorted(run.starts, self._done - run.period / 2)) if run else 0
        if not sliced or not run or first == len(run.starts):
            if not final or self._previous is None:
                self.unlocked += 1
                self._break(tr("The signal was lost for a time."))
            self._drop(len(window) if final else len(window) * 15 // 16)
            self._done = -np.inf
            return []
        lock, coarse, _ = sliced
        fields = numbering.field_syncs(coarse, lock, run, self._raster.group)
        self._counted = numbering.count_lines(fields, self._counted if self._follows_on else None)
        raster = self._counted.raster if self._counted else None
        lock = self._lock = self._settle(window, lock, run, raster)
        lines = numbering.number(fields, self._raster, first, len(run.starts), self._counted)
        if (
            not len(fields)
            and self._counted
            and len(run.starts) < self._counted.lines / 2 + _OVERLAP
        ):
            lines = replace(lines, counted=self._counted.lines)  # No field sync was due.
        elif not len(fields):
            self._counted = None
        end = first + len(lines.numbers)
        cut_short = end == len(run.starts) and not run.broken and not final
        if cut_short and run.starts[first] > 2 * _OVERLAP * run.period:
            self._advance(run.starts[first], run.period)  # Look again with the whole frame in view.
            return []
        if cut_short and len(window) < 0.98 * self._window():  # It was sized for another raster.
            return []
        if run.starts[first] > self._done + run.period / 2:
            self._break(tr("The signal was lost for a time."))
        frame = self._assemble(window, run, lines, lock)
        frames = [self._deliver(frame)] if frame else []
        if lines.spliced or (run.broken and end == len(run.starts)):
            note = tr("Sync broke off (lost samples, or a cut); the damaged lines were left out.")
            self._break(note)
        self._advance(run.starts[end - 1] + run.period, run.period)
        if final and end == len(run.starts) and not run.broken:
            self._drop(len(self._buffer))
        return frames

    def _slice(self, window: np.ndarray) -> _Sliced | None:
        """Slice as last time if that still works, else search anew."""

        def attempt(lock: Lock) -> _Sliced:
            coarse = slicer.decimate(window, lock.rate, lock.polarity)
            return _Sliced(lock, coarse, slicer.line_syncs(coarse, lock.threshold))

        sliced = attempt(self._lock) if self._lock else None
        if not sliced or len(sliced.syncs) * NOMINAL_LINE * sliced.lock.rate < 0.85 * len(window):
            lock = search.acquire(window, self._rate) if self._rate else None
            if not lock and not (self.stream.live and self._previous):
                lock = search.acquire_any_rate(window)
            # The old way goes first while it still finds lines that have yet to be delivered.
            if not sliced or np.count_nonzero(sliced.syncs > self._done) < 2 * _OVERLAP:
                sliced = attempt(lock) if lock else sliced
            elif lock and lock.polarity == sliced.lock.polarity and lock.rate == sliced.lock.rate:
                sliced = max(sliced, attempt(lock), key=lambda found: len(found.syncs))
        if not sliced or len(sliced.syncs) < 2:
            self._lock = None
            return None
        lock, coarse, syncs = sliced
        tip, porch = slicer.sync_levels(coarse, syncs)
        self._lock = replace(lock, threshold=(tip + porch) / 2, depth=porch - tip)
        if abs(self._lock.threshold - lock.threshold) > self._lock.depth / 10:
            again = slicer.line_syncs(coarse, self._lock.threshold)
            syncs = again if len(again) > 0.9 * len(syncs) else syncs
        return _Sliced(self._lock, coarse, syncs)

    def _settle(
        self, window: np.ndarray, lock: Lock, run: numbering.LineRun, raster: Raster | None
    ) -> Lock:
        """Decide the raster, and the rate if none was stated or the lines contradict it."""
        rasters = [raster] if raster else [RASTER_625, RASTER_525]
        if self.standard and not raster:
            rasters = [self.standard.raster]
        is_settled = self._period and abs(run.period / self._period - 1) < _SAME_PERIOD
        if not (is_settled and self._rate and rasters == [self._raster]):
            self._raster, self._rate = self._choose(window, lock, run, rasters)
            self._period = run.period
        return replace(lock, rate=self._rate)

    def _choose(
        self, window: np.ndarray, lock: Lock, run: numbering.LineRun, rasters: list[Raster]
    ) -> tuple[Raster, float]:
        def nearest(rate: float) -> tuple[float, Raster]:
            errors = [abs(run.period / (rate * r.line_period) - 1) for r in rasters]
            return min(errors), rasters[int(np.argmin(errors))]

        stated = self.stream.rate
        for rate in filter(None, (stated, self._rate)):
            error, raster = nearest(rate)
            if error < _RATE_TOLERANCE:
                return raster, rate
        guesses = [subcarrier.implied_rate(window, run, r, lock) for r in rasters]
        usual = [bool(found and found.name in ("pal", "secam", "ntsc")) for _, found, _ in guesses]
        best = max(range(len(rasters)), key=lambda n: (guesses[n][2], usual[n]))
        implied, _, agreed = guesses[best]
        # Odd lines alone may be the source's own. A wrong rate moves the subcarrier with them.
        if stated and not agreed and nearest(stated)[0] < _ODDEST_LINE:
            return nearest(stated)[1], stated
        return rasters[best], implied

    def _deliver(self, frame: Frame) -> Frame:
        substantial = frame.fraction_present > SCRAP
        if self._named and frame.standard is not self._named and substantial:
            old, new = self._named.title, frame.standard.title
            self._notes.append(tr("The standard changed from {old} to {new}.", old=old, new=new))
        if self._previous is None or substantial:
            self._previous = frame.standard
        if substantial:
            self._named = frame.standard
        frame = replace(frame, follows_on=self._follows_on, notes=(*self._notes, *frame.notes))
        self.unlocked, self._follows_on, self._notes = 0, True, []
        self._record_is_barren = False
        # Only the lines of the two field syncs may lack a line sync; they mark the numbering.
        flawless = np.count_nonzero(~frame.valid_lines) == 3 * frame.standard.raster.group
        is_standard = frame.scan == "interlaced" and frame.lines_counted == len(frame.starts)
        if flawless and frame.steady and is_standard:
            self._flywheel = float(frame.periods[-1]), frame.valid_lines
        return frame

    def _break(self, note: str) -> None:
        if self._follows_on:
            self._notes.append(note)
        self._follows_on = False
        self._surveyor.forget()

    def _advance(self, done: float, period: float) -> None:
        count = max(0, int(done - _OVERLAP * period))
        self._drop(count)
        self._done = done - count

    def _drop(self, count: int) -> None:
        self._position += min(count, len(self._buffer))
        self._buffer = self._buffer[count:]


def receive(capture: Capture, standard: Standard | None = None) -> Iterator[Frame]:
    """Every frame of a source. Raises NoVideo if there is none, or a live source has lost it."""
    receiver = Receiver(capture.stream, standard)
    found = False
    while True:
        block = capture.read()
        receiver.stream = capture.stream
        for frame in receiver.feed(block) if block else receiver.flush():
            found = True
            yield frame
        if not block or (capture.stream.live and receiver.unlocked > _PATIENCE):
            break
    if block or not found:
        raise NoVideo(receiver.why_no_video())
