"""Faults that remember the signal from block to block: jitter, chroma noise and slow stages."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from drivers.loops import FirFilter
from drivers.simulator.path import chroma_band

CHROMA_NOISE_HZ = 500e3
FLUTTER_HZ = (100.0, 1500.0)
FIELD_TILT_TIME = 0.02
BOUNCE_DAMPING = 0.3
_FLUTTERS = 16  # sine waves, whose sum is nearly Gaussian and can be worked out for any moment
_JITTER_ROW = 48  # samples over which the delay is held; it divides a capture block
_TAPS = 12
_JITTER_REACH = 1.2e-6  # The largest jitter stays within this, with every sine wave at its peak.
_CHROMA_REACH = 5e-6
_LIT_OF_A_LINE = 52 / 64
_LIT_OF_A_FRAME = _LIT_OF_A_LINE * 574 / 625


class _DelayLine:
    """Gives each block with the end of the one before, so that its middle is `margin` late."""

    def __init__(self, margin: int) -> None:
        self.margin = margin
        self._earlier: np.ndarray | None = None

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if self._earlier is None:
            self._earlier = np.full(2 * self.margin, samples[0], np.float32)
        joined = np.concatenate((self._earlier, samples))
        self._earlier = joined[-2 * self.margin :].copy()
        return joined


class Jitter:
    """A delay that wanders, as that of a tape does with flutter."""

    def __init__(self, rate: float, random: np.random.Generator) -> None:
        self._rate = rate
        self._line = _DelayLine(round(_JITTER_REACH * rate) + _TAPS)
        self._hz = np.geomspace(*FLUTTER_HZ, _FLUTTERS) * random.uniform(0.95, 1.05, _FLUTTERS)
        self._phases = random.uniform(0, 2 * np.pi, _FLUTTERS)

    def __call__(self, samples: np.ndarray, rms: float, position: int) -> np.ndarray:
        starts = np.arange(0, len(samples), _JITTER_ROW)
        turns = np.outer((position + starts) / self._rate, self._hz) % 1
        waves = np.cos((2 * np.pi * turns + self._phases).astype(np.float32))
        late = waves.sum(axis=1) * (rms * self._rate * np.sqrt(2 / _FLUTTERS))
        whole, part = np.divmod(self._line.margin - late, 1)
        # A windowed sinc reads between the samples.
        distance = np.arange(_TAPS, dtype=np.float32) - (_TAPS // 2 - 1) - part[:, None]
        taps = np.sinc(distance) * np.cos(np.pi * distance / _TAPS) ** 2
        taps /= taps.sum(axis=1, keepdims=True)
        first = starts + whole.astype(np.intp) - (_TAPS // 2 - 1)
        rows = sliding_window_view(self._line(samples), _JITTER_ROW + _TAPS - 1)[first]
        windows = sliding_window_view(rows, _JITTER_ROW, axis=1)
        return np.einsum("rts,rt->rs", windows, taps.astype(np.float32)).ravel()


class ChromaNoise:
    """Noise that multiplies the chroma band, or turns its phase, as a tape's contact does."""

    def __init__(self, rate: float, random: np.random.Generator) -> None:
        self._rate, self._random = rate, random
        self._line = _DelayLine(round(_CHROMA_REACH * rate))
        self._in_phase = FirFilter(chroma_band, rate, self._line.margin)
        self._quadrature = FirFilter(lambda hz: -1j * chroma_band(hz), rate, self._line.margin)

    def __call__(self, samples: np.ndarray, am: float, pm: float) -> np.ndarray:
        """`am` is r.m.s. as a fraction, and `pm` in radians."""
        joined, margin = self._line(samples), self._line.margin
        noisy = chroma = self._in_phase(joined)
        if pm:
            lead = pm * self._noise(len(samples))
            noisy = chroma * np.cos(lead) - self._quadrature(joined) * np.sin(lead)
        if am:
            noisy = noisy * (1 + am * self._noise(len(samples)))
        return joined[margin:-margin] + noisy - chroma

    def _noise(self, count: int) -> np.ndarray:
        """Of unit r.m.s., and flat up to CHROMA_NOISE_HZ."""
        size = fft.next_fast_len(count, True)
        bins = max(round(CHROMA_NOISE_HZ / self._rate * size), 1)
        spectrum = self._random.standard_normal(2 * bins, np.float32).view(np.complex64)
        return fft.irfft(spectrum, size)[:count] * np.float32(size / 2 / np.sqrt(bins))


class Lag:
    """A low-pass of one pole, or a pair if the pole is complex, on the means of rows of samples."""

    def __init__(self, start: float) -> None:
        self._rest = start
        self._state = 0j

    def __call__(self, means: np.ndarray, pole: complex, seconds: float) -> np.ndarray:
        """`pole` is in radians a second, and `seconds` is the length of a row."""
        from scipy.signal import lfilter  # This is slow to import, and few runs need it.

        decay = np.exp(pole * seconds)
        state, _ = lfilter([1 - decay], [1, -decay], means - self._rest, zi=[decay * self._state])
        self._state = complex(state[-1])
        # A pair of poles starts with no slope, which takes this share of the other phase.
        share = pole.real / pole.imag if pole.imag else 0.0
        return (self._rest + state.real - share * state.imag).astype(np.float32)


def field_tilt_share(tilt: float) -> float:
    """How much of its own lag the signal gains for the 625-line square wave's top to rise so."""
    at = np.exp(-np.array([0.25e-3, 9.75e-3, 10e-3]) / FIELD_TILT_TIME)
    return float(tilt * (1 + at[2]) / (at[0] - at[1]) / _LIT_OF_A_LINE)


def bounce_share(bounce: float) -> float:
    """How much of its average the signal loses for a step from black to white to move it so."""
    return bounce / _LIT_OF_A_FRAME


def bounce_pole(hz: float) -> complex:
    return complex(-BOUNCE_DAMPING / np.sqrt(1 - BOUNCE_DAMPING**2), 1) * 2 * np.pi * hz
