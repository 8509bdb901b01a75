"""Response from an ordinary test line: the bar's edge at low frequencies, the 2T pulse above.

Generators shape their edges as they please, so the edge is used only where all shapes are alike.
The pulse is taken to be the norm's sin² pulse.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from analyzer.measurements.bar import bar_beside
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.line import Line
from analyzer.measurements.pulse import find_pulse
from analyzer.measurements.response.curves import (
    BINS_HZ,
    DB,
    SIZE,
    WORST_DELAY,
    Curves,
    aligned,
    grid,
    ramp,
    relative,
    window,
)
from analyzer.measurements.take import Take
from analyzer.receiver import GRID_RATE
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.systems import norms
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

_BEFORE, _EDGE_AFTER = 2 * US, 8.5 * US
_PULSE_AFTER = 2.6 * US  # later than this, echoes of the bar's end fall on the pulse
_LATE_LIMIT = 0.005  # A stronger late echo would show in the pulse's spectrum.
_FADE = 0.5 * US
_HAND_OVER = (0.15 * MHZ, 0.55 * MHZ)
_EDGE_TOP_HZ = 1.5 * MHZ
_PULSE_TOP = 0.8  # of the frequency of its spectrum's first null
_WIDTH_TOLERANCE = 0.05  # of a generator's pulse: 10 ns in 200 (ITU-T J.63)
_EDGE_SHAPE_DB = 0.1  # what an edge of another shape can do below the hand-over
_BAND = slice(0, int(np.searchsorted(BINS_HZ, 5 * MHZ)))
_LOW = slice(*np.searchsorted(BINS_HZ, (0.3 * MHZ, 0.8 * MHZ)))

_LATE_ECHO = phrase("A late echo spoils the 2T pulse, so only the bar's edge was used.")
_WRONG_AREA = phrase(
    "The 2T pulse's area is not that of the {norm} norm, so only the bar's edge was used."
)
_ASSUMED = phrase("The generator's 2T pulse was taken to be a sin² pulse {width:.0f} ns wide.")


def insertion_curves(
    take: Take, norm_name: str, worst_delay: float = WORST_DELAY
) -> tuple[Curves, list[str]]:
    """The curves, and what to say about them."""
    found_pulse = find_pulse(take)
    line, at = found_pulse.line, found_pulse.at
    bar = bar_beside(take, line)
    after = min(_PULSE_AFTER, found_pulse.time[-1] / line.stretch + 0.3 * US)
    if (
        bar.line is not line
        or -found_pulse.time[0] < _BEFORE - _FADE
        or bar.fall - bar.rise < _EDGE_AFTER
    ):
        raise Unavailable(tr("The test line's bar and 2T pulse have too little room for this."))
    slopes = np.diff(line.mv, prepend=line.mv[:, :1])
    edge, short_edge = (
        _spectra(line, slopes, bar.rise, reach) / np.sinc(BINS_HZ[_BAND] / GRID_RATE)
        for reach in (_EDGE_AFTER, after)
    )
    pulse = _spectra(line, _levelled(line, at, after), at, after)
    known = norms(take.raster)
    norm = known.get(norm_name) or known.get(take.stream.norm or "")
    late = _late_part(edge, short_edge, 0.5 * MHZ, _EDGE_TOP_HZ)
    late_echo = late > _LATE_LIMIT
    # A linear path changes the pulse's width, but not its area against the bar's height.
    area_width = float(np.abs(pulse[0, _LOW]).sum() / np.abs(short_edge[0, _LOW]).sum() / GRID_RATE)
    norm = norm or (
        known["itu"] if late_echo else min(known.values(), key=lambda n: abs(2 * n.t - area_width))
    )
    shapes = next(iter(insertion_lines(take.raster, norm).values()))
    assert shapes.bar and shapes.pulse
    ratio = edge / _sin2(shapes.bar.edge)
    if late_echo or abs(area_width / shapes.pulse.width - 1) > 3 * _WIDTH_TOLERANCE:
        width, tolerance, top_hz = shapes.bar.edge, 0.5, _EDGE_TOP_HZ
        notes = [tr(_LATE_ECHO) if late_echo else tr(_WRONG_AREA, norm=norm.name.upper())]
    else:
        width, tolerance = shapes.pulse.width, _WIDTH_TOLERANCE
        top_hz = _PULSE_TOP / width
        fraction = ramp(BINS_HZ[_BAND], *_HAND_OVER)
        ratio = (1 - fraction) * ratio + fraction * _matched(pulse / _sin2(width), ratio)
        notes = [] if take.stream.norm else [tr(_ASSUMED, width=width / NS)]
    # A cable's tail outlasts the window, which shows only near the reference frequency.
    tail = _late_part(edge, short_edge, 0.15 * MHZ, 0.3 * MHZ)
    found = _curves(ratio, min(top_hz, take.band_hz), max(late, 2 * tail), worst_delay)
    if take.stream.norm:  # Our own generator made the line, so its shapes are known.
        return found, notes
    hz = found.frequency_hz
    shape_db = DB * np.abs(np.log(_sin2(width * (1 + tolerance), hz) / _sin2(width, hz)))
    uncertainty = np.hypot(found.gain_uncertainty_db, shape_db + _EDGE_SHAPE_DB)
    return replace(found, gain_uncertainty_db=uncertainty), notes


def _curves(ratio: np.ndarray, top_hz: float, late: float, worst_delay: float) -> Curves:
    """From an average with its replicas, as in `estimate`."""
    hz, step = grid(top_hz), BINS_HZ[1]
    middles = BINS_HZ[_BAND][1:] - step / 2
    gain = (np.abs(ratio[:, 1:]) + np.abs(ratio[:, :-1])) / 2
    delay = -np.angle(ratio[:, 1:] * ratio[:, :-1].conj()) / (2 * np.pi * step)
    # What comes late after the bar's edge comes late after sync too, and falls on the edge.
    errors = (
        2.1 * np.sqrt(np.mean((rows[1:] - rows[0]) ** 2, axis=0)) + late * lever
        for rows, lever in ((np.log(gain + 1e-30), 0.5), (delay, 1 * US))
    )
    return relative(
        hz,
        *(np.interp(hz, middles, y) for y in (gain[0], delay[0], *errors)),
        worst_delay=worst_delay,
    )


def _sin2(width: float, frequency_hz: np.ndarray = BINS_HZ[_BAND]) -> np.ndarray:
    """Spectrum of a sin² pulse, over its area."""
    x = 2 * width * frequency_hz
    return np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2 + 1e-12


def _spectra(line: Line, rows: np.ndarray, at: float, after: float) -> np.ndarray:
    """Average spectrum of an element, with its phase referred to the time `at`."""
    columns = line.span(at - _BEFORE, at + after)
    time = line.time[columns] - at
    pieces = rows[:, columns] * window(time, -_BEFORE, after, _FADE)
    pieces = fft.irfft(aligned(fft.rfft(pieces, SIZE)))[:, : len(time)]
    spectra = fft.rfft(line.average(pieces), SIZE)[:, _BAND]
    return spectra * np.exp(-2j * np.pi * BINS_HZ[_BAND] * time[0])


def _levelled(line: Line, at: float, after: float) -> np.ndarray:
    """The rows less the straight line through the pulse's two feet."""
    feet = at - _BEFORE + 0.4 * US, at + after - 0.4 * US
    first, last = (line.levels(foot, 0.8 * US) for foot in feet)
    return line.mv - first[:, None] - np.outer(last - first, (line.time - feet[0]) / np.ptp(feet))


def _late_part(edge: np.ndarray, short_edge: np.ndarray, *band_hz: float) -> float:
    """Size of what comes too late for the pulse to show it, as far as it stands out of noise."""
    band = slice(*np.searchsorted(BINS_HZ, band_hz))
    late = (edge - short_edge)[:, band] / np.abs(edge[0, band]).mean()
    power, noise = (np.mean(np.abs(part) ** 2) for part in (late[0], late[1:] - late[0]))
    return float(np.sqrt(max(power - 5 * noise, 0)))


def _matched(treble: np.ndarray, bass: np.ndarray) -> np.ndarray:
    """The pulse's spectra with the edge's size and timing, where both can be trusted."""
    band = slice(*np.searchsorted(BINS_HZ, _HAND_OVER))
    hz = BINS_HZ[band]
    slope = np.angle(bass[:, band] / treble[:, band]) @ hz / (hz @ hz)
    size = np.abs(bass[:, band]).sum(axis=1) / np.abs(treble[:, band]).sum(axis=1)
    return treble * size[:, None] * np.exp(1j * np.outer(slope, BINS_HZ[_BAND]))
