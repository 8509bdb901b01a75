"""Sample rates as people type them."""

import re

from analyzer.support.text_files import number
from drivers.errors import SettingNeeded

SLOWEST = 2e6  # Below this a sync pulse has too few samples to be found.
FASTEST = 1e11  # No digitizer that is used for video comes near it.
_MEGA = 1e6
_PREFIXES = {"": 1.0, "k": 1e3, "к": 1e3, "m": _MEGA, "м": _MEGA, "g": 1e9, "г": 1e9}
_RATE = re.compile(r"(.*?[\d.])\s*([kmgкмг]?)\s*(hz|sa?/s|sps|гц|)", re.I)
_LONGEST = 40  # characters


def parse_rate(given: str | float, *, bare_mhz: bool = False) -> float:
    """Hertz, from 27e6, "27M", "27 MHz", "28,636M" or "40 MS/s".

    With `bare_mhz`, for a field that is labelled in megahertz, a bare 27 is 27 MHz.
    """
    text = str(given).strip()
    found = _RATE.fullmatch(text) if len(text) <= _LONGEST else None
    digits, prefix, unit = found.groups() if found else ("", "", "")
    # A comma or a point may mark decimals or thousands; at most one reading is a usable rate.
    values = [value for mark in (None, ".", ",") if (value := number(digits, mark))]
    for value in values:
        if SLOWEST <= (rate := round(value * _PREFIXES[prefix.lower()], 9)) <= FASTEST:
            return rate
    if values and not prefix and not unit and SLOWEST <= values[0] * _MEGA <= FASTEST / 10:
        if bare_mhz:
            return values[0] * _MEGA
        raise SettingNeeded(
            "A rate of {rate:g} Hz is not possible; for megahertz give --rate {rate:.10g}M.",
            rate=values[0],
        )
    raise SettingNeeded(
        "A rate of '{rate}' is not possible; give --rate from 2 MHz to 100 GHz, as in 27M or 27e6.",
        rate=text[:_LONGEST],
    )
