"""What a verification found: each check, and whether the card passed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from analyzer.measurements import QUANTITIES
from analyzer.measurements.response.curves import Curves
from analyzer.standards.units import NS
from analyzer.support.language import phrase, tr
from calibration.procedure import SPECIFICATION
from calibration.shelf import CalibrationStatus

# The checks that are no reading of the analyzer's, each with its title, unit and limit.
_CARD_CHECKS = {
    "output_level": (phrase("Output level, by voltmeter"), "%", 100 * SPECIFICATION.level),
    "loop_gain": (phrase("Loop response, 0.2 to 8 MHz"), "%", 100 * SPECIFICATION.response),
    "loop_delay": (phrase("Loop group delay, 0.2 to 8 MHz"), "ns", SPECIFICATION.delay / NS),
}
_GROUP_TITLES = {  # of the groups that hold several readings
    3: phrase("Burst and SECAM subcarriers"),
    5: phrase("Luma steps"),
    7: phrase("Diff. gain, each step"),
    9: phrase("Diff. phase, each step"),
    12: phrase("Multiburst"),
    17: phrase("Chroma/luma gain"),
    22: phrase("Signal to tone"),
}


@dataclass
class Check:
    """One measured value beside the true one."""

    name: str  # of a reading, or a key of _CARD_CHECKS
    true: float
    value: float | None
    trial: str | None = None
    input: int | None = None

    def __post_init__(self) -> None:
        self.group: int | None = None
        if self.name in _CARD_CHECKS:
            self._title, self.unit, self.limit = _CARD_CHECKS[self.name]
        else:
            quantity = QUANTITIES[self.name]
            self.group, self.unit = quantity.group, quantity.unit
            self.limit = quantity.error_limit(self.true) or 0.0

    @property
    def title(self) -> str:
        return tr(self._title) if self.name in _CARD_CHECKS else QUANTITIES[self.name].title

    @property
    def error(self) -> float | None:
        return None if self.value is None else self.value - self.true

    @property
    def fraction_of_limit(self) -> float:
        """How much of the limit the error uses. A reading that is withheld fails."""
        return np.inf if self.error is None else abs(self.error) / self.limit

    @property
    def passed(self) -> bool:
        return self.fraction_of_limit <= 1

    @property
    def error_text(self) -> str:
        return tr("no reading") if self.error is None else f"{self.error:+z.3f} {tr(self.unit)}"

    def to_json(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("true", "value", "error", "limit")}
        return {
            **{name: getattr(self, name) for name in ("name", "group", "trial", "input", "unit")},
            **{name: None if x is None else round(x, 4) + 0.0 for name, x in figures.items()},
            "passed": self.passed,
        }


@dataclass(frozen=True, eq=False)
class ProfileChecks:
    """How the card did with one profile, or with none."""

    status: CalibrationStatus | None
    checks: list[Check] = field(default_factory=list)
    curves: dict[int, Curves] = field(default_factory=dict)  # of the loop to each input

    @property
    def failures(self) -> int:
        return sum(not check.passed for check in self.checks)

    @property
    def correction(self) -> str:
        if not self.status or not self.status.profile:
            return tr("uncorrected")
        number, date = self.status.revision or 1, self.status.profile.made.date()
        return tr("with profile {number} of {date}", number=number, date=date)

    def worst(self) -> list[Check]:
        """Of each of the 22 groups in turn, and then each check that is in no group."""
        groups: dict[object, list[Check]] = {}
        for check in sorted(self.checks, key=lambda check: check.group or np.inf):
            groups.setdefault(check.group or (check.name, check.input), []).append(check)
        return [
            max(checks, key=lambda check: check.fraction_of_limit) for checks in groups.values()
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "revision": self.status.revision if self.status and self.status.profile else None,
            "passed": not self.failures,
            "checks": [check.to_json() for check in self.checks],
        }


@dataclass(frozen=True, eq=False)
class Verification:
    serial: str
    simulated: bool
    technician: str
    made: datetime
    input: int  # the one that had every trial
    quick: bool
    status: CalibrationStatus
    found: ProfileChecks  # before the latest calibration; `left` itself if there has been none
    left: ProfileChecks
    pair: tuple[str, str] | None = None  # the output and the input, unless they are one card
    left_out: tuple[str, ...] = ()  # the trials that are beyond a pair's range or below its noise

    @property
    def passed(self) -> bool:
        return not self.left.failures

    @property
    def sentence(self) -> str:
        passed = phrase("Card {serial} is within its limits of error in all {count} checks.")
        failed = phrase("Card {serial} is outside its limits of error in {bad} of {count} checks.")
        if self.pair:
            passed = phrase("Pair {serial} is within the limits of error in all {count} checks.")
            failed = phrase(
                "Pair {serial} is outside the limits of error in {bad} of {count} checks."
            )
        figures = {"serial": self.serial, "count": len(self.left.checks), "bad": self.left.failures}
        return tr(passed if self.passed else failed, **figures)

    @property
    def omissions(self) -> str | None:
        if not self.left_out:
            return None
        trials = "; ".join(map(tr, self.left_out))
        return tr(
            "Not tried, being past the pair's range or in its noise: {trials}.", trials=trials
        )

    def summary(self) -> Iterator[tuple[str, str, Check, Check]]:
        """A number, a title, and the worst check as found and as left."""
        for found, left in zip(self.found.worst(), self.left.worst(), strict=True):
            title = tr(_GROUP_TITLES.get(left.group or 0, "")) or left.title
            place = f", IN{left.input}" if left.input is not None and not left.group else ""
            yield str(left.group or ""), title + place, found, left

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": 1,
            **{name: getattr(self, name) for name in ("serial", "simulated", "technician")},
            "date": self.made.isoformat(),
            "passed": self.passed,
            "quick": self.quick,
            "pair": self.pair and {"output": self.pair[0], "input": self.pair[1]},
            "left_out": list(self.left_out),
            "calibration": {"state": self.status.state, "note": self.status.sentence},
            "as_found": self.found.to_json(),
            "as_left": self.left.to_json(),
        }
