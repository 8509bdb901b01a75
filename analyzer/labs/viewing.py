"""All that the lab window shows after a change, made in one call off the window's thread."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from analyzer.labs import instruments
from analyzer.labs.bench import Bench, FigureValue
from analyzer.labs.probes import Picture, Probed, ScreenPattern, Waveform
from analyzer.measurements.estimate import Unavailable
from analyzer.support.log_file import sentence

InstrumentName = Literal["oscilloscope", "spectrum", "vectorscope"]


@dataclass(frozen=True)
class Request:
    settings: Mapping[str, object]
    point: str
    instrument: InstrumentName = "oscilloscope"
    sweep: str = "line"
    line: int = 1
    frame: int = 0


@dataclass
class Shown:
    """What could not be made is missing, and a sentence says why."""

    request: Request
    held: Probed | None = None
    display: Any = None  # A waveform's level range, spectrum or colour plane.
    why_not: str = ""
    pictures: dict[str, Picture | ScreenPattern] = field(default_factory=dict)
    figures: dict[str, FigureValue] = field(default_factory=dict)
    trouble: str = ""  # Why the pictures or the figures are missing.


def view(bench: Bench, request: Request) -> Shown:
    shown = Shown(request)

    def probe() -> None:
        bench.set(request.settings)
        shown.held = bench.value(request.point, request.frame)
        if isinstance(shown.held, Waveform):
            shown.display = _display(shown.held, request)

    def read() -> None:
        for name in bench.stand.pictures:
            shown.pictures[name] = bench.value(name, request.frame)
        shown.figures = bench.figures(request.frame)

    shown.why_not, shown.trouble = _attempt(probe), _attempt(read)
    return shown


def _attempt(work: Callable[[], None]) -> str:
    try:
        work()
    except Unavailable as error:
        return str(error)
    except Exception as error:
        return sentence(error)
    return ""


def _display(signal: Waveform, request: Request) -> Any:
    if request.instrument == "spectrum":
        return instruments.spectrum(signal, request.sweep, request.line)
    if request.instrument == "vectorscope":
        return instruments.colour_plane(signal, request.frame)
    return instruments.level_range(signal, request.sweep, request.line)
