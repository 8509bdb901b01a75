"""How true calibration leaves simulated cards: `python benchmarks/flatness.py [rough] [UNITS]`.

The loop is measured with noise, which the procedure never plays, through the public interfaces.
The output and the inputs alone are compared with the simulated components, which the procedure
never sees. The readings are those of the verification's test lines, whose values are computed.
"""

import sys
from collections import defaultdict
from itertools import islice

import numpy as np

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.measurements import QUANTITIES
from analyzer.receiver import receive
from analyzer.verification.trials import TRIALS, UNDISTORTED
from calibration import calibrated
from calibration.procedure import Operator, calibrate
from drivers.interfaces import Segment
from drivers.registry import open_device
from drivers.simulator.rough import RoughCardErrors
from drivers.simulator.unit import CardErrors
from drivers.tails import tails_gain

RATE = 27e6
PERIOD = 331  # a prime, so that no line of this noise falls on one of the comb
HZ = np.fft.rfftfreq(PERIOD, 1 / RATE)
BAND = slice(np.searchsorted(HZ, 0.2e6) - 1, np.searchsorted(HZ, 8e6) + 1)
NOISES = 8  # A converter's distortion repeats with the noise, so several are averaged.
FRAMES = 16


def errors(gain):
    """Worst gain error in %, from the true level, and group delay in ns, from that at 0.2 MHz."""
    steps = gain[1:] * gain[:-1].conj()
    delay = np.angle(steps * steps[0].conj()) / (2 * np.pi * HZ[1])
    return 100 * np.abs(np.abs(gain) - 1).max(), 1e9 * np.abs(delay).max()


def loop_gain(device, random):
    """As a receiver would correct it, without its delay."""
    spectrum = np.exp(2j * np.pi * random.random(len(HZ))) * (HZ < 9e6)
    spectrum[0] = 0
    noise = np.fft.irfft(spectrum, PERIOD)
    noise = 300 + 200 * noise / noise.std()
    device.playback.play([Segment(noise.astype(np.float32))])
    codes, stream = device.capture.read().samples, device.capture.stream
    correction = stream.correction
    codes = correction.curve.straighten(codes) if correction.curve else codes
    turn = codes[: len(codes) // PERIOD * PERIOD].reshape(-1, PERIOD).mean(axis=0)
    got = np.fft.rfft((turn - stream.zero_code) * stream.mv_per_code)
    gain = (got * correction.at(HZ) * tails_gain(correction.tails, HZ))[BAND]
    gain /= np.fft.rfft(noise)[BAND]
    step = np.angle(np.sum(gain[1:] * gain[:-1].conj()))
    return gain * np.exp(-1j * step * HZ[BAND] / HZ[1])


def loop_errors(device, seed, noises):
    random = np.random.default_rng(seed)
    for number in range(device.capture.inputs):
        device.capture.select_input(number)
        yield errors(np.mean([loop_gain(device, random) for _ in range(noises)], axis=0))


def alone(true_gain, channel):
    hz = HZ[BAND]
    return errors(
        true_gain(hz) * channel.inverse(hz) * tails_gain(channel.tails, hz) / channel.gain
    )


def readings(device, trials):
    """Each reading's name, and its error over the VK-2's limit and over its own interval."""
    for trial in trials:
        device.playback.play([Segment(trial.loop())])
        whole = (frame for frame in receive(device.capture) if frame.fraction_present == 1)
        result = measure_frames(islice(whole, FRAMES), Setup(norm="itu"))
        for name, true in trial.truth().items():
            reading = result[name]
            if reading.value is None:
                print(f"{trial.title}: {name} is withheld. {reading.note}")
            error = np.inf if reading.value is None else abs(reading.value - true)
            yield (
                name,
                error / QUANTITIES[name].error_limit(true),
                error / (reading.uncertainty or 1),
            )


def survey(serial, rough=False, trials=()):
    """The errors of one unit, by what was measured and how it was calibrated."""
    unit, build = (RoughCardErrors(serial), "rough") if rough else (CardErrors(serial), "tidy")
    found, noises = {}, NOISES if rough else 1
    spec = f"sim:build={build},serial={serial},seed={serial},realtime=0"
    with calibrated(open_device(spec)) as device:
        device.use(None)
        found["loop", "uncalibrated"] = list(loop_errors(device, serial, 1))
        for method, reference in (("no reference", False), ("reference", True)):
            profile = calibrate(device.raw, Operator(), "benchmark", reference)
            device.use(profile)
            found["loop", method] = list(loop_errors(device, serial, noises))
            found["output", method] = [alone(unit.output_response, profile.output)]
            inputs = zip(unit.inputs, profile.inputs, strict=True)
            found["input", method] = [alone(true.response, learnt) for true, learnt in inputs]
            stated = [
                (100 * np.linalg.norm([r.level, r.response, r.settling]), 1e9 * r.delay)
                for r in (channel.residuals for channel in profile.inputs)
            ]
            found["input/stated", method] = list(np.divide(found["input", method], stated))
        device.capture.select_input(serial % device.capture.inputs)
        return found, list(readings(device, trials))


def main(*arguments):
    rough = "rough" in arguments
    units = next((int(each) for each in arguments if each.isdecimal()), 20)
    every, checks = defaultdict(list), []
    for serial in range(1, units + 1):
        # Each unit gets the undistorted lines, and one of the four sets of distortions.
        found, read = survey(serial, rough, (UNDISTORTED, TRIALS[serial // 4 % 4]))
        checks += [(f"{name}, unit {serial}", *shares) for name, *shares in read]
        for key, figures in found.items():
            every[key] += figures
    print(f"{units} units, 4 inputs, 0.2 to 8 MHz      gain ±%          delay ±ns")
    print(f"{'':30}{'best':>8}{'worst':>8}{'best':>10}{'worst':>8}")
    for (what, method), found in every.items():
        best, worst = np.min(found, axis=0), np.max(found, axis=0)
        print(f"{what:14}{method:16}{best[0]:8.3f}{worst[0]:8.3f}{best[1]:10.2f}{worst[1]:8.2f}")
    print(f"\nOf {len(checks)} readings in groups 1 to 18, the largest shares of a limit:")
    for name, share, _ in sorted(checks, key=lambda check: -check[1])[:5]:
        print(f"  {name:32}{100 * share:6.1f} %")
    outside = [name for name, _, share in checks if share > 1]
    print(f"{len(outside)} lie outside their intervals. {'; '.join(outside)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
