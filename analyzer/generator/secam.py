"""SECAM's frequency-modulated subcarrier."""

import numpy as np
from scipy import fft

from analyzer.generator.canvas import Canvas, band_limit
from analyzer.generator.elements import gate
from analyzer.generator.syncs import alternation
from analyzer.standards import colour
from analyzer.standards.rasters import Raster
from analyzer.standards.units import CARD_RATE, NS, US

DR, DB = 0, 1
BOTH = np.array([DR, DB])
GATE_EDGE = 400 * NS
# BT.470 allows either sequence of starting phases.
EVERY_THIRD_LINE = (1, 1, -1)
THREE_LINES_IN_SIX = (1, 1, 1, -1, -1, -1)
_ROLL = 72  # A row is rolled by this many samples, so that its two ends meet inside the sync.


def kinds(raster: Raster, frame: int) -> np.ndarray:
    """DR or DB for each line of a frame."""
    return np.where(alternation(raster, frame) > 0, DR, DB)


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
    settings, signal = canvas.settings, signal.astype(np.float32)
    if settings.secam_lf_preemphasis:
        signal = preemphasised(signal)
    hz = np.clip(frequency(signal, kind), *colour.SECAM_LIMITS_HZ)
    return shaped(oscillator(hz, canvas), canvas, settings.secam_hf_preemphasis)


def preemphasised(signal: np.ndarray) -> np.ndarray:
    """Rows of D after the low-frequency pre-emphasis."""
    hz = fft.rfftfreq(signal.shape[1], 1 / CARD_RATE)
    return _filtered(signal, colour.secam_lf_preemphasis(hz))


def frequency(signal: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """The subcarrier's frequency for rows of D."""
    return colour.SECAM_REST_HZ[kind, None] + colour.SECAM_DEVIATION_HZ[kind, None] * signal


def oscillator(hz: np.ndarray, canvas: Canvas) -> np.ndarray:
    """Rows of a cosine of size 1. Each fades out in the sync, where it has to start afresh."""
    time = canvas.time + _ROLL / CARD_RATE
    steps = np.roll(hz, -_ROLL, axis=1) / CARD_RATE
    cycles = np.cumsum(steps, axis=1) - steps / 2
    opening = np.searchsorted(time, canvas.standard.burst_start)
    early = (time[opening] - canvas.standard.burst_start) * CARD_RATE
    cycles -= (cycles[:, opening] - early * steps[:, opening])[:, None]
    wave = np.cos((2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32))
    wave *= gate(time, time[0] + 1 * US, time[-1] - 1 * US, 1 * US).astype(np.float32)
    return np.roll(wave, _ROLL, axis=1)


def shaped(wave: np.ndarray, canvas: Canvas, preemphasis: bool) -> np.ndarray:
    """The oscillator's rows in mV, with or without the high-frequency pre-emphasis."""
    frequency_hz = np.abs(canvas.frequency_hz[: canvas.width // 2 + 1])
    gain = colour.SECAM_BELL_MV / 2 * band_limit(frequency_hz, CARD_RATE / 2)
    if preemphasis:
        gain = gain * colour.secam_hf_preemphasis(frequency_hz)
    return _filtered(wave, gain)


def _filtered(rows: np.ndarray, gain: np.ndarray) -> np.ndarray:
    spectrum = fft.rfft(np.roll(rows, -_ROLL, axis=1))
    return np.roll(fft.irfft(spectrum * gain.astype(np.complex64)), _ROLL, axis=1)


def porches(canvas: Canvas) -> np.ndarray:
    """The subcarrier at rest, on the back porch alone: a row for DR and a row for DB."""
    span = canvas.standard.burst_start, canvas.raster.blanking_end - GATE_EDGE
    return modulate(np.zeros((2, canvas.width)), BOTH, canvas) * gate(canvas.time, *span, GATE_EDGE)


def start_signs(
    raster: Raster, frame: int, sequence: tuple[int, ...] = EVERY_THIRD_LINE
) -> np.ndarray:
    """Each line's starting phase as ±1. The lines follow a sequence, inverted every other field."""
    index = np.arange(raster.lines)
    signs = np.take(sequence, (frame * raster.lines + index) % len(sequence))
    return np.where(index + 1 >= raster.second_field, -signs, signs).astype(np.float32)
