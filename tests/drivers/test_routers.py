"""Each protocol against a fake router on a pseudo-terminal."""

import errno
import os
import re
import select
import threading
from contextlib import suppress

import pytest
import serial

from drivers.errors import BadInput, DeviceFault
from drivers.routers import open_router

termios = pytest.importorskip("termios")


class Fake:
    """Answers each whole message, a byte at a time, with what `answer` returns."""

    def __init__(self, message, answer):
        self.far, self._near = os.openpty()
        self.port, self.heard = os.ttyname(self._near), []
        self._running = True
        self._thread = threading.Thread(target=self._serve, args=(message, answer))
        self._thread.start()

    def _serve(self, message, answer):
        data = b""
        while select.select([self.far], [], [], 0.01)[0] or self._running:
            if select.select([self.far], [], [], 0)[0]:
                data += os.read(self.far, 100)
            while found := re.match(message, data, re.S):
                data = data[found.end() :]
                self.heard.append(found[0])
                for byte in answer(found[0]):
                    os.write(self.far, bytes([byte]))

    def baud(self):
        return termios.tcgetattr(self._near)[4]

    def unplug(self):
        if self._running:
            self._running = False
            self._thread.join()
            os.close(self.far)
            os.close(self._near)


MESSAGES = {"kramer2000": rb".{4}", "kramer3000": rb"#.*?\r", "extron": rb"[\d*]+[!%&]"}


@pytest.fixture
def wired():
    opened = []

    def wire(protocol, answer, settings=""):
        fake = Fake(MESSAGES[protocol], answer if callable(answer) else lambda _: answer)
        opened.append(fake.unplug)
        patience = "" if "timeout" in settings else "timeout=20"
        router = open_router(f"{protocol}:{fake.port},{patience},{settings}")
        opened.append(router.close)
        return router, fake

    yield wire
    for close in reversed(opened):
        close()


hexes = bytes.fromhex
# The tail of a message, power-up, a front-panel change, and a report of an input's signal.
CHATTER_2000 = hexes("8181 40808081 41838181 50828581")
CHATTER_3000 = b"~01@VID 12>1\r\n~VID 2>11\r\n"
CHATTER_SIS = b"(c) Copyright 2004, Extron Electronics, V1.00\r\nReconfig\r\nOut1 In2 Aud\r\n"
CHATTER_SIS += b"Out2 In1 All\r\nOut1 In20 All\r\n"


@pytest.mark.parametrize(
    ("protocol", "settings", "sent", "reply"),
    [
        ("kramer2000", "", hexes("01828181"), CHATTER_2000 + hexes("41828181")),
        ("kramer2000", "output=3,machine=2", hexes("01828382"), hexes("50808281 41828382")),
        ("kramer3000", "", hexes("2356494420323E310D"), CHATTER_3000 + b"~VID 2>1 OK\r\n"),
        ("kramer3000", "", b"#VID 2>1\r", b"~01@vid 02>01\r\n"),
        ("kramer3000", "machine=2", b"#02@VID 2>1\r", b"~01@VID ERR003\r\n~02@VID 2>1\r\n"),
        ("extron", "", hexes("322A3121"), CHATTER_SIS + b"Out1 In2 All\r\n"),
        ("extron", "output=3", b"2*3!", b"Out003 In002 All\r\n"),
        ("extron", "", b"2*1!", b"OUT1IN2ALL\r\n"),
        ("extron", "tie=video", b"2*1%", b"Out01 In02 Vid\r\n"),
        ("extron", "tie=rgb", b"2*1&", b"Out01 In02 RGB\r\n"),
        ("extron", "matrix=0", b"2!", b"In2 All\r\n"),
        ("extron", "matrix=0", b"2!", b"In2\r\n"),
    ],
)
def test_switching(wired, protocol, settings, sent, reply):
    router, fake = wired(protocol, reply, settings)
    router.select(2)
    assert fake.heard == [sent]
    assert fake.baud() == (termios.B115200 if protocol == "kramer3000" else termios.B9600)


