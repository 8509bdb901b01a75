"""An oscilloscope's records as blocks of millivolts, with a gap before each record."""

import atexit
import logging
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from drivers import progress
from drivers.errors import DeviceFault
from drivers.instruments import Identity
from drivers.interfaces import Block, Capture, Correction, Stream
from drivers.messages import Message
from drivers.scopes.dialect import Dialect, Preamble
from drivers.scopes.records import choose_timing, read_record, take_record


class _Range(NamedTuple):
    scale: float  # volts a division
    centre: float  # volts


_VIDEO = _Range(0.2, 0.4)  # holds 100 % bars, be blanking or the sync tip at 0 V
_SURVEY = _Range(1.0, 0.0)
_SCALES = (0.2, 0.5, 1.0)
_TRUSTED_DIVISIONS = 4.1  # either side of the centre; not far beyond, every model clips
_FILLED_DIVISIONS = 7.5  # the most that a signal is given, which leaves room for noise
_END_CODES = 0.01  # This fraction of the codes at each end counts as clipped.
_BLOCK = 1 << 20  # samples
# Assumed, from the 2 to 4 % that makers state for gain and a bandwidth of 50 MHz or more.
_UNCALIBRATED = Correction(np.array([0.0, 1e9]), np.ones(2, complex), 0.04, 0.02, 2e-9)
_WIDENED = Message(
    "The signal is too large for video, so the oscilloscope's range was widened; "
    "check that a 75 Ω terminator is on its input."
)


class ScopeCapture(Capture):
    """Its settings are put back on closing. After a DeviceFault, reading again sets it up anew."""

    def __init__(self, scope: Dialect, identity: Identity, seconds: float, rate: float) -> None:
        self._scope, self._identity, self._timing = scope, identity, (seconds, rate)
        self.inputs, self.input = scope.channels, scope.channel - 1
        self._range = _VIDEO
        self._ready = self._closed = False
        self._unread = np.empty(0)
        self._selections = self._recorded_selection = 0
        atexit.register(self.close)  # The window does not wait for its threads.
        try:
            with scope.link.session():
                self._set_up()
        except BaseException:
            self.close()
            raise

    def _set_up(self) -> None:
        scope, channel = self._scope, self.input + 1
        if scope.channel != channel:
            scope.restore_settings()
            scope.channel, self._range = channel, _VIDEO
        progress.report(Message("Noting the oscilloscope's settings"))
        scope.keep_settings()
        progress.report(Message("Setting the oscilloscope for video"))
        scope.set_for_video()
        scope.set_range(*self._range)
        self._preamble = choose_timing(scope, *self._timing)
        self._describe()
        self._ready = True

    def _describe(self) -> None:
        preamble, (scale, centre), channel = self._preamble, self._range, self.input + 1
        limits = np.iinfo(preamble.dtype)
        margin = _END_CODES * (limits.max - limits.min)
        low, high = _millivolts(np.array([limits.min + margin, limits.max - margin]), preamble)
        reach = _TRUSTED_DIVISIONS * scale
        # Each range has a gain of its own, so a profile holds for one only.
        widened = scale != _VIDEO.scale
        details = [f"CH{channel}", f"{1000 * scale:.0f}mV"] if widened else [f"CH{channel}"]
        self.stream = Stream(
            self._identity.title(channel),
            float(f"{preamble.rate:.7g}"),  # Some state the time step in single precision.
            mv_per_code=1.0,
            rails=(
                max(float(low), 1e3 * (centre - reach)),
                min(float(high), 1e3 * (centre + reach)),
            ),
            live=True,
            serial=self._identity.key(*details),
            correction=_UNCALIBRATED,
            calibration=Message("The oscilloscope's own calibration."),
            notes=(_WIDENED,) if widened else (),
            record_seconds=preamble.points / preamble.rate,
            slow=True,
        )

    def select_input(self, number: int) -> None:
        self._check_input(number, self.stream.name)
        self._selections += 1
        if number != self.input:
            with self._scope.link.session():
                self.input, self._ready = number, False
                self._set_up()

    def read(self) -> Block:
        gap = False
        while not len(self._unread) or self._recorded_selection != self._selections:
            selection = self._selections
            self._unread, gap = self._next_record(), True
            self._recorded_selection = selection
        codes, self._unread = self._unread[:_BLOCK], self._unread[_BLOCK:]
        return Block(_millivolts(codes, self._preamble), gap)

    def _next_record(self) -> np.ndarray:
        try:
            with self._scope.link.session():
                self._check_open()
                if not self._ready:
                    self._set_up()
                codes = self._record()
                if (fitting := self._range_for(codes)).scale < self._range.scale:
                    self._change_range(fitting)  # The missing terminator may have been put on.
                    codes = self._record()
                if self._clips(codes) and self._range != _SURVEY:
                    self._change_range(_SURVEY)
                    self._change_range(self._range_for(self._record()))
                    codes = self._record()
                return codes
        except BaseException:
            self._ready = False  # It may have been switched off, or its knobs turned.
            raise

    def _record(self) -> np.ndarray:
        preamble = take_record(self._scope)
        if not math.isclose(preamble.rate, self._preamble.rate):
            raise self._scope.link.fault(Message("changed its rate; leave its panel alone"))
        self._preamble = preamble
        self._describe()
        return read_record(self._scope, preamble, self._check_open)

    def _check_open(self) -> None:
        if self._closed:
            raise self._scope.link.fault(Message("was closed; open it again"))

    def _extremes(self, codes: np.ndarray) -> np.ndarray:
        return _millivolts(np.array([codes.min(), codes.max()]), self._preamble)

    def _clips(self, codes: np.ndarray) -> bool:
        assert self.stream.rails
        (low, high), (bottom, top) = self._extremes(codes), self.stream.rails
        return bool(low <= bottom or high >= top)

    def _range_for(self, survey: np.ndarray) -> _Range:
        low, high = map(float, self._extremes(survey) / 1000)
        fitting = [scale for scale in _SCALES if high - low <= _FILLED_DIVISIONS * scale]
        if self._clips(survey) or not fitting:
            return _SURVEY
        return _Range(fitting[0], round((low + high) / 2, 2))

    def _change_range(self, chosen: _Range) -> None:
        self._range = chosen
        self._scope.set_range(*chosen)

    def close(self) -> None:
        if self._closed:
            return None
        self._closed = True
        progress.report(Message("Putting the oscilloscope's settings back"))
        try:
            with suppress(DeviceFault):
                return self._restore()
            self._restore()  # The link may have been dead; this time it is opened afresh.
        except DeviceFault as error:
            # Raising would hide an earlier fault, or throw away a finished measurement.
            self.problem = Message(
                "The oscilloscope's settings were not put back. {why}", why=error
            )
            logging.getLogger(__name__).warning(self.problem)
        finally:
            self._scope.link.close()
            atexit.unregister(self.close)

    def _restore(self) -> None:
        with self._scope.link.session():
            self._scope.restore_settings()


def _millivolts(codes: np.ndarray, preamble: Preamble) -> np.ndarray:
    zero, step = np.float32(preamble.zero_code), np.float32(1000 * preamble.volts_per_code)
    return (codes.astype(np.float32) - zero) * step
