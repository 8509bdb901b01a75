"""Which codes came back: gaps in a ramp, and the bits that are really in use."""

import numpy as np

_RAMP_CODES = 100  # a component with this many distinct codes holds a ramp
_EVIDENCE_BITS = 8  # fewer low bits than this, over all the codes, may agree by chance


def missing(sent: np.ndarray, received: np.ndarray) -> list[int]:
    """Codes of a sent ramp that have no received code near them. Both are sorted and distinct.

    A ramp with more codes than samples skips some itself, and a filter may land on those instead.
    Codes beyond the received extremes are left out: they are a matter of clipping or gain.
    """
    if len(sent) < _RAMP_CODES:
        return []
    stride = np.quantile(np.diff(sent), 0.9, method="higher")
    words = received.astype(int)
    ones, zeros = np.bitwise_and.reduce(words), ~np.bitwise_or.reduce(words)
    low, high = np.clip(received[[0, -1]], sent[0], sent[-1])
    inside = sent[(sent > low) & (sent < high)]
    after = np.searchsorted(received, inside)
    distance = np.minimum(received[after] - inside, inside - received[after - 1])
    codes = inside.astype(int)
    stuck = (~codes & ones | codes & zeros) != 0
    return codes[(distance >= stride) | stuck].tolist()


def is_table(sent: np.ndarray, received: np.ndarray) -> bool:
    """Whether each sent level always came back as one level: no coder or filter was at work."""
    order = np.argsort(sent[~np.isnan(received)])
    sent, received = (line[~np.isnan(received)][order] for line in (sent, received))
    return not np.any((np.diff(sent) == 0) & (np.diff(received) != 0))


def _idle_bits(codes: np.ndarray) -> int:
    """How many of the lowest bits never change."""
    step = int(np.gcd.reduce(np.diff(codes).astype(int)))
    return (step & -step).bit_length() - 1


def effective_bits(
    sent: np.ndarray, received: np.ndarray, bits: int, resampled: bool
) -> tuple[int, bool] | None:
    """The bits in use, and whether fewer than were sent; None if there are too few codes to say."""
    if min(len(sent), len(received)) < 4:
        return None
    idle = _idle_bits(received)
    if 0 < idle * (len(received) - 1) < _EVIDENCE_BITS:
        return None
    if len(sent) >= _RAMP_CODES and not resampled:
        # Scaling up by repeating the top bits leaves no bit idle, but the same gaps.
        gaps, sent_gaps = np.diff(received), np.diff(sent)
        gap = np.quantile(gaps, 0.1)
        if gap >= 1.9 * np.quantile(sent_gaps, 0.1) and gaps.mean() >= 1.9 * sent_gaps.mean():
            idle = max(idle, round(np.log2(gap)))
    return bits - idle, idle > _idle_bits(sent)
