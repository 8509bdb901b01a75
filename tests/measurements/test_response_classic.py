"""Response from sweeps, multipulse and multiburst: ours, and other makers' written as formulas."""

import numpy as np
import pytest

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.meter import measure_response
from tests.displays.paths import (
    MV_PER_CODE,
    all_pass,
    analytic,
    cable,
    chain,
    echo,
    flat,
    generated,
    low_pass,
    through,
)
from tests.receiver.memory import frames_of

TIME = np.arange(1728) / 27  # µs
PATHS = {
    "flat": flat,
    "peaked": chain(low_pass(5e6, 1.2), all_pass(3e6, 0.7)),
    "cable": cable(3),
    "echo": echo(0.05, 0.4e-6),
}


def painted(mv):
    """Black with every picture line replaced by this."""
    lines = generated("black", frames=1, test_lines=False).reshape(625, 1728).copy()
    for first, last in ((23, 310), (335, 622)):
        lines[first:last, 300:1680] = np.rint(mv[300:1680] / MV_PER_CODE)
    return lines.ravel()


def gate(start, stop):
    return np.clip(np.minimum(TIME - start, stop - TIME) / 0.4, 0, 1)


def logarithmic_sweep():
    cycles = 0.5 * 44 / np.log(12) * 12 ** ((TIME - 15) / 44)
    return painted(300 * gate(12, 61.5) + 250 * np.sin(2 * np.pi * cycles) * gate(15, 59))


def other_multipulse():
    mv = np.zeros(len(TIME))
    for at, width, mhz in (
        (17, 2.5, 1.25),
        (26, 1.25, 2),
        (34, 1.25, 3),
        (42, 1.25, 4.1),
        (55, 1, 5.5),
    ):
        envelope = np.cos(np.pi / 2 * np.clip((TIME - at) / width, -1, 1)) ** 2
        mv += 280 * envelope * (1 + np.sin(2 * np.pi * mhz * TIME))
    return painted(mv)


def ours(name, standard="pal"):
    return lambda: generated(name, standard, frames=1, test_lines=False)


SIGNALS = {  # each one's method, the frequency that it must reach, and its worst error in dB
    "line sweep": (ours("line-sweep"), "line-sweep", 7e6, 0.5),
    "NTSC line sweep": (ours("line-sweep", "ntsc"), "line-sweep", 5.2e6, 0.5),
    "logarithmic sweep": (logarithmic_sweep, "line-sweep", 4.8e6, 0.5),
    "field sweep": (ours("field-sweep"), "field-sweep", 7.8e6, 0.05),
    "multipulse": (ours("multipulse"), "multipulse", 5.7e6, 0.3),
    "other multipulse": (other_multipulse, "multipulse", 5.4e6, 0.3),
    "multiburst": (ours("multiburst"), "multiburst", 5.7e6, 0.3),
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", SIGNALS)
def test_the_curves_are_the_paths_within_their_intervals(name, path):
    make, method, top_hz, worst_db = SIGNALS[name]
    codes = through(make() * 0.8, PATHS[path], 31.25e6, noise_mv=1)
    response = measure_response(frames_of(codes, 31.25e6))
    curves = response.curves
    gain, delay = analytic(PATHS[path], curves.frequency_hz)
    error = np.abs(curves.gain_db - gain)
    assert response.method == method and curves.frequency_hz[-1] > top_hz
    assert error.max() < worst_db
    assert np.mean(error <= curves.gain_uncertainty_db) > 0.9
    if method == "multipulse":
        error = np.abs(curves.group_delay_ns - delay)
        assert (error <= curves.group_delay_uncertainty_ns).all()
        # A cable delays luma, which lies below 200 kHz, more than the reference.
        assert error.max() < (50 if path == "cable" else 6)
    else:
        assert np.isnan(curves.group_delay_ns).all()


@pytest.mark.parametrize("name", ["bars", "zone-plate", "crosshatch", "chequerboard", "ramp-1.2"])
def test_other_pictures_are_not_taken_for_them(name):
    with pytest.raises(Unavailable, match="No wideband"):
        measure_response(frames_of(ours(name)(), 27e6))


def test_the_command_lists_only_the_frequencies_that_were_measured(vk2):
    run = vk2("response", "sim:realtime=0", "--signal", "multipulse", "--frames", 1)
    rows = [line.split()[0] for line in run.out.splitlines() if line.strip()[:1].isdigit()]
    assert rows == ["0.20", "1.00", "2.00", "4.00", "4.80", "5.80"]
