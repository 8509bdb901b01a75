"""Where a reading was taken, as plain data, so that it can be checked by eye."""

from dataclasses import dataclass

PartPath = tuple[str | int, ...]  # fields and indices, from a test signal's `Content` down


@dataclass(frozen=True)
class Window:
    """Times are from 0H, as on the receiver's grid, where the line period is nominal."""

    lines: tuple[int, ...]  # one line, or every line of a band
    start: float
    stop: float
    mv: float  # the luma found there, from blanking
    pp_mv: float | None = None  # the size of the wave on it, if that is what was read
    timed: bool = False  # If so, its ends are the two edges that were timed, at the level `mv`.


@dataclass(frozen=True)
class ElementPart:
    """Where a part of a test element is read: a bar's top, a pulse, a tread or a packet."""

    signal: str  # the test signal's name
    line: int  # its first line
    path: PartPath
    start: float
    stop: float


@dataclass(frozen=True)
class LevelTrace:
    """A quantity against the luma under it."""

    luma_mv: tuple[float, ...]
    values: tuple[float, ...]  # in the reading's unit


@dataclass(frozen=True)
class Evidence:
    windows: tuple[Window, ...]
    trace: LevelTrace | None = None  # gain or phase all along a modulated ramp

    @property
    def lines(self) -> tuple[int, ...]:
        """The lines of the element itself; later windows may be on its reference's lines."""
        return self.windows[0].lines
