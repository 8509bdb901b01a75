"""Telling the colour system from the back porch, and following its subcarrier."""

import numpy as np

from analyzer.receiver.blanking import CARRIERS, BlankingIntervals, examine
from analyzer.receiver.numbering import LineRun
from analyzer.receiver.sampling import turn
from analyzer.receiver.slicer import quick_median
from analyzer.receiver.timebase import TimeBase, moving_sum, place
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import STANDARDS, Standard
from analyzer.standards.units import MHZ

_FAINTEST = 0.07  # A subcarrier whose p-p is a smaller fraction of the sync counts as none.


def identify(blanking: BlankingIntervals, raster: Raster, rate: float, depth: float) -> Standard:
    own = [standard for standard in STANDARDS.values() if standard.raster is raster]
    power = np.abs(blanking.chroma[np.flatnonzero(blanking.has_sync)[::-3]]) ** 2
    power = np.partition(power, len(power) // 2, axis=0)[len(power) // 2]
    tip, burst, end = power.T
    floor = (_FAINTEST * depth) ** 2
    # Only SECAM's subcarrier runs on to the end of the porch.
    runs_on = end[0] > max(floor + 1.5 * tip[0], 0.4 * burst[0])
    if raster.lines == 625 and rate > 2 * CARRIERS[0] and runs_on:
        return STANDARDS["secam"]
    excess = burst - 1.6 * np.minimum(tip, end)
    excess[np.array(CARRIERS) > 0.48 * rate] = 0
    carrier = int(np.argmax(excess))
    # On 625 lines, a 3.58 MHz burst at so low a rate is most likely an alias of 4.43.
    if excess[carrier] < floor or (raster.lines == 625 and CARRIERS[0] > 0.48 * rate):
        return next(standard for standard in own if standard.colour == "mono")
    # PAL's burst swings to and fro, so its phase steps differ by 180° from line to line.
    phasor = np.where(blanking.has_sync, blanking.chroma[:, carrier, 1], 0) / np.float32(depth)
    phasor *= turn(-CARRIERS[carrier] / rate * blanking.chroma_at)
    swing = np.sum(phasor[2:] * phasor[1:-1].conj() ** 2 * phasor[:-2]).real
    near = [s for s in own if s.has_burst and abs(s.subcarrier_hz - CARRIERS[carrier]) < MHZ / 10]
    if len(phasor) < 3:
        return near[0]
    return next((s for s in near if (s.colour == "pal") == (swing < 0)), near[0])


def follow(
    blanking: BlankingIntervals, base: TimeBase, standard: Standard, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each line's burst, referred to its 0H, and the subcarrier in cycles a sample."""
    per_line = standard.subcarrier_hz * standard.raster.line_period
    locked = per_line / base.periods
    if not standard.has_burst:
        return np.zeros(len(locked), np.complex64), locked
    carrier = int(np.argmin(np.abs(np.array(CARRIERS) - standard.subcarrier_hz)))
    seen = np.where(blanking.has_sync, blanking.chroma[:, carrier, 1], 0).astype(complex)
    frequency = locked
    if len(seen) > 2:
        # Two lines on, the burst has the same swing, so its phase shows the cycles between.
        size = np.abs(seen)
        bursts = np.where(base.whole & (size > quick_median(size) / 2), seen, 0)
        pairs = np.where(base.whole[1:-1], bursts[2:] * bursts[:-2].conj(), 0)
        spans = blanking.chroma_at[2:] - blanking.chroma_at[:-2]
        # Whole cycles are still unknown: a subcarrier is tied to sync, or has its own crystal.
        guesses = (locked, np.full(len(locked), standard.subcarrier_hz / rate))
        slips = [pairs * turn(-guess[1:-1] * spans) for guess in guesses]
        best = int(np.argmax([slip.sum().real for slip in slips]))
        slip = slips[best].sum() if base.steady else np.pad(moving_sum(slips[best], 5), 1, "edge")
        frequency = guesses[best] + np.angle(slip) / (4 * np.pi * base.periods)
        if not base.steady:  # The step from each burst to the next gives that line's own pace.
            spans = np.diff(blanking.chroma_at)
            steps = bursts[1:] * bursts[:-1].conj() * turn(-frequency[:-1] * spans)
            slip = np.angle(-(steps**2)) / 2 if standard.colour == "pal" else np.angle(steps)
            frequency[:-1] += np.where(steps == 0, 0, slip) / (2 * np.pi * spans)
    return seen * turn(-frequency * (blanking.chroma_at - base.starts)), frequency


def implied_rate(
    samples: np.ndarray, run: LineRun, raster: Raster, polarity: int
) -> tuple[float, bool]:
    """The sample rate if this is the raster, and whether its usual colour system bears that out."""
    rate = run.period * raster.line_rate
    blanking = examine(samples, run.starts, rate, raster, polarity)
    if not blanking.has_sync.any():
        return rate, False
    base = place(blanking, run.starts, run.period, rate)
    rate = float(base.periods.mean()) * raster.line_rate
    depth = quick_median((blanking.porch - blanking.tip)[blanking.has_sync])
    standard = identify(blanking, raster, rate, depth)
    if standard.has_burst:  # A subcarrier is held far closer to its frequency than a line rate.
        rate = standard.subcarrier_hz / float(follow(blanking, base, standard, rate)[1].mean())
    return rate, standard.name in ("pal", "secam", "ntsc")
