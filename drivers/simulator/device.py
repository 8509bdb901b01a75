"""`sim`: the card's own driver on a simulated card."""

from dataclasses import replace

from drivers.card import SETTINGS, open_card
from drivers.interfaces import Attached, Device
from drivers.messages import Message
from drivers.settings import DeviceSettings
from drivers.simulator.card import SimulatedCard
from drivers.simulator.faults import CONTROLS, Faults
from firmware_if.registers import MAJOR

DEFAULT_SERIAL = 2701
_LARGEST_WORD = (1 << 32) - 1


def connect(settings: DeviceSettings) -> Device:
    settings.allow(*SETTINGS, "seed", "realtime", "firmware", "build", *CONTROLS)
    rough = settings.choice("build", "tidy", ("tidy", "rough")) == "rough"
    faults = {name: settings.number(name, c.neutral, c.low, c.high) for name, c in CONTROLS.items()}
    card = SimulatedCard(
        settings.integer("serial", DEFAULT_SERIAL, 0, _LARGEST_WORD),
        Faults(**faults),
        settings.integer("seed", 0, 0, _LARGEST_WORD) if "seed" in settings.values else None,
        settings.switch("realtime", True),
        settings.integer("firmware", MAJOR, 0, 0xFFFF),
        rough,
    )
    device = open_card(Message("Simulated card"), card.connect, settings)
    device.bench = card.bench
    if rough and (capture := device.capture):
        # It is another unit than the tidy one of its number, and must not share that one's profile.
        capture.stream = replace(capture.stream, serial=f"{capture.stream.serial}-rough")
    return device


def find() -> list[Attached]:
    title = Message("Simulated card {serial}", serial=DEFAULT_SERIAL)
    return [Attached("sim", title, serial=f"sim-{DEFAULT_SERIAL}")]
