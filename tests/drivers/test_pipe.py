"""The pipe and its presets, against child programs that behave as the real ones do."""

import os
import sys
import time

import numpy as np
import pytest

from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Segment
from drivers.registry import open_device

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the fakes are scripts with a #! line")

PREAMBLE = f"""#!{sys.executable} -S
import itertools, os, pathlib, sys, time
here = pathlib.Path(__file__).parent
(here / "arguments").write_text(repr(sys.argv[1:]))
(here / "pid").write_text(str(os.getpid()))
source, sink = sys.stdin.buffer, sys.stdout.buffer
def say(text): print(text, file=sys.stderr, flush=True)
def send(code): sink.write(code.to_bytes(2, "little", signed=True) * 2**20); sink.flush()
def until(name):
    while not (here / name).exists(): time.sleep(0.01)
"""
# Keeps the first 3 MB, and from then on the latest megabyte.
PLAYER = """
(here / "draft").write_bytes(source.read(3_000_000)); (here / "draft").rename(here / "first")
while data := source.read(1_000_000):
    (here / "draft").write_bytes(data); (here / "draft").rename(here / "latest"); time.sleep(0.01)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))

    def write(name, body):
        (tmp_path / name).write_text(PREAMBLE + body)
        (tmp_path / name).chmod(0o755)

    return write


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(folder):
    try:
        os.kill(int((folder / "pid").read_text()), 0)
    except ProcessLookupError:
        return True
    return False


def test_all_of_a_programs_output_arrives_and_no_shell_runs(install, tmp_path):
    install("feed", "say('x' * 200_000)\nfor n in range(20): send(n)\nsink.write(b'\\7\\0\\1')")
    with open_device("pipe:rate=27e6,from=feed 'a b' x,y=1 $HOME;ls,mv-per-code=2") as device:
        blocks = list(iter(device.capture.read, None))
        assert (device.capture.stream.rate, device.capture.stream.mv_per_code) == (27e6, 2)
    assert [block.samples[-1] for block in blocks] == [*range(20), 7]
    assert not any(block.gap for block in blocks[1:])
    assert (tmp_path / "arguments").read_text() == "['a b', 'x,y=1', '$HOME;ls']"


def test_a_program_that_fails_is_quoted_and_started_again(install):
    install("feed", "send(1); say('Device gone.'); sys.exit(1)")
    with open_device("pipe:from=feed") as device:
        for _ in range(2):
            assert device.capture.read().gap
            with pytest.raises(DeviceFault, match='feed stopped after saying "Device gone"'):
                device.capture.read()


def test_programs_that_hang(install):
    install("idle", "time.sleep(600)")
    with open_device("pipe:from=idle,timeout=0.2") as device:  # noqa: SIM117
        with pytest.raises(DeviceFault, match="sent nothing"):
            device.capture.read()
    with open_device("pipe:to=idle,rate=1e6,timeout=0.2") as device:  # noqa: SIM117
        with pytest.raises(DeviceFault, match="took nothing"):
            device.playback.play([Segment(np.zeros(1000))])


# Each of these discards at least one HDMI frame (misrc_capture.c).
@pytest.mark.parametrize(
    "message",
    [
        "Missed at least one frame, fcnt 7, expected 6!",
        "Lost sync to HDMI input stream",
        "Invalid payload length: 4095",
        "3 frame errors, 120 frames since last error",
    ],
)
def test_misrc_drops_what_surrounds_a_loss(install, tmp_path, message):
    install(
        "misrc_capture",
        """
