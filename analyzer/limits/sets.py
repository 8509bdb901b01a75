"""Limits in two tiers, tolerance and reject, and the verdicts that they give."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from analyzer.measurements import QUANTITIES, Reading, Result
from analyzer.measurements.result import ReadingStatus
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import phrase, tr
from analyzer.support.text_files import number, read_toml
from calibration.storage import data_folder, write_atomically
from drivers.errors import BadInput

SHIPPED = ("studio", "contribution", "consumer")
TIERS = ("tolerance", "reject")
_NEAR_WHITE, _DARK = (
    0.9,
    0.35,
)  # of nominal white; a multiburst is short of one, a grey field of both
_VERDICTS = {
    "ok": phrase("OK"),
    "incomplete": phrase("Incomplete"),
    "warning": phrase("Warning"),
    "reject": phrase("Reject"),
}
_NEVER_NEGATIVE = (
    "luma_nonlinearity",
    "k_factor",
    "diff_gain_pp",
    "diff_phase_pp",
    "jitter",
    "jitter_pp",
)
_SIGNED = ("chroma_luma_delay",)  # besides those in %, degrees and kHz, and the colour bars' errors


class Bounds(NamedTuple):
    """The values that pass, both ends included."""

    low: float = -math.inf
    high: float = math.inf

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    @property
    def text(self) -> str:
        if self.low == -math.inf:
            return "" if self.high == math.inf else f"≤ {self.high:.10g}"
        if self.high == math.inf:
            return f"≥ {self.low:.10g}"
        if self.low == -self.high:
            return f"±{self.high:.10g}"
        return f"{self.low:.10g} … {self.high:.10g}"


@dataclass(frozen=True)
class Limit:
    tolerance: Bounds = field(default_factory=Bounds)
    reject: Bounds = field(default_factory=Bounds)

    def __post_init__(self) -> None:
        for bounds in (self.tolerance, self.reject):
            if not bounds.low <= bounds.high or math.inf in (bounds.low, -bounds.high):
                raise ValueError(tr("the lower limit must not be above the upper one"))
        if not all(self.reject.holds(end) for end in self.tolerance if math.isfinite(end)):
            raise ValueError(tr("the tolerance must lie within the reject limit"))

    def status(self, value: float) -> ReadingStatus:
        if not self.reject.holds(value):
            return "reject"
        return "ok" if self.tolerance.holds(value) else "warning"

    def lines(self) -> list[tuple[float, ReadingStatus]]:
        """Each end that is set, with the status beyond it."""
        tiers: dict[ReadingStatus, Bounds] = {"warning": self.tolerance, "reject": self.reject}
        return [
            (end, status) for status, ends in tiers.items() for end in ends if math.isfinite(end)
        ]

    def judge(self, reading: Reading) -> Reading:
        if reading.value is None:
            return reading
        value, uncertainty = reading.value, reading.uncertainty or 0.0
        status = self.status(value)
        doubtful = {self.status(value - uncertainty), self.status(value + uncertainty)} != {status}
        return replace(reading, status=status, doubtful=doubtful)


@dataclass(frozen=True)
class Limits:
    name: str
    origin: str = ""  # where the figures come from
    limits: Mapping[str, Limit] = field(default_factory=dict)
    standards: Mapping[str, Mapping[str, Limit]] = field(default_factory=dict)  # These overrule.
    optional: tuple[str, ...] = ()  # A verdict is complete without these readings.

    def of(self, standard: str) -> dict[str, Limit]:
        """The limit of each reading that has one, on a signal of this standard."""
        return {**self.limits, **self.standards.get(standard, {})}

    def on(self, result: Result) -> dict[str, Limit]:
        """The limits that suit this signal. A picture that has no black cannot have it wrong."""
        limits = self.of(result.standard)
        if "black_level" in limits and _lacks_black(result):
            del limits["black_level"]
        return limits

    def judge(self, result: Result) -> Result:
        """`result` with a verdict on each reading that has a value and a limit."""
        limits = self.on(result)

        def judged(name: str, reading: Reading) -> Reading:
            if name in limits:
                return limits[name].judge(reading)
            if reading.status in _VERDICTS:  # It was judged before, by other limits.
                return replace(reading, status="unchecked", doubtful=False)
            return reading

        return replace(result, readings={n: judged(n, r) for n, r in result.readings.items()})

    def unjudged(self, result: Result) -> tuple[str, ...]:
        """The readings that have a limit but no value, though this standard could give one."""
        limits = self.of(result.standard).keys() - self.optional
        missing = (n for n, reading in result.readings.items() if reading.status == "unavailable")
        return tuple(
            n for n in missing if n in limits and QUANTITIES[n].applies_to(result.standard)
        )

    def to_table(self) -> dict[str, Any]:
        """The content of its file."""
        table = {"version": 1, "origin": self.origin, "limits": _as_tables(self.limits)}
        standards = {name: _as_tables(own) for name, own in self.standards.items() if own}
        table |= {"optional": list(self.optional)} if self.optional else {}
        return table | ({"standards": standards} if standards else {})

    @classmethod
    def from_table(cls, name: str, table: dict[str, Any]) -> "Limits":
        return _LimitsFile.model_validate(table).named(name)

    def save(self, path: Path) -> None:
        write_atomically(path, tomli_w.dumps(self.to_table(), multiline_strings=True))


def _lacks_black(result: Result) -> bool:
    """Only a picture with both near-white and dark parts is taken to be meant to reach black."""
    black, peak = (result.readings.get(name) for name in ("black_level", "peak_white"))
    if not (black and peak and black.value and peak.value and black.value > 0):
        return False
    white = STANDARDS[result.standard].raster.white_mv
    return peak.value < _NEAR_WHITE * white or black.value > _DARK * white


def verdict(status: str, doubtful: bool = False) -> str:
    """A status in a word, with a question mark if the 95 % interval leaves it open."""
    if status not in _VERDICTS:
        return ""
    return tr(_VERDICTS[status]) + (" ?" if doubtful else "")


def worst(statuses: Iterable[str]) -> str:
    present = set(statuses)
    return next((status for status in reversed(_VERDICTS) if status in present), "unchecked")


def limits_folder() -> Path:
    return data_folder() / "limits"


def limit_sets() -> list[str]:
    """The names that `load_limits` knows: the shipped sets, then the user's."""
    own = sorted(path.stem for path in limits_folder().glob("[!.]*.toml"))
    return [*SHIPPED, *(name for name in own if name.lower() not in SHIPPED)]


