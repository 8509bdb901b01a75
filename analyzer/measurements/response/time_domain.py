"""The path's impulse and step response, from its transfer function."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.response.curves import (
    BINS_HZ,
    REFERENCE_HZ,
    SIZE,
    Transfer,
    main_peak,
    taper,
)
from analyzer.receiver import GRID_RATE
from analyzer.standards.units import US

_FINER = 8
_BEFORE, _AFTER = 2 * US, 8 * US  # Both signals show the path over these lags.
_BASELINE = 1.5 * US  # So long a stretch before what is shown comes before any response.


@dataclass(frozen=True, eq=False)
class TimeResponse:
    """In % of what a perfect path of the same gain at 200 kHz gives within the signal's band."""

    time: np.ndarray  # seconds from the impulse's peak
    impulse: np.ndarray
    step: np.ndarray
    perfect_impulse: np.ndarray
    perfect_step: np.ndarray
    top_hz: float


def time_response(transfer: Transfer) -> TimeResponse:
    rate = GRID_RATE * _FINER
    lags = np.arange(-round((_BEFORE + _BASELINE) * rate), round(_AFTER * rate))
    shown = lags >= -_BEFORE * rate
    gain = np.interp(REFERENCE_HZ, BINS_HZ, np.abs(transfer.ratio))
    fine = fft.irfft(transfer.ratio / gain, SIZE * _FINER)
    near = main_peak(fft.irfft(transfer.ratio)) * _FINER + np.arange(-_FINER, _FINER + 1)
    peak = near[np.abs(fine.take(near, mode="wrap")).argmax()]
    impulse = fine.take(peak + lags, mode="wrap")
    # Neither signal measures DC, and the lack of it is an offset that would tilt the step.
    impulse = (impulse - np.average(impulse[~shown], weights=np.hanning((~shown).sum())))[shown]
    band = taper(BINS_HZ, transfer.top_hz, transfer.end_hz)
    perfect = fft.irfft(band, SIZE * _FINER)[lags[shown]]
    return TimeResponse(
        lags[shown] / rate,
        100 * impulse / perfect.max(),
        100 * (np.cumsum(impulse) - impulse / 2),
        100 * perfect / perfect.max(),
        100 * (np.cumsum(perfect) - perfect / 2),
        transfer.top_hz,
    )
