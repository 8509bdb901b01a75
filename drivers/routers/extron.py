"""Extron's Simple Instruction Set."""

import re

from drivers.messages import Message
from drivers.routers.router import Router
from drivers.settings import DeviceSettings

_TIES = {"all": "!", "video": "%", "rgb": "&"}
_UNKNOWN_COMMAND = "E10"
_ERRORS = {
    1: Message("it has no such input; check the number"),
    6: Message("auto-switching is on; turn it off"),
    10: Message("it does not know the command; give matrix=0 for a switcher with one output"),
    12: Message("it has no such output; check output="),
    13: Message("a value is out of range; check the numbers"),
    14: Message("its configuration forbids that; try another tie="),
}


class Extron(Router):
    keys = ("tie", "matrix")

    def _configure(self, settings: DeviceSettings) -> None:
        tie = settings.choice("tie", "all", _TIES)
        self._matrix = settings.switch("matrix", True)
        # Most switchers with one output take & for video alone, and do not know %.
        self._ties = "&%" if tie == "video" and not self._matrix else _TIES[tie]

    def _route(self, number: int) -> None:
        output = f"*{self.output}" if self._matrix else ""
        # The reply names the output first. An audio tie made at the panel ends in AUD.
        start = f"OUT0*{self.output}IN" if self._matrix else f"((OUT0*{self.output})?IN|CHN)"
        answer = rf"{start}0*{number}(ALL|VID|RGB)?|E\d\d"
        for tie in self._ties:
            replies = self._ask_text(f"{number}{output}{tie}")
            reply = next(each for each in replies if re.fullmatch(answer, each))
            if reply != _UNKNOWN_COMMAND:
                break
        if reply.startswith("E"):
            unknown = Message("{reply}; see its manual", reply=reply)
            raise self._refusal(number, _ERRORS.get(int(reply[1:]), unknown))
