"""Making a frame of numbered lines: time base, clamp, scale, colour system and clipping."""

import numpy as np

from analyzer.receiver import subcarrier
from analyzer.receiver.clipping import find_rails
from analyzer.receiver.frame import Frame
from analyzer.receiver.numbering import LineRun, Numbering
from analyzer.receiver.search import Lock
from analyzer.receiver.slicer import quick_median, robust_sigma
from analyzer.receiver.surveyor import Surveyor
from analyzer.receiver.timebase import place
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import Standard
from analyzer.standards.units import MHZ
from analyzer.support.language import phrase, tr
from drivers.interfaces import Stream

_LINES_TO_IDENTIFY = 50  # Fewer may all lie in the field blanking, where there is no colour.
_JUMPS = phrase("Sync jumps (a head switch, or lost samples); the damaged lines were left out.")
_OTHER_STANDARD = phrase("{wanted} was asked for, but the signal looks like {found}.")
_NO_RATE = phrase(
    "No rate was given; {rate:.4f} MHz was worked out from the line period and the subcarrier."
)
_WRONG_RATE = phrase(
    "The line period contradicts the stated rate of {stated:.4f} MHz; "
    "{rate:.4f} MHz was used instead."
)


def assemble(
    samples: np.ndarray,
    position: int,
    run: LineRun,
    lines: Numbering,
    lock: Lock,
    raster: Raster,
    stream: Stream,
    wanted: Standard | None,
    surveyor: Surveyor,
) -> Frame | None:
    """None if no line can be measured."""
    end = lines.first + len(lines.numbers)
    coarse = run.starts[lines.first : end]
    numbers = None if lines.scan == "unnumbered" else lines.numbers
    blanking = surveyor.examine(samples, coarse, numbers, lock, raster)
    trusted = lines.numbers > 0
    if not (blanking.has_sync & trusted).any():
        return None
    base = place(blanking, coarse, run.period, lock.rate)
    valid = blanking.has_sync & base.whole
    if run.broken and end == len(run.starts):
        valid[-1] = False
    depths = blanking.porch - blanking.tip
    depth = _robust_mean(depths[blanking.has_sync])
    if depth <= 0:
        return None
    found = subcarrier.identify(blanking, raster, lock.rate)
    standard = wanted if wanted and wanted.raster is raster else found
    burst, frequency = subcarrier.follow(blanking, base, standard, lock.rate)
    scale = abs(stream.mv_per_code or raster.sync_mv / depth)
    index = np.flatnonzero(blanking.has_porch)
    porch = np.interp(np.arange(len(coarse)), index, blanking.porch[index])
    own = samples[max(int(coarse[0]), 0) : int(coarse[-1] + run.period)]
    rails = find_rails(own, stream.rails, lock.rate, blanking.noiseless, stream.restored)
    slots = lines.numbers[trusted] - 1

    def by_line(values: np.ndarray, absent: float = np.nan) -> np.ndarray:
        table = np.full(raster.lines, absent, values.dtype)
        table[slots] = values[trusted]
        return table

    notes = _remarks(stream, lock, lines, run.period / (lock.rate * raster.line_period) - 1)
    # Some games consoles drop a dot from one line of the field blanking. Jitter shows that.
    is_console = lines.scan == "progressive"
    jumps = lines.numbers[~base.whole]
    if len(jumps) and not (is_console and np.isin(jumps, np.concatenate(raster.insertion)).all()):
        notes.append(tr(_JUMPS))
    if wanted and wanted is not found and len(coarse) > _LINES_TO_IDENTIFY:
        notes.append(tr(_OTHER_STANDARD, wanted=wanted.title, found=found.title))
    return Frame(
        standard=standard,
        stream=stream,
        rate=lock.rate,
        samples=samples,
        position=position,
        starts=by_line(base.starts),
        periods=by_line(base.periods),
        edges=by_line(np.where(blanking.has_sync, blanking.leading, np.nan)),
        edge_noise=base.noise,
        valid_lines=by_line(valid, False),
        blanking_mv=by_line((porch - lock.polarity * stream.zero_code) * scale),
        clamped_at=by_line(blanking.zero.astype(float)),
        sync_mv=by_line(np.where(blanking.has_sync, depths * scale, np.nan)),
        burst=by_line(burst * scale, 0),
        subcarrier=by_line(frequency),
        mv_per_code=lock.polarity * scale,
        rounding_mv=blanking.code_step * scale,
        rails=rails,
        clipped=bool(np.isfinite(rails).any()),
        steady=base.steady,
        scan=lines.scan,
        follows_on=False,
        notes=tuple(notes),
        blanking_layout=blanking.layout,
        lines_counted=lines.counted,
        secam_kinds=by_line(subcarrier.secam_kinds(blanking), 0),
    )


def _robust_mean(values: np.ndarray) -> float:
    centre = quick_median(values)
    reach = 4 * robust_sigma(values[::4]) + abs(centre) / 30
    return float(values[np.abs(values - centre) <= reach].mean())


def _remarks(stream: Stream, lock: Lock, lines: Numbering, period_error: float) -> list[str]:
    notes = []
    if stream.rate is None:
        notes.append(tr(_NO_RATE, rate=lock.rate / MHZ))
    elif stream.rate != lock.rate:
        notes.append(tr(_WRONG_RATE, stated=stream.rate / MHZ, rate=lock.rate / MHZ))
    elif abs(period_error) > 0.002:
        notes.append(tr("The line period is over 0.2 % from nominal; check the sample rate."))
    if lock.polarity * (stream.mv_per_code or 1) < 0:
        notes.append(tr("The signal is inverted; it was turned over for measuring."))
    if lines.scan == "progressive":
        notes.append(tr("The signal is not interlaced (288p or 240p)."))
    elif lines.scan == "unnumbered" and not lines.counted:
        notes.append(tr("No field sync was found, so lines are numbered as they came."))
    return notes
