"""What the checks of still signals and of moving cards share: compare frames, one at a time."""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from analyzer.digital import codes, geometry, quality, rasters
from analyzer.digital.colour import bar_errors
from analyzer.digital.geometry import AxisMapping
from analyzer.digital.levels import LevelAnalysis, Tolerance
from analyzer.digital.rasters import BLACK, COMPONENTS, NEUTRAL, SUBSAMPLING, FrameFormat, Planes
from analyzer.digital.results import CheckFinding, CheckResult, LineComparison
from analyzer.digital.signals import SentSignal
from analyzer.support.language import tr

_TYPICAL_OF = 25  # The typical line is the median over this many frames.
_SAME_SCENE = 4  # Pictures whose rows differ by fewer levels than this are much the same.
_UNITY_GAIN = 0.005  # A gain further than this from 1 leaves gaps among the codes.


@dataclass
class Strip:
    """Rows of a picture that are all alike, and how they came back in the latest frames."""

    rows: slice
    sent: Planes  # one line's codes
    lines: deque[np.ndarray] = field(default_factory=lambda: deque(maxlen=_TYPICAL_OF))
    codes: list[np.ndarray] = field(default_factory=list)  # as they came, in each component


class Comparison(NamedTuple):
    """One frame against what was sent, within the part that came back."""

    mean_squares: np.ndarray  # of each plane, in squared codes
    row_squares: np.ndarray  # of each row of luma
    ssim_rows: np.ndarray
    coded_squares: np.ndarray


def at_full_height(planes: Planes) -> Planes:
    """With each row of 4:2:0 chroma twice, so that a row has one number in every plane."""
    height = len(planes[0])
    return tuple(p if len(p) == height else p.repeat(2, axis=0)[:height] for p in planes)


