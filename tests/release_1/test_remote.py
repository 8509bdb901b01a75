"""`vk2 serve` answers every command in docs/remote-control.md of release 1."""

import json
import re
import shutil
import socket
import subprocess
import sys

import pytest

from tests.release_1.support import CARD, HERE, STORED, assert_fields, environment, table


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    home = shutil.copytree(STORED / "home", tmp_path_factory.mktemp("serve") / "home")
    command = [sys.executable, "-m", "analyzer", "serve", CARD, "--port", "0"]
    env = environment(VK2_HOME=str(home))
    with subprocess.Popen(command, cwd=home, env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            name = re.fullmatch(r"TCPIP::127\.0\.0\.1::(\d+)::SOCKET\n", server.stdout.readline())
            assert name, "The server gave no VISA name on loopback."
            yield int(name[1])
        finally:
            server.kill()


@pytest.fixture
def ask(port):
    with socket.create_connection(("127.0.0.1", port), 60) as link, link.makefile("rb") as replies:

        def send(line):
            # A failed query gives no reply, so a second one shows where the replies end.
            link.sendall(f"{line}\n:SYST:ERR:ALL?;:SYST:VERS?\n".encode())
            lines = []
            while not (text := replies.readline().decode()).endswith('";1999.0\n'):
                assert text, f"The server hung up at {line}."
                lines.append(text.strip())
            assert text == '0,"No error";1999.0\n', line
            return "".join(lines)

        yield send


def spellings(header):
    """In full with its optional parts, and at its shortest without them."""
    return dict.fromkeys([re.sub(r"[][]", "", header), re.sub(r"\[.*?]|[a-z]", "", header)])


def test_every_command_is_answered(ask):
    # The table is in an order in which each command has what it needs.
    for line, pattern in table("scpi"):
        header, _, parameters = line.partition(" ")
        for spelling in spellings(header):
            reply = ask(f"{spelling} {parameters}".strip())
            assert re.fullmatch(pattern, reply), f"{spelling} gave {reply[:200]}"
            if header.startswith("INIT"):  # A second start is refused while the first runs.
                ask("*WAI")


def test_json_fields(ask):
    assert_fields("FETCh:JSON?", json.loads(ask("SENS:AVER:COUN 2;:INIT;:FETC:JSON?")))


def test_the_documented_example(port, capsys):
    pytest.importorskip("pyvisa")
    source, names = (HERE / "examples/remote-control-1.txt").read_text("utf-8"), {}
    exec(source.replace("::5025::", f"::{port}::"), names)
    assert (names["bar"], names["phase"]) == pytest.approx((-8, 4), abs=0.3)
    assert capsys.readouterr().out.endswith(' REJECT 0,"No error"\n')
    assert len(names["mv"]) == len(names["seconds"]) > 0
