"""What a test point can hold. Texts here are marked with `phrase`, and translated when shown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analyzer.standards.systems import Standard
from analyzer.standards.units import CARD_RATE


@dataclass(frozen=True, eq=False)
class Waveform:
    """A signal against time. With a standard it is one frame, as a row for each line."""

    samples: np.ndarray
    rate: float = CARD_RATE
    start: float = 0.0  # The time of the first sample; in a frame, from each line's 0H.
    standard: Standard | None = None
    composite: bool = False  # It has its syncs, so a receiver can lock to it.
    unit: str = "mV"
    full_scale: float = 1000.0  # This level is 32767 in a .s16 file.
    stepped: bool = False  # Each sample is held until the next, as a latch holds it.

    @property
    def time(self) -> np.ndarray:
        """Of each sample, or in a frame of each column."""
        return self.start + np.arange(self.samples.shape[-1]) / self.rate

    def carrying(self, samples: np.ndarray) -> "Waveform":
        """Other samples with the same timing and unit."""
        return replace(self, samples=samples)


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: np.ndarray  # uint8, by row and column: grey, or R'G'B' along a third axis.
    aspect: float | None = None  # Width over height as it is shown; None for square pixels.

    @classmethod
    def of_levels(cls, levels: np.ndarray, aspect: float | None = None) -> "Picture":
        """From levels with black at 0 and white at 1."""
        return cls(np.clip(255 * levels + 0.5, 0, 255).astype(np.uint8), aspect)


@dataclass(frozen=True, eq=False)
class ScreenPattern:
    """A picture that is drawn pixel for pixel at whatever size the screen gives it."""

    draw: Callable[[int, int, int], np.ndarray]  # Width, height and frame number to pixels.
    moves: bool = False  # The window then draws the next frame at each refresh of the screen.


@dataclass(frozen=True, eq=False)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str | float]]  # Numbers are shown as they are, so round them.


@dataclass(frozen=True, eq=False)
class Curve:
    title: str  # An empty one is left out of the key.
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "dots", "line and dots", "bars"] = "line"
    colour: str | None = None  # As #rrggbb; None takes the next of the window's own.
    labels: Sequence[str] = ()  # One beside each point.


@dataclass(frozen=True, eq=False)
class Chart:
    x_title: str  # With its unit.
    y_title: str
    curves: Sequence[Curve]
    equal_axes: bool = False
    backdrop: Picture | None = None  # It fills `bounds`, with its first row at the top.
    bounds: tuple[float, float, float, float] | None = None  # Left, right, bottom and top.
    logarithmic_x: bool = False  # `bounds` are then in decades.


Probed = Waveform | Picture | ScreenPattern | Table | Chart
