"""The SECAM encoder, in the generator's own steps."""

from dataclasses import replace

import numpy as np

from analyzer.generator import secam
from analyzer.generator.encoder import chroma_low_pass
from analyzer.labs.analogue import encoding
from analyzer.labs.analogue.encoding import CHROMA_DELAY, later
from analyzer.labs.controls import Choice, Number, Switch
from analyzer.labs.filters import along_lines, delay_gain
from analyzer.labs.monitor import television
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import (
    WHITE_MV,
    camera,
    canvas_of,
    encoder_of,
    in_picture,
    screen,
    video,
)
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards import colour
from analyzer.standards.rasters import RASTER_625 as RASTER
from analyzer.standards.units import KHZ, NS, US

D_FULL_SCALE = 5.0  # Pre-emphasis takes D to nearly three times its largest steady value.
_SEQUENCES = {"third": secam.EVERY_THIRD_LINE, "three": secam.THREE_LINES_IN_SIX}
_BLENDED_ROWS = 12  # The eye blends this many rows, which hold a whole phase sequence.
_IDENTIFICATION_ROWS = np.array(colour.SECAM_IDENTIFICATION_LINES) - 1


def _delay_luma(y: Waveform, luma_delay: float) -> Outputs:
    excess = luma_delay * US - CHROMA_DELAY
    rows = along_lines(y.samples, y.rate, lambda hz: delay_gain(hz, excess))
    return {"delayed_y": video(rows, "secam"), "luma_lag": excess / NS}


def _add_sync(delayed_y: Waveform) -> Outputs:
    return {"y_with_sync": video(delayed_y.samples + encoder_of("secam").syncs, "secam")}


def _preemphasise(
    r_y: Waveform, b_y: Waveform, lf_preemphasis: bool, identification: bool
) -> Outputs:
    canvas, outputs = canvas_of("secam"), {}
    for name, kind, signal in (("dr", secam.DR, r_y), ("db", secam.DB, b_y)):
        rows = signal.samples * np.float32(colour.SECAM_WEIGHTS[kind] / WHITE_MV)
        if identification:
            ramp = secam.identification(canvas)[kind]
            rows[_IDENTIFICATION_ROWS] = ramp * (canvas.time < RASTER.picture_end + secam.GATE_EDGE)
        rows = secam.preemphasised(rows) if lf_preemphasis else rows
        outputs[name] = replace(signal, samples=rows, unit="", full_scale=D_FULL_SCALE)
    return outputs


def _switch(dr: Waveform, db: Waveform, low_pass: bool, frame: int) -> Outputs:
    rows = np.where(secam.kinds(RASTER, frame)[:, None] == secam.DR, dr.samples, db.samples)
    rows = along_lines(rows, dr.rate, chroma_low_pass) if low_pass else rows
    return {"sequential": later(dr.carrying(rows), CHROMA_DELAY)}


def _limit(
    sequential: Waveform,
    limiter: bool,
    dr_high: float,
    dr_low: float,
    db_high: float,
    db_low: float,
    frame: int,
) -> Outputs:
    rows = sequential.samples
    if limiter:
        limits = np.array([[dr_low, dr_high], [db_low, db_high]], np.float32)
        limits = limits[secam.kinds(RASTER, frame)]
        rows = np.clip(rows, limits[:, :1], limits[:, 1:])
    return {"limited": sequential.carrying(rows)}


def _modulate(limited: Waveform, frame: int) -> Outputs:
    hz = secam.frequency(limited.samples, secam.kinds(RASTER, frame))
    wave = secam.oscillator(hz, canvas_of("secam"))
    return {
        "fm": video(colour.SECAM_BELL_MV / 2 * wave, "secam"),
        "lowest_frequency": hz.min() / KHZ,
        "highest_frequency": hz.max() / KHZ,
    }


def _switch_phase(fm: Waveform, phase_switching: str, frame: int) -> Outputs:
    if phase_switching == "off":
        return {"phased": fm}
    signs = secam.start_signs(RASTER, frame, _SEQUENCES[phase_switching])
    return {"phased": fm.carrying(fm.samples * signs[:, None])}


def _shape(phased: Waveform, hf_preemphasis: bool) -> Outputs:
    wave = phased.samples / (colour.SECAM_BELL_MV / 2)
    return {"shaped": phased.carrying(secam.shaped(wave, canvas_of("secam"), hf_preemphasis))}


