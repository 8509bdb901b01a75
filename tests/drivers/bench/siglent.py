"""Siglent's two dialects.

The newer is from extracts of guide EN11, scopehal's notes, and what owners of the SDS800X HD have
recorded. The older has its transfer from scopehal's notes, and the rest from memory of its guide.
"""

import struct

from tests.drivers.bench.instrument import choice, number, require, switch, whole
from tests.drivers.bench.scope import Scope, rate_within

STATUS = {"running": "Auto", "filling": "Arm", "waiting": "Ready", "triggered": "Trig'd"}
ON_OFF = switch("ON", "OFF")
REAL = number("{:.2E}")


def in_full(*forms):
    return choice(*forms, answer=str)


def points_in(depth):
    return round(float(depth[:-1]) * {"K": 1e3, "M": 1e6}[depth[-1].upper()])


class Siglent(Scope):
    identity = "Siglent Technologies,{model},SDS08A0X800042,1.1.3.8"
    real = staticmethod("{:.2E}".format)
    block_end = b"\n\n"


class SiglentHd(Siglent):
    """Its pages are shorter than it promises, and it was left sending the high byte first."""

    bits, codes_per_division, noise_volts = 12, 480, 0.4e-3
    block_start = b"DAT2,"
    depths = ("10k", "100k", "1M", "10M", "50M")
    promised_page, true_page = 5_000_000, 400_000
    found_probe = "VAL,10"

    def define(self):
        for n in range(1, 5):
            channel = f"CHANnel{n}"
            self.setting(f"{channel}:SWITch", "ON", lambda text, n=n: self._switch(n, text))
            self.setting(f"{channel}:COUPling", "AC", choice("AC", "DC", "GND"))
            self.setting(f"{channel}:IMPedance", "FIFTy", in_full("ONEMeg", "FIFTy"))
            self.setting(f"{channel}:BWLimit", "20M", choice("FULL", "20M", "200M"))
            self.setting(f"{channel}:INVert", "ON", ON_OFF)
            self.setting(f"{channel}:SCALe", REAL(5), REAL)
            self.setting(f"{channel}:OFFSet", REAL(-2), REAL)
            self.probe_setting(f"{channel}:PROBe", f"CHAN{n}:SCAL", f"CHAN{n}:OFFS", self._probe)
        self.setting("ACQuire:TYPE", "PEAK", in_full("NORMal", "PEAK"))
        self.setting("ACQuire:MODE", "YT", choice("YT", "XY", "ROLL"))
        self.setting("ACQuire:SEQuence", "OFF", ON_OFF)
        self.setting("ACQuire:MDEPth", self.depths[1], self._depth)
        self.define_memory_management()
        self.setting("TIMebase:SCALe", REAL(1e-6), REAL)
        self.setting("TIMebase:DELay", REAL(2e-6), REAL)
        self.setting("TRIGger:MODE", "NORMal", self._trigger_mode)
        self.setting("TRIGger:EDGE:SOURce", "C3", self._trigger_source)
        self.setting("TRIGger:EDGE:LEVel", REAL(1.5), REAL)
        self.setting("WAVeform:SOURce", "C2", choice("C1", "C2", "C3", "C4"))
        self.setting("WAVeform:WIDTh", "BYTE", choice("BYTE", "WORD"))
        for form, value in (("STARt", "10"), ("POINt", "1000"), ("INTerval", "2")):
            self.setting(f"WAVeform:{form}", value, whole)
        self.on("TRIGger:RUN", self.run)
        self.on("TRIGger:STOP", self.stop)
        self.on("TRIGger:STATus?", lambda _: STATUS.get(self.poll(), "Stop"))
        self.on("ACQuire:POINts?", lambda _: REAL(self.timing()[1]))
        self.on("WAVeform:MAXPoint?", lambda _: str(self.promised_page))
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def define_memory_management(self):
        self.setting("ACQuire:MMANagement", "AUTO", in_full("AUTO", "FSRate", "FMDepth"))

    def _switch(self, n, text):
        if ON_OFF(text) == "OFF" and self.settings["TRIG:EDGE:SOUR"] == f"C{n}":
            self.settings["TRIG:EDGE:SOUR"] = "LINE"
        return ON_OFF(text)

    def _trigger_source(self, text):
        return text if self.settings.get(f"CHAN{text[-1]}:SWIT") == "ON" else "LINE"

    def _probe(self, text):
        word, factor = text.split(",")
        choice("VALue")(word)
        return REAL(factor)

    def _depth(self, text):
        """Outside the mode of fixed depth, or unless it runs in AUTO, nothing happens."""
        fixed = self.settings.get("ACQ:MMAN", "FMDepth") == "FMDepth"
        require(text in self.depths)
        return text if fixed and self.settings["TRIG:MODE"] == "AUTO" else self.settings["ACQ:MDEP"]

    def _trigger_mode(self, text):
        mode = in_full("AUTO", "NORMal", "SINGle", "FTRIG")(text)
        {"SINGle": self.single, "FTRIG": self.force}.get(mode, self.run)()
        return mode

    def timing(self):
        """The depth is only a ceiling."""
        seconds = 10 * self.value("TIM:SCAL")
        rate = rate_within(points_in(self.settings["ACQ:MDEP"]) / seconds)
        return rate, round(rate * seconds)

    def front_end(self, n):
        own = {key[6:]: value for key, value in self.settings.items() if key[:5] == f"CHAN{n}"}
        factor = float(own["PROB"]) * (-1 if own["INV"] == "ON" else 1)
        modes = own["COUP"], own["BWL"], own["IMP"], self.settings["ACQ:TYPE"]
        faithful = modes == ("DC", "FULL", "ONEMeg", "NORMal")
        return own["SWIT"] == "ON", float(own["SCAL"]), -float(own["OFFS"]), factor, faithful

    def _preamble(self, _):
        channel, words = f"CHAN{self.settings['WAV:SOUR'][1]}", self.settings["WAV:WIDT"] == "WORD"
        probe = self.value(f"{channel}:PROB")
        scale, offset = (self.value(f"{channel}:{key}") / probe for key in ("SCAL", "OFFS"))
        data = bytearray(b"WAVEDESC".ljust(346, b"\0"))
        struct.pack_into("<hh", data, 32, words, 1)
        struct.pack_into("<i", data, 116, self.points)
        struct.pack_into("<fff", data, 156, scale, offset, 7680 if self.bits > 8 else 30)
        struct.pack_into("<hxxf", data, 172, 16 if self.bits > 8 else 8, 1 / self.rate)
        struct.pack_into("<f", data, 328, probe)
        return bytes(data)

    def _data(self, _):
        first, step = int(self.value("WAV:STAR")), int(self.value("WAV:INT"))
        count = min(int(self.value("WAV:POIN")) or self.true_page, self.true_page)
        codes = self.codes(int(self.settings["WAV:SOUR"][1]))[first::step][:count]
        words = codes << 16 - self.bits
        if self.settings["WAV:WIDT"] == "WORD":
            return words.astype(">i2").tobytes()
        return (words >> 8).astype("i1").tobytes()


