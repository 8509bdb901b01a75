"""A test sequence: play a list of signals through the equipment under test, and measure each."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from analyzer.acquisition.response import response_of
from analyzer.generator import SIGNALS, SignalSettings
from analyzer.instrument.engine import Instrument
from analyzer.limits.sets import Limits
from analyzer.monitoring.alarms import DEVICE, NO_SIGNAL, Alarm
from analyzer.monitoring.log import Log
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr
from analyzer.support.text_files import read_toml
from drivers.errors import BadInput, DeviceFault, NoVideo

USUAL = Path(__file__).with_name("usual_sequence.toml")


class SequenceStep(SignalSettings):
    """A signal with any of the generator's settings, and how to measure it."""

    name: str = Field("", max_length=100)
    raster: Literal[525, 625] | None = None  # The step is for standards of this many lines.
    average: int = Field(16, ge=1, le=1000)  # frames
    response: bool = False  # whether to measure the frequency response too

    def signal_after(self, before: SignalSettings) -> SignalSettings:
        """The standard and the norm stay as they were, unless the step names its own."""
        given = self.model_dump(include=self.model_fields_set & set(SignalSettings.model_fields))
        return SignalSettings.model_validate(
            before.model_dump(include={"standard", "norm"}) | given
        )

    @property
    def title(self) -> str:
        title = self.path.name if self.path else tr(SIGNALS[self.signal].title)
        with_apl = self.apl and tr("{signal}, APL {apl:g} %", signal=title, apl=self.apl)
        return self.name or with_apl or title


class SequencePlan(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    version: int = 1
    settle: float = Field(0.3, ge=0, le=60)  # seconds that the equipment gets after each change
    steps: list[SequenceStep] = Field(min_length=1, max_length=100)


def load_sequence(path: Path | None = None) -> SequencePlan:
    """Files that the steps name are looked for beside the list."""
    plan = read_toml(path := path or USUAL, SequencePlan)
    for number, step in enumerate(plan.steps):
        if step.signal not in SIGNALS:
            raise BadInput(
                "{path}, step {number}: there is no signal '{name}'; see vk2 generate --list.",
                path=path,
                number=number + 1,
                name=step.signal,
            )
        if step.path:
            plan.steps[number] = step.model_copy(update={"path": path.parent / step.path})
    return plan


class SequenceRun:
    """Gives a Log for each step. Any thread may read `logs`, or call `stop`."""

    def __init__(self, instrument: Instrument, plan: SequencePlan, limits: Limits | None) -> None:
        self._source = instrument.open_source
        if not (before := instrument.controls.chosen_signal):
            name = self._source.stream.name
            raise BadInput("{name} has no output; name one with --output.", name=name)
        self._instrument, self._settle, self._limits, self._before = (
            instrument,
            plan.settle,
            limits,
            before,
        )
        self._stopping = threading.Event()
        self.logs: list[Log] = []
        self.steps = [step for step in plan.steps if step.raster in (None, self._lines_of(step))]
        if not self.steps:
            raise BadInput("No step of the list is for this standard; choose another standard.")

    def stop(self) -> None:
        """The step that is under way is finished first."""
        self._stopping.set()

    def run(self, progress: Callable[[int, int], None] = lambda done, total: None) -> list[Log]:
        """Whatever ends it early, the steps so far are kept, and each of the rest says why."""
        ended = ""
        try:
            for number, step in enumerate(self.steps, 1):
                progress(number - 1, len(self.steps))
                log = Log(f"{number}. {step.title}", now := time.time(), now, self._limits)
                log.describe(self._source.stream)
                if self._stopping.is_set() or self._instrument.source is not self._source:
                    ended = ended or tr("The sequence was stopped before this step.")
                log.skipped = ended
                try:
                    if not ended:
                        self._measure(step, log)
                except BadInput as refusal:
                    log.skipped = tr(refusal)
                except NoVideo as loss:
                    log.alarms.append(
                        Alarm(log.name, NO_SIGNAL, "reject", now, tr(loss), ended=time.time())
                    )
                except DeviceFault as fault:
                    log.alarms.append(
                        Alarm(log.name, DEVICE, "reject", now, tr(fault), ended=time.time())
                    )
                    self.stop()
                self.logs.append(log)
        finally:
            if self._instrument.source is self._source:
                self._instrument.controls.play(self._before)
        self._pool_unjudged()
        return self.logs

    def _lines_of(self, step: SequenceStep) -> int | None:
        standard = STANDARDS.get(step.signal_after(self._before).standard)
        return standard.raster.lines if standard else None

    def _measure(self, step: SequenceStep, log: Log) -> None:
        instrument, signal = self._instrument, step.signal_after(self._before)
        instrument.controls.play(signal, for_a_while=True).result()
        time.sleep(self._settle)
        measurement = instrument.measure(step.average)
        if self._source.signal != signal:
            raise BadInput("Another signal was chosen during this step; run the sequence again.")
        log.add(measurement.time, replace(measurement, input=log.name).judged(self._limits))
        if step.response:
            try:
                log.response = instrument.with_frames(step.average, response_of)
            except NoVideo as why:
                log.skipped = tr(why)

    def _pool_unjudged(self) -> None:
        """Each signal serves some of the limits. Only those that none of them served are missed."""
        readings = (each for log in self.logs if log.latest for each in log.latest.readings.items())
        served = {name for name, reading in readings if reading.status != "unavailable"}
        for log in self.logs:
            if log.latest:
                missed = tuple(name for name in log.latest.unjudged if name not in served)
                log.latest = replace(log.latest, unjudged=missed)
