"""Closed-form signals for the readings of the picture, each drawn by seed across its range.

    python -m tests.measurements.accuracy.pictures 100    worst errors, and how often intervals hold

Times are in microseconds and frequencies in megahertz, as in `closed_form`.
"""

import sys
from collections import defaultdict

import numpy as np
from scipy import fft

from analyzer.measurements import measure
from tests.measurements.accuracy.closed_form import Signal, gate, sin2
from tests.receiver.memory import frames_of

# The error allowed: a fixed part, and a share of the reading.
ALLOWED = {
    **dict.fromkeys(("peak_white", "black_level", "peak_to_peak"), (7, 0)),
    **dict.fromkeys(("blanking_dc", "snr_picture", "lf_noise", "impulsive_noise"), (1, 0)),
    **dict.fromkeys(("apl", "chroma_am_noise", "chroma_pm_noise"), (0.5, 0)),
    **dict.fromkeys(("field_time_distortion", "bounce_overshoot"), (0.2, 0.03)),
    "bounce_settling": (0, 0.05),
    "teletext_eye_height": (2, 0),
}
MV_PER_CODE = 0.1
TELETEXT_MHZ = 6.9375


class Canvas:
    """Sync and burst, with the time and the place in the picture of every sample."""

    def __init__(self, standard="pal", rate=13.5e6, frames=3, **more):
        self.signal = s = Signal(standard, rate, frames, places=(), lit=False, **more)
        self.mv = s.millivolts().astype(float)
        self.t = np.arange(len(self.mv)) / (rate / 1e6)
        self.count, self.u = np.divmod(self.t, s.period)
        self.count = self.count.astype(int)
        self.number = self.count % s.lines + 1
        firsts, self.rows = ((24, 336), 287) if s.is_625 else ((22, 285), 241)
        self.row = self.number - np.where(self.number < firsts[1], *firsts)
        self.start, self.end = (10.5, 62.5) if s.is_625 else (9.2, s.period - 1.5)
        self.in_picture = (self.row >= 0) & (self.row < self.rows)
        self.x, self.y = (self.u - self.start) / (self.end - self.start), self.row / self.rows

    def box(self, left=0, right=1, top=0, bottom=1):
        start, end = np.interp((left, right), (0, 1), (self.start, self.end))
        inside = self.in_picture & (self.y >= top) & (self.y < bottom)
        shape = np.zeros(len(self.mv))
        shape[inside] = gate(self.u[inside], start, end, 0.25)
        return shape

    def chroma(self, degrees, lead=0.0):
        switch = np.where(self.count % 2, -1, 1) if self.signal.standard == "pal" else 1
        return np.sin(2 * np.pi * self.signal.fsc * self.t + np.radians(degrees) * switch + lead)

    def noise(self, random, low, high):
        """Of unit r.m.s., and flat between two frequencies."""
        mhz = fft.rfftfreq(len(self.mv), self.t[1])
        inside = (mhz >= low) & (mhz <= high)
        spectrum = np.zeros(len(mhz), np.complex64)
        spectrum[inside] = random.standard_normal(2 * inside.sum()).view(complex)
        noise = fft.irfft(spectrum, len(self.mv))
        return noise / noise.std()

    def read(self):
        return read(self.mv, self.signal.rate)


def read(mv, rate):
    codes = np.rint(mv / MV_PER_CODE).astype(np.int16)
    return measure(frames_of(codes, rate, mv_per_code=MV_PER_CODE))


def _canvas(random, standards=("pal", "ntsc"), **more):
    rate = random.choice((13.5e6, 16e6))
    return Canvas(str(random.choice(standards)), rate, seed=int(random.integers(1000)), **more)


