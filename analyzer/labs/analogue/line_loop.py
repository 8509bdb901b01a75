"""The line PLL: the sync pulses sample a sawtooth made from the flyback, through an RC filter."""

import math
from dataclasses import dataclass

import numpy as np

from analyzer.standards.rasters import RASTER_625

LINE_HZ = RASTER_625.line_rate
FLYBACK = 12 / 64  # The share of a line that the flyback takes; phase 0 is its middle.
FRAMES = 12  # The loop runs this long before it is looked at.
HOLD_SLOWER = 5  # Once in lock, a set slows its filter by this factor, to ride out interference.
_DIRECT = 0.1  # The filter's damping resistor passes this share of the detector's output at once.
_SEARCH_START = 0.4  # A search starts this share of a line out of phase.


def sawtooth(phase: np.ndarray) -> np.ndarray:
    """It falls from 1 to −1 in the flyback, and climbs back in the scan. Phase is in lines."""
    corners = (0, FLYBACK / 2, 1 - FLYBACK / 2, 1)
    return np.interp(phase - np.floor(phase), corners, (0, -1, 1, 0))


@dataclass(frozen=True)
class LineLoop:
    gain_hz: float  # The oscillator moves this far when the detector gives all it can.
    time_constant: float  # The filter's, in search.
    holding: bool  # The loop starts in lock and is detuned slowly; otherwise it starts out of lock.

    def run(self, pulses: np.ndarray, detuning_hz: float) -> tuple[np.ndarray, np.ndarray]:
        """Times from the start of the last frame, and the oscillator's phase in lines at each.

        `pulses` are the times of the sync pulses in a frame, which repeats.
        """
        period = RASTER_625.frame_period
        if not len(pulses):
            ends = np.array([-period, 2 * period])
            return ends, (ends + FRAMES * period) * (LINE_HZ + detuning_hz)
        times = (pulses + period * np.arange(-FRAMES, 2)[:, None]).ravel()
        gaps = np.diff(times, prepend=times[0])
        slowness = self.time_constant * (HOLD_SLOWER if self.holding else 1)
        share = np.clip((times - times[0]) / (0.8 * FRAMES * period), 0, 1) if self.holding else 1
        drifts = gaps * (LINE_HZ + detuning_hz * share)
        pulls, decays = gaps * self.gain_hz * (1 - _DIRECT), np.exp(-gaps / slowness)
        kick, charging = _DIRECT * self.gain_hz / LINE_HZ, 1 / (LINE_HZ * slowness)
        phase, voltage, phases = 0.0 if self.holding else _SEARCH_START, 0.0, []
        # Each pulse depends on the one before, so this cannot be an array operation.
        for drift, pull, decay in zip(
            drifts.tolist(), pulls.tolist(), decays.tolist(), strict=True
        ):
            phase += drift + pull * voltage
            error = phase - math.floor(phase + 0.5)
            # This is `sawtooth`, for one number.
            if abs(error) < FLYBACK / 2:
                sample = -2 * error / FLYBACK
            else:
                sample = (2 * error - math.copysign(1, error)) / (1 - FLYBACK)
            voltage = voltage * decay + charging * sample
            phases.append(phase)
            phase += kick * sample
        return times, np.array(phases)

    def widest_detuning(self) -> float:
        """The most detuning, in Hz, with which the loop ends in lock on clean line pulses."""
        pulses = np.arange(RASTER_625.lines) / LINE_HZ
        locks, slips = 0.0, 1.1 * self.gain_hz
        for _ in range(7):  # This finds it within 1 % of the loop's gain.
            middle = (locks + slips) / 2
            if is_locked(*self.run(pulses, middle)):
                locks = middle
            else:
                slips = middle
        return locks


def is_locked(times: np.ndarray, phases: np.ndarray) -> bool:
    """Through the frame the oscillator slips against the lines by less than half its flyback."""
    lines = np.arange(RASTER_625.lines + 1)
    return bool(np.ptp(np.interp(lines / LINE_HZ, times, phases) - lines) < FLYBACK / 2)
