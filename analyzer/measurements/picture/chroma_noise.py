"""Noise in the amplitude and the phase of the subcarrier, on a flat colour field."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from analyzer.measurements.estimate import Clear, Estimate, Unavailable, average, with_sigma
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.excerpt import Excerpt
from analyzer.measurements.picture.chroma import RATE, demodulate
from analyzer.measurements.picture_sample import BAND_LINES, subcarrier_band
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.sampling import turn
from analyzer.standards.units import KHZ, US
from analyzer.support.language import phrase, tr

_NO_FIELD = phrase("No flat colour field was found.")
_TOP_HZ = 500 * KHZ
_FRAMES = 6
_CELL = 4  # points, or 0.9 µs
_LEAST_MV = 30.0  # peak
_SHORTEST_RUN = 14 * US  # This is longer than two colour bars.
_MARGIN = 2.5 * US  # for the demodulator to settle in, at each end of a run
_CHROMA_STEP, _LUMA_STEP_MV = 0.3, 45.0  # A colour ends where the next cell differs by so much.
_SAME_COLOUR = 0.12  # The amplitude and the luma of one field agree so nearly, and noise as well.
_MOST_SHADING = 0.05  # r.m.s. along the line, of the amplitude; or radians
_MOST_WANDER = 0.35  # radians r.m.s.; beyond this the phases of the lines may have wrapped
_NO_NOISE = 1e-10


@dataclass(frozen=True, eq=False)
class _Field:
    """The bands of one frame that lie in the colour field."""

    numbers: np.ndarray  # by band and line
    chroma: np.ndarray  # by band, line and time, against an even subcarrier
    seconds: np.ndarray  # at each line's start
    window: Window


class _Powers(NamedTuple):
    by_frame: np.ndarray  # relative; a column for amplitude and one for phase
    counts: np.ndarray  # of the independent values in each frame
    note: str | None
    evidence: Evidence


@once_per_take
def _powers(take: Take) -> _Powers | str:
    """Or the reason why there are none."""
    if take.frames[-1].blanking_layout.carrier == "secam" or take.standard.colour == "secam":
        return phrase("SECAM's subcarrier is frequency-modulated, so this does not apply.")
    excerpts = [e for e in take.excerpts if len(e.picture.bands)]
    fields: list[_Field] = []
    for tried, excerpt in enumerate(excerpts[:: -(-len(excerpts) // _FRAMES) or 1]):
        if field := _colour_field(excerpt):
            fields.append(field)
        elif tried == 2 and not fields:  # Most pictures have none, and the search is costly.
            break
    found = [each for field in fields if (each := _power_of(field, take.raster.frame_period / 2))]
    if not found:
        return _NO_FIELD
    powers, counts, wanders = zip(*found, strict=True)
    note = tr("The subcarrier wanders, so only changes within a line are counted.")
    evidence = Evidence((fields[0].window,))
    return _Powers(np.array(powers), np.array(counts), note if any(wanders) else None, evidence)


def chroma_noise(take: Take, part: int) -> Estimate:
    """`part` is 0 for amplitude and 1 for phase."""
    found = _powers(take)
    if isinstance(found, str):
        raise Unavailable(tr(found))
    take.need_band(subcarrier_band(take.frames[-1])[1] + _TOP_HZ)
    powers, counts, note, evidence = found
    mean = float(np.average(powers[:, part], weights=counts))
    if mean < _NO_NOISE:
        raise Clear(tr("The picture is free of noise."))
    expected = mean * with_sigma(1, np.sqrt(2 / counts.sum()))
    seen = mean + average(powers[:, part] - powers[:, part].mean(), robust=False)
    return Estimate(max(expected, seen, key=np.std), note, evidence=evidence)


def _colour_field(excerpt: Excerpt) -> _Field | None:
    picture, frame = excerpt.picture, excerpt.frame
    raster, numbers = frame.standard.raster, picture.bands.ravel()
    lines = picture.kept.lines(numbers, 2 * US, raster.line_period)
    time, luma, chroma = demodulate(lines)
    first, stop = _longest_runs(luma, chroma, time > raster.blanking_end)
    margin = round(_MARGIN * RATE)
    long = stop - first >= _SHORTEST_RUN * RATE
    if np.count_nonzero(long) < BAND_LINES:
        return None
    typical = np.flatnonzero(long)[np.argsort((stop - first)[long])[np.count_nonzero(long) // 2]]
    run = slice(first[typical] + margin, stop[typical] - margin)
    size, level = np.abs(chroma[:, run]).mean(axis=1), luma[:, run].mean(axis=1)
    alike = (first <= run.start - margin / 2) & (stop >= run.stop + margin / 2)
    alike &= np.abs(size - size[typical]) < _SAME_COLOUR * size[typical]
    alike &= np.abs(level - level[typical]) < _SAME_COLOUR * raster.white_mv / 4
    alike &= ~lines.clipped[:, lines.time > raster.blanking_end].any(axis=1)
    bands = alike.reshape(picture.bands.shape).all(axis=1)
    if not bands.any():
        return None
    starts = frame.starts[numbers - 1]
    even = turn(-starts * frame.subcarrier[numbers - 1].mean())
    shape = (*picture.bands.shape, -1)
    used = tuple(picture.bands[bands].ravel().tolist())
    return _Field(
        picture.bands[bands],
        (chroma[:, run] * even[:, None]).reshape(shape)[bands],
        starts.reshape(picture.bands.shape)[bands] / frame.rate,
        Window(used, time[run.start], time[run.stop], level[typical], 2 * size[typical]),
    )


def _longest_runs(
    luma: np.ndarray, chroma: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each line's longest stretch of one colour starts and stops."""
    size = np.abs(chroma[:, _CELL:])
    flat = inside[_CELL:] & (size > _LEAST_MV)
    flat &= np.abs(chroma[:, _CELL:] - chroma[:, :-_CELL]) < _CHROMA_STEP * size + _LEAST_MV
    flat &= np.abs(luma[:, _CELL:] - luma[:, :-_CELL]) < _LUMA_STEP_MV + 0.1 * size
    place = np.arange(flat.shape[1])
    length = place - np.maximum.accumulate(np.where(flat, -1, place), axis=1)
    stop = length.argmax(axis=1) + _CELL // 2
    return stop - length.max(axis=1), stop


