"""Three LEDs, each dimmed by the width of its pulses."""

import numpy as np

from analyzer.digital.bt801 import BAR_COLOURS
from analyzer.labs.controls import Choice, Number
from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.sources import ASPECT
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.colour import BARS, LUMA
from analyzer.support.language import phrase

_STEPS, _PERIODS = 100, 4  # A period has a step for each per cent of duty.
_DRIVE_V = 5.0
_GAMMA = 2.2  # The computer's screen must give light in proportion to the duty.
_MATCH = 0.05  # Each primary must be within this share of the bar's.
_SPOTS = (-0.17 - 0.1j, 0.17 - 0.1j, 0.17j)  # The middles of the three beams, in picture heights.
_SPOT_RADIUS, _SPOT_EDGE = 0.3, 0.01


def _oscillate(frequency: int) -> Outputs:
    ramp = np.tile(np.arange(_STEPS) * _DRIVE_V / _STEPS, _PERIODS)
    sawtooth = Waveform(ramp, _STEPS * frequency, unit="V", full_scale=_DRIVE_V, stepped=True)
    return {"sawtooth": sawtooth, "period": 1000 / frequency}


def _pulses(sawtooth: Waveform, duty: int) -> Waveform:
    return sawtooth.carrying(np.where(sawtooth.samples < duty * _DRIVE_V / _STEPS, _DRIVE_V, 0))


def _shine(red: Waveform, green: Waveform, blue: Waveform) -> Outputs:
    """The eye takes the mean of pulses that are fast enough."""
    light = np.array([drive.samples.mean() / _DRIVE_V for drive in (red, green, blue)])
    down, across = np.ogrid[-0.5:0.5:360j, -ASPECT / 2 : ASPECT / 2 : 480j]
    distance = abs((across + 1j * down)[..., None] - np.array(_SPOTS))
    beams = ((_SPOT_RADIUS - distance) / _SPOT_EDGE).clip(0, 1)
    return {
        "light": light,
        "after": Picture.of_levels(beams * light ** (1 / _GAMMA)),
        "luminance": 100 * LUMA @ light,
    }


def _compare(light: np.ndarray, bar: str) -> Outputs:
    wanted = np.array(BARS[bar], float)
    matches = abs(light - wanted).max() <= _MATCH
    return {
        "before": Picture.of_levels(wanted[None, None], ASPECT),
        "match": phrase("Yes") if matches else phrase("No"),
    }


STAND = Stand(
    "Mixing red, green and blue",
    "Choose a bar, and find which of the three LEDs make its colour where their beams cross. Do so "
    "for all eight. Measure the period and the pulse width at each test point. Then mix orange, "
    "pink and grey, and see whether the frequency changes the colour.",
    (
        Stage(
            "Oscillator",
            _oscillate,
            (Point("sawtooth", "Sawtooth"),),
            (Number("frequency", "Frequency", 100, 30, 1000, 10, "Hz"),),
            (Figure("period", "Period", "ms"),),
        ),
        Stage(
            "Red channel",
            lambda sawtooth, red_duty: {"red": _pulses(sawtooth, red_duty)},
            (Point("red", "Red LED"),),
            (Number("red_duty", "Duty", 80, 0, 100, 1, "%"),),
        ),
        Stage(
            "Green channel",
            lambda sawtooth, green_duty: {"green": _pulses(sawtooth, green_duty)},
            (Point("green", "Green LED"),),
            (Number("green_duty", "Duty", 50, 0, 100, 1, "%"),),
        ),
        Stage(
            "Blue channel",
            lambda sawtooth, blue_duty: {"blue": _pulses(sawtooth, blue_duty)},
            (Point("blue", "Blue LED"),),
            (Number("blue_duty", "Duty", 30, 0, 100, 1, "%"),),
        ),
        Stage(
            "LEDs",
            _shine,
            (Point("after", "The three beams"),),
            figures=(Figure("luminance", "Luminance", "%", 1),),
            passes=("light",),
        ),
        Stage(
            "Viewer",
            _compare,
            (Point("before", "Bar to match"),),
            (
                Choice(
                    "bar", "Bar to match", "yellow", {name.lower(): name for name in BAR_COLOURS}
                ),
            ),
            (Figure("match", "The colours match"),),
        ),
    ),
    opens_at="red",
)
