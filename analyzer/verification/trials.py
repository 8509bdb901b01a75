"""The signals that verify a card: test lines drawn with known distortions.

What each must read follows from its formula. Nothing here asks the analyzer.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.generator import SignalSettings, render
from analyzer.generator.elements import gate, pulse, step
from analyzer.standards.elements import Chroma
from analyzer.standards.insertion import InsertionLine, insertion_lines
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.systems import ITU_625, PAL
from analyzer.standards.units import CARD_RATE, KHZ, MHZ, NS, US
from analyzer.support.language import phrase

_TIME = np.arange(round(RASTER_625.line_period * CARD_RATE)) / CARD_RATE
_ECHO_AT = -2 * US  # where the 2T pulse has no neighbour, and the K mask is flat
_NOISE_BAND = (10 * KHZ, ITU_625.noise_band_hz)
_NOISE_TOP_HZ = 7 * MHZ  # past the band, so that the analyzer's own band edge is tried too
_K_PER_PULSE_ERROR = 25  # The K rating of a 2T pulse, in %, is a quarter of its relative error.


@dataclass(frozen=True)
class Trial:
    """Distortions in per cent, degrees and nanoseconds; interference in dB below the bar."""

    title: str
    standard: str = "pal"
    picture: str = "bars"
    bar: float = 0
    sync: float = 0
    burst: float = 0  # in SECAM, both subcarriers
    steps: tuple[float, ...] = (0,) * 5
    diff_gain: tuple[float, ...] = (0,) * 5
    diff_phase: tuple[float, ...] = (0,) * 5
    chroma_levels: tuple[float, float] = (0, 0)  # the lowest and the highest of the three
    intermod: float = 0
    packets: tuple[float, ...] = (0,) * 6
    tilt: float = 0
    baseline: float = 0
    pulse: float = 0
    echo: float = 0  # of the 2T pulse
    chroma_gain: float = 0
    chroma_delay: float = 0
    snr: float | None = None
    hum: tuple[float, float] | None = None  # dB, and hertz
    tones: tuple[tuple[float, float], ...] = ()  # the same, largest first

    @property
    def white_mv(self) -> float:
        return RASTER_625.white_mv * (1 + self.bar / 100)

    def truth(self) -> dict[str, float]:
        """The readings that this trial checks, and their true values."""
        return self._interference_truth() or self._distortion_truth()

    def _distortion_truth(self) -> dict[str, float]:
        risers = 1 + np.array(self.steps) / 100
        carriers = ("secam_dr", "secam_db") if self.standard == "secam" else ("burst",)
        return {
            "bar_amplitude": self.bar,
            "sync_amplitude": self.sync,
            **{f"{name}_amplitude": self.burst for name in carriers},
            "luma_nonlinearity": float(100 * (1 - risers.min() / risers.max())),
            **_numbered("luma_step", tuple(100 * (risers / risers.mean() - 1))),
            "diff_gain": max(self.diff_gain, key=abs),
            **_numbered("diff_gain", self.diff_gain),
            "diff_phase": max(self.diff_phase, key=abs),
            **_numbered("diff_phase", self.diff_phase),
            "chroma_nonlinearity": max(self.chroma_levels, key=abs),
            "chroma_luma_intermod": self.intermod,
            **_numbered("multiburst", self.packets),
            "bar_tilt": self.tilt,
            "baseline_distortion": self.baseline,
            "pulse_bar": self.pulse,
            "k_factor": max(
                _K_PER_PULSE_ERROR * abs(self.pulse / (100 + self.pulse)), abs(self.echo)
            ),
            "chroma_luma_gain": self.chroma_gain,
            "chroma_luma_gain_vk2": 100 / (1 + self.chroma_gain / 100) - 100,
            "chroma_luma_delay": self.chroma_delay,
        }

    def _interference_truth(self) -> dict[str, float]:
        return {
            **({"snr": self.snr, "snr_weighted": self.snr + _weighting_db()} if self.snr else {}),
            **({"hum": self.hum[0]} if self.hum else {}),
            **_numbered("tone", tuple(db for db, _ in self.tones)),
        }

    def loop(self) -> np.ndarray:
        """One turn, in mV at the card's rate."""
        carrier = "chroma_level" if self.standard == "secam" else "burst_level"
        levels = {carrier: 100 + self.burst, "sync_level": 100 + self.sync}
        plain = {"signal": self.picture, "standard": self.standard, "test_lines": False}
        settings = SignalSettings.model_validate(plain | levels)
        mv = render(settings)[0].samples.copy()
        frames = mv.reshape(-1, RASTER_625.lines, len(_TIME))
        for layout in insertion_lines(RASTER_625, ITU_625).values():
            luma, chroma = self._line(layout)
            for number in layout.lines:
                began = np.arange(len(frames)) * RASTER_625.lines + number - 1
                time = began[:, None] * RASTER_625.line_period + _TIME
                wave = chroma * np.exp(1j * (2 * np.pi * PAL.subcarrier_hz * time + np.pi / 3))
                frames[:, number - 1] += luma + wave.imag
        return mv + self._interference(len(mv)) if self._interference_truth() else mv

    def _line(self, layout: InsertionLine) -> tuple[np.ndarray, np.ndarray]:
        """Luma, and the subcarrier's complex peak size."""
        t, white = _TIME, self.white_mv
        luma, chroma = np.zeros(len(t)), np.zeros(len(t), complex)
        if bar := layout.bar:
            across = (t - (bar.start + bar.end) / 2) / (bar.end - bar.start - 2 * US)
            luma += white * (1 + self.tilt / 100 * across) * gate(t, bar.start, bar.end, bar.edge)
            shelf = step(t - bar.end, bar.edge) - step(t - bar.end - 0.85 * US, 0.15 * US)
            luma += white * self.baseline / 100 * shelf
        if short := layout.pulse:
            main, echo = (pulse(t - short.at - late, short.width) for late in (0, _ECHO_AT))
            luma += white * (1 + self.pulse / 100) * (main + self.echo / 100 * echo)
        if long := layout.modulated_pulse:
            luma += white / 2 * pulse(t - long.at, long.width)
            envelope = pulse(t - long.at - self.chroma_delay * NS, long.width)
            chroma += white / 2 * (1 + self.chroma_gain / 100) * envelope
        if stairs := layout.staircase:
            treads = gate(t, np.array(stairs.risers)[:, None], stairs.end, stairs.edge)
            luma += stairs.level_mv / len(treads) * (1 + np.array(self.steps) / 100) @ treads
            if riding := layout.staircase_chroma:
                gain, lead = (np.diff((0, *v)) @ treads for v in (self.diff_gain, self.diff_phase))
                chroma += _envelope(riding) * (1 + gain / 100) * np.exp(1j * np.radians(lead))
        for level in filter(None, (layout.pedestal, *layout.flag)):
            luma += level.level_mv * gate(t, level.start, level.end, level.edge)
        for packet, error in zip(layout.packets, self.packets, strict=False):
            wave = np.sin(2 * np.pi * packet.frequency_hz * (t - packet.start))
            envelope = gate(t, packet.start, packet.end, 200 * NS)
            luma += packet.pp_mv / 2 * (1 + error / 100) * envelope * wave
        errors = (self.chroma_levels[0], 0, self.chroma_levels[1])
        for part, error in zip(layout.chroma_bar, errors, strict=False):
            chroma += _envelope(part) * (1 + error / 100)
            luma += white * self.intermod / 100 * 2 * _envelope(part) / RASTER_625.white_mv
        if layout.reference_chroma:
            chroma += _envelope(layout.reference_chroma)
        return luma, chroma

    def _interference(self, count: int) -> np.ndarray:
        """Made as a spectrum, so that it fits the loop and its power in the band is exact."""
        spacing = CARD_RATE / count
        spectrum = np.zeros(count // 2 + 1, np.complex64)
        if self.snr:
            low, high = round(_NOISE_BAND[0] / spacing), round(_NOISE_TOP_HZ / spacing)
            size = 10 ** (-self.snr / 20) * np.sqrt(spacing / np.ptp(_NOISE_BAND) / 2)
            angle = 2 * np.pi * np.random.default_rng(0).random(high - low, np.float32)
            spectrum[low:high] = size * (np.cos(angle) + 1j * np.sin(angle))
        for db, hz in filter(None, (self.hum, *self.tones)):
            spectrum[round(hz / spacing)] = 10 ** (-db / 20) / 4
        return self.white_mv * fft.irfft(spectrum, count, norm="forward")


def _weighting_db() -> float:
    """What white noise loses in the network (1 + (x/a)²) / (1 + (x + x/a)²), where x is ωτ."""
    a, tau = 4.5, 245 * NS
    low, high = 2 * np.pi * np.array(_NOISE_BAND) * tau * (1 + 1 / a)
    floor, falling = 1 / (1 + a) ** 2, (np.arctan(high) - np.arctan(low)) / (high - low)
    return float(-10 * np.log10(floor + (1 - floor) * falling))


def _envelope(part: Chroma) -> np.ndarray:
    return part.pp_mv / 2 * gate(_TIME, part.start, part.end, part.edge)


def _numbered(name: str, values: tuple[float, ...]) -> dict[str, float]:
    return {f"{name}_{number}": float(value) for number, value in enumerate(values, 1)}


# Limits are tightest at zero, so every input gets this one. Its picture shows the loop's flatness.
UNDISTORTED = Trial(phrase("PAL, undistorted"), picture="wideband")
# fmt: off
TRIALS = (
    Trial(phrase("PAL, large distortions"),
          bar=30, sync=-30, burst=35, steps=(15, 8, 0, -8, -15), diff_gain=(5, 10, 15, 20, 25),
          diff_phase=(-8, -16, -24, -32, -40), chroma_levels=(10, -40), intermod=20,
          packets=(10, -20, 30, -40, 50, -60), tilt=20, baseline=-20, pulse=-25,
          chroma_gain=-30, chroma_delay=250),
    Trial(phrase("SECAM, large distortions"), "secam",
          bar=-30, sync=30, burst=-35, steps=(-15, -8, 0, 8, 15),
          diff_gain=(-5, -10, -15, -20, -25), diff_phase=(8, 16, 24, 32, 40),
          chroma_levels=(40, -10), intermod=-20, packets=(-10, 20, -30, 40, -50, 60), tilt=-20,
          baseline=20, pulse=35, chroma_gain=35, chroma_delay=-250),
    Trial(phrase("PAL, small distortions"),
          bar=-3, sync=4, burst=-5, steps=(-2, 1, 3, 0, -2), diff_gain=(1, -1, -2, -3, -1.5),
          diff_phase=(-1, 1, 2, 3, 1.5), chroma_levels=(-2, 5), intermod=-2,
          packets=(-1, 2, -3, 4, -5, 6), tilt=-2, baseline=2, pulse=3, echo=2.5,
          chroma_gain=4, chroma_delay=-20),
    Trial(phrase("SECAM, small distortions"), "secam",
          bar=3, sync=-4, burst=5, steps=(2, -1, -3, 0, 2), diff_gain=(-1, 1, 2, 3, 1.5),
          diff_phase=(1, -1, -2, -3, -1.5), chroma_levels=(-5, 2), intermod=2,
          packets=(1, -2, 3, -4, 5, -6), tilt=2, baseline=-2, pulse=-3, echo=-4,
          chroma_gain=-4, chroma_delay=20),
    # Noise that repeats with the loop never averages out, so it is kept off weak hum and tones.
    Trial(phrase("PAL, strong noise, hum and tones"),
          snr=34, hum=(27, 56.25), tones=((27, 1.13 * MHZ), (30, 5.21 * MHZ))),
    Trial(phrase("PAL, weak noise"), snr=58, hum=(42, 62.5), tones=((42, 2.57 * MHZ),)),
    Trial(phrase("SECAM, weak hum and tones"), "secam",
          hum=(60, 50), tones=((52, 3.37 * MHZ), (58, 0.41 * MHZ))),
)
# fmt: on