def _power_of(field: _Field, field_period: float) -> tuple[np.ndarray, float, bool] | None:
    """AM and PM power, the independent values in them, and whether the subcarrier wanders."""
    means = field.chroma.mean(axis=2)
    relative = (field.chroma / means[..., None]).reshape(means.size, -1)
    changes = np.array([np.abs(relative), np.angle(relative)])
    changes -= changes.mean(axis=2, keepdims=True)
    shading = changes.mean(axis=1, keepdims=True)  # What every line has is not noise.
    points = changes.shape[2]
    # Each bin of a cosine transform is one independent value.
    band = np.clip(_TOP_HZ / (RATE / 2) * points - np.arange(points) + 0.5, 0, 1)
    bins = (fft.dct(changes - shading, norm="ortho") ** 2).sum(axis=1) / (means.size - 1)
    within = bins @ band / points
    if np.any(shading.var(axis=(1, 2)) > _MOST_SHADING**2 + 4 * within / means.size):
        return None
    between = _between_lines(field, means, field_period)
    wanders = bool(between[1] > _MOST_WANDER**2)
    between[1] = 0 if wanders else between[1]
    count = (means.size - 1) * band.sum()
    total = within + between
    # The changes from line to line are few, so they make the total less sure where they count.
    share = float((between / np.maximum(total, _NO_NOISE)).max())
    return total, 1 / ((1 - share) ** 2 / count + 2 * share**2 / means.size), wanders


def _between_lines(field: _Field, means: np.ndarray, field_period: float) -> np.ndarray:
    """Power of the changes from line to line, less those at about field rate and below."""
    means, odd = means.ravel(), field.numbers.ravel() % 2 == 1
    # PAL gives odd and even lines different phases.
    usual = np.where(odd, means[odd].mean(), means[~odd].mean())
    changes = np.array([np.abs(means) / np.abs(means).mean(), np.angle(means / usual)])
    angle = 2 * np.pi * field.seconds.ravel() / field_period
    slow = [angle, np.cos(angle), np.sin(angle)][: len(field.numbers) - 1]
    basis = np.linalg.qr(np.array([odd, ~odd, *slow], float).T)[0]
    left = changes - changes @ basis @ basis.T
    return (left**2).sum(axis=1) / (len(means) - basis.shape[1])
