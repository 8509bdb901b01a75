"""The sync separator, the line PLL, and the picture that the two scans make of them."""

import numpy as np

from analyzer.generator.canvas import LEAD
from analyzer.generator.elements import gate, had_for_rise
from analyzer.labs.analogue import line_loop
from analyzer.labs.analogue.interference import disturbed, ratio_db
from analyzer.labs.analogue.line_loop import FLYBACK, LineLoop
from analyzer.labs.controls import Choice, Number, Switch
from analyzer.labs.filters import crossings, rc_low_pass
from analyzer.labs.probes import Chart, Curve, Picture, Waveform
from analyzer.labs.sources import (
    ASPECT,
    WHITE_MV,
    camera,
    canvas_of,
    encoder_of,
    luma_of,
    pulses,
    video,
)
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.receiver.sampling import gather
from analyzer.standards.bt601 import FIRST_SAMPLE, SAMPLES
from analyzer.standards.rasters import RASTER_625 as RASTER
from analyzer.standards.units import CARD_RATE, US
from analyzer.support.language import phrase
from drivers.simulator.faults import Faults

PULSE_MV = 1000.0  # The height of every pulse after the slicer.
_LINE, _FIELD = RASTER.line_period, RASTER.frame_period / 2
_BROAD = 2.5 * _LINE  # The field sync lasts this long.
_AROUND = (-4 * _LINE, 6 * _LINE)  # The field trigger is looked for in this span of a field sync.
_DEAD_TIME = 8 * US  # The loop takes no more than one pulse in this time.
_FIELD_HOLD_HZ = 3.0  # The field oscillator follows its triggers while it is detuned by no more.
_TOP_LINE = 20.5  # The visible scan starts this many lines after the field trigger.
_BLANKING_GREY = 0.12  # The brightness is turned up, so that blanking and sync can be told apart.


def _plain_syncs() -> np.ndarray:
    """Line pulses, and field pulses that are cut only before each line's start."""
    canvas, edge = canvas_of("mono"), had_for_rise(RASTER.sync_rise)
    line_pulse = gate(canvas.time, 0, RASTER.sync_width, edge)
    serrated = gate(canvas.time, 0, _LINE - RASTER.sync_width, edge)
    rows = np.tile(line_pulse.astype(np.float32), (RASTER.lines, 1))
    for start in (0, _FIELD):
        lines = int(start / _LINE) + np.arange(3)
        field_pulse = gate(lines[:, None] * _LINE + canvas.time, start, start + _BROAD, edge)
        rows[lines] = np.maximum(line_pulse, np.minimum(field_pulse, serrated))
    return -RASTER.sync_mv * rows


def _transmit(rgb: np.ndarray, equalising: bool, hum: float, impulses: int, frame: int) -> Outputs:
    syncs = encoder_of("mono").syncs if equalising else _plain_syncs()
    signal = video(WHITE_MV * luma_of(rgb) + syncs, composite=True)
    faults = Faults(hum=ratio_db(hum), impulses=impulses, impulse_mv=1000)
    return {"input": disturbed(signal, faults, frame)}


def _slice(input: Waveform, slicing_level: float) -> Outputs:
    """The level runs from 0 at the tip of sync to 1 at white."""
    level = slicing_level * (RASTER.sync_mv + WHITE_MV) - RASTER.sync_mv
    return {"sliced": pulses(np.float32(PULSE_MV) * (input.samples < level))}


def _integrate(sliced: Waveform, integrator_us: float) -> Outputs:
    integrated = video(rc_low_pass(sliced.samples, integrator_us * US, sliced.rate))
    time, fields = _around_field_syncs(integrated)
    titles = phrase("Field 1"), phrase("Field 2")
    curves = [Curve(t, time[::8] / US, mv[::8]) for t, mv in zip(titles, fields, strict=True)]
    chart = Chart(phrase("Time from the start of field sync, µs"), "mV", curves)
    return {"integrated": integrated, "both_fields": chart}


def _around_field_syncs(signal: Waveform) -> tuple[np.ndarray, np.ndarray]:
    """Times from the start of a field sync, and the signal then in each field."""
    offsets = np.arange(*(round(time * signal.rate) for time in _AROUND))
    starts = LEAD + np.rint(np.array([[0], [_FIELD]]) * signal.rate).astype(int)
    return offsets / signal.rate, signal.samples.take(starts + offsets, mode="wrap")


