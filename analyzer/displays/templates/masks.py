"""Tolerance masks, for waveforms and for response curves: their files, and the verdict."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from analyzer.support.language import phrase, tr
from analyzer.support.text_files import read_text, read_toml
from calibration.storage import data_folder, write_atomically
from drivers.errors import BadInput

MaskVerdict = Literal["pass", "fail", "doubtful"]
VERDICTS = {"pass": phrase("PASS"), "fail": phrase("FAIL"), "doubtful": phrase("DOUBTFUL")}

# What a mask can be laid on, and the traces of each. A zone that names none judges the first.
TRACES = {
    "pulse": ("signal",),
    "bar": ("signal",),
    "bar-edge": ("signal",),
    "modulated-pulse": ("base", "top"),
    "staircase": ("signal",),
    "multiburst": ("size",),
    "sync": ("signal",),
    "burst": ("envelope",),
    "response": ("gain", "delay"),
}
_END_SLACK = 0.02  # A trace that stops this fraction short of a zone's end still covers it.
_FAR_END = 1e7  # When a zone is checked, the element is taken to end beyond any allowed x.
_BUILT_IN = Path(__file__).parent / "shipped"
_FROM_END = re.compile(r"end([-+]\d{1,6}(\.\d*)?)?")


def _tidy(value: Any) -> Any:
    return value.lower().replace(" ", "") if isinstance(value, str) else value


MaskWord = Annotated[str, BeforeValidator(_tidy)]
MaskNumber = Annotated[float, Field(allow_inf_nan=False, ge=-1e6, le=1e6)]


class MaskZone(BaseModel):
    """Limits along a stretch, in straight lines from one point to the next."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # A word counts from the element's end, as "end", "end-1" or "end+0.5" do.
    x: list[MaskNumber | MaskWord] = Field(min_length=2, max_length=1000)
    upper: list[MaskNumber] | MaskNumber | None = None
    lower: list[MaskNumber] | MaskNumber | None = None
    trace: MaskWord | None = None
    lines: Literal[625, 525] | None = None  # If given, it applies only to this raster.

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        for x in self.x:
            if isinstance(x, str) and not _FROM_END.fullmatch(x):
                raise ValueError(tr('x holds "{x}"; write a number, or "end" as in "end-0.5"', x=x))
        if (np.diff(self.points(_FAR_END)) < 0).any() or self.x[0] == self.x[-1]:
            raise ValueError(tr("the values of x must rise"))
        if self.upper is None and self.lower is None:
            raise ValueError(tr("give upper, lower or both"))
        for limit in (self.upper, self.lower):
            if isinstance(limit, list) and len(limit) != len(self.x):
                raise ValueError(tr("give one limit for each x, or one number for them all"))
        if self.upper is not None and self.lower is not None:  # noqa: SIM102
            if np.greater(self.lower, self.upper).any():
                raise ValueError(tr("lower is above upper; exchange them"))
        return self

    def points(self, end: float) -> np.ndarray:
        return np.array([end + float(x[3:] or 0) if isinstance(x, str) else x for x in self.x])


