"""Keysight's InfiniiVision X-series. Its depth cannot be chosen, and a record is one block."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.scopes.dialect import Arrived, Dialect, Preamble, TriggerState

_RUNNING, _WAITING = 1 << 3, 1 << 5  # bits of the operation register


class InfiniiVision(Dialect):
    offset_sign = 1
    display, scale, offset = ":CHAN{n}:DISP", ":CHAN{n}:SCAL", ":CHAN{n}:OFFS"
    timebase, trigger_mode = ":TIM:SCAL", ":TRIG:SWE"
    essential: ClassVar[Mapping[str, str]] = {
        ":TIM:MODE": "MAIN",
        ":ACQ:TYPE": "NORM",
        ":CHAN{n}:PROB": "1",
        ":CHAN{n}:COUP": "DC",
        ":CHAN{n}:IMP": "ONEM",
        ":CHAN{n}:BWL": "OFF",
        ":CHAN{n}:INV": "OFF",
        ":WAV:SOUR": "CHAN{n}",
        ":WAV:FORM": "BYTE",
        ":WAV:UNS": "ON",
    }
    disturbed = (":TIM:POS", ":WAV:POIN:MODE", ":WAV:POIN")
    optional = (":WAV:POIN",)  # It goes unanswered while there is no record.
    run_commands = (":TRIG:SWE AUTO", ":RUN")
    single_commands, force_commands, stop_command = (":SING",), (":TRIG:FORC",), ":STOP"

    def state(self) -> TriggerState:
        condition = round(self.number(":OPER:COND"))
        if not condition & _RUNNING:
            return "stopped"
        return "waiting" if condition & _WAITING else "busy"

    def preamble(self) -> Preamble:
        self.set(":WAV:POIN:MODE", "RAW")
        self.set(":WAV:POIN", "MAX")
        fields = map(float, self.ask(":WAV:PRE").split(","))
        _, _, points, _, interval, _, _, step, origin, reference = fields
        return Preamble(round(points), 1 / interval, "u1", step, reference - origin / step)

    def read_page(self, first: int, count: int, most: int, arrived: Arrived) -> bytes:
        return self.link.ask_block(":WAV:DATA?", most, arrived)
