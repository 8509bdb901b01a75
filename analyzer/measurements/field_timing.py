"""The field: its sync pulses, and tilt over it."""

import numpy as np

from analyzer.measurements.amplitudes import sync_mv
from analyzer.measurements.estimate import REPLICAS, Unavailable, average
from analyzer.measurements.line import smooth
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.slicer import dip_edges, stretches
from analyzer.standards.units import US
from analyzer.support.language import tr

_FIELDS = 3  # A few in each take are enough, as every field has the same pulses.
EQUALISING = (1.2 * US, 3.5 * US)
BROAD = (10 * US, np.inf)


@once_per_take
def _widths(take: Take) -> list[np.ndarray]:
    """Widths of the pulses in and around a few field syncs."""
    fields = [e.field_sync for e in take.excerpts if e.field_sync is not None][:_FIELDS]
    if not fields:
        raise Unavailable(tr("No whole field sync was found."))
    found = []
    for mv in fields:
        mv = smooth(mv, 0.4 * US, take.rate)
        low = mv < -sync_mv(take)[0] / 2
        if low.all() or not low.any():
            continue
        # The field's own two levels, since clamping to one line would put its noise in every width.
        bright = mv > sync_mv(take)[0] / 4
        mv -= (np.median(mv[low]) + np.median(mv[~low & ~bright])) / 2
        low = mv < 0
        turns = dip_edges(low)
        times = (turns + mv[turns] / (mv[turns] - mv[turns + 1])) / take.rate
        widths = times[1::2] - times[::2]
        if np.count_nonzero(widths < EQUALISING[0]) <= 1:
            found.append(widths)
    if not found:
        reason = tr("The field sync is too noisy or too tilted for its pulses to be timed.")
        raise Unavailable(reason)
    return found


def pulse_count(take: Take, kind: tuple[float, float]) -> np.ndarray:
    counts = sorted(np.count_nonzero((w > kind[0]) & (w < kind[1])) for w in _widths(take))
    return np.full(REPLICAS + 1, float(counts[len(counts) // 2]))


def pulse_width(take: Take, kind: tuple[float, float]) -> np.ndarray:
    widths = np.concatenate(_widths(take))
    widths = widths[(widths > kind[0]) & (widths < kind[1])]
    if not len(widths):
        raise Unavailable(tr("The field sync has no such pulses."))
    return average(widths) / US


def field_tilt(take: Take) -> np.ndarray:
    """Rise of the field square wave's top, less its first and last 250 µs (ITU-R BT.1439)."""
    tilts = []
    for e in take.excerpts:
        clamped = e.picture_mv
        for begin, end in stretches(clamped > 0.4 * take.raster.white_mv):
            if not 0.19 < (end - begin) / take.raster.lines < 0.27:  # White lasts half a field.
                continue
            top = clamped[begin + 3 : end - 3]
            dark = np.count_nonzero(clamped < 0.15 * take.raster.white_mv)
            if dark > 0.4 * take.raster.lines and np.ptp(top) < 0.5 * top.mean():
                level = top + e.frame.blanking_mv[begin + 3 : end - 3]
                curve = np.polynomial.Polynomial.fit(np.arange(len(top)), level, 3)
                tilts.append(100 * (curve(len(top) - 2) - curve(1)) / top.mean())
    if len(tilts) < len(take.excerpts) / 2:
        raise Unavailable(tr("This needs the field square wave."))
    return average(np.array(tilts))
