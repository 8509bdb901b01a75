"""An InfiniiVision X-series, from an extract of its programmer's guide and Keysight's examples.

The bits of the operation register are from memory of that guide.
"""

from tests.drivers.bench.instrument import choice, number, require, switch
from tests.drivers.bench.scope import Scope

REAL = number("{:+.5E}")
RUNNING, WAITING = 8, 32


class InfiniiVision(Scope):
    """Its depth cannot be set, a record is one block, and its rates are not round."""

    identity = "KEYSIGHT TECHNOLOGIES,{model},MY58100042,07.50.2021102830"
    real = staticmethod("{:+.5E}".format)
    codes_per_division, block_digits = 30, 8
    memory = 4_000_000

    def define(self):
        for n in range(1, 5):
            channel = f"CHANnel{n}"
            self.setting(f"{channel}:DISPlay", "1", switch())
            self.setting(f"{channel}:COUPling", "AC", choice("AC", "DC"))
            self.setting(f"{channel}:IMPedance", "FIFT", choice("ONEMeg", "FIFTy"))
            self.setting(f"{channel}:BWLimit", "1", switch())
            self.setting(f"{channel}:INVert", "1", switch())
            self.setting(f"{channel}:SCALe", REAL(5), REAL)
            self.setting(f"{channel}:OFFSet", REAL(2), REAL)
            self.probe_setting(f"{channel}:PROBe", f"CHAN{n}:SCAL", f"CHAN{n}:OFFS", REAL)
        self.setting("ACQuire:TYPE", "PEAK", choice("NORMal", "AVERage", "HRESolution", "PEAK"))
        self.setting("TIMebase:MODE", "WIND", choice("MAIN", "WINDow", "XY", "ROLL"))
        self.setting("TIMebase:SCALe", REAL(1e-6), REAL)
        self.setting("TIMebase:POSition", REAL(2e-6), REAL)
        self.setting("TRIGger:SWEep", "NORM", choice("AUTO", "NORMal"))
        self.setting("WAVeform:SOURce", "CHAN2", choice(*(f"CHANnel{n}" for n in range(1, 5))))
        self.setting("WAVeform:FORMat", "ASC", choice("WORD", "BYTE", "ASCii"))
        self.setting("WAVeform:UNSigned", "0", switch())
        self.setting("WAVeform:POINts:MODE", "NORM", choice("NORMal", "MAXimum", "RAW"))
        self.setting("WAVeform:POINts", "1000", lambda text: text.replace("MAX", "8000000"))
        self.on("RUN", self.run)
        self.on("STOP", self.stop)
        self.on("SINGle", self.single)
        self.on("TRIGger:FORCe", self.force)
        self.on("OPERegister:CONDition?", self._condition)
        self.on("WAVeform:PREamble?", self._preamble)
        self.on("WAVeform:DATA?", self._data)

    def _condition(self, _):
        return f"{ {'stopped': 0, 'waiting': RUNNING + WAITING}.get(self.poll(), RUNNING) + 4096:+}"

    def timing(self):
        seconds = 10 * self.value("TIM:SCAL")
        rate = 5e9 / (5e9 * seconds // self.memory + 1)
        return rate, int(rate * seconds)

    def front_end(self, n):
        own = {key[6:]: value for key, value in self.settings.items() if key[:5] == f"CHAN{n}"}
        factor = float(own["PROB"]) * (-1 if own["INV"] == "1" else 1)
        modes = own["COUP"], own["BWL"], own["IMP"], self.settings["ACQ:TYPE"]
        faithful = modes == ("DC", "0", "ONEM", "NORM")
        return own["DISP"] == "1", float(own["SCAL"]), float(own["OFFS"]), factor, faithful

    def _thinning(self):
        """All the points come only in the raw mode, on the main time base."""
        raw = self.settings["WAV:POIN:MODE"] != "NORM" and self.settings["TIM:MODE"] == "MAIN"
        return -(-self.points // min(int(self.value("WAV:POIN")), self.memory if raw else 62_500))

    def _preamble(self, _):
        source, step = self.settings["WAV:SOUR"], self._thinning()
        volts = self.value(f"{source}:SCAL") / self.codes_per_division
        reference = 128 * int(self.settings["WAV:UNS"])
        return (
            f"+0,+0,{-(-self.points // step):+},+1,{step / self.rate:+.8E},-1.0E-02,+0,"
            f"{volts:+.8E},{self.settings[f'{source}:OFFS']},{reference:+}"
        )

    def _data(self, _):
        """Code 0 is kept for holes, and 1 and 255 mark clipping."""
        require(self.settings["WAV:FORM"] == "BYTE")
        codes = self.codes(int(self.settings["WAV:SOUR"][-1]))[:: self._thinning()].clip(-127)
        return (codes + 128 * int(self.settings["WAV:UNS"])).astype("u1").tobytes()
