"""What to monitor: the inputs, each with its name and limits, and the timings."""

from pathlib import Path
from typing import Self

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from analyzer.support.language import tr
from analyzer.support.text_files import read_toml
from calibration.storage import write_atomically
from drivers.errors import BadInput


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _trimmed(cls, value: object) -> object:
        return value.strip() if isinstance(value, str) else value


class Point(_Strict):
    """An input of the card, or of a router that feeds IN0."""

    name: str = Field(default="", max_length=100)
    input: int = Field(default=0, ge=0)
    router_input: int | None = Field(default=None, ge=1)
    limits: str | None = None  # in place of the plan's

    @property
    def title(self) -> str:
        routed = self.router_input and tr("Router {number}", number=self.router_input)
        return self.name or routed or f"IN{self.input}"


class Plan(_Strict):
    version: int = 1
    operator: str = ""
    place: str = ""
    limits: str | None = None
    router: str | None = None
    average: int = Field(default=32, ge=1, le=256)  # frames in a measurement
    hold: float = Field(default=2.0, ge=0, le=86400)  # seconds
    loss_hold: float = Field(default=0.2, ge=0.12, le=86400)  # seconds without sync
    settle: float = Field(default=0.2, ge=0, le=60)  # seconds dropped after a switch
    retention_days: float = Field(default=30, gt=0, le=36500)
    quota_mb: float = Field(default=2000, ge=0)  # for all alarm recordings
    frames_before: int = Field(default=12, ge=0, le=100)  # of an alarm, in its recording
    frames_after: int = Field(default=4, ge=0, le=100)
    inputs: list[Point] = Field(default=[], max_length=256)  # none: the source as it is

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        titles = [point.title for point in self.inputs]
        routed = any(point.router_input for point in self.inputs)
        for point in self.inputs:
            if titles.count(point.title) > 1:
                raise ValueError(tr("two inputs are called {name}; rename one", name=point.title))
            if point.router_input and not self.router:
                raise ValueError(tr("name the router, as in router = 'extron:/dev/ttyUSB0'"))
            if point.router_input and point.input:
                raise ValueError(
                    tr("the router feeds IN0, so {name} must use it", name=point.title)
                )
            if routed and not point.router_input and not point.input:
                raise ValueError(
                    tr("the router feeds IN0, so give {name} a router input", name=point.title)
                )
        return self

    def save(self, path: Path) -> None:
        write_atomically(path, tomli_w.dumps(self.model_dump(exclude_none=True)))


def load_plan(path: Path) -> Plan:
    """Files of limits are looked for beside the plan first."""

    def beside(limits: str | None) -> dict[str, str | None]:
        found = limits and (path.parent / limits).is_file()
        return {"limits": str(path.parent / str(limits)) if found else limits}

    plan = read_toml(path, Plan)
    if not plan.model_fields_set:
        raise BadInput("{path} is empty; list the inputs to monitor in it.", path=path)
    inputs = [point.model_copy(update=beside(point.limits)) for point in plan.inputs]
    return plan.model_copy(update={"inputs": inputs, **beside(plan.limits)})
