"""What a signal is, apart from the name of the nearest standard."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from analyzer.receiver.frame import Scan
from analyzer.standards.units import KHZ, MHZ
from analyzer.support.language import phrase, tr

ColourSystem = Literal["pal", "ntsc", "secam", "mono", "unknown"]
BurstBehaviour = Literal["swinging", "steady", "none", "unknown"]

_SCANS = {
    "interlaced": phrase("interlaced"),
    "progressive": phrase("not interlaced"),
    "unnumbered": phrase("no field sync"),
}
_COLOURS = {
    "pal": phrase("PAL colour, swinging burst at {mhz:.4f} MHz"),
    "ntsc": phrase("NTSC colour, steady burst at {mhz:.4f} MHz"),
    "secam": phrase("SECAM colour"),
    "mono": phrase("monochrome"),
    "unknown": phrase("colour not known at this sample rate"),
}


@dataclass(frozen=True)
class SignalDescription:
    lines_per_frame: int | None  # in two fields, as counted
    scan: Scan
    line_rate_hz: float
    field_rate_hz: float | None
    colour: ColourSystem  # as a decoder would take it: a burst that does not swing is NTSC's
    subcarrier_hz: float | None  # of the burst
    burst: BurstBehaviour

    @property
    def text(self) -> str:
        """All of it in one line."""
        parts = [tr(_SCANS[self.scan]), tr("line rate {khz:.3f} kHz", khz=self.line_rate_hz / KHZ)]
        if self.lines_per_frame:
            parts.insert(0, tr("Lines a frame: {lines}", lines=self.lines_per_frame))
        if self.field_rate_hz:
            parts.append(tr("field rate {hz:.2f} Hz", hz=self.field_rate_hz))
        parts.append(tr(_COLOURS[self.colour], mhz=(self.subcarrier_hz or 0) / MHZ))
        text = ", ".join(parts)
        return f"{text[0].upper()}{text[1:]}."

    @property
    def brief(self) -> str:
        """What differs most from one signal to the next, for where there is little room."""
        parts = [str(self.lines_per_frame or ""), tr(_SCANS[self.scan])]
        parts.append(f"{self.field_rate_hz:.2f} {tr('Hz')}" if self.field_rate_hz else "")
        parts.append(f"{self.subcarrier_hz / MHZ:.2f} {tr('MHz')}" if self.subcarrier_hz else "")
        parts.append(tr(_COLOURS[self.colour]) if self.colour in ("mono", "unknown") else "")
        return " · ".join(filter(None, parts))

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        rounded = {name: round(hz, 3) for name, hz in fields.items() if isinstance(hz, float)}
        return fields | rounded | {"text": self.text}
