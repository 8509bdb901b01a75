"""A television signal written as a formula of time, whose every reading is known beforehand.

It shares no code or table with the product: the figures are those of BT.470, 170M and J.63.
Times are in microseconds and frequencies in megahertz.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import fft

IRE = 1000 / 140
H = 286 / 4.5 / 128


def step(t, had):
    u = np.clip(t / had, -1, 1)
    return (1 + u + np.sin(np.pi * u) / np.pi) / 2


def gate(t, start, end, had):
    return step(t - start, had) - step(t - end, had)


def sin2(t, had):
    return np.cos(np.pi / 2 * np.clip(t / had, -1, 1)) ** 2


@dataclass(frozen=True)
class Signal:
    standard: str = "pal"  # pal, secam, ntsc, pal-m, pal-60, mono
    rate: float = 27e6
    frames: float = 4
    start: float = 0  # frames into the sequence
    ppm: float = 0  # error of the sample clock
    subcarrier_error_hz: float = 0
    sch: float = 0
    gost: bool = False
    seed: int = 0
    # Errors in per cent, degrees and nanoseconds.
    bar: float = 0
    sync: float = 0
    burst: float = 0
    steps: tuple = (0,) * 5
    diff_gain: tuple = (0,) * 5
    diff_phase: tuple = (0,) * 5
    chroma_levels: tuple = (0, 0)
    intermod: float = 0
    packets: tuple = (0,) * 6
    tilt: float = 0
    baseline: float = 0
    pulse: float = 0
    echo: float = 0  # of the 2T pulse alone
    echo_at: float = -2.0
    chroma_gain: float = 0
    chroma_delay: float = 0
    late: dict = field(default_factory=dict)  # microseconds, by element
    # In dB below the bar.
    snr: float | None = None
    hum: float | None = None
    hum_hz: float = 50.0
    tones: tuple = ()  # of (dB, MHz)
    # The raster.
    places: tuple | None = None  # of the test lines; () for none
    extra: dict = field(default_factory=dict)  # line: function of time and frame
    shapes: dict = field(default_factory=dict)  # lines: function of time and line count
    field_sync: str = "standard"  # or progressive, unserrated, none
    edge: float = 0.21
    lit: bool = True
    wander: object = None  # function of line count, giving microseconds

    @property
    def is_625(self):
        return self.standard in ("pal", "secam", "mono")

    @property
    def lines(self):
        return (625 if self.is_625 else 525) - (self.field_sync == "progressive")

    @property
    def period(self):
        return 64 if self.is_625 else 128 * H

    @property
    def fsc(self):
        own = {"ntsc": 315 / 88, "pal-m": 909 / 4 / self.period}
        return own.get(self.standard, 4.43361875) + self.subcarrier_error_hz / 1e6

    @property
    def white(self):
        return (700 if self.is_625 else 100 * IRE) * (1 + self.bar / 100)

    @property
    def had(self):
        return 1 / 6 if self.gost else 0.2 if self.is_625 else 0.25

    @property
    def band(self):
        return 6 if self.gost else 5 if self.is_625 else 4.2

    def millivolts(self):
        return _Drawing(self).mv

    def truth(self):
        """What the definitions give for this signal."""
        risers = 1 + np.array(self.steps) / 100
        # The mask's limit at the echo, in units of K.
        allowed = np.interp(abs(self.echo_at) / (self.had / 2), (2, 4, 8), (4, 2, 1))
        known = {
            "bar_amplitude": self.bar,
            "sync_amplitude": self.sync,
            "luma_nonlinearity": 100 * (1 - risers.min() / risers.max()),
            "chroma_nonlinearity": max(self.chroma_levels, key=abs),
            "chroma_luma_intermod": self.intermod,
            "bar_tilt": self.tilt,
            "line_time_distortion": abs(self.tilt) / 2,
            "sync_to_bar": 100 * ((100 + self.sync) / (100 + self.bar) - 1),
            "baseline_distortion": self.baseline,
            "pulse_bar": self.pulse,
            "k_factor": max(25 * abs(1 - 1 / (1 + self.pulse / 100)), abs(self.echo) / allowed),
            "chroma_luma_gain": self.chroma_gain,
            "chroma_luma_gain_vk2": 100 / (1 + self.chroma_gain / 100) - 100,
            "chroma_luma_delay": self.chroma_delay,
        }
        if self.standard == "secam":
            known |= {"secam_dr_amplitude": self.burst, "secam_db_amplitude": self.burst}
        elif self.standard != "mono":
            known["burst_amplitude"] = self.burst
        for name, values in (("diff_gain", self.diff_gain), ("diff_phase", self.diff_phase)):
            known |= {name: max(values, key=abs), f"{name}_pp": np.ptp((0, *values))}
            known |= {f"{name}_{n}": value for n, value in enumerate(values, 1)}
        known |= {f"luma_step_{n}": 100 * (r / risers.mean() - 1) for n, r in enumerate(risers, 1)}
        known |= {f"multiburst_{n}": value for n, value in enumerate(self.packets, 1)}
        if self.snr:
            f = np.linspace(0.01, self.band, 5000) * 2 * np.pi * 0.245
            weight = np.mean((1 + (f / 4.5) ** 2) / (1 + (f * (1 + 1 / 4.5)) ** 2))
            known |= {"snr": self.snr, "snr_weighted": self.snr - 10 * np.log10(weight)}
        if self.hum:
            known["hum"] = self.hum
        return known | {f"tone_{n}": db for n, (db, _) in enumerate(sorted(self.tones), 1)}

    def timing(self):
        """The timing readings, by a true clock."""
        known = {
            "pulse_width": 1000 * self.had,
            "sync_width": 4.7,
            "sync_rise_time": 964 * self.edge,
            "front_porch": 1.5,
            "back_porch": 5.8 if self.is_625 else 4.5,
            "line_period": self.period,
            "broad_pulses": 5 if self.is_625 else 6,
            "broad_pulse_width": self.period / 2 - 4.7,
            "equalising_pulses": 10 if self.is_625 else 12,
            "equalising_pulse_width": 2.35 if self.is_625 else 2.3,
        }
        if self.standard in ("pal", "ntsc"):
            start, cycles = (5.6, 10) if self.is_625 else (5.3, 9)
            known |= {"burst_start": start, "burst_length": cycles / self.fsc}
            known |= {"subcarrier_frequency": 1e6 * self.fsc, "sch_phase": self.sch}
        return known


class _Drawing:
    def __init__(self, s):
        self.s = s
        self.pace = s.rate * (1 + s.ppm / 1e6) / 1e6
        self.origin = s.start * s.lines * s.period
        self.mv = np.zeros(round(s.frames * s.lines * s.period * self.pace), np.float32)
        self.count = np.arange(int(s.start * s.lines) - 1, int((s.start + s.frames) * s.lines) + 1)
        self.number = self.count % s.lines + 1
        self.raster()
        self.colour()
        kinds = (self.line_17, self.line_18, self.line_330, self.line_331)
        usual = (17, 18, 330, 331)
        if not s.is_625:
            kinds, usual = (self.ntc7_composite, self.ntc7_combination), (17, 280)
        for number, kind in zip(usual if s.places is None else s.places, kinds, strict=False):
            self.draw(self.number == number, 9, 63.4, kind)
        for number, shape in s.extra.items():
            self.draw(self.number == number, 9, 63.4, lambda t, n, f=shape: f(t, n // s.lines))
        for numbers, shape in s.shapes.items():
            self.draw(np.isin(self.number, numbers), 9, 63.4, shape)
        self.interference()

    def draw(self, chosen, start, stop, shape):
        """Add shape(time from 0H, line count) to the chosen lines."""
        s, count = self.s, self.count[chosen][:, None]
        zero, end = (n * s.period + (s.wander(n) if s.wander else 0) for n in (count, count + 1))
        first = np.floor((zero + start - self.origin) * self.pace).astype(int)
        index = first + np.arange(int((stop - start) * self.pace) + 1)
        t = (index / self.pace + self.origin - zero) * s.period / (end - zero)
        inside = (index >= 0) & (index < len(self.mv))
        self.mv[index[inside]] += np.broadcast_to(shape(t, count), t.shape)[inside]

    def carrier(self, t, count, degrees=0):
        cycles = (count * self.s.period * self.s.fsc) % 1 + t * self.s.fsc
        return np.sin(2 * np.pi * cycles + np.radians(degrees + self.s.sch))

    def raster(self):
        s = self.s
        depth = (300 if s.is_625 else 40 * IRE) * (1 + s.sync / 100)
        group, first = (5, 0) if s.is_625 else (6, 6)
        # Half-lines since a field's first broad pulse.
        since = [(2 * self.count + half - first + group) % s.lines - group for half in (0, 1)]
        in_sync = [(h < 2 * group) & (s.field_sync != "none") for h in since]
        broad_width = s.period / 2 - (0 if s.field_sync == "unserrated" else 4.7)

        def pulses(chosen, at, width):
            self.draw(
                chosen,
                at - 0.5,
                at + width + 0.5,
                lambda t, _: -depth * gate(t, at, at + width, s.edge),
            )

        pulses(~in_sync[0], 0, 4.7)
        for half in (0, 1):
            broad = in_sync[half] & (since[half] >= 0) & (since[half] < group)
            pulses(broad, half * s.period / 2, broad_width)
            pulses(in_sync[half] & ~broad, half * s.period / 2, 2.35 if s.is_625 else 2.3)
        self.has_sync = ~in_sync[0]
        self.picture = (since[0] >= (45 if s.is_625 else 36)) & (since[0] < s.lines - group - 1)
        begin, end = (10.5, 62.5) if s.is_625 else (9.2, s.period - 1.5)
        # Only the ends of the picture are lit, which keeps the drawing quick.
        for a, b in ((begin, begin + 2.5), (end - 2.5, end)) if s.lit else ():
            self.draw(
                self.picture, a - 0.4, b + 0.4, lambda t, _, a=a, b=b: 500 * gate(t, a, b, 0.3)
            )

    def colour(self):
        s = self.s
        gain = 1 + s.burst / 100

        def secam(t, count):
            size, mhz = np.where(count % 2, 166.7, 214.5), np.where(count % 2, 4.25, 4.40625)
            sign = np.where(count % 3 == 2, -1, 1)
            return sign * gain * size / 2 * gate(t, 5.6, 10.6, 0.4) * np.sin(2 * np.pi * mhz * t)

        def burst(t, count):
            begin, cycles, size = {"ntsc": (5.3, 9, 40 * IRE), "pal-m": (5.3, 9, 316)}.get(
                s.standard, (5.6, 10, 300)
            )
            phase = 180 if s.standard == "ntsc" else np.where(count % 2, -135, 135)
            envelope = gate(t, begin, begin + cycles / s.fsc, 0.31)
            return gain * size / 2 * envelope * self.carrier(t, count, phase)

        if s.standard == "secam":
            self.draw(self.picture, 5, 11.2, secam)
        elif s.standard != "mono":
            self.draw(self.has_sync, 4.9, 8.3, burst)

    def bar_and_pulse(self, t, start, end, at):
        s = self.s
        u, edge = t - s.late.get("bar", 0), min(s.had, 0.2)
        top = 1 + s.tilt / 100 * (u - (start + end) / 2) / (end - start - 2)
        shelf = s.baseline / 100 * (step(u - end, edge) - step(u - end - 0.85, 0.15))
        v = t - at - s.late.get("pulse", 0)
        pulse = (1 + s.pulse / 100) * (sin2(v, s.had) + s.echo / 100 * sin2(v - s.echo_at, s.had))
        return s.white * (top * gate(u, start, end, edge) + shelf + pulse)

    def modulated(self, t, count, at, had):
        s = self.s
        u = t - at - s.late.get("modulated", 0)
        chroma = (1 + s.chroma_gain / 100) * sin2(u - s.chroma_delay / 1000, had)
        return s.white / 2 * (sin2(u, had) + chroma * self.carrier(t, count, 60))

    def staircase(self, t, count, risers, end, mv, chroma=None):
        s = self.s
        u = t - s.late.get("staircase", 0)
        treads = [step(u - riser, 0.23) for riser in risers]
        luma = sum(mv * (1 + e / 100) * tread for e, tread in zip(s.steps, treads, strict=True))
        luma = luma * (1 - step(u - end, 0.23))
        if not chroma:
            return luma
        begin, stop, pp, edge = chroma
        gain, phase = (
            np.diff((0, *v)) @ np.moveaxis(treads, 0, 1) for v in (s.diff_gain, s.diff_phase)
        )
        size = pp / 2 * (1 + gain / 100) * gate(u, begin, stop, edge)
        return luma + size * self.carrier(t, count, 60 + phase)

    def multiburst(self, t, packets, pp):
        total = 0
        for (start, mhz, cycles), error in zip(packets, self.s.packets, strict=True):
            u = t - start - self.s.late.get("packets", 0)
            wave = gate(u, 0, cycles / mhz, 0.2) * np.sin(2 * np.pi * mhz * u)
            total = total + pp / 2 * (1 + error / 100) * wave
        return total

    def chroma_bar(self, t, count, times, sizes, edge):
        s = self.s
        u = t - s.late.get("chroma", 0)
        errors = (s.chroma_levels[0], 0, s.chroma_levels[1])
        gates = [gate(u, a, b, edge) for a, b in pairwise(times)]
        size = sum(
            pp / 2 * (1 + e / 100) * g for pp, e, g in zip(sizes, errors, gates, strict=True)
        )
        lift = sum(pp / sizes[2] * g for pp, g in zip(sizes, gates, strict=True))
        return size * self.carrier(t, count, 60) + s.intermod / 100 * s.white * lift

    def line_17(self, t, count):
        stairs = self.staircase(t, count, range(40, 57, 4), 62, 140)
        return self.bar_and_pulse(t, 12, 22, 26) + self.modulated(t, count, 32, 2) + stairs

    def line_330(self, t, count):
        stairs = self.staircase(t, count, range(40, 57, 4), 62, 140, (30, 60, 280, 1))
        return self.bar_and_pulse(t, 12, 22, 26) + stairs

    def line_18(self, t, _):
        levels = 350 * gate(t, 12, 62, 0.2) + 210 * (gate(t, 12, 16, 0.2) - gate(t, 16, 20, 0.2))
        packets = zip(
            range(24, 55, 6), (0.5, 1, 2, 4, 4.8, 5.8), (2, 5, 11, 22, 26, 32), strict=True
        )
        return levels + self.multiburst(t, packets, 420)

    def line_331(self, t, count):
        steady = 350 * gate(t, 12, 62, 0.2) + 210 * gate(t, 34, 60, 1) * self.carrier(t, count, 60)
        return steady + self.chroma_bar(t, count, (14, 18, 22, 28), (140, 420, 700), 1)

    def ntc7_composite(self, t, count):
        risers, chroma = np.arange(92, 117, 6) * H, (84 * H, 122 * H, 40 * IRE, 0.4)
        stairs = self.staircase(t, count, risers, 124 * H, 18 * IRE, chroma)
        pulses = self.bar_and_pulse(t, 24 * H, 60 * H, 68 * H)
        return pulses + self.modulated(t, count, 75 * H, 1.57) + stairs

    def ntc7_combination(self, t, count):
        levels = 50 * IRE * (gate(t, 24 * H, 124 * H, 0.25) + gate(t, 24 * H, 32 * H, 0.25))
        starts = np.array((36, 48, 56, 64, 72, 80)) * H
        packets = zip(starts, (0.5, 1, 2, 3, 3.58, 4.2), (2.5, 3, 6, 9, 11, 13), strict=True)
        times, sizes = np.array((92, 100, 108, 120)) * H, np.array((20, 40, 80)) * IRE
        chroma = self.chroma_bar(t, count, times, sizes, 0.4)
        return levels + self.multiburst(t, packets, 50 * IRE) + chroma

    def interference(self):
        s, random = self.s, np.random.default_rng(self.s.seed)
        if s.snr:  # white to half the rate, with the stated r.m.s. inside the norm's band
            sigma = s.white * 10 ** (-s.snr / 20) * np.sqrt(self.pace / 2 / (s.band - 0.01))
            self.mv += np.float32(sigma) * random.standard_normal(len(self.mv), np.float32)
        waves = [(s.hum, s.hum_hz / 1e6)] if s.hum else []
        for db, mhz in (*waves, *s.tones):
            # One sine wave is the outer product of two short ones.
            turns = 2j * np.pi * mhz / self.pace
            coarse = np.exp(turns * np.arange(0, len(self.mv), 1024) + 2j * np.pi * random.random())
            fine = s.white * 10 ** (-db / 20) / 2 * np.exp(turns * np.arange(1024))
            wave = np.outer(coarse.astype(np.complex64), fine.astype(np.complex64))
            self.mv += wave.real.ravel()[: len(self.mv)]


def filtered(mv, rate, response):
    """Through a filter given as a function of frequency in hertz."""
    size = fft.next_fast_len(len(mv), True)
    gain = response(fft.rfftfreq(size, 1 / rate)).astype(np.complex64)
    return fft.irfft(fft.rfft(mv, size) * gain, size)[: len(mv)]
