"""Plain ways to look at a signal, which owe nothing to the generator or the receiver."""

from functools import lru_cache

import numpy as np
from scipy import fft

from analyzer.generator import SignalSettings, render

RATE = 27e6
PAL_HZ = 4_433_618.75
NTSC_HZ = 315e6 / 88
LINE_SAMPLES = {625: 1728, 525: 1716}


@lru_cache(maxsize=6)
def lines(standard="pal", signal="bars", **settings):
    """The first segment at 27 MHz, one row a line; row 0 is line 1."""
    samples = render(SignalSettings(standard=standard, signal=signal, **settings))[0].samples
    return samples.reshape(-1, 1728 if len(samples) % 1_080_000 == 0 else 1716)


def window(rows, start_us, end_us):
    return rows[..., round(27 * start_us) : round(27 * end_us)]


def fit(rows, index, start_us, end_us, hz):
    """Luma, and U + jV peak to peak against a sine that rises through 0 at the first sample."""
    index = np.atleast_1d(index)
    time = window(np.arange(rows.shape[1]), start_us, end_us) / RATE
    basis = np.c_[np.ones(len(time)), np.sin(2 * np.pi * hz * time), np.cos(2 * np.pi * hz * time)]
    luma, u, v = np.linalg.lstsq(basis, window(rows[index], start_us, end_us).T.astype(float))[0]
    return luma, 2 * (u + 1j * v) * np.exp(-2j * np.pi * hz * index * rows.shape[1] / RATE)


def tone(row, start_us, end_us):
    """kHz, mV peak to peak and mean level of a steady sine, by linear prediction."""
    part = window(row, start_us, end_us).astype(float)
    basis = np.c_[part[1:-1], np.ones(len(part) - 2)]
    twice_cosine = np.linalg.lstsq(basis, part[2:] + part[:-2])[0][0]
    hz = np.arccos(twice_cosine / 2) * RATE / 2 / np.pi
    luma, wave = fit(row[None], 0, start_us, end_us, hz)
    return hz / 1e3, abs(wave[0]), luma[0]


def analytic(row):
    spectrum = fft.fft(row.astype(float))
    return fft.ifft(2 * spectrum * (fft.fftfreq(len(row), 1 / RATE) > 1e6))


def finer(row, factor=32):
    return fft.irfft(fft.rfft(row.astype(float)), factor * len(row)) * factor


def crossings(row, level, rate=RATE):
    """µs at which a row passes a level."""
    above = row - level
    at = np.flatnonzero(above[:-1] * above[1:] < 0)
    return (at + above[at] / (above[at] - above[at + 1])) / rate * 1e6


def degrees(phasor):
    return np.degrees(np.angle(phasor)) % 360


def spans(*pairs):
    return [n for first, last in pairs for n in range(first, last + 1)]
