"""Finding where the sent picture lies in the received one, and putting it back."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from analyzer.digital.rasters import BLACK, Planes
from analyzer.digital.results import CheckFinding
from analyzer.support.language import phrase, tr

_REACH = 0.15  # the largest shift that is sought, as a share of the picture
_LEAST_ZOOM, _MOST_ZOOM = 0.72, 1.4  # against the size that fills the frame
_EVIDENCE = 0.12  # squared levels of misfit that a placement must remove to be believed
_BENDS = np.diff(np.eye(17), 2, axis=0)
_STIFFNESS = 0.02 * _BENDS.T @ _BENDS + 1e-9 * np.eye(17)  # keeps the curve straight between levels
_BLACK_AT_MOST = BLACK + 8  # Noise may lift black this far.
_PLAINLY_LIT = 20  # A level this far above another cannot be taken for it.
_WORST_MISMATCH = 0.6  # With more of its edges unexplained, the picture is not the one sent.

_HORIZONTAL_FAULTS = {
    "later": phrase("The picture is shifted right; samples: {n}."),
    "earlier": phrase("The picture is shifted left; samples: {n}."),
    "scaled": phrase("The picture is scaled to {size:.1f} % of its width."),
    "cropped": phrase(
        "Line ends are cropped; samples lost: {first} at the left, {last} at the right."
    ),
    "padded": phrase("Samples were added: {first} at the left, {last} at the right."),
}
_VERTICAL_FAULTS = {
    "later": phrase("The picture is shifted down; lines: {n}."),
    "earlier": phrase("The picture is shifted up; lines: {n}."),
    "scaled": phrase("The picture is scaled to {size:.1f} % of its height."),
    "cropped": phrase(
        "The picture is cropped; lines lost: {first} at the top, {last} at the bottom."
    ),
    "padded": phrase("Lines were added: {first} above the picture and {last} below."),
}
_FAULTS = {"horizontal": _HORIZONTAL_FAULTS, "vertical": _VERTICAL_FAULTS}


@dataclass(frozen=True)
class AxisMapping:
    """Along one axis, sent samples were moved by `shift` and then stretched by `scale`."""

    sent: int
    received: int
    scale: float = 1.0
    shift: float = 0.0
    inset: int = 0  # sent samples at each end that are not to be judged

    def origin(self) -> np.ndarray:
        """Where each received sample was in the sent picture."""
        return (np.arange(self.received) + 0.5) / self.scale - 0.5 - self.shift

    def place(self, sent: np.ndarray | float) -> np.ndarray:
        """Where sent positions are in the received picture."""
        return (np.asarray(sent) + self.shift + 0.5) * self.scale - 0.5

    @property
    def lost(self) -> tuple[float, float]:
        """Sent samples outside the received picture, at each end; negative for a border."""
        return -self.shift, self.sent + self.shift - self.received / self.scale

    @property
    def window(self) -> slice:
        first, last = (max(self.inset, math.ceil(lost - 0.3)) for lost in self.lost)
        return slice(first, self.sent - last)


def filling(sent: int, received: int) -> AxisMapping:
    return AxisMapping(sent, received, received / sent)


def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter1d(values, sigma, axis=0, output=float)


def dark_run(luma: np.ndarray) -> int:
    """How many samples at the start are black, allowing for noise."""
    lit = luma > _BLACK_AT_MOST
    return int(np.argmax(lit)) if lit.any() else len(luma)


def blanked(sent: np.ndarray, received: np.ndarray) -> tuple[int, int]:
    """How far, from each end, picture that was sent came back black."""

    def at_start(sent: np.ndarray, received: np.ndarray) -> int:
        run, third = dark_run(received), len(sent) // 3
        if run > third and sent[third:-third].max() > BLACK + _PLAINLY_LIT:
            return 0  # Far more is wrong than the ends.
        run = min(run, third)
        loss = sent - received
        usual = max(np.median(loss[run + 4 : run + 16]), 0)  # A level error loses this much.
        gone = np.flatnonzero(
            (sent[:run] > BLACK + _PLAINLY_LIT) & (loss[:run] > usual + _PLAINLY_LIT)
        )
        return int(gone[-1]) + 1 if loss[gone].sum() > 60 else 0  # Less is ringing.

    return at_start(sent, received), at_start(sent[::-1], received[::-1])


def _slope(values: np.ndarray) -> np.ndarray:
    return np.gradient(smooth(values, 1.0))


def _without_borders(luma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A line whose black ends cannot pass for edges of the picture, and each sample's weight."""
    luma, weight = luma.copy(), np.ones(len(luma))
    for line, weights in ((luma, weight), (luma[::-1], weight[::-1])):
        run = dark_run(line)
        if not 0 < run < len(line) - 4:
            continue
        rise = line[run : run + 4] - line[run - 1]
        if rise[0] > 0.6 * rise.max():  # No edge that was sent is so steep.
            line[:run] = line[run]
            weights[: run + 1] = 0
        else:
            weights[: max(run - 4, 0)] = 0
    return luma, weight


