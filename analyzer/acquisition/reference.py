"""Readings relative to a stored reference or to another input."""

import json
import math
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from analyzer.acquisition.measurement import Measurement
from analyzer.diagnosis.findings import Finding
from analyzer.measurements import Reading, Result, SignalDescription
from analyzer.measurements.colour_bars.patches import ColourPatches, Patch
from analyzer.measurements.colour_bars.search import OTHER_KIND, BarKind
from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.measurements.result import ReadingStatus
from analyzer.standards.rasters import RASTER_525
from analyzer.support.language import tr
from analyzer.support.text_files import read_text
from calibration.storage import write_atomically
from drivers.errors import BadInput


def relative(result: Result, reference: Result) -> Result:
    """Each reading less the reference's. Verdicts stay those of the readings themselves."""

    def less(reading: Reading, base: Reading | None) -> Reading:
        if reading.value is None:
            return reading
        if result.standard != reference.standard:
            reason = tr("The reference is of another standard.")
        elif base is None or base.value is None:
            reason = tr("The reference has no value for this.")
        else:
            uncertainty = math.hypot(reading.uncertainty or 0, base.uncertainty or 0)
            return replace(reading, value=reading.value - base.value, uncertainty=uncertainty)
        return replace(reading, value=None, uncertainty=None, note=reason)

    readings = {name: less(r, reference.readings.get(name)) for name, r in result.readings.items()}
    return replace(result, readings=readings, simulated=result.simulated or reference.simulated)


def save_reference(result: Result, path: Path) -> None:
    write_atomically(path, json.dumps(result.to_json(), indent=1, allow_nan=False))


def load_reference(path: Path) -> Measurement:
    """What `save_reference` wrote, or `vk2 measure --json` printed."""
    try:
        content = json.loads(read_text(path))
        if content["schema"] > 1:
            raise BadInput("{path} was written by a newer vk2; update vk2.", path=path)
        return measurement_from_json(content)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise BadInput(
            "{path} holds no readings; make a reference with vk2 measure --json.", path=path
        ) from error


class _StoredReading(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    value: float | None
    unit: str
    uncertainty: float | None = Field(None, ge=0)
    status: ReadingStatus = "unchecked"
    note: str | None = None
    frequency_hz: float | None = None
    doubtful: bool = False
    mv: float | None = None


def _readings(stored: dict[str, _StoredReading]) -> dict[str, Reading]:
    return {name: Reading(**dict(reading)) for name, reading in stored.items()}


class _StoredBars(BaseModel):
    kind: str = Field(pattern=r"^((\d+(\.\d+)?/){3}\d+(\.\d+)?|other)$")
    frames: int
    notes: tuple[str, ...]
    bars: dict[str, dict[str, _StoredReading]]

    def restore(self, standard: str) -> ColourBars:
        kind = BarKind(usual=False)
        if self.kind != OTHER_KIND:
            white, black, high, low = (float(level) / 100 for level in self.kind.split("/"))
            kind = BarKind(white, high, 0 if low == black else low, black * RASTER_525.white_mv)
        bars = {name: _readings(bar) for name, bar in self.bars.items()}
        return ColourBars(standard, kind, self.frames, bars, self.notes)


class _StoredPatch(BaseModel):
    lines: tuple[int, int]
    start_us: float
    stop_us: float
    readings: dict[str, _StoredReading]


class _StoredPatches(BaseModel):
    notes: tuple[str, ...]
    patches: list[_StoredPatch] = Field(min_length=1)

    def restore(self) -> ColourPatches:
        each = (Patch(p.lines, p.start_us, p.stop_us, _readings(p.readings)) for p in self.patches)
        return ColourPatches(tuple(each), self.notes)


class _StoredMeasurement(BaseModel):
    standard: str
    norm: str
    frames: int
    readings: dict[str, _StoredReading]
    warnings: tuple[str, ...] = ()
    test_lines: dict[str, int] = {}
    quiet_lines: tuple[int, ...] = ()
    blanking_lines: dict[int, str] = {}
    rate: float | None = Field(None, validation_alias="rate_hz")
    simulated: bool = False
    description: SignalDescription | None = None
    source: str = ""
    input: str = ""
    signal: str | None = None
    time: datetime | None = None
    limits: str | None = None
    unjudged: tuple[str, ...] = ()
    diagnosis: tuple[Finding, ...] = ()
    colour_bars: _StoredBars | None = None
    colour_bars_note: str | None = None
    colour_patches: _StoredPatches | None = None


def measurement_from_json(content: object) -> Measurement:
    """The reverse of `Measurement.to_json`."""
    stored = _StoredMeasurement.model_validate(content)
    return replace(
        Measurement(**dict(stored)),
        readings=_readings(stored.readings),
        time=stored.time.timestamp() if stored.time else 0.0,
        colour_bars=stored.colour_bars.restore(stored.standard) if stored.colour_bars else None,
        colour_patches=stored.colour_patches.restore() if stored.colour_patches else None,
    )
