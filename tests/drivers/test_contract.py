"""What any card must do, on each of the three links."""

import errno
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from drivers import card as driver
from drivers import links, pcie, usb
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Segment
from drivers.settings import DeviceSettings
from drivers.simulator.bench import Feed, Mishap
from drivers.simulator.card import SimulatedCard
from drivers.simulator.faults import Faults
from tests.drivers.fronts import UsbBackend, Xdma

BLOCK = 1_048_560
RAMP = np.linspace(0, 700, 10_000, endpoint=False, dtype=np.float32)
on_a_bus = pytest.mark.parametrize("attach", ["usb", "pcie"], indirect=True)


@pytest.fixture(params=["sim", "usb", "pcie"])
def attach(request, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "PATIENCE", 0.05)

    def attach(*serials, **options):
        cards = [SimulatedCard(serial, seed=1, realtime=False, **options) for serial in serials]
        backend, xdma = UsbBackend(*cards), Xdma(tmp_path, *cards)
        monkeypatch.setattr(pcie, "os", xdma)
        connect, find, front = {
            "sim": (lambda s: driver.open_card("sim", cards[0].connect, s), None, None),
            "usb": (lambda s: usb.connect(s, backend), lambda: usb.find(backend), backend),
            "pcie": (lambda s: pcie.connect(s, tmp_path), lambda: pcie.find(tmp_path), xdma),
        }[request.param]
        return SimpleNamespace(
            name=request.param,
            open=lambda text="": stack.enter_context(connect(DeviceSettings(request.param, text))),
            find=find,
            front=front,
            cards=cards,
        )

    with ExitStack() as stack:
        yield attach


@pytest.fixture
def rig(attach):
    rig = attach(12)
    device = rig.open()
    rig.capture, rig.playback, rig.bench = device.capture, device.playback, rig.cards[0].bench
    return rig


def level(mv, count=1000, repeats=1):
    return Segment(np.full(count, mv, np.float32), repeats)


def mean_mv(block):
    return block.samples.mean() * 0.25


def uncalibrated(mv):
    return pytest.approx(mv, abs=16 + 0.04 * abs(mv))


