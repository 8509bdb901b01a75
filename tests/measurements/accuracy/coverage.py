"""How often each 95 % interval holds the true value. Run it as a module to see the figures."""

import sys
from collections import defaultdict

import numpy as np
from scipy.stats import binom

from analyzer.measurements import QUANTITIES
from tests.measurements.accuracy.closed_form import Signal
from tests.measurements.accuracy.off_standard.scene import draw, varied
from tests.measurements.accuracy.off_standard.synthesis import digitize
from tests.measurements.accuracy.off_standard.trial import LEAST_COVERED, measured
from tests.measurements.accuracy.off_standard.truth import Truths
from tests.measurements.accuracy.sweep import FAULTS, read

NOISE_DB = (40, 46, 52, 58, 64)


def trial(seed):
    """Each reading's error over its interval, on a clean signal or one with every fault."""
    random = np.random.default_rng(seed)
    snr = NOISE_DB[seed % 5]
    reach = 0.2 * (seed % 7 < 4)  # on a clean signal, noise alone sets each largest value
    faults = {name: fault(random.uniform(-reach, reach)) for name, fault in FAULTS.items()}
    signal = Signal(
        ("pal", "secam", "ntsc")[seed % 3],
        frames=(2, 4, 6, 9)[seed % 4],
        start=int(random.integers(4)),
        ppm=random.uniform(-0.5, 0.5),
        sch=random.uniform(-40, 40),
        seed=seed,
        snr=snr,
        hum=snr - random.uniform(0, 10),
        hum_hz=random.uniform(46, 64),
        tones=tuple(
            (snr + db, random.uniform(*mhz)) for db, mhz in ((-4, (0.3, 2)), (0, (2.2, 6)))
        ),
        **faults,
    )
    return _errors(read(signal), signal.truth() | signal.timing())


def field_trial(seed):
    """The same for jitter and field tilt, which need a wandering time base and a square wave."""
    scene = varied(
        draw(seed, textbook=True),
        picture="field square",
        starts={},
        wander_ns=(0, 3, 10, 30)[seed % 4],
        snr=NOISE_DB[seed % 5],
        hum=None,
        **{"rate": 13.5, "flat": 6, "stop": 6.75, "bits": 14, "frames": (2, 2, 5)[seed % 3]},
    )
    record = digitize(scene)
    result = measured(scene, record)
    known = Truths(scene, record.mv_per_code, result.standard, bar_used=False).known
    return _errors(result, {name: np.mean(known[name][:2]) for name in ("jitter", "field_tilt")})


def _errors(result, truth):
    return {
        name: np.inf
        if result[name].value is None
        else (result[name].value - true) / (result[name].uncertainty or 1)
        for name, true in truth.items()
    }


def coverage(runs, field_runs):
    """For each reading: the share of runs covered, and the median error over the interval."""
    errors = defaultdict(list)
    for seed in range(runs):
        in_field = field_trial(seed) if seed < field_runs else {}
        for name, error in (trial(seed) | in_field).items():
            errors[name].append(abs(error))
    return {name: (np.mean(np.array(e) <= 1), np.median(e)) for name, e in errors.items()}


def pooled(shares):
    """The share covered over all readings but the counts, which are exact."""
    return np.mean([covered for name, (covered, _) in shares.items() if QUANTITIES[name].unit])


def least_seen(runs):
    """A true 95 % interval covers a smaller share of so few runs only once in 200 tries."""
    return binom.ppf(0.005, runs, 0.95) / runs


def main(runs=210, field_runs=60):
    print(f"{'Reading':24} Covered  Median error / interval")
    shares = coverage(runs, field_runs)
    for name, (covered, median) in shares.items():
        print(f"{name:24} {covered:7.1%}  {median:.2f}")
    print(f"{'All':24} {pooled(shares):7.1%}")
    seldom = [name for name, (covered, _) in shares.items() if covered < LEAST_COVERED]
    print("Covered too seldom: " + ", ".join(seldom) if seldom else "Passed.")
    return 1 if seldom else 0


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
