"""Finding test lines and quiet lines by what they hold, wherever they are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyzer.receiver import Frame
from analyzer.receiver.slicer import quick_median
from analyzer.standards.elements import Bar, Chroma, ModulatedPulse, Packet, Pulse
from analyzer.standards.insertion import InsertionLine, insertion_lines
from analyzer.standards.rasters import RASTER_525, RASTER_625, Raster
from analyzer.standards.systems import ITU_525, ITU_625, norms
from analyzer.standards.units import MHZ, US
from analyzer.support.language import phrase
from drivers.errors import BadInput

_START, _CELLS = 8 * US, 55  # of about 1 µs
_SHIFTS = np.arange(-4, 5) * 0.5 * US
_QUIET_CELLS = slice(5, 53)
_MOST_QUIET = 32
_MATCH, _PINNED_MATCH = 0.75, 0.6  # The correlation needed is less where the user vouches for it.


@dataclass(frozen=True)
class Pins:
    """Lines that the user has chosen, in place of those found by content."""

    test_lines: Mapping[str, int] = field(default_factory=dict)
    quiet_lines: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        known = [*insertion_lines(RASTER_625, ITU_625), *insertion_lines(RASTER_525, ITU_525)]
        for name in self.test_lines.keys() - known:
            problem = phrase("There is no test line '{name}'; choose from {known}.")
            raise BadInput(problem, name=name, known=", ".join(known))
        for number in (*self.test_lines.values(), *self.quiet_lines):
            if not 1 <= number <= RASTER_625.lines:
                raise BadInput("There is no line {n}; lines count from 1 to 625.", n=number)


@dataclass(frozen=True)
class Found:
    test_lines: dict[str, int]  # by the names in standards.insertion
    shifts: dict[str, float]  # how late each is, to the nearest half microsecond
    quiet_lines: tuple[int, ...]


def find_lines(frame: Frame, pins: Pins | None = None) -> Found:
    pins = pins or Pins()
    raster = frame.standard.raster
    every = np.flatnonzero(frame.valid_lines) + 1
    numbered = frame.scan != "unnumbered"
    numbers = every[_insertion_mask(raster)[every]] if numbered else every
    level, ripple = _cells(frame, numbers)
    places = _match(frame, numbers, level, ripple, _MATCH, in_picture=not numbered)
    if numbered and not places:  # A test line may fill the picture.
        full_field = every[~_insertion_mask(raster)[every]][40:50]
        places = _match(frame, full_field, *_cells(frame, full_field), _MATCH, in_picture=True)
    for name, number in pins.test_lines.items():
        pinned = every[every == number]
        match = _match(frame, pinned, *_cells(frame, pinned), _PINNED_MATCH, name)
        places = {key: place for key, place in places.items() if not key.startswith(name)} | match
    if pins.quiet_lines:
        quiet = every[np.isin(every, pins.quiet_lines)]
    else:
        quiet = _quiet(frame, numbers, level[:, _QUIET_CELLS], ripple[:, _QUIET_CELLS])
    return Found(
        {name: number for name, (number, _) in places.items()},
        {name: shift for name, (_, shift) in places.items()},
        tuple(quiet[-_MOST_QUIET:].tolist()),
    )


@cache
def _insertion_mask(raster: Raster) -> np.ndarray:
    mask = np.zeros(raster.lines + 1, bool)
    for lines in raster.insertion:
        mask[lines.start : lines.stop] = True
    return mask


def _cells(frame: Frame, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and r.m.s. about it in each microsecond of each line."""
    size = round(US * frame.rate)
    mv = frame.rows(numbers, _START, _START + _CELLS * size / frame.rate).mv.reshape(-1, size)
    weights = np.full(size, 1 / size, np.float32)
    level = mv @ weights
    ripple = np.sqrt(np.maximum((mv * mv) @ weights - level * level, 0))
    return level.reshape(-1, _CELLS), ripple.reshape(-1, _CELLS)


def _steps(level: np.ndarray) -> np.ndarray:
    """Edges, blurred so that an element half a microsecond out of place still matches."""
    pairs = level[:, 1:] + level[:, :-1]
    return pairs[:, 2:] - pairs[:, :-2]


def _sustained(ripple: np.ndarray) -> np.ndarray:
    """Ripple that lasts three cells, so is a sine wave and not an edge; less its mean."""
    lasting = np.minimum(np.minimum(ripple[:, :-2], ripple[:, 2:]), ripple[:, 1:-1])
    return lasting - lasting.mean(axis=1, keepdims=True)


def _unit(rows: np.ndarray, floor: float = 1e-6) -> np.ndarray:
    return rows / np.maximum(np.sqrt((rows * rows).sum(axis=-1, keepdims=True)), floor)


