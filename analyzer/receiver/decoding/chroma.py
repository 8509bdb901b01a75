"""Colour decoding: the bands of a set of lines, PAL's and NTSC's vectors, SECAM's frequencies."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from analyzer.receiver.frame import GRID_RATE, Frame, Lines
from analyzer.receiver.sampling import SIDEBAND_HZ, gather, hann, passband, turn
from analyzer.standards.colour import SECAM_REST_HZ, secam_hf_preemphasis, secam_lf_preemphasis
from analyzer.standards.units import MHZ, US
from analyzer.support.language import tr

_CUT = 2 * US  # lines are cut in the sync tip, where the two ends meet without a step
_TOP_HZ = 6.75 * MHZ
_SECAM_MIDDLE_HZ = float(SECAM_REST_HZ.mean())
_SECAM_AT_REST = (6.6 * US, 9.8 * US)  # in the standard
_SECAM_SETTLING = 0.4 * US  # The bell still rings for this long.
_WIDE_BAND, _NARROW_BAND = (0.4 * MHZ, 1.7 * MHZ), (0.0, 1.3 * MHZ)  # for pictures, for vectors
FAINTEST_MV = 25.0  # p-p; a weaker burst or SECAM subcarrier counts as none


def whole_lines(frame: Frame, numbers: np.ndarray) -> Lines:
    """Corrected lines, from one sync tip to the next."""
    return frame.lines(numbers, _CUT, _CUT + _duration(frame, GRID_RATE))


def _duration(frame: Frame, rate: float) -> float:
    return fft.next_fast_len(round(frame.standard.raster.line_period * rate), True) / rate


def _bins(mv: np.ndarray, rate: float, advance: np.ndarray) -> tuple[np.ndarray, float]:
    duration = mv.shape[1] / rate
    bins = fft.rfft(mv, norm="forward")[:, : int(_TOP_HZ * duration) + 1]
    cycles = np.outer((advance / duration).astype(np.float32), np.arange(bins.shape[1], dtype="f"))
    return bins * turn(cycles), duration


@dataclass(frozen=True, eq=False)
class Spectra:
    """The spectra of whole lines, from which a band can be taken at any resolution.

    A band comes as `count` values a line, spread over `duration` from `start`, wrapping round.
    """

    frame: Frame
    numbers: np.ndarray
    bins: np.ndarray  # mV, halved but for 0 Hz; one row a line
    start: float
    duration: float
    subcarrier_hz: np.ndarray

    @classmethod
    def of(cls, frame: Frame, numbers: np.ndarray, start: float = _CUT) -> "Spectra":
        """The quick way: a line that is too long or too short stays so."""
        rows = frame.rows(numbers, _CUT, _CUT + _duration(frame, frame.rate))
        bins, duration = _bins(rows.mv, frame.rate, start - rows.start)
        if frame.stream.correction:
            gain = frame.stream.correction.at(np.arange(bins.shape[1]) / duration)
            bins *= gain.astype(np.complex64)
        subcarrier_hz = frame.subcarrier[numbers - 1] * frame.rate
        return cls(frame, numbers, bins, start, duration, subcarrier_hz)

    @classmethod
    def of_lines(
        cls, frame: Frame, numbers: np.ndarray, lines: Lines, start: float = _CUT
    ) -> "Spectra":
        """The exact way, from `whole_lines`."""
        bins, duration = _bins(lines.mv, GRID_RATE, np.array([start - lines.start]))
        return cls(frame, numbers, bins, start, duration, lines.subcarrier_hz)

    @property
    def frequency_hz(self) -> np.ndarray:
        return np.arange(self.bins.shape[1]) / self.duration

    def count(self, step: float) -> int:
        """A convenient number of values that are `step` apart, or a little less."""
        return fft.next_fast_len(round(self.duration / step), True)

    def time(self, count: int) -> np.ndarray:
        return self.start + np.arange(count) * self.duration / count

    def filtered(self, count: int, gain: np.ndarray) -> np.ndarray:
        """The lines in mV, through a gain at each of `frequency_hz`."""
        keep = count // 2 + 1
        bins = self.bins[:, :keep] * gain[:keep].astype(np.float32)
        return fft.irfft(bins, count, norm="forward")

    def baseband(self, count: int, centre_hz: float, gain: np.ndarray) -> tuple[np.ndarray, float]:
        """A band as phasors in peak mV, and the frequency at which they stand still."""
        centre = round(centre_hz * self.duration)
        index = np.flatnonzero(gain)
        index = index[np.abs(index - centre) < count / 2]
        shifted = np.zeros((len(self.bins), count), np.complex64)
        shifted[:, index - centre] = self.bins[:, index] * (2 * gain[index]).astype(np.complex64)
        return fft.ifft(shifted, norm="forward", overwrite_x=True), centre / self.duration


def why_no_colour(frame: Frame) -> str | None:
    """None if there is a subcarrier, and the sample rate leaves room for its sidebands."""
    if frame.standard.subcarrier_hz + SIDEBAND_HZ > frame.band_hz:
        return tr("A sample rate of {rate:.4g} MHz is too low for colour.", rate=frame.rate / MHZ)
    if frame.standard.colour == "mono":
        return tr("The signal is monochrome: it has no burst and no SECAM subcarrier.")
    return None


def _near(values: np.ndarray, reach: int) -> np.ndarray:
    """Each line's value summed with its neighbours', the nearer counting for more."""
    weights = np.bartlett(2 * reach + 3)[1:-1]
    return np.convolve(values, weights / weights.sum(), "same")


def _alternating(evidence: np.ndarray, reach: int) -> np.ndarray:
    """Evidence that changes sign from line to line, averaged over the neighbouring lines."""
    parity = np.arange(len(evidence)) % 2 * 2 - 1
    return _near(evidence * parity, reach) * parity


def colour_axes(frame: Frame, reach: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """By line − 1: the +U axis as a unit phasor at 0H (0 without a burst), and the sign of V.

    The axis is taken from the bursts within `reach` lines, which should be odd so that PAL's two
    phases weigh the same. By default it is as far as the time base allows.
    """
    burst = np.where(frame.valid_lines, frame.burst, 0)
    if frame.stream.correction:
        burst = burst * frame.stream.correction.at(np.array(frame.standard.subcarrier_hz))
    cycles = np.nan_to_num(np.diff(frame.starts) * frame.subcarrier[:-1])
    running = turn(np.concatenate(([0], np.cumsum(cycles))))
    burst = burst * running.conj()
    switch = np.ones(len(burst), int)
    if frame.standard.colour == "pal":
        # From a line with +V to the next, the burst moves on by 90°.
        steps = np.append((burst[1:] * burst[:-1].conj()).imag, 0)
        switch[_alternating(steps, 7) < 0] = -1
        burst *= np.exp(-0.75j * np.pi * switch)
    else:
        burst *= -1
    if reach is None:
        reach = 7 if frame.steady else 1
    axis = _near(burst, reach) * running
    size = np.abs(axis)
    return np.where(size > FAINTEST_MV, axis / np.maximum(size, 1), 0), switch


def quadrature_band(spectra: Spectra, wide: bool) -> np.ndarray:
    """The gain of PAL's and NTSC's chroma band-pass at each of the spectra's frequencies."""
    offset = spectra.frequency_hz - spectra.frame.standard.subcarrier_hz
    return passband(offset, *(_WIDE_BAND if wide else _NARROW_BAND))


