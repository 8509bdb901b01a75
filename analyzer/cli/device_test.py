"""`vk2 devices --test`: each step of using a device, and which of them failed."""

import json
import time
from contextlib import ExitStack
from dataclasses import dataclass, field

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.acquisition.sources import SourceSettings
from analyzer.generator import render
from analyzer.receiver import receive
from analyzer.receiver.counting import FrameCounter
from analyzer.support.language import phrase, tr
from analyzer.support.log_file import sentence
from drivers import progress
from drivers.errors import DeviceFault, UserError
from drivers.interfaces import Capture, Playback
from drivers.registry import open_device
from drivers.routers import PROTOCOLS, open_router

_FRAMES = 4  # the fewest whose scatter shows their noise
_PLAYING = 0.5  # seconds that an output is given to show trouble
_OPEN, _CLOSE = phrase("Opening"), phrase("Closing")


@dataclass
class _Step:
    name: str
    details: list[str] = field(default_factory=list)
    problem: str | None = None


class _Checklist:
    """A step has passed when the next begins. The driver reports its own steps among ours."""

    def __init__(self, quiet: bool) -> None:
        self.steps: list[_Step] = []
        self._quiet = quiet
        self._current: _Step | None = None

    def begin(self, name: str, fraction: float | None = None) -> None:
        """A step that comes round again is not listed again."""
        if all(step.name != tr(name) for step in self.steps):
            self.end()
            self._current = _Step(tr(name))
            self.steps.append(self._current)

    def tell(self, detail: str) -> None:
        self.steps[-1].details.append(detail)

    def end(self, problem: str | None = None) -> None:
        step, self._current = self._current, None
        if not step:
            return
        step.problem = problem
        if not self._quiet:
            print(f"{tr('FAILED') if problem else tr('ok'):8}{step.name}", flush=True)
            for line in filter(None, (*step.details, problem)):
                print(f"{'':10}{line}", flush=True)


def run(spec: str, as_json: bool) -> int:
    """Returns the exit code."""
    checklist, code = _Checklist(quiet=as_json), 0
    with progress.watching(checklist.begin), ExitStack() as opened:
        try:
            checklist.begin(_OPEN)
            _exercise(spec, opened, checklist)
        except UserError as error:
            checklist.end(sentence(error))
            code = error.exit_code
        checklist.begin(_CLOSE)
        try:
            opened.close()
        except UserError as error:
            checklist.end(sentence(error))
            code = code or error.exit_code
    checklist.end()
    if as_json:
        steps = [vars(step) | {"passed": not step.problem} for step in checklist.steps]
        print(
            json.dumps({"schema": 1, "device": spec, "passed": not code, "steps": steps}, indent=2)
        )
    elif code:
        print(tr("To report it, run this again with --trace FILE and send that file."))
    else:
        print(tr("Every step passed."))
    return code


def _exercise(spec: str, opened: ExitStack, checklist: _Checklist) -> None:
    if spec.partition(":")[0].lower() in PROTOCOLS:
        router = opened.enter_context(open_router(spec))
        checklist.begin(phrase("Switching to input 1"))
        router.select(1)
        return
    device = opened.enter_context(open_device(spec))
    if device.playback:
        _play(device.playback, checklist)
    if device.capture:
        _measure(device.capture, checklist)
        opened.callback(_check_closed, device.capture)
        opened.callback(device.close)


def _check_closed(capture: Capture) -> None:
    if capture.problem:
        raise DeviceFault(capture.problem)


def _play(playback: Playback, checklist: _Checklist) -> None:
    checklist.begin(phrase("Playing colour bars"))
    checklist.tell(_described(playback.serial, playback.rate))
    playback.play(render(SourceSettings().signal_settings(), playback.rate))
    time.sleep(_PLAYING)
    if playback.problem:
        raise DeviceFault(playback.problem)


def _measure(capture: Capture, checklist: _Checklist) -> None:
    checklist.begin(phrase("Reading samples"))
    if not (block := capture.read()):
        raise DeviceFault("{name} has stopped; open it again.", name=capture.stream.name)
    stream = capture.stream
    checklist.tell(_described(stream.serial or stream.name, stream.rate))
    if stream.record_seconds:
        checklist.tell(tr("Records of {ms:.0f} ms", ms=1e3 * stream.record_seconds))
    low, high = float(block.samples.min()), float(block.samples.max())
    if stream.mv_per_code:
        low, high = ((code - stream.zero_code) * stream.mv_per_code for code in (low, high))
        checklist.tell(tr("From {low:.0f} to {high:.0f} mV", low=low, high=high))
    else:
        checklist.tell(tr("Codes from {low:.0f} to {high:.0f}", low=low, high=high))
    checklist.begin(phrase("Finding video"))
    frames = list(FrameCounter(_FRAMES).take(receive(capture)))
    checklist.tell(frames[0].standard.title)
    checklist.begin(phrase("Measuring"))
    measurement = measure_frames(frames, Setup())
    found = [reading for reading in measurement.readings.values() if reading.value is not None]
    checklist.tell(tr("Readings with a value: {count}", count=len(found)))
    for warning in measurement.warnings:
        checklist.tell(tr(warning))


def _described(name: str | None, rate: float | None) -> str:
    speed = tr("{rate:.6g} MS/s", rate=rate / 1e6) if rate else None
    return ", ".join(filter(None, (name and tr(name), speed)))
