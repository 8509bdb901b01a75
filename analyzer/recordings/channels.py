"""Choosing the channel that is video, among those that an instrument saved together."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyzer.recordings.recording import BLOCK, LARGEST, Recording, channel_note, choose_channel
from analyzer.recordings.syncs import find_syncs
from analyzer.standards.rasters import RASTER_625
from analyzer.support.language import tr
from analyzer.support.rates import FASTEST, SLOWEST
from drivers.errors import BadInput

MOST_CHANNELS = 64
_USUAL_SYNC_MV = (120, 800)  # from a doubly terminated weak source to an unterminated strong one
_SILENT = 1 / 30  # of the liveliest channel's spread
_PROBE = 10
# Sync over its nominal size, once a probe's factor is undone: sure of the probe, and suspicious.
_PROBE_SURE, _PROBE_LIKELY = (0.75, 1.25), (0.5, 2.4)


@dataclass(frozen=True)
class Channel:
    name: str
    open: Callable[[], Recording]


@dataclass(frozen=True, order=True)
class _Likeness:
    """How much a channel is like video. The fields are compared in this order."""

    has_syncs: bool = False
    has_picture: bool = False
    usual_size: bool = False
    upright: bool = False


def open_channel(file: str, channels: Sequence[Channel], wanted: str | None) -> Recording:
    """The channel that is `wanted`, by name or by place; else the one most like video."""
    if wanted is not None:
        named = [channel for channel in channels if _label(channel.name) == _label(wanted)]
        return (named or [channels[choose_channel(file, wanted, len(channels))[0]]])[0].open()
    if len(channels) == 1:
        return channels[0].open()
    looks = []
    for channel in channels[:MOST_CHANNELS]:
        with channel.open() as recording:
            stream = recording.stream
            looks.append(look_at(recording.peek(BLOCK), stream.rate, stream.mv_per_code))
    index = most_like_video(looks)
    recording = channels[index].open()
    note = channel_note(channels[index].name[:40] or str(index + 1), len(channels))
    recording.stream = replace(recording.stream, notes=(note, *recording.stream.notes))
    return recording


def _label(name: str) -> str:
    """What tells one channel from another: 2 for `CH2 (V)` and for `CH2V`."""
    words = re.sub(r"^(channel|chan|ch|c(?=\d))\s*", "", name.lower()).replace("(", " ").split()
    return re.sub(r"(?<=\d)m?v$", "", words[0]) if words else "?"


def look_at(
    samples: np.ndarray, rate: float | None, mv_per_code: float | None
) -> tuple[_Likeness, float]:
    """A channel's likeness to video, and its spread."""
    with np.errstate(invalid="ignore"):
        valid = samples[np.abs(samples) < LARGEST]
    spread = float(valid.std(dtype=float)) * abs(mv_per_code or 1) if len(valid) else 0.0
    if not (syncs := find_syncs(valid, _usable(rate))):
        return _Likeness(), spread
    usual = _USUAL_SYNC_MV[0] < syncs.depth * abs(mv_per_code or 0) < _USUAL_SYNC_MV[1]
    return _Likeness(True, syncs.has_picture, usual, syncs.upright), spread


def most_like_video(looks: Sequence[tuple[_Likeness, float]]) -> int:
    """Of equals, the first that is not nearly silent, as crosstalk from the video would be."""
    best = max(likeness for likeness, _ in looks)
    spreads = {n: spread for n, (likeness, spread) in enumerate(looks) if likeness == best}
    return next(n for n, spread in spreads.items() if spread >= _SILENT * max(spreads.values()))


def _usable(rate: float | None) -> float | None:
    return rate if rate and SLOWEST <= rate <= FASTEST else None


def open_trace(file: str, channels: Sequence[Channel], wanted: str | None) -> Recording:
    """As `open_channel`, for an oscilloscope, whose probe setting may not match its probe."""
    if not channels:
        raise BadInput(
            "{path} holds no analogue waveform; save a channel's own trace, "
            "acquired in normal (sample) mode and not by peak detection.",
            path=file,
        )
    recording = open_channel(file, channels, wanted)
    try:
        _check_probe(recording)
    except BaseException:
        recording.close()
        raise
    return recording


def _check_probe(recording: Recording) -> None:
    stream = recording.stream
    if not stream.mv_per_code or recording.scale_note:
        return
    syncs = find_syncs(recording.peek(BLOCK), _usable(stream.rate))
    if not syncs:
        return
    sync_mv = syncs.depth * abs(stream.mv_per_code)
    factor = _PROBE if sync_mv < RASTER_625.sync_mv else 1 / _PROBE
    ratio, scale = sync_mv * factor / RASTER_625.sync_mv, stream.mv_per_code
    if syncs.has_picture and _PROBE_SURE[0] < ratio < _PROBE_SURE[1]:
        scale *= factor
        note = tr(
            "Sync is {sync:.0f} mV in the file. A wrong 10× probe setting was assumed, and all "
            "levels were multiplied by {factor:g}. If the setting was right, the signal's level is "
            "faulty and the verdict is false; --mv-per-code {stated:.6g} reads it as saved.",
            sync=sync_mv,
            factor=factor,
            stated=stream.mv_per_code,
        )
    elif _PROBE_LIKELY[0] < ratio < _PROBE_LIKELY[1]:
        note = tr(
            "Sync is {sync:.0f} mV; if the oscilloscope's 10× probe setting was wrong, "
            "give --mv-per-code {scale:.6g}.",
            sync=sync_mv,
            scale=scale * factor,
        )
    else:
        return
    recording.scale_note = note
    recording.stream = replace(stream, mv_per_code=scale, notes=(*stream.notes, note))
