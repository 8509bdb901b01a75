"""Sizes of the sync, the burst and SECAM's back-porch subcarriers."""

from dataclasses import replace

import numpy as np

from analyzer.measurements import burst
from analyzer.measurements.blanking import (
    layout,
    main_frame,
    on_grid,
    read_in_blanking,
    ringing,
    time_scale,
    unexplained,
)
from analyzer.measurements.estimate import Estimate, Unavailable, average
from analyzer.measurements.evidence import Evidence
from analyzer.measurements.line import Line
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE, Frame
from analyzer.receiver.burst_fit import fit_sine, sine_weights
from analyzer.receiver.counting import NEARLY_WHOLE
from analyzer.receiver.layout import Window
from analyzer.receiver.sampling import SIDEBAND_HZ
from analyzer.receiver.slicer import robust_sigma
from analyzer.standards.systems import SECAM_DB_HZ, SECAM_DB_MV, SECAM_DR_HZ, SECAM_DR_MV
from analyzer.standards.units import MHZ, US
from analyzer.support.language import phrase, tr

_SECAM_WINDOW = 2.4 * US  # The subcarrier has settled best in the last of its time at rest.
_FAINTEST_SECAM_MV = 20  # Noise alone can give less than this, p-p.
_NARROW_BAND_ERROR = 0.15  # %, when the band stops 1 MHz above a keyed subcarrier
_ROUNDING_LEFT = 0.05  # of a code. A tone or faint noise dithers a converter only so well.
_SECAM_VOTERS = 21
_NO_SECAM = phrase("No SECAM subcarrier was found on the back porch.")
_CLAMPS = {
    "breezeway": phrase("Blanking level was read between sync and burst."),
    "front porch": phrase("Blanking level was read on the front porch."),
    "burst": phrase("Blanking level was read under the burst."),
    "sync tip": phrase("Blanking level was read on the lines without picture."),
}


def need_scale(take: Take) -> None:
    """Without a stated scale, levels are only as good as the sync that they were scaled to."""
    if not take.absolute:
        try:
            take.porches.span(*on_grid(take, layout(take).tip))
        except Unavailable:
            reason = tr("Sync is clipped and the scale is not known, so no level can be trusted.")
            raise Unavailable(reason) from None


@once_per_take
def sync_mv(take: Take) -> np.ndarray:
    depths = []
    # A scrap of a frame has too few lines to show where the picture begins.
    frames = [frame for frame in take.frames if frame.fraction_present > 0.2] or take.frames
    for frame in frames:
        lines = frame.valid_lines.copy()
        is_standard = frame.scan == "interlaced" and frame.lines_counted == len(lines)
        if (
            take.standard.colour == "secam"
            and is_standard
            and frame.fraction_present > NEARLY_WHOLE
        ):
            lines[:15] = lines[22:328] = lines[335:] = False  # These have subcarrier on the porch.
        depths.append(frame.sync_mv[lines])
    return average(np.concatenate(depths))


def sync_amplitude(take: Take) -> Estimate:
    if not take.absolute:
        why = tr("The scale is unknown, so levels are scaled to a nominal sync; see --mv-per-code.")
        raise Unavailable(why)
    sync = sync_amplitude_mv(take)
    return _against(take, sync.rows, take.raster.sync_mv, sync.bias, sync.evidence, sync.note)


@once_per_take
def sync_amplitude_mv(take: Take) -> Estimate:
    found = layout(take)
    if not found.blanking_seen:
        raise Unavailable(tr("No line has a porch, so there is no blanking level to measure from."))
    doubt_mv = _unevenness(take, found.tip)  # This also withholds the reading if sync is clipped.
    if found.clamp_on == "sync tip":
        doubt_mv += found.depth_error * abs(main_frame(take).mv_per_code)
    else:
        doubt_mv += _unevenness(take, found.clamp) + _ringing_in_clamp(take)
    if main_frame(take).samples.dtype.kind in "iu":
        doubt_mv += _ROUNDING_LEFT * abs(main_frame(take).mv_per_code)
    note = tr(_CLAMPS[found.clamp_on]) if found.clamp_on in _CLAMPS else None
    windows = (on_grid(take, each) for each in dict.fromkeys((found.tip, found.clamp)))
    return Estimate(sync_mv(take), note, bias=doubt_mv, evidence=read_in_blanking(take, *windows))


def _unevenness(take: Take, window: Window) -> float:
    """How far, in mV, the level in a window may be off because it is not flat."""
    start, stop = on_grid(take, window)
    width = max((stop - start) * 0.7, 0.45 * US)
    return unexplained(take.porches.step(start + width / 2, stop - width / 2, width))


def _ringing_in_clamp(take: Take) -> float:
    """What the nearest edges may leave under the clamp's window, which averages most of it out."""
    found = layout(take)
    centre, length = sum(found.clamp) / 2, found.clamp[1] - found.clamp[0]
    edges = [(0.0, take.raster.sync_mv), (found.sync_end, take.raster.sync_mv)]
    edges += [(at, take.raster.white_mv) for at in (found.picture_start, found.picture_end) if at]
    left = sum(mv * ringing(take, abs(at - centre)) for at, mv in edges)
    return left / (1 + (length * take.band_hz) ** 2)


