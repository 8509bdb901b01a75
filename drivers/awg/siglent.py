"""Siglent's SDG2000X and SDG6000X, in their TrueArb mode."""

import math
from collections.abc import Sequence

import numpy as np

from drivers.awg.playback import TOP_CODE, WAVEFORM_NAME, GeneratorPlayback
from drivers.instruments import Identity, number_in
from drivers.interfaces import Segment
from drivers.loops import FirFilter, transform
from drivers.messages import Message
from drivers.outputs import undo_hold

_FILTER_REACH = 128  # samples either way, in which the droop correction dies out
_LINE_FEED = 0x0A
_VOLTS_ROUNDING = 1e-3  # The generator answers with about four figures.


class Sdg(GeneratorPlayback):
    usual_rate, fastest_rate = 27e6, 75e6
    # An upload states no length, so on a raw port a line feed in it could end it early.
    # No negative code has one as its high byte.
    codes = -TOP_CODE, -1

    def _memory(self, identity: Identity) -> int:
        return 20_000_000 if identity.model.startswith("SDG6") else 8 << 20

    def _precorrected(self, segments: Sequence[Segment]) -> Sequence[Segment]:
        """Straight lines between samples droop as a hold does, twice over."""
        boost = FirFilter(lambda hz: undo_hold(hz, self.rate) ** 2, self.rate, _FILTER_REACH)
        return transform(segments, boost, boost.margin)

    def _upload(self, codes: np.ndarray) -> None:
        codes[codes & 0xFF == _LINE_FEED] += 1
        command = f"C{self._channel}:WVDT WVNM,{WAVEFORM_NAME},WAVEDATA,"
        self._link.send_samples(command, codes.tobytes())
        self._wait_for_upload(codes)

    def _select(self) -> None:
        for mode in ("MDWV", "SWWV", "BTWV"):  # modulation, sweep and burst
            self._link.send(f"C{self._channel}:{mode} STATE,OFF")
        self._set("OUTP", LOAD="HZ", PLRT="NOR")
        self._set("ARWV", NAME=WAVEFORM_NAME)
        self._set("BSWV", AMP=self._peak_to_peak, OFST=self._offset)
        # This comes last, in case choosing a waveform resets the mode.
        self._set("SRATE", MODE="TARB", VALUE=self.rate)
        # Firmware that has no choice of interpolation is taken to draw straight lines.
        self._link.send(f"C{self._channel}:SRATE INTER,LINE")
        self._check("SRATE", "INTER", "LINE", missing="LINE")

    def _set(self, header: str, **values: str | float) -> None:
        """It reports no errors, so everything is read back."""
        for key, value in values.items():
            text = value if isinstance(value, str) else f"{value:.9g}"
            self._link.send(f"C{self._channel}:{header} {key},{text}")
        for key, value in values.items():
            self._check(header, key, value)

    def _check(self, header: str, key: str, value: str | float, missing: str = "") -> None:
        answer = self._link.ask(f"C{self._channel}:{header}?")
        words = [word.strip() for word in answer.split(" ", 1)[-1].split(",")]
        said = words[words.index(key) + 1] if key in words else missing
        if isinstance(value, str):
            taken = said.strip('"').removesuffix(".bin").endswith(value)
        else:
            taken = math.isclose(number_in(said), value, rel_tol=_VOLTS_ROUNDING)
        if not taken:
            raise self._link.fault(
                Message(
                    "did not take {setting}; switch it off and on, and update its firmware",
                    setting=f"{header} {key},{value}",
                )
            )

    def _switch_output(self, state: str) -> None:
        answer = self._link.ask(f"C{self._channel}:OUTP {state}", f"C{self._channel}:OUTP?")
        if not answer.split()[-1].startswith(state):
            raise self._link.fault(Message("did not switch its output; check for an overload"))
