"""Signals for the colour tests, and the standards' own figures for them."""

from functools import cache
from itertools import islice

import numpy as np

from analyzer.generator import SignalSettings, render
from analyzer.receiver import receive
from analyzer.recordings import open_recording
from tests.receiver.memory import frames_of

# 100/0/75/0 bars: luma in mV, PAL chroma in mV p-p and degrees (ITU-R BT.470, BT.471).
PAL_BARS = {
    "yellow": (465.1, 470.5, 167.1),
    "cyan": (368.0, 663.8, 283.5),
    "green": (308.2, 620.1, 240.7),
    "magenta": (216.8, 620.1, 60.7),
    "red": (157.0, 663.8, 103.5),
    "blue": (59.9, 470.5, 347.1),
}
# DR in kHz and mV p-p, then DB.
SECAM_BARS = {
    "yellow": (4360.7, 184, 4020.0, 363),
    "cyan": (4686.2, 476, 4327.6, 168),
    "green": (4640.7, 432, 4097.6, 280),
    "magenta": (4171.8, 212, 4402.4, 212),
    "red": (4126.3, 252, 4172.4, 212),
    "blue": (4451.8, 252, 4480.0, 278),
}
RGB = [(255, 255, 255), (191, 191, 0), (0, 191, 191), (0, 191, 0)]
RGB += [(191, 0, 191), (191, 0, 0), (0, 0, 191), (0, 0, 0)]


@cache
def from_file(path, rate=None, mv_per_code=None):
    with open_recording(path, rate=rate, mv_per_code=mv_per_code) as capture:
        return list(islice(receive(capture), 3))


def from_hacktv(hacktv, mode, rate=27_000_000):
    return from_file(hacktv(mode, 4, rate), rate, 1000 / 32767)


@cache
def samples(rate=27e6, **settings):
    """A frame of ours and a little more."""
    return render(SignalSettings(**settings), rate)[0].samples[: int(0.042 * rate)].copy()


def framed(mv, rate=27e6, **known):
    return [
        max(frames_of(mv, rate, mv_per_code=1.0, **known), key=lambda frame: frame.fraction_present)
    ]


def generated(rate=27e6, **settings):
    return framed(samples(rate, **settings), rate)


def painted(edges_us, lines=range(24, 311), order=PAL_BARS, gain=1.0, hue=0.0, lead=0.0, lift=0.0):
    """Black PAL with six bars added by the standard's formula. `lead` ignores the V switch."""
    mv = samples(signal="black", test_lines=False).copy()
    time = np.arange(1728) / 27
    index = np.searchsorted(edges_us, time)
    luma, size, phase = np.array([(0, 0, 0), *(PAL_BARS[bar] for bar in order), (0, 0, 0)])[index].T
    for line in lines:
        first = (line - 1) * 1728
        angle = 2 * np.pi * 4433618.75 * (first + np.arange(1728)) / 27e6
        angle += np.radians((phase + hue) * (1 if line % 2 else -1) + lead)
        mv[first : first + 1728] += luma + lift * (luma > 0) + gain * size / 2 * np.sin(angle)
    return mv


def palette(rows, columns):
    """A PAL grid: luma from 200 mV in steps of 100 down it, and 300 mV of chroma whose hue goes
    once round from 10° across it."""
    mv = samples(signal="black", test_lines=False).copy()
    column = np.floor((np.arange(1728) / 27 - 10.5) / 52 * columns)
    lit = (column >= 0) & (column < columns)
    for first in (23, 336):
        for line in range(first, first + 288):
            at = (line - 1) * 1728 + np.arange(1728)
            hue = np.radians(10 + 360 / columns * column) * (1 if line % 2 else -1)
            chroma = 150 * np.sin(2 * np.pi * 4433618.75 * at / 27e6 + hue)
            mv[at] += lit * (200 + 100 * ((line - first) * rows // 288) + chroma)
    return mv
