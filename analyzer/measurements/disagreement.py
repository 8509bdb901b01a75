"""Whether the test signals in the picture tell another story than those in the field blanking.

A processor that inserts clean blanking lines hides whatever was done to the picture before it.
"""

import numpy as np

from analyzer.measurements.catalogue import QUANTITIES, Quantity
from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.take import Take
from analyzer.support.language import tr

_GROUPS = (1, 4, 6, 8, *range(10, 19))  # Each step is left out, since its group's worst is in.
_MULTIBURST = 12
_SIGMAS = 4  # Many readings are compared, and noise must set off none of them.
_LIMITS = 2  # Each reading may be out by its error limit.
# These depend on the element's shape, so only like elements are compared.
_LIKE_FOR_LIKE = (4, 13, 14)


def disagreement(take: Take) -> str | None:
    """A warning that names the readings which differ, if any do."""
    blanking = take.only([signal for signal in take.signals if not signal.in_picture])
    picture = take.only([signal for signal in take.signals if signal.in_picture])
    if not blanking.signals or not picture.signals:
        return None
    differing = []
    for quantity in QUANTITIES.values():
        if quantity.group not in _GROUPS or quantity.name == "chroma_luma_gain_vk2":
            continue
        if quantity.group == _MULTIBURST and take.standard.colour == "secam":
            continue  # A SECAM coder cuts the picture's luma round the subcarrier, by design.
        try:
            second, second_error, second_hz = _value(quantity, picture)
            first, first_error, first_hz = _value(quantity, blanking)
        except Unavailable:
            continue
        larger = max(abs(first), abs(second))
        allowed = _LIMITS * (quantity.error_limit(larger) or 0) + np.hypot(
            first_error, second_error
        )
        if quantity.group in _LIKE_FOR_LIKE and not _alike(blanking, picture):
            allowed += 2 * min(abs(first), abs(second))
        if abs(second - first) > allowed and abs(second_hz - first_hz) <= 0.05 * first_hz:
            differing.append(
                tr(
                    "{name} is {picture:z.1f} {unit} against {blanking:z.1f} {unit}",
                    name=quantity.name,
                    picture=second,
                    blanking=first,
                    unit=tr(quantity.unit),
                )
            )
    if not differing:
        return None
    return tr(
        "The readings are of the test lines in field blanking, but the picture disagrees: "
        "{readings}. Something may have inserted clean lines; --from picture reads the picture.",
        readings="; ".join(differing),
    )


def _alike(blanking: Take, picture: Take) -> bool:
    return picture.test_lines.keys() <= blanking.test_lines.keys()


def _value(quantity: Quantity, take: Take) -> tuple[float, float, float]:
    """A reading, a generous bound on its error, and its frequency if it has one."""
    found = quantity.measure(take)
    found = found if isinstance(found, Estimate) else Estimate(found)
    if not np.isfinite(found.rows[0]).any():
        raise Unavailable
    rows = quantity.reduce(found.rows) if quantity.reduce else found.rows
    noise = np.sqrt(np.mean((rows[1:] - rows[0]) ** 2))
    return float(rows[0]), float(_SIGMAS * noise + found.bias), found.frequency_hz or 0.0
