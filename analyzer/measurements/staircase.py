"""Non-linearity of luma, and of the subcarrier that rides on it: from a staircase or a ramp."""

from dataclasses import replace

import numpy as np

from analyzer.measurements.carrier import need_subcarrier_band, subcarrier_error_hz
from analyzer.measurements.elements.content import Content
from analyzer.measurements.elements.packets import folded
from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.elements.steps import MOST_STEPS, USUAL_STEPS, Steps
from analyzer.measurements.estimate import Estimate, Unavailable, extremes
from analyzer.measurements.evidence import Evidence, LevelTrace
from analyzer.measurements.line import LEVEL_WINDOW, NARROWER, Line, unexplained
from analyzer.measurements.multiburst import best_frequency
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.sampling import turn
from analyzer.standards.units import KHZ, MHZ, US
from analyzer.support.language import phrase, tr

NO_STAIRCASE = phrase("No test line with a staircase was found.")
NO_SUBCARRIER = phrase("No staircase with subcarrier on it was found.")
_LOWEST_RISE_MV = 100  # Where a layout or a pin says there is a staircase, less than this is none.
_FAINTEST_RIDER_MV = 20
_LUMA_RIDER_HZ = Span(0.8 * MHZ, 1.7 * MHZ)  # GOST's is at 1.2 MHz.
_SHORTEST_WINDOW = 0.6 * US
_CHROMA_PART = 0.85  # of a tread's steady part, which leaves room for chroma that is late
_TRACE_POINTS = 41


def find_steps(take: Take) -> tuple[Line, Steps]:
    signal, steps = take.find(lambda content: content.steps, NO_STAIRCASE)
    return signal.line, steps


def _kind(steps: Steps) -> str | None:
    if steps.is_ramp:
        return tr("From a ramp.")
    count = len(steps.risers)
    return None if count == USUAL_STEPS else tr("From a staircase of {count} steps.", count=count)


def _padded(parts: np.ndarray, width: int) -> np.ndarray:
    """Takes are added together, so each gives as many columns, whatever its staircase."""
    return np.pad(parts, ((0, 0), (0, width - parts.shape[1])), constant_values=np.nan)


def _at_fifths(treads: np.ndarray) -> np.ndarray:
    """Values on black and at five even levels. Fewer treads than that are left as they are."""
    count = treads.shape[1] - 1
    if count <= USUAL_STEPS:
        return _padded(treads, USUAL_STEPS + 1)
    places = np.linspace(0, count, USUAL_STEPS + 1)
    below, above = np.floor(places + 1e-9).astype(int), np.ceil(places - 1e-9).astype(int)
    return treads[:, below] + (treads[:, above] - treads[:, below]) * (places - below)


def _rider_hz(line: Line, steps: Steps) -> float | None:
    """The frequency of a rider that is not the subcarrier."""
    if not steps.rider_hz or not steps.rider:
        return None
    trials = steps.rider_hz + np.arange(-6, 7) * 20 * KHZ
    inner = (tread.within(steps.rider) for tread in steps.treads[1:-1])
    found = [best_frequency(line, line.span(*span), trials) for span in inner if span.length > US]
    return float(np.median(found or steps.rider_hz))


@once_per_take
def _treads(take: Take) -> Estimate:
    """The level of each tread, from black; the bias is in mV."""
    line, steps = find_steps(take)
    hz = _rider_hz(line, steps)
    longest = steps.treads[1].length
    # A ramp has no flats to keep to, and a slow rider needs room to be told from the level.
    length = longest if steps.is_ramp or hz else max(longest / 2, min(LEVEL_WINDOW, 0.6 * longest))
    treads = list(steps.treads)
    if hz and steps.rider and not steps.is_ramp:  # A window must not hold the rider's start or end.
        ridden = [tread.within(steps.rider) for tread in treads]
        treads = [a if a.length > 2 / hz else b for a, b in zip(ridden, treads, strict=True)]
    windows = [tread.window(tread.middle, length) for tread in treads]
    levels = np.transpose([line.levels(window.middle, window.length, hz) for window in windows])
    mv = line.average(levels - levels[:, :1])
    if mv[0, -1] < _LOWEST_RISE_MV:
        raise Unavailable(tr(NO_STAIRCASE))
    evidence = Evidence(tuple(line.window(*window) for window in windows))
    bias = line.unevenness(windows, hz) + line.tone_in_step(length)
    return Estimate(mv, _kind(steps), bias=bias, evidence=evidence)


