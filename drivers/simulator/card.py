"""The simulated card's firmware: registers, loop memory, playlist and capture buffer."""

import threading
import time
import zlib
from collections import deque

import numpy as np

from drivers.interfaces import Segment
from drivers.simulator.analogue import SILENCE, AnalogueChain, Loop
from drivers.simulator.bench import Bench, Mishap
from drivers.simulator.faults import Faults
from drivers.simulator.unit import CardErrors
from drivers.transport import CardLink, Disconnected, Stalled
from firmware_if import registers as card
from firmware_if.framing import BLOCK_SAMPLES, CaptureBlock, Flag, pack
from firmware_if.registers import CardRegister, CardStatus, Clock, Entry

BUFFER_BLOCKS = 32


class SimulatedCard:
    def __init__(
        self,
        serial: int,
        faults: Faults | None = None,
        seed: int | None = None,
        realtime: bool = True,
        firmware: int = card.MAJOR,
        rough: bool = False,
    ) -> None:
        self._unit = CardErrors(serial)
        if rough:
            from drivers.simulator.rough import RoughCardErrors  # It is slow to import.

            self._unit = RoughCardErrors(serial, seed)
        self._realtime = realtime
        self._version = card.pack_version(firmware, card.MINOR)
        self._lock = threading.Lock()
        self.bench = Bench(faults or Faults(), self._output_mv, seed)
        self._analogue = AnalogueChain(self._unit, self.bench, seed)
        self._power_up()

    def _power_up(self) -> None:
        self._power_cuts = self.bench.power_cuts
        self._registers: dict[int, int] = {}
        self._memory = np.zeros(0, np.uint8)  # grows to what is loaded
        self._loop = SILENCE
        self._position = 0  # of the run's first sample
        self._next = 0
        self._start_run()

    def connect(self) -> CardLink:
        if not self.bench.plugged:
            raise Disconnected
        if self._power_cuts != self.bench.power_cuts:
            self._power_up()
        return _SimulatedLink(self)

    def read_register(self, address: int) -> int:
        status = CardStatus.SIMULATED
        if self._loop is not SILENCE:
            status |= CardStatus.PLAYING
        if self._locked():
            status |= CardStatus.LOCKED
        fixed: dict[int, int] = {
            CardRegister.IDENTITY: card.IDENTITY,
            CardRegister.VERSION: self._version,
            CardRegister.SERIAL: self._unit.serial,
            CardRegister.STATUS: int(status),
        }
        return fixed.get(address, self._get(address))

    def write_register(self, address: int, value: int) -> None:
        if address in (CardRegister.LOAD_COUNT, CardRegister.LOAD_CRC):
            return
        self._registers[address] = value
        if address == CardRegister.LOAD_ADDRESS:
            self._registers[CardRegister.LOAD_COUNT] = self._registers[CardRegister.LOAD_CRC] = 0
        elif address == CardRegister.PLAY:
            self._loop = self._playlist(value)
        elif address == CardRegister.CAPTURE:
            with self._lock:
                self._start_run()

    def _get(self, address: int) -> int:
        return self._registers.get(address, 0)

    def _locked(self) -> bool:
        return self._locking() and self._analogue.locked

    def _locking(self) -> bool:
        return self._get(CardRegister.CLOCK) == Clock.LOCKED

    def _reserve(self, size: int) -> None:
        if size > len(self._memory):
            grown = np.zeros(min(2 * size, 2 * card.MEMORY_SAMPLES), np.uint8)
            grown[: len(self._memory)] = self._memory
            self._memory = grown

    def load(self, data: memoryview) -> None:
        start = self._get(CardRegister.LOAD_ADDRESS) + self._get(CardRegister.LOAD_COUNT)
        self._reserve(start + len(data))
        stored = self._memory[start : start + len(data)]
        stored[:] = np.frombuffer(data, np.uint8)[: len(stored)]
        if self._happens(Mishap.CORRUPT_LOAD):
            stored[:1] ^= 1
        count, crc = self._get(CardRegister.LOAD_COUNT), self._get(CardRegister.LOAD_CRC)
        self._registers[CardRegister.LOAD_COUNT] = count + len(stored)
        self._registers[CardRegister.LOAD_CRC] = zlib.crc32(stored.data, crc)

    def _playlist(self, count: int) -> Loop:
        if not 0 < count <= card.PLAYLIST_ENTRIES:
            return SILENCE
        entries = [Entry(*map(self._get, card.entry_addresses(index))) for index in range(count)]
        if not all(entry.valid for entry in entries):
            return SILENCE
        self._reserve(2 * max(entry.start + entry.length for entry in entries))
        codes = self._memory.view("<i2")
        stretches = {(e.start, e.length): codes[e.start : e.start + e.length] for e in entries}
        return Loop([Segment(stretches[e.start, e.length], e.repeats) for e in entries])

    def _output_mv(self) -> float:
        segments = self._loop.segments
        means = [self._unit.dac_mv(segment.samples).mean(dtype=float) for segment in segments]
        lengths = [float(len(segment.samples) * segment.repeats) for segment in segments]
        return self._unit.output.gain * float(np.average(means, weights=lengths))

    def _happens(self, mishap: Mishap) -> bool:
        if due := mishap in self.bench.mishaps:
            self.bench.mishaps.remove(mishap)
        return due

    def _start_run(self) -> None:
        self._position += self._next * BLOCK_SAMPLES
        self._buffer: deque[int] = deque()  # sequence numbers; samples are made when they are read
        self._made = self._next = 0
        self._began: float | None = None
        self._stalled = False

    def capture(self) -> bytes:
        """The next block of the capture stream, when it is due."""
        self._stalled |= self._happens(Mishap.STALL)
        if self._stalled or not self._get(CardRegister.CAPTURE):
            raise Stalled
        number = self._get(CardRegister.INPUT) % card.INPUTS
        with self._lock:
            self._analogue.prepare(self._loop, number, self._locking())
            sequence = self._wait_for_block()
            if self._happens(Mishap.OVERFLOW):
                sequence = self._wait_for_block()
            position = self._position + sequence * BLOCK_SAMPLES
            codes, clipped = self._analogue.convert(position, BLOCK_SAMPLES)
        flags = Flag.CLIPPED if clipped else Flag(0)
        if sequence != self._next:
            flags |= Flag.OVERFLOW
        if self._locking() and not self._locked():
            flags |= Flag.UNLOCKED
        self._next = sequence + 1
        data = pack(CaptureBlock(self._get(CardRegister.CAPTURE), sequence, number, flags, codes))
        if self._happens(Mishap.SHORT_READ):
            return data[: len(data) // 3]
        if self._happens(Mishap.CORRUPT_BLOCK):
            return data[:5001] + bytes([data[5001] ^ 0x10]) + data[5002:]
        return data

    def _wait_for_block(self) -> int:
        """The ADC never waits: a block that finds the buffer full is dropped."""
        if self._began is None:
            self._began = time.monotonic()
        period = BLOCK_SAMPLES / self._unit.rate
        due = self._made + 1
        if self._realtime:
            elapsed = time.monotonic() - self._began
            if not self._buffer:
                time.sleep(max(due * period - elapsed, 0))
            due = max(int(elapsed / period), self._made if self._buffer else due)
        self._buffer.extend(range(self._made, due)[: BUFFER_BLOCKS - len(self._buffer)])
        self._made = due
        return self._buffer.popleft()

    def free_memory(self) -> None:
        with self._lock:
            self._analogue.free_memory()


class _SimulatedLink(CardLink):
    """One connection to the card. Like a USB handle, it is dead once the card has been away."""

    def __init__(self, simulated: SimulatedCard) -> None:
        self._simulated = simulated
        self._power_cuts = simulated.bench.power_cuts

    def _card(self) -> SimulatedCard:
        if self._power_cuts != self._simulated.bench.power_cuts:
            raise Disconnected
        return self._simulated

    def read_register(self, address: int) -> int:
        return self._card().read_register(address)

    def write_register(self, address: int, value: int) -> None:
        self._card().write_register(address, value)

    def send(self, data: memoryview) -> None:
        self._card().load(data)

    def receive(self) -> bytes:
        return self._card().capture()

    def close(self) -> None:
        self._simulated.free_memory()
