"""What the generators share: one loop in memory, and a 50 Ω source that drives 75 Ω."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from drivers import progress
from drivers.errors import DeviceFault
from drivers.instruments import Identity
from drivers.interfaces import Playback, Segment
from drivers.messages import Message
from drivers.outputs import check_length, check_levels
from drivers.scpi_link import ScpiLink
from drivers.settings import DeviceSettings

WAVEFORM_NAME = "vk2"
TOP_CODE = 32767
_SOURCE_OHMS, _LOAD_OHMS = 50, 75


class GeneratorPlayback(Playback):
    """Its amplitude is the same for every signal, so that one profile holds for them all."""

    range_mv = -600.0, 1200.0
    codes = -TOP_CODE, TOP_CODE  # those that stand for the ends of the range
    usual_rate: float
    fastest_rate: float

    def __init__(self, link: ScpiLink, identity: Identity, settings: DeviceSettings) -> None:
        self._link = link
        self._channel = settings.integer("channel", 1, 1, identity.channels)
        self.rate = settings.number("rate", self.usual_rate, 13.5e6, self.fastest_rate)
        series = settings.number("series", 0, 0, 100)
        self.name = identity.title(self._channel)
        self.serial = identity.key(f"CH{self._channel}")
        # The generator is told that nothing loads it, and the divider is allowed for here.
        open_circuit = (_SOURCE_OHMS + series + _LOAD_OHMS) / _LOAD_OHMS
        self._mv_per_code = float(np.ptp(self.range_mv) / np.ptp(self.codes))
        self._zero_code = self.codes[0] - self.range_mv[0] / self._mv_per_code
        volts_per_code = open_circuit * self._mv_per_code / 1000
        self._peak_to_peak = 2 * TOP_CODE * volts_per_code
        self._offset = -self._zero_code * volts_per_code
        self._playing = False
        with link.session():
            self.capacity = self._memory(identity)

    @abstractmethod
    def _memory(self, identity: Identity) -> int:
        """How many samples a channel holds."""

    @abstractmethod
    def _upload(self, codes: np.ndarray) -> None: ...

    @abstractmethod
    def _select(self) -> None:
        """Set the channel to play what was uploaded, and check that it will."""

    @abstractmethod
    def _switch_output(self, state: str) -> None: ...

    def _precorrected(self, segments: Sequence[Segment]) -> Sequence[Segment]:
        return segments

    def play(self, segments: Sequence[Segment]) -> None:
        check_length(self, self.name, sum(len(s.samples) * s.repeats for s in segments))
        whole = np.concatenate([np.tile(s.samples, s.repeats) for s in segments], dtype=np.float32)
        loop = self._precorrected([Segment(whole)])[0].samples
        check_levels(self, self.name, [loop])
        codes = np.rint(loop / self._mv_per_code + self._zero_code).astype("<i2")
        with self._link.session():
            self._playing = True
            progress.report(Message("Loading the signal into the generator"))
            self._switch_output("OFF")
            self._upload(codes)
            progress.report(Message("Setting the generator's output"))
            self._select()
            self._switch_output("ON")

    def _wait_for_upload(self, codes: np.ndarray) -> None:
        """Storing takes long, so the timeout is allowed for each million samples."""
        self._link.send("*OPC?")
        self._link.answer(self._link.timeout * (1 + len(codes) // 1_000_000))

    def close(self) -> None:
        if self._playing:
            self._playing = False
            with suppress(DeviceFault), self._link.session():
                self._switch_output("OFF")
        self._link.close()
