"""Measuring signals: lines of elements, in field blanking or over the whole field."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import (
    CurveElement,
    Element,
    RampElement,
    SweepElement,
    TonePulse,
    draw,
)
from analyzer.generator.scene import PlacedLine, Scene, SceneSequence
from analyzer.standards import wideband as forms
from analyzer.standards.elements import Bar, Chroma, Packet, Pulse, Staircase
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import norms
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import tr
from drivers.errors import BadInput

START, END = 12 * US, 61 * US  # inside the picture of both rasters
RISER = 226 * NS
BOUNCE_HOLD = 60  # frames: whole colour sequences in every system
APL_CYCLE = 5  # a test line and four flat ones


def usual_lines(raster: Raster) -> dict[int, str]:
    """The test line that each line carries unless the user says otherwise."""
    known = insertion_lines(raster, norms(raster)["itu"])
    return {number: name for name, line in known.items() for number in line.lines}


def named_line(canvas: Canvas, name: str) -> tuple[Element, ...]:
    known = insertion_lines(canvas.raster, canvas.norm)
    if name not in known:
        raise BadInput(
            "{standard} has no test line {name}; choose from {choices}.",
            standard=canvas.standard.title,
            name=name,
            choices=", ".join(known),
        )
    return known[name].elements


def inserted(canvas: Canvas) -> tuple[PlacedLine, ...]:
    """The test lines in field blanking."""
    settings, raster = canvas.settings, canvas.raster
    if not settings.test_lines:
        return ()
    places = usual_lines(raster) if settings.lines is None else dict(settings.lines)
    for number in places:
        if not any(number in lines for lines in raster.insertion):
            spans = (tr("{a} to {b}", a=lines[0], b=lines[-1]) for lines in raster.insertion)
            free = tr(" or ").join(spans)
            raise BadInput(
                "Line {number} cannot carry a test line; choose from {free}.",
                number=number,
                free=free,
            )
    return tuple(
        (draw(named_line(canvas, name), canvas), np.array([number]))
        for number, name in places.items()
    )


def full_field(line: Callable[..., Iterable[Element]], *options: object) -> Callable[..., Scene]:
    """A builder that puts one line on the whole picture, or among flat ones for a chosen APL."""

    def build(canvas: Canvas) -> Scene:
        waveform = draw(line(canvas, *options), canvas)
        if canvas.settings.apl is None:
            return Scene(lines=((waveform, canvas.whole_lines),))
        white = canvas.raster.white_mv
        own = waveform.luma.mean() * canvas.raster.line_period / canvas.active / white
        level = (APL_CYCLE * canvas.settings.apl / 100 - own) / (APL_CYCLE - 1)
        flat = draw(_flat(canvas, float(np.clip(level, 0, 1))), canvas)
        carrying = np.concatenate([field[::APL_CYCLE] for field in canvas.raster.picture])
        return Scene(lines=((flat, canvas.whole_lines), (waveform, carrying)))

    return build


def _flat(canvas: Canvas, level: float) -> list[Element]:
    raster = canvas.raster
    return [Bar(raster.blanking_end, raster.picture_end, level * raster.white_mv, 300 * NS)]


def field_square(canvas: Canvas) -> Scene:
    """White for half of each field period, in the middle of the picture."""
    count = round(canvas.raster.lines / 4)
    lines = [field[(len(field) - count) // 2 :][:count] for field in canvas.raster.picture]
    return Scene(lines=((draw(_flat(canvas, 1), canvas), np.concatenate(lines)),))


def bounce(canvas: Canvas) -> SceneSequence:
    def scene(number: int) -> Scene:
        return Scene(lines=((draw(_flat(canvas, 1 - number), canvas), canvas.whole_lines),))

    return SceneSequence(scene, (BOUNCE_HOLD, BOUNCE_HOLD))


def line_bar(canvas: Canvas) -> list[Element]:
    return [Bar(23.5 * US, 49.5 * US, canvas.raster.white_mv, 2 * canvas.norm.t)]


def _superimposed(canvas: Canvas, wave: str | None) -> list[Element]:
    white = canvas.raster.white_mv
    if wave == "subcarrier":
        phase = 60 if canvas.raster.lines == 625 else 180
        return [Chroma(START, END - 2 * US, 0.4 * white, phase, 1 * US)]
    return [Packet(START, 1.2 * MHZ, 57, 0.2 * white)] if wave else []


def ramp(canvas: Canvas, wave: str | None) -> list[Element]:
    return [
        RampElement(16 * US, 56 * US, END, canvas.raster.white_mv, RISER),
        *_superimposed(canvas, wave),
    ]


def staircase(canvas: Canvas, steps: int, wave: str | None) -> list[Element]:
    risers = tuple(np.linspace(START, END - 2 * US, steps + 2)[1:-1])
    return [Staircase(risers, END, canvas.raster.white_mv, RISER), *_superimposed(canvas, wave)]


def multiburst(canvas: Canvas) -> tuple[Element, ...]:
    return named_line(canvas, "line-18" if canvas.raster.lines == 625 else "fcc-multiburst")


def multipulse(canvas: Canvas) -> list[Element]:
    """A bar, a 2T pulse, and a modulated pulse at each upper frequency of the multiburst."""
    white, had = canvas.raster.white_mv, 2 * canvas.norm.t
    tones = [e.frequency_hz for e in multiburst(canvas) if isinstance(e, Packet)][1:]
    return [
        Bar(START, 20 * US, white, had),
        Pulse(24 * US, had, white),
        # The lowest needs a wider pulse, or its two spectra would overlap.
        *(
            TonePulse((31 + 6.5 * n) * US, (2 if n else 4) * US, white, hz)
            for n, hz in enumerate(tones)
        ),
    ]


def sweep_top_hz(raster: Raster) -> float:
    return 8 * MHZ if raster.lines == 625 else 6 * MHZ


def line_sweep(canvas: Canvas) -> list[Element]:
    white = canvas.raster.white_mv
    return [
        Bar(START, END, white / 2, 2 * canvas.norm.t),
        SweepElement(
            14 * US, 59 * US, 0.2 * MHZ, sweep_top_hz(canvas.raster), 0.6 * white, 500 * NS
        ),
    ]


def wideband(canvas: Canvas) -> Scene:
    pedestal, lines = Bar(*forms.PEDESTAL, forms.PEDESTAL_MV, forms.EDGE), canvas.whole_lines
    upright = draw([pedestal, CurveElement(forms.chirp)], canvas)
    inverted = draw([pedestal, CurveElement(lambda time: -forms.chirp(time))], canvas)
    return Scene(lines=((upright, lines), (inverted, lines[forms.polarity(lines) < 0])))


def sinx(canvas: Canvas) -> list[Element]:
    (start, end), (low, high) = forms.PEDESTAL, forms.SINX_PEDESTALS_MV
    return [
        Bar(start, forms.SINX_STEP, low, forms.EDGE),
        Bar(forms.SINX_STEP, end, high, forms.EDGE),
        CurveElement(partial(forms.sinx, raster=canvas.raster)),
    ]
