"""Acquisition: the polarity, slicing level and, if need be, rate at which syncs appear."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.receiver import slicer
from analyzer.receiver.sampling import gather
from analyzer.receiver.slicer import NOMINAL_LINE, quick_median
from analyzer.standards.units import MHZ, US
from analyzer.support.language import tr

LOWEST_RATE = 2 * MHZ
HIGHEST_RATE = 5000 * MHZ
_TRIAL_LINES = 120
_FEW_SYNCS = 30
_UNEVEN_SIDES = 0.85  # This only settles a near tie, since sync may have no porch.
_SYNC_TO_BAR_WIDTH = (5.4 * US, 6.4 * US)  # Upside down, a white colour bar looks much like sync.


@dataclass(frozen=True)
class Lock:
    rate: float  # near enough for slicing
    polarity: int
    threshold: float  # above the sync tips, in codes
    depth: float


def acquire(samples: np.ndarray, rate: float) -> Lock | None:
    """The best way to slice these samples at about this rate, if any finds a raster."""
    fewest = max(0.0, min(0.3 * len(samples) / (NOMINAL_LINE * rate) - 1, 40))
    best, most = None, 0.0
    for polarity in (1, -1):
        coarse = slicer.decimate(samples, rate, polarity)
        for threshold in _thresholds(coarse):
            syncs = slicer.line_syncs(coarse, threshold)
            if len(syncs) < 2:
                continue
            tip, porch = slicer.sync_levels(coarse, syncs)
            syncs = slicer.line_syncs(coarse, (tip + porch) / 2)
            count = slicer.regular_lines(syncs, rate)
            score = count * _likeness(samples, coarse, syncs, porch - tip) if count > fewest else 0
            if score > most:
                best, most = Lock(rate, polarity, (tip + porch) / 2, porch - tip), score
    return best


def acquire_any_rate(samples: np.ndarray) -> Lock | None:
    """Try a ladder of rates, and lock at the one that the spacing of the pulses implies."""
    trial = LOWEST_RATE
    while trial < HIGHEST_RATE and len(samples) > 1.5 * NOMINAL_LINE * trial:
        width = round(_TRIAL_LINES * NOMINAL_LINE * trial)
        part = samples[max(0, (len(samples) - width) // 2) :][:width]
        for rate in _implied_rates(part, trial):
            if acquire(part, rate) and (lock := acquire(samples, rate)):
                return lock
        trial *= 1.5
    return None


def _implied_rates(samples: np.ndarray, trial: float) -> Iterator[float]:
    for polarity in (1, -1):
        coarse = slicer.decimate(samples, trial, polarity)
        for threshold in _thresholds(coarse):
            starts, widths = slicer.pulses(coarse, threshold)
            starts = starts[widths > 2.5 * US * trial]
            if len(starts) > 1:
                rate = quick_median(np.diff(starts)) / NOMINAL_LINE
                if 0.7 < rate / trial < 1.4:
                    yield rate


def _thresholds(coarse: slicer.Decimated) -> list[float]:
    """Sync is anything from a tenth of the signal to all of it."""
    top = float(np.quantile(coarse.height[::3], 0.97))
    return [fraction * top for fraction in (0.07, 0.15, 0.28, 0.5) if top > 0]


def _likeness(
    samples: np.ndarray, coarse: slicer.Decimated, syncs: np.ndarray, depth: float
) -> float:
    """0 unless pulses are flat, with a porch or a sharp edge; up to 2 for those of sync's width."""
    if not len(syncs):
        return 0
    times = np.array([[-1], [1.3], [2.6], [6.3], [7.9]]) * US
    before, early, late, porch_early, porch_late = coarse.level_at(syncs + times * coarse.rate)
    slopes = np.abs(late - early)
    if len(syncs) < _FEW_SYNCS or not _falls_sharply(samples, syncs, coarse.rate, depth):
        slopes = np.maximum(slopes, np.abs(porch_late - porch_early))
    # A few could be chance, unless each is clean and stands out.
    if len(syncs) < _FEW_SYNCS and depth < max(
        8 * np.quantile(slopes, 0.8), 0.4 * samples[::7].std()
    ):
        return 0
    if quick_median(slopes) >= 0.45 * depth or quick_median(before - early) <= 0.3 * depth:
        return 0
    width = quick_median(slicer.pulses(coarse, slicer.sync_levels(coarse, syncs)[0] + depth / 2)[1])
    # Sync usually has blanking on both sides, while a colour bar lies between two levels.
    is_even = quick_median(np.abs(before - porch_late)) < depth / 2
    likeness = float(np.interp(width / coarse.rate, _SYNC_TO_BAR_WIDTH, (2, 1)))
    return likeness if is_even else _UNEVEN_SIDES * likeness


def _falls_sharply(samples: np.ndarray, syncs: np.ndarray, rate: float, depth: float) -> bool:
    """Whether half the depth is crossed in half a microsecond, as no slow wave's trough is."""
    first = (syncs[:_FEW_SYNCS] - US * rate).astype(np.intp)
    mean = gather(samples, first, round(2 * US * rate)).mean(axis=0)
    lag = max(1, round(0.5 * US * rate))
    fall = np.abs(mean[lag:] - mean[:-lag]).max()
    # A carrier that the slicer has averaged away falls by many times the depth that is left.
    return bool(depth / 2 < fall < 5 * depth and samples[::101].std() < 5 * depth)


def why_no_video(samples: np.ndarray, name: str, live: bool) -> str:
    """One sentence on what these samples hold in place of a television signal."""
    if len(samples) < 300:
        return tr("{name} is too short: a capture must hold at least two whole lines.", name=name)
    if samples.min() == samples.max():
        return tr("{name} is silent: check the cable and the input that was captured.", name=name)
    if live:
        return tr("No video at {name}: check the cable and the input.", name=name)
    size = min(1024, len(samples))
    rows = samples[: min(len(samples) // size, 512) * size].reshape(-1, size).astype(float)
    power = (np.abs(fft.rfft((rows - rows.mean()) * np.hanning(size))) ** 2).sum(axis=0)
    power /= power.sum() or 1
    # Video keeps most of its power below a fiftieth of the rate; a carrier has one band above.
    band = np.convolve(power, np.ones(size // 10), "same")
    if power[: size // 50].sum() < 0.3 and band[size // 16 :].max() > 0.6 and len(rows) > 8:
        return tr(
            "{name} has no line syncs and is probably undemodulated RF from a tape, a disc or a "
            "tuner: decode it first, for example with vhs-decode or ld-decode.",
            name=name,
        )
    return tr(
        "No video in {name}: no line syncs were found, so check the cable, the input and the "
        "sample type (--dtype).",
        name=name,
    )