class Mask(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    version: int = Field(1, ge=1)
    title: str = Field("", max_length=80)
    element: MaskWord
    origin: str = ""  # It says where the figures come from.
    k: float | None = Field(None, gt=0, le=100)  # The limits stand for this K-factor, in %.
    zones: list[MaskZone] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.element not in TRACES:
            names = {"name": self.element, "known": ", ".join(TRACES)}
            raise ValueError(tr("there is no element {name}; choose {known}", **names))
        traces = TRACES[self.element]
        for zone in self.zones:
            if zone.trace and zone.trace not in traces:
                names = {"name": zone.trace, "known": ", ".join(traces)}
                raise ValueError(tr("there is no trace {name}; choose {known}", **names))
        if self.k and self.element != "pulse":
            raise ValueError(tr("only the element pulse has a k; leave it out"))
        return self


def mask_files(response: bool) -> dict[str, Path]:
    """The built-in masks, then the user's, by name: those for response, or the templates."""
    kind = "response" if response else "templates"
    order = list(TRACES)
    own = sorted(
        (_BUILT_IN / kind).glob("*.toml"),
        key=lambda path: (order.index(path.stem) if path.stem in order else -1, path.stem),
    )
    users = sorted((data_folder() / "masks" / kind).glob("*.toml"))
    return {path.stem: path for path in (*own, *users)}


def load_mask(name: str | Path, response: bool) -> Mask:
    """By its name, or from a file."""
    known = mask_files(response)
    path = Path(name) if Path(name).is_file() else known.get(str(name)) or known.get(_tidy(name))
    if not path:
        raise BadInput(
            "There is no mask {name}; give a file, or one of {known}.",
            name=name,
            known=", ".join(known),
        )
    mask = read_toml(path, Mask)
    if response and mask.element != "response":
        raise BadInput(
            '{path} is a mask for {element}; write element = "response".',
            path=path,
            element=mask.element,
        )
    if not response and mask.element == "response":
        raise BadInput("{path} is a mask for response; load it in the response view.", path=path)
    return mask if mask.title else mask.model_copy(update={"title": path.stem})


def install_mask(path: Path, response: bool) -> str:
    """Keep a copy among the user's masks, and return its name."""
    load_mask(path, response)
    kind = "response" if response else "templates"
    taken = (_BUILT_IN / kind / f"{path.stem}.toml").exists()
    name = f"{path.stem}-own" if taken else path.stem
    folder = data_folder() / "masks" / kind
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / f"{name}.toml", read_text(path))
    return name


@dataclass(frozen=True, eq=False)
class MaskTrace:
    x: np.ndarray
    y: np.ndarray  # It is NaN where there is no value.
    uncertainty: np.ndarray | float = 0.0  # Noise can have moved it this far.


@dataclass(frozen=True, eq=False)
class MaskLimit:
    trace: str
    x: np.ndarray
    y: np.ndarray
    side: int  # It is +1 if the trace must stay below, and −1 if above.


@dataclass(frozen=True, eq=False)
class MaskFit:
    """How traces lie in a mask."""

    limits: list[MaskLimit]
    outside: dict[str, np.ndarray]  # Each point of a trace that is beyond a limit is true.
    verdict: MaskVerdict
    covered: bool  # If so, the traces have values wherever the mask has limits.
    worst: tuple[str, float, float] | None  # These are the trace, x and least margin.


def fit(
    mask: Mask, traces: Mapping[str, MaskTrace], lines: int, end: float = 0.0, scale: float = 1.0
) -> MaskFit:
    """`end` is the x of the element's end, and `scale` multiplies the limits."""
    limits = []
    for zone in mask.zones:
        name, x = zone.trace or TRACES[mask.element][0], np.maximum.accumulate(zone.points(end))
        for y, side in ((zone.upper, 1), (zone.lower, -1)):
            if y is not None and zone.lines in (None, lines):
                limits.append(MaskLimit(name, x, scale * np.broadcast_to(y, len(x)), side))
    outside = {name: np.zeros(len(trace.x), bool) for name, trace in traces.items()}
    failed, unsure, covered, worst = False, False, bool(limits), None
    for limit in limits:
        trace = traces[limit.trace]
        inside = (trace.x >= limit.x[0]) & (trace.x <= limit.x[-1])
        slack = _END_SLACK * (limit.x[-1] - limit.x[0])
        covered &= trace.x[0] <= limit.x[0] + slack and trace.x[-1] >= limit.x[-1] - slack
        covered &= bool(inside.any() and np.isfinite(trace.y[inside]).all())
        margin = limit.side * (np.interp(trace.x, limit.x, limit.y) - trace.y)
        margin = np.where(inside & np.isfinite(margin), margin, np.inf)
        # On a steep edge the trace can cut a corner of the mask between two of its own points.
        corners = limit.side * (limit.y - np.interp(limit.x, trace.x, trace.y, np.nan, np.nan))
        np.fmin.at(margin, np.searchsorted(trace.x, limit.x).clip(max=len(margin) - 1), corners)
        outside[limit.trace] |= margin < 0
        failed |= bool((margin < -trace.uncertainty).any())
        unsure |= bool((margin < trace.uncertainty).any())
        least = int(margin.argmin())
        if margin[least] < (worst[2] if worst else np.inf):
            worst = (limit.trace, float(trace.x[least]), float(margin[least]))
    verdict: MaskVerdict = "fail" if failed else "doubtful" if unsure or not covered else "pass"
    return MaskFit(limits, outside, verdict, bool(covered), worst)
