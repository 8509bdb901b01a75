"""Rigol's oscilloscopes, from the DHO800/900 programming guide and the traps that scopehal notes.

The DS1000Z's depths and refusals are from an owner's notes on its guide. The MSO5000's depths are
from memory of its guide. Which rates each model has is a guess.
"""

from typing import ClassVar

from tests.drivers.bench.instrument import choice, number, require, switch, whole
from tests.drivers.bench.scope import Scope, rate_within

STATUS = {"running": "AUTO", "filling": "RUN", "waiting": "WAIT", "triggered": "TD"}


class Rigol(Scope):
    identity = "RIGOL TECHNOLOGIES,{model},RG1A254100042,00.01.02"
    divisions = 10
    largest_page = 250_000

    def define(self):
        for n in range(1, 5):
            channel = f"CHANnel{n}"
            self.setting(f"{channel}:DISPlay", "1", self._display)
            self.setting(f"{channel}:COUPling", "AC", choice("AC", "DC", "GND"))
            self.setting(f"{channel}:BWLimit", "20M", choice("20M", "OFF"))
            self.setting(f"{channel}:INVert", "1", switch())
            self.setting(f"{channel}:SCALe", self.real(5), number())
            self.setting(f"{channel}:OFFSet", self.real(-2), number())
            self.probe_setting(f"{channel}:PROBe", f"CHAN{n}:SCAL", f"CHAN{n}:OFFS", number("{:g}"))
        self.setting("ACQuire:TYPE", "PEAK", choice("NORMal", "PEAK", "AVERages"))
        self.setting("ACQuire:MDEPth", self.depth_text(self.depths[4][1]), self._depth)
        self.setting("TIMebase:MODE", "MAIN", choice("MAIN", "XY", "ROLL"))
        self.setting("TIMebase:MAIN:SCALe", self.real(1e-6), number())
        self.setting("TIMebase:MAIN:OFFSet", self.real(2e-6), number())
        self.setting("TRIGger:SWEep", "NORM", choice("AUTO", "NORMal", "SINGle"))
        self.setting("WAVeform:SOURce", "CHAN2", choice(*(f"CHANnel{n}" for n in range(1, 5))))
        self.setting("WAVeform:MODE", "NORM", self._mode)
        self.setting("WAVeform:FORMat", "ASC", choice("WORD", "BYTE", "ASCii"))
        self.setting("WAVeform:STARt", "1", whole)
        self.setting("WAVeform:STOP", "1000", whole)
        self._readable = 1000
        self.on("RUN", self.run)
        self.on("STOP", self.stop)
        self.on("SINGle", lambda _: self.settings.update({"TRIG:SWE": "SING"}) or self.single())
        self.on("TFORce", self.force)
        self.on("TRIGger:STATus?", lambda _: STATUS.get(self.poll(), "STOP"))
        self.on("ACQuire:SRATe?", lambda _: self.real(self.timing()[0]))
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def _display(self, text):
        """A channel that comes on takes its share of the memory."""
        if switch()(text) == "1" and self.value("ACQ:MDEP") > max(self.depths[4]):
            self.settings["ACQ:MDEP"] = self.depth_text(max(self.depths[4]))
        return switch()(text)

    def _depth(self, text):
        on = sum(self.settings[f"CHAN{n}:DISP"] == "1" for n in range(1, 5))
        require(self.state != "stopped" and int(text) in self.depths[1 if on == 1 else 4])
        return self.depth_text(int(text))

    def _mode(self, text):
        """A new depth can be read only after the mode has been set to RAW afresh."""
        mode = choice("NORMal", "MAXimum", "RAW")(text)
        if mode != self.settings["WAV:MODE"]:
            self._readable = int(self.value("ACQ:MDEP")) if mode == "RAW" else 1000
        return mode

    depth_text = staticmethod("{:.3E}".format)

    def timing(self):
        depth = int(self.value("ACQ:MDEP"))
        return rate_within(depth / self.divisions / self.value("TIM:MAIN:SCAL"), self.steps), depth

    def front_end(self, n):
        own = {key[6:]: value for key, value in self.settings.items() if key[:5] == f"CHAN{n}"}
        factor = float(own["PROB"]) * (-1 if own["INV"] == "1" else 1)
        faithful = (own["COUP"], own["BWL"], self.settings["ACQ:TYPE"]) == ("DC", "OFF", "NORM")
        return own["DISP"] == "1", float(own["SCAL"]), -float(own["OFFS"]), factor, faithful

    def _vertical(self):
        """Volts a code, the origin and the reference."""
        source = self.settings["WAV:SOUR"]
        per_division, reference = self.formats[self.settings["WAV:FORM"]]
        step = self.value(f"{source}:SCAL") / per_division
        return step, round(self.value(f"{source}:OFFS") / step), reference

    def _preamble(self, _):
        """It gives the size of the page, not of the record, and at times no time step."""
        page = int(self.value("WAV:STOP") - self.value("WAV:STAR")) + 1
        interval = 0 if self.records % 2 else 1 / self.rate
        step, origin, reference = self._vertical()
        return f"0,2,{page},1,{interval:.6E},-1.0E-02,0,{step:.6E},{origin},{reference}"

    def _data(self, _):
        first, last = int(self.value("WAV:STAR")), min(int(self.value("WAV:STOP")), self._readable)
        if self.state != "stopped" or not 0 <= last - first < self.largest_page:
            return b""
        codes = self.codes(int(self.settings["WAV:SOUR"][-1]))[first - 1 : last]
        per_division, reference = self.formats[self.settings["WAV:FORM"]]
        codes = codes * (per_division / self.codes_per_division) + reference
        words = self.settings["WAV:FORM"] == "WORD"
        return codes.clip(0, 65535 if words else 255).astype("<u2" if words else "u1").tobytes()


class RigolDho(Rigol):
    bits, codes_per_division, noise_volts = 12, 7500 / 16, 0.4e-3
    steps = (1.25, 2.5, 3.125, 5, 6.25)
    formats: ClassVar = {"WORD": (7500, 32768), "BYTE": (7500 / 256, 128)}
    depths: ClassVar = {1: (1e3, 1e4, 1e5, 1e6, 5e6, 1e7, 2.5e7), 4: (1e3, 1e4, 1e5, 1e6)}


class RigolDs1000z(Rigol):
    divisions, steps = 12, (1, 1.25, 2.5, 5)
    formats: ClassVar = {"WORD": (25, 127), "BYTE": (25, 127)}
    depths: ClassVar = {1: (12e3, 12e4, 12e5, 12e6, 24e6), 4: (3e3, 3e4, 3e5, 3e6, 6e6)}
    depth_text = staticmethod("{:.0f}".format)


class RigolMso5000(Rigol):
    steps, largest_page = (1, 2, 2.5, 4, 5), 200_000_000
    formats: ClassVar = {"WORD": (25, 128), "BYTE": (25, 128)}
    depths: ClassVar = {
        1: (1e3, 1e4, 1e5, 1e6, 1e7, 2.5e7, 5e7, 1e8),
        4: (1e3, 1e4, 1e5, 1e6, 1e7, 2.5e7),
    }
