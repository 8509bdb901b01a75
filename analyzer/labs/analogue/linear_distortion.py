"""How the response at low and at high frequencies shows in the waveform and the picture."""

import numpy as np

from analyzer.generator.elements import gate
from analyzer.generator.patterns import WHITE, strip
from analyzer.generator.scene import PictureRows, Scene
from analyzer.labs import sources
from analyzer.labs.analogue import response
from analyzer.labs.controls import Number
from analyzer.labs.filters import crossings
from analyzer.labs.probes import Chart, Curve, Waveform
from analyzer.labs.sources import ASPECT, WHITE_MV, canvas_of, during, screen, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import CARD_RATE, MHZ, NS, US
from analyzer.support.language import phrase

PACKETS_MHZ = (1, 1.5, 2, 2.7, 4.5, 6.75)
_ACTIVE_LINES = 575
_FINE_RATE = 8 * CARD_RATE  # The step that finds the rise time is far sharper than any stage.
_BAR = (20 * US, 33.6 * US)  # The streak is read after a bar as wide as 200 elements.


def _square(size: int, ground: float) -> Scene:
    canvas, across = canvas_of("pal"), size / (_ACTIVE_LINES * ASPECT)
    widths = [1 - across, 2 * across, 1 - across]
    lit = strip(canvas, np.outer([ground, 1, ground], WHITE), widths)[:, 0]
    inside = np.abs(canvas.down - 0.5) < size / 2 / canvas.height
    return Scene(PictureRows(np.array([np.full_like(lit, ground), lit]), None, inside.astype(int)))


def _packets() -> Scene:
    canvas = canvas_of("pal")
    bounds = canvas.at(np.linspace(0.02, 0.98, len(PACKETS_MHZ) + 1))[:, None]
    waves = np.sin(2 * np.pi * MHZ * np.array(PACKETS_MHZ)[:, None] * (canvas.time - bounds[:-1]))
    waves *= gate(canvas.time, bounds[:-1] + 0.7 * US, bounds[1:] - 0.7 * US, 200 * NS)
    row = 0.5 + 0.25 * waves.sum(axis=0, keepdims=True)
    return Scene(PictureRows(row, None, np.zeros(canvas.height, int)))


def _generate(source: str, source_frame: int, frame: int, size: int, ground: float) -> Outputs:
    if source == "square":
        scene = _square(size, ground / 100)
    else:
        scene = (
            _packets() if source == "packets" else sources.scene_of(source, source_frame + frame)
        )
    luma = sources.luma_of(sources.rgb_rows(scene))
    return {"input": video(WHITE_MV * luma), "before": screen(luma)}


def _low(input: Waveform, low: str, low_depth: float, low_us: float) -> Outputs:
    return {"after_low": video(response.low_stage(input.samples, low, low_depth, low_us))}


def _high(after_low: Waveform, high: str, high_mhz: float) -> Outputs:
    rows = response.high_stage(after_low.samples, high, high_mhz)
    black = rows[:, during(8 * US, 10 * US)].mean()  # The monitor is set for the mean black level.
    return {"output": video(rows), "after": screen(rows - black, white=WHITE_MV)}


def _sweep(low: str, low_depth: float, low_us: float, high: str, high_mhz: float) -> Outputs:
    decades = np.linspace(1, 7, 300)
    gain = response.low_gain(10**decades, low, low_depth, low_us)
    gain *= response.high_gain(10**decades, high, high_mhz)
    curve = Curve("", 10**decades, 100 * np.abs(gain))
    titles = phrase("Frequency, Hz"), phrase("Gain, %")
    return {"response": Chart(*titles, (curve,), bounds=(1, 7, 0, 210), logarithmic_x=True)}


def _read_low(low: str, low_depth: float, low_us: float) -> Outputs:
    """A bar on every line gives the streak, and a square wave at field rate gives the tilt."""
    bar = gate(canvas_of("pal").time, *_BAR, 200 * NS)
    line = response.low_stage(bar, low, low_depth, low_us)
    after, before = (line[during(t, t + 0.2 * US)].mean() for t in (_BAR[1] + US, _BAR[0] - US))
    half = 10_000  # The field's square wave is made at 1 MHz.
    field = response.low_stage(np.repeat([1.0, 0.0], half), low, low_depth, low_us, MHZ)
    settled = round(0.25e-3 * MHZ)  # Field tilt leaves out the first and the last 250 µs.
    return {
        "streak": 100 * (after - before),
        "field_tilt": 100 * (field[half - settled] - field[settled]),
    }


def _read_high(high: str, high_mhz: float) -> Outputs:
    if high != "cut":
        return {"rise_time": None, "cut_off": None}
    half = round(RASTER_625.line_period / 2 * _FINE_RATE)
    step = response.high_stage(np.repeat([0.0, 1.0], half), high, high_mhz, _FINE_RATE)
    rise = (crossings(step, 0.9)[-1] - crossings(step, 0.1)[-1]) / _FINE_RATE
    return {"rise_time": rise / NS, "cut_off": 1 / (2 * rise) / MHZ}


STAND = Stand(
    "Linear distortion",
    "Cut and then boost the low frequencies, and look to the right of the white square. Lengthen "
    "the time constant until the tilt moves from the line to the field. Then cut the high "
    "frequencies, time the square's edge, and check the cut-off that it implies on the packets.",
    (
        Stage(
            "Generator",
            _generate,
            (Point("input", "Input signal"),),
            (
                *sources.source_controls(
                    "square", {"square": "White square", "packets": "Six frequency packets"}
                ),
                Number("size", "Side of the square, elements", 200, 4, 560, 2),
                Number("ground", "Level round the square", 30, 0, 80, 1, "%"),
            ),
            passes=("before",),
        ),
        Stage(
            "Low-frequency stage",
            _low,
            (Point("after_low", "After the low-frequency stage"),),
            response.LOW_CONTROLS,
        ),
        Stage(
            "High-frequency stage",
            _high,
            (Point("output", "After the high-frequency stage"),),
            response.HIGH_CONTROLS,
            passes=("after",),
        ),
        Stage("Response of both", _sweep, (Point("response", "Frequency response"),)),
        Stage(
            "Low-frequency stage",
            _read_low,
            figures=(
                Figure("streak", "Streak after white", "%", 1),
                Figure("field_tilt", "Tilt over half a field", "%", 1),
            ),
        ),
        Stage(
            "High-frequency stage",
            _read_high,
            figures=(
                Figure("rise_time", "Rise time of the cut", "ns", 0),
                Figure("cut_off", "1 / (2 × rise time)", "MHz"),
            ),
        ),
    ),
    opens_at="output",
)
