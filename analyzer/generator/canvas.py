"""The grid on which every signal is drawn: the card's 27 MHz, which is locked to the lines."""

from dataclasses import replace

import numpy as np
from scipy import fft

from analyzer.generator.settings import SignalSettings
from analyzer.standards.bt601 import row_lines
from analyzer.standards.systems import STANDARDS, Standard, norms
from analyzer.standards.units import CARD_RATE
from drivers.errors import BadInput

# A row starts this many samples before 0H, in mid front porch. There every line is at blanking,
# so a row can be filtered as if it followed itself.
LEAD = 20
OVERSAMPLING = 8
FLAT = 0.94  # share of the band that `band_limit` passes untouched


def standard_named(name: str) -> Standard:
    if name.lower() not in STANDARDS:
        names = ", ".join(STANDARDS)
        raise BadInput("There is no standard {name}; choose from {names}.", name=name, names=names)
    return STANDARDS[name.lower()]


class Canvas:
    def __init__(self, settings: SignalSettings) -> None:
        standard = standard_named(settings.standard)
        self.settings = settings
        self.standard = standard if settings.setup else replace(standard, setup_mv=0.0)
        self.raster = raster = standard.raster
        self.norm = norms(raster).get(settings.norm, norms(raster)["itu"])
        self.width = round(raster.line_period * CARD_RATE)
        self.time = (np.arange(self.width) - LEAD) / CARD_RATE
        self.fine_time = (np.arange(self.width * OVERSAMPLING) / OVERSAMPLING - LEAD) / CARD_RATE
        self.frequency_hz = fft.fftfreq(self.width, 1 / CARD_RATE)
        self.active = raster.picture_end - raster.blanking_end
        # The line of each row of a picture, from the top, with the half lines, as in BT.601.
        self.lines = row_lines(raster.lines)
        self.height = len(self.lines)
        self.whole_lines = np.concatenate(raster.picture)
        self.down = (np.arange(self.height) + 0.5) / self.height  # From 0 at the top to 1.

    def at(self, across: float | np.ndarray) -> np.ndarray:
        """The time of a place in the picture, which runs from 0 to 1."""
        return self.raster.blanking_end + self.active * np.asarray(across)

    def sampled(self, fine: np.ndarray, top_hz: float = CARD_RATE / 2) -> np.ndarray:
        """Rows drawn against `fine_time`, band-limited and brought to `time`."""
        bins = np.rint(self.frequency_hz * self.raster.line_period).astype(int)
        spectrum = fft.fft(fine)[..., bins] * band_limit(self.frequency_hz, top_hz)
        rows = fft.ifft(spectrum) / OVERSAMPLING
        return rows.astype(np.complex64) if np.iscomplexobj(fine) else rows.real.astype(np.float32)


def band_limit(frequency_hz: np.ndarray, top_hz: float) -> np.ndarray:
    """Gain that falls smoothly to nothing at `top_hz`."""
    room = (1 - np.abs(frequency_hz) / top_hz) / (1 - FLAT)
    return np.sin(np.pi / 2 * np.clip(room, 0, 1)) ** 2