class Checker(ABC):
    """Give it frames with `add`; ask for the `result` at any time."""

    poor_psnr_db: float  # A frame below this is at fault, even if nothing explains it.
    shift_slack = 0.0

    def __init__(self, sent: SentSignal, layout: FrameFormat, source: str):
        self.sent, self.layout, self.source = sent, layout, source
        self.frames = 0
        self.down = geometry.filling(sent.layout.height, layout.height)
        self.across = geometry.filling(sent.layout.width, layout.width)
        self.strips: list[Strip] = []
        # Chroma that was subsampled further may be sited in more than one way.
        thinning = math.prod(SUBSAMPLING[layout.chroma]) / min(self.across.scale, 1)
        self.tolerance = Tolerance(chroma_shift=max(0.75, 0.375 * thinning))
        self._located = False
        self._scene = np.array(np.inf)
        self._compared = 0
        self._total: Comparison | None = None
        self._worst = (0.0, 0)  # mean square of luma, and the frame
        self._blank_rows: tuple[int, int] | None = None

    @abstractmethod
    def add(self, planes: Planes) -> None:
        """Take the next frame's codes."""

    @abstractmethod
    def _add_own_results(self, result: CheckResult, levels: LevelAnalysis) -> None:
        """Add what is particular to this kind of signal."""

    def _is_new_scene(self, luma: np.ndarray) -> bool:
        """Seeking the signal is slow, so it is not sought twice in much the same picture."""
        scene = (luma[::8].mean(axis=1) + luma[::8].std(axis=1)) / self.layout.unit
        if abs(scene - self._scene).mean() < _SAME_SCENE:
            return False
        self._scene = scene
        return True

    def _on_sent_grid(self, planes: Planes) -> Planes:
        """Received codes as codes on the sent grid."""
        planes = geometry.regrid(planes, self.sent.layout.shapes, self.down, self.across)
        scale = self.sent.layout.unit / self.layout.unit
        return at_full_height(tuple(self.layout.rounded(plane) * scale for plane in planes))

    def _coded_squares(self, native: Planes, sent: Planes) -> np.ndarray:
        """The error in the file's own format, where that differs and the picture has not moved."""
        layout, axes = self.layout, (self.down, self.across)
        same_format = (layout.chroma, layout.jpeg) == (self.sent.layout.chroma, False)
        if same_format or any(axis != AxisMapping(axis.sent, axis.sent) for axis in axes):
            return np.full(3, np.nan)
        squares = []
        for c, plane in enumerate(geometry.regrid(sent, layout.shapes, *axes)):
            pair = [plane * (layout.unit / self.sent.layout.unit), native[c]]
            if layout.jpeg:
                pair = [rasters.to_full_range(levels, c) for levels in pair]
            squares.append(np.mean((layout.rounded(pair[0]) - layout.rounded(pair[1])) ** 2))
        return np.array(squares)

    def _visible(self, plane: np.ndarray) -> np.ndarray:
        step = self.sent.layout.width // plane.shape[1]
        columns = self.across.window
        return plane[self.down.window, -(-columns.start // step) : columns.stop // step]

    def _rows(self, rows: slice) -> slice:
        """Sent rows as rows of the visible part."""
        top = self.down.window.start
        return slice(max(rows.start - top, 0), max(min(rows.stop, self.down.window.stop) - top, 0))

    def _received_rows(self, plane: np.ndarray, rows: slice) -> tuple[np.ndarray, int]:
        """The received rows that carry the middle of these sent ones, and the first's number."""
        margin = (rows.stop - rows.start) // 5
        ends = self.down.place(np.array([rows.start + margin, rows.stop - margin]))
        first, last = np.rint(ends * len(plane) / self.down.received).clip(0).astype(int)
        return plane[first:last], int(first)

    def _compare(self, native: Planes, received: Planes, sent: Planes) -> Comparison:
        coded = self._coded_squares(native, sent)
        received, sent = tuple(map(self._visible, received)), tuple(map(self._visible, sent))
        errors = [got - want for got, want in zip(received, sent, strict=True)]
        rows = [np.einsum("ij,ij->i", e, e).astype(float) / e.shape[1] for e in errors]
        unit = np.float32(self.sent.layout.unit)
        want, got = sent[0] / unit, received[0] / unit
        if self._blank_rows != (0, 0) and got.max() > 40:
            blank = geometry.blanked(want.max(axis=1), np.quantile(got, 0.995, axis=1))
            self._blank_rows = min(blank, self._blank_rows or blank)
        return Comparison(
            np.array([r.mean() for r in rows]), rows[0], quality.ssim_rows(want, got), coded
        )

    def _accumulate(self, new: Comparison) -> None:
        self._compared += 1
        self._worst = max(self._worst, (new.mean_squares[0], self.frames), key=lambda w: w[0])
        self._total = Comparison(*map(np.add, self._total, new)) if self._total else new

    def _keep_lines(self, strip: Strip, native: Planes, conformed: Planes) -> None:
        margin = (strip.rows.stop - strip.rows.start) // 5
        first = max(strip.rows.start + margin, self.down.window.start)
        last = min(strip.rows.stop - margin, self.down.window.stop)
        if last - first < 2:
            return
        rows = slice(first, last, (last - first) // 32 * 2 + 1)
        strip.lines.append(self._line(tuple(np.median(plane[rows], axis=0) for plane in conformed)))
        if len(strip.lines) < _TYPICAL_OF:
            scale = self.sent.layout.unit / self.layout.unit
            seen = [
                np.unique(np.rint(self._received_rows(p, strip.rows)[0][::3] * scale))
                for p in native
            ]
            strip.codes = list(map(np.union1d, seen, strip.codes or seen))

    def _line(self, line: Planes) -> np.ndarray:
        """Codes as levels, with Y, CB and CR at every sample."""
        x = np.arange(self.sent.layout.width)
        columns = [np.interp(x, x[:: len(x) // len(codes)], codes) for codes in line]
        return np.stack(columns, axis=1) / self.sent.layout.unit

    def result(self) -> CheckResult:
        sent = self.sent
        result = CheckResult(
            sent.name, self.source, sent.raster.height, str(sent.layout), str(self.layout)
        )
        result.frames = self.frames
        strips = [strip for strip in self.strips if strip.lines]
        if not strips or not self._total:
            return _unrecognised(result)
        result.traces, blank_ends = self._traces(strips)
        self._measure(result, self._total)
        code_faults, step = self._code_faults(result, strips)
        tolerance = replace(self.tolerance, code_step=step)
        levels = LevelAnalysis(result.traces, sent.raster.matrix, tolerance)
        if not levels.recognised:
            return _unrecognised(result)
        result.findings = self._geometry_faults(blank_ends) + levels.findings()
        # Recoding the levels leaves gaps too, so they are then no fault of their own.
        stretched = any(
            f.kind in ("range", "matrix", "hue", "chroma_swapped")
            or abs((f.figures.get("gain") or 1) - 1) > _UNITY_GAIN
            for f in result.findings
        )
        result.findings += [f for f in code_faults if f.kind == "bit_depth" or not stretched]
        if sent.signal.has_bars and strips[0] is self.strips[0]:
            result.bars = bar_errors(result.traces[0], sent.raster)
            result.primaries = sent.raster.primaries
        self._add_own_results(result, levels)
        self._judge_distortion(result, self._total)
        return result

    def _traces(self, strips: list[Strip]) -> tuple[list[LineComparison], tuple[int, int]]:
        """Each strip's typical line, and how much of the lines' ends came back black."""
        window = self.across.window
        lines = [(self._line(s.sent), np.median(s.lines, axis=0)) for s in strips]
        blanks = [
            geometry.blanked(view(sent[window]), view(got[window]))
            for sent, got in lines
            for view in (_luma, _strength if np.ptp(got[window, 1:]) > 8 else _luma)
        ]
        first, last = np.max(blanks, axis=0).tolist()
        for _, got in lines:
            got[: window.start + first] = got[window.stop - last :] = np.nan
        return [LineComparison(*line) for line in lines], (first, last)

    def _geometry_faults(self, blank_ends: tuple[int, int]) -> list[CheckFinding]:
        found = self._placement_faults()
        for direction, axis, (first, last) in (
            ("horizontal", self.across, blank_ends),
            ("vertical", self.down, self._blank_rows or (0, 0)),
        ):
            if first or last:
                start = axis.window.start + first if first else 0
                end = axis.sent - axis.window.stop + last if last else 0
                found.append(geometry.end_fault("cropped", direction, start, end))
        return found

    def _placement_faults(self) -> list[CheckFinding]:
        across = geometry.placement_faults(self.across, "horizontal", self.shift_slack)
        return across + geometry.placement_faults(self.down, "vertical")

    def _measure(self, result: CheckResult, total: Comparison) -> None:
        squares = total.mean_squares / self._compared
        result.psnr_db = quality.psnr_by_plane(squares, self.sent.layout)
        if not np.isnan(total.coded_squares).any():
            squares = total.coded_squares / self._compared
            result.psnr_db_as_coded = quality.psnr_by_plane(squares, self.layout)
        result.ssim = float(total.ssim_rows.mean() / self._compared)

    @property
    def _peak(self) -> int:
        return 2**self.sent.layout.bits - 1

    def _code_faults(
        self, result: CheckResult, strips: list[Strip]
    ) -> tuple[list[CheckFinding], float]:
        """Faults of word length, and the step between codes that they leave, in levels."""
        layout, found = self.sent.layout, []
        depths, counts = {}, {}
        for c, name in enumerate(COMPONENTS):
            step = layout.width // layout.shapes[c][1]
            want = np.concatenate([trace.sent[::step, c] for trace in result.traces])
            got = np.concatenate([trace.received[::step, c] for trace in result.traces])
            sent = np.unique(want[~np.isnan(got)]) * layout.unit
            received = np.unique(np.concatenate([strip.codes[c] for strip in strips]))
            subsampled = self.layout.shapes[c][1] < 0.6 * layout.shapes[c][1]
            resampled = subsampled or self.across.scale < 1
            if depth := codes.effective_bits(sent, received, layout.bits, resampled):
                depths[name] = depth
            if not resampled and (missing := codes.missing(sent, received)):
                result.missing_codes[name] = missing
                # Any lossy coder skips codes; that is a fault of its own only without one.
                if codes.is_table(want, got) or (depth and depth[1]):
                    counts[name] = len(missing)
        if depths:
            result.effective_bits = min(bits for bits, _ in depths.values())
        short = {name: bits for name, (bits, fewer) in depths.items() if fewer}
        if short:
            result.effective_bits = min(short.values())
            message = tr(
                "The effective bit depth of {names} is {bits} bits, of the {sent} sent.",
                names=", ".join(short),
                bits=result.effective_bits,
                sent=layout.bits,
            )
            found.append(CheckFinding("bit_depth", message, {"bits": result.effective_bits}))
        if counts:
            listed = ", ".join(f"{count} ({name})" for name, count in counts.items())
            message = tr("Missing codes: {counts}.", counts=listed)
            found.append(CheckFinding("missing_codes", message, counts))
        return found, 2.0 ** (8 - min(short.values())) if short else 0.0

    def _judge_distortion(self, result: CheckResult, total: Comparison) -> None:
        square, frame = self._worst
        worst = quality.psnr(square, self._peak)
        if worst < self.poor_psnr_db and not result.findings:
            message = tr(
                "The picture is distorted or noisy: luma PSNR is {psnr:.1f} dB in frame {frame}.",
                psnr=worst,
                frame=frame,
            )
            result.add("distortion", message, psnr_db=worst, frame=frame)
        result.exact = not result.findings and not total.mean_squares.any()


def _luma(line: np.ndarray) -> np.ndarray:
    return line[:, 0]


def _strength(line: np.ndarray) -> np.ndarray:
    """Luma, or the same for a colour that is dark but far from black."""
    return np.maximum(line[:, 0], BLACK + abs(line[:, 1:] - NEUTRAL).max(axis=1))


def _unrecognised(result: CheckResult) -> CheckResult:
    message = tr(
        "The picture does not look like {signal} at {lines} lines; check the signal's name and "
        "the format.",
        signal=result.signal,
        lines=result.raster,
    )
    findings = [CheckFinding("unrecognised", message)]
    return replace(result, findings=findings, missing_codes={}, effective_bits=None)
