"""Extron's Simple Instruction Set."""

import re

from drivers.messages import Message
from drivers.routers.router import Router
from drivers.settings import DeviceSettings

_TIES = {"all": "!", "video": "%", "rgb": "&"}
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
        self._tie = _TIES[settings.choice("tie", "all", _TIES)]
        self._matrix = settings.switch("matrix", True)

    def _route(self, number: int) -> None:
        output = f"*{self.output}" if self._matrix else ""
        # The reply names the output first. An audio tie made at the panel ends in AUD.
        optional = "" if self._matrix else "?"
        confirmed = f"(OUT0*{self.output}){optional}IN0*{number}(ALL|VID|RGB)?"
        for reply in self._ask_text(f"{number}{output}{self._tie}"):
            if re.fullmatch(confirmed, reply):
                return
            if error := re.fullmatch(r"E(\d\d)", reply):
                unknown = Message("{reply}; see its manual", reply=reply)
                raise self._refusal(number, _ERRORS.get(int(error[1]), unknown))
