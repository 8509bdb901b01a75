"""Kramer's Protocol 2000 (four bytes a message) and Protocol 3000 (text)."""

import re

from drivers.messages import Message
from drivers.routers.router import Router
from drivers.settings import DeviceSettings

_OUT_OF_RANGE = Message("it has no such input or output; check the numbers")
_SWITCH, _ERROR, _FROM_ROUTER = 1, 16, 0x40
_SIGNAL_REPORTS = (4, 5)  # sent as errors, but they only tell of an input's signal
_ERRORS_2000 = {
    1: Message("it does not know the instruction; check the protocol"),
    2: _OUT_OF_RANGE,
    3: Message("it is busy; unlock its front panel"),
    6: Message("its receiver overflowed; try again"),
}
_NOT_UNDERSTOOD = (1, 2)
_ERRORS_3000 = {
    1: Message("it did not understand; check the protocol"),
    2: Message("it does not know the command; check the protocol"),
    3: _OUT_OF_RANGE,
    4: Message("it wants a login; turn its security off"),
}


class Kramer2000(Router):
    highest = 127
    keys = ("machine", "replies")

    def _configure(self, settings: DeviceSettings) -> None:
        self._machine = settings.integer("machine", 1, 1, 31)
        self._replies = settings.switch("replies", True)

    def _route(self, number: int) -> None:
        message = bytes([_SWITCH, 0x80 + number, 0x80 + self.output, 0x80 + self._machine])
        if not self._replies:
            self._send(message).flush()
            return
        # Only a message's first byte has bit 7 clear.
        advice = Message(", or give replies=0 if its replies are switched off")
        for reply in self._ask(message, rb"[\x40-\x7f][\x80-\xff]{3}", advice):
            instruction, code = reply[0] - _FROM_ROUTER, reply[2] - 0x80
            if reply[3] & 0x1F != self._machine:
                continue
            if instruction == _SWITCH and reply[1:3] == message[1:3]:
                return
            if instruction == _ERROR and code not in _SIGNAL_REPORTS:
                unknown = Message("it failed; restart it")
                raise self._refusal(number, _ERRORS_2000.get(code, unknown))


class Kramer3000(Router):
    baud = 115_200
    keys = ("machine", "layer")

    def _configure(self, settings: DeviceSettings) -> None:
        self._machine = settings.integer("machine", 0, 1, 99)  # By default none is addressed.
        self._layer = settings.integer("layer", 1, 0, 9)
        self._commands = ["VID {input}>{output}", "ROUTE {layer},{output},{input}"]

    def _route(self, number: int) -> None:
        # Older units know only VID, and newer ones only ROUTE. The one that worked goes first.
        error = self._try(number)
        if error in _NOT_UNDERSTOOD:
            self._commands.reverse()
            error = self._try(number)
        if error is not None:
            unknown = Message("error {error}; see its manual", error=error)
            raise self._refusal(number, _ERRORS_3000.get(error, unknown))

    def _try(self, number: int) -> int | None:
        """The router's error number, if it gives one."""
        command = self._commands[0].format(input=number, output=self.output, layer=self._layer)
        address = f"{self._machine:02}@" if self._machine else ""
        replies = self._ask_text(f"#{address}{command}\r")
        while True:
            sender, _, reply = next(replies).rpartition("~")[2].rpartition("@")
            if self._machine and sender.lstrip("0") not in ("", str(self._machine)):
                continue
            if error := re.search(r"ERR(\d{1,3})", reply):
                return int(error[1])
            if re.sub(r"(?<!\d)0+(?=\d)|OK$", "", reply) == command.replace(" ", ""):
                return None