def _compare(integrated: Waveform, comparator_level: float) -> Outputs:
    level = comparator_level * PULSE_MV
    time, fields = _around_field_syncs(integrated)
    rises = [time[0] + crossings(field, level) / integrated.rate for field in fields]
    triggers = [float(each[0]) for each in rises] if all(map(len, rises)) else None
    return {
        "field_pulse": pulses(np.float32(PULSE_MV) * (integrated.samples > level)),
        "triggers": triggers,
        "trigger_shift": abs(triggers[0] - triggers[1]) / US if triggers else None,
        "ripple_shift": _ripple_shift(time, fields),
    }


def _ripple_shift(time: np.ndarray, fields: np.ndarray) -> float | None:
    """How far apart, in µs, the two fields' ripples last begin to rise before the field sync."""
    before = time < -1 * US
    rising = np.diff(fields[:, before]) > 0
    troughs = [np.flatnonzero(~each[:-1] & each[1:]) for each in rising]
    if not all(map(len, troughs)):
        return None
    return abs(time[troughs[0][-1]] - time[troughs[1][-1]]) / US


def _differentiate(sliced: Waveform, differentiator_us: float) -> Outputs:
    rows = sliced.samples - rc_low_pass(sliced.samples, differentiator_us * US, sliced.rate)
    return {"differentiated": sliced.carrying(rows)}


def _shape(differentiated: Waveform) -> Outputs:
    return {"line_pulse": pulses(np.float32(PULSE_MV) * (differentiated.samples > PULSE_MV / 2))}


