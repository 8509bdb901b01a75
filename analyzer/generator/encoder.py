"""Scenes to composite frames."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from analyzer.generator import secam, syncs
from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import gate, had_of
from analyzer.generator.scene import Picture, Placed, Scene, distinct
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
class Prepared:
    """What is the same in every frame that shows a scene. Rows are lines."""

    luma: np.ndarray  # with the syncs
    chroma: np.ndarray  # U + jV
    plain: np.ndarray  # true where a waveform keeps SECAM's subcarrier off
    difference: np.ndarray | None = None  # SECAM: the picture's distinct rows, low-passed
    order: np.ndarray | None = None
    fm: dict[int, np.ndarray] = field(default_factory=dict)  # for even and for odd frames


class Encoder:
    def __init__(self, canvas: Canvas, test_lines: tuple[Placed, ...]) -> None:
        self._canvas, self._test_lines = canvas, test_lines
        settings, standard, raster = canvas.settings, canvas.standard, canvas.raster
        self._syncs = syncs.sync_rows(canvas) * np.float32(settings.sync_level / 100)
        self._chroma_gain = settings.chroma * settings.chroma_level / 100

        spans, self._span_of_row = syncs.picture_spans(canvas)
        starts, ends = spans[:, :1], spans[:, 1:]
        edge = had_of(raster.blanking_rise)
        self._blanking = canvas.sampled(gate(canvas.fine_time, starts, ends, edge))
        starts = np.where(starts == raster.blanking_end, standard.burst_start, starts)
        self._fm_gates = gate(canvas.time, starts, ends, secam.GATE_EDGE).astype(np.float32)

        size = settings.burst * standard.burst_mv / 2 * settings.burst_level / 100
        burst = gate(canvas.time, standard.burst_start, standard.burst_end, had_of(BURST_RISE))
        self._burst = (size * np.trim_zeros(burst.round(9), "b")).astype(np.float32)

        # PAL-60, NTSC 4.43 and SECAM's test lines fit their loop only when moved by a few hertz.
        lines = sequence_frames(standard) * raster.lines
        self._cycles_a_line = round(standard.subcarrier_hz * raster.line_period * lines) / lines
        cycles = self._cycles_a_line * canvas.time / raster.line_period
        self._carrier = np.exp(2j * np.pi * cycles).astype(np.complex64)

    def prepare(self, scene: Scene) -> Prepared:
        canvas = self._canvas
        shape = self._syncs.shape
        ready = Prepared(
            np.zeros(shape, np.float32), np.zeros(shape, np.complex64), np.zeros(shape[0], bool)
        )
        if scene.picture:
            self._add_picture(ready, scene.picture)
        for waveform, lines in (*self._test_lines, *scene.lines):
            ready.luma[lines - 1], ready.chroma[lines - 1] = waveform.luma, waveform.chroma
            ready.plain[lines - 1] = True
        if canvas.settings.luma_level != 100:
            ready.luma[canvas.lines - 1] *= canvas.settings.luma_level / 100
        if self._chroma_gain != 1:
            ready.chroma[canvas.lines - 1] *= self._chroma_gain
        ready.luma += self._syncs
        return ready

    def frame(self, ready: Prepared, number: int) -> np.ndarray:
        """A frame's rows in mV, for its place in the colour sequence."""
        standard, raster = self._canvas.standard, self._canvas.raster
        chroma = ready.chroma.copy()
        if standard.has_burst:
            chroma[:, : len(self._burst)] += np.outer(syncs.bursts(standard, number), self._burst)
        if standard.colour == "pal":
            chroma.imag *= syncs.alternation(raster, number).astype(np.float32)[:, None]
        cycles = self._cycles_a_line * (number * raster.lines + np.arange(raster.lines))
        chroma *= np.exp(2j * np.pi * cycles).astype(np.complex64)[:, None]
        chroma *= self._carrier
        rows = ready.luma + chroma.imag
        if standard.colour == "secam":
            if number % 2 not in ready.fm:
                ready.fm[number % 2] = self._fm(ready, number)
            rows += ready.fm[number % 2] * secam.start_signs(raster, number)[:, None]
        rows *= self._canvas.settings.level / 100
        return rows

    def _add_picture(self, ready: Prepared, picture: Picture) -> None:
        canvas, standard = self._canvas, self._canvas.standard
        blanking = self._blanking[self._span_of_row]
        mv = standard.setup_mv + (canvas.raster.white_mv - standard.setup_mv) * picture.luma
        ready.luma[canvas.lines - 1] = mv.astype(np.float32)[picture.order] * blanking
        if picture.difference is None or standard.colour == "mono" or not self._chroma_gain:
            return
        difference, order = distinct(picture.difference)
        order = order[picture.order]
        spectrum = fft.fft(difference.astype(np.complex64))
        difference = fft.ifft(spectrum * chroma_low_pass(canvas.frequency_hz).astype(np.float32))
        if standard.colour == "secam":
            ready.difference, ready.order = difference, order
        else:
            chroma = colour.chroma_mv(difference, standard)
            ready.chroma[canvas.lines - 1] = chroma[order] * blanking

    def _fm(self, ready: Prepared, frame: int) -> np.ndarray:
        """SECAM's subcarrier in a frame, with every line at zero starting phase."""
        canvas = self._canvas
        kinds = np.where(syncs.alternation(canvas.raster, frame) > 0, secam.DR, secam.DB)
        rows = np.zeros(self._syncs.shape, np.float32)
        bare = canvas.whole_lines - 1
        if ready.difference is not None and ready.order is not None:
            self._add_fm(rows, ready.difference, ready.order, kinds)
            rows[ready.plain], bare = 0, bare[ready.plain[bare]]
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
