"""The TOML file of an arbitrary signal: one table for each element, in µs, mV and MHz."""

import re
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from analyzer.generator import elements
from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import Element
from analyzer.generator.sampled import read_curve
from analyzer.generator.waveforms import named_line
from analyzer.standards import elements as standard
from analyzer.standards.units import MHZ, US
from analyzer.support.text_files import read_toml
from drivers.errors import BadInput

MOST_FRAMES = 10_000
EARLIEST_US = 8.5  # Elements must keep clear of the burst.

# Checks made while the file is read are reported with their line, so they need its surroundings.
_reading: ContextVar[tuple[Canvas, Path]] = ContextVar("reading")


class BadValue(BadInput, ValueError):
    """Pydantic takes it for a ValueError, so it is reported with its line in the file."""


def _numbers(value: object) -> tuple[int, ...]:
    """17, [17, 330] or "24-100, 336"."""
    numbers: list[int] = []
    for part in re.split("[,;]", ",".join(map(str, value if isinstance(value, list) else [value]))):
        found = re.fullmatch(r"\s*(\d{1,5})\s*(?:[-–]\s*(\d{1,5})\s*)?", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise BadValue(
                '"{text}" is no number or range; write 17 or "24-100, 336"', text=part[:20]
            )
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
        if len(numbers) > MOST_FRAMES:
            raise BadValue("more than {most} numbers are named; name fewer", most=MOST_FRAMES)
    return tuple(numbers)


def _lines(value: object) -> tuple[int, ...]:
    raster = _reading.get()[0].raster
    if isinstance(value, str) and value.strip().lower() == "picture":
        return (*raster.picture[0], *raster.picture[1])
    spans = sorted((*raster.insertion, *raster.picture), key=min)
    numbers = _numbers(value)
    if wrong := set(numbers).difference(*spans):
        free = ", ".join(f"{span[0]}-{span[-1]}" for span in spans)
        raise BadValue(
            "line {line} cannot carry a signal; choose from {free}", line=min(wrong), free=free
        )
    return numbers


def _in_line(us: float) -> float:
    latest = _reading.get()[0].raster.line_period / US - 1
    if not EARLIEST_US <= us <= latest:
        raise BadValue(
            "{us:g} µs is in the sync or burst, or past the line's end; "
            "keep the element and its edges from {earliest} to {latest:.2f} µs",
            us=us,
            earliest=EARLIEST_US,
            latest=latest,
        )
    return us


Lines = Annotated[tuple[int, ...], BeforeValidator(_lines)]
Time = Annotated[float, AfterValidator(_in_line)]
Width = Annotated[float, Field(ge=0.05, le=25)]
Level = Annotated[float, Field(ge=-5000, le=5000)]
Frequency = Annotated[float, Field(ge=0, le=12)]


class _StrictTable(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class ElementTable(_StrictTable):
    """One table of the file: an element, and the lines and frames that carry it."""

    lines: Lines | None = None
    every: int = Field(1, ge=1)
    in_frames: Annotated[tuple[int, ...], BeforeValidator(_numbers)] | None = None
    _elements: tuple[Element, ...] = PrivateAttr()

    @property
    def elements(self) -> tuple[Element, ...]:
        return self._elements

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            needed = [name for name, field in cls.model_fields.items() if field.is_required()]
            if unknown := [key for key in given if key not in cls.model_fields]:
                known = ", ".join(cls.model_fields)
                raise BadValue(
                    "there is no key {key}; choose from {known}", key=unknown[0], known=known
                )
            if missing := [name for name in needed if name not in given]:
                raise BadValue(
                    "{key} is missing; give {choices}", key=missing[0], choices=", ".join(needed)
                )
        return given

    @model_validator(mode="after")
    def _convert(self) -> Self:
        try:
            self._elements = self._to_elements()
        except BadInput as error:
            raise BadValue(error.message) from error
        return self

    def _to_elements(self) -> tuple[Element, ...]:
        raise NotImplementedError


def _span(start_us: float, end_us: float, edge_us: float = 0) -> tuple[float, float]:
    if end_us <= start_us:
        raise BadValue(
            "it ends at {end_us:g} µs and starts at {start_us:g}; end it later",
            end_us=end_us,
            start_us=start_us,
        )
    _in_line(start_us - edge_us)
    _in_line(end_us + edge_us)
    return start_us * US, end_us * US


class _SpanTable(ElementTable):
    start_us: Time
    end_us: Time
    edge_us: Width = 0.25

    @property
    def _times(self) -> tuple[float, float]:
        return _span(self.start_us, self.end_us, self.edge_us)


class BarTable(_SpanTable):
    mv: Level

    def _to_elements(self) -> tuple[Element, ...]:
        return (standard.Bar(*self._times, self.mv, self.edge_us * US),)


class RampTable(_SpanTable):
    mv: Level

    def _to_elements(self) -> tuple[Element, ...]:
        start, end = self._times
        return (elements.RampElement(start, end, end, self.mv, self.edge_us * US),)


class StaircaseTable(_SpanTable):
    mv: Level
    steps: int = Field(5, ge=1, le=64)
    tread_us: Width | None = None

    def _to_elements(self) -> tuple[Element, ...]:
        start, end = self._times
        tread = self.tread_us * US if self.tread_us else (end - start) / self.steps
        risers = tuple(start + n * tread for n in range(self.steps))
        if risers[-1] >= end:
            raise BadValue("its last riser is past end_us; use shorter treads or fewer steps")
        return (standard.Staircase(risers, end, self.mv, self.edge_us * US),)


class ChromaTable(_SpanTable):
    pp_mv: Level
    phase_deg: float = 60
    edge_us: Width = 0.5

    def _to_elements(self) -> tuple[Element, ...]:
        return (standard.Chroma(*self._times, self.pp_mv, self.phase_deg, self.edge_us * US),)


class SweepTable(_SpanTable):
    from_mhz: Frequency
    to_mhz: Frequency
    pp_mv: Level

    def _to_elements(self) -> tuple[Element, ...]:
        band = self.from_mhz * MHZ, self.to_mhz * MHZ
        return (elements.SweepElement(*self._times, *band, self.pp_mv, self.edge_us * US),)


class PulseTable(ElementTable):
    at_us: Time
    mv: Level
    had_us: Width | None = None

    def _to_elements(self) -> tuple[Element, ...]:
        had_us = self.had_us or 2 * _reading.get()[0].norm.t / US
        _span(self.at_us - had_us, self.at_us + had_us)
        return (standard.Pulse(self.at_us * US, had_us * US, self.mv),)


class ModulatedPulseTable(ElementTable):
    at_us: Time
    mv: Level
    had_us: Width = 2
    phase_deg: float = 60
    mhz: Frequency | None = None

    def _to_elements(self) -> tuple[Element, ...]:
        _span(self.at_us - self.had_us, self.at_us + self.had_us)
        shape = self.at_us * US, self.had_us * US, self.mv
        if self.mhz is None:
            return (standard.ModulatedPulse(*shape, self.phase_deg),)
        if "phase_deg" in self.model_fields_set:
            raise BadValue("phase_deg is the subcarrier's; leave out either it or mhz")
        return (elements.TonePulse(*shape, self.mhz * MHZ),)


class PacketTable(ElementTable):
    start_us: Time
    mhz: Annotated[Frequency, Field(gt=0)]
    cycles: float = Field(gt=0, multiple_of=0.5)
    pp_mv: Level

    def _to_elements(self) -> tuple[Element, ...]:
        start, _ = _span(self.start_us, self.start_us + self.cycles / self.mhz)
        return (standard.Packet(start, self.mhz * MHZ, self.cycles, self.pp_mv),)


class SamplesTable(ElementTable):
    file: str
    start_us: Time | None = None
    rate_mhz: float | None = Field(None, gt=0)
    scale: float = 1

    def _to_elements(self) -> tuple[Element, ...]:
        path = _reading.get()[1].parent / self.file.replace("\\", "/")
        curve, start_us, end_us = read_curve(path, self.start_us, self.rate_mhz, self.scale)
        _span(start_us, end_us)
        return (curve,)


class InsertionTable(ElementTable):
    name: str

    def _to_elements(self) -> tuple[Element, ...]:
        return named_line(_reading.get()[0], self.name.strip().lower())


class SignalFile(_StrictTable):
    version: int = Field(1, ge=1)
    base: str | None = None
    frames: int = Field(1, ge=1, le=MOST_FRAMES)
    lines: Lines = Field("picture", validate_default=True)
    bar: list[BarTable] = []
    ramp: list[RampTable] = []
    staircase: list[StaircaseTable] = []
    pulse: list[PulseTable] = []
    modulated_pulse: list[ModulatedPulseTable] = []
    packet: list[PacketTable] = []
    sweep: list[SweepTable] = []
    chroma: list[ChromaTable] = []
    samples: list[SamplesTable] = []
    test_line: list[InsertionTable] = []

    @property
    def parts(self) -> list[ElementTable]:
        return [part for _, value in self if isinstance(value, list) for part in value]

    @field_validator("*", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        """[bar] is as good as [[bar]]."""
        if isinstance(value, list) and len(value) > 100 and isinstance(value[0], dict):
            raise BadValue("there are more than 100 of these; use fewer, or a file of samples")
        return [value] if isinstance(value, dict) else value


def read_signal(path: Path, canvas: Canvas) -> SignalFile:
    token = _reading.set((canvas, path))
    try:
        return read_toml(path, SignalFile)
    finally:
        _reading.reset(token)
