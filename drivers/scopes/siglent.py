"""Siglent's two dialects: that of the SDS X HD, 2000X Plus and 5000X, and that of the X-E."""

import struct
from collections.abc import Mapping
from typing import ClassVar

from drivers.instruments import number_in
from drivers.scopes.dialect import Arrived, Dialect, Preamble, TriggerState

_STATES: dict[str, TriggerState] = {"STOP": "stopped", "FSTOP": "stopped", "READY": "waiting"}
_PAGE = 1_000_000  # points, unless the oscilloscope's own limit is lower
_LONGEST_DESCRIPTOR = 1000  # bytes
_DESCRIPTOR = struct.Struct("<32x hh 120x fff 8x f 148x f")
_BYTE_CODES = 256
_OLDER_CODES_PER_DIVISION = 25


class Siglent(Dialect):
    width = "BYTE"  # Some firmware of the 8-bit models misstates the length of a block of words.
    depths = (
        *("100k", "200k", "1M", "1.25M", "2M", "2.5M"),
        *("10M", "12.5M", "20M", "25M", "50M"),
    )
    display, scale, offset = ":CHAN{n}:SWIT", ":CHAN{n}:SCAL", ":CHAN{n}:OFFS"
    timebase, depth, trigger_mode = ":TIM:SCAL", ":ACQ:MDEP", ":TRIG:MODE"
    essential: ClassVar[Mapping[str, str]] = {
        ":ACQ:MODE": "YT",
        ":ACQ:SEQ": "OFF",
        ":ACQ:TYPE": "NORM",
        ":CHAN{n}:PROB": "VAL,1",
        ":CHAN{n}:COUP": "DC",
        ":CHAN{n}:IMP": "ONEM",
        ":CHAN{n}:BWL": "FULL",
        ":CHAN{n}:INV": "OFF",
    }
    wanted: ClassVar[Mapping[str, str]] = {":ACQ:MMAN": "FMD", ":WAV:INT": "1"}
    optional = (":ACQ:MMAN", ":CHAN{n}:IMP")
    # The trigger falls to the mains when its channel is switched off.
    disturbed = (
        *(":TIM:DEL", ":TRIG:EDGE:SOUR", ":TRIG:EDGE:LEV"),
        *(":WAV:SOUR", ":WAV:WIDT", ":WAV:STAR", ":WAV:POIN"),
    )
    run_commands = (":TRIG:MODE AUTO", ":TRIG:RUN")
    single_commands, force_commands = (":TRIG:MODE SING",), (":TRIG:MODE FTRIG",)
    stop_command = ":TRIG:STOP"

    def as_setting(self, header: str, answer: str) -> str:
        return f"VAL,{answer}" if header.endswith("PROB") else super().as_setting(header, answer)

    def state(self) -> TriggerState:
        return _STATES.get(self.ask(":TRIG:STAT").upper(), "busy")

    def preamble(self) -> Preamble:
        self.set(":WAV:SOUR", "C{n}")
        self.set(":WAV:WIDT", self.width)
        self.page = min(_PAGE, round(self.number(":WAV:MAXP")))
        descriptor = self.link.ask_block(":WAV:PRE?", _LONGEST_DESCRIPTOR)
        if len(descriptor) < _DESCRIPTOR.size:
            raise ValueError("a short descriptor")
        words, high_first, scale, offset, codes, interval, probe = _DESCRIPTOR.unpack_from(
            descriptor
        )
        # Codes a division are stated for the converter's own width, whichever is sent.
        if words and codes < _BYTE_CODES:
            codes *= _BYTE_CODES
        elif not words and codes > _BYTE_CODES:
            codes /= _BYTE_CODES
        dtype = "i1"
        if words:
            dtype = ">i2" if high_first else "<i2"
        points, step = round(self.number(":ACQ:POIN")), scale / codes
        return Preamble(points, 1 / interval, dtype, probe * step, offset / step)

    def read_page(self, first: int, count: int, most: int, arrived: Arrived) -> bytes:
        self.link.send(f":WAV:STAR {first}", f":WAV:POIN {count}")
        return self.link.ask_block(":WAV:DATA?", most, arrived)


class SiglentHd(Siglent):
    width = "WORD"
    pages_may_be_short = True


class OlderSiglent(Dialect):
    divisions = 14
    depths = ("140K", "700K", "1.4M", "7M", "14M", "28M")
    display, scale, offset = "C{n}:TRA", "C{n}:VDIV", "C{n}:OFST"
    timebase, depth, trigger_mode, header_switch = "TDIV", "MSIZ", "TRMD", "CHDR"
    essential: ClassVar[Mapping[str, str]] = {
        "ACQW": "SAMPLING",
        "C{n}:ATTN": "1",
        "C{n}:CPL": "D1M",
        "C{n}:INVS": "OFF",
    }
    wanted: ClassVar[Mapping[str, str]] = {
        "BWL": "C{n},OFF",
        "WFSU": "SP,0,NP,0,FP,0",
        "TRSE": "EDGE,SR,LINE,HT,OFF",
    }
    disturbed = ("TRDL",)
    run_commands, single_commands, stop_command = ("TRMD AUTO",), ("TRMD SINGLE",), "STOP"
    # Not all firmware can force a trigger, so the mains gives one, signal or no signal.
    force_commands = ()

    def state(self) -> TriggerState:
        return _STATES.get(self.ask("SAST").upper(), "busy")

    def preamble(self) -> Preamble:
        points = round(number_in(self.link.ask(f"SANU? C{self.channel}")))
        step = self.number(self.scale) / _OLDER_CODES_PER_DIVISION
        return Preamble(points, self.number("SARA"), "i1", step, self.number(self.offset) / step)

    def read_page(self, first: int, count: int, most: int, arrived: Arrived) -> bytes:
        return self.link.ask_block(f"C{self.channel}:WF? DAT2", most, arrived)