def _risers(treads: Estimate, levels: np.ndarray, width: int) -> Estimate:
    """Each riser over their mean; the bias is in %."""
    mv = np.diff(levels)
    mean = np.nanmean(mv, axis=1, keepdims=True)
    return replace(treads, rows=_padded(mv / mean, width), bias=100 * treads.bias / mean[0, 0])


@once_per_take
def luma_steps(take: Take) -> Estimate:
    treads = _treads(take)
    risers = _risers(treads, _at_fifths(treads.rows), USUAL_STEPS)
    return replace(risers, rows=100 * (risers.rows - 1))


def luma_gains(take: Take) -> Estimate:
    """The path's gain at each level: by the size of a low rider, or else of each riser."""
    treads, (line, steps) = _treads(take), find_steps(take)
    hz = _rider_hz(line, steps)
    alias_hz = folded(line.carrier_hz, take.rate * line.stretch)
    if not hz or not _LUMA_RIDER_HZ.holds(hz) or abs(hz - alias_hz) < 100 * KHZ:
        return _risers(treads, treads.rows, MOST_STEPS + 1)
    assert steps.rider
    windows = [span.within(steps.rider) for span in (*steps.treads, *steps.ends)]
    windows = [window for window in windows if window.length > 1.8 / hz]

    def sizes(part: float) -> np.ndarray:
        fits = np.array([line.fit(w.middle, max(part * w.length, 1.8 / hz), hz) for w in windows])
        return line.average(2 * np.hypot(fits[..., 1], fits[..., 2]).T)

    mv = sizes(1)
    seen = zip(windows, mv[0], strict=True)
    return Estimate(
        _padded(mv / mv.mean(axis=1, keepdims=True), MOST_STEPS + 1),
        tr("From the size of the {mhz:.1f} MHz rider.", mhz=hz / line.stretch / MHZ),
        bias=100 * unexplained(mv - sizes(NARROWER)) / mv[0].max(),
        evidence=Evidence(tuple(line.window(*window, size) for window, size in seen)),
    )


def nonlinearity(gains: np.ndarray) -> np.ndarray:
    smallest, biggest = extremes(gains)
    return 100 * (1 - smallest / biggest)


def _modulated(content: Content) -> Steps | None:
    return content.steps if content.steps and content.steps.has_subcarrier else None


def _staircase_windows(line: Line, steps: Steps) -> tuple[list[Span], np.ndarray, str | None]:
    """A window on each tread; the weights that pick out the treads' values; and a note."""
    assert steps.rider
    windows = [tread.within(steps.rider) for tread in steps.treads]
    length = _CHROMA_PART * steps.treads[1].length
    windows = [w.window(t.middle, length) for w, t in zip(windows, steps.treads, strict=True)]
    weights, note = np.eye(len(windows)), None
    if windows[0].length < _SHORTEST_WINDOW:
        raise Unavailable(tr("The staircase has no subcarrier at black to compare with."))
    risers = np.diff(np.interp([tread.middle for tread in steps.treads], line.time, line.luma))
    for n, window in enumerate(windows):
        if window.length < _SHORTEST_WINDOW:
            windows[n] = steps.treads[n].window(steps.treads[n].start, length / 2)
            # J.63 lets the subcarrier stop at the last riser. Compression flattens the riser too.
            if risers[n - 1] > 0.5 * np.median(risers):
                weights[0, n], note = np.nan, tr("The top tread carries no subcarrier.")
    return windows, weights, note


