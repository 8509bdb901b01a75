"""Naming what happened to levels and colours: the simplest hypothesis that fits what came back.

Each known fault is applied to the sent lines, alone and with others; each component may then take
a gain, an offset and clipping. Each of these is kept only if it cuts the misfit by enough.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analyzer.digital import rasters
from analyzer.digital.geometry import register, smooth
from analyzer.digital.rasters import BT601, BT709, COMPONENTS, ZERO, ColourMatrix
from analyzer.digital.results import CheckFinding, LineComparison
from analyzer.support.language import phrase, tr

_ROUNDING = 0.1  # the mean square misfit that rounding alone leaves, in squared levels
# By how much each fault must cut the misfit's logarithm to be kept. Likelier faults cost less.
_COSTS = {"range": 0.3, "chroma_swapped": 0.3, "clipping": 0.5, "matrix": 0.55, "hue": 0.65}
# The same for a component's fit, by whether it has a gain or offset and whether it clips.
_FIT_COSTS = {(False, False): 0, (False, True): 0.3, (True, False): 0.6, (True, True): 1.5}
_UNRECOGNISED = 14.0  # With a larger rms misfit, in levels, this is some other signal.
_CLEAN_LEVEL = 0.8  # Without noise, a level error larger than this is more than rounding.
_FLAT = 12  # Levels that span less than this cannot show a gain.
_EDGE_BEND = 2.6  # A second difference above this, in levels, is an edge and not a ramp.


@dataclass(frozen=True)
class Tolerance:
    """What a healthy path of some kind may do."""

    level: float = 2.0  # 8-bit levels; a noiseless path is held to _CLEAN_LEVEL
    chroma_shift: float = 0.75  # luma samples
    edge_reach: int = 8  # samples over which a filtered edge may ring
    code_step: float = 0.0  # levels between the codes that came back, which is a fault of its own


@dataclass(frozen=True)
class _KnownFault:
    finding: CheckFinding
    apply: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _LevelFit:
    """received = gain × (expected − zero) + zero + offset, held between low and high."""

    gain: float = 1.0
    offset: float = 0.0
    low: float = -math.inf
    high: float = math.inf

    def apply(self, expected: np.ndarray, zero: float) -> np.ndarray:
        return np.clip(self.gain * (expected - zero) + zero + self.offset, self.low, self.high)

    @property
    def has_gain_or_offset(self) -> bool:
        return (self.gain, self.offset) != (1, 0)

    @property
    def clips(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)


@dataclass(frozen=True)
class _Hypothesis:
    faults: tuple[_KnownFault, ...]
    fits: tuple[_LevelFit, ...]
    misfit: float  # mean square, over the three components
    cost: float

    @property
    def is_plausible(self) -> bool:
        """A range error that needs a level error beside it is just a level error."""
        ranged = any(fault.finding.kind == "range" for fault in self.faults)
        return not ranged or all(abs(f.gain - 1) < 0.04 and abs(f.offset) < 4 for f in self.fits)

    def expect(self, sent: np.ndarray) -> np.ndarray:
        levels = _with_faults(self.faults, sent)
        return np.stack([f.apply(levels[:, c], ZERO[c]) for c, f in enumerate(self.fits)], axis=1)


def _with_faults(faults: tuple[_KnownFault, ...], levels: np.ndarray) -> np.ndarray:
    for fault in faults:
        levels = fault.apply(levels)
    return np.clip(levels, 0, 255.75)


def _recode(
    levels: np.ndarray, read_as: ColourMatrix, write_as: ColourMatrix, clip: bool
) -> np.ndarray:
    rgb = read_as.decode(levels)
    return write_as.encode(rgb.clip(0, 1) if clip else rgb)


def _rotate_hue(levels: np.ndarray, degrees: float) -> np.ndarray:
    chroma = _chroma(levels) * np.exp(1j * np.radians(degrees))
    return np.stack([levels[:, 0], 128 + chroma.real, 128 + chroma.imag], axis=1)


def _chroma(levels: np.ndarray) -> np.ndarray:
    return (levels[:, 1:] - 128) @ np.array([1, 1j])


def _candidates(matrix: ColourMatrix, degrees: float) -> Iterator[tuple[_KnownFault, ...]]:
    """Every combination of the known faults, the faultless one first."""
    gamut = CheckFinding("clipping", tr("Levels are clipped to the colours that R'G'B' can hold."))
    as_709 = CheckFinding(
        "matrix",
        tr("Wrong colour matrix: BT.601 was taken for BT.709, or recoded from 709 to 601."),
        {"read_as": 709, "written_as": 601},
    )
    as_601 = CheckFinding(
        "matrix",
        tr("Wrong colour matrix: BT.709 was taken for BT.601, or recoded from 601 to 709."),
        {"read_as": 601, "written_as": 709},
    )
    turned = tr("The hue is turned by {angle:+.1f}°.", angle=degrees)
    hue = CheckFinding("hue", turned, {"degrees": degrees})
    colour = [_KnownFault(gamut, partial(_recode, read_as=matrix, write_as=matrix, clip=True))]
    for clip in (False, True):
        colour.append(
            _KnownFault(as_709, partial(_recode, read_as=BT709, write_as=BT601, clip=clip))
        )
        colour.append(
            _KnownFault(as_601, partial(_recode, read_as=BT601, write_as=BT709, clip=clip))
        )
    if abs(degrees) > 2:
        colour.append(_KnownFault(hue, partial(_rotate_hue, degrees=degrees)))
    stretched = CheckFinding(
        "range",
        tr("Wrong range: full range is taken for limited, with black at 0 and white at 255."),
        {"black": 0, "white": 255},
    )
    squeezed = CheckFinding(
        "range",
        tr("Wrong range: limited range was taken for full, leaving black at 30 and white at 218."),
        {"black": 30, "white": 218},
    )
    ranges = [
        _KnownFault(stretched, rasters.to_full_range),
        _KnownFault(squeezed, rasters.to_limited_range),
    ]
    swapped = tr("Chroma is swapped: CB and CR have changed places.")
    swap = _KnownFault(CheckFinding("chroma_swapped", swapped), lambda levels: levels[:, [0, 2, 1]])
    for choice in itertools.product([None, *colour], [None, *ranges], [None, swap]):
        yield tuple(fault for fault in choice if fault)


def _line_through(expected: np.ndarray, received: np.ndarray, zero: float) -> _LevelFit:
    gain = float(np.polyfit(expected, received, 1)[0]) if np.ptp(expected) > _FLAT else 1.0
    return _LevelFit(gain, float(np.mean(received - zero - gain * (expected - zero))))


def _fit(
    expected: np.ndarray, received: np.ndarray, zero: float, least: float, floor: float
) -> tuple[_LevelFit, float]:
    """One component's gain, offset and clipping, each only where it is plainly needed.

    Clipping must take off more than `least`; a mean square misfit below `floor` counts for little.
    """
    fits = [_LevelFit(), _line_through(expected, received, zero)]
    low, high = np.quantile(received, [0.005, 0.995]).tolist()
    between = (received > low + 1.5) & (received < high - 1.5)
    if between.sum() > 12:  # With two levels alone, clipping cannot be told from gain.
        lines = [_LevelFit()]
        if np.ptp(expected[between]) > _FLAT:
            lines.append(_line_through(expected[between], received[between], zero))
        for line in lines:
            free = line.apply(expected, zero)
            below, above = low - free.min() > least, free.max() - high > least
            if below or above:
                bottom = float(np.median(received[free < low])) if below else -math.inf
                top = float(np.median(received[free > high])) if above else math.inf
                fits.append(replace(line, low=bottom, high=top))
    scored = [(fit, float(np.mean((fit.apply(expected, zero) - received) ** 2))) for fit in fits]
    return min(
        scored,
        key=lambda s: math.log(s[1] + floor) + _FIT_COSTS[s[0].has_gain_or_offset, s[0].clips],
    )


def _settled(trace: LineComparison, reach: int) -> np.ndarray:
    """Samples that came back and lie clear of every edge, so that no filter changes them."""
    bend = abs(np.diff(trace.sent, 2, axis=0)).max(axis=1) > _EDGE_BEND
    rough = np.pad(bend, 1) | np.isnan(trace.received).any(axis=1)
    settled = np.convolve(rough, np.ones(2 * reach + 1), "same") == 0
    settled[:2] = settled[-2:] = False  # Here filters meet the frame's border.
    return settled


class LevelAnalysis:
    """What a set of typical lines shows."""

    def __init__(self, traces: list[LineComparison], matrix: ColourMatrix, tolerance: Tolerance):
        self._matrix, self._tolerance = matrix, tolerance
        self._sent = np.concatenate([trace.sent for trace in traces])
        self._received = np.concatenate([trace.received for trace in traces])
        self._present = ~np.isnan(self._received).any(axis=1)
        self._used = np.concatenate([_settled(trace, tolerance.edge_reach) for trace in traces])
        # Where the settled parts are all one level, pulses are judged by their area.
        settled_span = np.ptp(self._sent[self._used], axis=0).max() if self._used.any() else 0
        self._by_area = settled_span < _FLAT < np.ptp(self._sent, axis=0).max()
        if self._by_area or not self._used.any():
            self._used = self._present
        self._best = self._best_hypothesis()
        self._chroma_shifts = self._find_chroma_shifts(traces[0])
        if any(self._chroma_shifts):
            self._undo_chroma_shifts(len(traces[0].sent))
            self._best = self._best_hypothesis()

    def _judged(self, levels: np.ndarray) -> np.ndarray:
        levels = levels[self._used]
        return smooth(levels, 8.0) if self._by_area else levels

    def _best_hypothesis(self) -> _Hypothesis:
        """Choose the faults, allowing for the path's rounding, then fit the levels closely."""
        received, least = self._judged(self._received), self._tolerance.level
        turn = np.angle(
            np.vdot(_chroma(self._judged(self._sent)), _chroma(received)) + 1e3, deg=True
        )

        def fitted_with(faults: tuple[_KnownFault, ...], floor: float) -> _Hypothesis:
            expected = self._judged(_with_faults(faults, self._sent))
            fitted = [_fit(expected[:, c], received[:, c], ZERO[c], least, floor) for c in range(3)]
            fits, misfit = tuple(fit for fit, _ in fitted), sum(square for _, square in fitted)
            cost = math.log(misfit + floor) + sum(_COSTS[fault.finding.kind] for fault in faults)
            cost += sum(_FIT_COSTS[fit.has_gain_or_offset, fit.clips] for fit in fits)
            return _Hypothesis(faults, fits, misfit, cost)

        slack = max(least, self._tolerance.code_step) ** 2 / (20 if self._by_area else 2)
        hypotheses = [
            fitted_with(faults, slack) for faults in _candidates(self._matrix, float(turn))
        ]
        hypotheses.sort(key=lambda hypothesis: hypothesis.cost)
        refitted = (fitted_with(hypothesis.faults, _ROUNDING) for hypothesis in hypotheses)
        return next(hypothesis for hypothesis in refitted if hypothesis.is_plausible)

    def _find_chroma_shifts(self, trace: LineComparison) -> list[float]:
        present = ~np.isnan(trace.received).any(axis=1)
        expected = _with_faults(self._best.faults, trace.sent)[present]
        axes = [
            register(expected[:, c], trace.received[present, c], luma=False, may_zoom=False)
            for c in (1, 2)
        ]
        return [a.shift if a and abs(a.shift) > self._tolerance.chroma_shift else 0 for a in axes]

    def _undo_chroma_shifts(self, width: int) -> None:
        x = np.arange(len(self._sent))
        for c, shift in enumerate(self._chroma_shifts, 1):
            self._received[:, c] = np.interp(x + shift, x, self._received[:, c])
            self._used = self._used & (abs(x % width + shift - (width - 1) / 2) < width / 2)
        self._present = ~np.isnan(self._received).any(axis=1)
        self._used &= self._present

    @property
    def recognised(self) -> bool:
        return self._best.misfit < _UNRECOGNISED**2 and self._best.fits[0].gain > 0.25

    @property
    def luma_gain(self) -> float:
        dark, light = self._best.expect(np.array([[60.0, 128, 128], [190, 128, 128]]))[:, 0]
        return max(float(light - dark) / 130, 0.25)

    @property
    def sharpness(self) -> float:
        """The energy of the received luma's steps, against what the levels lead one to expect."""
        both = np.array([self._best.expect(self._sent)[:, 0], self._received[:, 0]])
        expected, received = np.sum(np.diff(both[:, self._present]) ** 2, axis=1)
        return float(received / expected) if expected > 3000 else 1.0

    def findings(self) -> list[CheckFinding]:
        hypothesis, tolerance = self._best, self._tolerance
        found = [fault.finding for fault in hypothesis.faults]
        rest = (self._received - hypothesis.expect(self._sent))[self._present]
        clean = tolerance.level <= Tolerance.level and abs(rest).max() < 1.01 and not found
        rough = tolerance.level * (2 if self._by_area else 1)
        least = max(_CLEAN_LEVEL if clean else rough, tolerance.code_step)
        expected = self._judged(_with_faults(hypothesis.faults, self._sent))
        received = self._judged(self._received)
        worst = 0.0
        for c, (name, fit) in enumerate(zip(COMPONENTS, hypothesis.fits, strict=True)):
            levels = expected[:, c]
            error = abs(_LevelFit(fit.gain, fit.offset).apply(levels, ZERO[c]) - levels).max()
            left = received[:, c] - fit.apply(levels, ZERO[c])
            if error > max(least, 2 * left.std()):
                found.append(_level_error(name, fit, levels, ZERO[c]))
            if fit.clips:
                found.append(_clipping(name, fit))
            worst = max(worst, abs(smooth(left, 6.0)).max())
        if worst > 2 + max(tolerance.level, 2 * tolerance.code_step) and not self._by_area:
            message = tr("Level error: levels are bent, by up to {error:.0f} in 255.", error=worst)
            found.append(CheckFinding("level", message, {"nonlinearity": worst}))
        return found + self._shift_findings()

    def _shift_findings(self) -> list[CheckFinding]:
        shifts = {name: s for name, s in zip(COMPONENTS[1:], self._chroma_shifts, strict=True) if s}
        message = tr(
            "Chroma is shifted against luma, by this many luma samples to the right: {shifts}.",
            shifts=", ".join(f"{name} {shift:+.1f}" for name, shift in shifts.items()),
        )
        return [CheckFinding("chroma_shifted", message, shifts)] if shifts else []