def _match(
    frame: Frame,
    numbers: np.ndarray,
    level: np.ndarray,
    ripple: np.ndarray,
    needed: float,
    only: str = "",
    in_picture: bool = False,
) -> dict[str, tuple[int, float]]:
    """Each test line's number and shift. Luma is compared by its steps, less any tilt."""
    if not len(numbers):
        return {}
    cell = round(US * frame.rate) / frame.rate
    raster = frame.standard.raster
    layouts, levels, edges, tilts, masks, ripples = _templates(raster, round(cell, 10))
    steps = _steps(level)
    tilt = (steps @ tilts.reshape(-1, steps.shape[1]).T).reshape(len(steps), len(tilts), -1)
    energy = (steps * steps) @ masks.T - (tilt * tilt).sum(axis=1)
    luma = steps @ edges.T / np.sqrt(np.maximum(energy, 250.0**2))
    chroma = _unit(_sustained(ripple), 80) @ ripples.T
    shape = (len(numbers), len(layouts), len(_SHIFTS))
    luma, chroma = luma.reshape(shape), chroma.reshape(shape)
    by_luma = np.array([bool(layout.bar or layout.flag) for layout in layouts])[:, None]
    fits = np.where(by_luma, luma > needed, (chroma > needed) & (luma > needed / 2))
    fits &= np.array([layout.name.startswith(only) for layout in layouts])[:, None]
    score = np.where(fits, luma + np.where(by_luma, 0.3, 0.6) * chroma, 0).reshape(len(numbers), -1)
    places: dict[str, tuple[int, float]] = {}
    for row in np.flatnonzero(score.any(axis=1)):
        best = int(score[row].argmax())
        kind, shift = divmod(best, len(_SHIFTS))
        layout, number = layouts[kind], int(numbers[row])
        if layout.flag and not _has_each_edge(steps[row], edges[best]):
            continue
        if in_picture and not _has_levels(level[row], levels[best]):
            continue
        if layout.name not in places or number in layout.lines:
            places[layout.name] = (number, float(_SHIFTS[shift]))
    return places


def _has_each_edge(steps: np.ndarray, template: np.ndarray) -> bool:
    """One big edge in the right place can make a good correlation, as colour bars show."""
    found, due = (np.convolve(values * template, np.ones(3)) for values in (steps, template))
    big = due > 0.15 * due.max()
    return bool((found[big] > 0.3 * (steps @ template) * due[big]).all())


def _has_levels(level: np.ndarray, template: np.ndarray) -> bool:
    """Among picture lines, where anything may turn up, the whole outline must agree."""
    level, template = level[~np.isnan(template)], template[~np.isnan(template)]
    error = level - template * (level @ template) / (template @ template)
    return bool(error @ error < 0.04 * (level @ level))


@cache
def _templates(
    raster: Raster, cell: float
) -> tuple[list[InsertionLine], np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    layouts = list(insertion_lines(raster, norms(raster)["itu"]).values())
    time = _START + np.arange(_CELLS * 20) * cell / 20 - _SHIFTS[:, None]
    outlines = np.concatenate([_outline(layout, time) for layout in layouts], axis=1)
    level, power, unsure = outlines.reshape(3, -1, _CELLS, 20).mean(axis=3)
    ripple = np.sqrt(power + outlines[0].reshape(-1, _CELLS, 20).var(axis=2))
    masks = (sliding_window_view(unsure, 4, axis=1).max(axis=2) == 0).astype(float)
    # Tilt adds the line's own integral, and what is left over from the line before.
    place = np.linspace(-1, 1, masks.shape[1])
    parts = (masks, place, _steps(np.cumsum(level, axis=1)), _steps(level))
    basis, sizes = np.linalg.qr(np.stack([part * masks for part in parts], axis=2))
    *tilts, edges = (basis * np.sign(sizes.diagonal(0, 1, 2))[:, None]).transpose(2, 0, 1)
    levels, ripples = np.where(unsure, np.nan, level), _unit(_sustained(ripple))
    return layouts, levels, edges, np.array(tilts), masks, ripples


def _outline(layout: InsertionLine, time: np.ndarray) -> np.ndarray:
    """A rough luma, power of the sine waves on it, and where those are too slow to average out."""
    luma, power, unsure = outline = np.zeros((3, *time.shape))
    for element in layout.elements:
        if isinstance(element, Pulse | ModulatedPulse):
            pulse = np.cos(np.pi / 2 * np.clip((time - element.at) / element.width, -1, 1)) ** 2
            pulse *= element.level_mv / (1 if isinstance(element, Pulse) else 2)
            luma += pulse
            power += 0 if isinstance(element, Pulse) else pulse**2 / 2
        elif isinstance(element, Packet | Chroma):
            inside = (time >= element.start) & (time < element.end)
            power[inside] += element.pp_mv**2 / 8
            if isinstance(element, Packet) and element.frequency_hz < 0.9 * MHZ:
                unsure[inside] = 1
        elif isinstance(element, Bar):
            luma[(time >= element.start) & (time < element.end)] += element.level_mv
        else:
            treads = np.where(time < element.end, np.searchsorted(element.risers, time), 0)
            luma += element.level_mv * treads / len(element.risers)
    return outline


def _quiet(frame: Frame, numbers: np.ndarray, level: np.ndarray, ripple: np.ndarray) -> np.ndarray:
    """Lines that stay at blanking and are no busier than their kind."""
    if not len(numbers):
        return numbers
    fine = (ripple * ripple).mean(axis=1)
    power = fine + np.diff(level).var(axis=1) / 2 + 0.01
    coarse = level.reshape(len(numbers), -1, 4).mean(axis=2)
    flat = np.abs(coarse).max(axis=1) < 75 + 2 * np.sqrt(power.min())
    if frame.standard.colour == "secam":  # Its black lines and ident lines carry subcarrier.
        tips = frame.rows(numbers, 1 * US, 3.7 * US).mv.var(axis=1)
        flat &= fine < 30**2 + 2 * quick_median(tips)
    if not flat.any():
        return numbers[:0]
    usual = np.sort(power[flat])[np.count_nonzero(flat) // 4]
    # Equipment may re-blank the other lines, so those kept for noise have the last word.
    kept = power[flat & (numbers[:, None] == frame.standard.raster.quiet).any(axis=1)]
    if len(kept) == 2 and kept.max() < min(1.5 * kept.min(), 40**2) and frame.scan == "interlaced":
        usual = usual if 1 / 1.5 < kept.mean() / usual < 1.5 else kept.mean()
    return numbers[flat & (power < 1.6 * usual) & (power > usual / 1.6)]
