import json
import os
import shutil
import socket
import sys
from types import SimpleNamespace

import libusb_package
import pytest
import usb.core
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo


@pytest.fixture(autouse=True)
def attached(monkeypatch):
    """A mouse, an FL2000 and a MISRC's stick; of the programs, only fl2k_file; no permissions."""
    ids = [(0x046D, 0xC077), (0x1D5C, 0x2000), (0x345F, 0x2131)]
    bus = [SimpleNamespace(idVendor=v, idProduct=p, bus=2, address=9) for v, p in ids]
    monkeypatch.setattr(libusb_package, "get_libusb1_backend", object)
    monkeypatch.setattr(usb.core, "find", lambda **match: [] if "idVendor" in match else bus)
    monkeypatch.setattr(shutil, "which", lambda name: name == "fl2k_file")
    monkeypatch.setattr(list_ports, "comports", lambda: [ListPortInfo("/dev/ttyUSB0")])
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it used the network"))


@pytest.mark.skipif(sys.platform != "linux", reason="the cures are Linux's")
def test_it_lists_what_is_attached_with_each_cure(vk2):
    listing = json.loads(vk2("devices", "--json").out)
    problems = {item["spec"]: item["problem"] for item in listing["devices"]}
    assert problems["sim"] is None
    assert "misrc_capture was not found" in problems["misrc:device=0"]
    assert 'ATTR{idVendor}=="1d5c"' in problems["fl2k:device=0"]
    assert "dialout" in listing["serial_ports"][0]["problem"]
    result = vk2("devices")
    assert result.code == 0 and all(text in result.out for text in filter(None, problems.values()))


def test_it_goes_on_without_libusb(vk2, monkeypatch):
    monkeypatch.setattr(libusb_package, "get_libusb1_backend", lambda: None)
    result = vk2("devices")
    assert result.code == 0 and "Simulated card" in result.out and "libusb" in result.err


def test_it_says_whether_a_card_is_calibrated(vk2):
    assert vk2("calibrate", "sim:realtime=0", "--yes", "--technician", "A. Petrova").code == 0
    assert "by A. Petrova" in vk2("devices").out
    assert "by A. Petrova" in json.loads(vk2("devices", "--json").out)["devices"][0]["calibration"]
