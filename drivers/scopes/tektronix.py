"""Tektronix's DPO, MSO and MDO 3000 and 4000."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.scopes.dialect import Arrived, Dialect, Preamble, TriggerState


class Tektronix(Dialect):
    offset_sign = 1
    page = 1_000_000
    depths = ("100000", "1000000", "5000000", "10000000", "20000000")
    display, scale, offset = "SEL:CH{n}", "CH{n}:SCA", "CH{n}:OFFS"
    timebase, depth, trigger_mode, header_switch = "HOR:SCA", "HOR:RECO", "ACQ:STOPA", "HEAD"
    essential: ClassVar[Mapping[str, str]] = {
        "ACQ:MOD": "SAM",
        "CH{n}:PRO:GAIN": "1",
        "CH{n}:TER": "1E6",
        "CH{n}:COUP": "DC",
        "CH{n}:INV": "OFF",
        "CH{n}:POS": "0",
        "DAT:SOU": "CH{n}",
        "DAT:ENC": "RIB",
        "DAT:WID": "1",
    }
    wanted: ClassVar[Mapping[str, str]] = {"CH{n}:BAN": "FULL"}
    disturbed = ("DAT:STAR", "DAT:STOP")
    run_commands = ("ACQ:STOPA RUNST", "ACQ:STATE RUN")
    single_commands = ("ACQ:STOPA SEQ", "ACQ:STATE RUN")
    force_commands, stop_command = ("TRIG FORC",), "ACQ:STATE STOP"

    def state(self) -> TriggerState:
        if self.number("ACQ:STATE") == 0:
            return "stopped"
        return "waiting" if self.ask("TRIG:STATE").upper().startswith("REA") else "busy"

    def preamble(self) -> Preamble:
        step, rate = self.number("WFMO:YMU"), 1 / self.number("WFMO:XIN")
        zero = self.number("WFMO:YOF") - self.number("WFMO:YZE") / step
        return Preamble(round(self.number(self.depth)), rate, "i1", step, zero)

    def read_page(self, first: int, count: int, most: int, arrived: Arrived) -> bytes:
        self.link.send(f"DAT:STAR {first + 1}", f"DAT:STOP {first + count}")
        return self.link.ask_block("CURV?", most, arrived)