class _ProfileMatcher:
    """Slopes propose placements, being quick to slide; levels decide between them."""

    def __init__(self, sent: np.ndarray, received: np.ndarray, weight: np.ndarray):
        self._sent, self._received, self._weight = _slope(sent), _slope(received), weight
        self._size = fft.next_fast_len(len(sent) + 2 * max(len(sent), len(received)), real=True)
        self._spectra = fft.rfft([self._sent, self._sent**2], self._size).conj()
        self._sent_levels, self._received_levels = sent, smooth(received, 2.0)

    def mismatch(self, axis: AxisMapping) -> float:
        """The share of the received slopes that the sent ones fail to explain."""
        sent = np.interp(axis.origin(), np.arange(axis.sent), self._sent, 0, 0)
        weighted = self._weight * self._received
        energy = (self._weight @ sent**2) * (weighted @ self._received)
        return 1 - max(weighted @ sent, 0) ** 2 / (energy + 1e-9)

    def misfit(self, axis: AxisMapping) -> float:
        """The mean square left by the best curve, of any shape, from sent to received levels."""
        sent = np.interp(axis.origin(), np.arange(axis.sent), self._sent_levels)
        curves = smooth(np.maximum(1 - abs(sent[:, None] / 16 - np.arange(17)), 0), 2.0)
        weighted = curves.T * self._weight
        knots = np.linalg.solve(weighted @ curves + _STIFFNESS, weighted @ self._received_levels)
        residual = curves @ knots - self._received_levels
        return float(np.average(residual**2, weights=self._weight))

    def best_shift(self, axis: AxisMapping) -> AxisMapping:
        """The best shift at this scale."""
        axis = replace(axis, shift=0)
        span = axis.received / axis.scale
        at, grid = axis.place(np.arange(int(span))), np.arange(axis.received)
        slope, weight = np.interp(at, grid, self._received), np.interp(at, grid, self._weight)
        correlation, energy = fft.irfft(
            fft.rfft([slope * weight, weight], self._size) * self._spectra, self._size
        )
        spare, reach = int(span) - axis.sent, int(_REACH * axis.sent)
        shifts = np.arange(min(spare, 0) - reach, max(spare, 0) + reach + 1)
        score = correlation[shifts] / np.sqrt(np.maximum(energy[shifts], 0) + 1e-6)
        best = 1 + int(np.argmax(score[1:-1] * (1 - 1e-6 * abs(shifts[1:-1]))))
        before, peak, after = score[best - 1 : best + 2]
        fraction = (after - before) / (2 * (2 * peak - before - after) + 1e-12)
        return replace(axis, shift=float(shifts[best] + np.clip(fraction, -0.5, 0.5)))

    def best_scale(self, start: AxisMapping) -> AxisMapping:
        step = 2 / start.sent
        scales = start.scale * np.exp(np.arange(math.log(_LEAST_ZOOM), math.log(_MOST_ZOOM), step))
        for _ in range(2):
            axes = [self.best_shift(replace(start, scale=scale)) for scale in scales.tolist()]
            mismatches = np.array([self.mismatch(axis) for axis in axes])
            best = min(
                itertools.compress(axes, mismatches < mismatches.min() + 0.1), key=self.misfit
            )
            scales = best.scale * (1 + step * np.linspace(-1, 1, 21))
        return best


