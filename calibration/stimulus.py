"""The lines of the calibration signal: sweeps, ramps and steps, no two of them alike.

Captures are compared with these formulas, so changing them makes every earlier capture useless.
"""

from functools import cache

import numpy as np

from firmware_if.registers import RATE

SPAN = (11e-6, 61.5e-6)  # from 0H, which is within the picture on 625 and on 525 lines
WHITE_MV = 700.0
_LENGTH = SPAN[1] - SPAN[0]
_EDGE = 0.4e-6
_SWEEP_TOP_HZ, _SWEEP_FADE = 12.6e6, 4e-6  # This shows the skirts of a 10 MHz low-pass too.
_SWEEP_MV, _SWAY_MV = 250.0, 100.0  # peak; together they just fill the range from black to white
_RIDER_MV, _RIDER_HZ = 140.0, (2.5e6, 3.5e6)  # It takes the curve as far as subcarrier goes.
_DITHER_MV, _DITHER_HZ = 20.0, (0.2e6, 0.6e6)  # It spreads a coarse converter's rounding.
_KINDS = ("sweep", "ramp", "sweep", "modulated ramp", "sweep", "ramp", "steps")
_CARD_LINES, _CARD_LINE = 320, 1728  # about a field, in a length that transforms quickly


def picture(count: int, time: np.ndarray) -> np.ndarray:
    """So many lines in mV, a row for each, against time from 0H."""
    across = np.clip((time - SPAN[0]) / _LENGTH, 0, 1)
    gate = _rise((time - SPAN[0]) / _EDGE) * _rise((SPAN[1] - time) / _EDGE)
    return np.array([gate * _line(number, count, across) for number in range(count)], np.float32)


@cache
def card_loop() -> np.ndarray:
    """The card needs no syncs, so its lines are enlarged to cover a signal that is far too big."""
    return 2 * picture(_CARD_LINES, np.arange(_CARD_LINE) / RATE).ravel() - 400


def _line(number: int, count: int, across: np.ndarray) -> np.ndarray:
    # Multiples of an irrational number scatter evenly, and are the same on every computer.
    phase, choice, toss = (number**2 * np.sqrt(prime) % 1 for prime in (2, 3, 5))
    along = across if toss < 0.5 else 1 - across
    # From line to line the mean level sweeps from frame rate to half the line rate.
    level = WHITE_MV / 2 + _SWAY_MV * np.sin(np.pi * number * (number + 4) / (2 * count))

    def tone(mv: float, hz: tuple[float, float]) -> np.ndarray:
        turns = (hz[0] + choice * (hz[1] - hz[0])) * _LENGTH * along + phase
        return mv * np.sin(2 * np.pi * turns)

    match _KINDS[number % len(_KINDS)]:
        case "sweep":
            turns = _SWEEP_TOP_HZ * _LENGTH / 2 * along**2 + phase
            fade = _rise((1 - along) * _LENGTH / _SWEEP_FADE)
            return level + _SWEEP_MV * fade * np.sin(2 * np.pi * turns)
        case "ramp":
            return _DITHER_MV + (WHITE_MV - 2 * _DITHER_MV) * along + tone(_DITHER_MV, _DITHER_HZ)
        case "modulated ramp":
            return WHITE_MV * along + tone(_RIDER_MV, _RIDER_HZ)
    cycles = 1 + 6 * choice
    from_edge = np.sin(2 * np.pi * (cycles * along + phase)) * _LENGTH / (2 * np.pi * cycles)
    square = 2 * _rise(0.5 + from_edge / _EDGE) - 1
    return level + (_SWEEP_MV - _DITHER_MV) * square + tone(_DITHER_MV, _DITHER_HZ)


def _rise(x: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2
