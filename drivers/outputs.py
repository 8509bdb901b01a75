"""What the outputs that have no calibration share."""

from collections.abc import Iterable

import numpy as np

from drivers.errors import BadInput
from drivers.interfaces import Playback


def undo_hold(frequency_hz: np.ndarray, rate: float) -> np.ndarray:
    """The gain that makes up for a DAC's holding each sample until the next."""
    return 1 / np.sinc(frequency_hz / rate)


def check_length(output: Playback, name: str, samples: int) -> None:
    if not 0 < samples <= output.capacity:
        raise BadInput(
            "The signal has {samples:,} samples, but {name} plays 1 to {capacity:,}; "
            "choose a shorter signal.",
            samples=samples,
            name=name,
            capacity=output.capacity,
        )


def check_levels(output: Playback, name: str, arrays: Iterable[np.ndarray]) -> None:
    extremes = np.array([(array.min(), array.max()) for array in arrays])
    low, high = extremes.min(), extremes.max()
    if not output.range_mv[0] <= low <= high <= output.range_mv[1]:
        raise BadInput(
            "With its precorrection the signal spans {low:.0f} to {high:.0f} mV, but {name} spans "
            "{bottom:.0f} to {top:.0f} mV; lower its level.",
            low=low,
            high=high,
            name=name,
            bottom=output.range_mv[0],
            top=output.range_mv[1],
        )
