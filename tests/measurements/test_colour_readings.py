"""The colour bars' errors and SECAM's read-outs as readings of the catalogue."""

import numpy as np
import pytest

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.limits.sets import Bounds, Limit, bounds_of
from analyzer.measurements import QUANTITIES, excerpt, measure, measure_excerpts
from analyzer.monitoring.alarms import Alarms
from tests.displays.colour_signals import PAL_BARS, framed, from_hacktv, generated, painted
from tests.measurements.accuracy.off_standard.chosen import measurement_of

COLOUR = [name for name, quantity in QUANTITIES.items() if quantity.topic == "colour"]


@pytest.fixture(scope="module")
def faulty():
    """Six bars with chroma 10 % low, hue 7° ahead and luma 12 mV high."""
    mv = painted(14 + 7.0 * np.arange(7), range(40, 200), list(PAL_BARS), 0.9, 7, 0, 12)
    return measure_frames(framed(mv), Setup())


def test_known_errors_are_the_readings_and_the_table(faulty):
    for bar in PAL_BARS:
        values = [faulty[f"bars_{bar}_{name}"].value for name in ("luma", "chroma", "phase")]
        assert values == pytest.approx([12, -10, 7], abs=0.3)
        assert faulty[f"bars_{bar}_phase"] == faulty.colour_bars.bars[bar]["phase_error"]
    assert "not SECAM" in faulty["bars_red_dr"].note
    assert "not SECAM" in faulty["secam_identification_lines"].note


@pytest.mark.parametrize(
    "name", ["bars_white_luma", "bars_red_phase", "bars_red_db", "secam_dr_rest"]
)
def test_one_number_is_a_limit_on_both_sides(name):
    assert bounds_of(name, 5) == Bounds(-5, 5)


def test_a_bar_raises_an_alarm(faulty):
    limits = {"bars_red_luma": Limit(reject=bounds_of("bars_red_luma", 10))}
    [(change, alarm)] = Alarms("IN0", 0).measured(faulty, limits, False, 0, 1)
    assert (change, alarm.severity, alarm.title) == ("raised", "reject", "Red bar, luma")


@pytest.mark.parametrize("mode", ["pal", "ntsc", "secam"])
def test_hacktv_reads_nominal(hacktv, mode):
    result = measure(from_hacktv(hacktv, mode))
    allowed = {"mV": 1, "%": 0.3, "°": 0.2, "kHz": 1.5, "": 0}  # hacktv sends no identification.
    for name in COLOUR:
        quantity = QUANTITIES[name]
        if quantity.applies_to(mode):
            assert abs(result[name].value) <= allowed[quantity.unit], name
        else:
            assert result[name].status == "unavailable"


def test_secam_needs_no_bars_for_its_rest_frequencies_and_identification():
    result = measure(generated(standard="secam", signal="black"))
    assert result["secam_identification_lines"].text == "18"
    rest = [result[f"secam_{kind}_rest"].value for kind in ("dr", "db")]
    assert rest == pytest.approx([0, 0], abs=0.2)
    assert result["bars_red_dr"].note == "No colour bars were found in the picture."


def test_excerpts_alone_hold_every_colour_reading_without_a_value():
    result = measure_excerpts(map(excerpt, generated()))
    assert len(COLOUR) == 35
    assert len({(result[name].value, result[name].note) for name in COLOUR}) == 1


def test_the_picture_of_525_line_secam_is_not_taken_for_identification():
    result = measurement_of(system="secam", lines=525, period=286 / 4.5, picture="blocks")
    assert result["secam_dr_rest"].value == pytest.approx(0, abs=1)
    assert result["secam_identification_lines"].value is None