def _gate(shaped: Waveform) -> Outputs:
    rows = shaped.samples * encoder_of("secam").subcarrier_gate()
    dots = in_picture(rows)
    blended = dots.reshape(-1, _BLENDED_ROWS, dots.shape[1]).mean(axis=1)
    return {"chroma": shaped.carrying(rows), "dot_visibility": 100 * blended.std() / dots.std()}


def _add(y_with_sync: Waveform, chroma: Waveform, test_lines: bool, frame: int) -> Outputs:
    rows = y_with_sync.samples + chroma.samples
    return {"composite": encoding.composite(rows, "secam", test_lines, frame)}


def _watch(composite: Waveform, receiver: str) -> Outputs:
    if receiver == "colour":
        return {"after": television(composite)}
    return {"after": screen(composite.samples, white=WHITE_MV)}


# From `rgb` to `composite`.
STAGES = (
    encoding.matrix("secam"),
    Stage(
        "Luma delay",
        _delay_luma,
        (Point("delayed_y", "Delayed luma", "8"),),
        (Number("luma_delay", "Luma delay", 0.5, 0, 1.2, 0.01, "µs"),),
        (Figure("luma_lag", "Luma behind chroma", "ns", 0),),
    ),
    Stage("Sync adder", _add_sync, (Point("y_with_sync", "Luma with sync", "11"),)),
    Stage(
        "LF pre-emphasis",
        _preemphasise,
        (Point("dr", "DR, pre-emphasised", "4"), Point("db", "DB, pre-emphasised", "5")),
        (
            Switch("lf_preemphasis", "LF pre-emphasis", True),
            Switch("identification", "Identification lines", True),
        ),
    ),
    Stage(
        "Line switch, low-pass",
        _switch,
        (Point("sequential", "DR and DB by turns", "6"),),
        (Switch("low_pass", "Chroma low-pass", True),),
    ),
    Stage(
        "Limiter",
        _limit,
        (Point("limited", "After the limiter", "7"),),
        (
            Switch("limiter", "Limiter", True),
            Number("dr_high", "DR, upper level", 1.25, 0.2, 3, 0.05),
            Number("dr_low", "DR, lower level", -1.8, -3, -0.2, 0.05),
            Number("db_high", "DB, upper level", 2.2, 0.2, 3, 0.05),
            Number("db_low", "DB, lower level", -1.5, -3, -0.2, 0.05),
        ),
    ),
    Stage(
        "Frequency modulator",
        _modulate,
        (Point("fm", "Modulator output", "9"),),
        figures=(
            Figure("lowest_frequency", "Lowest frequency", "kHz", 0),
            Figure("highest_frequency", "Highest frequency", "kHz", 0),
        ),
    ),
    Stage(
        "Phase switch",
        _switch_phase,
        (Point("phased", "After the phase switch", "10"),),
        (
            Choice(
                "phase_switching",
                "Phase switching",
                "third",
                {"third": "Every third line", "three": "Three lines in six", "off": "Off"},
            ),
        ),
    ),
    Stage(
        "HF pre-emphasis",
        _shape,
        (Point("shaped", "After HF pre-emphasis", "12"),),
        (Switch("hf_preemphasis", "HF pre-emphasis", True),),
    ),
    Stage(
        "Subcarrier gate",
        _gate,
        (Point("chroma", "Chroma signal", "13"),),
        figures=(Figure("dot_visibility", "Dots left when 12 rows blend", "%", 0),),
    ),
    Stage("Adder", _add, (Point("composite", "Composite signal", "14"),), (encoding.TEST_LINES,)),
)

_RECEIVERS = {"colour": "Colour", "mono": "Monochrome"}

STAND = Stand(
    "SECAM encoder",
    "Follow the bars from the matrix to the output, two lines at a time. See the spikes that "
    "pre-emphasis adds and the limiter cuts, and what that does to colour edges. Upset the luma "
    "delay. On a monochrome receiver, compare the dot pattern with and without phase switching.",
    (
        camera("bars"),
        *STAGES,
        Stage(
            "Receiver",
            _watch,
            controls=(Choice("receiver", "Receiver", "colour", _RECEIVERS),),
            passes=("after",),
        ),
    ),
    sweep="two lines",
)
