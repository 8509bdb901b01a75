"""Waveform generators, from public scripts that drive them and extracts of their guides.

Two things are guesses, made the harder way: that on Siglent's raw port any line feed ends an
upload, and the shape of Keysight's filter.
"""

import re

import numpy as np

from tests.drivers.bench.instrument import Instrument, choice, number, require, switch
from tests.drivers.bench.signals import converted, video_filter


class Generator(Instrument):
    """Call `output(n)` with seconds for the volts across `load`, after `path(volts, rate)`."""

    kind = "awg"
    gain, offset_volts, clock_error = 0.993, 0.002, -7e-6

    def __init__(self, model, vxi11=False, path=video_filter):
        self.path, self.load, self.series = path, 75, 0
        self.waves, self._made = {}, (None, None)
        super().__init__(model, vxi11)

    def output(self, channel=1):
        return lambda seconds: self._signal(channel)(seconds)

    def _signal(self, channel):
        if not (playing := self.playing(channel)):
            return np.zeros_like
        name, rate, peak_to_peak, offset, stated_load = playing
        recipe = playing, self.waves[name], self.path, self.load, self.series
        if self._made[0] != recipe:
            # The panel's volts are those that the stated load would get from 50 Ω.
            volts = np.frombuffer(self.waves[name], "<i2") / 32767 * peak_to_peak / 2 + offset
            volts = self.gain * volts * (1 + 50 / stated_load) + self.offset_volts
            volts *= self.load / (self.load + self.series + 50)
            rate *= 1 + self.clock_error
            signal = converted(volts, rate, lambda hz: self.response(hz / rate), self.path)
            self._made = recipe, signal
        return self._made[1]


class Sdg2000x(Generator):
    """What it dislikes, it silently ignores. Choosing a waveform returns it to DDS."""

    identity = "Siglent Technologies,{model},SDG2XCAX5R0042,2.01.01.37R6"
    memory, interpolations = 8 << 20, ("LINE", "HOLD")

    def define(self):
        for n in (1, 2):
            self.settings |= {
                f"C{n}:OUTP": {"STATE": "OFF", "LOAD": "50", "PLRT": "INVT"},
                f"C{n}:BSWV": {"WVTP": "SINE", "AMP": "4", "OFST": "0"},
                f"C{n}:ARWV": {"INDEX": "2", "NAME": "StairUp"},
                f"C{n}:SRATE": {"MODE": "DDS", "VALUE": "1000", "INTER": "HOLD"},
                f"C{n}:MDWV": {"STATE": "OFF"},
                f"C{n}:SWWV": {"STATE": "OFF"},
                f"C{n}:BTWV": {"STATE": "ON"},
            }
            self.on(f"C{n}:WVDT", self._store)
        for key in self.settings:
            self.on(key, lambda text, key=key: self._change(key, text))
            self.on(f"{key}?", lambda _, key=key: self._tell(key))

    def _store(self, text):
        head, _, data = text.partition("WAVEDATA,")
        require(len(data) % 2 == 0 and 16 <= len(data) <= 2 * self.memory)
        self.waves[re.search(r"WVNM,(\w+)", head)[1]] = data.encode("latin-1")

    def _change(self, key, text):
        words = re.sub("^(ON|OFF)", r"STATE,\1", text).split(",")
        new = dict(zip(words[::2], words[1::2], strict=True))
        require(new.keys() <= self.settings[key].keys() and float(new.get("VALUE", 0)) <= 75e6)
        require(new.get("INTER", self.interpolations[0]) in self.interpolations)
        if key.endswith("ARWV"):
            require(new["NAME"] in self.waves)
            self.settings[f"{key[:2]}:BSWV"]["WVTP"] = "ARB"
            self.settings[f"{key[:2]}:SRATE"]["MODE"] = "DDS"
        self.settings[key] |= new

    def _tell(self, key):
        units = {"AMP": "V", "OFST": "V", "VALUE": "Sa/s", "NAME": ".bin"}
        pairs = (f"{name},{text}{units.get(name, '')}" for name, text in self.settings[key].items())
        return f"{key} {','.join(pairs)}".replace("OUTP STATE,", "OUTP ")

    def playing(self, n):
        own = {key[3:]: value for key, value in self.settings.items() if key[1] == str(n)}
        states = [own[key]["STATE"] for key in ("OUTP", "MDWV", "SWWV", "BTWV")]
        if states != ["ON", "OFF", "OFF", "OFF"] or own["SRATE"]["MODE"] != "TARB":
            return None
        self._order = 2 if own["SRATE"]["INTER"] == "LINE" else 1
        size = float(own["BSWV"]["AMP"]) * (1 if own["OUTP"]["PLRT"] == "NOR" else -1)
        load = float(own["OUTP"]["LOAD"].replace("HZ", "inf"))
        rate = float(own["SRATE"]["VALUE"])
        return own["ARWV"]["NAME"], rate, size, float(own["BSWV"]["OFST"]), load

    def response(self, cycles_per_sample):
        return np.sinc(cycles_per_sample) ** self._order


