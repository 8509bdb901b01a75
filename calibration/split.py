"""Sharing the errors of a card's loops between its output and its inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from calibration import solver
from calibration.inverse import Inverse, fit_inverse
from calibration.loop import LoopFit
from calibration.profile import SPECIFIED_HZ, TOP_HZ, Residuals
from drivers import comb
from drivers.tails import tails_gain
from firmware_if.registers import DAC_MV_PER_CODE, RATE

# What solver.ASSUMPTION can be out by, with filter parts of 2 % tolerance.
ASSUMED = Residuals(level=0, response=0.005, delay=1.5e-9)
# Half of what the output differs from the inputs' mean by is wrongly shared. It is taken to differ
# by up to three times as much as the furthest input does.
_UNLIKENESS = 3 / 2
_OUTPUT_BEND = 0.001  # A 16-bit DAC bends a riser by less than this, and is taken to be straight.
_OUTPUT_ROUNDING = DAC_MV_PER_CODE / 140  # of a riser; it is the same in every frame
_LINE_TIME_HZ = 5e3  # Within a line, a slower tail only changes the level.
_LAG_TIME = 0.5e-6  # A tail delays luma against chroma by up to its size times this.


def assumed_output(loops: Sequence[LoopFit], dc_gain: float) -> tuple[Inverse, Residuals]:
    """The output's share by solver.ASSUMPTION, and how far out that may be."""
    hz = loops[0].bands.hz
    logarithms = np.array([_shape(loop, hz) for loop in loops])
    mean = logarithms.mean(axis=0)
    output = _output(loops[0], np.exp(mean / 2) * np.sqrt(np.sinc(hz / RATE)), dc_gain)
    apart = np.exp([CubicSpline(hz, each - mean)(comb.HZ) for each in logarithms])
    response = float(np.abs(np.abs(apart[:, SPECIFIED_HZ[1] >= comb.HZ]) - 1).max())
    delay = max(solver.unflatness(comb.HZ, each)[1] for each in apart)
    return output, Residuals(
        level=0,
        response=max(ASSUMED.response, _UNLIKENESS * response),
        delay=max(ASSUMED.delay, _UNLIKENESS * delay),
    )


def referenced_output(
    loop: LoopFit, assumed: Inverse, gains: np.ndarray, dc_gain: float
) -> tuple[Inverse, Residuals]:
    """The output's share when the comb reaches the loop's input with these gains."""
    wrong = solver.logarithm(comb.HZ, gains * loop.after(assumed).at(comb.HZ))
    # Log gain is even in frequency and phase is odd, which carries them down to 0 Hz.
    spline = CubicSpline(np.r_[-comb.HZ[::-1], comb.HZ], np.r_[wrong[::-1].conj(), wrong])
    hz = loop.bands.hz
    shape = np.exp(spline(0) - spline(np.minimum(hz, TOP_HZ))) * assumed.at(hz[:1]) / assumed.at(hz)
    output = _output(loop, shape, dc_gain)
    response, delay = solver.unflatness(comb.HZ, gains * loop.after(output).at(comb.HZ))
    return output, Residuals(level=0, response=response, delay=delay)


def unshared(loops: Sequence[LoopFit]) -> Residuals:
    """No reference shows which side the tails and the curve are on, so each side bears them."""

    def swing(low_hz: float, high_hz: float) -> float:
        hz = np.geomspace(low_hz, high_hz, 40)
        gains = np.array([tails_gain(loop.inverse.tails, hz) for loop in loops])
        return float(np.abs(gains - gains[:, :1]).max())

    bend = max(loop.bend if loop.curve else 0 for loop in loops)
    return Residuals(
        level=swing(1, _LINE_TIME_HZ),
        response=0,
        delay=_LAG_TIME * swing(50e3, 1e6),
        linearity=_OUTPUT_ROUNDING + min(_OUTPUT_BEND, bend),
        settling=swing(_LINE_TIME_HZ, 1e6),
        field=swing(1, 10e3),
    )


def _shape(loop: LoopFit, hz: np.ndarray) -> np.ndarray:
    """The logarithm of a loop's fitted response, 0 at 0 Hz and without its delay."""
    gains = 1 / loop.inverse.at(hz)
    phase = np.unwrap(np.angle(gains))
    phase -= hz * np.interp(1e6, hz, phase) / 1e6
    return np.log(np.abs(gains / gains[0])) + 1j * phase


def _output(loop: LoopFit, shape: np.ndarray, dc_gain: float) -> Inverse:
    output = fit_inverse(replace(loop.bands, gains=shape), TOP_HZ, loop.times)
    # The voltmeter sets the gain at 0 Hz exactly.
    return replace(output, taps=output.taps / (dc_gain * output.at(np.zeros(1))[0].real))
