"""The frequency response of a source."""

from collections.abc import Iterable
from dataclasses import replace

from analyzer.acquisition.measurement import Setup
from analyzer.acquisition.sources import Source
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.meter import Response, measure_response
from analyzer.receiver import Frame
from analyzer.support.language import tr
from drivers.errors import NoVideo


def response_of(frames: Iterable[Frame], setup: Setup) -> Response:
    try:
        return measure_response(frames, setup.norm, setup.pins)
    except Unavailable as failure:
        raise NoVideo(str(failure)) from None


def played_response(source: Source, frames: Iterable[Frame]) -> Response:
    """Of frames yet to be read. An output that was given no signal plays `wideband` first."""
    plays = source.playback and not source.settings.signal
    if plays:
        source.play(replace(source.settings, signal="wideband").signal_settings())
    found = response_of(frames, source.setup())
    if plays and found.method != "wideband":
        warning = tr("The wideband signal that was played did not reach the input.")
        return replace(found, warnings=(warning, *found.warnings))
    return found
