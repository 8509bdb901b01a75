"""Response curves as they are shown: averaged, less a stored reference, inside a mask."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from analyzer.displays.averaging import UnseenFrames
from analyzer.displays.snapshot import Snapshot
from analyzer.displays.templates.masks import Mask, MaskFit, MaskTrace, fit
from analyzer.displays.throttle import Throttle
from analyzer.measurements import Reading
from analyzer.measurements.response.curves import REFERENCE_HZ, Curves
from analyzer.measurements.response.meter import Response, ResponseMeter
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import MHZ
from analyzer.support.language import tr
from analyzer.support.text_files import MEGABYTE, read_toml
from calibration.storage import write_atomically

_LIVE_LINES = 32  # No more lines of each frame are read, so that the view keeps its pace.
_HEADROOM = 1.15  # A curve stays clear of the edge of its graticule.
_MOST_OVERSIZE = 3.5  # A graticule shrinks only when this much too large, so it does not flicker.
_LONG_AVERAGE = 8  # An average of this many frames moves too little to redraw at every one.


class ResponseAnalyser:
    def __init__(self) -> None:
        self._unseen = UnseenFrames()
        self._throttle = Throttle()
        self._meter = ResponseMeter()
        self._last: Response | None = None

    def compute(self, snapshot: Snapshot, average: int, norm: str = "auto") -> Response:
        restart, frames = self._unseen.take(snapshot, (average, norm))
        if restart:
            self._meter = ResponseMeter(norm, snapshot.pins, average, _LIVE_LINES)
        for frame in frames:
            self._meter.add(frame)
        due = self._throttle.due(snapshot)
        if due or restart or not frames or not self._last or average < _LONG_AVERAGE:
            self._last = None  # A failure must not leave the old curves on show.
            self._last = self._meter.result()
        return self._last


def traces(curves: Curves) -> dict[str, MaskTrace]:
    """Against megahertz."""
    mhz = curves.frequency_hz / MHZ
    return {
        "gain": MaskTrace(mhz, curves.gain_db, curves.gain_uncertainty_db),
        "delay": MaskTrace(mhz, curves.group_delay_ns, curves.group_delay_uncertainty_ns),
    }


def subtract_reference(response: Response, reference: Curves) -> Response:
    """The response of what was added to the path since the reference, over the band of both."""
    curves = response.curves
    end = int(np.searchsorted(curves.frequency_hz, reference.frequency_hz[-1], "right"))
    hz = curves.frequency_hz[:end]

    def both(name: str) -> tuple[np.ndarray, np.ndarray]:
        stored = np.interp(hz, reference.frequency_hz, getattr(reference, name))
        return getattr(curves, name)[:end], stored

    values = (np.subtract(*both(name)) for name in ("gain_db", "group_delay_ns"))
    uncertainties = (
        np.hypot(*both(n)) for n in ("gain_uncertainty_db", "group_delay_uncertainty_ns")
    )
    return replace(response, curves=Curves(hz, *values, *uncertainties))


def readings_at(curves: Curves, hz: float) -> tuple[Reading, Reading]:
    """Gain and group delay at a frequency."""

    def reading(trace: MaskTrace, unit: str) -> Reading:
        value, uncertainty = (
            float(np.interp(hz / MHZ, trace.x, y, np.nan, np.nan))
            for y in (trace.y, trace.uncertainty)
        )
        if np.isnan(value + uncertainty):
            return Reading(None, unit)
        return Reading(value, unit, uncertainty)

    both = traces(curves)
    return reading(both["gain"], "dB"), reading(both["delay"], "ns")


def full_scale(values: np.ndarray, least: float, now: float = 0.0) -> float:
    """Half the height of a graticule that holds the values. `now` is kept while it will do."""
    size = max(_HEADROOM * np.nanmax(np.abs(values), initial=0), least)
    steps = (step * 10.0**power for power in range(-3, 7) for step in (1, 2, 5))
    return (
        now if size <= now < _MOST_OVERSIZE * size else next((s for s in steps if s >= size), size)
    )


def span_text(values: np.ndarray, unit: str) -> str:
    if np.isnan(values).all():
        return "—"
    low, high = np.nanmin(values), np.nanmax(values)
    # A narrow span gets one more decimal, and a wide one gets one fewer.
    decimals, narrow, wide = (3, 0.01, 1) if unit == "dB" else (1, 1, 20)
    if high - low < narrow:
        decimals += 1
    elif high - low > wide:
        decimals -= 1
    return f"{low:+z.{decimals}f} … {high:+z.{decimals}f} {tr(unit)}"


@dataclass(frozen=True, eq=False)
class ResponseVerdict:
    mask: Mask
    fit: MaskFit
    note: str


def judge(response: Response, mask: Mask) -> ResponseVerdict:
    both = traces(response.curves)
    mask_fit = fit(mask, both, STANDARDS[response.standard].raster.lines)
    notes = []
    for name, title in (("gain", tr("Gain")), ("delay", tr("Group delay"))):
        if len(mhz := both[name].x[mask_fit.outside[name]]):
            notes.append(tr("{curve} leaves the mask at {mhz:.2f} MHz.", curve=title, mhz=mhz[0]))
    if not mask_fit.covered:
        notes.append(tr("The signal does not cover the whole mask."))
    elif mask_fit.verdict == "doubtful":
        notes.append(tr("The uncertainty reaches across a limit."))
    return ResponseVerdict(mask, mask_fit, " ".join(notes))


class _ReferenceFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: int = Field(1, ge=1)
    frequency_hz: list[float] = Field(min_length=2)
    gain_db: list[float]
    group_delay_ns: list[float]
    gain_uncertainty_db: list[float]
    group_delay_uncertainty_ns: list[float]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        columns = [column for name, column in self if name != "version"]
        if len({len(column) for column in columns}) > 1 or any(np.isinf(c).any() for c in columns):
            raise ValueError(tr("each list needs one number, or nan, for each frequency"))
        hz = self.frequency_hz
        if hz[0] != REFERENCE_HZ or not (np.diff(hz) > 0).all():
            raise ValueError(tr("the frequencies must rise from 200000"))
        return self


def save_reference(path: Path, curves: Curves) -> None:
    lists = (f"{name} = {np.round(row, 5).tolist()}\n" for name, row in vars(curves).items())
    write_atomically(path, "version = 1\n" + "".join(lists))


def load_reference(path: Path) -> Curves:
    stored = read_toml(path, _ReferenceFile, 2 * MEGABYTE)
    return Curves(**{name: np.array(column) for name, column in stored if name != "version"})
