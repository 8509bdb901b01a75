"""Players, cables and digitizers made with scipy alone.

`python -m tests.calibration.scipy_loops` calibrates each from a file, and shows how far hacktv's
signal then reads from what it reads without the loop.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft, ndimage, signal

RATE, FINE = 27e6, 3
PIECE = 1 << 20
FRAME = {"pal": 1_080_000, "ntsc": 900_900}


@dataclass(frozen=True)
class Loop:
    rate: float
    bits: int
    ppm: float = 100
    metres: float = 30
    coupling: float | None = 5e-3  # seconds
    clamped: bool = False
    cutoff: float = 9.5e6
    player_bits: int = 16
    player_bow: float = 0.0
    bow: float = 0.006  # of the digitizer, as a fraction of half its range
    span_mv: float = 1900
    noise_mv: float = 0.4
    inverts: bool = False

    @property
    def suffix(self):
        return ".u8" if self.bits == 8 else ".s16"

    def analogue(self, mv, fault):
        """One turn, oversampled, as it reaches the converter."""
        step = 1400 / (2**self.player_bits - 1)
        mv = np.rint(mv / step) * step
        mv = fault(mv - self.player_bow * mv**2 / 700).astype(np.float32)
        spectrum = fft.rfft(mv, norm="forward")
        hz = np.linspace(0, RATE / 2, len(spectrum))
        coarse = np.r_[0, np.geomspace(1, 1e5, 2000), np.linspace(1.01e5, RATE / 2, 20_000)]
        s = 2j * np.pi * coarse
        gain = np.sinc(coarse / RATE) * (1 + 0.01 * np.exp(-s * 10e-9 * self.metres))
        gain *= np.exp(-self.metres * 0.036 / 8.686 * np.sqrt(s / (np.pi * 10e6)))
        gain *= 1 - 0.003 + 0.003 / (1 + s * 5e-6)
        for zpk in (
            signal.cheby1(5, 0.3, 2 * np.pi * 11e6, analog=True, output="zpk"),
            signal.butter(5, 2 * np.pi * self.cutoff, analog=True, output="zpk"),
        ):
            gain *= signal.freqs_zpk(*zpk, 2 * np.pi * coarse)[1]
        spectrum *= np.interp(hz, coarse, gain)
        if self.coupling:
            spectrum *= hz / (hz + 1 / (2j * np.pi * self.coupling))
        return fft.irfft(spectrum, FINE * len(mv), norm="forward")

    def capture(self, mv, seconds, fault=lambda mv: mv, seed=0):
        random = np.random.default_rng(seed)
        fine = self.analogue(mv, fault)
        if self.clamped:  # It takes each line's back porch, after the burst, to 0 V.
            lines = fine.reshape(-1, FINE * 1728)
            porches = np.repeat(lines[:, FINE * 232 : FINE * 250].mean(axis=1), FINE * 1728)
            fine = fine - np.roll(porches, FINE * 140)
        spline = ndimage.spline_filter1d(fine, output=np.float32, mode="grid-wrap")
        pace, count = FINE * RATE / self.rate * (1 + self.ppm * 1e-6), round(seconds * self.rate)
        pieces = (np.arange(first, min(first + PIECE, count)) for first in range(0, count, PIECE))
        places = ((numbers * pace + FINE * 654_321.3) % len(fine) for numbers in pieces)
        return np.concatenate([self._converted(spline, each, random) for each in places])

    def _converted(self, spline, places, random):
        mv = ndimage.map_coordinates(spline, [places], mode="grid-wrap", prefilter=False)
        mv += self.noise_mv * random.standard_normal(len(mv), np.float32)
        x = (mv - (300 if self.clamped or not self.coupling else 60)) / (self.span_mv / 2)
        x = -x if self.inverts else x
        half = 2 ** (self.bits - 1)
        codes = np.rint(half * (x + self.bow * (x**2 - x**3))).clip(-half, half - 1)
        return (codes + 128).astype("u1") if self.bits == 8 else codes.astype("<i2")

    def write(self, path, *arguments, **options):
        self.capture(*arguments, **options).tofile(path := Path(path).with_suffix(self.suffix))
        return path


# Eight bits need half a step of noise to dither them, and then some seconds to average it.
LOOPS = {
    "8 bits, 28.6 MHz": Loop(28_636_363, 8, noise_mv=3.3, span_mv=1700, coupling=10e-3),
    "12 bits, 40 MHz": Loop(40e6, 12, ppm=-100, coupling=1e-3),
    "8 bits, 40 MHz": Loop(40e6, 8, noise_mv=3.3, span_mv=1700, coupling=50e-3),
    "12 bits, 28.6 MHz, DC": Loop(28_636_363, 12, coupling=None, player_bow=0.005, inverts=True),
    "12 bits, clamped": Loop(40e6, 12, clamped=True, coupling=10e-3),
    "12 bits, 6 MHz wide": Loop(40e6, 12, cutoff=5.5e6),
}


def millivolts(path):
    return np.fromfile(path, "<i2") * np.float32(1000 / 32767)


def with_faults(mv):
    """3 % too little gain, and an echo of 4 % at 250 ns. The echo's gain is known at any tone."""
    hz = fft.rfftfreq(len(mv), 1 / RATE)
    return 0.97 * fft.irfft(fft.rfft(mv) * (1 + 0.04 * np.exp(-2j * np.pi * hz * 250e-9)) / 1.04)


def errors(measured, direct):
    """For groups 1 to 18: each name, and its error over the VK-2's limit and over its interval."""
    from analyzer.measurements import QUANTITIES

    for name, quantity in QUANTITIES.items():
        true, reading = direct[name], measured[name]
        if (quantity.group or 99) <= 18 and true.value is not None:
            error = np.inf if reading.value is None else abs(reading.value - true.value)
            interval = np.hypot(reading.uncertainty or 0, true.uncertainty)
            yield name, error / quantity.error_limit(true.value), error / interval


def main(*wanted):
    import os

    from analyzer import measure
    from analyzer.cli import main as vk2

    with tempfile.TemporaryDirectory() as name:
        folder, os.environ["VK2_HOME"] = Path(name), name
        vk2(["generate", "calibration", "-o", str(folder / "cal.s16")])
        command = ["hacktv", "-m", "pal", "-s", "27000000", "--vits", "-o", "file:-"]
        with subprocess.Popen(
            [*command, "test:colourbars"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            (folder / "hacktv.s16").write_bytes(
                process.stdout.read(16 * FRAME["pal"])[-8 * FRAME["pal"] :]
            )
            process.kill()
        played, video = millivolts(folder / "cal.s16"), millivolts(folder / "hacktv.s16")
        for title, loop in LOOPS.items():
            if wanted and not any(word in title for word in wanted):
                continue
            print(f"\n{title}")
            path, rate = loop.write(folder / "capture", played, 1.5), str(loop.rate)
            vk2(["calibrate", str(path), "--name", "loop", "--yes", "--rate", rate])
            for fault in (np.copy, with_faults):
                direct = measure(np.tile(fault(video), 2), rate=RATE, mv_per_code=1)
                path = loop.write(folder / "video", video, 6.0 if loop.bits == 8 else 0.3, fault, 1)
                found = list(errors(measure(path, rate=loop.rate, profile="loop"), direct))
                worst = sorted(found, key=lambda each: -each[1])[:4]
                shares = ", ".join(f"{name} {100 * share:.0f} %" for name, share, _ in worst)
                outside = [name for name, _, share in found if share > 1]
                print(f"{fault.__name__}: of the limits, {shares}; outside intervals: {outside}")


if __name__ == "__main__":
    main(*sys.argv[1:])
