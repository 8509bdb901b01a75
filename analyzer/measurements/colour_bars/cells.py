"""The readings of one bar or patch: its luma, and its chroma or its SECAM frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from analyzer.measurements.colour_bars.levels import Stretches, pooled, reading, secam_floor_khz
from analyzer.measurements.result import Reading
from analyzer.receiver.decoding.chroma import FAINTEST_MV
from analyzer.standards.colour import SECAM_REST_HZ
from analyzer.standards.systems import Standard
from analyzer.standards.units import KHZ
from analyzer.support.language import tr
from drivers.interfaces import Stream

_ALTERNATING = 0.3  # PAL gives about 1.
_WANDER_ERROR = 0.002  # Wander blurs the phase from line to line, which shortens the mean phasor.
_LEAST_CHROMA_MV = 8  # Crosstalk from luma can give a grey this much, so its phase says nothing.
_CHROMA_SIGMAS = 4  # A phasor must stand so far out of its noise to have a phase.
_PORCH, _SYNC = -2, -1  # among the stretches


@dataclass(frozen=True)
class CellTerms:
    """What one stretch is compared with, and what spoils it."""

    luma_mv: float
    colour: complex  # U + jV in mV p-p, or SECAM's deviations in Hz as DB + jDR
    why_not: str | None = None
    uneven_mv: float = 0.0  # It widens every interval.


class Cells:
    """Averages stretches that end with the back porch and the sync, and makes their readings.

    Its arrays are by replica, line of the pair, stretch and window; luma has no line.
    """

    def __init__(
        self,
        parts: Sequence[Stretches],
        standard: Standard,
        stream: Stream,
        why_no_colour: str | None,
        steady: bool,
    ) -> None:
        self._standard = standard
        self.luma, self._factor = pooled([part.luma.mean(axis=1) for part in parts])
        self.chroma = pooled([part.chroma for part in parts])[0]
        self._hz = pooled([part.hz for part in parts])[0]
        self.clipped = np.any([part.clipped for part in parts], axis=0)
        self._floor_mv = parts[-1].floor_mv
        self.notes: list[str] = []
        self._why_no_scale = None
        # These are the fractions by which a level may be wrong, whatever the noise.
        self._luma_error = self._chroma_error = 0.0
        if stream.mv_per_code is None:
            self.notes.append(tr("The scale is unknown, so levels are scaled to a nominal sync."))
            self._luma_error = self._floor_mv / standard.raster.sync_mv
            if self.clipped[_SYNC]:
                self._why_no_scale = tr(
                    "Sync is clipped and the scale is not known, so no level can be trusted."
                )
        if left := stream.correction:
            self._luma_error += left.level_residual + left.linearity_residual / 2
            self._luma_error += left.settling_residual
            self._chroma_error = left.response_residual
        self._chroma_error += self._luma_error + (0 if steady else _WANDER_ERROR)
        self._why_no_colour = why_no_colour
        if standard.colour == "ntsc" and _alternates(self.chroma[0, :, :_PORCH, 0]):
            self._why_no_colour = tr("The colours swing from line to line and the burst does not.")

    def of(self, index: int, terms: CellTerms) -> dict[str, Reading]:
        """By the keys of COLUMN_TITLES. A stretch that should have no chroma gets none."""
        rows, why = self.luma[:, index], terms.why_not or self._why_no_scale
        floor = self._floor_mv + self._luma_error * abs(terms.luma_mv) + terms.uneven_mv
        cells = {
            "luma": reading(rows, "mV", self._factor, floor, why),
            "luma_error": reading(rows - terms.luma_mv, "mV", self._factor, floor, why),
        }
        if self._standard.colour == "secam":
            return cells | self._secam(index, terms)
        if self._standard.has_burst and abs(terms.colour) > 1:
            return cells | self._quadrature(index, terms)
        return cells

    def _quadrature(self, index: int, terms: CellTerms) -> dict[str, Reading]:
        rows, size, factor = self.chroma[:, :, index], abs(terms.colour), self._factor
        why = terms.why_not or self._why_no_colour
        why_no_level = why or self._why_no_scale
        is_pal = self._standard.colour == "pal"
        if is_pal:
            rows = np.stack((rows[:, 0], rows[:, 1].conj()), axis=1)
        mv = np.abs(rows).mean(axis=1) if is_pal else np.abs(rows.mean(axis=1))
        rounding_mv = 2 * self._floor_mv
        floor = rounding_mv + self._chroma_error * size + 2 * terms.uneven_mv
        percent = 100 * (mv / size - 1)
        cells = {
            "amplitude": reading(mv, "mV", factor, floor, why_no_level),
            "amplitude_error": reading(percent, "%", factor, 100 * floor / size, why_no_level),
        }
        # Angles are taken from the estimate, so that no replica wraps round.
        centre = np.nan_to_num(rows[0, :, 0].sum())
        angles = np.angle(rows * centre.conj(), deg=True)
        error = angles.mean(axis=1) + np.angle(centre / terms.colour, deg=True)
        if not why and mv[0, 0] < max(_LEAST_CHROMA_MV, _CHROMA_SIGMAS * np.std(mv[1:, 0])):
            why = tr("There is too little chroma to have a phase.")
        # The weaker the chroma really is, the further the same rounding turns it.
        own = (rounding_mv + 2 * terms.uneven_mv) / max(mv[0, 0], _LEAST_CHROMA_MV)
        floor = np.degrees(np.hypot(own, rounding_mv / self._standard.burst_mv))
        phase = error - error[0, 0] + np.angle(centre, deg=True) % 360
        cells["phase"] = reading(phase, "°", factor, floor, why)
        cells["phase_error"] = reading(error, "°", factor, floor, why)
        if is_pal:
            split = (angles[:, 0] - angles[:, 1]) / 2
            cells["phase_split"] = reading(split, "°", factor, floor, why)
        return cells

    def _secam(self, index: int, terms: CellTerms) -> dict[str, Reading]:
        cells = {}
        floor, why = secam_floor_khz(self._floor_mv), terms.why_not or self._why_no_colour
        swings = {"dr": terms.colour.imag, "db": terms.colour.real}
        for line, (name, swing) in enumerate(swings.items()):
            hz, mv = self._hz[:, line, index], self.chroma[:, line, index]
            frequencies = {
                "frequency": hz,
                "deviation": hz - self._hz[:, line, _PORCH],
                "error": hz - SECAM_REST_HZ[line] - swing,
            }
            for title, rows in frequencies.items():
                cells[f"{name}_{title}"] = reading(rows / KHZ, "kHz", self._factor, floor, why)
            floor_mv = 2 * self._floor_mv + self._chroma_error * mv[0, 0]
            why_no_level = why or self._why_no_scale
            cells[f"{name}_amplitude"] = reading(mv, "mV", self._factor, floor_mv, why_no_level)
        return cells


def _alternates(chroma: np.ndarray) -> bool:
    """Whether the two lines of a pair differ as PAL's do. Mean phasors, by line and stretch."""
    difference = norm(chroma[0] - chroma[1])
    # Where all is grey, the difference and the sum are both mere noise.
    return bool(difference > max(_ALTERNATING * norm(chroma[0] + chroma[1]), 2 * FAINTEST_MV))
