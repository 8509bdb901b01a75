"""The multiburst: each packet's size against the line's own reference levels."""

import numpy as np

from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.line import Line, crossing, vertex
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.standards.elements import Packet
from analyzer.standards.insertion import InsertionLine
from analyzer.standards.units import KHZ, MHZ, US
from analyzer.support.language import phrase, tr

NO_MULTIBURST = phrase("No test line with a multiburst was found.")
_OIRT = {1 * MHZ: 1.5 * MHZ, 2 * MHZ: 2.8 * MHZ}  # J.63's other frequencies for 625 lines
_STEP = 40 * KHZ  # Trial frequencies this close fall several to a packet's spectral peak.


@once_per_take
def _reference(take: Take) -> tuple[Line, InsertionLine, float, np.ndarray]:
    """The line, its layout, how late it is, and the p-p size that a packet should have."""
    line, layout = take.line_with("packets", NO_MULTIBURST)
    assert layout.pedestal
    flag = layout.flag[0]
    late = line.edge(line.luma, flag.end, -1) - flag.end
    high = (flag.start + flag.end) / 2 + late
    if len(layout.flag) == 2:
        size = line.step(high, high + flag.end - flag.start)
    else:
        white = line.levels(high) - line.levels(flag.start + late - 0.8 * US, 1 * US)
        size = line.average(white) * flag.level_mv / (flag.level_mv + layout.pedestal.level_mv)
    first = layout.packets[0]
    power, _ = _fit(line, line.span(*_core(first, late)), first.frequency_hz)
    if size[0] < 0.1 * first.pp_mv or np.median(power) < (0.06 * size[0]) ** 2:
        raise Unavailable(tr(NO_MULTIBURST))
    return line, layout, late, size


def multiburst(take: Take, number: int) -> Estimate:
    line, layout, late, nominal = _reference(take)
    packet = layout.packets[number - 1]
    take.need_band(packet.frequency_hz)
    # Generators differ in a packet's frequency, start and length, so all three are found.
    core = line.span(*_core(packet, late))
    reach = 0.06 * packet.frequency_hz + 20 * KHZ
    highest = _OIRT.get(packet.frequency_hz) if take.raster.lines == 625 else None
    trials = np.arange(packet.frequency_hz - reach, (highest or packet.frequency_hz) + reach, _STEP)
    frequency = _best_frequency(line, core, trials)
    columns = _extent(line, packet, late, frequency) or core
    frequency = _best_frequency(line, columns, frequency + np.arange(-3, 4) * 15 * KHZ)
    power, noise = _fit(line, columns, frequency)
    size = 2 * np.sqrt(np.maximum(line.average(np.sqrt(power)) ** 2 - noise / 2, 0))
    note = None
    if size[0] < 4 * np.sqrt(noise) or size[0] < 0.02 * nominal[0]:
        frequency = packet.frequency_hz  # It is too faint for its own frequency to be told.
    elif abs(frequency / packet.frequency_hz - 1) > 0.1:
        note = tr("The packet is at {mhz:.1f} MHz.", mhz=frequency / MHZ)
    return Estimate(100 * (size / nominal - 1), note, frequency)


def _core(packet: Packet, late: float) -> tuple[float, float]:
    """A stretch that is inside the packet whoever made it."""
    length = min(packet.end - packet.start, 4 * US)
    return packet.start + late + 0.6 * US, packet.start + late + length - 0.6 * US


def _extent(line: Line, packet: Packet, late: float, frequency: float) -> slice | None:
    """The packet less its ends, if its envelope shows them."""
    start, stop = packet.start + late - 0.7 * US, packet.end + late + 0.7 * US
    box = round(np.ceil(0.3 * US * frequency) * GRID_RATE / frequency)
    columns = slice(*np.searchsorted(line.time, (start, stop)) + np.array([-box // 2, box // 2]))
    time, rows = line.time[columns], line.mv[: min(line.count, 8), columns]
    rows = rows - rows.mean(axis=1, keepdims=True)
    sums = np.cumsum(rows * np.exp(-2j * np.pi * frequency * time), axis=1)
    envelope = np.abs(sums[:, box:] - sums[:, :-box]).mean(axis=0)
    envelope[[0, -1]] = 0
    time = time[: len(envelope)] + (box + 1) / 2 / GRID_RATE
    first, last = np.searchsorted(time, _core(packet, late))
    half = np.median(envelope[first:last]) / 2
    begin, end = (
        time[0] + crossing(envelope[None], half, (first + last) // 2, way)[0] / GRID_RATE
        for way in (-1, 1)
    )
    if not end - begin > (last - first) / GRID_RATE + 0.5 * US:
        return None
    # Some generators leave no gap between packets, so none is followed beyond its usual place.
    begin, end = max(begin, packet.start + late), min(end, packet.end + late)
    return line.span(begin + 0.4 * US, end - 0.3 * US)


def _design(time: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each frequency, a level, a slope, a cosine and a sine; and a taper to fit them under."""
    place = np.linspace(-1, 1, len(time))
    angle = 2 * np.pi * np.outer(frequencies, time - time.mean())
    basis = np.stack(np.broadcast_arrays(1.0, place, np.cos(angle), np.sin(angle)), axis=1)
    return basis, np.cos(np.pi / 2 * place * (1 - 1 / len(time)))


def _best_frequency(line: Line, columns: slice, trials: np.ndarray) -> float:
    basis, taper = _design(line.time[columns], trials)
    rows = line.mv[: min(line.count, 8), columns]
    weighted = basis * taper
    sums = weighted @ (rows - rows.mean(axis=1, keepdims=True)).T
    explained = (sums * np.linalg.solve(weighted @ basis.transpose(0, 2, 1), sums)).sum(axis=(1, 2))
    best = int(np.clip(explained.argmax(), 1, len(trials) - 2))
    offset = np.clip(vertex(explained[best - 1 : best + 2]), -1, 1)
    return float(trials[best] + offset * (trials[1] - trials[0]))


def _fit(line: Line, columns: slice, frequency: float) -> tuple[np.ndarray, float]:
    """Each row's squared amplitude, and how much of that is noise."""
    (basis,), taper = _design(line.time[columns], np.array([frequency]))
    solver = np.linalg.solve((basis * taper) @ basis.T, basis * taper)
    rows = line.mv[:, columns]
    fitted = rows @ solver.T
    power = (fitted[:, 2:] ** 2).sum(axis=1)
    left = (rows - fitted @ basis)[: line.count]
    # What repeats in every frame is distortion. Noise fills about 5.5 MHz of the grid's band.
    scatter = np.median(left.var(axis=0, ddof=1)) if line.count > 1 else left.var()
    return power, float(scatter * (solver[2:] ** 2).sum() * GRID_RATE / (11 * MHZ))
