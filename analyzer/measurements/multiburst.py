"""The multiburst: each packet's size against the line's own reference levels."""

from dataclasses import replace

import numpy as np

from analyzer.measurements.bar import find_bar
from analyzer.measurements.elements.packets import Flag, Multiburst, PacketPlace
from analyzer.measurements.elements.spans import Span
from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.line import Line, unexplained, vertex
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.units import KHZ, MHZ, US
from analyzer.support.language import phrase, tr

NO_MULTIBURST = phrase("No test line with a multiburst was found.")
_NO_FLAG = phrase("The multiburst has no flag.")
_STEP = 40 * KHZ  # Trial frequencies this close fall several to a packet's spectral peak.
_GUARDS = (0.4 * US, 0.65 * US, 0.9 * US)  # A packet's ends are left out: as little as will do.
_CLOSE_FIT = 0.0003  # A fit that leaves this part of the packet's size is as good as any.
_FEW_CYCLES = 4  # With fewer, the size depends on the frequency's last digit.
_RIPPLE = 0.3  # %, on a packet whose upper sideband is cut off 1 MHz above it
_LEAST_ROOM_HZ = 0.3 * MHZ  # Nearer than this, the ripple is as long as the packet, and no larger.
_FAINTEST_FLAG_MV = 40
_FAINTEST = 0.02  # of the flag. The frequency of a packet under this cannot be told.


def find_multiburst(take: Take) -> tuple[Line, Multiburst]:
    signal, multiburst = take.find(lambda content: content.multiburst, NO_MULTIBURST)
    return signal.line, multiburst


def _flag_mv(line: Line, flag: Flag) -> tuple[np.ndarray, float, tuple[Window, ...]]:
    """The step between the flag's levels, a bound on its error in %, and where it was read."""
    high, low = (line.levels(level.middle, level.length) for level in (flag.high, flag.low))
    mv = line.average(high - low)
    if mv[0] < _FAINTEST_FLAG_MV:
        raise Unavailable(tr(_NO_FLAG))
    uneven = 100 * line.unevenness((flag.high, flag.low)) / mv[0]
    return mv, uneven, (line.window(*flag.high), line.window(*flag.low))


@once_per_take
def _reference(take: Take) -> Estimate:
    """The p-p size that a packet should have."""
    line, multiburst = find_multiburst(take)
    if multiburst.flag:
        mv, uneven, windows = _flag_mv(line, multiburst.flag)
        return Estimate(mv * multiburst.flag.packet_part, bias=uneven, evidence=Evidence(windows))
    lowest = _size(line, next(place for place in multiburst.packets if place and place.seen))
    note = tr("Relative to the lowest packet, as there is no flag.")
    return replace(lowest, note=note)


def multiburst(take: Take, number: int) -> Estimate:
    line, found = find_multiburst(take)
    place = found.packets[number - 1]
    if place is None:
        if found.layout:
            layout = insertion_lines(take.raster, take.norm)[found.layout]
            take.need_band(layout.packets[number - 1].frequency_hz)
        raise Unavailable(tr("The multiburst has no such packet."))
    take.need_band(place.frequency_hz / line.stretch)
    nominal, size = _reference(take), _size(line, place)
    assert nominal.evidence and size.evidence and size.frequency_hz
    if not found.flag and size.evidence == nominal.evidence:
        raise Unavailable(tr("There is no flag, so the other packets are read against this one."))
    notes, frequency = [nominal.note], size.frequency_hz
    usual = place.nominal_hz
    if not place.seen and size.rows[0] < _FAINTEST * nominal.rows[0] + 4 * size.rows.std():
        frequency = place.frequency_hz
        notes.append(tr("Next to nothing is left of this packet, if it was sent."))
    elif not usual or abs(frequency / usual - 1) > 0.1:
        notes.append(tr("The packet is at {mhz:.1f} MHz.", mhz=frequency / MHZ))
    ratio = size.rows / nominal.rows
    room = max(take.band_hz - frequency, _LEAST_ROOM_HZ)
    ripple = _RIPPLE * (MHZ / room) ** 2
    return Estimate(
        100 * (ratio - 1),
        " ".join(filter(None, notes)) or None,
        frequency,
        bias=ratio[0] * (size.bias + nominal.bias + ripple),
        evidence=Evidence(size.evidence.windows + nominal.evidence.windows),
    )


