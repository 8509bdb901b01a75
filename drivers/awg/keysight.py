"""Keysight's Trueform generators, the 33500B and the 33600A."""

import numpy as np

from drivers.awg.playback import WAVEFORM_NAME, GeneratorPlayback
from drivers.instruments import Identity, number_in
from drivers.messages import Message


class Trueform(GeneratorPlayback):
    # Its flat filter is 3 dB down at 0.27 of the rate, which is then well above video.
    usual_rate, fastest_rate = 54e6, 160e6

    def _memory(self, identity: Identity) -> int:
        usual, extended = (4, 64) if identity.model.startswith("336") else (1, 16)
        return 1_000_000 * (extended if "MEM" in self._link.ask("*OPT?") else usual)

    def _upload(self, codes: np.ndarray) -> None:
        source, size = f"SOUR{self._channel}", str(codes.nbytes)
        self._set(f"{source}:DATA:VOL:CLE", "FORM:BORD SWAP")
        command = f"{source}:DATA:ARB:DAC {WAVEFORM_NAME},#{len(size)}{size}"
        self._link.send_samples(command, codes.tobytes())
        self._wait_for_upload(codes)
        self._check_errors()

    def _select(self) -> None:
        source, output = f"SOUR{self._channel}", f"OUTP{self._channel}"
        self._set(
            *(f"{source}:{mode}:STAT OFF" for mode in ("BURS", "SWE", "AM", "FM", "PM", "SUM")),
            f"{source}:VOLT:UNIT VPP",
            f"{output}:LOAD INF",
            f"{output}:POL NORM",
            f"{source}:FUNC:ARB {WAVEFORM_NAME}",
            f"{source}:FUNC ARB",
            f"{source}:FUNC:ARB:FILT NORM",
            f"{source}:FUNC:ARB:SRAT {self.rate:.9g}",
            f"{source}:VOLT:OFFS 0",  # An offset that was left could limit the amplitude.
            f"{source}:VOLT {self._peak_to_peak:.6f}",
            f"{source}:VOLT:OFFS {self._offset:.6f}",
        )

    def _switch_output(self, state: str) -> None:
        self._set(f"OUTP{self._channel} {state}")

    def _set(self, *commands: str) -> None:
        self._link.send("*CLS", *commands)
        self._check_errors()

    def _check_errors(self) -> None:
        error = self._link.ask("SYST:ERR?")
        if number_in(error) != 0:
            raise self._link.fault(
                Message("refused a setting ({error}); reset it from its panel", error=error)
            )
