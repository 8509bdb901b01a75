"""What the outputs share."""

from collections.abc import Iterable

import numpy as np

from drivers.errors import BadInput
from drivers.interfaces import Playback
from drivers.messages import Message

PRECORRECTED = Message("With its precorrection the signal")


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


def check_levels(
    output: Playback, name: str, arrays: Iterable[np.ndarray], what: str = PRECORRECTED
) -> None:
    extremes = np.array([(array.min(), array.max()) for array in arrays])
    if not np.isfinite(extremes).all():
        raise BadInput("{what} has samples that are not numbers; check its definition.", what=what)
    low, high = extremes.min(), extremes.max()
    bottom, top = output.range_mv
    if low < bottom or high > top:
        raise BadInput(
            "{what} spans {low:.0f} to {high:.0f} mV, but {name} spans "
            "{bottom:.0f} to {top:.0f} mV; lower its level.",
            what=what,
            low=low,
            high=high,
            name=name,
            bottom=bottom,
            top=top,
        )
