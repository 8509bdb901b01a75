"""The waveform behind a reading, kept so that it can be drawn."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Plot:
    time: np.ndarray  # seconds, from the instant that the reading refers to
    mv: np.ndarray  # a row for each trace
