"""Voltages as functions of true time, so that each instrument can have its own clock."""

import numpy as np
from scipy import fft, ndimage, signal

OVERSAMPLING = 4
LEAD_IN = 5e-3  # seconds of the loop's end that a path sees first, so that it has settled


class Looped:
    """A periodic voltage, given as samples that are close enough for a cubic spline."""

    def __init__(self, volts, rate):
        self.rate = rate
        self._spline = ndimage.spline_filter1d(volts, output=np.float32, mode="grid-wrap")

    def __call__(self, seconds):
        places = seconds * self.rate % len(self._spline)
        return ndimage.map_coordinates(self._spline, [places], mode="grid-wrap", prefilter=False)


def band_limited(volts, rate):
    """The loop as a perfect converter would play it."""
    fine = signal.resample(volts.astype(np.float32), OVERSAMPLING * len(volts))
    return Looped(fine, OVERSAMPLING * rate)


def converted(volts, rate, response, path):
    """The loop with its images, through `response(hz)` and then `path(volts, rate)`."""
    count = OVERSAMPLING * len(volts)
    spectrum = np.resize(fft.fft(volts.astype(np.float32), norm="forward"), count // 2 + 1)
    spectrum *= response(np.arange(len(spectrum), dtype=np.float32) * (rate / len(volts)))
    fine, rate = fft.irfft(spectrum, count, norm="forward"), OVERSAMPLING * rate
    lead = round(LEAD_IN * rate)
    settling = np.take(fine, np.arange(-lead, 0), mode="wrap")
    return Looped(path(np.concatenate([settling, fine]), rate)[lead:], rate)


def video_filter(volts, rate):
    """The low-pass filter that belongs after a generator: seven poles at 11 MHz."""
    return signal.sosfilt(signal.butter(7, 11e6, fs=rate, output="sos").astype(np.float32), volts)
