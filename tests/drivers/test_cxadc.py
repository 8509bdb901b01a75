import errno
import os
import re
from pathlib import Path

import numpy as np
import pytest

from drivers import cxadc
from drivers.errors import BadInput, DeviceFault
from drivers.settings import DeviceSettings

STEP, RING = 2 << 20, 64 << 20
DEFAULTS = {"vmux": 2, "level": 16, "sixdb": 1, "center_offset": 2, "tenbit": 0, "tenxfsc": 0}


class FakeKernel(cxadc.CxadcKernel):
    """Byte n of a capture is n modulo 61, plus 64 for each step of vmux. Time is its own."""

    only_roots = frozenset()  # The parameters are 0664 and root's, whatever cxadc.rules says.

    def __init__(self, root):
        self.root, self.time, self.opened, self.failure, self.deaf = root, 0.0, None, None, False
        self.folder = root / "sys/class/cxadc/cxadc0/device/parameters"
        self.folder.mkdir(parents=True)
        (root / "dev").mkdir()
        (root / "dev/cxadc0").touch()
        for name, value in (DEFAULTS | {"crystal": 28_636_363}).items():
            self.store(self.folder / name, value)

    def get(self, name):
        return int((self.folder / name).read_text())

    def store(self, parameter, value):
        if parameter in self.only_roots:
            raise PermissionError(errno.EACCES, "Permission denied")
        if not self.deaf:
            super().store(parameter, value)

    def open(self, node):
        if self.failure or self.opened is not None:
            raise OSError(self.failure or errno.EBUSY, "refused")
        if 10 <= self.get("tenxfsc") < 100:
            self.store(self.folder / "tenxfsc", self.get("tenxfsc") * 1_000_000)
        crystal = self.get("crystal")
        self.clock = np.clip(self.get("tenxfsc") or crystal, 0.35 * crystal, 1.25 * crystal)
        self.opened, self.taken, self.vmux = self.time, 0, self.get("vmux") & 3
        return 7

    def read_into(self, handle, buffer):
        visible = int((self.time - self.opened) * self.clock) // STEP * STEP
        self.taken += (visible - self.taken) // RING * RING  # a lap, and no word of it
        count = min(len(buffer), visible - self.taken)
        pattern = np.roll(np.arange(61, dtype=np.uint8), -self.taken) + 64 * self.vmux
        buffer[:count] = np.tile(pattern, count // 61 + 1)[:count].data
        self.taken += count
        return count

    def close(self, handle):
        self.opened = None

    def now(self):
        return self.time

    def wait(self):
        self.time += 0.01


@pytest.fixture
def kernel(tmp_path):
    return FakeKernel(tmp_path)


def connect(kernel, text=""):
    return cxadc.connect(DeviceSettings("cxadc", text), kernel).capture


def runs_on(*blocks):
    return (np.diff(np.concatenate([b.samples for b in blocks]).astype(np.int16)) % 61 == 1).all()


def test_it_is_set_up_for_baseband_and_streams(kernel):
    with connect(kernel) as card:
        blocks = [card.read() for _ in range(5)]
        assert [block.gap for block in blocks] == [True, False, False, False, False]
        assert runs_on(*blocks) and card.input == 2
        assert (card.stream.rate, card.stream.mv_per_code) == (28_636_363, None)
    assert (kernel.get("level"), kernel.get("sixdb"), kernel.opened) == (0, 0, None)


@pytest.mark.parametrize(
    ("text", "rate", "clock", "dtype"),
    [
        ("tenbit=1", 14_318_181.5, 28_636_363, np.uint16),
        ("tenbit=1,rate=13.5e6", 13.5e6, 27e6, np.uint16),
        ("rate=27e6", 27e6, 27e6, np.uint8),
        ("0,crystal=40e6", 40e6, 40e6, np.uint8),
    ],
)
def test_rates(kernel, text, rate, clock, dtype):
    kernel.store(kernel.folder / "tenxfsc", 27)
    with connect(kernel, text) as card:
        assert (card.read().samples.dtype, card.stream.rate, kernel.clock) == (dtype, rate, clock)


def test_a_change_of_input_opens_the_card_again(kernel):
    with connect(kernel, "input=0") as card:
        assert card.read().samples.max() < 64
        card.select_input(3)
        block = card.read()
        assert block.gap and block.samples.min() >= 192


def test_a_silent_lap_is_reported_and_a_short_delay_is_not(kernel):
    with connect(kernel) as card:
        first = card.read()
        kernel.time += 1
        second = card.read()
        assert not second.gap and runs_on(first, second)
        kernel.time += 1.5
        third = card.read()
        assert third.gap and third.lost and runs_on(third)


def test_a_card_that_stops(kernel):
    with connect(kernel) as card:
        card.read()
        card.read()
        kernel.clock, kernel.taken = 0, 0
        with pytest.raises(DeviceFault, match="stopped sending"):
            card.read()
        assert card.read().gap


def test_another_programs_capture_is_left_alone(kernel):
    kernel.open(None)
    with pytest.raises(DeviceFault, match="Another program"):
        connect(kernel)
    assert kernel.get("level") == 16


def test_refusals(kernel):
    for text in ("level=32", "rate=40e6", "input=4", "../x"):
        with pytest.raises(BadInput):
            connect(kernel, text)
    with pytest.raises(DeviceFault, match=r"There is no .*cxadc1"):
        connect(kernel, "1")
    kernel.deaf = True
    with pytest.raises(DeviceFault, match="ignored level=0"):
        connect(kernel)
    kernel.failure = errno.EACCES
    with pytest.raises(DeviceFault, match="group video"):
        connect(kernel)


def test_the_real_calls_read_a_node(kernel):
    (kernel.root / "dev/cxadc0").write_bytes(bytes(range(256)) * 4096)
    system = cxadc.CxadcKernel()
    system.root = kernel.root
    with connect(system) as card:
        assert np.array_equal(card.read().samples, np.arange(1 << 20) % 256)


def test_finding_cards(kernel, monkeypatch):
    slot = kernel.root / "sys/bus/pci/devices/0000.05"
    slot.mkdir(parents=True)
    (slot / "vendor").write_text("0x14f1\n")
    (slot / "device").write_text("0x8800\n")
    ready, foreign = cxadc.find(kernel.root)
    assert (ready.spec, ready.problem) == ("cxadc:0", None) and "blacklist" in foreign.problem
    (slot / "driver").symlink_to("../../drivers/cxadc")
    monkeypatch.setattr(os, "access", lambda *_: False)
    (denied,) = cxadc.find(kernel.root)
    assert "usermod -aG video" in denied.problem


def test_the_cure_for_a_first_run_as_a_user_works(kernel):
    kernel.only_roots = set(kernel.folder.iterdir())
    with pytest.raises(DeviceFault) as refusal:
        connect(kernel)
    rules = Path(re.search(r"sudo cp '(.*?)'", str(refusal.value))[1]).read_text()
    given = re.search(r'SUBSYSTEM=="cxadc".*chgrp video /sys%p/(\S*\*)', rules)[1]
    kernel.only_roots -= set((kernel.root / "sys/class/cxadc/cxadc0").glob(given))
    assert connect(kernel).read() and kernel.get("level") == 0
