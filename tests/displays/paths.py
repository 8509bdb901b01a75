"""Paths with closed-form responses, applied to a generated signal outside the simulator."""

from functools import cache

import numpy as np
from scipy import fft

from analyzer.generator import SignalSettings, render

RATE = 27e6
MV_PER_CODE = 1000 / 32767


@cache
def generated(signal, standard="pal", frames=2, **settings):
    """The codes that `vk2 generate` writes."""
    mv = render(SignalSettings(signal=signal, standard=standard, **settings))[0].samples
    size = 1716 * 525 if standard == "ntsc" else 1728 * 625
    return np.rint(mv[: frames * size] / MV_PER_CODE).astype(np.int16)


def echo(size, delay):
    return lambda f: 1 + size * np.exp(-2j * np.pi * f * delay)


def low_pass(corner, q):
    return lambda f: 1 / (1 + 1j * f / (corner * q) - (f / corner) ** 2)


def all_pass(centre, q):
    return lambda f: low_pass(centre, q)(f) / low_pass(centre, q)(-f)


def cable(db_at_5_mhz):
    return lambda f: np.exp(-db_at_5_mhz / 8.686 * np.sqrt(2j * f / 5e6))


def flat(f):
    return np.ones(len(f))


def chain(*paths):
    return lambda f: np.prod([path(f) for path in paths], axis=0)


def analytic(path, hz):
    """Gain in dB and group delay in ns, both relative to 200 kHz."""
    hz = np.append(hz, 2e5)
    gain = 20 * np.log10(np.abs(path(hz)))
    delay = -np.angle(path(hz + 1) / path(hz - 1)) / (4 * np.pi) * 1e9
    return gain[:-1] - gain[-1], delay[:-1] - delay[-1]


def through(codes, path, rate=RATE, noise_mv=0.0, start=0):
    """A loop of 27 MHz codes through a path, sampled at `rate`; as 16-bit codes again."""
    size = round(len(codes) * rate / RATE)
    spectrum = fft.rfft(codes.astype(float)) * path(fft.rfftfreq(len(codes), 1 / RATE))
    out = np.roll(fft.irfft(spectrum, size) * size / len(codes), -start)
    if noise_mv:
        out += np.random.default_rng(1).normal(0, noise_mv / MV_PER_CODE, size)
    return np.clip(np.rint(out), -32768, 32767).astype(np.int16)
