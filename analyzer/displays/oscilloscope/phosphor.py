"""Many lines laid over each other, brighter where the trace dwells."""

from collections import deque

import numpy as np
from scipy import fft

from analyzer.displays.oscilloscope.filters import OscilloscopeFilter, gain
from analyzer.receiver import Frame
from analyzer.receiver.sampling import turn
from analyzer.standards.units import US

COLUMNS, ROWS = 720, 360
_TURNS = 5  # Each frame renews one line in this many. It is odd, to show both phases of PAL.
_MARGIN = 3 * US  # The filter's own transients stay this far outside the screen.
_DOTS = 500  # A column of a slow sweep has about this many.
_MOST_OVERSAMPLED = 8  # Beyond this, working out only the points in view beats an inverse FFT.
# Brightness rises quickly at first, so that a single line shows beside hundreds.
_DWELL = np.arange(1024)
_BRIGHTNESS = (255 * (1 - np.exp(-((_DWELL / 40) ** 0.55)))).astype(np.uint8)


class Phosphor:
    """`span` is in seconds from 0H and `levels` in mV."""

    def __init__(self, span: tuple[float, float], levels: tuple[float, float]) -> None:
        self._span, self._levels = span, levels
        self._layers: deque[np.ndarray] = deque()
        self._dwell = np.zeros((ROWS + 2) * (COLUMNS + 2), np.int32)
        self._turn = 0
        self._random = np.random.default_rng(0)

    def add(
        self, frame: Frame, numbers: np.ndarray, kind: OscilloscopeFilter, clamp: bool
    ) -> np.ndarray:
        """The screen as brightness from 0 to 255, lowest level first."""
        for _ in range(1 if self._layers else _TURNS):
            self._turn += 1
            chosen = numbers[numbers % _TURNS == self._turn % _TURNS]
            hits = self._hits(frame, chosen, kind, clamp) if len(chosen) else np.empty(0, np.int32)
            np.add.at(self._dwell, hits, np.int32(1))
            self._layers.append(hits)
            if len(self._layers) > _TURNS:
                np.subtract.at(self._dwell, self._layers.popleft(), np.int32(1))
        return _glow(self._dwell.reshape(ROWS + 2, -1)[1:-1, 1:-1])

    def _hits(
        self, frame: Frame, numbers: np.ndarray, kind: OscilloscopeFilter, clamp: bool
    ) -> np.ndarray:
        (start, stop), rate = self._span, frame.rate
        size = fft.next_fast_len(round((stop - start + 2 * _MARGIN) * rate), True)
        rows = frame.rows(numbers, start - _MARGIN, start - _MARGIN + size / rate, clamp)
        hz = fft.rfftfreq(size, 1 / rate)
        response = gain(kind, frame.standard, hz).astype(np.complex64)
        if frame.stream.correction:
            response *= frame.stream.correction.at(hz)
        fade = np.minimum(np.arange(size), np.arange(size)[::-1]) / (_MARGIN * rate / 2)
        spectrum = fft.rfft(rows.mv * np.float32(np.sin(np.pi / 2 * fade.clip(0, 1)) ** 2))
        times = max(1, round(2 * COLUMNS / ((stop - start) * rate)))
        # Each line is read between its samples at a chance offset, so that edges are not dotted.
        offset = self._random.random(len(numbers), np.float32) / times
        spectrum *= response * turn(np.outer(offset, np.float32(hz / rate)))
        if times > _MOST_OVERSAMPLED:
            place = _MARGIN * rate - 1 + np.arange(((stop - start) * rate + 2) * times) / times
            spectrum[:, 0] /= 2
            mv = (spectrum @ turn(np.outer(hz / rate, place))).real * (2 / size)
        else:
            place = np.arange(size * times) / times
            mv = fft.irfft(spectrum, size * times) * times
        scale = COLUMNS / (stop - start)
        x = ((rows.start + offset / rate - start) * scale + 1).astype(np.float32)[:, None]
        x = (x + np.float32(place * scale / rate)).clip(0, COLUMNS + 1).astype(np.int32)
        return (_row(mv, self._levels) * (COLUMNS + 2) + x).ravel()


def side_by_side(mv: np.ndarray, received: np.ndarray, levels: tuple[float, float]) -> np.ndarray:
    """The screen of a slow sweep. `mv` has a row for each line that was received."""
    per_line = max(
        1, COLUMNS // len(received)
    )  # A line takes whole columns, or the two would beat.
    step = max(1, mv.shape[1] // (per_line * _DOTS)) | 1  # An even step would alias 4fsc.
    x = np.arange(0, mv.shape[1], step) * per_line // mv.shape[1]
    width = per_line * len(received)
    hits = _row(mv[:, ::step], levels) * width + (np.flatnonzero(received)[:, None] * per_line + x)
    dwell = np.bincount(hits.ravel(), minlength=(ROWS + 2) * width).astype(np.int32)
    return _glow(dwell.reshape(ROWS + 2, width)[1:-1] * max(1, 3 * _DOTS * per_line // len(x)))


def _row(mv: np.ndarray, levels: tuple[float, float]) -> np.ndarray:
    """Rows 0 and ROWS + 1 take what is off the screen."""
    low, high = map(float, levels)
    return ((mv - low) * (ROWS / (high - low)) + 1).clip(0, ROWS + 1).astype(np.int32)


def _glow(dwell: np.ndarray) -> np.ndarray:
    glow = 4 * dwell
    glow[1:] += dwell[:-1]
    glow[:-1] += dwell[1:]
    return _BRIGHTNESS.take(glow, mode="clip")