def vectors(spectra: Spectra, count: int, wide: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """U ± jV in peak mV as it was sent, and the sign of V on each line."""
    nominal = spectra.frame.standard.subcarrier_hz
    chroma, rest_hz = spectra.baseband(count, nominal, quadrature_band(spectra, wide))
    axis, switch = (values[spectra.numbers - 1] for values in colour_axes(spectra.frame))
    since = np.float32(spectra.time(count) - spectra.start)
    chroma *= turn(np.outer(np.float32(rest_hz - spectra.subcarrier_hz), since))
    chroma *= (turn(-spectra.subcarrier_hz * spectra.start) * np.complex64(axis.conj()))[:, None]
    return chroma, switch


def secam_at_rest(frame: Frame) -> tuple[float, float]:
    """From when the subcarrier has been gated on, until just before the picture."""
    found = frame.blanking_layout
    return found.burst if found.burst and found.carrier == "secam" else _SECAM_AT_REST


def picture_end(frame: Frame) -> float:
    """In true time from 0H. If the picture shows no edge, the standard's front porch is taken."""
    found = frame.blanking_layout.picture_end
    return frame.line_period + (-frame.standard.raster.front_porch if found is None else found)


def secam_kinds(frame: Frame) -> np.ndarray:
    """By line − 1: 0 for DR, 1 for DB, −1 without a subcarrier; told from the back porch."""
    index = np.flatnonzero(frame.valid_lines)
    start, stop = secam_at_rest(frame)
    waves, apart = _porch_waves(frame.rate, stop - start)
    first = np.rint(frame.starts[index] + start * frame.rate).astype(np.intp)
    codes = gather(frame.samples, first, len(waves)).astype(np.float32)
    early, late = ((codes - codes[:, :1]) @ waves).view(np.complex64).T
    size = np.sqrt(np.abs(early * late)) * abs(frame.mv_per_code)
    evidence = np.zeros(len(frame.valid_lines))
    nominal = np.pi * np.ptp(SECAM_REST_HZ) * apart
    evidence[index] = np.clip(np.angle(late * early.conj()) / nominal, -1, 1) * (size > FAINTEST_MV)
    # A line's own frequency decides when it is clear; in noise, its neighbours help.
    kinds = np.where(evidence + 0.9 * _alternating(evidence, 7) > 0, 0, 1)
    return np.where(evidence == 0, -1, kinds)


@lru_cache(maxsize=4)
def _porch_waves(rate: float, length: float) -> tuple[np.ndarray, float]:
    """Weights for the subcarrier's p-p phasor early and late on the porch; the time between."""
    time, apart = np.arange(round(length * rate)) / rate, length / 2
    columns = []
    for start in (0, apart):
        window = hann(time, start, start + apart)
        wave = window * np.exp(-2j * np.pi * _SECAM_MIDDLE_HZ * time)
        wave = 4 * (wave - window * wave.sum())
        columns += [wave.real, wave.imag]
    return np.array(columns, np.float32).T.copy(), apart


def secam_frequency(spectra: Spectra, count: int, bell: bool) -> tuple[np.ndarray, np.ndarray]:
    """The subcarrier's frequency and its p-p mV at each time. Values must be under 0.4 µs apart."""
    carrier, rest_hz = secam_carrier(spectra, count, bell)
    return discriminate(carrier, rest_hz, spectra.duration / count)


def secam_carrier(spectra: Spectra, count: int, bell: bool) -> tuple[np.ndarray, float]:
    """The band-pass and the bell: the subcarrier as `Spectra.baseband` gives it."""
    frequency = spectra.frequency_hz
    gain = passband(frequency - _SECAM_MIDDLE_HZ, 0.7 * MHZ, 1.6 * MHZ)
    if bell:
        gain = gain / secam_hf_preemphasis(frequency)
    step = spectra.duration / count
    # Half a step early, so that the difference of two phases falls on the time asked for.
    gain = gain * np.exp(-1j * np.pi * frequency * step)
    return spectra.baseband(count, _SECAM_MIDDLE_HZ, gain)


def discriminate(carrier: np.ndarray, rest_hz: float, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The frequency and the p-p size of phasors that are `step` apart."""
    product = np.roll(carrier, -1, axis=1) * carrier.conj()
    hz = np.angle(product) * np.float32(1 / (2 * np.pi * step)) + np.float32(rest_hz)
    return hz, 2 * np.sqrt(np.abs(product))


def secam_deviation(
    spectra: Spectra, hz: np.ndarray, kinds: np.ndarray, deemphasis: bool = True
) -> np.ndarray:
    """Frequency less each line's rest frequency; 0 where the subcarrier is gated off."""
    count, frame = hz.shape[1], spectra.frame
    time = (spectra.time(count) - _CUT) % spectra.duration + _CUT
    gate = (time > secam_at_rest(frame)[0] + _SECAM_SETTLING) & (time < picture_end(frame))
    deviation = (hz - np.float32(SECAM_REST_HZ[kinds, None])) * (gate & (kinds >= 0)[:, None])
    return deemphasised(deviation, spectra.duration / count) if deemphasis else deviation


def deemphasised(deviation: np.ndarray, step: float) -> np.ndarray:
    """Whole lines of values that are `step` apart, without the low-frequency pre-emphasis."""
    count = deviation.shape[1]
    gain = 1 / secam_lf_preemphasis(fft.rfftfreq(count, step))
    return fft.irfft(fft.rfft(deviation) * gain.astype(np.complex64), count)
