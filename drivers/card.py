"""The card's driver, over any transport: USB, PCIe or the simulator."""

import secrets
import threading
import time
import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple

import numpy as np

from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Block, Capture, Device, Playback, Segment, Stream
from drivers.loops import PIECE, distinct_arrays
from drivers.messages import Message
from drivers.outputs import check_levels
from drivers.settings import DeviceSettings
from drivers.transport import CardLink, Disconnected, Opener, Stalled, TracedLink, identify
from firmware_if import registers as card
from firmware_if.framing import WORD, CaptureBlock, Damage, Deframer, Flag
from firmware_if.registers import CardRegister, CardStatus, Clock, Entry

SETTINGS = ("serial", "input", "clock")
PATIENCE = 1.0  # seconds that a card may be silent, absent or garbled before it is a fault
LOAD_PIECE = 2 << 20  # bytes; Linux gives all USB transfers together only 16 MB

_DAMAGE = {
    Damage.SHORT: Message("A block from the card was cut short and was dropped; check the cable."),
    Damage.CORRUPT: Message("A block from the card was corrupt and was dropped; check the cable."),
}
_OVERFLOW = Message(
    "The card's buffer overflowed because the computer fell behind; close other programs."
)
_MISSING = Message("Blocks from the card went missing; check the cable.")
_UNLOCKED = Message("The card cannot lock its clock to the input, and is using its own.")
_SIGNAL = Message("The signal")


def open_card(name: str, connect: Opener, settings: DeviceSettings) -> Device:
    """`connect` opens the link, and is called again if the card is unplugged."""
    number = settings.integer("input", 0, 0, card.INPUTS - 1)
    clock = Clock[settings.choice("clock", "internal", ("internal", "locked")).upper()]
    connection = Connection(connect)
    return Device(CardCapture(connection, name, number, clock), CardPlayback(connection))


class Connection:
    """The link that input and output share. It reopens itself and puts the loop back."""

    def __init__(self, connect: Opener) -> None:
        self._connect = connect
        self._link: CardLink | None = None
        self._loop: tuple[memoryview, list[Entry]] | None = None
        self._lock = threading.RLock()
        self.closed = False
        self.serial: int | None = None
        self.loads = 0
        self.simulated = CardStatus.SIMULATED in _status(self.link())

    def link(self) -> CardLink:
        if link := self._link:  # No lock is taken, so that capture goes on during a load.
            return link
        with self._lock:
            if self.closed:
                raise DeviceFault("The card has been closed; open it again.")
            self._link = self._link or self._open()
            return self._link

    def _open(self) -> CardLink:
        link = TracedLink(self._connect())
        try:
            serial = identify(link)
            if self.serial not in (None, serial):
                raise DeviceFault(
                    "Card {serial} is attached in place of card {former}; "
                    "put that one back, or open the device again.",
                    serial=serial,
                    former=self.serial,
                )
            self.serial = serial
            if self._loop:
                _load(link, *self._loop)
        except DeviceFault:
            link.close()
            raise
        return link

    def drop(self) -> None:
        with self._lock:
            link, self._link = self._link, None
            if link:
                link.close()

    def play(self, codes: memoryview, entries: list[Entry]) -> None:
        with self._lock:
            self._loop = None
            try:
                _load(self.link(), codes, entries)
            except Disconnected:
                self.drop()
                _load(self.link(), codes, entries)
            self._loop = codes, entries
            self.loads += 1

    def stop(self, register: CardRegister) -> None:
        """Stop capture or playback, if the card is still there to be told."""
        with self._lock, suppress(DeviceFault):
            if register is CardRegister.PLAY:
                self._loop = None
            if self._link:
                self._link.write_register(register, 0)

    def close(self) -> None:
        with self._lock:
            self.closed = True
            self.stop(CardRegister.CAPTURE)
            self.drop()


def _status(link: CardLink) -> CardStatus:
    return CardStatus(link.read_register(CardRegister.STATUS))


def _load(link: CardLink, codes: memoryview, entries: list[Entry]) -> None:
    link.write_register(CardRegister.PLAY, 0)
    if not any(_send_checked(link, codes) for _attempt in range(2)):
        raise DeviceFault("The signal reached the card's memory damaged, twice; check the cable.")
    for index, entry in enumerate(entries):
        for address, value in zip(card.entry_addresses(index), astuple(entry), strict=True):
            link.write_register(address, value)
    link.write_register(CardRegister.PLAY, len(entries))
    if CardStatus.PLAYING not in _status(link):
        raise DeviceFault("The card refused the playlist; switch it off and on again.")


def _send_checked(link: CardLink, codes: memoryview) -> bool:
    link.write_register(CardRegister.LOAD_ADDRESS, 0)
    for start in range(0, len(codes), LOAD_PIECE):
        link.send(codes[start : start + LOAD_PIECE])
    deadline = time.monotonic() + PATIENCE
    while link.read_register(CardRegister.LOAD_COUNT) < len(codes) and time.monotonic() < deadline:
        time.sleep(0.005)
    return link.read_register(CardRegister.LOAD_CRC) == zlib.crc32(codes)