class Trueform(Generator):
    """A 33500B with the deep memory. A name that is in use cannot be loaded again."""

    identity = "Agilent Technologies,{model},MY52800042,3.03-1.19-2.00-52-00"
    options, memory = '"0,MEM"', 16_000_000

    def define(self):
        real = number("{:+.15E}")
        for n in (1, 2):
            source = f"SOURce{n}"
            self.setting(f"OUTPut{n}", "0", switch())
            self.setting(f"OUTPut{n}:LOAD", real(50), lambda t: real(t.replace("INF", "9.9e37")))
            self.setting(f"OUTPut{n}:POLarity", "INV", choice("NORMal", "INVerted"))
            self.setting(f"{source}:FUNCtion", "SIN", choice("SINusoid", "ARB"))
            self.setting(f"{source}:FUNCtion:ARBitrary", '"EXP_RISE"', self._choose)
            self.setting(f"{source}:FUNCtion:ARBitrary:SRATe", real(4e4), real)
            self.setting(f"{source}:FUNCtion:ARBitrary:FILTer", "STEP", choice("NORMal", "STEP"))
            self.setting(f"{source}:VOLTage", real(0.1), real)
            self.setting(f"{source}:VOLTage:OFFSet", real(0), real)
            self.setting(f"{source}:VOLTage:UNIT", "VRMS", choice("VPP", "VRMS", "DBM"))
            for mode in ("BURSt", "SWEep", "AM", "FM", "PM", "SUM"):
                self.setting(f"{source}:{mode}:STATe", "1" if mode == "BURSt" else "0", switch())
            self.on(f"{source}:DATA:VOLatile:CLEar", lambda _: self.waves.clear())
            self.on(f"{source}:DATA:ARBitrary:DAC", self._store)
        self.setting("FORMat:BORDer", "NORM", choice("NORMal", "SWAPped"))
        self.on("*OPT?", lambda _: self.options)
        self.on("SYSTem:ERRor?", self._error)

    def _error(self, _):
        return (
            f'-222,"Data out of range;{self.errors.pop(0)[:20]}"'
            if self.errors
            else '+0,"No error"'
        )

    def bytes_owed(self, line):
        if not (found := re.match(rb"[^#]*:DAC \w+,#(\d)", line)):
            return 0
        start = found.end() + int(found[1])
        return start + int(line[found.end() : start]) + 1 - len(line)

    def _store(self, text):
        name, _, data = text.encode("latin-1").partition(b",#")
        start = 1 + int(data[:1])
        order = "<i2" if self.settings["FORM:BORD"] == "SWAP" else ">i2"
        codes = np.frombuffer(data[start : start + int(data[1:start])], order)
        require(name.decode() not in self.waves and 8 <= len(codes) <= self.memory)
        require(codes.min() > -32768)
        self.waves[name.decode()] = codes.astype("<i2").tobytes()

    def _choose(self, text):
        require(text.strip('"') in self.waves)
        return f'"{text.strip(chr(34))}"'

    def playing(self, n):
        own = {key[6:]: value for key, value in self.settings.items() if key[:5] == f"SOUR{n}"}
        modes = self.settings[f"OUTP{n}"], own["FUNC"], own["BURS:STAT"], own["VOLT:UNIT"]
        if modes != ("1", "ARB", "0", "VPP"):
            return None
        self._corner = 0.27 if own["FUNC:ARB:FILT"] == "NORM" else 0.13
        size = float(own["VOLT"]) * (1 if self.settings[f"OUTP{n}:POL"] == "NORM" else -1)
        name, rate = own["FUNC:ARB"].strip('"'), float(own["FUNC:ARB:SRAT"])
        return name, rate, size, float(own["VOLT:OFFS"]), self.value(f"OUTP{n}:LOAD")

    def response(self, cycles_per_sample):
        return 1 / np.sqrt(1 + (cycles_per_sample / self._corner) ** 8)
