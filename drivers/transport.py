"""The link to a card, whatever carries it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from drivers import trace
from drivers.errors import DeviceFault
from drivers.messages import Message
from firmware_if import registers as card
from firmware_if.registers import CardRegister


class Disconnected(DeviceFault):
    """The link is gone and must be opened again."""

    def __init__(self) -> None:
        super().__init__(Message("The card was unplugged or lost power; plug it in again."))


class Stalled(DeviceFault):
    """The link is there, but a transfer did not finish."""

    def __init__(self) -> None:
        super().__init__(Message("The card has stalled; switch it off and on again."))


class CardLink(ABC):
    """Registers and a byte stream each way. Any call may raise Disconnected or Stalled."""

    @abstractmethod
    def read_register(self, address: int) -> int: ...

    @abstractmethod
    def write_register(self, address: int, value: int) -> None: ...

    @abstractmethod
    def send(self, data: memoryview) -> None:
        """All of these bytes, to the loop memory."""

    @abstractmethod
    def receive(self) -> bytes:
        """The next bytes of the capture stream: at least one, at most a block."""

    @abstractmethod
    def close(self) -> None: ...


class TracedLink(CardLink):
    """Puts a link's registers, loads and faults in the trace."""

    def __init__(self, link: CardLink) -> None:
        self._link = link

    def read_register(self, address: int) -> int:
        value = self._link.read_register(address)
        trace.received("card", f"{address:#06x} = {value:#x}")
        return value

    def write_register(self, address: int, value: int) -> None:
        trace.sent("card", f"{address:#06x} = {value:#x}")
        self._link.write_register(address, value)

    def send(self, data: memoryview) -> None:
        trace.sent("card", f"[{data.nbytes} bytes]")
        self._link.send(data)

    def receive(self) -> bytes:
        try:
            return self._link.receive()
        except DeviceFault as fault:
            trace.note("card", str(fault))
            raise

    def close(self) -> None:
        self._link.close()


Opener = Callable[[], CardLink]


def identify(link: CardLink) -> int:
    """The serial number of a card that this driver can drive."""
    if link.read_register(CardRegister.IDENTITY) != card.IDENTITY:
        raise DeviceFault("The device is not a VK-2 card; load the card's firmware into it.")
    major, minor = card.unpack_version(link.read_register(CardRegister.VERSION))
    if major != card.MAJOR:
        older = Message("this program") if major > card.MAJOR else Message("the card's firmware")
        raise DeviceFault(
            "The card's firmware is version {major}.{minor}, but this program needs version "
            "{needed}; update {older}.",
            major=major,
            minor=minor,
            needed=card.MAJOR,
            older=older,
        )
    return link.read_register(CardRegister.SERIAL)
