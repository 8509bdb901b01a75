"""What a stand is made of: a chain of stages, each a pure function.

A stage's function names what it needs by its parameters: controls, and what earlier stages give.
It returns a dict with a value for each of its points, figures and `passes`. The diagram and the
order of computing both follow from those names. Titles are translated where they are shown.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from analyzer.labs.controls import Control
from analyzer.support.language import tr

# A stage with this parameter is told which frame is being made, from 0. The window shows frame 0,
# and a file gets as many as its colour sequence needs.
FRAME = "frame"

Outputs = dict[str, Any]


@dataclass(frozen=True)
class Point:
    """A test point. It holds one of the kinds in `probes`."""

    name: str
    title: str
    label: str = ""  # Its mark in the diagram; by default, its place among the stand's points.


@dataclass(frozen=True)
class Figure:
    """A number, a `phrase`, or None when there is nothing to read."""

    name: str
    title: str
    unit: str = ""
    decimals: int = 2

    def text(self, value: float | str | None) -> str:
        if value is None or isinstance(value, str):
            return "—" if value is None else tr(value)
        number = f"{value:z.{self.decimals}f}".replace("-", "−")
        return number + (self.unit if self.unit in ("", "°") else f" {tr(self.unit)}")


@dataclass(frozen=True, eq=False)
class Stage:
    """One block of the diagram. A stage with neither points nor controls is not drawn."""

    title: str
    function: Callable[..., Outputs]
    points: tuple[Point, ...] = ()
    controls: tuple[Control, ...] = ()
    figures: tuple[Figure, ...] = ()
    passes: tuple[str, ...] = ()  # What else it gives, such as the pictures `before` and `after`.

    @cached_property
    def needs(self) -> tuple[str, ...]:
        """The parameters that have no default; `functools.partial` may fix others by keyword."""
        parameters = inspect.signature(self.function).parameters.values()
        return tuple(each.name for each in parameters if each.default is each.empty)

    @cached_property
    def gives(self) -> tuple[str, ...]:
        points, figures = (p.name for p in self.points), (f.name for f in self.figures)
        return (*points, *figures, *self.passes)


@dataclass(frozen=True, eq=False)
class Stand:
    title: str
    task: str  # A few sentences that tell the student what to do.
    stages: tuple[Stage, ...]
    # The two pictures beside the instruments. A stand may give neither, one or both.
    before: str = "before"
    after: str = "after"
    opens_at: str | None = None  # The point that is chosen at first; by default, the last.
    # The oscilloscope shows a frame of video from this line and with this sweep at first.
    line: int = 166
    sweep: Literal["line", "two lines", "field sync", "frame"] = "line"

    def __post_init__(self) -> None:
        known = {FRAME}
        for stage in self.stages:
            controls = [control.name for control in stage.controls]
            if missing := set(stage.needs) - known - set(controls):
                raise ValueError(f"Nothing before {stage.title!r} gives {sorted(missing)}.")
            for name in (*controls, *stage.gives):
                if name in known:
                    raise ValueError(f"{self.title!r} uses the name {name!r} twice.")
                known.add(name)

    @cached_property
    def controls(self) -> Mapping[str, Control]:
        return {control.name: control for stage in self.stages for control in stage.controls}

    @cached_property
    def points(self) -> Mapping[str, Point]:
        points = enumerate((point for stage in self.stages for point in stage.points), 1)
        return {p.name: Point(p.name, p.title, p.label or str(place)) for place, p in points}

    @cached_property
    def figures(self) -> Mapping[str, Figure]:
        return {figure.name: figure for stage in self.stages for figure in stage.figures}

    @cached_property
    def makers(self) -> Mapping[str, Stage]:
        """The stage that gives each name."""
        return {name: stage for stage in self.stages for name in stage.gives}

    @property
    def pictures(self) -> tuple[str, ...]:
        return tuple(name for name in (self.before, self.after) if name in self.makers)

    def texts(self) -> list[str]:
        """All that the catalogues must translate, beyond what the stages mark with `phrase`."""
        texts = [self.title, self.task, *(stage.title for stage in self.stages)]
        texts += [point.title for point in self.points.values()]
        texts += [text for figure in self.figures.values() for text in (figure.title, figure.unit)]
        for control in self.controls.values():
            options: Mapping[str, str] = getattr(control, "options", {})
            texts += [control.title, getattr(control, "unit", ""), *options.values()]
        return texts


def as_one(
    title: str, stages: Sequence[Stage], points: Mapping[str, str], controls: Sequence[str]
) -> Stage:
    """Several stages as one block, which keeps the named controls and the points, newly labelled.

    The other controls stay at their defaults, and all that the last stage gives is passed on.
    """
    every = {control.name: control for stage in stages for control in stage.controls}
    inner = {*every, *(name for stage in stages for name in stage.gives)}
    outer = [need for stage in stages for need in stage.needs if need not in inner]

    def run(**given: Any) -> Outputs:
        values = {name: control.default for name, control in every.items()} | given
        for stage in stages:
            values |= stage.function(**{need: values[need] for need in stage.needs})
        return {name: values[name] for name in (*points, *stages[-1].gives)}

    names = dict.fromkeys((*outer, *controls))
    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    inside = {point.name: point for stage in stages for point in stage.points}
    return Stage(
        title,
        run,
        tuple(replace(inside[name], label=label) for name, label in points.items()),
        tuple(every[name] for name in controls),
        passes=tuple(name for name in stages[-1].gives if name not in points),
    )
