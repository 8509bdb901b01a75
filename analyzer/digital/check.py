"""Compare video that came back with the signal that was sent."""

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from analyzer.digital.checker import Checker
from analyzer.digital.clips import FormatOptions, likeliest_raster, open_clip
from analyzer.digital.geometry import AxisMapping, regrid
from analyzer.digital.moving import MovingChecker
from analyzer.digital.rasters import GOST_RASTERS, Clip, RasterName
from analyzer.digital.results import CheckResult
from analyzer.digital.signals import SentSignal, signal_named
from analyzer.digital.still import StillChecker
from analyzer.support.language import phrase, tr
from analyzer.support.text_files import unreadable
from drivers.errors import BadInput

Progress = Callable[[int, int | None], None]  # frames done, and how many there are if known


def check_file(
    signal: str,
    path: Path | str,
    options: FormatOptions | None = None,
    frames: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> CheckResult:
    """Check a component file. Once `cancelled`, the result covers the frames read so far."""
    path, options = Path(path), options or FormatOptions()
    signal_named(signal)
    try:
        clip = open_clip(path, signal, options)
        raster = options.raster or likeliest_raster(clip)
        sent_with = partial(SentSignal, signal, raster, options.bits or clip.layout.bits)
        sent = sent_with(options.chroma or clip.layout.chroma)
        # With a .yuv file the option is needed to read it, so it does not tell what was sent.
        told = options.chroma and path.suffix.lower() != ".yuv"
        if sent.layout.chroma in ("420", "411") and not told:
            sent = _thinned_or_full(clip, sent, sent_with("422"))
        checker: Checker = (
            MovingChecker(sent, clip.layout, str(path), clip.bottom_first)
            if sent.signal.moves
            else StillChecker(sent, clip.layout, str(path))
        )
        total = min(filter(None, (frames, clip.count)), default=None)
        for planes in itertools.islice(clip.frames, frames):
            checker.add(planes)
            if progress:
                progress(checker.frames, total)
            if cancelled():
                clip.notes.append(tr("The check was stopped before the end."))
                break
    except OSError as error:
        raise unreadable(path, error) from error
    if not checker.frames:
        raise BadInput("{path} holds no whole frame; give a longer file.", path=path)
    result = checker.result()
    result.notes += clip.notes
    coarse = any(finding.kind in ("bit_depth", "missing_codes") for finding in result.findings)
    if coarse and not options.bits and sent.layout.bits > 8:
        result.notes.append(tr("If the signal was sent with 8 bits, say so with --bits 8."))
    if not (options.raster or clip.raster):
        result.notes += _notes_on_raster(raster, clip, result)
    return result


def _thinned_or_full(clip: Clip, thinned: SentSignal, full: SentSignal) -> SentSignal:
    """Thinner chroma than 4:2:2 is the path's doing, unless only our own thinning explains it."""
    first = list(itertools.islice(clip.frames, 1))
    clip.frames = itertools.chain(first, clip.frames)
    if not first or not all(map(np.array_equal, first[0], thinned.picture(0))):
        return full
    axes = (AxisMapping(size, size) for size in first[0][0].shape)
    restored = map(full.layout.rounded, regrid(first[0], full.layout.shapes, *axes))
    return full if all(map(np.array_equal, restored, full.picture(0))) else thinned


def _notes_on_raster(guessed: RasterName, clip: Clip, result: CheckResult) -> list[str]:
    if guessed in GOST_RASTERS:
        return [tr("The signal is taken to have been {name}; --raster sets that.", name=guessed)]
    if clip.layout.height != result.raster:
        note = phrase("The signal is taken to have had {lines} lines; --raster sets that.")
        return [tr(note, lines=result.raster)]
    if guessed == 1080 and any(finding.kind == "level" for finding in result.findings):
        return [tr("If the signal was sent with white at 240, say so with --raster gost-1250.")]
    return []
