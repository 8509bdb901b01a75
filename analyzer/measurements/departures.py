"""Describing a take's signal, and how it departs from the standard in ways a receiver minds."""

from collections.abc import Iterator

import numpy as np

from analyzer.measurements import burst
from analyzer.measurements.blanking import layout, main_frame
from analyzer.measurements.description import BurstBehaviour, ColourSystem, SignalDescription
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.field_timing import counted_lines
from analyzer.measurements.take import Take
from analyzer.receiver.layout import BlankingLayout
from analyzer.receiver.subcarrier import ON_FREQUENCY_HZ
from analyzer.standards.systems import Standard
from analyzer.standards.units import KHZ, US
from analyzer.support.language import tr

_HALF_PAL_SWING = 45.0  # degrees
_SWING_TOLERANCE = 15.0  # degrees. A delay-line decoder turns this into a visible loss of colour.
# Each of these is well outside the standard's tolerance, so that only a real risk is named.
_SYNC_TOLERANCE = 0.7 * US
_BURST_TOLERANCE = 0.8 * US  # A receiver's burst gate then misses a third of the burst.
_SHORT_BACK_PORCH = 0.6 * US  # less than the standard's
_SHORT_FRONT_PORCH = 0.8 * US
_SECAM_VOTERS = 15  # So many lines in a row outvote noise on whether DR is on the odd ones.


def describe(take: Take) -> SignalDescription:
    frame, found = main_frame(take), layout(take)
    lines = counted_lines(take)
    colour: ColourSystem = "secam" if found.carrier == "secam" else "mono"
    behaviour: BurstBehaviour = "none"
    subcarrier_hz = None
    if found.carrier == "unknown":
        colour = behaviour = "unknown"
    elif found.carrier == "burst":
        swing, subcarrier_hz = _swing(take), found.burst_hz
        swings = take.standard.colour == "pal" if swing is None else swing > _HALF_PAL_SWING
        colour, behaviour = ("pal", "swinging") if swings else ("ntsc", "steady")
        if frame.burst.any():
            subcarrier_hz = float(frame.subcarrier[frame.present].mean() * frame.rate)
    return SignalDescription(
        lines_per_frame=lines,
        scan=frame.scan,
        line_rate_hz=1 / frame.line_period,
        field_rate_hz=2 / (lines * frame.line_period) if lines else None,
        colour=colour,
        subcarrier_hz=subcarrier_hz,
        burst=behaviour,
    )


def _swing(take: Take) -> float | None:
    try:
        return float(burst.burst_swing(take).rows[0])
    except Unavailable:
        return None


def departures(take: Take, signal: SignalDescription) -> list[str]:
    """Warnings. The receiver has already given those about the scan and the line period."""
    return [
        *_of_raster(take, signal),
        *_of_blanking(layout(take), take.standard),
        *_of_colour(take, signal),
    ]


def _of_raster(take: Take, signal: SignalDescription) -> Iterator[str]:
    lines, standard = signal.lines_per_frame, take.raster.lines
    # Without interlace, a frame has to be a line longer or shorter.
    if lines and abs(lines - standard) > (1 if signal.scan == "progressive" else 0):
        yield tr(
            "Lines a frame: {lines} in place of {standard}, so the picture may roll.",
            lines=lines,
            standard=standard,
        )


def _of_blanking(found: BlankingLayout, standard: Standard) -> Iterator[str]:
    raster = standard.raster
    if abs(found.sync_end - raster.sync_width) > _SYNC_TOLERANCE:
        yield tr("Line sync is far from the standard's width of 4.7 µs.")
    if not found.has_back_porch:
        yield tr("There is no back porch, so a receiver will clamp on the picture.")
    elif (found.picture_start or np.inf) < raster.blanking_end - _SHORT_BACK_PORCH:
        yield tr("The back porch is short, so a receiver may clamp on the picture.")
    if found.picture_end is not None and -found.picture_end < _SHORT_FRONT_PORCH:
        yield tr("The front porch is short or missing, so the picture may pull sync about.")
    if found.carrier == "burst" and found.burst:
        lateness = (sum(found.burst) - standard.burst_start - standard.burst_end) / 2
        if abs(lateness) > _BURST_TOLERANCE:
            yield tr("The burst is out of place, so a receiver's burst gate may miss it.")


def _of_colour(take: Take, signal: SignalDescription) -> Iterator[str]:
    standard = take.standard
    if signal.colour == "unknown":
        yield tr(burst.RATE_TOO_LOW)
    if signal.colour == "secam":
        if standard.raster.lines != 625:
            yield tr("This is SECAM on 525 lines, which no standard has.")
        if _secam_order_slips(take):
            yield tr("The order of DR and DB lines slips, so a decoder will swap the colours.")
    if not standard.has_burst or not signal.subcarrier_hz:
        return
    swing = _swing(take)
    if standard.colour == "pal" and signal.burst == "steady":
        yield tr("The burst does not swing from line to line, so this is not valid PAL.")
    elif swing and abs(swing - (90 if signal.colour == "pal" else 0)) > _SWING_TOLERANCE:
        yield tr("The burst swings by {degrees:.0f}°, as in no standard.", degrees=swing)
    error = signal.subcarrier_hz - standard.subcarrier_hz
    if abs(error) > ON_FREQUENCY_HZ and main_frame(take).fraction_present > 0.3:
        yield tr(
            "The subcarrier is {khz:+.1f} kHz from that of {standard}, so colour may not lock.",
            khz=error / KHZ,
            standard=standard.title,
        )


def _secam_order_slips(take: Take) -> bool:
    """Whether DR moves between odd and even lines, counted on from frame to frame."""
    runs: list[list[np.ndarray]] = []
    count, last_start = 0, 0.0
    for frame in take.frames:
        lines = np.flatnonzero(frame.present)
        if frame.secam_kinds is None:
            continue
        if runs and frame.follows_on:
            count += round(
                (frame.position + frame.starts[lines[0]] - last_start) / frame.periods[lines[0]]
            )
        else:
            runs.append([])
        counts, kinds = count + frame.line_counts(lines), frame.secam_kinds[lines]
        runs[-1].append(np.where(counts % 2, kinds, -kinds)[kinds != 0])
        count, last_start = int(counts[-1]), frame.position + frame.starts[lines[-1]]
    for votes in map(np.concatenate, runs):
        if len(votes) > 2 * _SECAM_VOTERS:
            sums = np.convolve(votes.astype(int), np.ones(_SECAM_VOTERS, int), "valid")
            if sums.max() == _SECAM_VOTERS == -sums.min():
                return True
    return False
