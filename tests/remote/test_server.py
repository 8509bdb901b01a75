import signal
import socket
import subprocess
import sys
from concurrent.futures import Future

import pytest

from analyzer.instrument.engine import Instrument
from analyzer.remote import server as server_module
from analyzer.remote.server import LONGEST_LINE, MOST_CLIENTS
from drivers.errors import NoVideo
from tests.remote.client import PATIENCE, examples, run, until


@pytest.fixture
def slow(monkeypatch):
    """Measurements last until the test ends them."""
    end = Future()
    monkeypatch.setattr(Instrument, "measure", lambda *_: end.result(PATIENCE))
    yield lambda: end.set_exception(NoVideo("Nothing."))
    end.cancel()


def test_replies_to_one_line_are_one_line(client):
    assert client.ask("sense:average:count 7;coun?;*TST?;:Syst:Vers?;*STB?\r") == "7;1;1999.0;16"
    assert client.ask("*IDN?").split(",")[:3] == ["vk2-analyzer", "VK-2", "0"]


@pytest.mark.parametrize(
    ("line", "code", "event"),
    [
        ("AVERA:COUN 4", -113, 32),
        ("AVER:COUN", -109, 32),
        ("AVER:COUN 4,4", -108, 32),
        ("*IDN? 1", -108, 32),
        ("AVER:COUN four", -104, 32),
        ("AVER:COUN 257", -222, 16),
        ("FORM REAL,16", -224, 16),
        ("MEAS? nothing", -224, 16),
        ("TRAC:X?", -230, 16),
        ("INP 0", -240, 16),
    ],
)
def test_errors_are_queued_and_flagged(client, line, code, event):
    assert client.ask("*ESR?") == "128"
    assert client.error(line) == code
    assert client.ask("*ESR?;*ESR?;SYST:ERR?") == f'{event};0;0,"No error"'


def test_an_error_ends_its_line_but_not_the_replies_before_it(client):
    assert client.ask("AVER:COUN 5;COUN?;COUN 0;COUN 6;COUN?") == "5"
    assert client.ask("AVER:COUN?") == "5"


def test_a_full_queue_keeps_the_oldest_errors(client):
    for number in range(30):
        client.write(f"BAD{number}")
    kept = [f'-113,"Undefined header;BAD{number}"' for number in range(19)]
    assert client.ask("SYST:ERR:COUN?;ALL?") == f'20;{",".join(kept)},-350,"Queue overflow"'


def test_the_status_byte_follows_its_masks(client):
    client.write("*CLS;NONSENSE")
    assert client.ask("*STB?") == "4"
    assert client.ask("*ESE 32;*STB?") == "36"
    assert client.ask("*SRE #HFF;*STB?;*SRE?") == "100;191"
    assert client.ask("*CLS;*STB?;*ESE?") == "0;32"


def test_initiate_overlaps_and_holds_up_nobody(connect, slow):
    one, other = connect(), connect()
    assert one.ask("*CLS;STAT:OPER:ENAB 16;:INIT;*OPC;*STB?;*ESR?;STAT:OPER:COND?") == "128;0;16"
    assert one.error("INIT") == -213
    assert one.ask("*CLS;*OPC;*ESR?") == "0"
    one.write("*OPC?;*ESR?;STAT:OPER:COND?;:STAT:QUES?;QUES?")
    assert other.ask("*OPC?;SYST:ERR:COUN?") == "1;0"
    slow()
    assert one.stream.readline() == b"1;17;0;512;0\n"


def test_abort_leaves_nothing_to_fetch(client, slow):
    assert client.ask("INIT;ABOR;*OPC?;FETC? snr") == "1;9.91E37"
    assert client.error() == -230


def test_a_long_line_is_ignored_whole(client):
    assert client.error("AVER:COUN 3".ljust(LONGEST_LINE - 1)) == 0
    assert client.error("AVER:COUN 4;" + " " * 300 * LONGEST_LINE + ":AVER:COUN 5") == -363
    assert client.ask("AVER:COUN?;:SYST:ERR:COUN?") == "3;0"