def levels(random):
    """Grey, with a white box, a black box and a coloured one, under noise and on an offset."""
    snr, dc = random.uniform(30, 65), random.uniform(-800, 800)
    c = _canvas(random, snr=snr)
    white, black = random.uniform(500, 1200), random.uniform(-50, 200)
    grey, chroma = (white + black) / 2, random.uniform(50, 450)
    c.mv += dc + grey * c.box() + chroma * c.box(0.3, 0.7, 0.6, 0.9) * c.chroma(103)
    c.mv += (white - grey) * c.box(0.1, 0.3, 0.1, 0.4) + (black - grey) * c.box(0.6, 0.8, 0.1, 0.4)
    sync = 300 if c.signal.is_625 else 2000 / 7
    return c.read(), {
        "peak_white": white,
        "black_level": black,
        "peak_to_peak": sync + max(white, grey + chroma),
        "blanking_dc": dc,
        "apl": 100 * grey / c.signal.white,
        "snr_picture": snr,
    }


def moving_detail(random):
    """Noise in the picture only, beside a grating that moves and covers most of it."""
    c, snr = _canvas(random, snr=75), random.uniform(26, 56)
    grating = 200 * np.sin(c.u * random.uniform(3, 20) + c.row * c.x + c.t / 9000)
    noise = c.signal.white * 10 ** (-snr / 20) * c.noise(random, 0.01, c.signal.band)
    c.mv += (350 + noise) * c.box() + grating * c.box(0.3, 1)
    return c.read(), {"snr_picture": -10 * np.log10(10 ** (-snr / 10) + 10**-7.5)}


def square_wave(random):
    """The top decays as through a coupling capacitor, or is bowed."""
    c = _canvas(random, ("mono", "ntsc"), snr=random.uniform(45, 65))
    count, size, tau = c.signal.lines // 4, random.uniform(-0.15, 0.15), random.uniform(3e3, 3e4)
    length, bowed = count * c.signal.period, random.random() < 0.3

    def top(since):
        if bowed:
            return size * (2 * since / length - 1) ** 2
        return size * (np.exp(-since / tau) - np.exp(-length / 2 / tau))

    since = (c.row - 40 + 0.5) * c.signal.period
    c.mv += c.signal.white * c.box() * np.where((since > 0) & (since < length), 1 + top(since), 0)
    worst = np.abs(top(np.array((250, length - 250)))).max()
    return c.read(), {"field_time_distortion": 100 * worst}


def bounce(random):
    """After a step from black to white, blanking rings or decays."""
    c, frames, step = Canvas("mono", 4e6, 1, edge=0.3), 66, 6
    size, tau = random.uniform(0.02, 0.6) * random.choice((-1, 1)), random.uniform(0.08, 0.25)
    hz, phase = random.choice((0, random.uniform(1, 4))), random.choice((0, np.pi / 2))
    # The picture, and with it the step, begins on line 24.
    seconds = np.arange(frames * 625) * 64e-6 - step * 0.04 - 23 * 64e-6
    since = np.maximum(seconds, 0)
    course = size * np.exp(-since / tau) * np.cos(2 * np.pi * hz * since - (phase if hz else 0))
    mv = np.tile(c.mv.astype(np.float32), (frames, 1))
    mv[step:] += 700 * c.box()
    mv = mv.reshape(frames * 625, -1) + 700 * course[:, None].astype(np.float32)
    mv += random.uniform(0.3, 3) * random.standard_normal(mv.shape, np.float32)
    return read(mv.ravel(), 4e6), {
        "bounce_overshoot": 100 * np.abs(course).max(),
        "bounce_settling": since[np.abs(course) > 0.01].max(initial=0),
    }


def colour_field(random):
    """A red patch of any size and place, whose subcarrier has noise in amplitude and phase."""
    c = _canvas(random, frames=4)
    am, pm = random.uniform(28, 58, 2)
    left, top = random.uniform(0, 0.4, 2) * (random.random() < 0.5)
    patch = c.box(left, left + 0.6, top, top + 0.6) if left else c.box()
    size = 330 * (1 + 10 ** (-am / 20) * c.noise(random, 1e-4, 0.5))
    c.mv += patch * (160 + size * c.chroma(103, 10 ** (-pm / 20) * c.noise(random, 1e-4, 0.5)))
    return c.read(), {"chroma_am_noise": am, "chroma_pm_noise": pm}


