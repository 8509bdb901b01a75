"""The check of the moving cards."""

import copy
from collections import Counter
from functools import lru_cache

import numpy as np

from analyzer.digital import cards, geometry, quality, sequence
from analyzer.digital.checker import Checker, Strip, at_full_height
from analyzer.digital.levels import LevelAnalysis
from analyzer.digital.rasters import FrameFormat, Planes
from analyzer.digital.results import CheckResult, MotionResolution, ZoneQuality
from analyzer.digital.sequence import FrameStamp
from analyzer.digital.signals import SentSignal
from analyzer.support.language import tr

_BLOCKY = 2.0  # A step of more levels than this at the edges of blocks is a fault.
_MOTION_LOSS = 0.8  # Resolution in motion below this share of that at rest is a fault.


class MovingChecker(Checker):
    poor_psnr_db = 27.0
    least_mhz = np.inf  # The resolution to keep at rest. A digital path keeps all of it.

    def __init__(
        self, sent: SentSignal, layout: FrameFormat, source: str, bottom_first: bool = False
    ):
        super().__init__(sent, layout, source)
        self.sequence = sequence.FrameSequence()
        self._bottom_first = bottom_first
        self._bands = cards.rows(sent.signal.card, sent.raster)
        self._rows_of: dict[str, slice] = {band.kind: rows for band, rows in self._bands.items()}
        self._picture = lru_cache(cards.LOOP)(self._reference)
        first = self._picture(0)
        self.strips = [
            Strip(rows, tuple(plane[(rows.start + rows.stop) // 2] for plane in first))
            for rows in (self._rows_of["bars"], self._rows_of["ramp"])
        ]
        self._orders: Counter[str] = Counter()
        self._step_sum = np.zeros(quality.BLOCK)
        self._responses: dict[cards.CardBand, np.ndarray] = {}

    def _reference(self, number: int) -> Planes:
        return at_full_height(self.sent.picture(number))

    def add(self, planes: Planes) -> None:
        if not self._located and self._is_new_scene(planes[0]):
            self._locate(planes[0] / self.layout.unit)
        if stamps := self.read_stamps(planes[0]):
            self._located = True
            self._compare_with_card(planes, stamps)
            self._measure_detail(planes[0])
        self.frames += 1

    def read_stamps(self, luma: np.ndarray) -> tuple[FrameStamp, FrameStamp] | None:
        """Read the top and bottom fields' stamps, and note their place in the sequence."""
        top, bottom = (
            sequence.read_stamp(contrast, self.sequence.expected)
            for contrast in self._contrasts(luma)
        )
        if not top or not bottom:
            self.sequence.add(None)
            return None
        self.sequence.add(bottom if (top.field, bottom.field) == (1, 0) else top)
        if self.sent.raster.interlaced and top.clean and bottom.clean:
            self._orders[sequence.field_order(top, bottom, self._bottom_first)] += 1
        return top, bottom

    def _locate(self, luma: np.ndarray) -> None:
        """Locate the card: vertically by the rules between bands, horizontally by the bars."""
        sent, number = self.sent.picture(0)[0] / self.sent.layout.unit, self._rows_of["number"]
        profile = np.quantile(sent[:, ::2], 0.93, axis=1)
        profile[number] = profile[number].max()
        down = geometry.register(profile, np.quantile(luma[:, ::2], 0.93, axis=1), luma=False)
        self.down = down or geometry.filling(len(sent), len(luma))
        bars, _ = self._received_rows(luma, self._rows_of["bars"])
        sent_bars = sent[self._rows_of["bars"].start]
        across = geometry.register(sent_bars, bars.mean(0)) if len(bars) else None
        self.across = across or geometry.filling(sent.shape[1], luma.shape[1])
        self._probes = quality.packet_probes(self.sent.raster, self.across)

    def _contrasts(self, luma: np.ndarray) -> np.ndarray:
        """For each field, each cell's upper half less its lower half."""
        rows = self._rows_of["number"]
        middle = rows.start + (rows.stop - rows.start) // 4 * 2
        bounds = cards.cell_bounds(self.sent.raster)
        within = bounds[:-1, None] + np.diff(bounds)[:, None] * np.linspace(0.25, 0.75, 16)
        columns = np.rint(self.across.place(within)).astype(int)
        contrasts = np.zeros((2, cards.CELLS))
        for sign, half in ((1, slice(rows.start, middle)), (-1, slice(middle, rows.stop))):
            lines, first = self._received_rows(luma, half)
            if len(lines) < 2:
                return 0 * contrasts
            cells = lines.take(columns, axis=1, mode="clip").mean(axis=2) / self.layout.unit
            contrasts += sign * np.array([cells[(first + f) % 2 :: 2].mean(axis=0) for f in (0, 1)])
        return contrasts

    def _compare_with_card(self, planes: Planes, stamps: tuple[FrameStamp, FrameStamp]) -> None:
        received = self._on_sent_grid(planes)
        even, odd = stamps[:: -1 if round(self.down.shift) % 2 else 1]
        if (even.field, odd.field) == (1, 0) and self.down.scale == 1:
            rows = np.minimum(np.arange(self.down.sent) ^ 1, self.down.sent - 1)
            received, even, odd = tuple(plane[rows] for plane in received), odd, even
        sent = self._picture(even.number)
        if odd.number != even.number:
            sent = (sent[0].copy(), *sent[1:])
            sent[0][1::2] = self._picture(odd.number)[0][1::2]
        self._accumulate(self._compare(planes, received, sent))
        for strip in self.strips:
            self._keep_lines(strip, planes, received)
        wash = self._rows(self._rows_of["wash"])
        error = self._visible(received[0])[wash] - self._visible(sent[0])[wash]
        if len(error):
            self._step_sum += quality.error_steps(error) / self.sent.layout.unit

    def _measure_detail(self, luma: np.ndarray) -> None:
        for band, rows in self._bands.items():
            if band.kind == "detail" and len(lines := self._received_rows(luma, rows)[0]) > 3:
                response = quality.packet_response(lines, self._probes) / self.layout.unit
                self._responses[band] = self._responses.get(band, 0) + response

    def _add_own_results(self, result: CheckResult, levels: LevelAnalysis) -> None:
        so_far = copy.deepcopy(self.sequence)
        so_far.interrupt()
        result.events, result.numbers = list(so_far.log.events), list(so_far.numbers)
        result.findings += so_far.log.findings()
        self._add_field_faults(result)
        result.zones = self._zones()
        if self.across.scale == 1:
            result.blockiness = quality.blockiness(self._step_sum / self._compared)
            if result.blockiness > _BLOCKY:
                message = tr(
                    "The picture is blocky: steps of {step:.1f} levels at the edges of blocks.",
                    step=result.blockiness,
                )
                result.add("blockiness", message, step=result.blockiness)
        result.resolution = self._resolution(result.traces[-1].received, levels.luma_gain)
        self._add_resolution_faults(result)

    def _resolution(self, line: np.ndarray, gain: float) -> list[MotionResolution]:
        """From the packets that no cropping has touched."""
        bounds = cards.packet_bounds(self.sent.raster).astype(int)
        cut = np.add.reduceat(np.isnan(line[:, 0]), bounds + quality.PACKET_MARGIN)[:-1] > 0
        top, bottom = self._blank_rows or (0, 0)
        rows = range(self.down.window.start + top, self.down.window.stop - bottom + 1)
        found = []
        for band, total in sorted(self._responses.items(), key=lambda item: item[0].speed):
            response = np.where(cut, np.nan, total / self._compared / gain)
            place = self._bands[band]
            if place.start in rows and place.stop in rows and not np.isnan(response).all():
                found.append(quality.resolution(band.speed, response, self.sent.raster))
        return found

    def _add_field_faults(self, result: CheckResult) -> None:
        faults = [(order, n) for order, n in self._orders.most_common() if order != "correct"]
        # A coder that starves one frame may smear its marks.
        faults = [(o, n) for o, n in faults if o != "blended" or n > self._orders.total() / 4]
        if self._orders:
            result.field_order = faults[0][0] if faults else "correct"
        for order, n in faults:
            result.add(
                "field_order", tr(sequence.FIELD_FAULTS[order], count=n), order=order, count=n
            )

    def _zones(self) -> list[ZoneQuality]:
        assert self._total
        zones = []
        for band, place in self._bands.items():
            rows = self._rows(place)
            windows = self._total.ssim_rows[-(-rows.start // 4) : max(rows.stop // 4 - 1, 0)]
            if len(windows):
                mean_square = self._total.row_squares[rows].mean() / self._compared
                psnr = quality.psnr(mean_square, self._peak)
                ssim = float(windows.mean() / self._compared)
                zones.append(ZoneQuality(band.title, (place.start, place.stop), psnr, ssim))
        return zones

    def _add_resolution_faults(self, result: CheckResult) -> None:
        if not result.resolution or result.resolution[0].speed:
            return
        rest = result.resolution[0]
        if not rest.at_least and rest.limit_mhz < self.least_mhz:
            message = tr(
                "Resolution at rest is down to {mhz:.1f} MHz, or {lines:.0f} TV lines.",
                mhz=rest.limit_mhz,
                lines=rest.limit_tvl,
            )
            result.add("resolution", message, limit_mhz=rest.limit_mhz)
        worst = min(result.resolution, key=lambda resolution: resolution.limit_mhz)
        if worst.limit_mhz < _MOTION_LOSS * rest.limit_mhz:
            message = tr(
                "Resolution in motion is down to {mhz:.1f} MHz, at {speed} samples a frame.",
                mhz=worst.limit_mhz,
                speed=worst.speed,
            )
            result.add("motion_resolution", message, limit_mhz=worst.limit_mhz, speed=worst.speed)
