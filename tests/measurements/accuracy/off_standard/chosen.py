"""Chosen signals for other tests: quiet 625-line PAL bars, with whatever is changed."""

from tests.measurements.accuracy.off_standard.scene import draw, varied
from tests.measurements.accuracy.off_standard.synthesis import digitize
from tests.measurements.accuracy.off_standard.trial import measured

_PLAIN = {
    **{"picture": "bars", "axis_fault": None, "starts": {}, "first_picture_row": 23},
    **{"lines": 625, "period": 64, "field_sync": "full", "wander_ns": 0},
    **{"burst_start": 5.6, "burst_length": 2.25, "picture_start": 10.5},
    **{"system": "pal", "mhz": 4.43361875, "swing": 90},
    **{"load": None, "sync": 300, "white": 700, "burst": 300, "secam": 1, "blanking": 0},
    **{"snr": 60, "hum": None, "tones": ()},
    **{"rate": 16, "flat": 7, "stop": 8, "bits": 14, "frames": 2.2},
}


def scene_with(**changes):
    return varied(draw(0, textbook=True), **_PLAIN | changes)


def measurement_of(path=None, **changes):
    """`path` changes the codes on their way, given them and the rate in hertz."""
    scene = scene_with(**changes)
    record = digitize(scene)
    if path:
        record = record._replace(codes=path(record.codes, scene.digitizer.rate * 1e6))
    return measured(scene, record)
