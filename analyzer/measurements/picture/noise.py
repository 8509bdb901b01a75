"""Random noise in the picture, from the parts of it that are flat or still.

Take the same stretch of three neighbouring lines, or of one line in three frames. Their slope,
c − a, and their curvature, a − 2b + c, hold equal shares of any noise and nothing of what the three
have in common. Detail and motion put more in one than in the other, and gather in places.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.signal.windows import dpss

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.estimate import Clear, Estimate, Unavailable, with_sigma
from analyzer.measurements.excerpt import Excerpt
from analyzer.measurements.noise import need_dither
from analyzer.measurements.picture.levels import NO_PICTURE, line_means
from analyzer.measurements.picture_sample import subcarrier_band
from analyzer.measurements.places import read_at
from analyzer.measurements.take import Take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import hann
from analyzer.standards.units import KHZ, MHZ, US
from analyzer.support.language import tr

_STRETCH = 108  # points: 4 µs, which fits inside a colour bar
_STEP = _STRETCH // 2
_MARGIN = 1.5 * US  # from the ends of the active line
_FRAMES = 3
_CHROMA_REACH = 0.1 * MHZ  # either side of a subcarrier whose colour is flat
_GATE = 1.9  # Noise alone seldom gives a stretch more than this many times the mean power.
_FEWEST_STRETCHES = 16
_LEAST_SHARE = 0.1  # Fewer of the stretches may all lie along one edge in the picture.
_MOST_UNEQUAL_DB = 0.8  # between slope and curvature, besides their scatter
_LEAST_DB = 18  # What seems noisier than this is detail, as no sync could be found in it.
_FAINT_DETAIL_DB = 1.2  # Where some stretches have detail, others have a little that is not seen.
_SECAM_DB = 0.4  # The noise under SECAM's wide subcarrier is taken to be like that below it.
_LIT_MV = 20.0
_MOST_OF_THEM = 0.6
_LEAK_MV = 0.17  # r.m.s. of the colour and the edges that may be left in a flat stretch
_NO_NOISE_MV = 0.02
_ROUNDING_MV = 0.4  # Less than this, if it is unlike noise, is the rounding of a digital source.


class _Noise(NamedTuple):
    power: float  # mV²
    scatter: float  # relative, r.m.s.
    share: float  # of the stretches that were flat or still


def snr_picture(take: Take) -> Estimate:
    take.need_band(take.norm.noise_band_hz)
    excerpts = [e for e in take.excerpts if len(e.picture.bands)]
    if not excerpts:
        raise Unavailable(tr(NO_PICTURE))
    bar_mv, note = reference_mv(take)
    down = np.concatenate([_bands(e) for e in excerpts[:: -(-len(excerpts) // _FRAMES)]])
    found = _noise_in(take, down.swapaxes(0, 1))
    if (not found or found.share < _MOST_OF_THEM) and (frames := _same_lines(excerpts)):
        still = _noise_in(take, np.array([np.concatenate(_bands(e)) for e in frames]))
        if still and (not found or still.power * (1 + 3 * still.scatter) < found.power):
            found = still
    if not found:
        raise Unavailable(tr("No part of the picture is flat or still."))
    if found.power < _NO_NOISE_MV**2:
        raise Clear(tr("The picture is free of noise."))
    need_dither(take, found.power, float(bar_mv[0]))
    power = found.power * with_sigma(1, found.scatter)
    first = excerpts[0]
    evidence = read_at(
        first.frame, first.picture.bands, first.picture.span, line_means(first).mean()
    )
    bias = _FAINT_DETAIL_DB * (1 - found.share)
    bias += _SECAM_DB if np.ptp(subcarrier_band(first.frame)) else 0.0
    bias += 10 * np.log10(1 + _LEAK_MV**2 / found.power)
    return Estimate(power / bar_mv**2, note, bias=bias, evidence=evidence)


def _bands(excerpt: Excerpt) -> np.ndarray:
    picture, raster = excerpt.picture, excerpt.frame.standard.raster
    lines = picture.kept.lines(picture.bands.ravel(), 2 * US, raster.line_period)
    inside = (lines.time > raster.blanking_end + _MARGIN) & (
        lines.time < raster.picture_end - _MARGIN
    )
    mv = np.where(lines.clipped, np.float32(np.nan), lines.mv)[:, inside]
    return mv.reshape(*picture.bands.shape, -1)


def _same_lines(excerpts: list[Excerpt]) -> list[Excerpt]:
    """Three frames with the same bands. A frozen frame repeats its noise, so it will not do."""
    for first in range(len(excerpts) - 2):
        three = excerpts[first : first + 3]
        if all(np.array_equal(e.picture.bands, three[0].picture.bands) for e in three):
            depths = np.array([e.frame.sync_mv[e.picture.bands.ravel() - 1] for e in three])
            frozen = np.diff(depths, axis=0).std(axis=1).min() < 0.3 * depths[0].std()
            return [] if frozen else three
    return []


def _noise_in(take: Take, threes: np.ndarray) -> _Noise | None:
    """`threes` is three arrays of lines that should be alike but for noise."""
    a, b, c = np.lib.stride_tricks.sliding_window_view(threes, _STRETCH, axis=2)[:, :, ::_STEP]
    frame = take.frames[-1]
    stretch = round(frame.line_period / take.raster.line_period, 3)  # The grid's time is nominal.
    low, high = subcarrier_band(frame)
    chroma = stretch * low - _CHROMA_REACH, stretch * high + _CHROMA_REACH
    analysis = _analysis(stretch * take.norm.noise_band_hz, chroma)
    parts = np.array([(c - a) / np.sqrt(2), (a - 2 * b + c) / np.sqrt(6)], np.float32)
    powers = ((parts.reshape(-1, _STRETCH) @ analysis) ** 2).sum(axis=1).reshape(2, -1)
    usable = np.isfinite(powers).all(axis=0)
    lit = usable & (b.mean(axis=2).ravel() > _LIT_MV)
    loudest = (take.raster.white_mv * 10 ** (-_LEAST_DB / 20)) ** 2
    # A blank border is often cleaner than the picture inside it.
    of_lit = _quietest(powers[:, lit], loudest)
    if of_lit and of_lit.share > _MOST_OF_THEM:
        return of_lit
    return _quietest(powers[:, usable], loudest)


def _quietest(powers: np.ndarray, loudest: float) -> _Noise | None:
    """The stretches that have the least power and agree as noise would make them agree."""
    both = powers.mean(axis=0)
    if len(both) < _FEWEST_STRETCHES:
        return None
    mean = float(np.sort(both)[max(len(both) // 20, _FEWEST_STRETCHES // 2)])
    for _ in range(6):
        quiet = both <= _GATE * mean + _NO_NOISE_MV**2
        mean = float(both[quiet].mean())
    count = np.count_nonzero(quiet)
    if mean < _NO_NOISE_MV**2:
        return _Noise(mean, 0.0, count / len(both))
    if count < max(_FEWEST_STRETCHES, _LEAST_SHARE * len(both)) or mean > loudest:
        return None
    scatter = float(both[quiet].std() / mean * np.sqrt(1.3 / count))  # The stretches overlap.
    slope, curvature = powers[:, quiet].mean(axis=1)
    unequal = abs(np.log(slope / curvature))
    if unequal > _MOST_UNEQUAL_DB * np.log(10) / 10 + 6 * scatter:
        return _Noise(0.0, 0.0, 1.0) if mean < _ROUNDING_MV**2 else None
    return _Noise(mean, max(scatter, unequal / 4), count / len(both))


@lru_cache(maxsize=8)
def _analysis(band_hz: float, chroma: tuple[float, float]) -> np.ndarray:
    """Columns whose squared outputs add up to the noise in the band.

    They are blind to shading and to the subcarrier. The noise beside those stands in for theirs.
    """
    place = np.arange(_STRETCH) - (_STRETCH - 1) / 2
    half_width = (chroma[1] - chroma[0]) / 2 * _STRETCH / GRID_RATE
    envelopes = dpss(_STRETCH, half_width, round(3 * half_width) + 2)
    carrier = envelopes * np.exp(1j * np.pi * sum(chroma) * place / GRID_RATE)
    shading = (place / _STRETCH) ** np.arange(3)[:, None]
    unwanted = np.linalg.qr(np.vstack((shading, carrier.real, carrier.imag)).T)[0]

    width = GRID_RATE / _STRETCH
    hz = np.arange(1, int(band_hz / width) + 1) * width
    window = hann(place, -_STRETCH / 2, _STRETCH / 2)
    waves = window * np.exp(2j * np.pi * np.outer(hz, place) / GRID_RATE)
    left = waves - waves @ unwanted @ unwanted.T
    gains = (np.abs(left) ** 2).sum(axis=1)
    kept = gains > 0.5 * (np.abs(waves) ** 2).sum(axis=1)
    hz, left, gains = hz[kept], left[kept], gains[kept]
    widths = np.diff([10 * KHZ, *(hz[1:] + hz[:-1]) / 2, band_hz])
    left *= np.sqrt(widths / (GRID_RATE / 2) / gains)[:, None]
    return np.vstack((left.real, left.imag)).T.astype(np.float32)
