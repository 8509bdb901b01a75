"""Taking the scale of a source from its luminance bar."""

from collections.abc import Iterable
from dataclasses import replace
from math import hypot

from analyzer.measurements import QUANTITIES, Pins, Reading, Result, measure
from analyzer.receiver import Frame
from analyzer.support.language import tr
from drivers.errors import SettingNeeded

SCALING_FRAMES = 8  # The bar is read on the first few frames, as an operator would trim the gain.
_LOST_TO_SCALING = ("bar_amplitude", "blanking_dc")


def scale_by_bar(frames: Iterable[Frame], pins: Pins) -> float:
    """The millivolts in one code that make the bar nominal."""
    frames = list(frames)
    bar = measure(frames, pins=pins)["bar_amplitude"]
    if bar.value is None:
        raise SettingNeeded(
            "The scale cannot be taken from the bar. {why} Leave out --scale-from.", why=bar.note
        )
    mean = sum(abs(frame.mv_per_code) for frame in frames) / len(frames)
    return mean / (1 + bar.value / 100)


def readings_by_bar(result: Result) -> dict[str, Reading]:
    """The bar then says nothing of itself, and its own error enters every other level."""
    bar = result["bar_amplitude"]
    percent = hypot(bar.value or 0, bar.uncertainty or 0)

    def scaled(name: str, reading: Reading) -> Reading:
        if name in _LOST_TO_SCALING:
            why = tr("Levels are scaled to a nominal bar.")
            return Reading(None, reading.unit, status="unavailable", note=why)
        if reading.value is None or QUANTITIES[name].heading != "levels" or name == "sync_to_bar":
            return reading
        size = reading.value if reading.mv is None else 100 + reading.value
        return replace(reading, uncertainty=hypot(reading.uncertainty or 0, size * percent / 100))

    return {name: scaled(name, reading) for name, reading in result.readings.items()}
