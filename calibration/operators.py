"""Whoever connects the cables and reads the voltmeter during a calibration or a verification."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from drivers.errors import BadInput, UserError
from drivers.interfaces import Device
from drivers.messages import Message
from drivers.simulator.bench import Bench, Feed

CANCELLED = Message("The calibration was cancelled; the card's profile is as it was.")


class Cancelled(UserError):
    exit_code = 130

    def __init__(self, message: str = CANCELLED) -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Hookup:
    """A connection for the technician to make."""

    what: str  # "voltmeter", "loop", "reference", or "pair" for an output and an input of any kind
    input: int = 0

    @property
    def sentence(self) -> str:
        if self.what == "voltmeter":
            return Message("Connect a DC voltmeter to the output, across a precision 75 Ω load.")
        if self.what == "loop":
            return Message(
                "Connect the output to IN{number} with a short cable.", number=self.input
            )
        if self.what == "pair":
            return Message("Connect the output to the input, with the cable that will be used.")
        return Message("Connect the levelled comb reference to IN{number}.", number=self.input)


class Operator:
    """Whoever attends. Any method may raise Cancelled. This one serves the simulator unattended."""

    def connect(self, hookup: Hookup) -> None:
        """Return once the connection has been made."""

    def read_voltmeter(self, nominal_mv: float, virtual_mv: float | None) -> float:
        """The meter's reading in mV. On the simulator, `virtual_mv` is what its meter shows."""
        if virtual_mv is None:
            raise BadInput("A physical card needs a technician to read the voltmeter.")
        return virtual_mv

    def retry(self, problem: str) -> None:
        """A step went wrong, and is about to be asked for again."""

    def progress(self, fraction: float) -> None:
        """Called between measurements, a fraction of a second apart."""


class _AtSimulatedBench(Operator):
    """Does with the simulated cables and meter what `operator` would do by hand."""

    def __init__(self, operator: Operator, bench: Bench) -> None:
        self._operator, self._bench = operator, bench

    def connect(self, hookup: Hookup) -> None:
        self._operator.connect(hookup)
        if hookup.what != "voltmeter":
            self._bench.patch(hookup.input, Feed(hookup.what))

    def read_voltmeter(self, nominal_mv: float, virtual_mv: float | None) -> float:
        return self._operator.read_voltmeter(nominal_mv, self._bench.voltmeter())

    def retry(self, problem: str) -> None:
        self._operator.retry(problem)

    def progress(self, fraction: float) -> None:
        self._operator.progress(fraction)


@contextmanager
def attending(device: Device, operator: Operator) -> Iterator[Operator]:
    """The operator who works at this device. Simulated cables are put back afterwards."""
    if not device.bench:
        yield operator
        return
    feeds = list(device.bench.feeds)
    try:
        yield _AtSimulatedBench(operator, device.bench)
    finally:
        device.bench.feeds[:] = feeds


def parse_mv(text: str) -> float:
    """A typed meter reading: mV, or volts if it says V; with a decimal point or comma."""
    plain = text.strip().lower().replace(",", ".").replace("−", "-")
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(mv|мв|v|в)?", plain)
    if not match:
        raise BadInput("'{text}' is not a voltage; type it as 701.25 or 0.70125 V.", text=text)
    return float(match[1]) * (1000 if match[2] in ("v", "в") else 1)