def test_a_line_may_come_in_pieces_and_half_a_line_does_nothing(connect, server):
    client, other = connect(), connect()
    client.socket.sendall(b"AVER:C")
    assert other.ask("AVER:COUN?") == "32"
    client.socket.sendall(b"OUN 9;COUN?\nAVER:COUN 1")
    client.socket.shutdown(socket.SHUT_WR)
    assert client.stream.read() == b"9\n"
    assert other.ask("AVER:COUN?") == "9"


def test_clients_are_limited_and_a_place_is_freed(connect, server):
    clients = [connect() for _ in range(MOST_CLIENTS)]
    assert all(client.ask("*OPC?") == "1" for client in clients)
    assert connect().dropped()
    clients[0].close()
    until(lambda: server.clients < MOST_CLIENTS)
    assert connect().ask("*OPC?") == "1"


def test_a_client_that_never_reads_is_dropped(connect, server, monkeypatch):
    monkeypatch.setattr(server_module, "SEND_PATIENCE", 0.3)
    deaf, other = connect(), connect()
    assert deaf.ask("*OPC?") == other.ask("*OPC?") == "1"
    deaf.write("\n".join(["FETC:CAT?" + ";CAT?" * 800] * 12))
    assert other.ask("*OPC?") == "1"
    until(lambda: server.clients == 1)


@pytest.mark.parametrize("path", ["", "x" * 2 * LONGEST_LINE])
def test_a_form_posted_by_a_browser_does_nothing(client, instrument, path):
    client.write(f"POST /{path} HTTP/1.1\r\nContent-Type: text/plain\r\n\r\nAVER:COUN 2")
    assert client.dropped() and instrument.average.frames == 32


def test_closing_drops_clients_even_in_a_measurement(server, connect, slow):
    idle, waiting = connect(), connect()
    assert idle.ask("*OPC?") == waiting.ask("INIT;:STAT:OPER:COND?")[0] == "1"
    waiting.write("FETC?")
    server.close()
    assert idle.dropped() and waiting.dropped()


def test_a_port_in_use_is_refused_in_a_sentence(vk2, server, hacktv):
    assert server.host == "127.0.0.1" and not server.exposed
    done = vk2("serve", hacktv("pal", 4), "--port", server.port)
    assert done.code == 2 and f"port {server.port}" in done.err and not done.out


@pytest.mark.parametrize("exposed", [False, True])
def test_serve_warns_if_other_computers_can_connect(vk2, hacktv, monkeypatch, exposed):
    def interrupt(_):
        raise KeyboardInterrupt

    listen = server_module._listen

    class Renamed:  # says that it is on a network, so that the test need not be
        def __init__(self, host, port):
            self._name, self._socket = host, listen("127.0.0.1", port)
            self.fileno, self.accept = self._socket.fileno, self._socket.accept

        def getsockname(self):
            return self._name, 5025

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self._socket.close()

    monkeypatch.setattr(server_module, "_listen", Renamed)
    monkeypatch.setattr("analyzer.cli.serve.sleep", interrupt)
    done = vk2("serve", hacktv("pal", 4), "--port", 0, *["--host", "0.0.0.0"] * exposed)
    assert done.code == 0 and ("no password" in done.err) == exposed


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_pyvisa_runs_the_manuals_example_against_vk2_serve(capsys):
    command = [sys.executable, "-m", "analyzer", "serve", "--port", "0"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            resource = process.stdout.readline().strip()
            assert resource.startswith("TCPIP::127.0.0.1::")
            (example,) = examples("remote-control.md")
            own = example.replace("TCPIP::127.0.0.1::5025::SOCKET", resource)
            assert own != example
            found = run(own)
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
    assert found["bar"] == pytest.approx(-8, abs=0.3)
    assert found["phase"] == pytest.approx(4, abs=0.3)
    assert found["verdict"] == "REJECT" and '0,"No error"' in capsys.readouterr().out
    top = [mv for t, mv in zip(found["seconds"], found["mv"], strict=True) if 15e-6 < t < 19e-6]
    assert sum(top) / len(top) == pytest.approx(0.92 * 700, abs=3)
