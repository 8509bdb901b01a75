"""What bare samples are, told from their values, where a file's name is wrong or says nothing."""

from pathlib import Path

import numpy as np

from analyzer.recordings.recording import LARGEST
from analyzer.recordings.syncs import find_syncs

_TYPES = {"s16": "<i2", "u16": "<u2", "u8": "u1", "s8": "i1", "s16be": ">i2", "u16be": ">u2"}
_EXCERPT = 1 << 19  # bytes
FEWEST = 1 << 14  # Fewer bytes than this cannot tell the type.
# Leaps and roughness: the named type is kept below the first pair; another must pass the second.
_KEEP_LEAPS, _KEEP_ROUGHNESS = 1e-4, 0.9
_ADOPT_LEAPS, _ADOPT_ROUGHNESS = 1e-5, 0.4
_SMALLEST_FLOAT = 1e-20  # Whole numbers that are read as floats are often smaller.
_SENSIBLE_SHARE = 0.99  # The rest may be NaN, where samples were lost.
_FEWEST_LEVELS = 24  # Noiseless grey bars have fewer than this, and so prove nothing.
_STRETCH = 32  # samples; their mean is free of subcarrier at any usual rate
_TWIN_TOLERANCE = 0.25  # of the spread, for the difference of even and odd samples' means
_LEAST_SLOW_PART = 0.3  # of the spread, left in a waveform's stretch means; white noise leaves 0.18
_FM_RIPPLE = 0.2  # The envelope of FM varies by less than this share of what I and Q do.
_ALTERNATING_SHARE = 0.9  # Chroma at half the rate alternates too, but never during sync.


