"""What follows a device's name: `name:positional,key=value,…`."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from functools import reduce

from drivers.errors import BadInput
from drivers.messages import Message


def _either(one: str, other: str) -> str:
    return Message("{one} or {other}", one=one, other=other)


class DeviceSettings:
    def __init__(self, name: str, text: str = "") -> None:
        self.name = name
        self.text = text
        self.positional: list[str] = []
        self.values: dict[str, str] = {}
        for part in filter(None, map(str.strip, text.split(","))):
            key, equals, value = part.partition("=")
            key = key.strip().lower().replace("-", "_")
            if not equals:
                self.positional.append(part)
            elif key in self.values:
                raise BadInput("{name} was given {key} twice; give it once.", name=name, key=key)
            else:
                self.values[key] = value.strip()

    def allow(self, *keys: str, positional: int = 0) -> None:
        """Refuse everything else."""
        if extra := self.positional[positional:]:
            raise BadInput(
                "{name} does not understand '{text}'; "
                "write settings as key=value, with a point in decimals.",
                name=self.name,
                text=extra[0],
            )
        for key in self.values:
            if key not in keys:
                near = get_close_matches(key, keys, 1)
                cure = Message("it has {keys}.", keys=", ".join(keys))
                if near:
                    cure = Message("did you mean {key}?", key=near[0])
                raise BadInput(
                    "{name} has no setting '{key}'; {cure}", name=self.name, key=key, cure=cure
                )

    def number(self, key: str, default: float, low: float, high: float) -> float:
        if key not in self.values:
            return default
        try:
            value = float(self.values[key].replace("−", "-"))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise self._refusal(
                key, Message("a number from {low:.10g} to {high:.10g}", low=low, high=high)
            )
        return value

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        value = self.number(key, default, low, high)
        if value != int(value):
            wanted = Message("a whole number from {low} to {high}", low=low, high=high)
            raise self._refusal(key, wanted)
        return int(value)

    def switch(self, key: str, default: bool) -> bool:
        """A setting that is written as 0 or 1."""
        return self.integer(key, 1 if default else 0, 0, 1) == 1

    def choice(self, key: str, default: str, choices: Collection[str]) -> str:
        value = self.values.get(key, default).lower()
        if value not in choices:
            raise self._refusal(key, reduce(_either, choices))
        return value

    def _refusal(self, key: str, wanted: str) -> BadInput:
        return BadInput(
            "{name} cannot take {key}={value}; give {wanted}.",
            name=self.name,
            key=key,
            value=self.values[key],
            wanted=wanted,
        )
