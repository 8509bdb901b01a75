"""Losing the DC component in a coupling capacitor, and restoring it with a keyed clamp."""

import numpy as np

from analyzer.generator import syncs
from analyzer.labs.analogue.interference import disturbed, ratio_db
from analyzer.labs.controls import Number, Switch
from analyzer.labs.filters import rc_low_pass
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import WHITE_MV, canvas_of, composite_source, during, pulses, screen
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import US
from drivers.simulator.faults import Faults

KEY = during(5.2 * US, 7.2 * US)  # At the start of the back porch, clear of the sync's edge.
_PORCH, _TIP = during(8 * US, 9.5 * US), during(1 * US, 4 * US)


def _add_hum(source_signal: Waveform, hum: float, hum_modulation: float, frame: int) -> Outputs:
    faults = Faults(hum=ratio_db(hum), hum_modulation=hum_modulation)
    return {"input": disturbed(source_signal, faults, frame)}


def _couple(input: Waveform, coupling_us: float) -> Outputs:
    rows = input.samples - rc_low_pass(input.samples, coupling_us * US, input.rate)
    return {"coupled": input.carrying(rows), "before": screen(rows, white=WHITE_MV)}


def _make_key() -> Outputs:
    """During the broad pulses there is no porch to clamp."""
    keyed = syncs.pulses(RASTER_625)[:, 0] != syncs.BROAD
    rows = np.zeros((RASTER_625.lines, canvas_of("mono").width), np.float32)
    rows[keyed, KEY] = WHITE_MV
    return {"key": pulses(rows)}


def _clamp(
    coupled: Waveform, key: Waveform, clamp: bool, clamp_us: float, clamp_level: float
) -> Outputs:
    rows = coupled.samples
    if clamp:
        # The capacitor charges only while the key is closed, and holds until the next key.
        closed = key.samples > 0
        charge = rc_low_pass(rows[closed] - clamp_level, clamp_us * US, coupled.rate)
        latest = np.cumsum(closed, dtype=np.int32) - 1
        rows = rows - charge[latest].reshape(rows.shape)
    return {"output": coupled.carrying(rows), "after": screen(rows, white=WHITE_MV)}


def _read(coupled: Waveform, output: Waveform) -> Outputs:
    lines = canvas_of("mono").whole_lines - 1
    before, after = (s.samples[lines, _PORCH].mean(axis=1) for s in (coupled, output))
    sync = after - output.samples[lines, _TIP].mean(axis=1)
    return {
        "wander_before": np.ptp(before),
        "wander_after": np.ptp(after),
        "black_level": after.mean(),
        "sync_modulation": 100 * np.ptp(sync) / RASTER_625.sync_mv,
    }


_GENERATOR = composite_source(
    "field-square", "mono", Point("source_signal", "Generator output", "0")
)

STAND = Stand(
    "DC restoration",
    "Watch a whole frame. Shorten the coupling's time constant until the field tilts, add hum, "
    "and switch the clamp off and on. Find the time constants at which the clamp stops working. "
    "Then make the hum multiply the signal instead: why does the clamp leave it?",
    (
        _GENERATOR,
        Stage(
            "Hum, 50 Hz",
            _add_hum,
            (Point("input", "Signal with hum", "1"),),
            (
                Number("hum", "Added hum, p-p", 20, 0, 50, 1, "%"),
                Number("hum_modulation", "Multiplying hum, p-p", 0, 0, 30, 1, "%"),
            ),
        ),
        Stage(
            "Coupling RC",
            _couple,
            (Point("coupled", "After the coupling capacitor", "2"),),
            (Number("coupling_us", "Time constant", 20_000, 0.1, 300_000, 0.1, "µs", True),),
            passes=("before",),
        ),
        Stage("Key generator", _make_key, (Point("key", "Clamp key", "4"),)),
        Stage(
            "Keyed clamp",
            _clamp,
            (Point("output", "After the clamp", "3"),),
            (
                Switch("clamp", "Clamp", True),
                Number("clamp_us", "Time constant", 0.3, 0.03, 30_000, 0.01, "µs", True),
                Number("clamp_level", "Clamping level, E0", 0, -300, 300, 5, "mV"),
            ),
            passes=("after",),
        ),
        Stage(
            "Black level",
            _read,
            figures=(
                Figure("wander_before", "Black level's swing before the clamp", "mV", 1),
                Figure("wander_after", "Black level's swing after the clamp", "mV", 1),
                Figure("black_level", "Mean black level", "mV", 1),
                Figure("sync_modulation", "Swing of the sync's size", "%", 1),
            ),
        ),
    ),
    sweep="frame",
)