def excerpt(path: Path) -> bytes:
    """Bytes from the middle of the file, clear of any header, and in step with its start."""
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max((size - _EXCERPT) // 2, min(size // 4, FEWEST)) // 8 * 8)
        return file.read(_EXCERPT)


def view(data: bytes, kind: np.dtype | str, skip: int = 0) -> np.ndarray:
    return np.frombuffer(data, kind, (len(data) - skip) // np.dtype(kind).itemsize, skip)


def likelier_type(data: bytes, named: np.dtype | None) -> tuple[str, int] | None:
    """The sample type and the bytes to skip that make a waveform, if the `named` type makes none.

    A wrong sign, width or byte order leaps from end to end of the range, or looks like noise.
    """
    if _are_twins(view(data, "u1")) or _are_twins(view(data, "i1")):
        # Pairs of such bytes would pass for 16-bit video at half the rate.
        if named is not None and named.itemsize == 1 and _is_smooth(view(data, named)):
            return None
        name = min(("u8", "s8"), key=lambda name: _leaps_and_roughness(view(data, _TYPES[name])))
        return None if named == np.dtype(_TYPES[name]) else (name, 0)
    if found := as_floats(data):
        return found
    if named is not None and _is_smooth(view(data, named)):
        return None
    fitting = {}
    for name, kind in _TYPES.items():
        for skip in (0, 1) if kind[0] == "<" else (0,):
            leaps, roughness = _leaps_and_roughness(view(data, kind, skip))
            if leaps < _ADOPT_LEAPS and roughness < _ADOPT_ROUGHNESS:
                fitting[name, skip] = roughness
    return min(fitting, key=lambda choice: fitting[choice], default=None)


def _is_smooth(samples: np.ndarray) -> bool:
    leaps, roughness = _leaps_and_roughness(samples)
    return leaps < _KEEP_LEAPS and roughness < _KEEP_ROUGHNESS


def as_floats(data: bytes) -> tuple[str, int] | None:
    """Floats of a sensible size, whose halves are not samples in their own right."""
    if any(_are_twins(view(data, k, skip)) for k in ("<i2", "<u2") for skip in (0, 1)):
        return None
    # Half a sample along, 32-bit I with no Q would pass for 64-bit samples.
    for name, kind, skips in (("f32", "<f4", range(4)), ("f64", "<f8", range(1))):
        for skip in skips:
            samples = view(data, kind, skip)
            with np.errstate(invalid="ignore"):
                sizes = np.abs(samples)
                sensible = (sizes == 0) | ((sizes > _SMALLEST_FLOAT) & (sizes < LARGEST))
            if sensible.mean() < _SENSIBLE_SHARE:
                continue
            samples = np.where(sensible, samples, 0)
            # I and Q of 32 bits would otherwise pass for one sample of 64.
            if _are_twins(samples) or _are_twins(samples[::2]):
                return name, skip
    return None


def are_byte_pairs(data: bytes) -> bool:
    """Whether 8-bit I and Q take turns. The low byte of 16-bit video would wrap round instead."""
    for kind in ("u1", "i1"):
        codes = view(data, kind)
        if all(
            _is_smooth(part) and len(np.unique(part)) > _FEWEST_LEVELS
            for part in (codes[::2], codes[1::2])
        ) and is_interleaved(codes):
            return True
    return False


def _are_twins(samples: np.ndarray) -> bool:
    """Whether the even and the odd samples trace one waveform, without being copies."""
    pairs = samples[: len(samples) // (2 * _STRETCH) * 2 * _STRETCH].reshape(-1, _STRETCH, 2)
    even, odd = pairs[..., 0], pairs[..., 1]
    if np.array_equal(even, odd):  # 8 bits are often widened to 16 by doubling the byte.
        return False
    spread = even.std(dtype=float)
    even, odd = even.mean(axis=1, dtype=float), odd.mean(axis=1, dtype=float)
    if even.std() < _LEAST_SLOW_PART * spread:  # Both bytes of faint 16-bit hiss follow its sign.
        return False
    return bool(np.sqrt(np.mean((even - odd) ** 2)) < _TWIN_TOLERANCE * even.std())


def _leaps_and_roughness(codes: np.ndarray) -> tuple[float, float]:
    """The share of steps that span most of the type's range, and roughness: 1 for white noise."""
    samples = codes.astype(float)
    steps, power = np.diff(samples), samples.var()
    leaps = np.mean(np.abs(steps) > 0.75 * 256.0**codes.itemsize)
    return float(leaps), float(np.mean(steps**2) / (2 * power)) if power else 1.0


def is_interleaved(samples: np.ndarray) -> bool:
    """Whether these are I and Q, or two other channels, in turn."""
    if len(samples) < FEWEST // 4:
        return False
    signal = _centred(samples[: min(len(samples), _EXCERPT) // _STRETCH * _STRETCH])
    rows = signal.reshape(-1, _STRETCH)
    to_next = np.mean(np.diff(rows) ** 2, axis=1)
    to_next_but_one = np.mean((rows[:, 2:] - rows[:, :-2]) ** 2, axis=1)
    alternating = to_next > np.maximum(2 * to_next_but_one, signal.var() / 25)
    return alternating.mean() > _ALTERNATING_SHARE or is_carrier(signal[::2], signal[1::2])


def is_carrier(i: np.ndarray, q: np.ndarray) -> bool:
    """Whether I and Q are a carrier with video on it, by FM or by negative modulation."""
    i, q = _centred(i), _centred(q)
    envelope = np.hypot(i, q)
    if envelope.std() < _FM_RIPPLE * min(i.std(), q.std(), np.std(i - q)):
        return True
    # I and Q differ during the envelope's syncs, as neighbouring samples of video never do.
    syncs = find_syncs(envelope, None)
    if not syncs or syncs.upright:
        return False
    return bool(np.sqrt(np.mean((i - q)[syncs.tips] ** 2)) > syncs.depth)


def _centred(samples: np.ndarray) -> np.ndarray:
    """Unsigned I and Q have their zero in the middle of the range."""
    middle = 2.0 ** (8 * samples.itemsize - 1) if samples.dtype.kind == "u" else 0.0
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(samples) < LARGEST, samples, 0).astype(float) - middle
