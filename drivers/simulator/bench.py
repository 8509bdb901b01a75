"""The world outside the simulated card: cables, the path under test and two instruments."""

from collections.abc import Callable
from enum import Enum

import numpy as np

from drivers.simulator.faults import Faults
from firmware_if.registers import INPUTS


class Feed(Enum):
    """What an input is patched to."""

    PATH = "path"  # the output, through the path under test
    LOOP = "loop"  # the output, through a short cable
    REFERENCE = "reference"
    NOTHING = "nothing"


class Mishap(Enum):
    """Something that goes wrong once on the link."""

    STALL = "stall"  # capture stops until it is started again
    SHORT_READ = "short read"  # a block loses its end
    CORRUPT_BLOCK = "corrupt block"
    OVERFLOW = "overflow"
    CORRUPT_LOAD = "corrupt load"


class Bench:
    """Any thread may change anything here while the card runs."""

    def __init__(self, faults: Faults, output_mv: Callable[[], float], seed: int | None) -> None:
        self._faults = faults
        self.before_change: Callable[[Faults], None] = lambda faults: None
        self.feeds = [Feed.PATH] + [Feed.LOOP] * (INPUTS - 1)
        self.mishaps: list[Mishap] = []
        self.plugged = True
        self.power_cuts = 0
        self._output_mv = output_mv
        self._random = np.random.default_rng(seed)
        # The reference has a crystal of its own.
        self.reference_clock = 1 + self._random.uniform(-20e-6, 20e-6)

    @property
    def faults(self) -> Faults:
        """Of the path. Setting them returns when the path has changed, as turning a knob does."""
        return self._faults

    @faults.setter
    def faults(self, faults: Faults) -> None:
        self.before_change(faults)
        self._faults = faults

    in_effect = faults  # Scripts written for release 1 wait for the two to be equal.

    def patch(self, number: int, feed: Feed) -> None:
        self.feeds[number] = feed

    def voltmeter(self) -> float:
        """Mean mV at the output across 75 Ω, on a meter that shows hundredths."""
        return round(self._output_mv() + self._random.normal(0, 0.01), 2)

    def unplug(self) -> None:
        """The card loses its link, and with its power its registers and memory."""
        self.plugged = False
        self.power_cuts += 1

    def plug(self) -> None:
        self.plugged = True

    def cause(self, mishap: Mishap) -> None:
        self.mishaps.append(mishap)
