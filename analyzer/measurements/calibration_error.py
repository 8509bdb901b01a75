"""What the errors that a calibration leaves can do to each reading."""

from math import degrees, hypot, log10

from analyzer.measurements.catalogue import ABSOLUTE_GROUPS, Quantity
from analyzer.standards.units import NS
from drivers.interfaces import Correction, Stream

_SYNC = 2
# How many slopes of the transfer curve a group compares, in effect. Risers are short, so each
# takes a slope's whole error; the larger elements span several slopes, whose errors partly cancel.
_LINEARITY_SHARES = {4: 2.0, 5: 1.0, 6: 1.0, 7: 1.0, 10: 1.0}
_LINEARITY_SHARES |= dict.fromkeys((1, 2, 3, 12, 17), 0.5) | dict.fromkeys((11, 15, 16), 0.25)
# The same for the error of a step's settling. A riser follows a climb of up to five times its size.
_SETTLING_SHARES = dict.fromkeys((1, 2, 3, 12, 13, 14, 15, 16, 17), 1.0) | {4: 2.0, 5: 1.0, 11: 0.5}
_PHASE_GROUPS = (8, 9)
_PHASE_SHARE = 0.25  # A curve turns phase only through the filters that follow it.
_K_GROUP, _K_SHARE = 16, 0.5  # Ripple in the response is a pair of echoes of half its size.
_PULSE, _PULSE_SKIRT = 15, 0.002  # So much of a 2T pulse lies above 10 MHz, and is not calibrated.
_DECIBEL_GROUPS = (19, 20, 21, 22)
_HUM = 21
_EDGE_TIMES = ("pulse_width", "sync_rise_time")
_CLOCKED = ("line_period", "subcarrier_frequency")


def calibration_error(quantity: Quantity, value: float, stream: Stream) -> float:
    """A 95 % bound, in the reading's unit."""
    if not (left := stream.correction):
        return 0.0
    if quantity.depends_on == "delay":
        return left.delay_residual / NS
    if quantity.group in _DECIBEL_GROUPS:
        error = left.field_residual if quantity.group == _HUM else left.response_residual
        return 20 * log10(1 + error)
    if quantity.group in _PHASE_GROUPS:
        return degrees(_PHASE_SHARE * left.linearity_residual)
    if quantity.name == "diff_phase_pp":
        return degrees(2 * _PHASE_SHARE * left.linearity_residual)
    if quantity.name == "diff_gain_pp":
        return 200 * left.linearity_residual
    if quantity.name == "field_tilt":
        return 100 * left.field_residual
    if quantity.name in _EDGE_TIMES:
        return abs(value) * hypot(left.response_residual, left.linearity_residual)
    if quantity.name in _CLOCKED:
        return abs(value) * left.clock_residual
    return abs(100 + value) * _relative_error(quantity, left)


def _relative_error(quantity: Quantity, left: Correction) -> float:
    group = quantity.group or 0
    response = left.response_residual if quantity.depends_on == "response" else 0.0
    return hypot(
        left.level_residual if group in ABSOLUTE_GROUPS else 0.0,
        left.sync_residual if group == _SYNC else 0.0,
        _PULSE_SKIRT if group == _PULSE else 0.0,
        _K_SHARE * left.response_residual if group == _K_GROUP else response,
        _LINEARITY_SHARES.get(group, 0.0) * left.linearity_residual,
        _SETTLING_SHARES.get(group, 0.0) * left.settling_residual,
    )
