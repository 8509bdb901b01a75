"""A plain socket client, and the examples in a page of the manual."""

import re
import socket
import time
from pathlib import Path

PATIENCE = 120
DOCS = Path(__file__).parents[2] / "docs"


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.stream = self.socket.makefile("rb")

    def write(self, line):
        self.socket.sendall(line.encode() + b"\n")

    def ask(self, line):
        self.write(line)
        return self.stream.readline().decode("ascii").removesuffix("\n")

    def numbers(self, line):
        return [float(word) for word in self.ask(line).split(",")]

    def error(self, line=""):
        """The code that a line with no reply leaves in the queue."""
        self.write(line)
        return int(self.ask("SYST:ERR?").partition(",")[0])

    def dropped(self):
        try:
            return self.stream.read() == b""
        except ConnectionError:
            return True

    def close(self):
        self.stream.close()
        self.socket.close()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def examples(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)


def run(example):
    names = {}
    exec(example, names)
    return names
