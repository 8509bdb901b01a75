"""A stand with its controls set. It computes only what is asked for, and only what has changed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analyzer.labs.controls import Choice
from analyzer.labs.stand import FRAME, Outputs, Stage, Stand
from drivers.errors import BadInput

FigureValue = float | str | None


@dataclass(frozen=True)
class _Run:
    key: tuple[Any, ...]  # Every setting on which the outputs depend.
    outputs: Outputs


class Bench:
    def __init__(self, stand: Stand, settings: Mapping[str, object] | None = None) -> None:
        self.stand = stand
        self.settings: dict[str, Any] = {name: c.default for name, c in stand.controls.items()}
        self._runs: dict[Stage, _Run] = {}
        self._stamps: dict[str, tuple[int, int] | None] = {}  # Of the files that controls name.
        self._upstream: dict[Stage, tuple[str, ...]] = {}
        for stage in stand.stages:
            names = (n for need in stage.needs for n in self.settings_behind(need))
            self._upstream[stage] = tuple(dict.fromkeys(names))
        self.set(settings or {})

    def set(self, settings: Mapping[str, object]) -> None:
        """Set controls from values or from their text. If one is wrong, none is changed."""
        controls = self.stand.controls
        for name in settings:
            if name not in controls:
                raise BadInput(
                    "This stand has no control {name}; choose from {choices}.",
                    name=name,
                    choices=", ".join(controls),
                )
        self.settings |= {name: controls[name].parse(value) for name, value in settings.items()}
        self._stamps = {
            name: _stamp(Path(self.settings[name]))
            for name, control in controls.items()
            if isinstance(control, Choice) and self.settings[name] not in control.options
        }

    def settings_behind(self, name: str) -> tuple[str, ...]:
        """The controls on which a value depends, and FRAME if it depends on that."""
        maker = self.stand.makers.get(name)
        return self._upstream[maker] if maker else (name,)

    def value(self, name: str, frame: int = 0) -> Any:
        """What a test point, a figure or a picture holds. The caller must not change it."""
        given = self.settings | {FRAME: frame}
        if name in given:
            return given[name]
        stage = self.stand.makers[name]
        key = tuple((given[each], self._stamps.get(each)) for each in self._upstream[stage])
        if stage not in self._runs or self._runs[stage].key != key:
            inputs = {need: self.value(need, frame) for need in stage.needs}
            self._runs[stage] = _Run(key, stage.function(**inputs))
        return self._runs[stage].outputs[name]

    def figures(self, frame: int = 0) -> dict[str, FigureValue]:
        return {name: _plain(self.value(name, frame)) for name in self.stand.figures}


def _stamp(path: Path) -> tuple[int, int] | None:
    """What changes when a file is saved again. The stage that reads it reports any trouble."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _plain(value: Any) -> FigureValue:
    """JSON has no NumPy numbers, NaN or infinity."""
    if value is None or isinstance(value, str):
        return value
    value = value.item() if hasattr(value, "item") else value
    return value if math.isfinite(value) else None
