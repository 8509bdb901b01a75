"""A waveform in its template, and the verdict."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from analyzer.displays.averaging import UnseenFrames
from analyzer.displays.snapshot import Snapshot
from analyzer.displays.templates.elements import ELEMENTS, ElementWaveform
from analyzer.displays.templates.masks import Mask, MaskFit, fit
from analyzer.displays.throttle import Throttle
from analyzer.measurements import Excerpt, excerpt
from analyzer.measurements.estimate import largest_size
from analyzer.measurements.pulse import k_terms, nearest_norm
from analyzer.measurements.take import Take
from analyzer.standards.systems import norms
from analyzer.support.language import tr

_LONG_AVERAGE = 17  # An average of this many frames moves too little to judge at every one.


@dataclass(frozen=True, eq=False)
class TemplateResult:
    mask: Mask
    figure: ElementWaveform
    fit: MaskFit
    note: str  # It says what decided the verdict.
    frames: int


def apply_mask(
    mask: Mask, excerpts: list[Excerpt], norm: str = "auto", k: float | None = None
) -> TemplateResult:
    """Lay a mask on its element. `k`, in %, rescales a K-factor mask."""
    take = Take(excerpts)
    known = norms(take.raster)
    element = ELEMENTS[mask.element]
    with np.errstate(all="ignore"):
        stated = known.get(norm) or known.get(take.stream.norm or "")
        take.norm = stated or nearest_norm(take) or take.norm
        figure = element.figure(take)
        k = (k or mask.k) if mask.k else None
        scale = k / mask.k if k and mask.k else 1.0
        mask_fit = fit(
            _cut_to_trace(mask, figure), figure.traces, take.raster.lines, figure.end, scale
        )
        note = _note(mask_fit, figure, element.x_unit)
        if k:
            mask_fit, note = _with_height_and_width(take, k, figure, mask_fit, note)
    return TemplateResult(mask, figure, mask_fit, note, len(excerpts))


def _cut_to_trace(mask: Mask, figure: ElementWaveform) -> Mask:
    """A K-factor mask goes on for ever, but the next element cuts the pulse's trace short."""
    if not mask.k:
        return mask
    x, zones = figure.traces["signal"].x, []
    for zone in mask.zones:
        points = zone.points(figure.end)
        cut = np.clip(points, x[0], x[-1])
        limits = {
            side: np.interp(cut, points, np.broadcast_to(limit, len(points))).tolist()
            for side in ("upper", "lower")
            if (limit := getattr(zone, side)) is not None
        }
        if cut[0] < cut[-1]:
            zones.append(zone.model_copy(update={"x": cut.tolist(), **limits}))
    return mask.model_copy(update={"zones": zones})


def _note(mask_fit: MaskFit, figure: ElementWaveform, unit: str) -> str:
    if not mask_fit.worst or (not mask_fit.covered and mask_fit.verdict != "fail"):
        return tr("The signal does not cover the whole mask.")
    _, x, margin = mask_fit.worst
    where = f"{figure.ticks.get(round(x), f'{x:z.1f}')} {tr(unit)}"
    if mask_fit.verdict == "doubtful":
        return tr("Within the noise of the limit at {where}; average more.", where=where)
    if margin < 0:
        return tr("{by:.2f} % outside at {where}.", by=-margin, where=where)
    return tr("Least margin {by:.2f} % at {where}.", by=margin, where=where)


def _with_height_and_width(
    take: Take, k: float, figure: ElementWaveform, mask_fit: MaskFit, note: str
) -> tuple[MaskFit, str]:
    """The trace is scaled to its own height, so the first two terms of K are judged apart."""
    terms, trace = k_terms(take).rows, figure.traces["signal"]
    reasons = (tr("The pulse's height is off."), tr("The pulse's width is off."))
    places = (trace.y > 96, np.abs(trace.y - 50) < 8)  # The top is marked, or the half height.
    for term, reason, place in zip(terms.T, reasons, places, strict=False):
        excess, uncertainty = abs(term[0]) - k, 2 * term[1:].std()
        if excess > 0:
            mask_fit = replace(mask_fit, outside={"signal": mask_fit.outside["signal"] | place})
        if excess > uncertainty and mask_fit.verdict != "fail":
            mask_fit, note = replace(mask_fit, verdict="fail"), reason
        elif excess > -uncertainty and mask_fit.verdict == "pass":
            mask_fit, note = replace(mask_fit, verdict="doubtful"), reason
    # The template must not condemn what the reading's own interval leaves open.
    factor = largest_size(terms)
    k_uncertainty = 2 * np.sqrt(np.mean((factor - factor[0]) ** 2))
    if mask_fit.verdict == "fail" and 0 < factor[0] - k < k_uncertainty:
        mask_fit = replace(mask_fit, verdict="doubtful")
    return mask_fit, tr("K = {k:.2f} %.", k=factor[0]) + " " + note


class Templates:
    """Keeps the frames' excerpts, so that another mask can be laid on the same average."""

    def __init__(self) -> None:
        self._unseen = UnseenFrames()
        self._throttle = Throttle()
        self._excerpts: deque[Excerpt] = deque()
        self._last: TemplateResult | None = None

    def compute(
        self, snapshot: Snapshot, mask: Mask, k: float | None, average: int
    ) -> TemplateResult:
        restart, frames = self._unseen.take(snapshot)
        self._excerpts = deque(() if restart else self._excerpts, average)
        self._excerpts.extend(excerpt(frame, snapshot.pins) for frame in frames)
        norm = snapshot.readings.norm if snapshot.readings else "auto"
        due = self._throttle.due(snapshot, (mask, k, norm, average))
        if due or restart or not frames or not self._last or average < _LONG_AVERAGE:
            self._last = None  # A failure must not leave the old verdict on show.
            self._last = apply_mask(mask, list(self._excerpts), norm, k)
        return self._last
