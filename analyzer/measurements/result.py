"""What a measurement gives back."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from analyzer.measurements.description import SignalDescription
from analyzer.measurements.evidence import ElementPart, Evidence
from analyzer.measurements.plot import Plot

ReadingStatus = Literal["ok", "warning", "reject", "unchecked", "clear", "unavailable"]


@dataclass(frozen=True)
class Reading:
    value: float | None
    unit: str
    uncertainty: float | None = None  # half-width of the 95 % interval
    status: ReadingStatus = "unchecked"
    note: str | None = None
    frequency_hz: float | None = None  # of a tone, a packet or the hum
    doubtful: bool = False  # the interval reaches across the limit that set the status
    mv: float | None = None  # the size of an amplitude, if the scale is known
    evidence: Evidence | None = field(default=None, compare=False, repr=False)
    plot: Plot | None = field(default=None, repr=False, compare=False)  # not in the JSON

    @property
    def decimals(self) -> int:
        """Down to the uncertainty's first digit, or its second if the first is a 1 or a 2."""
        if not self.uncertainty:
            return 0
        return min(5, max(0, -math.floor(math.log10(self.uncertainty / 3))))

    @property
    def text(self) -> str:
        """The value with only the digits that it deserves."""
        return "—" if self.value is None else f"{self.value:z.{self.decimals}f}"

    @property
    def uncertainty_text(self) -> str:
        return f"±{self.uncertainty:.{self.decimals}f}" if self.uncertainty else ""

    def to_json(self) -> dict[str, Any]:
        # One digit more than is shown, so that rounding costs a script nothing.
        value, uncertainty = (
            None if number is None else round(number, self.decimals + 1) + 0.0
            for number in (self.value, self.uncertainty)
        )
        fields = {"value": value, "unit": self.unit, "uncertainty": uncertainty}
        fields |= {"status": self.status, "note": self.note}
        if self.frequency_hz is not None:
            fields["frequency_hz"] = round(self.frequency_hz, 1)
        if self.mv is not None:
            fields["mv"] = round(self.mv, 3)
        if self.doubtful:
            fields["doubtful"] = True
        return fields


@dataclass(frozen=True)
class Result:
    standard: str
    norm: str
    frames: int
    readings: dict[str, Reading]
    warnings: tuple[str, ...] = ()
    test_lines: dict[str, int] = field(default_factory=dict)  # where each was found
    quiet_lines: tuple[int, ...] = ()
    rate: float | None = None
    simulated: bool = False
    description: SignalDescription | None = field(default=None, kw_only=True)
    # What each holds, as a key of LINE_CONTENTS.
    blanking_lines: dict[int, str] = field(default_factory=dict, kw_only=True)
    parts: tuple[ElementPart, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def __getitem__(self, name: str) -> Reading:
        return self.readings[name]

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": 1,
            "standard": self.standard,
            "norm": self.norm,
            "frames": self.frames,
            "rate_hz": self.rate,
            "simulated": self.simulated,
            "description": self.description and self.description.to_json(),
            "test_lines": self.test_lines,
            "quiet_lines": list(self.quiet_lines),
            "blanking_lines": {str(n): content for n, content in self.blanking_lines.items()},
            "warnings": list(self.warnings),
            "readings": {name: reading.to_json() for name, reading in self.readings.items()},
        }