def _level_error(name: str, fit: _LevelFit, levels: np.ndarray, zero: float) -> CheckFinding:
    figures = {"component": name, "gain": fit.gain, "offset": fit.offset}
    if np.ptp(levels) <= _FLAT:
        text = phrase("Level error in {name}: {sent:.0f} came back as {received:.1f}.")
        message = tr(text, name=name, sent=levels.mean(), received=levels.mean() + fit.offset)
        return CheckFinding("level", message, figures | {"gain": None})
    text = phrase(
        "Level error in {name}: the gain is {gain:.1f} %, and {zero:.0f} came back as {level:.1f}."
    )
    message = tr(text, name=name, gain=100 * fit.gain, zero=zero, level=zero + fit.offset)
    return CheckFinding("level", message, figures)


def _clipping(name: str, fit: _LevelFit) -> CheckFinding:
    if math.isinf(fit.low):
        text = phrase("{name} is clipped above {high:.0f}.")
    elif math.isinf(fit.high):
        text = phrase("{name} is clipped below {low:.0f}.")
    else:
        text = phrase("{name} is clipped below {low:.0f} and above {high:.0f}.")
    limits = {"low": fit.low, "high": fit.high}
    return CheckFinding("clipping", tr(text, name=name, **limits), {"component": name, **limits})
