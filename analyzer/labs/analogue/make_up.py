"""What the composite signal is made of, and the bandwidth that a raster needs."""

import numpy as np

from analyzer.labs.controls import Number, Switch
from analyzer.labs.monitor import television
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import ASPECT, WHITE_MV, camera, encoder_of, luma_of, picture_gate, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import MHZ, US


def _luma(rgb: np.ndarray, picture_level: float) -> Outputs:
    return {"luma": video(luma_of(rgb) * (WHITE_MV * picture_level / 100))}


def _pulses(sync_level: float) -> Outputs:
    return {
        "sync": video(encoder_of("mono").syncs * (sync_level / 100)),
        "blanking": video(WHITE_MV * picture_gate()),
    }


def _add(luma: Waveform, sync: Waveform, with_sync: bool) -> Outputs:
    composite = video(luma.samples + sync.samples if with_sync else luma.samples, composite=True)
    return {"composite": composite, "after": television(composite)}


def _read_blanking(blanking: Waveform) -> Outputs:
    open_time = blanking.samples.sum(axis=1, dtype=float) / WHITE_MV / blanking.rate
    active_line = open_time.max()
    active_lines = np.round(2 * open_time / active_line).sum() / 2  # Two of them are half lines.
    element = active_line / (ASPECT * active_lines)
    return {
        "active_line": active_line / US,
        "active_lines": active_lines,
        "line_blanked": 1 - active_line / RASTER_625.line_period,
        "field_blanked": 1 - active_lines / RASTER_625.lines,
        "element_frequency": 1 / (2 * element) / MHZ,
    }


def _calculate(
    lines: int, frame_rate: float, aspect: float, kell: float, alpha: float, beta: float
) -> Outputs:
    top_hz = kell * aspect * lines**2 * frame_rate / 2 * (1 - beta) / (1 - alpha)
    return {"calculated_lines": lines * (1 - beta), "top_frequency": top_hz / MHZ}


STAND = Stand(
    "Make-up of the signal",
    "Look at luma, sync and blanking apart and then together, at line rate and at field rate. "
    "Time the sync pulse, the porches and the field sync. Compare vertical with horizontal bars. "
    "Then work out the bandwidth of this raster, and of one with 1125 lines.",
    (
        camera("bars"),
        Stage(
            "Luma amplifier",
            _luma,
            (Point("luma", "Luma"),),
            (Number("picture_level", "Picture level", 100, 0, 130, 1, "%"),),
        ),
        Stage(
            "Sync generator",
            _pulses,
            (Point("sync", "Sync pulses"), Point("blanking", "Blanking")),
            (Number("sync_level", "Sync level", 100, 0, 150, 1, "%"),),
        ),
        Stage(
            "Adder",
            _add,
            (Point("composite", "Composite signal"),),
            (Switch("with_sync", "Add sync", True),),
            passes=("after",),
        ),
        Stage(
            "Timing",
            _read_blanking,
            figures=(
                Figure("active_line", "Active part of a line", "µs", 1),
                Figure("active_lines", "Active lines", "", 0),
                Figure("line_blanked", "Blanked share of a line", "", 3),
                Figure("field_blanked", "Blanked share of a field", "", 3),
                Figure("element_frequency", "Frequency of alternating elements", "MHz"),
            ),
        ),
        Stage(
            "Bandwidth calculator",
            _calculate,
            controls=(
                Number("lines", "Lines, z", 625, 100, 2500, 1),
                Number("frame_rate", "Frames a second, n", 25, 10, 120, 0.5),
                Number("aspect", "Aspect ratio, k", ASPECT, 1, 2.4, 0.001),
                Number("kell", "Kell factor, p", 0.814, 0.5, 1, 0.001),
                Number("alpha", "Line blanking, α", 0.18, 0, 0.4, 0.005),
                Number("beta", "Field blanking, β", 0.08, 0, 0.3, 0.005),
            ),
            figures=(
                Figure("calculated_lines", "Calculated active lines", "", 0),
                Figure("top_frequency", "Calculated top frequency", "MHz"),
            ),
        ),
    ),
)