def slow_noise(random):
    """A sine wave or random noise in the band, with hum and wideband noise that are not in it."""
    db = random.uniform(22, 52)
    c = _canvas(random, frames=5, snr=db + random.uniform(8, 25), hum=random.uniform(20, 50))
    if random.random() < 0.5:
        wave = np.sin(2 * np.pi * random.uniform(0.6e-3, 7.4e-3) * c.t) / 2
    else:
        wave = c.noise(random, 5e-4, 1e-2)
        once_a_line = wave[np.flatnonzero(np.diff(c.count))][: 8 * 256].reshape(8, -1)
        wave /= np.ptp(once_a_line, axis=1).mean()
    c.mv += c.signal.white * 10 ** (-db / 20) * wave + 400 * c.box(0, 1, 0.3, 0.6)
    return c.read(), {"lf_noise": db}


def impulses(random):
    db = random.uniform(2, 30)
    c = _canvas(random, snr=db + random.uniform(34, 45))
    signs = (1, -1) if random.random() < 0.5 else (1,)
    height = c.signal.white * 10 ** (-db / 20) / len(signs)
    c.mv += 350 * c.box()
    # One falls anywhere in each slot, as two that fell together would make a higher one.
    for at in (np.arange(500) + random.uniform(0.01, 0.99, 500)) * c.t[-1] / 500:
        near = slice(*np.searchsorted(c.t, (at - 0.3, at + 0.3)))
        c.mv[near] += random.choice(signs) * height * sin2(c.t[near] - at, 0.25)
    return c.read(), {"impulsive_noise": db}


def teletext_line(random, start=10.3):
    """Raised-cosine pulses, which do not disturb each other at the clock instants."""
    bits = np.r_[[1, 0] * 8, 1, 1, 1, 0, 0, 1, 0, 0, random.integers(0, 2, 336)]

    def shape(u):
        x = (u[:, None] - start) * TELETEXT_MHZ - np.flatnonzero(bits) + 1e-6
        return 462 * (np.sinc(x) * np.cos(0.5 * np.pi * x) / (1 - x**2)).sum(axis=1)

    return shape


def teletext(random):
    """An echo of e, a whole number of bits late, leaves an eye of (1 − |e|) / (1 + e)."""
    c = Canvas("pal", 17.734475e6, 2, snr=72)
    echo, late = random.uniform(-0.2, 0.45), int(random.integers(1, 3)) / TELETEXT_MHZ
    for count in np.unique(c.count[np.isin(c.number, (10, 11, 12, 323))]):
        here, shape = (c.count == count) & (c.u > 9), teletext_line(random)
        c.mv[here] += shape(c.u[here]) + echo * shape(c.u[here] - late)
    return c.read(), {"teletext_eye_height": 100 * (1 - abs(echo)) / (1 + echo)}


CASES = (levels, moving_detail, square_wave, bounce, colour_field, slow_noise, impulses, teletext)


def errors(case, seed):
    """Each reading's name, its error, the error allowed and its interval."""
    result, truths = case(np.random.default_rng([seed, CASES.index(case)]))
    for name, true in truths.items():
        reading, (fixed, share) = result[name], ALLOWED[name]
        error = np.inf if reading.value is None else abs(reading.value - true)
        yield name, error, fixed + share * abs(true), reading.uncertainty or 0


def table(runs, cases=CASES):
    found = defaultdict(list)
    for case in cases:
        for seed in range(runs):
            for name, *figures in errors(case, seed):
                found[name].append(figures)
    yield f"{'Reading':24} Worst error  Of that allowed  Within it  Covered  Median interval"
    for name, figures in found.items():
        error, allowed, interval = np.transpose(figures)
        shares = f"{np.mean(error <= allowed):9.0%} {np.mean(error <= interval):8.0%}"
        worst = f"{error.max():11.3f} {(error / allowed).max():16.0%}"
        yield f"{name:24} {worst} {shares} {np.median(interval):12.3f}"


if __name__ == "__main__":
    chosen = [case for case in CASES if case.__name__ in sys.argv[2:]] or CASES
    print(*table(int(sys.argv[1]), chosen), sep="\n")
