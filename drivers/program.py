"""An external program that gives or takes samples. No shell is involved."""

import os
import re
import shlex
import shutil
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import BinaryIO, cast

from drivers import trace
from drivers.errors import DeviceFault
from drivers.messages import Message


def missing(program: str) -> str | None:
    if shutil.which(program):
        return None
    return Message(
        "The program {program} was not found; install it and put it on the PATH.", program=program
    )


_COLOUR_CODES = re.compile(r"\x1b\[[\d;]*\w")
_EXIT_WAIT = 2.0  # seconds that a program is given to end by itself


class Program:
    """`pipe` is its standard input if it takes samples, else its standard output."""

    def __init__(
        self, command: Sequence[str], on_message: Callable[[str], None], takes_samples: bool
    ) -> None:
        self.name = command[0]
        self._last_message = ""
        trace.sent(self.name, shlex.join(command))
        try:
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE if takes_samples else subprocess.DEVNULL,
                stdout=subprocess.DEVNULL if takes_samples else subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is for us, and we then stop it in good order
            )
        except OSError as error:
            raise DeviceFault(
                "Cannot run {name}: {why}; check that it is a program.",
                name=self.name,
                why=error.strerror,
            ) from error
        self.pipe = cast(BinaryIO, self._process.stdin if takes_samples else self._process.stdout)
        self._listener = threading.Thread(target=self._listen, args=(on_message,), daemon=True)
        self._listener.start()

    def _listen(self, on_message: Callable[[str], None]) -> None:
        """Unread, its messages would fill their pipe and stop it."""
        assert self._process.stderr
        with self._process.stderr as messages:
            rest = b""
            while data := os.read(messages.fileno(), 1 << 16) or (rest and b"\n"):
                *lines, rest = re.split(rb"[\r\n]", rest[-1000:] + data)
                for line in lines:
                    if text := _COLOUR_CODES.sub("", line.decode(errors="replace")).strip():
                        self._last_message = text
                        trace.received(self.name, text)
                        on_message(text)

    def succeeded(self) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_WAIT)
        return self._process.returncode == 0

    def fault(self, what: str) -> DeviceFault:
        """Stop it, and quote it: some exit with status 0 whatever went wrong."""
        self.stop()
        if said := self._last_message.rstrip(".")[:200]:
            what = Message('{what} after saying "{said}"', what=what, said=said)
        return DeviceFault(
            "{name} {what}; check its device, and try it by itself.", name=self.name, what=what
        )

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_EXIT_WAIT)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._listener.join(_EXIT_WAIT)
        trace.note(self.name, f"ended with status {self._process.returncode}")
