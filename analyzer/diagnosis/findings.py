"""Naming a path's likely fault from what was measured. Weak evidence names nothing."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from analyzer.diagnosis.blanking import BlankingDrift, only_the_porch_moves, watch_blanking
from analyzer.diagnosis.echo import Echo, echo_in_response, echo_in_sync
from analyzer.diagnosis.loads import LOADS
from analyzer.measurements import Excerpt, Result
from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.insertion import insertion_curves
from analyzer.measurements.response.meter import Response
from analyzer.measurements.take import Take
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import MHZ, US
from analyzer.support.language import phrase, tr

EXCERPTS = 32  # the newest that are looked at
_CABLE_SPEED = 0.66 * 299_792_458  # m/s, in solid polyethylene
_CABLE_DB_PER_M = 0.036  # of RG-59 at 10 MHz
_LEAST_LOSS_DB = 0.5  # Any short lead may lose less.
_INTERFERENCE_DB = 55  # Weaker hum and carriers are not worth a search.
_LEAST_COMPRESSION = 3.0  # A healthy amplifier may lose fewer per cent.
_FLAT_STEP = 10  # Noise may leave a clipped step this many per cent of a step below zero.
_ROUGH_WHITE_MV = 30  # A peak white that is known no better cannot speak for or against a load.
_STRONG_ECHO, _HEAVY_LOSS_DB = 0.1, 10  # Beyond these, an echo or a cable changes the levels too.
_CLEAR_SWING_MV = 100  # Hum could mask how blanking follows a smaller change of the picture.
_LEAST_FOLLOWING = 0.15  # A long cable's tail can move blanking by a smaller share of that change.
_LEAST_SINK_MV = 60  # Any amplifier may have a smaller offset.
_SINK_OVER_AVERAGE = (0.45, 1.6)  # The loss may be partial, and the average is only rough.
_LEAST_TILT_MV = 7  # This is 1 % of white.

_KINDS = {  # each one's title and cure
    "missing_termination": (
        phrase("Missing termination"),
        phrase("Put one 75 Ω load at the far end of the line, or switch the last input to 75 Ω."),
    ),
    "double_termination": (
        phrase("Double termination"),
        phrase("Leave one 75 Ω load, at the far end; switch looped inputs to high impedance."),
    ),
    "fifty_ohm_load": (
        phrase("50 Ω load"),
        phrase("Switch the input to high impedance and use a 75 Ω load, or fit a matching pad."),
    ),
    "colour_axis": (
        phrase("Colour axis reversed or swapped"),
        phrase("Check the sign and the order of R−Y and B−Y at the encoder, and its line switch."),
    ),
    "echo": (
        phrase("Echo"),
        phrase("Look for a bad connector, a T-piece or a wrong load at each end of such a cable."),
    ),
    "cable_loss": (
        phrase("Cable loss"),
        phrase("Use a shorter or better cable, or set a cable equaliser."),
    ),
    "compression": (
        phrase("Compressing amplifier"),
        phrase("Lower the level into each amplifier in turn, and check its supply and its bias."),
    ),
    "lost_dc": (
        phrase("Lost DC restoration"),
        phrase("Switch on or repair the clamp after the AC-coupled stage."),
    ),
    "hum": (
        phrase("Mains hum"),
        phrase("Break the earth loop with an isolating transformer, or check the power supplies."),
    ),
    "carrier": (
        phrase("Interfering carrier"),
        phrase("Find what works at that frequency, and check the cable's screen and connectors."),
    ),
}


@dataclass(frozen=True)
class Finding:
    kind: str
    title: str
    evidence: str
    cure: str
    figures: dict[str, float] = field(default_factory=dict)  # those in the evidence, for scripts

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"figures": {k: round(x, 3) for k, x in self.figures.items()}}


def diagnose(
    result: Result,
    response: Response | None = None,
    excerpts: Iterable[Excerpt] = (),
    bars: ColourBars | None = None,
) -> list[Finding]:
    """The likely faults, if any.

    Give the `excerpts` that were measured: an echo needs them or a `response`, and lost DC
    restoration needs them. A reversed colour axis needs the `bars`.
    """
    kind = result.standard, result.rate
    excerpts = [e for e in excerpts if (e.frame.standard.name, e.frame.rate) == kind][-EXCERPTS:]
    with np.errstate(all="ignore"):  # What is not finite passes no test.
        level_moves = not only_the_porch_moves(excerpts)
        echo = echo_in_sync(excerpts) or _early_echo(result, response, excerpts)
        blanking = watch_blanking(excerpts)
        loss = [] if echo else [*_cable_loss(result, response)]
    echo_size = abs(echo.size) if echo else 0
    heavy_loss = any(each.figures["loss_db"] > _HEAVY_LOSS_DB for each in loss)
    levels_hold = echo_size <= _STRONG_ECHO and not heavy_loss
    dc_is_clear = levels_hold and level_moves
    return [
        *(_termination(result, echo_size) if levels_hold else ()),
        *([_echo(echo)] if echo else []),
        *loss,
        *_compression(result, echo),
        *(_lost_dc(blanking, smeared=bool(echo or loss)) if blanking and dc_is_clear else ()),
        *(_hum(result, blanking) if level_moves else ()),
        *_carriers(result, echo),
        *_colour_axis(bars),
    ]


def _finding(kind: str, evidence: str, **figures: float) -> Finding:
    title, cure = _KINDS[kind]
    figures = {name: float(figure) for name, figure in figures.items()}
    return Finding(kind, tr(title), tr(evidence, **figures), tr(cure), figures)


def _value(result: Result, name: str, within: float) -> float | None:
    """A reading's value, if its uncertainty is `within` what can be reasoned from."""
    reading = result.readings.get(name)
    return reading.value if reading and (reading.uncertainty or 0) <= within else None