class SiglentPlus(SiglentHd):
    """Early firmware: no memory management, and a block of words states half its length."""

    bits, codes_per_division, noise_volts = 8, 30, 4e-3
    depths = ("20k", "200k", "2M", "20M", "200M")
    promised_page = true_page = 1_000_000

    def define_memory_management(self):
        pass

    def reply(self, message):
        answer = super().reply(message)
        if len(answer) > 1000 and self.settings["WAV:WIDT"] == "WORD":
            return answer[:7] + b"%09d" % (int(answer[7:16]) // 2) + answer[16:]
        return answer


class SiglentXe(Siglent):
    """Answers begin with their header until CHDR is OFF. It has no command to force a trigger."""

    block_start = b"C1:WF DAT2,"

    def define(self):
        for n in range(1, 5):
            self.setting(f"C{n}:TRA", "ON", ON_OFF)
            self.setting(f"C{n}:CPL", "A1M", choice("A1M", "D1M", "GND"))
            self.setting(f"C{n}:INVS", "ON", ON_OFF)
            self.setting(f"C{n}:VDIV", REAL(5), REAL)
            self.setting(f"C{n}:OFST", REAL(-2), REAL)
            self.probe_setting(f"C{n}:ATTN", f"C{n}:VDIV", f"C{n}:OFST", number("{:g}"))
            self.on(f"C{n}:WF?", lambda text, n=n: self._data(n, text))
        self.setting("CHDR", "SHORT", choice("SHORT", "LONG", "OFF"))
        self.setting("BWL", "C1,ON,C2,ON,C3,ON,C4,ON", lambda text: self._pairs("BWL", text))
        self.setting("WFSU", "SP,4,NP,1000,FP,0", lambda text: self._pairs("WFSU", text))
        self.setting("ACQW", "PEAK_DETECT", choice("SAMPLING", "PEAK_DETECT"))
        self.setting("MSIZ", "14K", self._depth)
        self.setting("TDIV", REAL(1e-6), REAL)
        self.setting("TRDL", REAL(2e-6), REAL)
        self.setting("TRSE", "EDGE,SR,C3,HT,OFF", str)
        self.setting("TRMD", "NORM", self._trigger_mode)
        self.on("STOP", self.stop)
        self.on("SAST?", self._status)
        self.on("SARA?", lambda _: REAL(self.timing()[0]) + "Sa/s")
        self.on("SANU?", lambda _: REAL(self.timing()[1]) + "pts")

    def dressed(self, header, answer):
        bare = self.settings["CHDR"] == "OFF" or header[0] == "*"
        return answer if bare else f"{header[:-1]} {answer}"

    def _pairs(self, key, text):
        words = f"{self.settings[key]},{text}".split(",")
        return ",".join(map(",".join, dict(zip(words[::2], words[1::2], strict=True)).items()))

    def _depth(self, text):
        require(self.state != "stopped")
        return choice("14K", "140K", "1.4M", "14M")(text)

    def _trigger_mode(self, text):
        mode = choice("AUTO", "NORM", "SINGLE", "STOP")(text)
        {"SINGLE": self.single, "STOP": self.stop}.get(mode, self.run)()
        return mode

    def _status(self, _):
        if self.settings["TRSE"].split(",")[2] == "LINE":
            self.force()
        return STATUS.get(self.poll(), "Stop")

    def timing(self):
        seconds = 14 * self.value("TDIV")
        rate = rate_within(points_in(self.settings["MSIZ"]) / seconds)
        return rate, round(rate * seconds)

    def front_end(self, n):
        own = {key[3:]: value for key, value in self.settings.items() if key[:3] == f"C{n}:"}
        factor = float(own["ATTN"]) * (-1 if own["INVS"] == "ON" else 1)
        faithful = (own["CPL"], self.settings["ACQW"]) == ("D1M", "SAMPLING")
        faithful &= f"C{n},OFF" in self.settings["BWL"]
        return own["TRA"] == "ON", float(own["VDIV"]), -float(own["OFST"]), factor, faithful

    def _data(self, n, text):
        require(text == "DAT2")
        step, count, first = map(int, self.settings["WFSU"].split(",")[1::2])
        return self.codes(n)[first :: step or 1][: count or None].astype("i1").tobytes()
