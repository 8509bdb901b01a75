"""What a check finds, as plain data for the command line and the window. Levels are 8-bit units."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from analyzer.support.language import tr


@dataclass(frozen=True)
class CheckFinding:
    """One fault. `kind` and `figures` are for scripts; docs/digital.md lists them."""

    kind: str
    message: str
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class BarComparison:
    """One colour bar. Black has no chromaticity."""

    name: str
    sent: tuple[float, ...]  # Y, CB, CR
    received: tuple[float, ...]
    delta_e: float  # CIE 1976 ΔE*ab
    sent_xy: tuple[float, float] | None  # CIE 1931
    received_xy: tuple[float, float] | None


@dataclass(frozen=True)
class ZoneQuality:
    """The luma of one band of a moving card. PSNR is infinite where nothing differs."""

    name: str
    rows: tuple[int, int]  # the first, and one past the last
    psnr_db: float
    ssim: float


@dataclass(frozen=True)
class MotionResolution:
    """How detail moving at one speed came through."""

    speed: int  # samples a frame
    frequency_mhz: tuple[float, ...]
    response: tuple[float, ...]  # 1 is as sent
    limit_mhz: float  # where the response first falls to a half
    limit_tvl: float
    at_least: bool  # True if it never falls so far, and the limit is the card's own.


@dataclass(frozen=True)
class SequenceEvent:
    """A break in the run of frames."""

    kind: str  # dropped, repeated, frozen, reordered, blended or unreadable
    frame: int  # where it starts, counting received frames from 0
    count: int
    number: int | None  # the first frame number that it concerns


@dataclass(frozen=True, eq=False)
class LineComparison:
    """A typical line as sent and as received: a row for each sample, of Y, CB and CR."""

    sent: np.ndarray
    received: np.ndarray  # NaN where no picture came back


@dataclass
class CheckResult:
    """None, or an empty list, stands for what this signal or this source cannot show."""

    signal: str
    source: str
    raster: int
    sent: str  # formats, in words
    received: str
    frames: int = 0
    exact: bool = False
    findings: list[CheckFinding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    psnr_db: dict[str, float] = field(default_factory=dict)  # y, cb, cr and average
    psnr_db_as_coded: dict[str, float] = field(default_factory=dict)  # in the file's own format
    ssim: float | None = None
    effective_bits: int | None = None
    missing_codes: dict[str, list[int]] = field(default_factory=dict)  # by component
    bars: list[BarComparison] = field(default_factory=list)
    primaries: tuple[tuple[float, float], ...] = ()
    zones: list[ZoneQuality] = field(default_factory=list)
    blockiness: float | None = None  # extra error step at block edges
    resolution: list[MotionResolution] = field(default_factory=list)
    field_order: str | None = None  # correct, reversed, changed, doubled or blended
    events: list[SequenceEvent] = field(default_factory=list)
    numbers: list[int | None] = field(default_factory=list)  # read from the latest frames
    traces: list[LineComparison] = field(default_factory=list)

    def add(self, kind: str, message: str, **figures: Any) -> None:
        self.findings.append(CheckFinding(kind, message, figures))

    @property
    def verdict(self) -> str:
        return "fault" if self.findings else "exact" if self.exact else "ok"

    @property
    def summary(self) -> str:
        if self.findings:
            return tr("Faults found: {count}", count=len(self.findings))
        if self.exact:
            return tr("Exact: every sample came back as it was sent")
        return tr("No fault found, though samples differ")

    def as_json(self) -> dict[str, Any]:
        """Strict JSON, in which an infinite PSNR is null."""
        data = asdict(self)
        del data["traces"]
        return {"schema": 1, "verdict": self.verdict} | _strict(data)


Result = CheckResult  # Scripts written for release 1 know it by this name.


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, 5) if math.isfinite(value) else None
    return value