def register(
    sent: np.ndarray, received: np.ndarray, *, luma: bool = True, may_zoom: bool = True
) -> AxisMapping | None:
    """The simplest placement of a profile that fits nearly as well as any; None if none fits."""
    weight = np.ones(len(received))
    if luma:
        received, weight = _without_borders(received)
    if np.ptp(sent) < 8 or np.ptp(received) < 4:
        return None
    matcher = _ProfileMatcher(sent, received, weight)
    fill = filling(len(sent), len(received))
    moved = matcher.best_shift(AxisMapping(len(sent), len(received)))
    best = fill

    def misfit_to_beat() -> float:
        """Once the picture is known to have moved, less evidence is needed of how."""
        return matcher.misfit(best) - (_EVIDENCE if best is fill else _EVIDENCE / 6)

    def beats(option: AxisMapping, margin: float) -> bool:
        levels_fit = margin * matcher.misfit(option) < misfit_to_beat()
        return levels_fit and matcher.mismatch(option) < matcher.mismatch(best) + 0.01

    if beats(whole := replace(moved, shift=round(moved.shift)), 1.4):
        best = whole
    if abs(moved.shift - whole.shift) > 0.3 and beats(moved, 2.5):
        best = moved
    if may_zoom and misfit_to_beat() > 0:
        zoomed = matcher.best_scale(fill)
        if abs(zoomed.scale / best.scale - 1) * len(sent) > 1.5 and beats(zoomed, 2.5):
            best = zoomed
    return best if matcher.mismatch(best) < _WORST_MISMATCH else None


def _resample(plane: np.ndarray, at: np.ndarray, axis: int) -> np.ndarray:
    """Cubic interpolation with the kernel that ffmpeg scales by, so that PSNR is comparable."""
    whole, stride = np.floor(at + 1e-6).astype(int), max(at[1] - at[0], 1)
    if stride < 1 + 1e-6 and np.allclose(at, whole, rtol=0, atol=1e-5):
        unmoved = np.array_equal(whole, np.arange(plane.shape[axis]))
        return plane if unmoved else plane.take(whole, axis, mode="clip")
    reach = math.ceil(2 * stride - 1e-6)
    taps = whole + np.arange(1 - reach, 1 + reach)[:, None]
    d = np.minimum(abs(at - taps) / stride, 2)
    weights = np.where(d < 1, (1.4 * d - 2.4) * d**2 + 1, -0.6 * (d - 1) * (d - 2) ** 2)
    weights = np.expand_dims(weights / weights.sum(axis=0), 2 - axis).astype("f4")
    terms = (w * plane.take(tap, axis, mode="clip") for w, tap in zip(weights, taps, strict=True))
    return functools.reduce(np.add, terms)


def regrid(
    planes: Planes, shapes: list[tuple[int, int]], down: AxisMapping, across: AxisMapping
) -> Planes:
    """Received planes as float32 planes of these shapes, with the picture where it was sent."""
    made = []
    for plane, shape in zip(planes, shapes, strict=True):
        plane = plane.astype("f4")
        for number, axis in enumerate((down, across)):
            centres = (np.arange(shape[number]) + 0.5) * axis.sent / shape[number] - 0.5
            at = (axis.place(centres) + 0.5) * plane.shape[number] / axis.received - 0.5
            plane = _resample(plane, at, number)
        made.append(plane)
    return tuple(made)


def placement_faults(axis: AxisMapping, direction: str, slack: float = 0.0) -> list[CheckFinding]:
    """The shift, scaling, cropping and padding along an axis. A shift within `slack` is normal."""
    if axis.scale == 1 and axis.sent == axis.received:
        if abs(axis.shift) <= slack:
            return []
        fault = "later" if axis.shift > 0 else "earlier"
        message = tr(_FAULTS[direction][fault], n=f"{round(abs(axis.shift), 1):g}")
        return [CheckFinding("shifted", message, {"axis": direction, "shift": axis.shift})]
    found = []
    if axis.scale != 1:
        message = tr(_FAULTS[direction]["scaled"], size=100 * axis.scale)
        found.append(CheckFinding("scaled", message, {"axis": direction, "scale": axis.scale}))
    # The ends of a scaled picture are known only to about two samples.
    first, last = (round(n) if axis.scale == 1 or abs(n) > 2 else 0 for n in axis.lost)
    if max(first, last) > 0:
        found.append(end_fault("cropped", direction, max(first, 0), max(last, 0)))
    if min(first, last) < 0:
        found.append(end_fault("padded", direction, max(-first, 0), max(-last, 0)))
    return found


def end_fault(kind: str, direction: str, first: int, last: int) -> CheckFinding:
    message = tr(_FAULTS[direction][kind], first=first, last=last)
    return CheckFinding(kind, message, {"axis": direction, "start": first, "end": last})
