"""`fl2k`: the red pin of an FL2000 VGA adapter, through osmo-fl2k's program fl2k_file."""

import numpy as np
from usb.backend import IBackend

from drivers import dongles
from drivers.errors import BadInput
from drivers.interfaces import Attached, Device
from drivers.messages import Message
from drivers.pipe import TIMEOUT, PipePlayback
from drivers.settings import DeviceSettings

_PROGRAM = "fl2k_file"
_ADAPTERS = {(0x1D5C, 0x2000)}  # USB vendor and product
_EXACT_RATES = (13.5e6, 20e6, 20.25e6, 27e6, 30e6, 40e6, 50e6, 54e6)
_BLANKING_CODE = -55  # leaves 400 of 1400 mV for sync
# Bytes: the library's six buffers, the one being filled, one that may hold both signals, and one
# more, whose reading shows that the last has been handed on.
_QUEUED = 9 * 1_310_720
_NO_USB_MEMORY = Message(
    "fl2k_file has too little USB memory; "
    "run `echo 0 | sudo tee /sys/module/usbcore/parameters/usbfs_memory_mb`."
)


def connect(settings: DeviceSettings) -> Device:
    settings.allow("rate", "device", "span", "timeout")
    rate = settings.number("rate", 27e6, 0, 1e9)
    if rate not in _EXACT_RATES:
        rates = ", ".join(f"{exact / 1e6:g}e6" for exact in _EXACT_RATES)
        raise BadInput(
            "The clock of fl2k would miss rate={rate:.10g}; choose from {rates}.",
            rate=rate,
            rates=rates,
        )
    # Its own repeating of a file stops in the end, so the loop goes to its standard input.
    command = [_PROGRAM, "-d", str(settings.integer("device", 0, 0, 99)), "-s", f"{rate:.0f}", "-"]
    playback = PipePlayback(
        command,
        np.dtype("i1"),
        rate,
        mv_per_code=settings.number("span", 1400, 100, 10_000) / 255,
        zero_code=_BLANKING_CODE,
        hold=True,
        timeout=settings.number("timeout", TIMEOUT, 0.1, 3600),
        trouble="Underflow|not possible",
        queued=_QUEUED,
        cures={"Failed to submit transfer": _NO_USB_MEMORY},
    )
    return Device(playback=playback)


def find(backend: IBackend | None = None) -> list[Attached]:
    return dongles.find("fl2k", Message("FL2000 VGA adapter"), _ADAPTERS, _PROGRAM, backend)
