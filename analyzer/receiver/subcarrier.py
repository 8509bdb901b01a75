"""Telling the colour system from the back porch, and following its subcarrier."""

from dataclasses import replace

import numpy as np

from analyzer.receiver.blanking import BlankingIntervals, chroma_probes, examine
from analyzer.receiver.numbering import LineRun
from analyzer.receiver.sampling import turn
from analyzer.receiver.search import Lock
from analyzer.receiver.slicer import quick_median
from analyzer.receiver.survey import survey
from analyzer.receiver.timebase import TimeBase, moving_sum, place
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import SECAM_DB_HZ, SECAM_DR_HZ, STANDARDS, Standard
from analyzer.standards.units import KHZ, MHZ

PATH_PULL_HZ = 4 * KHZ  # A path with a sloping response can move a burst's own fit this far.
ON_FREQUENCY_HZ = 500.0  # A sample clock that is 100 ppm out keeps a true subcarrier within this.
_WANDER_HZ = 15 * KHZ  # A tape's or a disc's speed moves its subcarrier less than this.
_SPEED_SPREAD = (
    3  # times its r.m.s. change within a frame, by which speed may differ between frames
)
_SECAM_CENTRE_HZ = (SECAM_DR_HZ + SECAM_DB_HZ) / 2
# Subcarrier and line rate are off by one factor if they agree this well. SECAM's fit is rougher.
_IN_RATIO = {"burst": 2e-4, "secam": 3e-3}


def identify(blanking: BlankingIntervals, raster: Raster, rate: float) -> Standard:
    """The nearest standard on this raster."""
    own = [standard for standard in STANDARDS.values() if standard.raster is raster]
    carrier, hz = blanking.layout.carrier, blanking.layout.burst_hz
    if carrier == "secam" and raster.lines == 625:
        return STANDARDS["secam"]
    if carrier != "burst" or not hz:
        return next(standard for standard in own if standard.colour == "mono")
    # PAL's burst swings to and fro, so its phase steps differ by 180° from line to line.
    phasor = np.where(blanking.has_sync, blanking.chroma[:, 0], 0) / blanking.layout.depth
    phasor *= turn(-hz / rate * blanking.chroma_at)
    swing = np.sum(phasor[2:] * phasor[1:-1].conj() ** 2 * phasor[:-2]).real
    near = [s for s in own if s.has_burst and (s.subcarrier_hz > 4 * MHZ) == (hz > 4 * MHZ)]
    if len(phasor) < 3:
        return near[0]
    return next((s for s in near if (s.colour == "pal") == (swing < 0)), near[0])


def secam_kinds(blanking: BlankingIntervals) -> np.ndarray:
    """For each line, +1 if its porch holds DR, −1 if DB, and 0 if neither. Noise errs on some."""
    if blanking.layout.carrier != "secam":
        return np.zeros(len(blanking.zero), np.int8)
    (first, hz), (second, _) = chroma_probes(blanking.layout)
    lead = blanking.chroma[:, 1] * blanking.chroma[:, 0].conj()
    lead *= np.exp(-2j * np.pi * hz * (second[0] - first[0]))
    present = blanking.has_sync & (np.abs(lead) > quick_median(np.abs(lead)) / 4)
    return np.where(present, np.sign(lead.imag), 0).astype(np.int8)


