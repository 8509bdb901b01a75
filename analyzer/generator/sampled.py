"""A line's shape from a CSV file."""

import re
from pathlib import Path

import numpy as np
from scipy import fft

from analyzer.generator.elements import CurveElement
from analyzer.standards.units import IRE, US
from analyzer.support.language import tr
from analyzer.support.number_tables import read_numbers
from analyzer.support.text_files import number
from drivers.errors import BadInput

MOST_MV = 5000
_TIMES_US = {"s": 1e6, "sec": 1e6, "seconds": 1e6, "с": 1e6, "ms": 1e3, "мс": 1e3}
_TIMES_US |= {"ns": 1e-3, "нс": 1e-3}
_LEVELS_MV = {"v": 1e3, "volt": 1e3, "volts": 1e3, "в": 1e3, "ire": IRE}
_TIME = re.compile(r"time|время|t(?![a-z])", re.I)
_FINER = 32  # Samples are interpolated by this factor, and then joined by straight lines.
_FINE_ENOUGH = 20_000  # So many samples in a line are finer than the drawing grid already.


def read_curve(
    path: Path, start_us: float | None, rate_mhz: float | None, scale: float
) -> tuple[CurveElement, float, float]:
    """The curve, and the µs at which it starts and ends. Outside them it is 0.

    Times and levels are joined by straight lines; levels alone are band-limited samples.
    """
    table = read_numbers(path)
    values, headings = table.values, table.headings
    if any(number(heading) is not None for heading in headings):  # It is a damaged sample.
        raise BadInput(
            "the first sample of {name} is incomplete or damaged; correct it.", name=path.name
        )
    if _TIME.match(headings[-1]) and not _TIME.match(headings[0]):
        values, headings = values[:, ::-1], headings[::-1]
    if values.shape[1] != (1 if rate_mhz else 2) or len(values) < 2:
        raise BadInput(
            "{name} has {rows} × {columns} numbers; "
            "give two columns, time and level, or one column of levels with rate_mhz and start_us.",
            name=path.name,
            rows=len(values),
            columns=values.shape[1],
        )
    mv = values[:, -1] * scale * _unit(headings[-1], _LEVELS_MV)
    if len(wrong := np.flatnonzero(~np.isfinite(values).all(axis=1) | (np.abs(mv) > MOST_MV))):
        raise BadInput(
            "sample {n} of {name} is missing or beyond ±{most} mV; correct it.",
            n=wrong[0] + 1,
            name=path.name,
            most=MOST_MV,
        )
    if rate_mhz is None:
        us = values[:, 0] * _unit(headings[0], _TIMES_US)
        if len(wrong := np.flatnonzero(np.diff(us) < 0)) or us[-1] - us[0] < 0.05:
            fault = tr("span under 0.05 µs")
            if len(wrong):
                fault = tr("go back at sample {n}", n=wrong[0] + 2)
            raise BadInput(
                "the times in {name} {fault}; "
                "give rising times in µs, or name their unit in the heading, as in time (s).",
                name=path.name,
                fault=fault,
            )
        us = us if start_us is None else us - us[0] + start_us
    elif start_us is None:
        raise BadInput("{name} holds no times; give start_us.", name=path.name)
    else:
        end_us = start_us + (len(mv) - 1) / rate_mhz
        if len(mv) < _FINE_ENOUGH:
            spectrum = fft.dct(mv, 1)
            spectrum[-1] /= 2  # The term at half the sample rate counts twice after zero padding.
            mv = _FINER * fft.idct(spectrum, 1, _FINER * (len(mv) - 1) + 1)
        us = np.linspace(start_us, end_us, len(mv))
    return CurveElement(lambda time: np.interp(time / US, us, mv, 0, 0)), us[0], us[-1]


def _unit(heading: str, units: dict[str, float]) -> float:
    """The factor for the unit that ends a heading, as in 'time (s)' or 'level_v'."""
    words = re.findall(r"[^\W\d_]+", heading.lower())
    return units.get(words[-1], 1) if words else 1
