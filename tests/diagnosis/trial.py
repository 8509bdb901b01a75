"""Seeded paths with one fault each. `python -m tests.diagnosis.trial` prints the scores."""

from collections import Counter

import numpy as np

from tests.diagnosis.paths import findings_in, kinds, through

FAULTS = {
    "missing_termination": lambda r: {"terminations": 0},
    "double_termination": lambda r: {"terminations": 2},
    "echo": lambda r: {
        "echo": r.choice((-1, 1)) * r.uniform(3, 30),
        "echo_delay": 0.2 * 100 ** r.random(),
    },
    "cable_loss": lambda r: {"cable": 40 * 15 ** r.random()},
    "hum": lambda r: {"hum": r.uniform(20, 50), "hum_hz": r.choice((50, 60, 49.8, 60.2))},
    "compression": lambda r: {"compression": r.uniform(4, 22)},
    "lost_dc": lambda r: {"lost_dc": r.uniform(60, 100)},
    "carrier": lambda r: {"tone1": r.uniform(26, 50), "tone1_mhz": r.uniform(0.25, 5.9)},
}
# Faults that diagnosis has no name for, with the ranges from which they are drawn.
UNLISTED = {
    "gain": (-15, 60),  # A 50 Ω load is a gain of −20 %.
    "sync": (-45, 45),
    "tilt": (-25, 25),
    "smear": (-30, 30),
    "hf": (-70, 60),
    "chroma_gain": (-60, 60),
    "chroma_delay": (-300, 300),
    "nonlinearity": (-30, 30),
    "gamma": (0.7, 1.4),
    "diff_gain": (-30, 30),
    "diff_phase": (-50, 50),
    "chroma_nonlinearity": (-40, 40),
    "intermod": (-25, 25),
    "noise": (26, 45),
    "impulses": (100, 3000),
}


def _named(seed, fault):
    """Every path has its own standard, noise and small error of level besides."""
    random = np.random.default_rng(seed)
    usual = {"noise": random.uniform(48, 65), "gain": random.uniform(-2, 2)}
    standard = random.choice(("pal", "secam", "ntsc"))
    settings = usual | fault(random)
    return kinds(findings_in(through(standard, seed=seed, **settings))), (standard, settings)


def faulty(seeds):
    """The true kind, what was named, and the path."""
    for seed in seeds:
        kind = list(FAULTS)[seed % len(FAULTS)]
        yield kind, *_named(seed, FAULTS[kind])


def clean(seeds):
    return (_named(seed, lambda r: {}) for seed in seeds)


def unlisted(seeds):
    for seed in seeds:
        name = list(UNLISTED)[seed % len(UNLISTED)]
        yield _named(seed, lambda r, name=name: {name: r.uniform(*UNLISTED[name])})


def main():
    scores = Counter()
    for kind, named, path in faulty(range(2000, 2200)):
        scores["right" if named == [kind] else "wrong" if named else "silent"] += 1
        if named != [kind]:
            print(kind, named, path)
    print("One fault:", dict(scores))
    for title, paths in (
        ("Clean", clean(range(4000, 4040))),
        ("Unlisted", unlisted(range(3000, 3150))),
    ):
        paths = list(paths)
        named = [path for path in paths if path[0]]
        print(f"{title}: a fault was named in {len(named)} of {len(paths)}", *named, sep="\n")


if __name__ == "__main__":
    main()
