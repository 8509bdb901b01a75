"""Compare video that came back with the signal that was sent."""

import itertools
from collections.abc import Callable
from pathlib import Path

from analyzer.digital.checker import Checker
from analyzer.digital.clips import FormatOptions, likeliest_raster, open_clip
from analyzer.digital.moving import MovingChecker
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
        chroma = options.chroma or clip.layout.chroma
        sent = SentSignal(
            signal,
            options.raster or likeliest_raster(clip),
            options.bits or clip.layout.bits,
            "422" if chroma in ("420", "411") else chroma,
        )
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
    if not options.raster and clip.layout.height != sent.raster.height:
        note = phrase("The signal is taken to have had {lines} lines; --raster sets that.")
        result.notes.append(tr(note, lines=result.raster))
    return result
