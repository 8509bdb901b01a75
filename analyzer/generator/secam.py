"""SECAM's frequency-modulated subcarrier."""

import numpy as np
from scipy import fft

from analyzer.generator.canvas import Canvas, band_limit
from analyzer.generator.elements import gate
from analyzer.standards import colour
from analyzer.standards.rasters import Raster
from analyzer.standards.units import CARD_RATE, NS, US

DR, DB = 0, 1
BOTH = np.array([DR, DB])
GATE_EDGE = 400 * NS
_ROLL = 72  # A row is rolled by this many samples, so that its two ends meet inside the sync.


def colour_signal(difference: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """D'R or D'B of each row."""
    weights = colour.SECAM_WEIGHTS.astype(np.float32)[kind, None]
    return weights * np.where(kind[:, None] == DR, difference.imag, difference.real)


def identification(canvas: Canvas) -> np.ndarray:
    """D on the identification lines: a row for DR and a row for DB."""
    elapsed = canvas.time - canvas.raster.blanking_end
    rise = np.clip(elapsed / colour.SECAM_IDENTIFICATION_RISE[:, None], 0, 1)
    return colour.SECAM_IDENTIFICATION_D[:, None] * rise


def modulate(signal: np.ndarray, kind: np.ndarray, canvas: Canvas) -> np.ndarray:
    """Rows of D as subcarrier in mV, not yet gated, at zero phase where the gate opens."""
    settings, frequency_hz = canvas.settings, canvas.frequency_hz
    signal = np.roll(signal.astype(np.float32), -_ROLL, axis=1)
    time = canvas.time + _ROLL / CARD_RATE
    if settings.secam_lf_preemphasis:
        gain = colour.secam_lf_preemphasis(fft.rfftfreq(canvas.width, 1 / CARD_RATE))
        signal = fft.irfft(fft.rfft(signal) * gain.astype(np.complex64))
    hz = colour.SECAM_REST_HZ[kind, None] + colour.SECAM_DEVIATION_HZ[kind, None] * signal
    steps = np.clip(hz, *colour.SECAM_LIMITS_HZ) / CARD_RATE
    cycles = np.cumsum(steps, axis=1) - steps / 2
    opening = np.searchsorted(time, canvas.standard.burst_start)
    early = (time[opening] - canvas.standard.burst_start) * CARD_RATE
    cycles -= (cycles[:, opening] - early * steps[:, opening])[:, None]
    wave = np.cos((2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32))
    wave *= gate(time, time[0] + 1 * US, time[-1] - 1 * US, 1 * US).astype(np.float32)

    frequency_hz = np.abs(frequency_hz[: canvas.width // 2 + 1])
    gain = colour.SECAM_BELL_MV / 2 * band_limit(frequency_hz, CARD_RATE / 2)
    if settings.secam_hf_preemphasis:
        gain = gain * colour.secam_hf_preemphasis(frequency_hz)
    return np.roll(fft.irfft(fft.rfft(wave) * gain.astype(np.complex64)), _ROLL, axis=1)


def porches(canvas: Canvas) -> np.ndarray:
    """The subcarrier at rest, on the back porch alone: a row for DR and a row for DB."""
    span = canvas.standard.burst_start, canvas.raster.blanking_end - GATE_EDGE
    return modulate(np.zeros((2, canvas.width)), BOTH, canvas) * gate(canvas.time, *span, GATE_EDGE)


def start_signs(raster: Raster, frame: int) -> np.ndarray:
    """Each line's starting phase as ±1: every third line is inverted, and every other field."""
    index = np.arange(raster.lines)
    third = (frame * raster.lines + index) % 3 == 2
    return np.where(third ^ (index + 1 >= raster.second_field), -1, 1).astype(np.float32)
