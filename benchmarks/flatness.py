"""How flat calibration leaves simulated cards: `python benchmarks/flatness.py [UNITS]`.

The loop is measured with noise, which the procedure never plays, through the public interfaces.
The output and the inputs alone are compared with the simulated components, which the procedure
never sees.
"""

import sys
from collections import defaultdict

import numpy as np

from calibration import calibrated
from calibration.procedure import Operator, calibrate
from drivers.interfaces import Segment
from drivers.registry import open_device
from drivers.simulator.unit import CardErrors

RATE = 27e6
PERIOD = 331  # a prime, so that no line of this noise falls on one of the comb
HZ = np.fft.rfftfreq(PERIOD, 1 / RATE)
BAND = slice(np.searchsorted(HZ, 0.2e6) - 1, np.searchsorted(HZ, 8e6) + 1)


def errors(gain):
    """Worst gain error in %, from the true level, and group delay in ns, from that at 0.2 MHz."""
    steps = gain[1:] * gain[:-1].conj()
    delay = np.angle(steps * steps[0].conj()) / (2 * np.pi * HZ[1])
    return 100 * np.abs(np.abs(gain) - 1).max(), 1e9 * np.abs(delay).max()


def loop_errors(device, seed):
    """For each input, as a receiver would correct it."""
    spectrum = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(HZ))) * (HZ < 9e6)
    spectrum[0] = 0
    noise = np.fft.irfft(spectrum, PERIOD)
    noise = 300 + 200 * noise / noise.std()
    device.playback.play([Segment(noise.astype(np.float32))])
    for number in range(device.capture.inputs):
        device.capture.select_input(number)
        codes, stream = device.capture.read().samples, device.capture.stream
        turn = codes[: len(codes) // PERIOD * PERIOD].reshape(-1, PERIOD).mean(axis=0)
        got = np.fft.rfft((turn - stream.zero_code) * stream.mv_per_code) * stream.correction.at(HZ)
        yield errors(got[BAND] / np.fft.rfft(noise)[BAND])


def survey(serial):
    """The errors of one unit, by what was measured and how it was calibrated."""
    found, unit, hz = {}, CardErrors(serial), HZ[BAND]
    with calibrated(open_device(f"sim:serial={serial},seed={serial},realtime=0")) as device:
        device.use(None)
        found["loop", "uncalibrated"] = list(loop_errors(device, serial))
        for method, reference in (("no reference", False), ("reference", True)):
            profile = calibrate(device.raw, Operator(), "benchmark", reference)
            device.use(profile)
            found["loop", method] = list(loop_errors(device, serial))
            output = profile.output
            found["output", method] = [
                errors(unit.output_response(hz) * output.inverse(hz) / output.gain)
            ]
            found["input", method] = [
                errors(true.response(hz) * learnt.inverse(hz) / learnt.gain)
                for true, learnt in zip(unit.inputs, profile.inputs, strict=True)
            ]
    return found


def main(units=20):
    every = defaultdict(list)
    for serial in range(1, units + 1):
        for key, found in survey(serial).items():
            every[key] += found
    print(f"{units} units, 4 inputs, 0.2 to 8 MHz      gain ±%          delay ±ns")
    print(f"{'':30}{'best':>8}{'worst':>8}{'best':>10}{'worst':>8}")
    for (what, method), found in every.items():
        best, worst = np.min(found, axis=0), np.max(found, axis=0)
        print(f"{what:8}{method:22}{best[0]:8.3f}{worst[0]:8.3f}{best[1]:10.2f}{worst[1]:8.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
