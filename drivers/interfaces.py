"""What every source of samples and every output offers, be it a card, a program or a file."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from drivers.errors import BadInput

# The time constant and the size of each first-order lag that is added to a signal.
Tails = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Curve:
    """A converter's errors at rising codes, joined by straight lines and level past the ends."""

    codes: tuple[float, ...]
    errors: tuple[float, ...]

    def straighten(self, codes: np.ndarray) -> np.ndarray:
        return codes - np.interp(codes, self.codes, self.errors)


@dataclass(frozen=True, eq=False)
class Correction:
    """What makes an input true, and the 95 % bounds on what it leaves.

    The receiver applies `curve` and then `tails` to the stream, so a frame's samples need only
    the short filter that `at` gives.
    """

    frequency_hz: np.ndarray  # rising from 0
    gain: np.ndarray  # complex, 1 at 0 Hz, with no bulk delay
    level_residual: float = 0.0  # fraction of a level
    response_residual: float = 0.0  # fraction of an amplitude
    delay_residual: float = 0.0  # seconds
    linearity_residual: float = 0.0  # fraction of a riser, at any level
    sync_residual: float = 0.0  # fraction of the sync's depth, besides the level's
    settling_residual: float = 0.0  # fraction of a step, from a microsecond to a line after it
    field_residual: float = 0.0  # the same, from a line to a field after it
    clock_residual: float = 0.0  # fraction of a frequency
    band_hz: float | None = None  # Above this nothing is corrected; None if no reading goes there.
    tails: Tails = ()
    curve: Curve | None = None

    def at(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Complex gain at any frequencies; past the table's end its last value holds."""
        size, phase = (np.interp(frequency_hz, self.frequency_hz, part) for part in self._polar)
        return size * np.exp(1j * phase)

    @cached_property
    def _polar(self) -> tuple[np.ndarray, np.ndarray]:
        return np.abs(self.gain), np.unwrap(np.angle(self.gain))


@dataclass(frozen=True)
class Stream:
    """What is known about a source's samples. None means not known."""

    name: str
    rate: float | None  # samples a second
    mv_per_code: float | None = None
    zero_code: float = 0.0  # the code that 0 V gives
    rails: tuple[float, float] | None = None  # a code at or past either is clipped
    length: int | None = None  # samples, in a file
    live: bool = False
    simulated: bool = False
    restored: bool = False  # a tape or disc decoder made the levels and the timing
    serial: str | None = None  # what its profile is filed under
    standard: str | None = None  # as a file's metadata states it
    norm: str | None = None  # known when the signal is our own
    correction: Correction | None = None
    calibration: str | None = None  # the state of calibration, in words
    notes: tuple[str, ...] = ()  # shown among the warnings
    record_seconds: float | None = None  # if it comes in records, whose gaps are no fault
    slow: bool = False  # a read may take many seconds, and the driver keeps its own time limits


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive sample codes, in the source's own type. The reader may keep the array."""

    samples: np.ndarray
    gap: bool = False  # does not follow on from the block before
    lost: int = 0  # blocks lost or damaged since the one before; implies a gap
    clipped: bool = False
    note: str | None = None  # what went wrong at the gap


class Closing(ABC):
    """Something that a `with` block closes at its end."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Capture(Closing):
    """A source of samples."""

    stream: Stream
    inputs: int = 1
    input: int = 0  # the one selected
    problem: str | None = None  # what went wrong in closing it

    @abstractmethod
    def read(self) -> Block | None:
        """The next block, of about a frame or less; None at the end. Raises DeviceFault."""

    def select_input(self, number: int) -> None:
        """Switch inputs. Later blocks are all from the new one, and the first has `gap` set."""
        if number != 0:
            raise BadInput("{name} has only one input; choose input 0.", name=self.stream.name)

    def _check_input(self, number: int, name: str) -> None:
        if number not in range(self.inputs):
            values = {"name": name, "number": number, "last": self.inputs - 1}
            raise BadInput("{name} has no input {number}; choose 0 to {last}.", **values)


@dataclass(frozen=True, eq=False)
class Segment:
    """Part of a loop: float32 millivolts from blanking, played `repeats` times running."""

    samples: np.ndarray
    repeats: int = 1


class Playback(ABC):
    """An output that plays a list of segments round and round."""

    rate: float
    range_mv: tuple[float, float]
    capacity: int  # samples, over all segments
    name: str = ""
    serial: str | None = None  # what its profile is filed under
    problem: str | None = None  # what has gone wrong since the loop began to play

    @abstractmethod
    def play(self, segments: Sequence[Segment]) -> None:
        """Replace the loop. One that would clip or does not fit raises BadInput, with figures."""

    @abstractmethod
    def close(self) -> None: ...


@dataclass(eq=False)
class Device(Closing):
    """An input, an output or both. Only the simulator has a bench: the world outside its card."""

    capture: Capture | None = None
    playback: Playback | None = None
    bench: Any = None  # a simulator.bench.Bench, which readers of samples must not import

    def close(self) -> None:
        try:
            if self.playback:
                self.playback.close()
        finally:
            if self.capture:
                self.capture.close()


@dataclass(frozen=True)
class Attached:
    """A unit that was found, for `vk2 devices`."""

    spec: str  # what opens it
    title: str
    problem: str | None = None  # why it cannot be used, and the cure
    serial: str | None = None  # of a card, as in its Stream