def follow(
    blanking: BlankingIntervals, base: TimeBase, standard: Standard, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each line's burst, referred to its 0H, and the subcarrier in cycles a sample."""
    per_line = standard.subcarrier_hz * standard.raster.line_period
    locked = per_line / base.periods
    layout = blanking.layout
    if not standard.has_burst or layout.carrier != "burst" or not layout.burst_hz:
        return np.zeros(len(locked), np.complex64), locked
    seen = np.where(blanking.has_sync, blanking.chroma[:, 0], 0).astype(complex)
    size = np.abs(seen)
    bursts = np.where(base.whole & (size > quick_median(size) / 2), seen, 0)
    # A subcarrier is tied to sync, or has its own crystal. Most have the standard's frequency.
    standard_guesses = [locked, np.full(len(locked), standard.subcarrier_hz / rate)]
    # The burst may have been fitted while the time base ran at another speed.
    wander_hz = _SPEED_SPREAD * layout.burst_hz * base.periods.std() / base.periods.mean()
    reach = np.linalg.norm((2 * layout.burst_hz_error, PATH_PULL_HZ, min(wander_hz, _WANDER_HZ)))
    guesses = [g for g in standard_guesses if abs(g.mean() * rate - layout.burst_hz) < reach]
    frequency = None
    if guesses:
        frequency, slip = _refine(blanking, base, bursts, guesses)
        from_fit = abs(frequency.mean() * rate - layout.burst_hz)
        if abs(slip) * rate > ON_FREQUENCY_HZ and from_fit > 2 * layout.burst_hz_error:
            frequency = None
    if frequency is None:
        guesses = [g * layout.burst_hz / (g.mean() * rate) for g in standard_guesses]
        frequency, _ = _refine(blanking, base, bursts, guesses)
    spans = np.diff(blanking.chroma_at)
    steps = bursts[1:] * bursts[:-1].conj() * turn(-frequency[:-1] * spans)
    if not _swings(steps) and steps.sum().real < 0:
        # A burst that does not swing shows when the frequency is out by half the line rate.
        frequency += np.sign(layout.burst_hz / rate - frequency.mean()) / (2 * base.periods)
        steps = bursts[1:] * bursts[:-1].conj() * turn(-frequency[:-1] * spans)
    if not base.steady:  # The step from each burst to the next gives that line's own pace.
        slip = np.angle(-(steps**2)) / 2 if _swings(steps) else np.angle(steps)
        seen_both = steps != 0
        if seen_both.any():  # What alternates is a swing that is not quite a right angle.
            parity = np.where(np.arange(len(slip)) % 2, 1, -1)
            slip = slip - parity * np.mean((slip * parity)[seen_both])
        frequency[:-1] += np.where(seen_both, slip, 0) / (2 * np.pi * spans)
    return seen * turn(-frequency * (blanking.chroma_at - base.starts)), frequency


def _swings(steps: np.ndarray) -> bool:
    return bool(np.sum(steps[1:] * steps[:-1].conj()).real < 0)


def _refine(
    blanking: BlankingIntervals, base: TimeBase, bursts: np.ndarray, guesses: list[np.ndarray]
) -> tuple[np.ndarray, float]:
    """The frequency within a quarter of the line rate of the best guess, and how far from it."""
    if len(bursts) < 3:
        return guesses[0].copy(), 0.0
    # Two lines on, the burst has the same swing, so its phase shows the cycles between.
    pairs = np.where(base.whole[1:-1], bursts[2:] * bursts[:-2].conj(), 0)
    spans = blanking.chroma_at[2:] - blanking.chroma_at[:-2]
    slips = [pairs * turn(-guess[1:-1] * spans) for guess in guesses]
    best = int(np.argmax([slip.sum().real for slip in slips]))
    usual = slips[best].sum()
    angle = np.angle(usual)
    if not base.steady:
        angle = angle + np.angle(np.pad(moving_sum(slips[best], 5), 1, "edge") * usual.conj())
    per_angle = 1 / (4 * np.pi * base.periods)
    return guesses[best] + angle * per_angle, float(np.angle(usual) * per_angle.mean())


def implied_rate(
    samples: np.ndarray, run: LineRun, raster: Raster, lock: Lock
) -> tuple[float, Standard | None, bool]:
    """The sample rate if this is the raster, and the standard that it then has.

    The last value says whether the subcarrier and the lines agree on that rate.
    """
    rate = run.period * raster.line_rate
    layout = survey(samples, run.starts, replace(lock, rate=rate), raster)
    blanking = examine(samples, run.starts, rate, layout, lock.polarity)
    if not blanking.has_sync.any():
        return rate, None, False
    base = place(blanking, run.starts, run.period, rate)
    rate = float(base.periods.mean()) * raster.line_rate
    standard = identify(blanking, raster, rate)
    if not standard.has_burst:
        ratio = (layout.burst_hz or 0) / _SECAM_CENTRE_HZ
        return rate, standard, abs(ratio - 1) < _IN_RATIO["secam"]
    # A subcarrier is held far closer to its frequency than a line rate.
    by_burst = standard.subcarrier_hz / float(follow(blanking, base, standard, rate)[1].mean())
    distance = abs((layout.burst_hz or 0) - standard.subcarrier_hz) + layout.burst_hz_error
    is_near = distance < _WANDER_HZ
    return by_burst, standard, is_near and abs(by_burst / rate - 1) < _IN_RATIO["burst"]
