"""Mains hum: what repeats at 45 to 65 Hz in the unclamped blanking level."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from scipy import fft

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.blanking import main_frame
from analyzer.measurements.estimate import Clear, Estimate, Unavailable, replicate
from analyzer.measurements.excerpt import Excerpt, picture_lines
from analyzer.measurements.line import vertex
from analyzer.measurements.noise import tones_present
from analyzer.measurements.places import read_on_porches
from analyzer.measurements.take import Take
from analyzer.measurements.tones import Tone
from analyzer.receiver.sampling import turn
from analyzer.receiver.slicer import robust_sigma
from analyzer.standards.rasters import Raster
from analyzer.standards.units import MHZ
from analyzer.support.language import tr

_HARMONICS = np.arange(1, 13)
_GROUP = 8  # So many lines are averaged into one point, which is still fine enough for 780 Hz.
_FAINTEST_MV = 0.1  # This is p-p, and 77 dB below the bar.
_NEGLIGIBLE_POWER = (_FAINTEST_MV / 20) ** 2
_LEAK_MV = 0.2  # p-p. So much at the field rate may be the picture's ringing in the clamp.
_SEARCH_COST = 1.15  # Frequency and drift come from the same few cycles, which adds to the scatter.
_MOSTLY = 0.7
_FIRST_MARGIN, _LATER_MARGIN = 20, 12  # A harmonic must have so many times the noise's power.


@dataclass(frozen=True, eq=False)
class _Wave:
    frequency_hz: float
    pp_mv: np.ndarray | None  # None if nothing stands out
    faintest_mv: float  # the least hum that would have stood out
    like_picture: bool  # has sharp steps that sync depth or the picture also has
    porch_only: bool = False  # sync depth has the same wave, so the tip of sync does not


def hum(take: Take) -> Estimate:
    time, level, crosstalk, place = _blanking_level(take)
    bar_mv, note = reference_mv(take)
    frame_period = _frame_period(take)

    def off_field_rate(wave: _Wave) -> float:
        return abs(wave.frequency_hz - 2 / frame_period) * np.ptp(time)  # in cycles

    wave = _find_wave(time, level, crosstalk, take.raster, frame_period)
    if wave.porch_only:  # Hum moves the whole signal, so the tip of sync must show it too.
        level = level - crosstalk[:, 0]
        wave = _find_wave(time, level, crosstalk, take.raster, frame_period)
    if wave.pp_mv is not None and wave.like_picture and off_field_rate(wave) < 0.2:
        # An echo or a long cable carries the picture into the porch. Only what drifts is hum then.
        pattern = np.bincount(place, level) / np.maximum(np.bincount(place), 1)
        wave = _find_wave(time, level - pattern[place], crosstalk, take.raster, frame_period)
        if wave.pp_mv is None or off_field_rate(wave) < 2:
            raise Unavailable(tr("The picture moves the blanking level, and would hide any hum."))
    if wave.pp_mv is not None and wave.pp_mv[0] < _LEAK_MV and off_field_rate(wave) < 0.2:
        wave = replace(wave, pp_mv=None, faintest_mv=_LEAK_MV)
    if wave.pp_mv is None:
        limit = 20 * np.log10(bar_mv[0] / wave.faintest_mv)
        raise Clear(tr("None found down to {db:.0f} dB.", db=limit))
    notes = [tr("At {hz:.1f} Hz.", hz=wave.frequency_hz), note]
    if off_field_rate(wave) < 0.03:
        notes.insert(1, tr("That is the field rate, so field tilt is included."))
    said, evidence = " ".join(filter(None, notes)), read_on_porches(take.frames[0])
    return Estimate((wave.pp_mv / bar_mv) ** 2, said, wave.frequency_hz, evidence=evidence)


def _find_wave(
    time: np.ndarray, level: np.ndarray, crosstalk: np.ndarray, raster: Raster, frame_period: float
) -> _Wave:
    step = _GROUP * raster.line_period
    frequency = _mains_frequency(time, level, step)
    basis = _basis(time, frequency, _HARMONICS)
    residue = level - _solve(basis, level) @ basis
    noise = _noise_near(time, residue, step, frequency * _HARMONICS, 1 / frame_period)
    faintest = max(2 * np.sqrt(_FIRST_MARGIN * noise[0]), _FAINTEST_MV)
    # Noise would add to the p-p value, so only harmonics that stand out of it are kept.
    strong = _standing_out(basis, level, noise)
    if not len(strong):
        return _Wave(frequency, None, faintest, like_picture=False)
    basis = _basis(time, frequency, strong)
    fitted = _solve(basis, level)
    sigmas = np.repeat(_SEARCH_COST * np.sqrt(noise[strong - 1] / 2), 2)
    amplitudes = replicate(fitted[2:], np.diag(sigmas) * np.sqrt(len(sigmas)))
    cycle = amplitudes @ _basis(np.arange(360) / 360, 1, strong)[2:]
    pp = cycle[:, cycle[0].argmax()] - cycle[:, cycle[0].argmin()]
    high = np.flatnonzero(np.repeat(strong > 2, 2)) + 2
    steps, others = fitted[high], _solve(basis, crosstalk)[high]
    alike = np.abs(steps @ others) > 0.6 * norm(steps) * norm(others, axis=0)
    like_picture = len(high) >= 8 and bool(norm(steps) > 0.15 * norm(fitted[2:]) and alike.any())
    in_depth = _solve(basis, crosstalk[:, 0])[2:]
    porch_only = bool(in_depth @ fitted[2:] > _MOSTLY * fitted[2:] @ fitted[2:])
    return _Wave(
        frequency, pp if pp[0] > _FAINTEST_MV else None, faintest, like_picture, porch_only
    )


def _frame_period(take: Take) -> float:
    frame = main_frame(take)
    return (frame.lines_counted or take.raster.lines) * frame.line_period


def _blanking_level(take: Take) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Time, level, what may leak into it (sync depth and picture level), and place in the frame.

    They are of the longest unbroken stretch. Field blanking is left out, since tilt alone moves it.
    """
    stretches: list[list[Excerpt]] = []
    for each in take.excerpts:
        if not stretches or not each.frame.follows_on:
            stretches.append([])
        stretches[-1].append(each)
    longest = max(stretches, key=lambda stretch: sum(e.frame.fraction_present for e in stretch))
    # A clamp in another place would put a step in the level.
    clamp = main_frame(take).blanking_layout.clamp
    longest = [each for each in longest if each.frame.blanking_layout.clamp == clamp] or longest
    frames = [each.frame for each in longest]
    size = take.raster.lines // _GROUP * _GROUP
    lines = np.array([picture_lines(frame)[:size] for frame in frames])
    usable = np.all(lines.reshape(-1, _GROUP), axis=1)
    # Without a stated scale each frame has its own, which must not move an offset about.
    scale = np.median([frame.mv_per_code for frame in frames])
    time, level, depth, picture = (
        np.array(values)[:, :size].reshape(-1, _GROUP)[usable]
        for values in (
            [(frame.position + frame.clamped_at) / frame.rate for frame in frames],
            [frame.blanking_mv * (scale / frame.mv_per_code) for frame in frames],
            [frame.sync_mv for frame in frames],
            [each.picture_mv for each in longest],
        )
    )
    if len(time) < 30 or np.ptp(time) < 0.85 * take.raster.frame_period:
        raise Unavailable(tr("Hum needs at least a whole frame without a break."))
    time, level = time - time.mean(), level - level.mean()
    for tone in tones_present(take):
        level -= _alias(tone, time.ravel(), level.ravel(), depth.ravel()).reshape(level.shape)
    centre = np.sort(level, axis=1)[:, _GROUP // 2, None]
    limit = 6 * robust_sigma(np.diff(level).ravel()) + 4 * np.abs(np.gradient(centre, axis=0))
    level = np.where(np.abs(level - centre) > limit, centre, level).mean(axis=1)
    place = np.flatnonzero(usable) % (size // _GROUP)
    crosstalk = np.column_stack((depth.mean(axis=1), picture.mean(axis=1)))
    return time.mean(axis=1), level - level.mean(), crosstalk - crosstalk.mean(axis=0), place


def _alias(tone: Tone, time: np.ndarray, level: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """What a tone, sampled once a line, puts in the level. Unlike hum, it shows in sync depth."""
    # The most of the tone's power that a porch a microsecond long can let through.
    passed = 2 * tone.power[0] * min(1, (1.2 * MHZ / tone.frequency_hz) ** 6)
    if passed < _NEGLIGIBLE_POWER:
        return np.zeros(len(time))
    steps = np.diff(time)
    period = np.ptp(time) / np.rint(steps / np.median(steps)).sum()
    harmonic = round(tone.frequency_hz * period) / period
    grid, power = _spectrum(time, depth - depth.mean(), period, fineness=1)
    near = np.flatnonzero(np.abs(grid[1:-1] - abs(tone.frequency_hz - harmonic)) < 250) + 1
    top = near[power[near].argmax()]
    if not 30 * np.median(power[near]) < power[top] < 4 * passed:
        return np.zeros(len(time))
    offset = np.clip(vertex(np.log(power[top - 1 : top + 2])), -1, 1)
    alias = np.copysign(grid[top] + offset * grid[1], tone.frequency_hz - harmonic)
    waves = _basis(time, harmonic + alias, _HARMONICS[:1])
    waves = np.vstack((waves, waves[2:] * waves[1]))  # This lets the frequency be a little off.
    fitted = _solve(waves, level)[2:]
    return fitted @ waves[2:] if fitted[:2] @ fitted[:2] < passed else np.zeros(len(time))


def _spectrum(
    time: np.ndarray, level: np.ndarray, step: float, fineness: int = 4
) -> tuple[np.ndarray, np.ndarray]:
    """Squared amplitudes on a fine grid of frequencies; gaps count as zero."""
    slots = np.rint((time - time[0]) * fineness / step).astype(int)
    size = fft.next_fast_len(4 * int(slots[-1]), True)
    spectrum = fft.rfft(np.bincount(slots, level).astype(np.float32), size)
    return fft.rfftfreq(size, step / fineness), np.abs(spectrum * (2 / len(time))) ** 2


def _mains_frequency(time: np.ndarray, level: np.ndarray, step: float) -> float:
    level = level - time * (time @ level) / (time @ time)
    grid, power = _spectrum(time, level, step)
    trials = np.arange(44.9, 65.1, grid[1] / 8)
    sums = np.interp(np.outer(trials, _HARMONICS[:6]), grid, power).sum(axis=1)
    frequency = float(trials[sums.argmax()])
    # Gauss-Newton on the harmonics that matter: their phases drift if the frequency is wrong.
    powers = np.interp(frequency * _HARMONICS[:6], grid, power)
    harmonics = _HARMONICS[:6][powers >= powers.max() / 300]
    for _ in range(3):
        basis = _basis(time, frequency, harmonics)
        fitted = _solve(basis, level)
        slope = (fitted[3::2] * harmonics) @ basis[2::2] - (fitted[2::2] * harmonics) @ basis[3::2]
        slope *= 2 * np.pi * time
        size = np.sqrt(np.mean(slope**2)) + 1e-20
        change = _solve(np.vstack((basis, slope / size)), level)[-1] / size
        frequency = float(np.clip(frequency + np.clip(change, -grid[1], grid[1]), 44.5, 65.5))
    return frequency


def _basis(time: np.ndarray, frequency: float, harmonics: np.ndarray) -> np.ndarray:
    """A level, a drift, then a cosine and a sine for each harmonic."""
    waves = turn(np.outer(harmonics * frequency, time))
    pairs = np.stack((waves.real, waves.imag), axis=1).reshape(-1, len(time))
    return np.vstack((np.ones(len(time)), time / np.ptp(time), pairs))


def _solve(basis: np.ndarray, level: np.ndarray) -> np.ndarray:
    # The ridge keeps high harmonics from running wild in the gap that field blanking leaves.
    normal = basis @ basis.T + 2e-4 * len(level) * np.eye(len(basis))
    return np.linalg.solve(normal, basis @ level)


def _noise_near(
    time: np.ndarray, residue: np.ndarray, step: float, frequencies: np.ndarray, frame_rate: float
) -> np.ndarray:
    """Mean squared amplitude that noise gives near each frequency."""
    grid, power = _spectrum(time, residue, step)
    reach = max(20, 12 / np.ptp(time))
    edges = np.searchsorted(grid, (frequencies - reach, frequencies + reach)).T
    # The fit took one bin's noise at each harmonic, and a short record has few bins between them.
    left = 1 - 1 / (np.ptp(time) * frequencies[0])
    # A looped frame gathers its noise at multiples of the frame rate.
    looped = np.median(np.interp(frame_rate * np.arange(1, 26, 2), grid, power))
    return np.maximum([power[low:high].mean() for low, high in edges], looped) / left


def _standing_out(basis: np.ndarray, level: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The harmonics that are not noise, taken strongest first so that none is another's leak."""
    chosen: list[int] = []
    while len(chosen) < len(_HARMONICS):
        rows = basis[[0, 1, *(2 * harmonic + part for harmonic in chosen for part in (0, 1))]]
        left = level - _solve(rows, level) @ rows
        power = ((basis[2:] @ left * 2 / len(level)) ** 2).reshape(-1, 2).sum(axis=1)
        power[np.array(chosen, int) - 1] = 0
        power[power < (_LATER_MARGIN if chosen else _FIRST_MARGIN) * noise + _NEGLIGIBLE_POWER] = 0
        if not power.any():
            break
        chosen.append(int(power.argmax()) + 1)
    return np.array(chosen, int)
