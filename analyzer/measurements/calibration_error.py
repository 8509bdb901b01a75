"""What the errors that a calibration leaves can do to each reading."""

from math import degrees, hypot, log10

from analyzer.measurements.catalogue import ABSOLUTE_GROUPS, Quantity
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import NS
from analyzer.support.language import tr
from drivers.interfaces import Correction, Stream
from drivers.tails import undoes_coupling

# The share of a riser's error that each group takes. Non-linearity compares two risers, and the
# larger elements span several, whose errors partly cancel.
_LINEARITY_SHARES = {4: 2.0, 5: 1.0, 6: 1.0, 7: 1.0, 10: 1.0}
_LINEARITY_SHARES |= dict.fromkeys((1, 2, 3, 12, 17), 0.5) | dict.fromkeys((11, 15, 16), 0.25)
# The same for the error of a step's settling.
_SETTLING_SHARES = dict.fromkeys((1, 2, 3, 12, 13, 14, 15, 16, 17), 1.0) | {4: 2.0, 5: 1.0, 11: 0.5}
_PHASE_SHARE = 0.25  # A curve turns phase only through the filters that follow it.
_K_SHARE = 0.5  # Ripple in the response is a pair of echoes of half its size.
_PULSE_SKIRT = 0.002  # So much of a 2T pulse lies above 10 MHz, where nothing is calibrated.
_SLOWEST_SEEN = 0.01  # seconds; a frame shows how a slower tail begins, but not where it ends
_SYNC, _PULSE, _K_FACTOR, _HUM = 2, 15, 16, 21  # groups
_PHASES = ("diff_phase", "chroma_phase_nonlinearity")  # the beginnings of names
_EDGE_TIMES = ("pulse_width", "sync_rise_time", "bar_rise_time")
_CLOCKED = ("line_period", "subcarrier_frequency", "field_rate")
_PICTURE_LEVELS = ("peak_white", "black_level", "peak_to_peak", "apl")


def beyond_calibration(quantity: Quantity, stream: Stream) -> str | None:
    """Why the input cannot give this reading at all."""
    tails = stream.correction.tails if stream.correction else ()
    if quantity.name == "blanking_dc" and undoes_coupling(tails):
        return tr("The input is AC-coupled.")
    return None


def calibration_error(quantity: Quantity, value: float, stream: Stream) -> float:
    """A 95 % bound, in the reading's unit."""
    if not (left := stream.correction):
        return 0.0
    name = quantity.name
    ends = 2 if name.endswith("_pp") else 1
    if quantity.depends_on == "delay":
        return left.delay_residual / NS
    if quantity.unit == "dB":
        error = left.field_residual if quantity.group == _HUM else left.response_residual
        return 20 * log10(1 + error)
    if name.startswith(_PHASES):
        return degrees(ends * _PHASE_SHARE * left.linearity_residual)
    if name == "diff_gain_pp":
        return 100 * ends * left.linearity_residual
    if name == "field_tilt":
        return 100 * left.field_residual
    if name in _EDGE_TIMES:
        return abs(value) * hypot(left.response_residual, left.linearity_residual)
    if name in _CLOCKED:
        return abs(value) * left.clock_residual
    if name in _PICTURE_LEVELS:  # The error of scale is in their own bounds.
        return abs(value) * _shape_error(left)
    if name == "blanking_dc":
        unseen = abs(sum(size for time, size in left.tails if time > _SLOWEST_SEEN))
        return RASTER_625.white_mv * (left.field_residual + unseen)
    return abs(100 + value) * _relative_error(quantity, left)


def _shape_error(left: Correction) -> float:
    """What the curve and the tails leave in any level of the picture, as a fraction of it."""
    return hypot(_LINEARITY_SHARES[1] * left.linearity_residual, left.settling_residual)


def _relative_error(quantity: Quantity, left: Correction) -> float:
    group = quantity.group or quantity.like or 0
    response = left.response_residual if quantity.depends_on == "response" else 0.0
    return hypot(
        left.level_residual if quantity.group in ABSOLUTE_GROUPS else 0.0,
        left.sync_residual if group == _SYNC else 0.0,
        _PULSE_SKIRT if group == _PULSE else 0.0,
        _K_SHARE * left.response_residual if group == _K_FACTOR else response,
        _LINEARITY_SHARES.get(group, 0.0) * left.linearity_residual,
        _SETTLING_SHARES.get(group, 0.0) * left.settling_residual,
    )