def _lock(
    sliced: Waveform, detuning: float, loop_gain: float, filter_ms: float, loop_start: str
) -> Outputs:
    edges = sliced.start + crossings(sliced.samples, PULSE_MV / 2) / sliced.rate
    _, first = np.unique((edges + _DEAD_TIME / 2) // _DEAD_TIME, return_index=True)
    loop = LineLoop(loop_gain, filter_ms / 1000, loop_start == "hold")
    times, phases = loop.run(edges[first] + RASTER.sync_width / 2, detuning)
    phases -= np.floor(np.interp(0, times, phases))
    phase = np.interp(sliced.start + np.arange(sliced.samples.size) / sliced.rate, times, phases)
    phase = (phase - np.rint(phase)).astype(np.float32).reshape(sliced.samples.shape)
    saw = line_loop.sawtooth(phase).astype(np.float32)
    locked = line_loop.is_locked(times, phases)
    lines = canvas_of("mono").whole_lines - 1
    error = phase[lines, LEAD + round(RASTER.sync_width / 2 * sliced.rate)].mean()
    return {
        "loop_sync": sliced,
        "flyback": pulses(np.float32(PULSE_MV) * (np.abs(phase) < FLYBACK / 2)),
        "sawtooth": video(PULSE_MV / 2 * saw),
        "detector": sliced.carrying(sliced.samples / 2 * saw),
        "flybacks": np.interp(np.arange(-RASTER.lines / 5, 1.7 * RASTER.lines), phases, times),
        "loop_state": phrase("In lock") if locked else phrase("Out of lock"),
        "phase_error": error * _LINE / US if locked else None,
    }


def _find_ranges(loop_gain: float, filter_ms: float) -> Outputs:
    hold, search = (LineLoop(loop_gain, filter_ms / 1000, holding) for holding in (True, False))
    return {"hold_range": hold.widest_detuning(), "pull_in_range": search.widest_detuning()}


def _scan(
    input: Waveform,
    flybacks: np.ndarray,
    triggers: list[float] | None,
    line_phase: float,
    field_detuning: float,
    field_phase: float,
) -> Outputs:
    """Each line is scanned from the oscillator's flyback, and each field from its trigger."""
    if triggers and abs(field_detuning) <= _FIELD_HOLD_HZ:
        starts = np.array(triggers) + np.array([0, _FIELD])
    else:  # The oscillator has run free for as long as the line loop has run.
        count = 2 * line_loop.FRAMES + np.arange(2)
        starts = count / (1 / _FIELD + field_detuning) + _FIELD / 3
    tops = (starts + field_phase / 100 * _FIELD + _TOP_LINE * _LINE) % RASTER.frame_period
    rows = np.searchsorted(flybacks, tops) + np.arange(canvas_of("mono").height // 2)[:, None]
    times = flybacks.take(rows.ravel(), mode="clip") - RASTER.sync_width / 2 + line_phase * US
    first = np.rint(times * CARD_RATE).astype(int) + LEAD + 2 * FIRST_SAMPLE[RASTER.lines]
    looped = np.append(input.samples, input.samples[:2])
    levels = gather(looped, first % input.samples.size, 2 * SAMPLES)[:, ::2] / WHITE_MV
    return {"after": Picture.of_levels(_BLANKING_GREY + (1 - _BLANKING_GREY) * levels, ASPECT)}


STAND = Stand(
    "Sync separator and line PLL",
    "Find the slicing levels that give clean pulses. Lay the two fields' integrator outputs over "
    "each other, with and without equalising pulses. Detune the line oscillator until the picture "
    "tears, starting in lock and then out of lock, and compare the two ranges. Add impulses.",
    (
        camera("ueit"),
        Stage(
            "Transmitter",
            _transmit,
            (Point("input", "Composite signal"),),
            (
                Switch("equalising", "Send equalising pulses", True),
                Number("hum", "Added hum, p-p", 0, 0, 50, 1, "%"),
                Number("impulses", "Impulses a second", 0, 0, 5000, 50),
            ),
        ),
        Stage(
            "Slicer",
            _slice,
            (Point("sliced", "Separated sync"),),
            (Number("slicing_level", "Slicing level", 0.15, 0, 1, 0.01),),
        ),
        Stage(
            "Integrator",
            _integrate,
            (
                Point("integrated", "Integrator output"),
                Point("both_fields", "Both fields overlaid"),
            ),
            (Number("integrator_us", "Time constant", 100, 5, 500, 1.0, "µs", True),),
        ),
        Stage(
            "Comparator",
            _compare,
            (Point("field_pulse", "Field trigger"),),
            (Number("comparator_level", "Comparator level", 0.5, 0.05, 0.95, 0.01),),
            (
                Figure("ripple_shift", "Shift between the fields' ripples", "µs", 1),
                Figure("trigger_shift", "Shift between the fields' triggers", "µs", 1),
            ),
            ("triggers",),
        ),
        Stage(
            "Differentiator",
            _differentiate,
            (Point("differentiated", "Differentiator output"),),
            (Number("differentiator_us", "Time constant", 5, 0.2, 50, 0.1, "µs", True),),
        ),
        Stage("Pulse shaper", _shape, (Point("line_pulse", "Line trigger"),)),
        Stage(
            "Line PLL",
            _lock,
            (
                Point("loop_sync", "Sync at the phase detector", "K1"),
                Point("flyback", "Flyback pulse", "K3"),
                Point("sawtooth", "Sawtooth", "K4"),
                Point("detector", "Phase detector output", "K5"),
            ),
            (
                Number("detuning", "Oscillator detuning", 0, -2000, 2000, 10, "Hz"),
                Choice(
                    "loop_start",
                    "The loop starts",
                    "hold",
                    {"hold": "In lock", "search": "Out of lock"},
                    acts_with={"detuning": 800},
                ),
                Number("loop_gain", "Loop gain", 1000, 200, 1500, 10, "Hz"),
                Number("filter_ms", "Filter in search", 4, 1, 20, 0.1, "ms"),
            ),
            (Figure("loop_state", "Line oscillator"), Figure("phase_error", "Phase error", "µs")),
            ("flybacks",),
        ),
        Stage(
            "Line PLL",
            _find_ranges,
            figures=(
                Figure("hold_range", "Hold range, ±", "Hz", 0),
                Figure("pull_in_range", "Pull-in range, ±", "Hz", 0),
            ),
        ),
        Stage(
            "Scans",
            _scan,
            controls=(
                Number("line_phase", "Line scan phase", 0, -32, 32, 0.5, "µs"),
                Number("field_detuning", "Field scan detuning", 0, -10, 10, 0.1, "Hz"),
                Number("field_phase", "Field scan phase", 0, -50, 50, 1, "%"),
            ),
            passes=("after",),
        ),
    ),
    opens_at="sliced",
)
