"""The check of the BT.801 signals."""

import numpy as np

from analyzer.digital import geometry
from analyzer.digital.checker import Checker, Comparison, Strip, at_full_height
from analyzer.digital.levels import LevelAnalysis
from analyzer.digital.rasters import FrameFormat, Planes
from analyzer.digital.results import CheckFinding, CheckResult, SequenceEvent
from analyzer.digital.sequence import EventLog
from analyzer.digital.signals import SentSignal
from analyzer.support.language import tr

_SOFT = 0.75  # Edges whose steps keep less than this share of their energy are softened.


class StillChecker(Checker):
    poor_psnr_db = 35.0

    def __init__(self, sent: SentSignal, layout: FrameFormat, source: str):
        super().__init__(sent, layout, source)
        self._pictures = [at_full_height(sent.picture(n)) for n in range(len(sent.holds))]
        self._strips = [self._strips_of(picture) for picture in self._pictures]
        self.strips = [strip for strips in self._strips for strip in strips]
        self._previous: tuple[Planes, int, Comparison] | None = None
        self._log = EventLog()
        self._showing = (0, 0)  # the picture on show, and the frame at which it came

    def _strips_of(self, picture: Planes) -> list[Strip]:
        height = len(picture[0])
        halves = [slice(0, height // 2), slice(height // 2, height)]
        if np.array_equal(picture[0][1], picture[0][-1]):
            halves = [slice(0, height)]
        return [Strip(rows, tuple(plane[rows.start + 1] for plane in picture)) for rows in halves]

    def add(self, planes: Planes) -> None:
        if not self._previous or not all(map(np.array_equal, planes, self._previous[0])):
            self._locate(planes)
            received = self._on_sent_grid(planes)
            number = self._nearest_picture(received[0])
            self._previous = planes, number, self._compare(planes, received, self._pictures[number])
            for strip in self._strips[number]:
                self._keep_lines(strip, planes, received)
        _, number, comparison = self._previous
        self._accumulate(comparison)
        self._count_hold(number)
        self.frames += 1

    def _locate(self, planes: Planes) -> None:
        """Locate the line by luma; if that is flat, by chroma, unless it alone may have moved."""
        if self._located or not self._is_new_scene(planes[0]):
            return
        sent = self._line(self.strips[0].sent)
        lines = [
            np.median(plane[:: len(plane) // 32], axis=0) / self.layout.unit for plane in planes
        ]
        axis = geometry.register(sent[:, 0], lines[0])
        if np.ptp(sent[:, 0]) < 8:
            main = 1 + int(np.argmax(np.ptp(sent[:, 1:], axis=0)))
            x = np.arange(self.layout.width)
            chroma = np.interp(x, x[:: -(-len(x) // len(lines[main]))], lines[main])
            first, last = geometry.dark_run(lines[0]), geometry.dark_run(lines[0][::-1])
            if first + last < len(x):
                chroma = np.pad(chroma[first : len(x) - last], (first, last), "edge")
            axis = geometry.register(sent[:, main], chroma, luma=False)
            if axis and axis.scale == 1 and len(x) == len(sent) and not (first or last):
                axis = geometry.filling(len(x), len(x))
        if axis:
            self.across, self._located = axis, True

    def _nearest_picture(self, luma: np.ndarray) -> int:
        errors = [
            abs(luma[::16, ::16] - picture[0][::16, ::16]).sum(dtype=float)
            for picture in self._pictures
        ]
        return int(np.argmin(errors))

    def _count_hold(self, number: int) -> None:
        """Where a picture is held for seconds, its length shows frames gained or lost."""
        shown, since = self._showing
        hold = self.sent.holds[shown]
        if number != shown:
            if since > 0 and hold > 1 and self.frames - since < hold:
                dropped = hold - (self.frames - since)
                self._log.add(SequenceEvent("dropped", self.frames, dropped, None))
            self._showing = number, self.frames
        elif hold > 1 and self.frames - since >= hold:
            self._log.add(SequenceEvent("repeated", self.frames, 1, None))

    def _placement_faults(self) -> list[CheckFinding]:
        """Lines that are all alike cannot show whether the height was cropped or scaled."""
        layout, found = self.layout, []
        if self._located:
            found = geometry.placement_faults(self.across, "horizontal")
        if layout.height != self.down.sent or (layout.width != self.across.sent and not found):
            size = {"width": layout.width, "height": layout.height}
            message = tr("The picture was cropped or scaled to {width} × {height}.", **size)
            found.append(CheckFinding("size", message, size))
        return found

    def _add_own_results(self, result: CheckResult, levels: LevelAnalysis) -> None:
        result.events = list(self._log.events)
        result.findings += self._log.findings()
        whole = self.across.scale == 1 and self.across.shift % 1 == 0
        if whole and levels.sharpness < _SOFT:
            message = tr("Resolution is lost: luma edges are softer than they were sent.")
            result.add("resolution", message, sharpness=levels.sharpness)