def load_limits(name_or_file: str | Path) -> Limits:
    """A shipped set, one of the user's by its name, or a TOML file."""
    text = str(name_or_file)
    names = {name.lower(): name for name in limit_sets()}
    if name := names.get(text.lower()):
        folder = Path(__file__).with_name("shipped") if name in SHIPPED else limits_folder()
        path = folder / f"{name}.toml"
    else:
        path = Path(text).expanduser()
        if text == path.stem and not path.is_file():
            raise BadInput(
                "There is no limit set '{name}'; choose {known}, or give a TOML file.",
                name=text,
                known=", ".join(names.values()),
            )
    limits = read_toml(path, _LimitsFile).named(path.stem)
    if not limits.limits and not any(limits.standards.values()):
        raise BadInput("{path} sets no limit; list some under [limits].", path=path)
    return limits


def bounds_of(name: str, given: object) -> Bounds:
    """A pair is the two ends. One number is a floor for a ratio in dB, else a largest size."""
    if isinstance(given, list) and len(given) == 2:
        return Bounds(*map(_limit_value, given))
    size, unit = _limit_value(given), QUANTITIES[name].unit
    if unit == "dB":
        return Bounds(low=size)
    if size < 0:
        raise ValueError(tr("one number is a size, so it cannot be negative; give [low, high]"))
    if name in _NEVER_NEGATIVE:
        return Bounds(high=size)
    if unit in ("%", "°", "kHz") or name in _SIGNED or QUANTITIES[name].bar:
        return Bounds(-size, size)
    raise ValueError(tr("this reading is not a deviation from zero, so give [low, high]"))


def _limit_value(given: object) -> float:
    value = None if isinstance(given, bool | list) else number(str(given).replace("−", "-"))
    if value is None or math.isnan(value):
        raise ValueError(tr("a limit is one number, or a pair as in [-2, 3]"))
    return value


def _as_tables(limits: Mapping[str, Limit]) -> dict[str, dict[str, list[float]]]:
    return {
        name: {tier: list(getattr(limit, tier)) for tier in TIERS if getattr(limit, tier).text}
        for name, limit in limits.items()
    }


def _refuse_unknown(given: Iterable[str], known: Collection[str], refusal: str) -> None:
    for name in given:
        if name not in known:
            cure = tr("check its spelling")
            if near := difflib.get_close_matches(name.lower(), known, 1):
                cure = tr("use {name} if that is what you mean", name=near[0])
            raise ValueError(f"{tr(refusal, name=name)}; {cure}")


class _ReadingsTable(BaseModel):
    """A field for each reading, so that `read_toml` names the line of a fault."""

    @model_validator(mode="before")
    @classmethod
    def _known(cls, table: Any) -> Any:
        if isinstance(table, dict):
            _refuse_unknown(table, QUANTITIES, phrase("there is no reading '{name}'"))
        return table

    @field_validator("*")
    @classmethod
    def _limit(cls, tiers: Any, info: ValidationInfo) -> Limit:
        if not isinstance(tiers, dict) or not tiers:
            raise ValueError(tr("write it as { tolerance = 1, reject = 2 }"))
        lowered = {tier.strip().lower(): given for tier, given in tiers.items()}
        if len(lowered) < len(tiers):
            raise ValueError(tr("a tier is given twice"))
        _refuse_unknown(lowered, TIERS, phrase("there is no tier '{name}'"))
        return Limit(**{t: bounds_of(str(info.field_name), given) for t, given in lowered.items()})


_FIELDS: dict[str, Any] = dict.fromkeys(QUANTITIES, (Any, None))
_Readings: Any = create_model("readings", __base__=_ReadingsTable, **_FIELDS)


class _LimitsFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: int = 1
    origin: str = ""
    optional: tuple[str, ...] = ()
    limits: _Readings = _Readings()
    standards: dict[str, _Readings] = {}

    @field_validator("standards")
    @classmethod
    def _known(cls, tables: dict[str, Any]) -> dict[str, Any]:
        lowered = {name.lower(): table for name, table in tables.items()}
        _refuse_unknown(lowered, STANDARDS, phrase("there is no standard '{name}'"))
        return lowered

    @field_validator("optional")
    @classmethod
    def _known_readings(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        _refuse_unknown(names, QUANTITIES, phrase("there is no reading '{name}'"))
        return names

    def named(self, name: str) -> Limits:
        standards = {standard: _limits_in(table) for standard, table in self.standards.items()}
        return Limits(name, self.origin.strip(), _limits_in(self.limits), standards, self.optional)


def _limits_in(table: BaseModel) -> dict[str, Limit]:
    return {name: limit for name, limit in table if limit}
