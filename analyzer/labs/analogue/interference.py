"""The simulated path's hum, noise and impulses, on a stand's signal."""

from dataclasses import replace

import numpy as np

from analyzer.labs.probes import Waveform
from drivers.simulator.disturbances import Disturbances
from drivers.simulator.faults import OFF, Faults


def ratio_db(percent: float) -> float:
    """A size in % of white, as the ratio that `Faults` takes."""
    return min(-20 * float(np.log10(percent / 100)), OFF) if percent else OFF


def disturbed(signal: Waveform, faults: Faults, frame: int) -> Waveform:
    """The same frame always gets the same noise, so that only a control changes what is seen."""
    flat = signal.samples.ravel()
    # A frame holds two whole cycles of hum, so one seed keeps its phase from frame to frame.
    hum = Faults(hum=faults.hum, hum_modulation=faults.hum_modulation)
    for seed, part in ((0, hum), (frame + 1, replace(faults, hum=OFF, hum_modulation=0))):
        if part != Faults(impulse_mv=part.impulse_mv):
            flat = Disturbances(signal.rate, seed).apply(flat, part)
    return signal.carrying(flat.reshape(signal.samples.shape))
