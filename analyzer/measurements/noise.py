"""Random noise and interfering tones on the quiet lines. Both are kept as ratios of powers."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.blanking import main_frame
from analyzer.measurements.estimate import Clear, Estimate, Unavailable, average, with_sigma
from analyzer.measurements.evidence import Evidence
from analyzer.measurements.excerpt import QUIET_START
from analyzer.measurements.line import smooth
from analyzer.measurements.places import read_at
from analyzer.measurements.take import Take, once_per_take
from analyzer.measurements.tones import Tone, separate_tones
from analyzer.standards.units import KHZ, MHZ, NS, US
from analyzer.support.language import phrase, tr

_TONE_BAND = (0.19 * MHZ, 6.05 * MHZ)
_FAINTEST_TONE_MV = 0.15  # This is p-p, and 73 dB below the bar.
_UNSEEN_NOISE = 0.5  # of a code, r.m.s.; more than this dithers the converter
_PAST_ANY_LIMIT_DB = 70  # Finer steps than this only widen the interval; the ranges end here.
_CROWDED_DB = 4.0  # Two tones that one line cannot resolve may trade this much between them.


def weighting(frequency_hz: np.ndarray) -> np.ndarray:
    """Power gain of the unified weighting network (ITU-R BT.1439)."""
    omega_tau, a = 2 * np.pi * frequency_hz * 245 * NS, 4.5
    return (1 + (omega_tau / a) ** 2) / (1 + ((1 + 1 / a) * omega_tau) ** 2)


def decibels(power_ratio: np.ndarray) -> np.ndarray:
    return -10 * np.log10(np.maximum(power_ratio, power_ratio[0] / 100))


@dataclass(frozen=True, eq=False)
class _Quiet:
    frequency_hz: np.ndarray
    power: np.ndarray  # of the random noise in each bin of each line, mV²
    tones: list[Tone]
    faintest_mv: float  # the least tone that would have been seen


@once_per_take
def _quiet(take: Take) -> _Quiet:
    every = 2 if len(take.excerpts) > 48 else 1  # Half the lines of so many frames are plenty.
    shortest = min(excerpt.quiet.shape[1] for excerpt in take.excerpts)
    rows = np.concatenate([excerpt.quiet[::-every, :shortest] for excerpt in take.excerpts])
    if not len(rows):
        raise Unavailable(tr("No quiet line was found."))
    size = rows.shape[1]
    place = np.linspace(-1, 1, size)
    trend = np.array([np.ones(size), place / place.std()], np.float32) / np.float32(size**0.5)
    rows -= rows @ trend.T @ trend
    peaks = np.maximum(rows.max(axis=1), -rows.min(axis=1))
    rows = rows[peaks <= 1.8 * np.median(peaks)]  # The others hold an impulse or a dropout.
    rows, tones, faintest_mv = separate_tones(rows, take.rate, _FAINTEST_TONE_MV / 2)
    if tones:  # Taking out a slow tone can leave a slope.
        rows -= rows @ trend.T @ trend
    scale = 2 / size
    if len(rows) >= 8:  # What is the same on every line is an echo or a tilt, not noise.
        rows -= rows.mean(axis=0)
        scale *= len(rows) / (len(rows) - 1)
    window = (np.sin(np.pi * (place + 1) / 2) * _even_parts(rows, take.rate)).astype(np.float32)
    spectrum = fft.rfft(rows * window)
    # Taking out each line's level and slope took a known fraction of the lowest bins.
    kept = window @ window - (np.abs(fft.rfft(trend * window)) ** 2).sum(axis=0)
    frequency = fft.rfftfreq(size, 1 / take.rate)
    gain = scale / np.maximum(kept, 1e-3)
    if correction := take.stream.correction:
        gain = gain * np.abs(correction.at(frequency)) ** 2
    power = (spectrum.real**2 + spectrum.imag**2) * gain.astype(np.float32)
    for each in tones:  # A tone took the noise beneath it, so its neighbours' stands in.
        distance = np.abs(frequency - each.frequency_hz) / frequency[1]
        power[:, distance < 2] = power[:, (distance >= 2) & (distance < 4)].mean(axis=1)[:, None]
    return _Quiet(frequency, power, tones, faintest_mv)


def _even_parts(rows: np.ndarray, rate: float) -> np.ndarray:
    """0 where the lines are busier than elsewhere, as a ghost of the burst makes them; else 1."""
    power = smooth(np.einsum("ij,ij->j", rows, rows), 1 * US, rate)
    busy = power > (1.25 + 6 / np.sqrt(len(rows))) * np.median(power)
    near_busy = smooth(np.where(busy, 1.0, 0.0), 1.5 * US, rate) > 0
    return smooth(np.where(near_busy, 0.0, 1.0), 1 * US, rate)


def tones_present(take: Take) -> list[Tone]:
    try:
        return _quiet(take).tones
    except Unavailable:
        return []


def _on_quiet_lines(take: Take) -> Evidence:
    fullest = max(take.excerpts, key=lambda excerpt: len(excerpt.quiet))
    span = QUIET_START, QUIET_START + fullest.quiet.shape[1] / take.rate
    numbers = np.array(fullest.candidates.quiet_lines)
    return read_at(fullest.frame, numbers, span, fullest.quiet.mean())


def snr(take: Take, weighted: bool = False) -> Estimate:
    """Power of the random noise in the norm's band, over the square of the bar."""
    take.need_band(take.norm.noise_band_hz)
    quiet = _quiet(take)
    frequency, width = quiet.frequency_hz, quiet.frequency_hz[1]
    band = np.clip((take.norm.noise_band_hz - frequency) / width + 0.5, 0, 1)
    band[frequency <= 10 * KHZ] = 0
    gain = band * weighting(frequency) if weighted else band
    power = average(quiet.power @ gain.astype(np.float32), robust=False)
    if power[0] < 1e-3**2:
        raise Clear(tr("The quiet lines are free of noise."))
    bar_mv, note = reference_mv(take)
    need_dither(take, float(power[0]), float(bar_mv[0]))
    if len(quiet.power) < 8:  # These are too few lines for their scatter to tell.
        freedom = len(quiet.power) * gain.sum() ** 2 / (gain @ gain) / 1.5
        power = power[0] * with_sigma(1, freedom**-0.5)
    return Estimate(power / bar_mv**2, note, evidence=_on_quiet_lines(take))


