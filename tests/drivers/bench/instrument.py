"""What the fake instruments share: SCPI's long and short forms, settings, and mishaps."""

import re

from tests.drivers.bench.server import Hangup, Server


class Refused(Exception):
    """The command goes into the error queue, and even a query gets no answer."""


def require(condition):
    if not condition:
        raise Refused


def short(word):
    return re.sub("[a-z]", "", word)


def spelled(form, text):
    """Whether the text is the guide's `form`, with each word in full or as its capitals."""
    words, given = form.split(":"), text.upper().lstrip(":").split(":")
    return len(words) == len(given) and all(
        said in (word.upper(), short(word)) for word, said in zip(words, given, strict=True)
    )


def block(data, digits=9):
    size = f"{len(data):0{digits}}"
    return f"#{len(size)}{size}".encode() + data


def choice(*forms, answer=short):
    def take(text):
        found = [form for form in forms if spelled(form, text)]
        require(found)
        return answer(found[0])

    return take


def switch(on="1", off="0"):
    return lambda text: {"ON": on, "1": on, "OFF": off, "0": off}[text.upper()]


def number(form="{:.6E}"):
    return lambda text: form.format(float(text))


def whole(text):
    return str(int(text))


class Instrument:
    """`settings` holds each value as its query answers it, under the header's short form.

    `mishaps` maps part of a command to what happens the next times that it comes: "silence",
    "hangup", or for a block "cut" (fewer bytes than it states), "short" or "empty".
    """

    kind = ""
    identity = ""
    block_start, block_end, block_digits = b"", b"\n", 9

    def __init__(self, model, vxi11=False):
        self.model = model
        self.settings, self.errors, self.heard, self.mishaps = {}, [], [], {}
        self._commands = {}
        self.on("*IDN?", lambda _: self.identity.format(model=self.model))
        self.on("*OPC?", lambda _: "1")
        self.on("*CLS", lambda _: self.errors.clear())
        self.define()
        self._server = Server(self, vxi11)
        self.address = self._server.address
        self.spec = f"{self.kind}:{self.address}"

    def close(self):
        self._server.close()

    def on(self, form, action):
        self._commands[form] = action

    def setting(self, form, value, take):
        key = short(form)
        self.settings[key] = value
        self.on(form, lambda text: self.settings.update({key: take(text)}))
        self.on(form + "?", lambda _: self.settings[key])

    def value(self, key):
        return float(self.settings[key])

    def bytes_owed(self, line):
        """How much more of a message follows a line feed that was only data."""
        return 0

    def dressed(self, header, answer):
        return answer

    def reply(self, message):
        header, _, text = message.decode("latin-1").partition(" ")
        header = header.strip()
        self.heard.append(f"{header} {text[:60].strip()}".strip())
        due = [left for part, left in self.mishaps.items() if part in self.heard[-1] and left]
        mishap = due[0].pop(0) if due else None
        if mishap == "hangup":
            raise Hangup(b"")
        answer = None if mishap == "silence" else self._obey(header, text)
        if not isinstance(answer, bytes):
            return b"" if answer is None else f"{self.dressed(header, answer)}\n".encode()
        kept = {"short": len(answer) // 4 * 2, "empty": 0}.get(mishap)
        framed = self.block_start + block(answer[:kept], self.block_digits) + self.block_end
        return framed[: len(framed) // 2] if mishap == "cut" else framed

    def _obey(self, header, text):
        try:
            found = [form for form in self._commands if spelled(form, header)]
            require(found)
            return self._commands[found[0]](text if len(text) > 200 else text.strip())
        except (Refused, KeyError, ValueError):
            self.errors.append(self.heard[-1])
            return None
