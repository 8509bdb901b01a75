"""Checking a moving card that comes back as composite video, from a device or a capture file."""

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.digital import cards
from analyzer.digital.check import Progress
from analyzer.digital.composite import CompositeCheck
from analyzer.digital.results import CheckResult
from analyzer.receiver import Frame
from analyzer.recordings import EXTENSIONS

LIVE_FRAMES = 2 * cards.LOOP
_HELD_FRAMES = 100  # Up to this many live frames are captured first, and measured afterwards.
_MEASURE_EVERY = 13  # For a longer live run. It is prime to the loop, so each picture has its turn.
_CARD_TIMEOUT = 10.0  # A path with a coder in it may take this many seconds to pass the card.


def is_composite(source: str) -> bool:
    """Whether a source gives composite samples, and so is one for `check_source`."""
    return SourceSettings(source).is_device or source == "-" or source.lower().endswith(EXTENSIONS)


def _await_card(signal: str, source: Source, cancelled: Callable[[], bool]) -> CompositeCheck:
    check, deadline = CompositeCheck(signal), time.monotonic() + _CARD_TIMEOUT
    for frame in source.frames(sys.maxsize):
        check.add(frame)
        if check.frames or cancelled() or time.monotonic() > deadline:
            break
    return check


def check_source(
    signal: str,
    settings: SourceSettings,
    frames: int | None = None,
    progress: Progress | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> CheckResult:
    """Check a composite source. Where there is an output, the card is played through it."""
    check = CompositeCheck(signal)
    with Source(settings) as source:
        if source.playback:
            source.play(replace(settings, signal=signal).signal_settings())
        live = source.stream.live
        if live and not (waiting := _await_card(signal, source, cancelled)).frames:
            return waiting.result()
        frames = frames or (LIVE_FRAMES if live else None)
        incoming: Iterable[Frame] = source.frames(frames)
        in_real_time = live and (frames or 0) > _HELD_FRAMES
        if live and not in_real_time:
            incoming = list(incoming)
        for number, frame in enumerate(incoming):
            check.add(frame, measure=not in_real_time or number % _MEASURE_EVERY == 0)
            if progress:
                progress(number + 1, frames)
            if cancelled():
                break
    return check.result()
