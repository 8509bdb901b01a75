"""The colour burst: its envelope, its size, its frequency and its swing."""

import numpy as np
from scipy import fft

from analyzer.measurements.blanking import (
    layout,
    main_frame,
    on_grid,
    read_in_blanking,
    rounding_shift,
    time_scale,
    timed_in_blanking,
    unexplained,
)
from analyzer.measurements.estimate import Estimate, Unavailable, average, with_sigma
from analyzer.measurements.evidence import Evidence
from analyzer.measurements.line import FEWEST_FRAMES, crossing
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE, Frame
from analyzer.receiver.sampling import SIDEBAND_HZ, passband, turn
from analyzer.receiver.subcarrier import ON_FREQUENCY_HZ
from analyzer.standards.units import MHZ, US
from analyzer.support.language import phrase, tr

RATE_TOO_LOW = phrase("The sample rate is too low to tell whether the signal has colour.")
_ENVELOPE_RISE = 0.4 * US  # from either half-height point to the flat top
_SHORTEST_WINDOW = 0.8 * US
_SPREAD_PHASES = 0.7  # Unit phasors with a longer mean are too alike to be told from luma.
_SYNC_LEAK = 0.012 * US  # Then sync's edge can move the burst's start this far from 0.5 µs away.
_NARROW_BAND_SHIFT = 0.008 * US  # of an end, when the band stops 1 MHz above the subcarrier


def need_burst(take: Take) -> tuple[float, float]:
    """Roughly where the burst is, in the time of the resampled lines."""
    found = layout(take)
    if found.carrier == "unknown":
        raise Unavailable(tr(RATE_TOO_LOW))
    if not take.standard.has_burst:
        raise Unavailable(tr("{standard} has no colour burst.", standard=take.standard.title))
    if found.carrier != "burst" or not found.burst or not found.burst_hz:
        raise Unavailable(tr("No colour burst was found."))
    take.need_band(found.burst_hz + SIDEBAND_HZ)
    return on_grid(take, found.burst)


@once_per_take
def burst_ends(take: Take) -> tuple[Estimate, Estimate]:
    """When the envelope passes half its height, up and down, in the time of the resampled lines."""
    start, end = need_burst(take)
    line = take.porches
    line.span(start, end)
    centre, top = (start + end) / 2, _top(start, end)
    phases = np.exp(1j * np.angle(line.phasors(centre, top)))
    rows = line.mv
    is_spread = abs(phases[: line.count].mean()) < _SPREAD_PHASES
    if is_spread:  # What all lines share is luma, whose edges would leak into the envelope.
        rows = rows - rows[: line.count].mean(axis=0)
        phases = phases - phases[: line.count].mean()
    size = fft.next_fast_len(rows.shape[1])
    band = passband(fft.fftfreq(size, 1 / GRID_RATE) - line.carrier_hz, 0.9 * MHZ, 2.4 * MHZ)
    near = np.abs(line.time - centre) < (end - start) / 2 + 1 * US
    analytic = fft.ifft(fft.fft(rows, size) * band.astype(np.float32))[:, np.flatnonzero(near)]
    time = line.time[near]
    in_phase = analytic * turn(-np.outer(line.subcarrier_hz, time)) * phases.conj()[:, None]
    envelope = line.average(in_phase.real)
    half = envelope[:, np.abs(time - centre) < top / 2].mean(axis=1) / 2
    middle = int(np.searchsorted(time, centre))
    first, last = (time[0] + crossing(envelope, half, middle, way) / GRID_RATE for way in (-1, 1))
    if np.isnan(first[0] + last[0]):
        raise Unavailable(tr("The burst has no clear ends."))
    room = (take.band_hz - line.carrier_hz) / MHZ
    bias = _NARROW_BAND_SHIFT * min(room**-2, 2) + rounding_shift(take, take.standard.burst_mv)
    breezeway = max(start - layout(take).sync_end, 0.3 * US)
    leak = 0 if is_spread else _SYNC_LEAK * (0.5 * US / breezeway) ** 2
    return Estimate(first, bias=bias + leak), Estimate(last, bias=bias)


@once_per_take
def burst_span(take: Take) -> tuple[float, float]:
    """The burst's ends, as well as noise lets them be known."""
    rough = need_burst(take)
    try:
        start, end = (float(each.rows[0]) for each in burst_ends(take))
    except Unavailable:
        return rough
    return (start, end) if end - start > 0.7 * (rough[1] - rough[0]) else rough


def _top(start: float, end: float) -> float:
    return max(end - start - 2 * _ENVELOPE_RISE, _SHORTEST_WINDOW)


def burst_phasors(take: Take, part: float = 1.0) -> np.ndarray:
    """Each line's burst, over this part of its flat top."""
    start, end = burst_span(take)
    return take.porches.phasors((start + end) / 2, part * _top(start, end))


