"""Non-linearity of luma, and of the subcarrier that rides on it."""

from contextlib import suppress

import numpy as np

from analyzer.measurements.estimate import Estimate, Unavailable, extremes
from analyzer.measurements.line import Line
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.sampling import SIDEBAND_HZ, turn
from analyzer.standards.elements import Staircase
from analyzer.standards.units import US
from analyzer.support.language import phrase, tr

NO_STAIRCASE = phrase("No test line with a staircase was found.")
NO_SUBCARRIER = phrase("No staircase with subcarrier on it was found.")


def _treads(line: Line, staircase: Staircase) -> tuple[list[float], float]:
    """The middle of each tread, blanking first, and a tread's length."""
    length = staircase.risers[1] - staircase.risers[0]
    late = sorted(line.edge(line.luma, riser, 1) - riser for riser in staircase.risers)[2]
    middles = [riser + late - length / 2 for riser in staircase.risers]
    return [*middles, middles[-1] + length], length


def _risers(line: Line, staircase: Staircase) -> np.ndarray:
    middles, length = _treads(line, staircase)
    return line.average(np.diff([line.levels(at, 0.4 * length) for at in middles], axis=0).T)


@once_per_take
def risers(take: Take) -> np.ndarray:
    """The five risers, over their mean."""
    line, layout = take.line_with("staircase", NO_STAIRCASE)
    assert layout.staircase
    mv = _risers(line, layout.staircase)
    if np.median(mv[0]) < 0.04 * layout.staircase.level_mv:
        raise Unavailable(tr(NO_STAIRCASE))
    return mv / mv.mean(axis=1, keepdims=True)


def luma_steps(take: Take) -> np.ndarray:
    return 100 * (risers(take) - 1)


def nonlinearity(risers: np.ndarray) -> np.ndarray:
    smallest, biggest = extremes(risers)
    return 100 * (1 - smallest / biggest)


@once_per_take
def _tread_chroma(take: Take) -> Estimate:
    """Subcarrier on each tread, over that on blanking."""
    line, layout = take.line_with("staircase_chroma", NO_SUBCARRIER)
    assert layout.staircase and layout.staircase_chroma
    take.need_band(line.carrier_hz + SIDEBAND_HZ)
    middles, length = _treads(line, layout.staircase)
    middles[-1] -= 0.1 * length  # The subcarrier ends before the top tread does.
    chroma = line.chroma(middles, length / 2)
    sizes = np.abs(chroma[0])
    noise = np.abs(chroma[1:, 0] - chroma[0, 0]).mean() * np.sqrt(line.count)
    steps = _risers(line, layout.staircase)[0]
    if sizes[0] < max(0.08 * layout.staircase_chroma.pp_mv, 2.5 * noise) or np.median(steps) < 25:
        raise Unavailable(tr(NO_SUBCARRIER))
    ratios = chroma[:, 1:] / chroma[:, :1]
    if take.standard.has_burst:
        error_hz = _reset_error_hz(take, line, middles, length)
    else:
        error_hz = _carrier_error_hz(take)
    ratios *= turn(-np.outer(error_hz, np.array(middles[1:]) - middles[0]))
    # J.63 lets the subcarrier stop at the last riser. Compression would flatten the riser too.
    if sizes[5] < 0.2 * sizes[4] and steps[4] > 0.5 * steps[3]:
        ratios[:, 4] = np.nan
        return Estimate(ratios, tr("The top tread carries no subcarrier."))
    return Estimate(ratios)


def _reset_error_hz(take: Take, line: Line, middles: list[float], length: float) -> np.ndarray:
    """Some digital generators reset their subcarrier's phase, so bursts belie its frequency.

    It is then nominal by the sample clock, and that is believed if the treads themselves agree.
    """
    frame = take.frames[-1]
    stretch = np.nanmean(frame.periods) / (frame.rate * take.raster.line_period)
    offset = take.standard.subcarrier_hz * stretch - line.carrier_hz
    if abs(offset) < 20:
        return np.zeros(1)
    reach = length / 8
    pairs = (line.chroma([at - reach, at + reach], length / 4)[0] for at in middles)
    seen = np.array([np.angle(late / early) for early, late in pairs]) / (4 * np.pi * reach)
    treads_agreeing = np.count_nonzero(np.abs(seen / offset - 1) < 0.3)
    return np.array([offset if treads_agreeing >= 4 else 0.0])


def _carrier_error_hz(take: Take) -> np.ndarray:
    """With no burst to follow, the long subcarrier on line 331 shows if its frequency is off."""
    with suppress(Unavailable):
        line, layout = take.line_with("reference_chroma", NO_SUBCARRIER)
        assert layout.reference_chroma
        early, late = layout.reference_chroma.start + 6 * US, layout.reference_chroma.end - 6 * US
        chroma = line.chroma([early, late], 8 * US)
        error = np.angle(chroma[:, 1] / chroma[:, 0]) / (2 * np.pi * (late - early))
        flat = abs(line.step(late, early, 8 * US)[0]) < 3  # Else differential phase turns it.
        if flat and abs(error[0]) > 3 * error.std():
            return error
    return np.zeros(1)


def diff_gains(take: Take) -> Estimate:
    treads = _tread_chroma(take)
    return Estimate(100 * (np.abs(treads.rows) - 1), treads.note)


def diff_phases(take: Take) -> Estimate:
    treads = _tread_chroma(take)
    return Estimate(np.degrees(np.angle(treads.rows)), treads.note)


def peak_to_peak(steps: np.ndarray) -> np.ndarray:
    """Spread over all six treads; that at blanking is 0 by definition."""
    lowest, highest = extremes(np.pad(steps, ((0, 0), (1, 0))))
    return highest - lowest