@pytest.mark.parametrize(
    ("protocol", "chatter"),
    [("kramer2000", CHATTER_2000), ("kramer3000", CHATTER_3000), ("extron", CHATTER_SIS)],
)
def test_unasked_messages_confirm_nothing(wired, protocol, chatter):
    router, _ = wired(protocol, chatter, "timeout=0.2")
    with pytest.raises(DeviceFault, match=r"did not confirm.*crossed cable"):
        router.select(2)


@pytest.mark.parametrize(
    ("tie", "manual"),
    [
        ("all", {b"2!": b"Chn2"}),  # MPS 112CS
        ("video", {b"2!": b"In002 All", b"2&": b"In002 Vid"}),  # SW AV series
        ("video", {b"2%": b"In2 Vid"}),
    ],
)
def test_extrons_switchers_with_one_output(wired, tie, manual):
    settings = f"matrix=0,tie={tie},timeout=2"
    router, fake = wired("extron", lambda heard: manual.get(heard, b"E10") + b"\r\n", settings)
    router.select(2)
    assert fake.heard[-1] == list(manual)[-1]


def test_an_old_report_confirms_nothing(wired):
    router, fake = wired("extron", b"", "timeout=0.2")
    os.write(fake.far, b"Out1 In2 All\r\n")
    select.select([router._line], [], [], 20)
    with pytest.raises(DeviceFault, match="did not confirm"):
        router.select(2)


@pytest.mark.parametrize(
    ("protocol", "reply", "words"),
    [
        ("kramer2000", hexes("50808281"), "no such input"),
        ("kramer2000", hexes("50808381"), "busy"),
        ("kramer3000", b"~VID ERR003\r\n", "no such input"),
        ("kramer3000", b"~01@ERR 004\r\n", "login"),
        ("kramer3000", b"~01@ERR 002\r\n", "does not know"),
        ("extron", b"E01\r\n", "no such input"),
        ("extron", b"E06\r\n", "auto-switching"),
        ("extron", b"E22\r\n", "E22"),
    ],
)
def test_errors_are_explained(wired, protocol, reply, words):
    router, _ = wired(protocol, reply)
    with pytest.raises(DeviceFault, match=f"refused input 9.*{words}"):
        router.select(9)


def test_a_kramer_whose_replies_are_off(wired):
    router, fake = wired("kramer2000", b"", "replies=0")
    router.select(5)
    router.close()
    fake.unplug()
    assert fake.heard == [hexes("01858181")]


def test_a_newer_kramer_takes_route_with_the_output_first(wired):
    def answer(message):
        return b"~01@ERR 002\r\n" if b"VID" in message else b"~01@" + message[1:] + b"\n"

    router, fake = wired("kramer3000", answer, "output=4,layer=0")
    router.select(2)
    router.select(3)
    assert fake.heard == [b"#VID 2>4\r", b"#ROUTE 0,4,2\r", b"#ROUTE 0,4,3\r"]


def test_an_unplugged_router_is_opened_again(tmp_path):
    port = tmp_path / "port"
    first, second = (Fake(MESSAGES["extron"], lambda _: b"Out1 In2 All\r\n") for _ in range(2))
    try:
        port.symlink_to(first.port)
        with open_router(f"extron:{port},timeout=20") as router:
            first.unplug()
            with pytest.raises(DeviceFault, match="broke"):
                router.select(2)
            port.unlink()
            port.symlink_to(second.port)
            router.select(2)
        assert second.heard == [b"2*1!"]
    finally:
        for fake in (first, second):
            with suppress(OSError):
                fake.unplug()


def test_refusals(wired, tmp_path, monkeypatch):
    router, fake = wired("kramer2000", b"")
    with pytest.raises(BadInput, match="1 to 127"):
        router.select(0)
    with pytest.raises(DeviceFault, match="other program that uses"):
        open_router(f"extron:{fake.port}")
    with pytest.raises(DeviceFault, match="check its name"):
        open_router(f"extron:{tmp_path}/absent")
    for spec, words in (("sony:x", "choose from"), ("extron", "needs a port")):
        with pytest.raises(BadInput, match=words):
            open_router(spec)

    def deny(*arguments, **options):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", deny)
    with pytest.raises(DeviceFault, match="dialout"):
        open_router(f"extron:{fake.port}")