class CardPlayback(Playback):
    rate = card.RATE
    range_mv = (card.DAC_RAILS[0] * card.DAC_MV_PER_CODE, card.DAC_RAILS[1] * card.DAC_MV_PER_CODE)
    capacity = card.MEMORY_SAMPLES

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def check(self, segments: Sequence[Segment], what: str = _SIGNAL) -> None:
        """Refuse, with the figures, what the card cannot play."""
        arrays = distinct_arrays(segments).values()
        total = sum(map(len, arrays))
        if total > self.capacity or len(segments) > card.PLAYLIST_ENTRIES:
            raise BadInput(
                "{what} has {total:,} samples in {count} segments, but the card holds "
                "{capacity:,} in {most}; use fewer frames.",
                what=what,
                total=total,
                count=len(segments),
                capacity=self.capacity,
                most=card.PLAYLIST_ENTRIES,
            )
        if not segments or not all(Entry(0, len(s.samples), s.repeats).valid for s in segments):
            raise BadInput(
                "{what} has an empty segment; give each samples and a repeat count.", what=what
            )
        check_levels(self, Message("the card's output"), arrays, what)

    def play(self, segments: Sequence[Segment]) -> None:
        self.check(segments)
        arrays = distinct_arrays(segments)
        total = sum(map(len, arrays.values()))
        codes = np.zeros(total + -total % (card.LOAD_UNIT // 2), "<i2")
        starts, free = {}, 0
        for key, samples in arrays.items():
            starts[key] = free
            for piece in np.split(samples, range(PIECE, len(samples), PIECE)):
                codes[free : free + len(piece)] = np.rint(piece / card.DAC_MV_PER_CODE)
                free += len(piece)
        entries = [Entry(starts[id(s.samples)], len(s.samples), s.repeats) for s in segments]
        self._connection.play(codes.data.cast("B"), entries)

    def close(self) -> None:
        self._connection.stop(CardRegister.PLAY)


class CardCapture(Capture):
    """Capture starts at the first read, and afresh after a change of input or of loop.

    One thread reads; another may select an input or play. After a DeviceFault, reading again
    tries again.
    """

    inputs = card.INPUTS

    def __init__(self, connection: Connection, name: str, number: int, clock: Clock) -> None:
        self.stream = Stream(
            name,
            card.RATE,
            card.ADC_MV_PER_CODE,
            rails=card.ADC_RAILS,
            live=True,
            simulated=connection.simulated,
            # A simulated unit must never share a profile with a physical one.
            serial=f"{'sim-' if connection.simulated else ''}{connection.serial}",
        )
        self.input = number
        self._connection = connection
        self._clock = clock
        self._selections = 0
        self._running: tuple[int, int] | None = None  # the selection and load being captured
        self._run = secrets.randbelow(WORD)  # tells our blocks from those of an earlier program
        self._deframer = Deframer()
        self._arrived: deque[CaptureBlock | Damage] = deque()
        self._expected = 0
        self._begun = False
        self._unlocked = False
        self._pending_note: str | None = None

    def select_input(self, number: int) -> None:
        self._check_input(number, Message("The card"))
        self.input = number
        self._selections += 1

    def read(self) -> Block:
        deadline = None
        while True:
            try:
                if block := self._next():
                    return block
                fault = DeviceFault("The card sends only damaged blocks; check the cable.")
            except Stalled as error:
                fault, self._running = error, None
                self._pending_note = Message("The card stalled, and capture was started again.")
            except DeviceFault as error:
                if self._connection.closed:
                    raise
                fault, self._running = error, None
                self._pending_note = Message("The card was unplugged or lost power, and is back.")
                self._connection.drop()
                time.sleep(PATIENCE / 20)
            if deadline and time.monotonic() > deadline:
                raise fault
            deadline = deadline or time.monotonic() + PATIENCE

    def _wanted_run(self) -> tuple[int, int]:
        return self._selections, self._connection.loads

    def _next(self) -> Block | None:
        """The next block of this run, or None for damage."""
        while True:
            if self._running != self._wanted_run():
                self._start()
            if not self._arrived:
                self._arrived.extend(self._deframer.feed(self._connection.link().receive()))
                continue
            found = self._arrived.popleft()
            if isinstance(found, Damage):
                self._pending_note = self._pending_note or _DAMAGE[found]
                return None
            if found.run == self._run:
                return self._to_block(found)

    def _start(self) -> None:
        wanted, link = self._wanted_run(), self._connection.link()
        self._run = self._run % (WORD - 1) + 1
        link.write_register(CardRegister.CAPTURE, 0)
        link.write_register(CardRegister.INPUT, self.input)
        link.write_register(CardRegister.CLOCK, self._clock)
        link.write_register(CardRegister.CAPTURE, self._run)
        self._running, self._expected = wanted, -1
        self._deframer = Deframer()
        self._arrived.clear()

    def _to_block(self, found: CaptureBlock) -> Block:
        first = self._expected < 0
        lost = (found.sequence - max(self._expected, 0)) % WORD
        note = _OVERFLOW if Flag.OVERFLOW in found.flags else self._pending_note
        if lost or note:
            lost, note = max(lost, 1), note or _MISSING
        unlocked = Flag.UNLOCKED in found.flags
        if unlocked and not self._unlocked:
            note = note or _UNLOCKED
        restarted = first and (self._begun or self._selections > 0)
        gap = restarted or note is not None
        self._expected, self._pending_note = found.sequence + 1, None
        self._begun, self._unlocked = True, unlocked
        return Block(found.samples, gap, lost, Flag.CLIPPED in found.flags, note)

    def close(self) -> None:
        self._connection.close()
