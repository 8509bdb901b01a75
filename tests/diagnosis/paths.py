"""Signals sent through faulty paths, and what diagnosis makes of them."""

from functools import cache

import numpy as np

from analyzer.diagnosis.findings import diagnose
from analyzer.generator import SignalSettings, render
from analyzer.measurements import excerpt, measure_excerpts
from drivers.simulator.disturbances import Disturbances
from drivers.simulator.faults import Faults
from drivers.simulator.path import distort
from tests.receiver.memory import frames_of

RATE = 27e6


def findings_in(mv, rate=RATE, scaled=True):
    """After a converter like the card's."""
    codes = np.rint(mv / 0.2).astype(np.int16)
    excerpts = [excerpt(f) for f in frames_of(codes, rate, mv_per_code=0.2 if scaled else None)]
    return diagnose(measure_excerpts(excerpts), excerpts=excerpts)


@cache
def _sent(standard, signal, frames):
    loop = render(SignalSettings(signal=signal, standard=standard))[0].samples
    return np.resize(loop, frames * (900_900 if standard == "ntsc" else 1_080_000))


def through(standard="pal", signal="bars", seed=0, frames=4, **settings):
    faults = Faults(**settings)
    mv = _sent(standard, signal, frames)
    if faults.steady() != Faults():
        mv = distort(mv, RATE, faults)
    return Disturbances(RATE, seed).apply(mv, faults)


def kinds(findings):
    return [finding.kind for finding in findings]
