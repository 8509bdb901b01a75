"""Flat patches, against the colours that the formulas of the off-standard trial were given."""

import json

import numpy as np
import pytest

from analyzer.acquisition.reference import measurement_from_json
from analyzer.measurements.colour_bars.patches import colour_patches
from analyzer.receiver import receive
from tests.displays.colour_signals import framed, generated, palette, samples
from tests.measurements.accuracy.off_standard import pictures
from tests.measurements.accuracy.off_standard.chosen import measurement_of, scene_with
from tests.measurements.accuracy.off_standard.synthesis import digitize
from tests.measurements.test_colour_bars_off_standard import NTSC
from tests.receiver.memory import Memory

SIGNALS = {
    "pal": {},
    "noisy": {"snr": 40},
    "288p": {"period": 65.8, "front_porch": 0.8, "lines": 624, "field_sync": "console"},
    "240p": NTSC | {"lines": 524, "field_sync": "console"},
    "secam": {"system": "secam"},
}


def found_and_true(scene):
    """Each patch with the true values of the block that its middle lies in; and the blocks."""
    record = digitize(scene)
    scale = {"mv_per_code": record.mv_per_code, "zero_code": record.zero_code}
    frames = receive(Memory(record.codes, scene.digitizer.rate * 1e6, **scale))
    table = colour_patches(max(frames, key=lambda frame: frame.fraction_present))
    rows = np.arange(scene.raster.lines // 2)
    stripes = list(pictures.stripes(scene, rows, 0 * rows))
    left, right = scene.raster.picture_start, scene.raster.picture_end
    matched = []
    for patch in table.patches if table else ():
        across = ((patch.start_us + patch.stop_us) / 2 - left) / (right - left)
        stripe = next((s for s in stripes if s.shown[sum(patch.lines) // 2 - 1]), None)
        if stripe and 0 < across < 1:
            rgb = stripe.rgb[np.searchsorted(stripe.edges, across) - 1]
            y, red, blue = (each[0] for each in pictures.encoded(scene, rgb[None]))
            white, chroma = scene.levels.white, complex(blue, red)
            true = {"luma": white * y, "amplitude": 2 * white * abs(chroma)}
            true |= {"phase": np.angle(chroma, deg=True) % 360}
            matched.append((patch, true | {"dr_deviation": 1e3 * red, "db_deviation": 1e3 * blue}))
    return matched, sum(len(stripe.rgb) for stripe in stripes)


@pytest.mark.parametrize("signal", SIGNALS)
def test_a_grid_is_read_on_any_raster(signal):
    matched, blocks = found_and_true(scene_with(picture="blocks", frames=1.3, **SIGNALS[signal]))
    assert 0.85 * blocks <= len(matched) <= blocks
    given = [
        (abs(each.value - true[name]), each.uncertainty)
        for patch, true in matched
        for name, each in patch.readings.items()
        if each.value is not None
    ]
    error, interval = np.array(given).T
    assert len(given) > 2.7 * len(matched)
    assert np.mean(error <= interval) > 0.92 and (error < 3 * interval).all()
    assert np.median(interval) < (6 if signal == "noisy" else 1.5)


def test_a_palette_of_narrow_patches_is_read_and_placed():
    table = colour_patches(framed(palette(4, 16))[0])
    assert len(table.patches) == 64 and table.is_palette
    for index, patch in enumerate(table.patches):
        row, column = divmod(index, 16)
        values = [each.value for each in patch.readings.values()]
        assert values == pytest.approx([200 + 100 * row, 300, 10 + 22.5 * column], abs=1)
        edges = 10.5 + 3.25 * column, 13.75 + 3.25 * column
        assert (patch.start_us, patch.stop_us) == pytest.approx(edges, abs=0.35)
        assert patch.lines == pytest.approx((23 + 72 * row, 94 + 72 * row), abs=7)


@pytest.mark.parametrize("axis", ["across", "down"])
def test_a_gradient_has_no_patches(axis):
    mv = samples(signal="black", test_lines=False).copy()
    lines = mv[: 625 * 1728].reshape(625, 1728)
    for first in (22, 335):
        across, down = np.meshgrid(np.linspace(0, 700, 1404), np.linspace(0, 700, 288))
        lines[first : first + 288, 284:1688] += across if axis == "across" else down
    assert colour_patches(framed(mv)[0]) is None


def test_a_grey_staircase_has_no_phases_and_is_no_palette():
    table = colour_patches(generated(signal="staircase", standard="ntsc")[0])
    assert len(table.patches) >= 6 and not table.is_palette
    assert table.remarks == ["There is too little chroma to have a phase."]
    assert all(patch.readings["amplitude"].value < 2 for patch in table.patches)


def test_standard_bars_have_no_patches_and_patches_are_read_back():
    assert measurement_of(frames=1.3).to_json()["colour_patches"] is None
    stored = json.loads(json.dumps(measurement_of(picture="blocks", frames=1.3).to_json()))
    restored = measurement_from_json(stored).colour_patches.to_json()["patches"]
    assert len(restored) > 16
    for again, first in zip(restored, stored["colour_patches"]["patches"], strict=True):
        assert (again["lines"], again["stop_us"]) == (first["lines"], first["stop_us"])
        luma = first["readings"]["luma"]["value"]
        assert again["readings"]["luma"]["value"] == pytest.approx(luma, abs=0.1)
