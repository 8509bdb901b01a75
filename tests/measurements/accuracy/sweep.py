"""The accuracy sweep. Run as a module, it prints the tables in docs/accuracy.md."""

from dataclasses import replace

import numpy as np

from analyzer.measurements import QUANTITIES, measure
from analyzer.receiver import receive
from tests.measurements.accuracy.closed_form import Signal
from tests.receiver.memory import Memory

NTSC_4FSC = 4 * 315e6 / 88
SETUPS = (
    Signal("pal"),
    Signal("secam"),
    Signal("secam", gost=True),
    Signal("ntsc"),
    Signal("pal", 17_734_475),
    Signal("ntsc", NTSC_4FSC),
    Signal("pal", 2 * NTSC_4FSC),
    Signal("ntsc", 2 * NTSC_4FSC),
    Signal("pal", 31.25e6),
    Signal("ntsc", 31.25e6),
    Signal("pal", 40e6),
    Signal("ntsc", 40e6),
)


def read(signal, mv=None, **options):
    """The readings of a signal, after a 14-bit converter like the card's."""
    codes = np.rint((signal.millivolts() if mv is None else mv) / 0.2).astype(np.int16)
    frames = receive(Memory(codes, signal.rate, mv_per_code=0.2))
    return measure(frames, "gost" if signal.gost else "itu", **options)


def _rising(last):
    return tuple(last * np.arange(1, 6) / 5)


# Each fault as a function of how far it is through its published range, from −1 to +1.
FAULTS = {
    "bar": lambda x: 50 * x,
    "sync": lambda x: 50 * x,
    "burst": lambda x: 50 * x,
    "steps": lambda x: (30 * x, -10 * x, -30 * x, 0, 10 * x),
    "diff_gain": lambda x: _rising(30 * x),
    "diff_phase": lambda x: _rising(50 * x),
    "chroma_levels": lambda x: (50 * x, -20 * x) if abs(x) > 0.6 else (10 * x, 50 * x),
    "intermod": lambda x: 30 * x,
    "packets": lambda x: tuple(70 * x * np.array((1, -1, 1, 1, -1, 1))),
    "tilt": lambda x: 30 * x,
    "baseline": lambda x: 30 * x,
    "pulse": lambda x: 50 * x,
    "echo": lambda x: 10 * x,
    "chroma_gain": lambda x: 50 * x,
    "chroma_delay": lambda x: 300 * x,
}


def _anywhere(setup, random, **fields):
    """Starting anywhere, with the clock 100 ppm off and the subcarrier not locked to sync."""
    clocks = {"ppm": random.choice((-100, 100)), "subcarrier_error_hz": random.uniform(-5, 5)}
    return replace(setup, start=4 * random.random(), seed=random.integers(1e9), **clocks, **fields)


def distortions(setup, singly=True, mixed=6):
    """For groups 1 to 18: each fault alone, then all at once with the elements out of place."""
    random = np.random.default_rng(1)
    setup = replace(setup, frames=2)
    yield _anywhere(setup, random)
    for name, fault in FAULTS.items() if singly else ():
        for x in (-1, -0.3, 0.05, 0.55, 1):
            yield _anywhere(setup, random, **{name: fault(x)})
    levels = {name: random.permutation(np.linspace(-1, 1, mixed)) for name in FAULTS}
    for n in range(mixed):
        faults = {name: fault(levels[name][n]) for name, fault in FAULTS.items()}
        # The bar and the pulses keep their order, or they would run into each other.
        late = dict(
            zip(("bar", "pulse", "modulated"), np.sort(random.uniform(-0.5, 0.5, 3)), strict=True)
        )
        late |= {name: random.uniform(-0.5, 0.5) for name in ("staircase", "packets", "chroma")}
        if not setup.is_625:  # NTC-7's elements are too close together to move apart
            late = dict.fromkeys(late, late["bar"] / 2)
        yield _anywhere(setup, random, late=late, **faults)


def interference(setup, frames=32):
    """For groups 19 to 22, several at once."""
    random = np.random.default_rng(2)
    top = setup.band
    for snr, hum, hum_hz, tones in (
        (63, 66, 50, ((26, 0.2), (60, 6.0))),
        (60, 26, 45, ((60, 0.2), (59, 2.0))),
        (45, 46, 65, ((26, 6.0), (43, top - 0.3))),
        (26, 26, 60, ((26, 1.0),)),
        (22.5, None, 50, ()),
    ):
        fields = {"snr": snr, "hum": hum, "hum_hz": hum_hz, "tones": tones}
        yield _anywhere(setup, random, frames=frames, **fields)


def errors(signal, groups):
    """Each reading's name, error and error limit. One with no value has an infinite error."""
    result = read(signal)
    for name, true in signal.truth().items():
        quantity, value = QUANTITIES[name], result[name].value
        if quantity.group in groups:
            yield name, np.inf if value is None else value - true, quantity.error_limit(true)


def _worst(signals, groups):
    worst = {}
    for signal in signals:
        for name, error, limit in errors(signal, groups):
            group = QUANTITIES[name].group
            worst[group] = max(worst.get(group, ()), (abs(error) / limit, abs(error), name))
    return worst


def main():
    early, late = range(1, 19), range(19, 23)
    columns = {
        "27 MHz, quiet": _worst((s for u in SETUPS[:4] for s in distortions(u)), early),
        "Other rates, quiet": _worst((s for u in SETUPS[4:] for s in distortions(u)), early),
        "With noise, 32 frames": _worst(
            (replace(s, frames=32, snr=60) for u in SETUPS for s in distortions(u, False)), early
        )
        | _worst((s for u in SETUPS for s in interference(u)), late),
    }
    print("| No. | Reading |", " | ".join(columns), "|\n|---|---|---|---|---|")
    for group in range(1, 23):
        cells = [column.get(group) for column in columns.values()]
        quantity = QUANTITIES[cells[-1][2]]
        texts = [f"{c[1]:.3f} {quantity.unit} ({c[0]:.0%})" if c else "" for c in cells]
        first = next(each for each in QUANTITIES.values() if each.group == group)
        print(f"| {group} | {first.label.removesuffix(' {number}')} |", " | ".join(texts), "|")


if __name__ == "__main__":
    main()
