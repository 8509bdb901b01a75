"""Impulsive noise, on the lines of the field blanking that are otherwise quiet."""

from collections import Counter

import numpy as np

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.estimate import Clear, Estimate, Unavailable, with_sigma
from analyzer.measurements.excerpt import QUIET_START, QUIET_STOP
from analyzer.measurements.line import interpolate
from analyzer.measurements.places import read_at
from analyzer.measurements.take import Take
from analyzer.receiver.sampling import gather
from analyzer.standards.units import US
from analyzer.support.language import tr

_SIGMAS = 7.0  # Random noise does not reach this in a day of quiet lines.
_FAINTEST_MV = 7.0  # 1 % of white
_LONGEST = 4 * US  # What fills more of a line than this is data or a dropout.
_AROUND = 8  # samples either side of a peak, from which it is interpolated
_ENOUGH = 6  # So many of one sign make it unlikely that the other sign also occurs.
_OTHER_SIGN_DB = 6.0


def impulsive_noise(take: Take) -> Estimate:
    """The square of the span from the lowest impulse to the highest, over that of white."""
    rows, noise = _quiet_rows(take)
    threshold = max(_SIGMAS * noise, _FAINTEST_MV, 2 * take.frames[-1].rounding_mv)
    low, high, count = take.memory.get(impulsive_noise, (0.0, 0.0, 0))
    beyond = np.count_nonzero(np.abs(rows) > threshold, axis=1)
    struck = rows[(beyond > 0) & (beyond < _LONGEST * take.rate)]
    if len(struck):
        low, high = min(low, -_peak(-struck, threshold)), max(high, _peak(struck, threshold))
        take.memory[impulsive_noise] = low, high, (count := count + len(struck))
    white, note = reference_mv(take)
    if not count:
        raise Clear(tr("None found down to {db:.0f} dB.", db=20 * np.log10(white[0] / threshold)))
    bias = 20 * np.log10(1 + 3 * noise / (high - low))
    if count < _ENOUGH and not (low and high):
        bias += _OTHER_SIGN_DB
    seen = tr("Impulses seen: {count}.", count=count)
    squares = (with_sigma(high - low, noise) / white) ** 2
    last = max(take.excerpts, key=lambda each: len(each.quiet))
    evidence = read_at(last.frame, np.array(last.candidates.quiet_lines), (QUIET_START, QUIET_STOP))
    return Estimate(squares, " ".join(filter(None, (seen, note))), bias=bias, evidence=evidence)


def _quiet_rows(take: Take) -> tuple[np.ndarray, float]:
    """The lines that may hold an impulse, less what all lines have; and their r.m.s. noise.

    A large impulse keeps its line from counting as quiet in that frame, so those are added.
    """
    width = min(e.quiet.shape[1] for e in take.excerpts)
    quiet = [e.quiet[:, :width] for e in take.excerpts if len(e.quiet)]
    if not quiet:
        raise Unavailable(tr("No quiet line was found."))
    some = np.concatenate(quiet[:: -(-len(quiet) // 4)])
    usual = np.median(some[:: len(some) // 15 + 1], axis=0) if len(some) > 4 else 0.0
    noise = float(np.median((some - usual)[:: len(some) // 15 + 1].std(axis=1))) * 1.05
    busy = Counter(n for e in take.excerpts for n in e.picture.busy_blanking.tolist())
    present = Counter(n for f in take.frames for n in busy if f.valid_lines[n - 1])
    seldom_busy = [n for n, frames in busy.items() if frames <= present[n] / 2]
    suspects = []
    for e in take.excerpts:
        numbers = e.picture.busy_blanking[np.isin(e.picture.busy_blanking, seldom_busy)]
        if len(numbers):
            suspects.append(e.picture.kept.rows(numbers, QUIET_START, QUIET_STOP).mv[:, :width])
    for each in quiet:
        spans = np.ptp(each, axis=1)
        suspects.append(each[spans > max((_SIGMAS + 2) * noise, _FAINTEST_MV)])
    rows = np.concatenate(suspects) - usual
    return rows - np.median(rows[:, ::8], axis=1, keepdims=True), noise


def _peak(rows: np.ndarray, threshold: float) -> float:
    """The highest impulse, read between the samples; 0 if none goes this way.

    Noise adds to the highest of many, so those that it cannot tell apart are averaged.
    """
    rows = rows[rows.max(axis=1) > threshold]
    if not len(rows):
        return 0.0
    first = rows.argmax(axis=1).clip(_AROUND, rows.shape[1] - _AROUND) - _AROUND
    around = gather(rows.ravel(), first + rows.shape[1] * np.arange(len(rows)), 2 * _AROUND)
    peaks = interpolate(around, 4).max(axis=1)
    # Two impulses that fall together are one in a thousand, and are not the usual height.
    top = np.sort(peaks)[-1 - len(peaks) // 50]
    return float(peaks[peaks > top - 4 * threshold / _SIGMAS].mean())
