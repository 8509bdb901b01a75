"""The table of composite signals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from analyzer import digital
from analyzer.generator import patterns, waveforms
from analyzer.generator.arbitrary import arbitrary
from analyzer.generator.calibration import calibration_signal
from analyzer.generator.canvas import Canvas
from analyzer.generator.card import ueit
from analyzer.generator.component import component
from analyzer.generator.images import image_file
from analyzer.generator.scene import Scene, SceneSequence
from analyzer.generator.waveforms import full_field, named_line, ramp, staircase
from analyzer.standards.colour import BARS
from analyzer.support.language import phrase
from drivers.errors import BadInput

COLOUR = phrase("Bars and colours")
TEST_LINES = phrase("Test lines")
LINEARITY = phrase("Linearity")
RESPONSE = phrase("Response")
PATTERNS = phrase("Patterns")
COMPONENT = phrase("BT.801")
MOVING = phrase("Moving cards")
OWN = phrase("Your own")


@dataclass(frozen=True)
class Signal:
    """Titles and groups go through `tr` where they are shown."""

    title: str
    group: str
    builder: Callable[[Canvas], Scene | SceneSequence]
    rasters: tuple[int, ...] = (625, 525)
    options: tuple[str, ...] = ()  # the settings that only some signals heed


def _line(title: str, group: str, *line: Any, rasters: tuple[int, ...] = (625, 525)) -> Signal:
    return Signal(title, group, full_field(*line), rasters, ("apl",))


def _test_line(name: str, title: str, raster: int) -> dict[str, Signal]:
    return {name: _line(title, TEST_LINES, named_line, name, rasters=(raster,))}


def _flat(name: str, title: str, level: float = 0.75) -> dict[str, Signal]:
    rgb = [level * part for part in BARS.get(name, BARS["white"])]
    return {name: Signal(title, COLOUR, partial(patterns.flat, rgb=rgb))}


def _still(canvas: Canvas, name: str) -> Scene:
    if (name in SIGNALS and SIGNALS[name].group == OWN) or scenes_of(canvas, name).holds != (1,):
        raise BadInput("{name} is not a built-in still signal; choose one such as bars.", name=name)
    return scenes_of(canvas, name).scene(0)


SIGNALS: dict[str, Signal] = {
    "bars": Signal(phrase("Colour bars, 75 %"), COLOUR, partial(patterns.bars, level=0.75)),
    "bars-100": Signal(phrase("Colour bars, 100 %"), COLOUR, partial(patterns.bars, level=1)),
    "horizontal-bars": Signal(phrase("Horizontal bars"), COLOUR, patterns.horizontal_bars),
    "smpte-bars": Signal(phrase("SMPTE bars"), COLOUR, patterns.smpte_bars),
    **_flat("black", phrase("Black")),
    **_flat("grey", phrase("Grey"), 0.5),
    **_flat("white", phrase("White"), 1),
    **_flat("yellow", phrase("Yellow")),
    **_flat("cyan", phrase("Cyan")),
    **_flat("green", phrase("Green")),
    **_flat("magenta", phrase("Magenta")),
    **_flat("red", phrase("Red")),
    **_flat("blue", phrase("Blue")),
    **_test_line("line-17", phrase("Line 17: bar, pulses, staircase"), 625),
    **_test_line("line-18", phrase("Line 18: multiburst"), 625),
    **_test_line("line-330", phrase("Line 330: modulated staircase"), 625),
    **_test_line("line-331", phrase("Line 331: three-level chroma"), 625),
    **_test_line("line-331-g1", phrase("Line 331: one-level chroma"), 625),
    **_test_line("ntc7-composite", phrase("NTC-7 composite"), 525),
    **_test_line("ntc7-combination", phrase("NTC-7 combination"), 525),
    **_test_line("fcc-composite", phrase("FCC composite"), 525),
    **_test_line("fcc-multiburst", phrase("FCC multiburst"), 525),
    "ramp": _line(phrase("Ramp"), LINEARITY, ramp, None),
    "ramp-1.2": _line(phrase("Ramp with 1.2 MHz"), LINEARITY, ramp, "tone"),
    "ramp-subcarrier": _line(phrase("Ramp with subcarrier"), LINEARITY, ramp, "subcarrier"),
    "staircase": _line(phrase("Staircase"), LINEARITY, staircase, 5, None),
    "staircase-10": _line(phrase("Staircase of ten steps"), LINEARITY, staircase, 10, None),
    "staircase-1.2": _line(phrase("Staircase with 1.2 MHz"), LINEARITY, staircase, 5, "tone"),
    "staircase-subcarrier": _line(
        phrase("Staircase with subcarrier"), LINEARITY, staircase, 5, "subcarrier"
    ),
    "bounce": Signal(phrase("Bounce"), RESPONSE, waveforms.bounce),
    "field-square": Signal(phrase("Square wave, 50 or 60 Hz"), RESPONSE, waveforms.field_square),
    "line-bar": _line(phrase("Line bar"), RESPONSE, waveforms.line_bar),
    "multiburst": _line(phrase("Multiburst"), RESPONSE, waveforms.multiburst),
    "multipulse": _line(phrase("Multipulse"), RESPONSE, waveforms.multipulse),
    "line-sweep": _line(phrase("Line sweep"), RESPONSE, waveforms.line_sweep),
    "field-sweep": Signal(phrase("Field sweep"), RESPONSE, patterns.field_sweep),
    "wideband": Signal(phrase("Wideband chirp"), RESPONSE, waveforms.wideband),
    "sinx": _line(phrase("sin(x)/x"), RESPONSE, waveforms.sinx),
    "calibration": Signal(phrase("Calibration signal"), RESPONSE, calibration_signal),
    "pluge": Signal(phrase("PLUGE"), PATTERNS, patterns.pluge),
    "window": Signal(phrase("White window"), PATTERNS, patterns.window),
    "crosshatch": Signal(phrase("Crosshatch"), PATTERNS, patterns.crosshatch),
    "chequerboard": Signal(phrase("Chequerboard"), PATTERNS, patterns.chequerboard),
    "zone-plate": Signal(phrase("Zone plate"), PATTERNS, patterns.zone_plate),
    "ueit": Signal(phrase("UEIT-style card"), PATTERNS, ueit, options=("caption",)),
    **{
        name: Signal(s.title, MOVING if s.moves else COMPONENT, partial(component, name=name))
        for name, s in digital.SIGNALS.items()
    },
    "image": Signal(phrase("Image file"), OWN, image_file, options=("path",)),
    "arbitrary": Signal(
        phrase("Signal from a TOML file"), OWN, partial(arbitrary, stills=_still), options=("path",)
    ),
}


def scenes_of(canvas: Canvas, name: str) -> SceneSequence:
    if name not in SIGNALS:
        raise BadInput(
            "There is no signal {name}; `vk2 generate --list` names them all.", name=name
        )
    signal = SIGNALS[name]
    if canvas.raster.lines not in signal.rasters:
        raise BadInput(
            "The signal {name} is for {needed} lines and {standard} has {lines}; "
            "choose another signal or standard.",
            name=name,
            needed=signal.rasters[0],
            standard=canvas.standard.title,
            lines=canvas.raster.lines,
        )
    built = signal.builder(canvas)
    return built if isinstance(built, SceneSequence) else SceneSequence(lambda _: built, (1,))