def _against(
    take: Take,
    mv: np.ndarray,
    nominal_mv: float,
    doubt_mv: float,
    evidence: Evidence | None,
    note: str | None = None,
) -> Estimate:
    size = float(mv[0]) if take.absolute else None
    bias = 100 * doubt_mv / nominal_mv
    return Estimate(100 * (mv / nominal_mv - 1), note, bias=bias, mv=size, evidence=evidence)


def _narrow_band_error(take: Take, carrier_hz: float) -> float:
    """As a fraction. A band that cuts one sideband leaves ripples on the envelope."""
    nearness = MHZ / (take.band_hz - carrier_hz)
    # Within a megahertz, a digitizer's own filter may already slope at the subcarrier.
    return _NARROW_BAND_ERROR / 100 * max(nearness**2, nearness**4)


def burst_amplitude(take: Take) -> Estimate:
    mv = _without_noise(take.porches, np.abs(burst.burst_phasors(take)))
    need_scale(take)
    doubt_mv = burst.burst_unevenness(take)
    doubt_mv += mv[0] * _narrow_band_error(take, take.porches.carrier_hz)
    return _against(take, mv, take.standard.burst_mv, doubt_mv, burst.read_on_burst(take, mv[0]))


def _without_noise(line: Line, sizes: np.ndarray) -> np.ndarray:
    """Average size. Noise across a phasor lengthens it, by as much as noise along it scatters."""
    mean = line.average(sizes) if len(sizes) == len(line.mv) else average(sizes)
    return mean - robust_sigma(sizes) ** 2 / (2 * mean[0])


@once_per_take
def _secam_sizes(take: Take) -> tuple[Estimate, Estimate]:
    found = layout(take)
    if found.carrier == "unknown":
        raise Unavailable(tr(burst.RATE_TOO_LOW))
    if found.carrier != "secam" and take.standard.colour != "secam":
        raise Unavailable(tr("Only SECAM has this subcarrier."))
    take.need_band(SECAM_DR_HZ + SIDEBAND_HZ)
    kinds = np.concatenate([_secam_kinds(e.frame, e.porch_lines) for e in take.porch_excerpts])
    if not found.burst or min(np.mean(kinds > 0), np.mean(kinds < 0)) < 0.25:
        raise Unavailable(tr(_NO_SECAM))
    need_scale(take)
    start, stop = on_grid(take, found.burst)
    window = max(start, stop - _SECAM_WINDOW), stop
    dr = _secam_size(take, kinds > 0, window, SECAM_DR_HZ, SECAM_DR_MV)
    return dr, _secam_size(take, kinds < 0, window, SECAM_DB_HZ, SECAM_DB_MV)


def _secam_kinds(frame: Frame, numbers: np.ndarray) -> np.ndarray:
    """+1 for DR and −1 for DB. Lines take turns, so a line's neighbours outvote noise on it."""
    if frame.secam_kinds is None:
        return np.zeros(len(numbers))
    parity = np.where(np.arange(len(frame.secam_kinds)) % 2, 1, -1)
    votes = np.convolve(frame.secam_kinds * parity, np.ones(_SECAM_VOTERS), "same")
    return (np.sign(votes) * parity * np.abs(frame.secam_kinds))[numbers - 1]


def _secam_size(
    take: Take, lines: np.ndarray, window: Window, rest_hz: float, nominal_mv: float
) -> Estimate:
    line = take.porches
    columns = line.span(*window)
    time, rows = line.time[columns], line.mv[: line.count][lines, columns]
    hz = fit_sine(rows, GRID_RATE, rest_hz * time_scale(take)).hz  # The rest may be off.

    def sizes(start: float, stop: float) -> np.ndarray:
        _, cosine, sine = sine_weights(time, (start, stop), (hz,)) @ rows.T
        return 2 * np.hypot(cosine, sine)

    mv = _without_noise(line, sizes(*window))
    if mv[0] < _FAINTEST_SECAM_MV:
        raise Unavailable(tr(_NO_SECAM))
    shift = (window[1] - window[0]) / 4
    slope = average(sizes(window[0] + shift, window[1]) - sizes(window[0], window[1] - shift))
    doubt_mv = unexplained(slope) + mv[0] * _narrow_band_error(take, rest_hz)
    # DR and DB change places from frame to frame, so the newest frame's lines are given.
    numbers = take.porch_excerpts[-1].porch_lines
    own = numbers[lines[-len(numbers) :]] if lines[-len(numbers) :].any() else numbers
    read = read_in_blanking(take, window, pp_mv=mv[0]).windows[0]
    evidence = Evidence((replace(read, lines=tuple(own.tolist())),))
    return _against(take, mv, nominal_mv, doubt_mv, evidence)


def secam_dr_amplitude(take: Take) -> Estimate:
    return _secam_sizes(take)[0]


def secam_db_amplitude(take: Take) -> Estimate:
    return _secam_sizes(take)[1]