def _ramp_windows(steps: Steps) -> tuple[list[Span], np.ndarray, str | None]:
    """Windows, and the weights that make of them the values at black and at five even levels."""
    assert steps.rider
    climb, reach = steps.span, steps.treads[0].length / 2
    inner = climb.widened(-0.2 * US).within(steps.rider)
    places = np.linspace(*climb, USUAL_STEPS + 1).tolist()
    flats = {0: steps.ends[0].within(steps.rider), USUAL_STEPS: steps.ends[1].within(steps.rider)}
    windows: list[Span] = []
    weights = np.zeros((USUAL_STEPS + 3, USUAL_STEPS + 1))
    for level, at in enumerate(places):
        near = inner.window(at, 2 * reach)
        if level in flats and flats[level].length < 2 * _SHORTEST_WINDOW:
            # With no flat to read on, the line through two windows is carried on to the corner.
            further = inner.window(near.middle + np.sign(climb.middle - at) * 2 * reach, 2 * reach)
            beyond = (at - near.middle) / (near.middle - further.middle)
            weights[len(windows) : len(windows) + 2, level] = 1 + beyond, -beyond
            windows += [near, further]
        else:
            weights[len(windows), level] = 1
            windows.append(flats.get(level, near))
    if inner.length < 0.85 * climb.length:
        raise Unavailable(tr("The subcarrier does not cover the whole ramp."))
    return windows, weights[: len(windows)], None


@once_per_take
def _tread_chroma(take: Take) -> tuple[Estimate, Estimate]:
    """Gain in % and phase in degrees, against black: at five even levels, then on every tread."""
    need_subcarrier_band(take)
    signal, steps = take.find(_modulated, NO_SUBCARRIER)
    line = signal.line
    windows, weights, note = (
        _ramp_windows(steps) if steps.is_ramp else _staircase_windows(line, steps)
    )
    on_ramp = steps.span.widened(-0.5 * US) if steps.is_ramp else Span(0, 0)
    carried = np.isfinite(weights).all(axis=0) if not steps.is_ramp else [True] * len(windows)
    flats = [
        w for w, used in zip(windows, carried, strict=True) if used and not w.overlaps(on_ramp)
    ]
    error_hz = subcarrier_error_hz(take, line, flats)

    def gain_and_phase(chroma: np.ndarray, at: list[Span]) -> tuple[np.ndarray, np.ndarray]:
        later = [window.middle - at[0].middle for window in at]
        ratios = chroma / chroma[:, :1] * turn(-np.outer(error_hz, later))
        return np.abs(ratios), np.degrees(np.unwrap(np.angle(ratios)))

    def against_black(chroma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gain, phase = (values @ weights for values in gain_and_phase(chroma, windows))
        return 100 * (gain / gain[:, :1] - 1), phase - phase[:, :1]

    chroma = line.chroma(windows)
    sizes = np.abs(chroma[0])
    noise = np.abs(chroma[1:, 0] - chroma[0, 0]).mean() * np.sqrt(line.count)
    if sizes[0] < max(_FAINTEST_RIDER_MV, 2.5 * noise):
        raise Unavailable(tr(NO_SUBCARRIER))
    seen = tuple(line.window(*window, size) for window, size in zip(windows, sizes, strict=True))
    traces: list[LevelTrace | None] = [None, None]
    if steps.is_ramp and steps.rider:
        inner = steps.span.within(steps.rider).widened(-LEVEL_WINDOW / 2)
        along = [around(at, LEVEL_WINDOW / 2) for at in np.linspace(*inner, _TRACE_POINTS).tolist()]
        gain, phase = (v[0] for v in gain_and_phase(line.chroma(windows + along), windows + along))
        black_gain, black_phase = (v[: len(windows)] @ weights[:, 0] for v in (gain, phase))
        luma = tuple(np.interp([window.middle for window in along], line.time, line.luma).tolist())
        curves = 100 * (gain / black_gain - 1), phase - black_phase
        traces = [LevelTrace(luma, tuple(curve[len(windows) :].tolist())) for curve in curves]
    gains, phases = (
        Estimate(
            np.hstack((_at_fifths(whole)[:, 1:], _padded(whole[:, 1:], MOST_STEPS))),
            " ".join(filter(None, (_kind(steps), note))) or None,
            bias=unexplained(whole - middle),
            evidence=Evidence(seen, trace),
        )
        for whole, middle, trace in zip(
            against_black(chroma),
            against_black(line.chroma(windows, NARROWER)),
            traces,
            strict=True,
        )
    )
    return gains, phases


def diff_gains(take: Take) -> Estimate:
    return _tread_chroma(take)[0]


def diff_phases(take: Take) -> Estimate:
    return _tread_chroma(take)[1]


def peak_to_peak(steps: np.ndarray) -> np.ndarray:
    """Spread over all the treads; that at blanking is 0 by definition."""
    lowest, highest = extremes(np.pad(steps, ((0, 0), (1, 0))))
    return highest - lowest