def multiburst_flag(take: Take) -> Estimate:
    """The flag against the bar: over 60 % of it in J.63, and over all of it in NTC-7 and FCC."""
    line, found = find_multiburst(take)
    if not found.flag:
        raise Unavailable(tr(_NO_FLAG))
    if not found.flag.bar_part:
        raise Unavailable(tr("The flag is of no known layout, so its proper size is not known."))
    (mv, uneven, windows), bar = _flag_mv(line, found.flag), find_bar(take)
    rows = 100 * (mv / (found.flag.bar_part * bar.mv) - 1)
    return Estimate(rows, bias=uneven + bar.uneven, evidence=Evidence(windows + bar.windows))


def _size(line: Line, place: PacketPlace) -> Estimate:
    """A packet's p-p size in mV, and its true frequency. The bias is in % of the size."""
    core = line.span(*place.span.widened(-min(_GUARDS[1], place.span.length / 4)))
    frequency = best_frequency(line, core, place.frequency_hz + np.arange(-4, 5) * _STEP)
    best: tuple[float, Span, float, np.ndarray, float] | None = None
    for guard in _GUARDS:
        window = place.span.widened(-min(guard, place.span.length / 4))
        columns = line.span(*window)
        hz = best_frequency(line, columns, frequency + np.arange(-2, 3) * _STEP / 3)
        if hz * window.length < _FEW_CYCLES:
            hz = best_frequency(line, columns, hz + np.arange(-1, 2) * _STEP / 16)
        power, noise, misfit = _fit(line, columns, hz)
        if best and misfit > best[0] / 2:
            break  # What is left is all along the packet, and not at its ends.
        best = misfit, window, hz, power, noise
        if misfit < _CLOSE_FIT:
            break
    assert best
    misfit, window, hz, power, noise = best
    size = 2 * np.sqrt(np.maximum(line.average(np.sqrt(power)) ** 2 - noise / 2, 0))
    evidence = Evidence((line.window(*window, size[0]),))
    bias = 100 * misfit
    return Estimate(size, None, hz / line.stretch, bias, evidence=evidence)


def _design(time: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each frequency, a level, a slope, a cosine and a sine; and a taper to fit them under."""
    place = np.linspace(-1, 1, len(time))
    angle = 2 * np.pi * np.outer(frequencies, time - time.mean())
    basis = np.stack(np.broadcast_arrays(1.0, place, np.cos(angle), np.sin(angle)), axis=1)
    return basis, np.cos(np.pi / 2 * place * (1 - 1 / len(time)))


def best_frequency(line: Line, columns: slice, trials: np.ndarray) -> float:
    basis, taper = _design(line.time[columns], trials)
    rows = line.mv[: min(line.count, 8), columns]
    weighted = basis * taper
    sums = weighted @ (rows - rows.mean(axis=1, keepdims=True)).T
    explained = (sums * np.linalg.solve(weighted @ basis.transpose(0, 2, 1), sums)).sum(axis=(1, 2))
    best = int(np.clip(explained.argmax(), 1, len(trials) - 2))
    offset = np.clip(vertex(explained[best - 1 : best + 2]), -1, 1)
    return float(trials[best] + offset * (trials[1] - trials[0]))


def _fit(line: Line, columns: slice, frequency: float) -> tuple[np.ndarray, float, float]:
    """Each row's squared amplitude, the noise in that, and the misfit as a part of the size."""
    time = line.time[columns]
    (basis,), taper = _design(time, np.array([frequency]))
    solver = np.linalg.solve((basis * taper) @ basis.T, basis * taper)
    rows = line.mv[:, columns]
    fitted = rows @ solver.T
    power = (fitted[:, 2:] ** 2).sum(axis=1)
    left = rows - fitted @ basis
    # What repeats in every frame is distortion. Noise fills about 5.5 MHz of the grid's band.
    real = left[: line.count]
    scatter = np.median(real.var(axis=0, ddof=1)) if line.count > 1 else real.var()
    noise = float(scatter * (solver[2:] ** 2).sum() * GRID_RATE / (11 * MHZ))
    # A steady packet is as large in its middle as over the whole window.
    middle = np.where(np.abs(basis[1]) < 0.7, np.cos(np.pi / 1.4 * basis[1]), 0)
    inner = rows @ np.linalg.solve((basis * middle) @ basis.T, basis * middle)[2:].T
    change = line.average(np.hypot(*inner.T) - np.sqrt(power))
    return power, noise, unexplained(change) / max(np.sqrt(power.mean()), 1.0)
