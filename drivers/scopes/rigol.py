"""Rigol's DHO, DS1000Z and MSO5000."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.scopes.dialect import Arrived, Dialect, Preamble, TriggerState

_STATES: dict[str, TriggerState] = {"STOP": "stopped", "WAIT": "waiting"}


class _Rigol(Dialect):
    page = 250_000
    form, dtype = "BYTE", "u1"
    display, scale, offset = ":CHAN{n}:DISP", ":CHAN{n}:SCAL", ":CHAN{n}:OFFS"
    timebase, depth, trigger_mode = ":TIM:MAIN:SCAL", ":ACQ:MDEP", ":TRIG:SWE"
    essential: ClassVar[Mapping[str, str]] = {
        ":TIM:MODE": "MAIN",
        ":ACQ:TYPE": "NORM",
        ":CHAN{n}:PROB": "1",
        ":CHAN{n}:COUP": "DC",
        ":CHAN{n}:BWL": "OFF",
        ":CHAN{n}:INV": "OFF",
    }
    disturbed = (":TIM:MAIN:OFFS", ":WAV:SOUR", ":WAV:MODE", ":WAV:FORM", ":WAV:STAR", ":WAV:STOP")
    run_commands = (":TRIG:SWE AUTO", ":RUN")
    single_commands, force_commands, stop_command = (":SING",), (":TFOR",), ":STOP"

    def state(self) -> TriggerState:
        return _STATES.get(self.ask(":TRIG:STAT"), "busy")

    def preamble(self) -> Preamble:
        # A new depth takes effect in the raw mode only when that mode is entered again.
        self.set(":WAV:SOUR", "CHAN{n}")
        self.set(":WAV:MODE", "NORM")
        self.set(":WAV:MODE", "RAW")
        self.set(":WAV:FORM", self.form)
        # The preamble's own count may be a page's, and its time step may be zero.
        step, origin, reference = map(float, self.ask(":WAV:PRE").split(",")[7:10])
        points, rate = round(self.number(self.depth)), self.number(":ACQ:SRAT")
        return Preamble(points, rate, self.dtype, step, origin + reference)

    def read_page(self, first: int, count: int, most: int, arrived: Arrived) -> bytes:
        self.link.send(f":WAV:STAR {first + 1}", f":WAV:STOP {first + count}")
        return self.link.ask_block(":WAV:DATA?", most, arrived)


class Dho(_Rigol):
    form, dtype = "WORD", "<u2"
    depths = ("100000", "1000000", "5000000", "10000000", "25000000", "50000000")
    # Only the DHO4000 has a 50 Ω input.
    optional = (":CHAN{n}:IMP",)
    essential: ClassVar[Mapping[str, str]] = {**_Rigol.essential, ":CHAN{n}:IMP": "OMEG"}


class Ds1000z(_Rigol):
    divisions = 12
    # A trigger on another channel takes half of the memory.
    depths = ("120000", "600000", "1200000", "6000000", "12000000", "24000000")


class Mso5000(_Rigol):
    depths = ("100000", "1000000", "10000000", "25000000", "50000000")