def read_on_burst(take: Take, pp_mv: float | None = None) -> Evidence:
    """A record of the burst's flat top."""
    start, end = burst_span(take)
    middle, half = (start + end) / 2, _top(start, end) / 2
    if pp_mv is None:
        pp_mv = float(np.abs(take.porches.phasors(middle, 2 * half, check=False)).mean())
    return read_in_blanking(take, (middle - half, middle + half), pp_mv=pp_mv)


def burst_unevenness(take: Take) -> float:
    """How much the burst's size, in mV, depends on how much of it is taken."""
    whole, middle = burst_phasors(take), burst_phasors(take, 0.6)
    return unexplained(take.porches.average(((middle - whole) * whole.conj()).real / np.abs(whole)))


def burst_length(take: Take) -> Estimate:
    start, end = burst_ends(take)
    length = (end.rows - start.rows) * time_scale(take)
    evidence = timed_in_blanking(take, *(each.rows[0] * time_scale(take) for each in (start, end)))
    return Estimate(length / US, bias=(start.bias + end.bias) / US, evidence=evidence)


def cycles_per_sample(take: Take) -> np.ndarray:
    """The subcarrier's, in each frame that has enough lines to tell."""
    need_burst(take)
    found = [f.subcarrier[f.valid_lines].mean() for f in take.frames if _has_enough_bursts(f)]
    if not found:
        raise Unavailable(tr("The capture is too short."))
    return np.array(found)


def _has_enough_bursts(frame: Frame) -> bool:
    return frame.fraction_present > 0.3 and frame.blanking_layout.carrier == "burst"


@once_per_take
def subcarrier(take: Take) -> Estimate:
    """In hertz. The phase from line to line gives it finely, but only to within half the line rate.

    A sine fit within the burst says which of those aliases it is.
    """
    found = cycles_per_sample(take) * take.rate
    if len(found) >= FEWEST_FRAMES:
        rows = average(found)
    else:
        rows = with_sigma(found.mean(), 0.1 + np.ptp(found))
    frame = main_frame(take)
    fit_hz, fit_error = frame.blanking_layout.burst_hz or 0, frame.blanking_layout.burst_hz_error
    error = rows[0] - take.standard.subcarrier_hz
    locked_error = rows[0] - take.standard.subcarrier_hz / time_scale(take)
    note = tr("{hz:+z.1f} Hz from nominal, by the sample clock.", hz=error)
    alias_step = 0.5 / frame.line_period
    is_standard = min(abs(error), abs(locked_error)) < ON_FREQUENCY_HZ
    if is_standard or abs(rows[0] - fit_hz) + 2 * fit_error < alias_step:
        return Estimate(rows, note)
    doubt = tr("The burst is too noisy or too distorted to rule out an alias.")
    return Estimate(rows, f"{note} {doubt}", bias=fit_error + alias_step)


@once_per_take
def burst_swing(take: Take) -> Estimate:
    """Half the difference between the phase steps into odd lines and into even ones."""
    need_burst(take)
    swings = []
    for frame in take.frames:
        size = np.abs(frame.burst)
        has_burst = frame.valid_lines & (size > 0.5 * np.quantile(size[frame.present], 0.75))
        lines = np.flatnonzero(has_burst)
        if len(lines) < 3:
            continue
        counts = frame.line_counts(lines)
        pairs = np.flatnonzero(counts[2:] - counts[:-2] == 2)
        first, middle, last = lines[pairs], lines[pairs + 1], lines[pairs + 2]
        # Both steps use one frequency, as that of a single line takes up a part of the swing.
        frequency = (frame.subcarrier[first] + frame.subcarrier[middle]) / 2
        change = _step(frame, middle, last, frequency) - _step(frame, first, middle, frequency)
        signed = change / 2 * np.where(counts[pairs] % 2, 1, -1)
        # Some encoders restart the swing in each field, so each stretch has its own sense.
        for stretch in np.split(signed, np.flatnonzero(np.diff(pairs) > 1) + 1):
            is_clear = len(stretch) and abs(stretch.mean()) > stretch.std()
            swings.append(stretch[::2] * (np.sign(stretch.mean()) if is_clear else 1))
    values = np.concatenate([np.zeros(0), *swings])
    if len(values) < FEWEST_FRAMES:
        raise Unavailable(tr("The capture is too short."))
    rows = average(values[np.random.default_rng(0).permutation(len(values))])
    rows = rows * np.copysign(1, rows[0])
    bias = np.degrees(main_frame(take).rounding_mv / take.standard.burst_mv) / 2
    if _may_be_alias(
        take, rows[0]
    ):  # An alias of the subcarrier turns a swing into its supplement.
        bias += abs(2 * rows[0] - 180)
    return Estimate(rows, bias=bias, evidence=read_on_burst(take))


def _step(frame: Frame, before: np.ndarray, after: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """In degrees. Each burst's phase refers to its own 0H, so it is carried on to the next."""
    advance = turn(-frequency * (frame.starts[after] - frame.starts[before]))
    return np.angle(frame.burst[after] * frame.burst[before].conj() * advance, deg=True)


def _may_be_alias(take: Take, swing: float) -> bool:
    try:
        return swing > 45 and subcarrier(take).bias > 0
    except Unavailable:
        return False
