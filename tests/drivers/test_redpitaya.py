import socket
from contextlib import ExitStack, closing

import numpy as np
import pytest

from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Segment
from drivers.registry import open_device
from tests.drivers.fake_redpitaya import FakeRedPitaya

RATE = 31.25e6


@pytest.fixture
def wired():
    with ExitStack() as stack:

        def wire(settings="seconds=0.002", **quirks):
            board = stack.enter_context(closing(FakeRedPitaya(**quirks)))
            return stack.enter_context(open_device(f"{board.spec},{settings}")), board

        yield wire


def tone(hz, rate, count):
    return np.sin(2 * np.pi * hz / rate * np.arange(count))


@pytest.mark.parametrize("end_of_block", [b"", b"\r\n"])
def test_a_snapshot_runs_on_through_its_pieces_and_round_the_ring(wired, end_of_block):
    device, board = wired("seconds=0.04", end_of_block=end_of_block)
    board.inputs[1] = lambda count: np.linspace(-0.9, 0.9, count)
    blocks = [device.capture.read() for _ in range(3)]
    assert [block.gap for block in blocks] == [True, False, True]
    volts = np.concatenate([block.samples for block in blocks[:2]])
    assert len(volts) == pytest.approx(0.04 * RATE, abs=64)
    assert np.allclose(volts, np.linspace(-0.9, 0.9, len(volts)), atol=1e-6)


@pytest.mark.parametrize(("hz", "droop_db"), [(4.43e6, 0.27), (5.8e6, 0.47)])
def test_the_droop_of_averaging_is_undone(wired, hz, droop_db):
    device, board = wired()
    board.inputs[1] = lambda count: 0.5 * tone(hz, 125e6, count)
    stream = device.capture.stream
    peak_mv = device.capture.read().samples.std() * 2**0.5 * stream.mv_per_code
    assert 20 * np.log10(500 / peak_mv) == pytest.approx(droop_db, abs=0.01)
    assert peak_mv * abs(stream.correction.at(hz)) == pytest.approx(500, rel=1e-4)


def test_a_change_of_input_drops_the_rest_of_the_snapshot(wired):
    device, board = wired("seconds=0.04")
    board.inputs = {n: lambda count, n=n: np.full(count, n / 4, np.float32) for n in (1, 2)}
    assert device.capture.read().samples[0] == 0.25
    device.capture.select_input(1)
    block = device.capture.read()
    assert block.gap and (block.samples == 0.5).all()
    with pytest.raises(BadInput, match="0 to 1"):
        device.capture.select_input(2)


@pytest.mark.parametrize("length", [40_000, 1000, 312_511])
def test_a_loop_leaves_the_dac_at_its_true_level_and_frequency(wired, length):
    device, board = wired()
    cycles = length // 7
    mv = (600 * tone(cycles, length, length) + 100).astype(np.float32)
    device.playback.play([Segment(np.zeros(64))])
    device.playback.play([Segment(mv[:100]), Segment(mv[100:])])
    held = np.abs(np.fft.rfft(np.repeat(board.loop, 4), norm="forward"))
    peak = 1 + np.argmax(held[1:])
    # Held again at 125 MHz, by the DAC itself.
    level = 2 * held[peak] * np.sinc(peak / len(board.loop) / 4)
    assert (held[0], level) == pytest.approx((0.1, 0.6), rel=1e-4)
    assert peak / len(board.loop) == pytest.approx(cycles / length, rel=4e-6)
    stream = device.capture.stream
    back = device.capture.read().samples.std() * abs(stream.correction.at(RATE * cycles / length))
    assert back * 2**0.5 == pytest.approx(0.6, rel=1e-4) and "low-pass" in stream.notes[0]
    device.close()
    assert (board.state["OUTPUT"], board.reserved) == ("OFF", None)


@pytest.mark.parametrize(
    ("segment", "words"),
    [
        (Segment(990 * tone(1, 8, 64)), "spans -1016 to 1016 mV"),
        (Segment(np.zeros(1000), 9000), "9,000,000 samples"),
    ],
)
def test_a_loop_that_cannot_be_played(wired, segment, words):
    device, board = wired()
    with pytest.raises(BadInput, match=words):
        device.playback.play([segment])
    assert board.loop is None


@pytest.mark.parametrize("quirks", [{"generator": False}, {"memory": 2 << 20}])
def test_an_older_system_only_captures(wired, quirks):
    device, _ = wired("seconds=0.03" if "generator" in quirks else "seconds=1", **quirks)
    assert device.playback is None
    assert 900_000 < len(device.capture.read().samples) < 1 << 20


@pytest.mark.parametrize(
    ("broken", "words"), [("DEC", "refused a setting.*DEC"), ("DATA:Start", "did not answer")]
)
def test_capture_resumes_after_a_failed_command(wired, broken, words):
    device, board = wired("seconds=0.002,timeout=2")
    board.broken = broken
    with pytest.raises(DeviceFault, match=words):
        device.capture.read()
    board.broken = None
    assert device.capture.read().gap


def test_capture_resumes_after_the_link_breaks(wired):
    device, board = wired()
    board.client.shutdown(socket.SHUT_RDWR)
    with pytest.raises(DeviceFault, match="closed the connection"):
        device.capture.read()
    assert device.capture.read().gap


def test_a_snapshot_that_the_memory_cuts_short_is_told(wired):
    """Systems 2.00-23 to 2.00-37 reserve 2 MiB."""
    stream = wired("seconds=0.2", memory=2 << 20, generator=False)[0].capture.stream
    assert stream.record_seconds == pytest.approx(0.0334, abs=1e-4)
    assert "only 33 ms" in stream.notes[0]
    assert not wired("seconds=0.2")[0].capture.stream.notes


def test_the_longest_snapshot_leaves_room_for_the_loop(wired):
    device, board = wired("seconds=0.27")
    board.inputs[1] = lambda count: np.zeros(count, np.float32)
    device.playback.play([Segment(np.zeros(64))])
    assert device.capture.read().gap and "only 268 ms" in device.capture.stream.notes[0]


def test_refusals():
    with pytest.raises(BadInput, match="address"):
        open_device("redpitaya")
    with closing(FakeRedPitaya()) as board, pytest.raises(DeviceFault, match="no deep memory"):
        board.broken = "AXI"
        open_device(board.spec)
    with socket.socket() as unserved, pytest.raises(DeviceFault, match="start the SCPI server"):
        unserved.bind(("127.0.0.1", 0))
        open_device(f"redpitaya:127.0.0.1,port={unserved.getsockname()[1]}")
