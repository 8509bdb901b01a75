"""A moving card that came back as composite video, checked from the receiver's frames."""

from dataclasses import replace

import numpy as np
from scipy import fft

from analyzer.digital.checker import Strip
from analyzer.digital.levels import Tolerance
from analyzer.digital.moving import MovingChecker
from analyzer.digital.rasters import BLACK, SPAN, ZERO, Planes
from analyzer.digital.results import CheckFinding, CheckResult
from analyzer.digital.sequence import FrameSequence
from analyzer.digital.signals import SIGNALS, SentSignal, signal_named
from analyzer.receiver import Frame
from analyzer.receiver.decoding.picture import bt601_picture, decode
from analyzer.receiver.sampling import passband
from analyzer.standards.bt601 import BT601_RATE
from analyzer.standards.colour import SECAM_REST_HZ
from analyzer.standards.systems import Standard
from analyzer.standards.units import MHZ
from analyzer.support.language import phrase, tr
from drivers.errors import BadInput, NoVideo

_WHOLE_FRAME = 0.95  # With a smaller share of its lines, a frame may lack part of the card.
_BLANKED = 16  # samples at each end of BT.601's line that analogue blanking may touch


class _CompositeChecker(MovingChecker):
    """Only the bars are decoded. The rest is grey, and a decoder would only add its own faults."""

    poor_psnr_db = 24.0
    shift_slack = 3.0

    def __init__(self, signal: str, standard: Standard, source: str):
        sent = SentSignal(signal, 576 if standard.raster.lines == 625 else 483, 16, "444")
        self.standard = standard
        super().__init__(sent, sent.layout, source)
        self.tolerance = Tolerance(level=6.0, chroma_shift=2.0, edge_reach=28)
        self._start = 0.0
        self.least_mhz = 4.8 if standard.raster.lines == 625 else 4.0  # just inside the video band

    def add_frame(self, frame: Frame, measure: bool) -> None:
        if not self._located:
            picture = bt601_picture(frame)
            self._start, levels = picture.start, BLACK + 219 * picture.ycbcr[0]
            if self._is_new_scene(levels * self.layout.unit):
                self._locate(levels)
                self.across = replace(self.across, inset=_BLANKED)
        measure |= not self._located
        luma = self._as_luma(frame, slice(None) if measure else self._received("number"))
        if (stamps := self.read_stamps(luma)) and measure:
            self._located = True
            self._measure_detail(luma)
            self._compare_with_card(self._with_bars(frame, self._without_subcarrier(luma)), stamps)
        if self._located or not frame.stream.live:
            self.frames += 1
        else:  # The card has yet to come through the path.
            self.sequence = FrameSequence()

    def _received(self, kind: str) -> slice:
        rows = self._rows_of[kind]
        ends = self.down.place(np.array([rows.start, rows.stop]))
        return slice(*np.rint(ends.clip(0)).astype(int))

    def _as_luma(self, frame: Frame, rows: slice) -> np.ndarray:
        """These rows of the signal itself, as luma codes."""
        lines = self.sent.raster.lines
        wanted = np.arange(len(lines))[rows]
        wanted = wanted[frame.present[lines[wanted] - 1]]
        luma = np.zeros(self.layout.shapes[0], "f4")
        if len(wanted):
            luma[wanted] = frame.lines(lines[wanted], self._start, self._stop).mv[:, ::2]
        black, white = self.standard.setup_mv, self.standard.raster.white_mv
        return (BLACK + 219 / (white - black) * (luma - black)) * self.layout.unit

    @property
    def _stop(self) -> float:
        return self._start + self.layout.width / BT601_RATE

    def _without_subcarrier(self, luma: np.ndarray) -> np.ndarray:
        """SECAM's is there even on grey, so its band is left out of what is compared."""
        if self.standard.colour != "secam":
            return luma
        offset = fft.rfftfreq(luma.shape[1], 1 / BT601_RATE) - SECAM_REST_HZ.mean()
        gain = (1 - passband(offset, 0.5 * MHZ, 1.2 * MHZ)).astype("f4")
        return fft.irfft(fft.rfft(luma.astype("f4")) * gain)

    def _reference(self, number: int) -> Planes:
        y, *chroma = self.sent.picture(number)
        return self._without_subcarrier(y), *chroma

    def _with_bars(self, frame: Frame, luma: np.ndarray) -> Planes:
        planes = np.full((3, *luma.shape), 128 * self.layout.unit, "f4")
        planes[0], rows = luma, self._received("bars")
        lines = self.sent.raster.lines[rows]
        bars = decode(frame, lines, self._start, self._stop, self.layout.width, exact=True).ycbcr
        planes[:, rows] = (ZERO + SPAN * bars.T).T * self.layout.unit
        return tuple(planes)

    def _code_faults(
        self, result: CheckResult, strips: list[Strip]
    ) -> tuple[list[CheckFinding], float]:
        return [], 0.0  # An analogue signal has no codes.


class CompositeCheck:
    """Give it the receiver's frames with `add`; ask for the `result` at any time."""

    def __init__(self, signal: str):
        if not signal_named(signal).moves:
            moving = ", ".join(name for name, signal in SIGNALS.items() if signal.moves)
            raise BadInput(
                "Only the moving cards ({moving}) are checked as composite video; "
                "for {signal}, give a component file.",
                moving=moving,
                signal=signal,
            )
        self.signal = signal
        self._checker: _CompositeChecker | None = None
        self._frame: Frame | None = None
        self._breaks = 0

    def add(self, frame: Frame, measure: bool = True) -> None:
        """Give every frame. One that is not measured has only its number read, which is quick."""
        checker = self._checker
        whole = frame.fraction_present > _WHOLE_FRAME and frame.scan == "interlaced"
        if checker and checker.frames and not (whole and frame.follows_on):
            checker.sequence.interrupt()
            if whole:
                self._breaks += 1
        if not whole:
            return
        if not checker or checker.standard.raster != frame.standard.raster:
            checker = self._checker = _CompositeChecker(
                self.signal, frame.standard, frame.stream.name
            )
        checker.standard, self._frame = frame.standard, frame
        checker.add_frame(frame, measure)

    @property
    def frames(self) -> int:
        """Frames checked. On a live source the count starts when the card is first seen."""
        return self._checker.frames if self._checker else 0

    def result(self) -> CheckResult:
        if not self._checker or not self._frame:
            raise NoVideo("No whole interlaced frame has come in; give a longer capture.")
        result, stream = self._checker.result(), self._frame.stream
        result.sent = result.received = self._checker.standard.title
        result.psnr_db = {name: db for name, db in result.psnr_db.items() if name == "y"}
        result.notes += stream.notes
        if stream.simulated:
            result.notes.append(tr("The signal is SIMULATED."))
        if not self._frame.absolute:
            result.notes.append(tr("Levels are scaled to a nominal sync."))
        if self._breaks:
            note = phrase("Breaks in the capture, across which no frames are counted: {n}.")
            result.notes.append(tr(note, n=self._breaks))
        return result
