"""One client's side of the instrument: its status, its data format and its last measurement."""

import time
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, replace

import numpy as np

from analyzer.acquisition.measurement import Measurement
from analyzer.instrument.engine import Instrument
from analyzer.limits.sets import Limits
from analyzer.measurements import QUANTITIES, Reading
from analyzer.remote import replies, status
from analyzer.remote.errors import Code, ScpiError
from analyzer.support.log_file import sentence
from analyzer.support.worker import Worker
from drivers.errors import BadInput, DeviceFault, NoVideo


@dataclass
class SharedState:
    """What all clients have in common."""

    instrument: Instrument
    limits: Limits | None = None


def as_scpi(error: BaseException) -> ScpiError:
    if isinstance(error, ScpiError):
        return error
    if isinstance(error, CancelledError):
        return ScpiError(Code.HARDWARE_ERROR, "The instrument is closing")
    codes: dict[type[BaseException], Code] = {
        BadInput: Code.SETTINGS_CONFLICT,
        DeviceFault: Code.HARDWARE_ERROR,
        NoVideo: Code.EXECUTION_ERROR,
    }
    code = next((codes[kind] for kind in codes if isinstance(error, kind)), Code.SYSTEM_ERROR)
    return ScpiError(code, sentence(error))


class Session:
    """Only its client's thread uses it."""

    def __init__(self, shared: SharedState) -> None:
        self.shared, self.instrument = shared, shared.instrument
        self.status = status.StatusRegisters()
        self.bits = 0  # of each number in a trace; 0 for ASCII
        self.swapped = False
        self.axis: np.ndarray | None = None  # of the last trace
        self.reply_waiting = False
        self.announce = False  # whether *OPC has yet to set its bit
        self._result: Measurement | None = None
        self._pending: Future[Measurement] | None = None
        self._worker = Worker("remote measurement")

    def initiate(self) -> None:
        if self._pending:
            raise ScpiError(Code.INIT_IGNORED, "A measurement is under way")
        self.discard()
        frames = self.instrument.average.frames
        self._pending = self._worker.submit(lambda: self.instrument.measure(frames))
        self.status.operation.set(status.MEASURING)

    def discard(self) -> None:
        """Readings from before a change must not pass for readings after it."""
        self.abort()
        self._result = None
        self.status.questionable.set(0)

    def abort(self) -> None:
        if self._pending:
            self._pending.cancel()
        self._pending = None
        self.status.operation.set(0)

    def wait(self) -> None:
        if self._pending:
            wait([self._pending])
        self.update()

    def update(self) -> None:
        """Bring the status up to date. Nobody can see it between two commands."""
        if (pending := self._pending) and pending.done():
            self.abort()
            error = pending.exception()
            self._result = self._failed(error) if error else pending.result()
        if self._result:
            self.status.questionable.set(_questionable(self._result.judged(self.shared.limits)))
        if self.announce and not self._pending:
            self.announce = False
            self.status.standard.event |= status.OPERATION_COMPLETE

    def fetch(self) -> Measurement:
        """The last measurement, once it is complete, judged by the limits now in force."""
        self.wait()
        stale = ScpiError(Code.DATA_CORRUPT_OR_STALE, "Send INITiate first")
        return (self._result or self._failed(stale)).judged(self.shared.limits)

    def _failed(self, error: BaseException) -> Measurement:
        """No value for any reading, so that a script gets an answer and not a timeout."""
        self.status.report(reported := as_scpi(error))
        why = str(reported).partition(";")[2]
        nothing = Reading(None, "", status="unavailable", note=why)
        readings = {name: replace(nothing, unit=each.unit) for name, each in QUANTITIES.items()}
        source = self.instrument.source
        simulated = bool(source and source.stream.simulated)
        return Measurement("none", "none", 0, readings, simulated=simulated, time=time.time())

    def numbers(self, values: np.ndarray) -> str | bytes:
        if self.bits:
            return replies.block(values, self.bits, self.swapped)
        return replies.reals(values.tolist())

    def close(self) -> None:
        self._worker.close()


def _questionable(result: Measurement) -> int:
    verdicts = {reading.status for reading in result.readings.values()}
    conditions = {
        status.NO_SIGNAL: not result.frames,
        status.OUT_OF_TOLERANCE: "warning" in verdicts,
        status.REJECTED: "reject" in verdicts,
        status.WARNED: result.warnings,
    }
    return sum(bit for bit, holds in conditions.items() if holds)
