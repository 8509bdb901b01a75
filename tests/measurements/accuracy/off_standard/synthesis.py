"""A scene's samples.

Every line is a weighted sum of a few shapes. Each shape's spectrum is taken once and filtered;
a line is then one inverse FFT, with a phase slope that puts its 0H between the samples.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal import bilinear, lfilter

from tests.measurements.accuracy.off_standard.pictures import encoded, stripes
from tests.measurements.accuracy.off_standard.shapes import gate, phasor, segments

SECAM_REST = {"dr": 4.40625, "db": 4.25}
SECAM_PP = {"dr": 214.5, "db": 166.7}
SECAM_LOWEST, SECAM_HIGHEST = 3.9, 4.756
PICTURE_EDGE = 0.15
_FINE_RATE = 100  # Shapes are drawn at this rate or more, where their own aliases are negligible.


class Record(NamedTuple):
    codes: np.ndarray
    mv_per_code: float
    zero_code: float


def equalising_width(raster):
    return raster.sync_width / 2


def noise_mv(scene):
    """R.m.s. of the noise, which is white up to half the rate."""
    in_5_mhz = scene.levels.white * 10 ** (-scene.interference.snr / 20)
    return in_5_mhz * np.sqrt(scene.digitizer.rate / 2 / 5)


def digitize(scene):
    mv = _Lines(scene).millivolts()
    _interfere(scene, mv)
    low, high = float(mv.min()), float(mv.max())
    step = (high - low) * scene.digitizer.headroom / 2**scene.digitizer.bits
    mv -= np.float32((high + low) / 2)
    mv /= np.float32(step)
    zero_code = -((high + low) / 2 + scene.levels.blanking) / step
    return Record(np.rint(mv, out=mv).astype(np.int16), step, zero_code)


def _interfere(scene, mv):
    random, interference = np.random.default_rng([scene.seed, 2]), scene.interference
    mv += np.float32(noise_mv(scene)) * random.standard_normal(len(mv), np.float32)
    hum = [(interference.hum, interference.hum_hz / 1e6)] if interference.hum else []
    for db, mhz in (*hum, *interference.tones):
        peak = scene.levels.white * 10 ** (-db / 20) / 2 * scene.digitizer.gain(mhz)
        # One long sine wave is the outer product of two short ones.
        turn = 2j * np.pi * mhz / scene.digitizer.rate
        coarse = np.exp(turn * np.arange(0, len(mv), 1024) + 2j * np.pi * random.random())
        fine = peak * np.exp(turn * np.arange(1024))
        wave = np.outer(coarse.astype(np.complex64), fine.astype(np.complex64))
        mv += wave.real.ravel()[: len(mv)]


def _bell(mhz):
    detuning = mhz / 4.286 - 4.286 / mhz
    return np.abs((1 + 16j * detuning) / (1 + 1.26j * detuning))


class _Lines:
    def __init__(self, scene):
        self.scene, self.raster, self.colour = scene, scene.raster, scene.colour
        raster, digitizer = scene.raster, scene.digitizer
        first, last = (int(raster.lines * (digitizer.start + f)) for f in (0, digitizer.frames))
        self.count = np.arange(first - 2, last + 3)
        self.zero = self.count * raster.period + raster.wander(self.count)
        # Line 1 of 525 begins three lines before the broad pulses.
        self.halves = 2 * self.count - (0 if raster.is_625 else 6)
        self.field, self.row = self.halves // raster.lines, self.halves % raster.lines // 2
        self.v_switch = np.where(self.count % 2, -1, 1)

        self.margin = 2 + 60 / digitizer.rate  # The filter's ringing dies within this.
        self.size = fft.next_fast_len(int((raster.period + 2 * self.margin) * digitizer.rate), True)
        self.finer = int(np.ceil(_FINE_RATE / digitizer.rate))
        self.t = np.arange(self.size * self.finer) / (digitizer.rate * self.finer) - self.margin
        self.wave = np.exp(2j * np.pi * self.colour.mhz * self.t)
        self.weights, self.shapes = [], []
        self.sync_and_burst()
        self.test_lines()
        self.picture()

    def add(self, weights, shape):
        if np.any(weights) and np.any(shape):
            self.weights.append(weights)
            self.shapes.append(shape)

    def add_chroma(self, weights, amplitude):
        """The subcarrier runs on evenly whatever sync does. A real amplitude lies along +U."""
        at_zero = weights * phasor(360 * (self.zero * self.colour.mhz % 1) + self.colour.sch)
        wave = amplitude * self.wave
        self.add(at_zero.real, wave.imag)
        self.add(at_zero.imag, wave.real)

    def sync_and_burst(self):
        raster, t = self.raster, self.t
        group, half_line = raster.broad_pulses, raster.period / 2
        equalising = group if raster.field_sync == "full" else 0

        def pulse(lines, start, width):
            self.add(lines, -self.scene.levels.sync * gate(t, start, start + width, raster.edge))

        for half in (0, 1):
            since = (self.halves + half + equalising) % raster.lines - equalising
            broad, in_sync = (since >= 0) & (since < group), since < group + equalising
            serrated = {"full": True, "console": half == 1, "block": False}[raster.field_sync]
            pulse(broad, half * half_line, half_line - (raster.sync_width if serrated else 0))
            pulse(in_sync & ~broad, half * half_line, equalising_width(raster))
            if half == 0:
                pulse(~in_sync, 0, raster.sync_width)
                ordinary = ~in_sync
        if self.colour.has_burst:
            still = 135 if self.colour.system == "unswung" else 180
            degrees = still - self.v_switch * self.colour.swing / 2
            on = gate(t, raster.burst_start, raster.burst_start + raster.burst_length, 0.3)
            self.add_chroma(ordinary * phasor(degrees), self.scene.levels.burst / 2 * on)

    def test_lines(self):
        insertion, white = self.scene.insertion, self.scene.levels.white
        switch = self.v_switch if self.colour.system == "pal" else 1
        for line in insertion.starts:
            field, row = insertion.rows[line]
            in_field = self.field % 2 == field if self.raster.lines % 2 else True
            shown = (self.row == row) & in_field
            luma, chroma = insertion.waveform(line, self.t)
            self.add(shown, white * luma)
            self.add_chroma(shown * phasor(60 * switch), white * chroma)

    def picture(self):
        raster, white, system = self.raster, self.scene.levels.white, self.colour.system
        for shown, places, rgb in stripes(self.scene, self.row, self.field):
            edges = raster.picture_start + places * (raster.picture_end - raster.picture_start)
            luma, red, blue = (
                segments(self.t, edges, levels, PICTURE_EDGE) for levels in encoded(self.scene, rgb)
            )
            self.add(shown, white * luma)
            if system == "secam":
                self.secam((shown > 0) & (self.v_switch > 0), "dr", red)
                self.secam((shown > 0) & (self.v_switch < 0), "db", blue)
            elif system != "mono":
                switch = 1 if system == "ntsc" else self.v_switch
                self.add_chroma(shown, white * blue)
                self.add_chroma(shown * switch * 1j, white * red)

    def secam(self, shown, kind, deviation):
        """Frequency modulation after pre-emphasis. The bell acts on each instant's frequency."""
        rate = self.scene.digitizer.rate * self.finer
        tau = 1 / (2 * np.pi * 0.085)
        emphasised = lfilter(*bilinear([tau, 1], [tau / 3, 1], rate), deviation)
        mhz = np.clip(SECAM_REST[kind] + emphasised, SECAM_LOWEST, SECAM_HIGHEST)
        peak = self.scene.levels.secam * SECAM_PP[kind] / 2 * _bell(mhz) / _bell(SECAM_REST[kind])
        on = gate(self.t, self.raster.burst_start, self.raster.picture_end - 0.2, 0.3)
        wave = np.sin(2 * np.pi * np.cumsum(mhz + self.colour.offset_mhz) / rate)
        sign = np.where((self.count % 3 == 2) ^ (self.field % 2 == 1), -1, 1)
        self.add(shown * sign, peak * on * wave)

    def millivolts(self):
        digitizer = self.scene.digitizer
        bins = int(digitizer.stop / digitizer.rate * self.size) + 1
        spectra = fft.rfft(np.array(self.shapes))[:, :bins] / self.finer
        spectra *= digitizer.gain(np.arange(bins) * digitizer.rate / self.size)
        pairs = np.ascontiguousarray(spectra, np.complex64).view(np.float32)
        weights = np.array(self.weights, np.float32).T
        late, firsts = np.modf((self.zero - self.zero[0] + 1) * digitizer.rate)
        slope = (-2 * np.pi * np.arange(bins) / self.size).astype(np.float32)
        mv = np.zeros(int(firsts[-1]) + self.size, np.float32)
        for block in np.array_split(np.arange(len(firsts)), len(firsts) // 64):
            angle = np.outer(late[block].astype(np.float32), slope)
            turns = np.stack((np.cos(angle), np.sin(angle)), axis=-1).view(np.complex64)[..., 0]
            rows = fft.irfft((weights[block] @ pairs).view(np.complex64) * turns, self.size)
            for first, row in zip(firsts[block].astype(int).tolist(), rows, strict=True):
                mv[first : first + self.size] += row
        return mv[self.size : -self.size]
