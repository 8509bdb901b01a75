"""Finding the rails of a digitizer, which need not be those of the file's sample type."""

import numpy as np

from analyzer.standards.units import NS, US

_PART = 1 << 14
_PILE_UP = 8  # A rail holds over this many times as many samples as the code beside it.
_FULL_SCALES = {2**bits - 1 for bits in range(7, 16)} | {-(2**bits) for bits in range(7, 16)}
# A decoder puts sync tips just above code 0, where noise reaches it. If this share of all samples
# does, which is a tenth of the tips', their mean moves by a twentieth of the noise.
_GRAZING = 0.0075


def find_rails(
    samples: np.ndarray,
    stated: tuple[float, float] | None,
    rate: float,
    noiseless: bool,
    restored: bool = False,
) -> tuple[float, float]:
    """The codes at which these samples are clipped; infinite on a side where they are not."""
    parts = np.arange(0, len(samples), _PART)
    lows, highs = np.minimum.reduceat(samples, parts), np.maximum.reduceat(samples, parts)
    low, high = lows.min(), highs.max()

    def is_rail(extremes: np.ndarray, extreme: np.generic) -> bool:
        first, last = parts[extremes == extreme][[0, -1]]  # mostly one part, so quick to search
        return _is_rail(samples[first : last + _PART], extreme, span, rate, noiseless)

    span = float(high) - float(low)
    floor, ceiling = stated or (-np.inf, np.inf)
    slack = span / 700  # 10 bits at the top of a 16-bit word
    if restored and low <= floor and np.mean(samples <= floor) < _GRAZING:
        floor = -np.inf
    elif low <= floor + slack:
        floor = max(floor, float(low))
    else:
        floor = float(low) if is_rail(lows, low) else -np.inf
    if high >= ceiling - slack:
        ceiling = min(ceiling, float(high))
    else:
        ceiling = float(high) if is_rail(highs, high) else np.inf
    return floor, ceiling


def _is_rail(
    samples: np.ndarray, extreme: np.generic, span: float, rate: float, noiseless: bool
) -> bool:
    at_extreme = samples == extreme
    count = np.count_nonzero(at_extreme)
    if count < 8:
        return False
    if extreme in _FULL_SCALES and samples.dtype.kind in "iu" and span > abs(float(extreme)) / 2:
        return True
    if not noiseless:
        # Noise thins out towards its extremes, unless something stops it.
        inward = 1 if extreme <= samples[at_extreme.argmin()] else -1
        is_integer = samples.dtype.kind in "iu"
        if is_integer and (beside := np.count_nonzero(samples == int(extreme) + inward)):
            return bool(count > _PILE_UP * beside)
        distance = np.abs(samples[~at_extreme].astype(np.float32) - np.float32(extreme))
        return bool(count > _PILE_UP * np.count_nonzero(distance == distance.min()))
    # Without noise a flat top is natural, but not on each cycle of a subcarrier.
    turns = np.flatnonzero(at_extreme[1:] != at_extreme[:-1]) + 1
    turns = turns[1:] if at_extreme[0] else turns
    begins, ends = turns[:-2:2], turns[1:-1:2]
    if len(begins) and (ends - begins).max() > 2 * US * rate:
        return False  # It is white, or sync, in a signal that also has a square grating.
    gaps = turns[2::2] - ends
    flat = ends - begins >= (3 if rate < 20e6 else np.ceil(70 * NS * rate))
    dips = np.abs(samples[ends + gaps // 2].astype(float) - float(extreme))
    return bool(np.count_nonzero(flat & (gaps < 0.3 * US * rate) & (dips > span / 20)) >= 4)
