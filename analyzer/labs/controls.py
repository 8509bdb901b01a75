"""What a student can turn on a stand. A stage gets each control's value under its name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analyzer.support.text_files import number
from drivers.errors import BadInput

_SWITCH_WORDS = dict.fromkeys(("on", "true", "yes", "1"), True)
_SWITCH_WORDS |= dict.fromkeys(("off", "false", "no", "0"), False)


@dataclass(frozen=True)
class _Named:
    name: str
    title: str
    # Settings of other controls under which this one acts, if it does not act at their defaults.
    acts_with: Mapping[str, Any] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True)
class Number(_Named):
    """With an `int` step, its values are whole numbers too."""

    default: float
    low: float
    high: float
    step: float
    unit: str = ""
    logarithmic: bool = False  # The slider gives each decade the same length.

    def parse(self, given: object) -> float:
        value = number(str(given))
        if value is None or not self.low <= value <= self.high:
            raise BadInput(
                "{name} cannot be {given}; give a number from {low:g} to {high:g}.",
                name=self.name,
                given=given,
                low=self.low,
                high=self.high,
            )
        if not isinstance(self.step, int):
            return value
        if value != round(value):
            raise BadInput(
                "{name} cannot be {given}; give a whole number.", name=self.name, given=given
            )
        return round(value)

    def to_json(self) -> dict[str, Any]:
        return {"kind": "number", "low": self.low, "high": self.high, "unit": self.unit}


@dataclass(frozen=True)
class Choice(_Named):
    default: str
    options: Mapping[str, str]  # The titles, by value.
    takes_files: bool = False  # The path of an image or a clip is a value too.

    def parse(self, given: object) -> str:
        text = str(given).strip()
        if text.lower() in self.options:
            return text.lower()
        if not self.takes_files:
            raise BadInput(
                "{name} cannot be {given}; choose from {choices}.",
                name=self.name,
                given=given,
                choices=", ".join(self.options),
            )
        if not _is_file(text):
            raise BadInput(
                "{given} is neither a signal nor a file; "
                "give an image, a clip, or a name from `vk2 generate --list`.",
                given=given,
            )
        return text

    def to_json(self) -> dict[str, Any]:
        return {"kind": "choice", "options": list(self.options), "takes_files": self.takes_files}


@dataclass(frozen=True)
class Switch(_Named):
    default: bool

    def parse(self, given: object) -> bool:
        word = str(given).strip().lower()
        if word not in _SWITCH_WORDS:
            raise BadInput("{name} cannot be {given}; give on or off.", name=self.name, given=given)
        return _SWITCH_WORDS[word]

    def to_json(self) -> dict[str, Any]:
        return {"kind": "switch"}


@dataclass(frozen=True)
class NumberList(_Named):
    """Numbers that are typed with commas or spaces between them."""

    default: tuple[float, ...]
    low: float
    high: float
    fewest: int
    most: int

    def parse(self, given: object) -> tuple[float, ...]:
        cells = given if isinstance(given, tuple | list) else re.findall(r"[^\s,;]+", str(given))
        if not self.fewest <= len(cells) <= self.most:
            raise BadInput(
                "{name} has {count} numbers; give from {fewest} to {most}.",
                name=self.name,
                count=len(cells),
                fewest=self.fewest,
                most=self.most,
            )
        each = Number(self.name, self.title, self.low, self.low, self.high, 1.0)
        return tuple(each.parse(cell) for cell in cells)

    def to_json(self) -> dict[str, Any]:
        counts = {"fewest": self.fewest, "most": self.most}
        return {"kind": "numbers", "low": self.low, "high": self.high, **counts}


Control = Number | Choice | Switch | NumberList


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # The name is too long for the file system.
        return False