say("Syncronized to HDMI input stream")
for n in range(6): send(n)
until("go"); send(-1); say("\\x1b[31mMESSAGE"); send(-1); until("on")
for n in range(8, 18): send(n)
time.sleep(600)
""".replace("MESSAGE", message),
    )
    with open_device("misrc:channel=b,timeout=60") as device:
        capture = device.capture
        assert [capture.read().samples[0] for _ in range(3)] == [0, 1, 2]
        (tmp_path / "go").touch()
        eventually(lambda: capture._lost)
        (tmp_path / "on").touch()
        after, following = capture.read(), capture.read()
        assert after.gap and after.lost and after.samples[0] >= 8
        assert not following.gap and following.samples[0] == after.samples[0] + 1
        assert (capture.stream.rate, capture.stream.rails) == (40e6, (-2048, 2047))
    assert (tmp_path / "arguments").read_text() == "['-d', '0', '-b', '-']" and has_ended(tmp_path)


def test_misrc_is_never_made_to_wait(install, tmp_path):
    install("misrc_capture", "for n in range(4): send(n)\nuntil('go')\n"
            "for n in range(4, 28): send(n)\n(here / 'sent').touch(); time.sleep(600)")  # fmt: skip
    with open_device("misrc:timeout=60") as device:
        device.capture.read()
        (tmp_path / "go").touch()
        eventually((tmp_path / "sent").exists)
        block = device.capture.read()
        assert block.lost == block.samples[0] - 1 > 0


def test_a_playlist_goes_round_and_can_be_replaced(install, tmp_path):
    install("player", PLAYER)
    a, b = np.linspace(-1000, 0, 1001), np.full(777, 500.0)
    with open_device("pipe:to=player,rate=27e6,timeout=60") as device:
        device.playback.play([Segment(a, 2), Segment(b)])
        eventually((tmp_path / "latest").exists)
        expected = np.resize(np.concatenate([a, a, b]) * 32.767, 1_500_000)
        assert np.allclose(np.fromfile(tmp_path / "first", "<i2"), expected, atol=0.51)
        device.playback.play([Segment(np.full(5000, 250.0))])
        eventually(lambda: (np.frombuffer((tmp_path / "latest").read_bytes(), "<i2") == 8192).all())
    assert has_ended(tmp_path)


def test_fl2k_gets_its_loop_on_standard_input_with_the_droop_undone(install, tmp_path):
    install("fl2k_file", "say('Underflow! Skipped 1 buffers')" + PLAYER)
    mv = 300 + 500 * np.sin(2 * np.pi * 443 / 2700 * np.arange(2700))
    with open_device("fl2k:timeout=60") as device:
        assert device.capture is None
        with pytest.raises(BadInput, match="spans -401 to 999 mV"):
            device.playback.play([Segment(mv + 200)])
        device.playback.play([Segment(mv)])
        eventually((tmp_path / "first").exists)
    played = np.fromfile(tmp_path / "first", "i1", 27_000) * (1400 / 255)
    assert 20 * np.log10(played.std() / mv.std()) == pytest.approx(0.39, abs=0.01)
    assert (tmp_path / "arguments").read_text() == "['-d', '0', '-s', '27000000', '-']"
    assert "Underflow" in device.playback.problem


# The library keeps six buffers, which hold zeros at first (libosmo-fl2k.c).
FL2K = """
queue = [bytes(1)] * 6
while data := source.read(1_310_720):
    queue.append(data[:1])
    (here / "draft").write_bytes(queue.pop(0)); (here / "draft").rename(here / "on_air")
    time.sleep(0.02)
"""


def test_fl2k_plays_the_new_signal_by_the_time_that_play_returns(install, tmp_path):
    install("fl2k_file", FL2K)
    with open_device("fl2k:timeout=60") as device:
        for mv, code in ((549, 45), (0, -55)):
            device.playback.play([Segment(np.full(100_000, float(mv)))])
            assert np.fromfile(tmp_path / "on_air", "i1")[0] == code


def test_fl2k_without_usb_memory_is_told_the_cure(install):
    install("fl2k_file", "say('Failed to submit transfer 3\\nPlease increase it'); time.sleep(600)")
    with open_device("fl2k:timeout=1") as device, pytest.raises(DeviceFault, match="usbfs_memory"):
        device.playback.play([Segment(np.zeros(2700))])


def test_the_recipe_for_hsdaoh_watches_for_losses(install, tmp_path):
    body = "for n in range(4): send(n)\nuntil('go'); say('2 frame errors'); until('on')\n"
    install("hsdaoh_file", body + "for n in range(8): send(4095)\ntime.sleep(600)")
    recipe = "pipe:from=hsdaoh_file -,rate=40e6,dtype=u16,bits=12,loss=Lost sync|frame errors"
    with open_device(recipe) as device:
        capture = device.capture
        assert (capture.stream.rails, capture.stream.zero_code) == ((0, 4095), 2048)
        capture.read()
        (tmp_path / "go").touch()
        eventually(lambda: capture._lost)
        (tmp_path / "on").touch()
        assert capture.read().lost


def test_fl2k_exits_with_success_when_it_fails(install, tmp_path):
    install("fl2k_file", "say('Failed to open fl2k device #0.')")
    with open_device("fl2k:timeout=60") as device:
        with pytest.raises(DeviceFault, match="Failed to open fl2k device"):
            device.playback.play([Segment(np.zeros(2700))])
        install("fl2k_file", "source.read(16_000_000); until('go'); say('Device error, exiting.')")
        device.playback.play([Segment(np.zeros(2700))])
        (tmp_path / "go").touch()
        eventually(lambda: "Device error" in (device.playback.problem or ""))


@pytest.mark.parametrize(
    ("spec", "error", "words"),
    [
        ("pipe", BadInput, "needs a program"),
        ("pipe:from='a", BadInput, "quote"),
        ("pipe:to=a", BadInput, "rate="),
        ("fl2k:rate=17734475", BadInput, "27e6"),
        ("misrc", DeviceFault, "misrc_capture was not found"),
    ],
)
def test_refusals(install, spec, error, words):
    with pytest.raises(error, match=words):
        open_device(spec)
