"""The elements of which test lines are made. Elements add; times are 50 % points or peaks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bar:
    start: float
    end: float
    level_mv: float
    edge: float  # half-amplitude duration of the sin² pulse whose integral is each edge


@dataclass(frozen=True)
class Pulse:
    """A sin² pulse."""

    at: float
    width: float  # half-amplitude duration (HAD)
    level_mv: float


@dataclass(frozen=True)
class ModulatedPulse:
    """A sin² pulse that is half luma and half subcarrier."""

    at: float
    width: float  # half-amplitude duration (HAD)
    level_mv: float
    phase_deg: float  # from +U


@dataclass(frozen=True)
class Staircase:
    risers: tuple[float, ...]
    end: float
    level_mv: float  # of the top tread
    edge: float


@dataclass(frozen=True)
class Packet:
    """A sine wave that starts at zero phase."""

    start: float
    frequency_hz: float
    cycles: float
    pp_mv: float

    @property
    def end(self) -> float:
        return self.start + self.cycles / self.frequency_hz


@dataclass(frozen=True)
class Chroma:
    """A stretch of colour subcarrier."""

    start: float
    end: float
    pp_mv: float
    phase_deg: float
    edge: float