def ramp_start(block):
    """Where the ramp falls in a block, having checked that the whole block is that ramp."""
    turns = block.samples[: BLOCK // len(RAMP) * len(RAMP)].reshape(-1, len(RAMP))
    assert np.abs(turns - turns[0]).max() < 9
    assert np.ptp(turns[0]) > 2500
    return int(np.argmin(np.diff(turns.mean(axis=0))))


def test_identity(rig):
    stream = rig.capture.stream
    assert (stream.serial, stream.rate, stream.rails) == ("sim-12", 27e6, (-8192, 8191))
    assert stream.live and stream.simulated
    assert (rig.capture.inputs, rig.playback.capacity) == (4, 64 * 2**20 // 2)


@pytest.mark.parametrize("version, cure", [(2, "this program"), (0, "the card's firmware")])
def test_wrong_firmware(attach, version, cure):
    with pytest.raises(DeviceFault, match=rf"version {version}\.0.*version 1; update {cure}"):
        attach(12, firmware=version).open()


def test_blocks_follow_on(rig):
    rig.playback.play([Segment(RAMP)])
    first, second = rig.capture.read(), rig.capture.read()
    assert first.samples.dtype == np.int16 and len(first.samples) == BLOCK
    assert (ramp_start(first) - ramp_start(second) - BLOCK) % len(RAMP) == 0
    assert not any(b.gap or b.lost or b.clipped or b.note for b in (first, second))


@pytest.mark.parametrize("attach", ["pcie"], indirect=True)
def test_a_read_that_starts_in_mid_block_leaves_no_hole(rig, monkeypatch):
    read = rig.front.read

    def once_short(number, count):
        monkeypatch.setattr(rig.front, "read", read)
        return read(number, 1000)

    rig.capture.read()
    monkeypatch.setattr(rig.front, "read", once_short)
    blocks = [rig.capture.read() for _ in range(3)]
    assert not any(block.gap or block.note for block in blocks)


def test_playlist_order_and_repeats(rig):
    black = level(0, 500)
    rig.playback.play([level(600, 1000, 3), black, level(300, 700, 2), Segment(black.samples, 4)])
    steps = np.rint(rig.capture.read().samples[: 6900 * 100] / 1200).reshape(100, -1)
    expected = np.repeat([2, 0, 1, 0], [3000, 500, 1400, 2000])
    assert np.mean(steps != expected) < 0.005


def test_a_sequence_may_be_longer_than_the_memory(rig):
    rig.playback.play([level(700, 1000, 1500), level(0, 1000, 10**9)])
    means = [mean_mv(rig.capture.read()) for _ in range(3)]
    assert means == [uncalibrated(mv) for mv in (700, 700 * (1.5e6 / BLOCK - 1), 0)]


def test_a_new_loop_and_a_new_input_each_start_with_a_gap(rig):
    rig.bench.faults = Faults(gain=-50)
    rig.playback.play([level(100)])
    rig.capture.read()
    rig.playback.play([level(600)])
    loaded = rig.capture.read()
    rig.capture.select_input(2)
    selected = rig.capture.read()
    assert (mean_mv(loaded), mean_mv(selected)) == (uncalibrated(300), uncalibrated(600))
    assert [(b.gap, b.lost, b.note) for b in (loaded, selected)] == [(True, 0, None)] * 2
    assert not rig.capture.read().gap
    with pytest.raises(BadInput, match="no input 4"):
        rig.capture.select_input(4)


def test_clipping_is_flagged(rig):
    rig.bench.faults = Faults(gain=100, terminations=0)
    rig.playback.play([Segment(RAMP)])
    block = rig.capture.read()
    assert block.clipped and block.samples.max() == 8191


@pytest.mark.parametrize(
    "segments, message",
    [
        ([level(1700)], "1700 mV.*1638 mV"),
        ([level(np.nan)], "not numbers"),
        ([], "empty"),
        ([level(0, 0)], "empty"),
        ([level(0, 10, 0)], "empty"),
        ([level(0)] * 1025, "1025 segments"),
        ([Segment(np.broadcast_to(np.float32(0), 2**25 + 1))], "33,554,433.*33,554,432"),
    ],
)
def test_a_refused_loop_leaves_the_old_one_playing(rig, segments, message):
    rig.playback.play([level(500)])
    with pytest.raises(BadInput, match=message):
        rig.playback.play(segments)
    assert mean_mv(rig.capture.read()) == uncalibrated(500)


def test_a_damaged_load_is_sent_again_and_never_played(rig):
    rig.bench.cause(Mishap.CORRUPT_LOAD)
    rig.playback.play([level(500)])
    assert not rig.bench.mishaps and mean_mv(rig.capture.read()) == uncalibrated(500)
    rig.bench.mishaps += [Mishap.CORRUPT_LOAD] * 2
    with pytest.raises(DeviceFault, match="damaged"):
        rig.playback.play([level(300)])
    assert mean_mv(rig.capture.read()) == uncalibrated(0)


def test_a_clock_that_cannot_lock_says_so_once(attach):
    rig = attach(12)
    device = rig.open("clock=locked,input=1")
    device.playback.play([Segment(RAMP[::5][:1728])])
    assert device.capture.read().note is None
    rig.cards[0].bench.patch(1, Feed.NOTHING)
    assert "cannot lock" in device.capture.read().note
    assert device.capture.read().note is None


@pytest.mark.parametrize(
    "mishap, word",
    [
        (Mishap.STALL, "stalled"),
        (Mishap.SHORT_READ, "cut short"),
        (Mishap.CORRUPT_BLOCK, "corrupt"),
        (Mishap.OVERFLOW, "overflowed"),
    ],
)
def test_capture_names_a_mishap_and_resumes(rig, mishap, word):
    rig.playback.play([Segment(RAMP)])
    rig.capture.read()
    rig.bench.cause(mishap)
    after, later = rig.capture.read(), rig.capture.read()
    assert after.gap and after.lost == 1 and word in after.note
    assert not (later.gap or later.lost or later.note)
    assert (ramp_start(after) - ramp_start(later) - BLOCK) % len(RAMP) == 0


@pytest.mark.parametrize(
    "mishap, message", [(Mishap.STALL, "stalled"), (Mishap.CORRUPT_BLOCK, "only damaged")]
)
def test_a_lasting_mishap_is_a_fault(rig, mishap, message):
    rig.bench.mishaps += [mishap] * 1_000_000
    with pytest.raises(DeviceFault, match=message):
        rig.capture.read()


def test_unplugging_is_a_fault_until_the_card_is_back_with_its_loop(rig):
    rig.playback.play([level(500)])
    rig.capture.select_input(3)
    rig.bench.patch(0, Feed.NOTHING)
    rig.capture.read()
    rig.bench.unplug()
    with pytest.raises(DeviceFault, match="unplugged"):
        rig.capture.read()
    rig.bench.plug()
    block = rig.capture.read()
    assert block.gap and block.lost and "unplugged" in block.note
    assert mean_mv(block) == uncalibrated(500)


def test_playing_finds_a_card_that_was_away(rig):
    rig.bench.unplug()
    with pytest.raises(DeviceFault, match="unplugged"):
        rig.playback.play([level(500)])
    rig.bench.plug()
    rig.playback.play([level(400)])
    assert mean_mv(rig.capture.read()) == uncalibrated(400)


def test_closing_ends_a_reader_in_another_thread(rig):
    reading, faults = threading.Event(), []

    def read():
        with pytest.raises(DeviceFault) as fault:
            while rig.capture.read():
                reading.set()
        faults.append(str(fault.value))

    thread = threading.Thread(target=read)
    thread.start()
    assert reading.wait(30)
    rig.capture.close()
    thread.join(30)
    assert len(faults) == 1


@on_a_bus
def test_transfers_that_stop_early_lose_nothing(rig):
    rig.front.most = 300 * 1024
    rig.playback.play([Segment(np.tile(RAMP, 40))])
    first, second = rig.capture.read(), rig.capture.read()
    assert not second.gap
    assert (ramp_start(first) - ramp_start(second) - BLOCK) % len(RAMP) == 0


@on_a_bus
def test_choosing_among_cards(attach):
    rig = attach(5, 6)
    assert [found.spec for found in rig.find()] == [f"{rig.name}:serial={n}" for n in (5, 6)]
    with pytest.raises(DeviceFault, match="No card with serial number 7"):
        rig.open("serial=7")
    assert rig.open("serial=6").capture.stream.serial == "sim-6"
    assert rig.open().capture.stream.serial == "sim-5"
    with pytest.raises(DeviceFault, match="Another program"):
        rig.open()


@on_a_bus
def test_another_card_is_not_taken_for_the_one_unplugged(attach):
    rig = attach(5, 6)
    capture = rig.open().capture
    rig.cards[0].bench.unplug()
    with pytest.raises(DeviceFault, match="unplugged"):
        capture.read()


@on_a_bus
def test_no_card_and_no_permission(attach, monkeypatch):
    with pytest.raises(DeviceFault, match="No card is attached"):
        attach().open()
    monkeypatch.setattr(links.sys, "platform", "linux")
    rig = attach(5)
    rig.front.refusal = errno.EACCES
    with pytest.raises(DeviceFault, match=r"60-vk2\.rules"):
        rig.open()
    assert "udevadm" in rig.find()[0].problem
    assert f'"{usb.VENDOR:04x}"' in links.UDEV_RULES.read_text()


@pytest.mark.parametrize("attach", ["usb"], indirect=True)
def test_usb_halt_is_cleared_and_usb_2_refused(rig):
    rig.capture.read()
    rig.front.halted = True
    assert "stalled" in rig.capture.read().note
    rig.capture.close()
    rig.front.speed = 3
    with pytest.raises(DeviceFault, match="USB 3"):
        rig.open()
