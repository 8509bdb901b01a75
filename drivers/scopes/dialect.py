"""One family's commands. Every method is called inside a session of the link."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, Literal

from drivers.instruments import number_in
from drivers.messages import Message
from drivers.scpi_link import ScpiLink

TriggerState = Literal["stopped", "waiting", "busy"]
Arrived = Callable[[int], None]  # is told how many bytes of a page have come

_SWITCH_WORDS = {"ON": "1", "OFF": "0"}


@dataclass(frozen=True)
class Preamble:
    """What the codes of a record mean."""

    points: int
    rate: float
    dtype: str
    volts_per_code: float
    zero_code: float  # the code that 0 V gives


class Dialect(ABC):
    """In the headers, {n} stands for the channel's number."""

    divisions = 10  # across the screen
    depths: Sequence[str] = ()  # rising; empty if the depth cannot be chosen
    page: int | None = None  # the most points in one block; None if it is the whole record
    pages_may_be_short = False
    offset_sign = -1  # An offset moves the trace up, or else it names the centre of the screen.

    display: str
    scale: str
    offset: str
    timebase: str
    depth: str
    header_switch: str | None = None  # stops answers from repeating their headers
    # These are set for video, in this order. A wrong one would spoil readings, so each is checked.
    essential: ClassVar[Mapping[str, str]]
    # These are set too, but their answers vary, or a mistake shows in the record's length.
    wanted: ClassVar[Mapping[str, str]] = {}
    disturbed: Sequence[str] = ()  # others that may change on the way
    optional: Sequence[str] = ()  # those that some models of the family lack
    run_commands: Sequence[str]
    single_commands: Sequence[str]
    force_commands: Sequence[str]
    stop_command: str
    trigger_mode: str  # what the run and single commands change

    def __init__(self, link: ScpiLink, channels: int, channel: int) -> None:
        self.link, self.channels, self.channel = link, channels, channel
        self._kept: dict[str, str] = {}
        self._was_stopped = False

    @abstractmethod
    def state(self) -> TriggerState: ...

    @abstractmethod
    def preamble(self) -> Preamble:
        """Of the record that has just been taken."""

    @abstractmethod
    def read_page(self, first: int, count: int, most: int, arrived: Arrived) -> bytes:
        """`count` points, which are `most` bytes, from point `first`, counting from 0."""

    def ask(self, header: str) -> str:
        return self.link.ask(f"{self._named(header)}?")

    def number(self, header: str) -> float:
        return number_in(self.ask(header))

    def set(self, header: str, value: str) -> str:
        """Returns what it became. Asking also keeps us from outrunning the oscilloscope."""
        self.link.send(f"{self._named(header)} {self._named(value)}")
        return self.ask(header)

    def _named(self, text: str) -> str:
        return text.replace("{n}", str(self.channel))

    def keep_settings(self) -> None:
        """Note everything that will change, before any of it does."""
        if self._kept:
            return
        if self.header_switch:
            self._kept[self.header_switch] = self.ask(self.header_switch).split()[-1]
            self.set(self.header_switch, "OFF")
        self._was_stopped = self.state() == "stopped"
        # They go back in this order: a probe factor changes the scale, and channels the depth.
        headers = [
            *(self.display.format(n=n) for n in range(1, self.channels + 1)),
            *self.essential,
            self.scale,
            self.offset,
            *([self.depth] if self.depths else []),
            self.timebase,
            *self.disturbed,
            *self.wanted,
            self.trigger_mode,
        ]
        for header in headers:
            ask = self.link.ask_if_known if header in self.optional else self.link.ask
            if answer := ask(f"{self._named(header)}?"):
                self._kept[self._named(header)] = answer

    def restore_settings(self) -> None:
        kept = dict(self._kept)
        headers = kept.pop(self.header_switch or "", None)
        # Nothing but the headers is changed until the last of the settings has been noted.
        if self.trigger_mode in kept:
            self.link.send(*self.run_commands)  # Most take a new depth only while they run.
            for header, answer in kept.items():
                self.set(header, self.as_setting(header, answer))
            if self._was_stopped:
                self.link.send(self.stop_command)
        if self.header_switch and headers:
            self.link.send(f"{self.header_switch} {headers}")
        self.link.ask("*IDN?")  # Its answer shows that all before it has arrived.
        self._kept = {}

    def as_setting(self, header: str, answer: str) -> str:
        """An answer as its command takes it. A count may be answered as 1.000E+6."""
        with suppress(ValueError):
            return f"{float(answer):.12g}"
        return answer

    def set_for_video(self) -> None:
        """The one channel has all the memory, and shows the signal as it is."""
        self.link.send(*self.run_commands)
        self.set(self.display, "ON")
        for other in range(1, self.channels + 1):
            if other != self.channel:
                self.set(self.display.format(n=other), "OFF")
        for header, value in {**self.essential, **self.wanted}.items():
            if self._named(header) not in self._kept:
                continue
            answer = self.set(header, value)
            if header in self.essential and not _agrees(answer, self._named(value)):
                raise self.link.fault(
                    Message(
                        "kept {header} at {answer} when told {value}; set it on the panel",
                        header=self._named(header),
                        answer=answer,
                        value=value,
                    )
                )

    def set_range(self, volts_per_division: float, centre_volts: float) -> None:
        self.set(self.scale, f"{volts_per_division:g}")
        self.set(self.offset, f"{self.offset_sign * centre_volts:.3f}")

    def set_depth(self, points: float) -> None:
        """The least depth that holds so many points, or else the most that this unit has."""
        self.link.send(*self.run_commands)
        enough = [depth for depth in self.depths if number_in(depth) >= points]
        fewer = [depth for depth in self.depths if depth not in enough]
        for depth in (*enough, *reversed(fewer)):
            if _agrees(self.set(self.depth, depth), depth):
                return

    def set_timebase(self, seconds_per_division: float) -> None:
        self.link.send(*self.run_commands)
        self.set(self.timebase, f"{seconds_per_division:g}")


def _agrees(answer: str, value: str) -> bool:
    """Whether an answer says what was set, be it in full, in short or as a number."""
    said, meant = (_SWITCH_WORDS.get(text.upper(), text.upper()) for text in (answer, value))
    try:
        return math.isclose(number_in(said), number_in(meant.removeprefix("VAL,")))
    except ValueError:
        return said.startswith(meant)