def _termination(result: Result, echo: float) -> Iterator[Finding]:
    """A wrong load scales every part of the signal alike, so sync alone is no evidence of one."""
    sync = _value(result, "sync_amplitude", 10)
    if sync is None:
        return
    white_mv = _value(result, "peak_white", _ROUGH_WHITE_MV)
    brightest = white_mv and 100 * white_mv / STANDARDS[result.standard].raster.white_mv
    for load in LOADS:
        if load.gives(100 + sync, echo):
            names = ("bar_amplitude", "burst_amplitude", "secam_dr_amplitude")
            known = [100 + x for name in names if (x := _value(result, name, 10)) is not None]
            rest = load.confirmed_by(known, brightest, echo)
            if rest is not None:
                evidence = load.evidence if known else load.evidence_in_picture
                yield _finding(load.kind, evidence, sync_percent=100 + sync, signal_percent=rest)


def _colour_axis(bars: ColourBars | None) -> Iterator[Finding]:
    if bars and bars.axis_fault:
        title, cure = _KINDS["colour_axis"]
        yield Finding("colour_axis", tr(title), bars.axis_fault, tr(cure))


def _packets(result: Result) -> dict[float, float]:
    """The multiburst, in dB by frequency, less any packet that is lost in noise."""
    readings = (result.readings.get(f"multiburst_{number}") for number in range(1, 7))
    return {
        r.frequency_hz: 20 * np.log10(1 + r.value / 100)
        for r in readings
        if r and r.frequency_hz and r.value is not None and r.value > -97
        if (r.uncertainty or 0) < 0.3 * (100 + r.value)
    }