def need_dither(take: Take, power: float, bar_mv: float) -> None:
    """Noise that is well within one code shows as more or as less, by where the level lies."""
    unseen_mv = _UNSEEN_NOISE * main_frame(take).rounding_mv
    if power < unseen_mv**2 and unseen_mv > bar_mv * 10 ** (-_PAST_ANY_LIMIT_DB / 20):
        reason = phrase("The noise is too faint for the converter's steps: over {db:.0f} dB.")
        raise Unavailable(tr(reason, db=np.floor(20 * np.log10(bar_mv / unseen_mv))))


def tone(take: Take, number: int) -> Estimate:
    take.need_band(_TONE_BAND[1])
    quiet = _quiet(take)
    bar_mv, note = reference_mv(take)
    found = []
    for each in quiet.tones:
        correction = take.stream.correction
        gain = abs(correction.at(np.array(each.frequency_hz))) ** 2 if correction else 1
        power = 4 * each.power * gain
        if _TONE_BAND[0] < each.frequency_hz < _TONE_BAND[1] and power[0] > _FAINTEST_TONE_MV**2:
            found.append((power, each.frequency_hz))
    if len(found) < number:
        limit = 20 * np.log10(bar_mv[0] / max(2 * quiet.faintest_mv, _FAINTEST_TONE_MV))
        raise Clear(tr("None found down to {db:.0f} dB.", db=limit))
    power, frequency_hz = sorted(found, key=lambda pair: -pair[0][0])[number - 1]
    where = tr("At {mhz:.3f} MHz.", mhz=frequency_hz / MHZ)
    distances = sorted(abs(each.frequency_hz - frequency_hz) for each in quiet.tones)
    crowded = len(distances) > 1 and distances[1] < 1.5 * quiet.frequency_hz[1]
    crowding = tr("Another is too near for a line to tell them apart well.") if crowded else None
    notes = " ".join(filter(None, (where, crowding, note)))
    bias = _CROWDED_DB if crowded else 0.0
    return Estimate(power / bar_mv**2, notes, frequency_hz, bias, evidence=_on_quiet_lines(take))
