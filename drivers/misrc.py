"""`misrc`: the MISRC digitizer, through its program misrc_capture."""

import numpy as np
from usb.backend import IBackend

from drivers import dongles
from drivers.interfaces import Attached, Device, Stream
from drivers.messages import Message
from drivers.pipe import TIMEOUT, PipeCapture
from drivers.settings import DeviceSettings

_PROGRAM = "misrc_capture"
# After each of these messages, at least one HDMI frame of samples is missing.
_LOSS = "Lost sync|Missed at least one frame|Invalid payload length|frame errors"
_STICKS = {(0x534D, 0x2130), *((0x345F, product) for product in range(0x2130, 0x2134))}


def connect(settings: DeviceSettings) -> Device:
    settings.allow("channel", "device", "mv_per_code", "timeout")
    channel = settings.choice("channel", "a", ("a", "b"))
    command = [_PROGRAM, "-d", str(settings.integer("device", 0, 0, 99)), f"-{channel}", "-"]
    # Range and gain are switches on the board, so only the user knows the scale.
    scale = settings.number("mv_per_code", 0, 0, 1e3) or None
    stream = Stream(f"MISRC {channel.upper()}", 40e6, scale, rails=(-2048, 2047), live=True)
    timeout = settings.number("timeout", TIMEOUT, 0.1, 3600)
    return Device(PipeCapture(command, np.dtype("<i2"), stream, timeout, _LOSS))


def find(backend: IBackend | None = None) -> list[Attached]:
    title = Message("HDMI capture stick, as MISRC uses")
    return dongles.find("misrc", title, _STICKS, _PROGRAM, backend)
