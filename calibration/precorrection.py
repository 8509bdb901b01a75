"""An output that undoes its own errors before it plays."""

from collections.abc import Sequence

import numpy as np

from calibration.profile import ChannelCalibration
from drivers.card import CardPlayback
from drivers.interfaces import Playback, Segment
from drivers.loops import FirFilter, distinct_arrays, transform
from drivers.outputs import PRECORRECTED
from drivers.tails import TailFilter
from firmware_if.registers import RATE

_FILTER_REACH = 256 / RATE  # seconds either way, in which the correction's ringing dies out


class PrecorrectedPlayback(Playback):
    def __init__(self, raw: Playback) -> None:
        self._raw = raw
        self.rate, self.capacity, self.range_mv = raw.rate, raw.capacity, raw.range_mv
        self.name, self.serial = raw.name, raw.serial
        self._channel: ChannelCalibration | None = None
        self._playing: Sequence[Segment] = ()

    @property
    def problem(self) -> str | None:  # type: ignore[override]
        return self._raw.problem

    @property
    def precorrects(self) -> bool:
        return self._channel is not None

    def apply(self, channel: ChannelCalibration | None) -> None:
        self._channel = channel
        gain, offset_mv = (channel.gain, channel.offset_mv) if channel else (1, 0)
        low, high = self._raw.range_mv
        self.range_mv = low * gain + offset_mv, high * gain + offset_mv
        if self._playing:
            self.play(self._playing)

    def play(self, segments: Sequence[Segment]) -> None:
        if not self._channel:
            self._raw.play(segments)
        elif isinstance(self._raw, CardPlayback):
            self._raw.check(segments)
            boosted = _precorrected(segments, self._channel, self.rate)
            self._raw.check(boosted, PRECORRECTED)
            self._raw.play(boosted)
        else:
            self._raw.play(_precorrected(segments, self._channel, self.rate))
        self._playing = segments

    def forget(self) -> None:
        """The signal plays on, but a change of correction does not load it again."""
        self._playing = ()

    def close(self) -> None:
        self._playing = ()
        self._raw.close()


def _precorrected(
    segments: Sequence[Segment], channel: ChannelCalibration, rate: float
) -> list[Segment]:
    def gain(hz: np.ndarray) -> np.ndarray:
        return channel.inverse(np.minimum(hz, RATE / 2)) / channel.gain

    boost = FirFilter(gain, rate, round(_FILTER_REACH * rate))
    boosted = transform(segments, lambda mv: boost(mv - channel.offset_mv), boost.margin)
    if channel.tails:
        tails = TailFilter(channel.tails, rate)
        for samples in distinct_arrays(boosted).values():  # Each is taken to follow itself.
            tails.settle(samples)
            samples[:] = tails(samples)
    return boosted
