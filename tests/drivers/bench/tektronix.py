"""A Tektronix MDO3000, from public scripts that drive it and from memory of its manual."""

from tests.drivers.bench.instrument import choice, number, require, switch, whole
from tests.drivers.bench.scope import Scope, rate_within

REAL = number("{:.4E}")
STATUS = {"running": "AUTO", "filling": "ARMED", "waiting": "READY", "triggered": "TRIGGER"}
LENGTHS = (1_000, 10_000, 100_000, 1_000_000, 5_000_000, 10_000_000)


def in_full(*forms):
    return choice(*forms, answer=str.upper)


class Mdo3000(Scope):
    """Answers begin with their header until HEADer is off, and the probe is given as a gain."""

    identity = "TEKTRONIX,{model},C010042,CF:91.1CT FV:v1.30"
    real = staticmethod("{:.4E}".format)
    block_digits, found_probe = 1, "0.1"
    probe_factor = staticmethod(lambda gain: 1 / float(gain))

    def define(self):
        for n in range(1, 5):
            self.setting(f"SELect:CH{n}", "1", switch())
            self.setting(f"CH{n}:COUPling", "AC", choice("AC", "DC"))
            self.setting(f"CH{n}:TERmination", REAL(50), REAL)
            self.setting(f"CH{n}:BANdwidth", REAL(2e7), lambda t: REAL(t.replace("FULL", "2e8")))
            self.setting(f"CH{n}:INVert", "1", switch())
            self.setting(f"CH{n}:POSition", REAL(-3), REAL)
            self.setting(f"CH{n}:SCAle", REAL(5), REAL)
            self.setting(f"CH{n}:OFFSet", REAL(2), REAL)
            self.probe_setting(f"CH{n}:PRObe:GAIN", f"CH{n}:SCA", f"CH{n}:OFFS", REAL)
        self.setting("HEADer", "1", switch())
        self.setting("ACQuire:MODe", "PEAKDETECT", in_full("SAMple", "PEAKdetect", "HIRes"))
        self.setting("ACQuire:STOPAfter", "RUNSTOP", in_full("RUNSTop", "SEQuence"))
        self.setting("HORizontal:RECOrdlength", "10000", self._length)
        self.setting("HORizontal:SCAle", REAL(1e-6), lambda t: REAL(t.replace("5", "4")))
        self.setting("DATa:SOUrce", "CH2", choice("CH1", "CH2", "CH3", "CH4"))
        self.setting("DATa:ENCdg", "ASCII", in_full("ASCIi", "RIBinary", "RPBinary"))
        for form, value in (("WIDth", "2"), ("STARt", "1"), ("STOP", "10000")):
            self.setting(f"DATa:{form}", value, whole)
        self.on("ACQuire:STATE", self._start)
        self.on("ACQuire:STATE?", lambda _: "0" if self.poll() == "stopped" else "1")
        self.on("TRIGger:STATE?", lambda _: STATUS.get(self.poll(), "SAVE"))
        self.on("TRIGger", lambda text: choice("FORCe")(text) and self.force())
        self.on("WFMOutpre:XINcr?", lambda _: REAL(1 / self.rate))
        self.on("WFMOutpre:YMUlt?", lambda _: REAL(self._own("SCA") / 25))
        self.on("WFMOutpre:YOFf?", lambda _: REAL(self._own("POS") * 25))
        self.on("WFMOutpre:YZEro?", lambda _: REAL(self._own("OFFS")))
        self.on("CURVe?", self._curve)

    def dressed(self, header, answer):
        bare = self.settings["HEAD"] == "0" or header[0] == "*"
        return answer if bare else f":{header.strip(':?')} {answer}"

    def _own(self, key):
        return self.value(f"{self.settings['DAT:SOU']}:{key}")

    def _length(self, text):
        return str(min(LENGTHS, key=lambda length: abs(length - int(text))))

    def _start(self, text):
        if text in ("STOP", "OFF", "0"):
            return self.stop()
        return self.single() if self.settings["ACQ:STOPA"] == "SEQUENCE" else self.run()

    def timing(self):
        length = int(self.value("HOR:RECO"))
        return rate_within(length / 10 / self.value("HOR:SCA"), (1, 2.5, 5)), length

    def front_end(self, n):
        own = {key[4:]: value for key, value in self.settings.items() if key[:3] == f"CH{n}"}
        factor = (-1 if own["INV"] == "1" else 1) / float(own["PRO:GAIN"])
        modes = own["COUP"], float(own["BAN"]), float(own["TER"]), self.settings["ACQ:MOD"]
        centre = float(own["OFFS"]) - float(own["POS"]) * float(own["SCA"])
        on = self.settings[f"SEL:CH{n}"] == "1"
        return on, float(own["SCA"]), centre, factor, modes == ("DC", 2e8, 1e6, "SAMPLE")

    def _curve(self, _):
        require((self.settings["DAT:ENC"], self.settings["DAT:WID"]) == ("RIBINARY", "1"))
        first, last = int(self.value("DAT:STAR")), int(self.value("DAT:STOP"))
        codes = self.codes(int(self.settings["DAT:SOU"][-1]))[first - 1 : last]
        return codes.clip(-127).astype("i1").tobytes()
