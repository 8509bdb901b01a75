"""The status registers of IEEE 488.2 and SCPI, and the error queue."""

from collections import deque
from dataclasses import dataclass

from analyzer.remote.errors import Code, ScpiError
from analyzer.remote.replies import string

MOST_ERRORS = 20

# Standard event register.
OPERATION_COMPLETE, POWER_ON = 1, 128
_ERROR_EVENTS = {1: 32, 2: 16, 3: 8}  # command, execution and device errors, by their hundreds
# Status byte.
SERVICE_REQUEST = 64
# Operation register.
MEASURING = 16
# Questionable register.
NO_SIGNAL, OUT_OF_TOLERANCE, REJECTED, WARNED = 512, 1024, 2048, 4096


@dataclass
class EventRegister:
    condition: int = 0
    event: int = 0  # the conditions that have arisen since it was read
    enable: int = 0

    def set(self, condition: int) -> None:
        self.event |= condition & ~self.condition
        self.condition = condition

    def read(self) -> int:
        event, self.event = self.event, 0
        return event

    @property
    def summary(self) -> bool:
        return bool(self.event & self.enable)


class StatusRegisters:
    def __init__(self) -> None:
        self.standard = EventRegister(event=POWER_ON)
        self.operation = EventRegister()
        self.questionable = EventRegister()
        self.service_enable = 0
        self.errors: deque[ScpiError] = deque()

    def report(self, error: ScpiError) -> None:
        """A full queue keeps its oldest errors, and says in its last place that it overflowed."""
        self.standard.event |= _ERROR_EVENTS[-error.code // 100]
        if len(self.errors) < MOST_ERRORS:
            self.errors.append(error.with_traceback(None))
        else:
            self.errors[-1] = ScpiError(Code.QUEUE_OVERFLOW)

    def next_error(self) -> str:
        error = self.errors.popleft() if self.errors else ScpiError(Code.NO_ERROR)
        return f"{error.code:d},{string(str(error), 255)}"

    def all_errors(self) -> str:
        return ",".join(self.next_error() for _ in range(len(self.errors) or 1))

    def clear(self) -> None:
        self.errors.clear()
        for register in (self.standard, self.operation, self.questionable):
            register.read()

    def byte(self, reply_waiting: bool) -> int:
        summaries = {
            4: self.errors,
            8: self.questionable.summary,
            16: reply_waiting,
            32: self.standard.summary,
            128: self.operation.summary,
        }
        byte = sum(bit for bit, is_set in summaries.items() if is_set)
        return byte | SERVICE_REQUEST if byte & self.service_enable else byte