def _early_echo(
    result: Result, response: Response | None, excerpts: Sequence[Excerpt]
) -> Echo | None:
    if response and response.method != "test-line":
        return echo_in_response(response.curves, np.inf, 20 * US, {})
    curves, packets = response.curves if response else None, _packets(result)
    if excerpts and not curves:
        with suppress(Unavailable):
            # The delay at 200 kHz is the least sure, and an echo's ripple does not depend on it.
            curves, _ = insertion_curves(Take(excerpts), "auto", worst_delay=np.inf)
    if not curves or len(packets) < 4:  # Without packets, overshoot would pass for an echo.
        return None
    # Towards its null, a pulse's spectrum tells more of the generator than of the path.
    top_hz = max(0.75 * curves.frequency_hz[-1], 1.5 * MHZ)
    return echo_in_response(curves, top_hz, 8 * US, packets)


def _echo(echo: Echo) -> Finding:
    figures = {"size_percent": 100 * echo.size, "delay_us": echo.delay / US}
    if echo.delay < 0:
        early = phrase(
            "A copy of {size_percent:+.1f} % comes early, at {delay_us:.2f} µs: "
            "some of the signal takes a shorter way than the rest."
        )
        cure = tr("Look for crosstalk round a delay, or direct pick-up beside the aerial.")
        return replace(_finding("echo", early, **figures), title=tr("Pre-echo"), cure=cure)
    late = phrase(
        "A copy of {size_percent:+.1f} % comes {delay_us:.2f} µs late. That is the way there and "
        "back along {cable_m:.0f} m of cable with a velocity factor of 0.66."
    )
    return _finding("echo", late, **figures, cable_m=echo.delay * _CABLE_SPEED / 2)


def _cable_loss(result: Result, response: Response | None) -> Iterator[Finding]:
    """The skin effect's loss in dB grows as √f from the very start, where a filter's does not."""
    points, start_hz = _packets(result), 0.2 * MHZ  # The reference level lies below this.
    if response and response.method != "test-line":
        hz, db = response.curves.frequency_hz[120::200], response.curves.gain_db[120::200]
        points = dict(zip(hz[np.isfinite(db)], db[np.isfinite(db)], strict=True))
        start_hz = 0.3 * MHZ
    if len(points) < 4:
        return
    roots, db = np.sqrt(list(points)), np.array(list(points.values()))
    slope, offset = np.polyfit(roots, db, 1)
    loss, misfit = -slope * roots[-1], np.std(db - slope * roots)
    starts_low = -0.1 * MHZ**0.5 < -offset / slope < np.sqrt(start_hz)
    if loss >= _LEAST_LOSS_DB and misfit < 0.025 * loss and starts_low:
        evidence = phrase(
            "Loss grows as the square root of frequency, to {loss_db:.1f} dB at "
            "{frequency_mhz:.1f} MHz. About {cable_m:.0f} m of RG-59 would do that."
        )
        metres = -slope * np.sqrt(10 * MHZ) / _CABLE_DB_PER_M
        figures = {"loss_db": loss, "frequency_mhz": roots[-1] ** 2 / MHZ, "cable_m": metres}
        yield _finding("cable_loss", evidence, **figures)


def _compression(result: Result, echo: Echo | None) -> Iterator[Finding]:
    """An amplifier's gain falls towards white for the staircase and its subcarrier alike."""
    steps = 100 + np.array([_value(result, f"luma_step_{n}", 5) for n in range(1, 6)], float)
    gains = 100 + np.array([0, *(_value(result, f"diff_gain_{n}", 5) for n in range(1, 6))], float)
    luma, chroma = (100 * (1 - each[-1] / each.max()) for each in (steps, gains))
    if not luma >= _LEAST_COMPRESSION:
        return
    if steps.min() < -_FLAT_STEP:  # An amplifier may flatten a step, but cannot turn it over.
        return
    uncertainty = result["luma_step_5"].uncertainty or 0
    if luma < 3 * uncertainty or steps[-1] > steps.min() + uncertainty:
        return
    if echo and 200 * abs(echo.size) > luma:
        return
    if chroma > 0.5 * luma:
        both = phrase(
            "Towards white the gain falls by {luma_percent:.1f} % for the staircase and by "
            "{chroma_percent:.1f} % for the subcarrier on it."
        )
        yield _finding("compression", both, luma_percent=luma, chroma_percent=chroma)
    elif result["diff_gain"].value is None:
        # With no subcarrier to agree, the steps must shrink in order, and not from a tilt.
        tilt = _value(result, "bar_tilt", 5)
        in_order = np.diff(steps[1:]).max() < uncertainty + 0.2
        if in_order and tilt is not None and abs(tilt) < luma / 8:
            alone = phrase("Towards white the staircase's steps shrink by {luma_percent:.1f} %.")
            yield _finding("compression", alone, luma_percent=luma)


