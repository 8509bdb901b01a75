"""Finding steady sine waves in rows of noise, and taking them out."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.estimate import average, with_sigma
from analyzer.measurements.line import vertex
from analyzer.receiver.slicer import MAD_TO_SIGMA

_MOST = 6  # Only two are reported, but the others must not count as noise.
_SIGMAS = 5.5  # A bin must stand out this far, as noise does about once in 100,000 takes.


@dataclass(frozen=True, eq=False)
class Tone:
    frequency_hz: float
    power: np.ndarray  # average squared amplitude

    @property
    def peak_mv(self) -> float:
        return float(np.sqrt(max(self.power[0], 0)))


def separate_tones(
    rows: np.ndarray, rate: float, faintest: float
) -> tuple[np.ndarray, list[Tone], float]:
    """The rows without their tones, the tones, and the least amplitude that would show.

    A tone's phase is fitted row by row, so rows need not follow one another.
    """
    size = rows.shape[1]
    window = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).astype(np.float32)
    window *= 2 / window.sum()  # A bin then holds an amplitude.
    left, bins = rows, list[float]()
    fitted = np.zeros((len(rows), 0), np.float32)
    while True:
        power, floor, margin = _periodogram(left, window)
        excess = np.where(power > floor * margin + (faintest / 2) ** 2, power - floor, 0)
        # Noise that rises towards 0 Hz is no tone, so a low bin must also stand above lower ones.
        lower = np.minimum(power[2:22], power[3:23])
        excess[6:26][power[6:26] <= lower * margin] = 0
        excess[:6] = excess[-3:] = 0
        for taken in bins:
            excess[round(taken) - 1 : round(taken) + 2] = 0
        if not excess.any() or len(bins) == _MOST:
            break
        bins.append(_refine(left, window, float(excess.argmax())))
        fitted, waves = _fit(rows, window, bins)
        left = rows - fitted @ waves
        # Neighbours pull at each other's frequency, until each is refined without the others.
        close = [n for n, at in enumerate(bins) if abs(at - bins[-1]) < 6]
        for n in close * 3 if len(close) > 1 else []:
            pair = slice(2 * n, 2 * n + 2)
            bins[n] = _refine(left + fitted[:, pair] @ waves[pair], window, bins[n])
            fitted, waves = _fit(rows, window, bins)
            left = rows - fitted @ waves
    tones = []
    for n, at in enumerate(bins):
        noise = float(floor[round(at)])
        own = average((fitted[:, 2 * n : 2 * n + 2] ** 2).sum(axis=1) - noise, robust=False)
        if len(rows) < 8:
            own = with_sigma(own[0], np.sqrt(2 * abs(own[0]) * noise / len(rows)))
        tones.append(Tone(at * rate / size, own))
    video = floor[: max(int(5e6 * size / rate), 8)]
    return left, tones, float(np.sqrt(np.median(video) * (margin - 1)))


def _periodogram(rows: np.ndarray, window: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Mean power in each bin, the noise floor beneath it, and the ratio that marks a tone."""
    spectrum = fft.rfft(rows * window).view(np.float32)
    power = np.einsum("ij,ij->j", spectrum, spectrum).reshape(-1, 2).sum(axis=1) / len(rows)
    # The higher side counts, so that the shoulder of a band of noise is not taken for a tone.
    padded = np.pad(power, 15, mode="reflect")
    sides = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 13), axis=1)[:, 6]
    below, above = sides[: len(power)], sides[18:]
    floor = np.maximum(below, above) + 1e-20
    level = (below + above) / 2 + 1e-20
    # A looped recording repeats its noise, so the scatter is measured as well as predicted.
    scatter = MAD_TO_SIGMA * np.median(np.abs(np.cbrt(power / level) - 1)[3 : len(power) // 3])
    margin = (1 + _SIGMAS * max(scatter, 1 / (3 * np.sqrt(len(rows))))) ** 3
    return power, np.where(floor < 1.3 * level, level, floor), float(margin)


def _waves(bins: np.ndarray, size: int) -> np.ndarray:
    angle = 2 * np.pi * np.outer(bins, np.arange(size) / size)
    return np.stack((np.cos(angle), np.sin(angle)), axis=1).reshape(-1, size).astype(np.float32)


def _refine(rows: np.ndarray, window: np.ndarray, at: float) -> float:
    for step in (0.5, 0.1):
        waves = _waves(at + np.array([-step, 0, step]), len(window)) * window
        power = ((rows @ waves.T).astype(float) ** 2).sum(axis=0).reshape(3, 2).sum(axis=1)
        at += step * np.clip(vertex(np.log(power + 1e-30)), -2, 2)
    return float(at)


def _fit(rows: np.ndarray, window: np.ndarray, bins: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cosine and sine amplitudes, and the waves that they multiply."""
    waves = _waves(np.array(bins), len(window))
    return rows @ (np.linalg.pinv((waves * window) @ waves.T) @ (waves * window)).T, waves
