"""Scenes to composite frames."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from analyzer.generator import secam, syncs
from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import gate, had_for_rise
from analyzer.generator.scene import PictureRows, PlacedLine, Scene, distinct
from analyzer.standards import colour
from analyzer.standards.systems import Standard
from analyzer.standards.units import MHZ, NS

BURST_RISE = 300 * NS


def sequence_frames(standard: Standard) -> int:
    """The frames after which the subcarrier repeats."""
    if standard.colour == "secam":
        return 6
    return 4 if standard.colour == "pal" or standard.raster.lines == 625 else 2


def chroma_low_pass(frequency_hz: np.ndarray) -> np.ndarray:
    """1.9 dB down at 1.3 MHz and 37 dB at 3.5 MHz, which suits all three systems."""
    return 10 ** (-1.9 / 20 * np.abs(frequency_hz / (1.3 * MHZ)) ** 3)


@dataclass(eq=False)
class PreparedScene:
    """What is the same in every frame that shows a scene. Rows are lines."""

    luma: np.ndarray  # with the syncs
    chroma: np.ndarray  # U + jV
    without_fm: np.ndarray  # true where a waveform keeps SECAM's subcarrier off
    difference: np.ndarray | None = None  # SECAM: the picture's distinct rows, low-passed
    order: np.ndarray | None = None
    fm: dict[int, np.ndarray] = field(default_factory=dict)  # for even and for odd frames


class Encoder:
    def __init__(self, canvas: Canvas, test_lines: tuple[PlacedLine, ...]) -> None:
        self._canvas, self._test_lines = canvas, test_lines
        settings, standard, raster = canvas.settings, canvas.standard, canvas.raster
        self.syncs = syncs.sync_rows(canvas) * np.float32(settings.sync_level / 100)
        self._chroma_gain = settings.chroma_level / 100 if settings.chroma else 0.0

        spans, self._span_of_row = syncs.picture_spans(canvas)
        starts, ends = spans[:, :1], spans[:, 1:]
        edge = had_for_rise(raster.blanking_rise)
        self._blanking = canvas.sampled(gate(canvas.fine_time, starts, ends, edge))
        starts = np.where(starts == raster.blanking_end, standard.burst_start, starts)
        self._fm_gates = gate(canvas.time, starts, ends, secam.GATE_EDGE).astype(np.float32)

        size = standard.burst_mv / 2 * settings.burst_level / 100 if settings.burst else 0.0
        burst = gate(
            canvas.time, standard.burst_start, standard.burst_end, had_for_rise(BURST_RISE)
        )
        self._burst = (size * np.trim_zeros(burst.round(9), "b")).astype(np.float32)

        # PAL-60, NTSC 4.43 and SECAM's test lines fit their loop only when moved by a few hertz.
        lines = sequence_frames(standard) * raster.lines
        self._cycles_a_line = round(standard.subcarrier_hz * raster.line_period * lines) / lines
        cycles = self._cycles_a_line * canvas.time / raster.line_period
        self._carrier = np.exp(2j * np.pi * cycles).astype(np.complex64)

    def picture_gate(self) -> np.ndarray:
        """1 in the picture and 0 in blanking, as a row for every line."""
        rows = np.zeros_like(self.syncs)
        rows[self._canvas.lines - 1] = self._blanking[self._span_of_row]
        return rows

    def subcarrier_gate(self) -> np.ndarray:
        """1 where SECAM's subcarrier is on, as a row for every line."""
        rows = np.zeros_like(self.syncs)
        rows[self._canvas.lines - 1] = self._fm_gates[self._span_of_row]
        rows[np.array(colour.SECAM_IDENTIFICATION_LINES) - 1] = self._fm_gates[0]
        return rows

    def add_bursts(self, chroma: np.ndarray, number: int) -> None:
        """Add a frame's burst keys to rows of U + jV, before the V switch."""
        keys = np.outer(syncs.bursts(self._canvas.standard, number), self._burst)
        chroma[:, : len(self._burst)] += keys

    def modulate(self, chroma: np.ndarray, number: int) -> None:
        """Put rows of U ± jV on a frame's subcarrier. The signal is then their imaginary part."""
        lines = self._canvas.raster.lines
        cycles = self._cycles_a_line * (number * lines + np.arange(lines))
        chroma *= np.exp(2j * np.pi * cycles).astype(np.complex64)[:, None]
        chroma *= self._carrier

    def prepare(self, scene: Scene) -> PreparedScene:
        canvas = self._canvas
        shape = self.syncs.shape
        prepared = PreparedScene(
            np.zeros(shape, np.float32), np.zeros(shape, np.complex64), np.zeros(shape[0], bool)
        )
        if scene.picture:
            self._add_picture(prepared, scene.picture)
        for waveform, lines in (*self._test_lines, *scene.lines):
            prepared.luma[lines - 1], prepared.chroma[lines - 1] = waveform.luma, waveform.chroma
            prepared.without_fm[lines - 1] = True
        if canvas.settings.luma_level != 100:
            prepared.luma[canvas.lines - 1] *= canvas.settings.luma_level / 100
        if self._chroma_gain != 1:
            prepared.chroma[canvas.lines - 1] *= self._chroma_gain
        prepared.luma += self.syncs
        return prepared

    def frame(self, prepared: PreparedScene, number: int) -> np.ndarray:
        """A frame's rows in mV, for its place in the colour sequence."""
        standard, raster = self._canvas.standard, self._canvas.raster
        chroma = prepared.chroma.copy()
        if standard.has_burst:
            self.add_bursts(chroma, number)
        if standard.colour == "pal":
            chroma.imag *= syncs.alternation(raster, number).astype(np.float32)[:, None]
        self.modulate(chroma, number)
        rows = prepared.luma + chroma.imag
        if standard.colour == "secam":
            if number % 2 not in prepared.fm:
                prepared.fm[number % 2] = self._fm(prepared, number)
            rows += prepared.fm[number % 2] * secam.start_signs(raster, number)[:, None]
        rows *= self._canvas.settings.level / 100
        return rows

    def _add_picture(self, prepared: PreparedScene, picture: PictureRows) -> None:
        canvas, standard = self._canvas, self._canvas.standard
        blanking = self._blanking[self._span_of_row]
        mv = standard.setup_mv + (canvas.raster.white_mv - standard.setup_mv) * picture.luma
        prepared.luma[canvas.lines - 1] = mv.astype(np.float32)[picture.order] * blanking
        if picture.difference is None or standard.colour == "mono" or not self._chroma_gain:
            return
        difference, order = distinct(picture.difference)
        order = order[picture.order]
        spectrum = fft.fft(difference.astype(np.complex64))
        difference = fft.ifft(spectrum * chroma_low_pass(canvas.frequency_hz).astype(np.float32))
        if standard.colour == "secam":
            prepared.difference, prepared.order = difference, order
        else:
            chroma = colour.chroma_mv(difference, standard)
            prepared.chroma[canvas.lines - 1] = chroma[order] * blanking

    def _fm(self, prepared: PreparedScene, frame: int) -> np.ndarray:
        """SECAM's subcarrier in a frame, with every line at zero starting phase."""
        canvas = self._canvas
        kinds = secam.kinds(canvas.raster, frame)
        rows = np.zeros(self.syncs.shape, np.float32)
        bare = canvas.whole_lines - 1
        if prepared.difference is not None and prepared.order is not None:
            self._add_fm(rows, prepared.difference, prepared.order, kinds)
            rows[prepared.without_fm], bare = 0, bare[prepared.without_fm[bare]]
        # A picture line with no FM keeps the back porch's subcarrier, by which SECAM is known.
        if len(bare) and canvas.settings.burst:
            rows[bare] = self._chroma_gain * secam.porches(canvas)[kinds[bare]]
        return rows

    def _add_fm(
        self, rows: np.ndarray, difference: np.ndarray, order: np.ndarray, kinds: np.ndarray
    ) -> None:
        canvas = self._canvas
        wanted = np.column_stack([order, self._span_of_row, kinds[canvas.lines - 1]])
        needed, inverse = np.unique(wanted, axis=0, return_inverse=True)
        row, span, kind = needed.T
        signal = secam.colour_signal(difference[row], kind) * self._blanking[span]
        waves = secam.modulate(signal, kind, canvas) * self._fm_gates[span]
        rows[canvas.lines - 1] = (self._chroma_gain * waves)[inverse.ravel()]
        if canvas.settings.secam_identification:
            index = np.array(colour.SECAM_IDENTIFICATION_LINES) - 1
            waves = secam.modulate(secam.identification(canvas), secam.BOTH, canvas)
            rows[index] = (waves * self._fm_gates[0])[kinds[index]]