def _lost_dc(blanking: BlankingDrift, smeared: bool) -> Iterator[Finding]:
    level, average = blanking.level_mv, blanking.average_mv
    least, most = (share * average for share in _SINK_OVER_AVERAGE)
    if blanking.swing_mv > _CLEAR_SWING_MV:
        if blanking.follows > _LEAST_FOLLOWING:
            moves = phrase(
                "When the picture's average rises by about {swing_mv:.0f} mV, "
                "blanking sinks by {sink_mv:.0f} mV."
            )
            swing = blanking.swing_mv
            yield _finding("lost_dc", moves, swing_mv=swing, sink_mv=blanking.follows * swing)
    elif level is not None and level < -_LEAST_SINK_MV and least < -level < most:
        sits = phrase(
            "Blanking sits at {blanking_mv:.0f} mV under a picture whose average is about "
            "{average_mv:.0f} mV, as it does after a coupling capacitor. A fixed offset would "
            "look the same; the signal bounce tells them apart."
        )
        yield _finding("lost_dc", sits, blanking_mv=level, average_mv=average)
    elif blanking.tilt_mv > _LEAST_TILT_MV and not smeared:
        tilts = phrase("Blanking drifts with the picture, by {tilt_mv:.0f} mV in each field.")
        yield _finding("lost_dc", tilts, tilt_mv=blanking.tilt_mv)


def _hum(result: Result, blanking: BlankingDrift | None) -> Iterator[Finding]:
    db = _value(result, "hum", 1)
    if db is None or db > _INTERFERENCE_DB or not (hz := result["hum"].frequency_hz):
        return
    if result.frames < 2:  # One frame cannot tell hum from a tape's two unlike fields.
        return
    # The picture can move an unclamped level too: at the field rate, or when it changes.
    raster = STANDARDS[result.standard].raster
    if blanking:
        field_hz = _value(result, "field_rate", 1) or 2 / raster.frame_period
        in_step = 2 * abs(hz / field_hz - 1) * min(result.frames, EXCERPTS) < 0.25
        jumps_mv = abs(blanking.follows) * blanking.swing_mv
        if (in_step and not blanking.like_hum) or jumps_mv > raster.white_mv * 10 ** (-db / 20):
            return
    evidence = phrase("Blanking swings at {frequency_hz:.1f} Hz, {ratio_db:.1f} dB below the bar.")
    yield _finding("hum", evidence, frequency_hz=hz, ratio_db=db)


def _carriers(result: Result, echo: Echo | None) -> Iterator[Finding]:
    subcarrier = STANDARDS[result.standard].subcarrier_hz
    for name in ("tone_1", "tone_2"):
        db = _value(result, name, 1)
        if db is None or db > _INTERFERENCE_DB or not (hz := result[name].frequency_hz):
            continue
        # A late echo carries the burst, the sync and the line before onto the quiet lines.
        echoed = hz < 0.6 * MHZ or abs(hz - subcarrier) < 0.6 * MHZ
        if echo and echoed and abs(echo.delay) > 2 * US and 10 ** (-db / 20) < abs(echo.size):
            continue
        evidence = phrase(
            "A steady sine wave at {frequency_mhz:.3f} MHz lies on the quiet lines, "
            "{ratio_db:.1f} dB below the bar."
        )
        yield _finding("carrier", evidence, frequency_mhz=hz / MHZ, ratio_db=db)
