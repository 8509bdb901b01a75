"""Colour bars from faulty encoders and on odd rasters."""

import numpy as np
import pytest

from analyzer.acquisition.reference import measurement_from_json
from analyzer.measurements.colour_bars.table import colour_bars
from tests.displays.colour_signals import PAL_BARS, SECAM_BARS, framed, painted
from tests.measurements.accuracy.off_standard import pictures
from tests.measurements.accuracy.off_standard.chosen import measurement_of
from tests.measurements.test_colour_bars import EVEN, column

LUMA, SIZE, PHASE = np.array(list(PAL_BARS.values())).T
DR, _, DB, _ = np.array(list(SECAM_BARS.values())).T - np.array([[4406.25], [0], [4250], [0]])
NTSC = {"system": "ntsc", "swing": 0, "lines": 525, "period": 286 / 4.5, "mhz": 315 / 88}
ODD_RASTERS = [
    {"period": 62.2, "front_porch": 3.4},
    {"period": 65.8, "front_porch": 0.8, "lines": 624, "field_sync": "console"},
    {
        "lines": 430,
        "field_sync": "block",
        "sync_width": 3.8,
        "burst_start": 4.3,
        "picture_start": 7.5,
    },
    {"lines": 524, "burst_start": 7.2, "picture_start": 13},
]


@pytest.mark.parametrize("raster", ODD_RASTERS, ids=str)
def test_pal_bars_are_read_on_odd_rasters(raster):
    table = measurement_of(mhz=4.45, **raster).colour_bars
    assert list(table.bars) == ["white", *PAL_BARS, "black"]
    assert table.bars["white"]["luma"].value == pytest.approx(700, abs=1)
    assert column(table, "luma") == pytest.approx(LUMA, abs=1)
    assert column(table, "amplitude") == pytest.approx(SIZE, abs=1.5)
    assert column(table, "phase") == pytest.approx(PHASE, abs=0.3)


@pytest.mark.parametrize("raster", ODD_RASTERS, ids=str)
def test_secam_bars_are_read_on_odd_rasters(raster):
    table = measurement_of(system="secam", offset_mhz=0.03, **raster).colour_bars
    assert column(table, "dr_frequency") == pytest.approx(4436.25 + DR, abs=2)
    assert column(table, "dr_deviation") == pytest.approx(DR, abs=2)
    assert column(table, "db_deviation") == pytest.approx(DB, abs=2)


@pytest.mark.parametrize(
    ("fault", "dr", "db", "words"),
    [
        ("red", -DR, DB, "DR with its sign reversed"),
        ("blue", DR, -DB, "DB with its sign reversed"),
        ("swapped", DB * 280 / 230, DR * 230 / 280, "DR and DB swapped"),
    ],
    ids=("red", "blue", "swapped"),
)
def test_a_secam_encoders_fault_is_named(fault, dr, db, words):
    result = measurement_of(system="secam", axis_fault=fault)
    assert column(result.colour_bars, "dr_deviation") == pytest.approx(dr, abs=2)
    assert column(result.colour_bars, "db_deviation") == pytest.approx(db, abs=2)
    (finding,) = result.diagnosis
    assert finding.kind == "colour_axis" and words in finding.evidence
    assert result.colour_bars.notes == (finding.evidence,)


@pytest.mark.parametrize("system", [{}, NTSC], ids=("pal", "ntsc"))
@pytest.mark.parametrize(
    ("fault", "mirror", "words"),
    [("red", 0, "V (R−Y) with"), ("blue", 180, "U (B−Y) with"), ("swapped", 90, "swapped")],
)
def test_a_reversed_axis_is_named(system, fault, mirror, words):
    result = measurement_of(axis_fault=fault, **system)
    assert column(result.colour_bars, "phase") == pytest.approx((mirror - PHASE) % 360, abs=0.3)
    assert [words in finding.evidence for finding in result.diagnosis] == [True]


def test_a_hue_error_is_no_reversed_axis():
    for hue in (45, 90, 180):
        assert colour_bars(framed(painted(EVEN, hue=hue))).axis_fault is None


def test_secam_with_both_reversed_says_so(monkeypatch):
    y = pictures.BARS @ (0.299, 0.587, 0.114)
    monkeypatch.setattr(pictures, "BARS", 2 * y[:, None] - pictures.BARS)
    assert "both DR and DB" in measurement_of(system="secam").colour_bars.notes[-1]


def test_a_palettes_bars_have_levels_and_phases_but_no_errors(monkeypatch):
    y = pictures.BARS @ (0.299, 0.587, 0.114)
    levels = np.array((1.3, 0.9, 0.9, 0.5, 0.5, 0.5, 0.3, 0))
    monkeypatch.setattr(pictures, "BARS", pictures.BARS + (levels - y)[:, None])
    result = measurement_of()
    table = result.colour_bars
    assert column(table, "luma") == pytest.approx(525 * levels[1:7], abs=1)
    assert column(table, "phase") == pytest.approx(PHASE, abs=0.3)
    assert np.isnan(column(table, "luma_error")).all()
    assert measurement_from_json(result.to_json()).colour_bars.kind.name == "other"


def test_a_bar_whose_colour_changes_part_way_is_withheld():
    mv, turned = painted(EVEN), painted(EVEN, hue=30)
    lines, others = (each[: 310 * 1728].reshape(-1, 1728) for each in (mv, turned))
    lines[:, 660:756] = others[:, 660:756]
    bars = colour_bars(framed(mv)).bars
    assert "not flat" in bars["cyan"]["phase"].note
    assert bars["green"]["phase_error"].value == pytest.approx(0, abs=0.2)


def test_ntsc_colour_on_625_lines_is_read_as_ntsc():
    table = measurement_of(system="ntsc", swing=0).colour_bars
    assert column(table, "phase") == pytest.approx(PHASE, abs=0.3)


def test_pal_whose_burst_does_not_swing_has_no_colour_readings():
    bars = measurement_of(system="unswung", swing=0).colour_bars.bars
    assert bars["red"]["luma"].value == pytest.approx(157, abs=1)
    assert "the burst does not" in bars["red"]["phase"].note
