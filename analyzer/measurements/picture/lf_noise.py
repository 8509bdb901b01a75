"""Noise from 500 Hz to 10 kHz, from the sync tip and the porch of every line.

Slow noise moves both alike. Wideband noise, which a reading once a line folds into the same band,
moves each by itself, and so can be taken out.
"""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.estimate import Clear, Estimate, Unavailable, average
from analyzer.measurements.excerpt import Excerpt
from analyzer.measurements.noise import tones_present
from analyzer.measurements.picture.levels import NO_WHOLE_FIELD, line_means
from analyzer.measurements.places import read_on_porches
from analyzer.measurements.take import Take
from analyzer.receiver.slicer import robust_sigma
from analyzer.standards.units import MHZ
from analyzer.support.language import tr

_CUT_HZ = 400.0  # What is taken out below this leaves 500 Hz whole.
_HUM_DEGREE = 6  # A polynomial as well takes out hum that does not fit the field's length.
_FEWEST_LINES = 150
_EDGE_LINES = 4
_MOST_FIELDS = 16
_LEAST_SHARE = 0.25  # of the wideband noise's power; less cannot be told from it
_SIGMAS = 5.0
_FAINTEST_MV = 0.35  # This is p-p, and 66 dB below white.
_CREST = 5.6  # p-p over r.m.s. of random noise over the lines of one field
_PICTURE_CHANGES_MV = 20.0
_USUAL_LINES = 21
_PORCH_PASSES_HZ = 1.2 * MHZ  # A tone below this shows in both the tip and the porch.


def lf_noise(take: Take) -> Estimate:
    """The square of the p-p noise in a field over that of white."""
    excerpts = [e for e in take.excerpts if _has_field(e)]
    if not excerpts:
        raise Unavailable(tr(NO_WHOLE_FIELD))
    if take.frames[-1].blanking_layout.clamp_on == "sync tip":
        raise Unavailable(tr("The signal has no porch to read this from."))
    count = min(len(e.picture.numbers) for e in excerpts) - 2 * _EDGE_LINES
    chosen = excerpts[:: -(-len(excerpts) // _MOST_FIELDS)]
    tip, porch = np.array([_tip_and_porch(e, count) for e in chosen]).swapaxes(0, 1)
    white, note = reference_mv(take)
    shared = (tip * porch).mean(axis=1)
    power, apart = float(shared.mean()), float((porch - tip).var()) / 2
    least = max(_LEAST_SHARE, _SIGMAS / np.sqrt(tip.size)) * apart
    least = max(least, (_FAINTEST_MV / _CREST) ** 2, take.frames[-1].rounding_mv ** 2 / 12)
    if power < least + _leak_of_tones(take):
        faintest = _CREST * np.sqrt(least + _leak_of_tones(take))
        raise Clear(tr("None found down to {db:.0f} dB.", db=20 * np.log10(white[0] / faintest)))
    squares = average(shared, robust=False) * _crest((tip + porch) / 2, apart / 2) ** 2
    # Wideband noise makes the shape of what is left, and so its crest factor, less sure.
    bias = 0.4 + 1.2 * np.sqrt(apart / (power + apart)) + 1 / np.sqrt(len(chosen))
    return Estimate(squares / white**2, note, bias=bias, evidence=read_on_porches(chosen[0].frame))


def _has_field(excerpt: Excerpt) -> bool:
    numbers = excerpt.picture.numbers
    return len(numbers) >= _FEWEST_LINES and np.ptp(numbers) < len(numbers) + _EDGE_LINES


def _tip_and_porch(excerpt: Excerpt, count: int) -> np.ndarray:
    """Both levels on each line, less hum, impulses and whatever follows the picture."""
    frame, rows = excerpt.frame, slice(_EDGE_LINES, _EDGE_LINES + count)
    index = excerpt.picture.numbers[rows] - 1
    porch, depth = frame.blanking_mv[index], frame.sync_mv[index]
    levels = np.array([porch - depth, porch])
    unwanted = _slow(count, round(frame.line_period, 7))
    picture = line_means(excerpt)
    if np.ptp(picture) > _PICTURE_CHANGES_MV + 2 * np.ptp(levels[1]):
        # The noise is in the picture too, so changes no larger than it are not the picture's own.
        usual = median_filter(picture, _USUAL_LINES, mode="nearest")
        picture = np.where(np.abs(picture - usual) < 2 * np.ptp(levels[1]), usual, picture)
        # A smear carries the line before into the porch, and a coupling capacitor all of them.
        before = np.roll(picture, 1)
        follows = [before, np.cumsum(before), np.cumsum(np.cumsum(before))]
        unwanted = np.linalg.qr(np.column_stack((unwanted, np.array(follows).T[rows])))[0]
    struck = np.abs(depth - np.median(depth)) > 5 * robust_sigma(depth) + _FAINTEST_MV
    if struck.any() and not struck.all():
        levels[:, struck] = [np.interp(index[struck], index[~struck], v[~struck]) for v in levels]
    return levels - levels @ unwanted @ unwanted.T


@lru_cache(maxsize=4)
def _slow(count: int, line_period: float) -> np.ndarray:
    """Orthonormal columns that span what lies below the band."""
    place = (np.arange(count) + 0.5) / count
    halves = np.arange(1, round(2 * _CUT_HZ * count * line_period) + 1)
    shapes = np.column_stack(
        (np.vander(2 * place - 1, _HUM_DEGREE + 1), np.cos(np.pi * np.outer(place, halves)))
    )
    columns, sizes, _ = np.linalg.svd(shapes, full_matrices=False)
    return columns[:, sizes > 1e-3 * sizes[0]]


def _leak_of_tones(take: Take) -> float:
    """The most power that tones above the band can put in both levels."""
    passed = [
        tone.power[0] * min(1, (_PORCH_PASSES_HZ / 2 / tone.frequency_hz) ** 6)
        for tone in tones_present(take)
        if tone.frequency_hz > 0.05 * MHZ
    ]
    return float(sum(passed))


def _crest(levels: np.ndarray, wideband: float) -> float:
    """P-p over r.m.s., once a Wiener filter has taken out what it can of the wideband noise."""
    spectra = fft.dct(levels, norm="ortho")
    power = np.convolve((spectra**2).mean(axis=0), np.ones(3) / 3, "same")
    margin = 1 + 3 / np.sqrt(len(levels))
    cleaned = fft.idct(spectra * np.maximum(1 - margin * wideband / power, 1e-3), norm="ortho")
    cleaned = cleaned[:, cleaned.shape[1] // 12 : -cleaned.shape[1] // 12]  # Its ends are bent.
    return float(np.median(np.ptp(cleaned, axis=1) / cleaned.std(axis=1)))
