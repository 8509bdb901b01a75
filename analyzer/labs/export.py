"""A test point as a file. The extension chooses the format."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from analyzer.digital.writer import new_video_file
from analyzer.generator.encoder import sequence_frames
from analyzer.generator.loop import resampled
from analyzer.labs.bench import Bench
from analyzer.labs.probes import Chart, Picture, Probed, ScreenPattern, Table, Waveform
from analyzer.standards.units import CARD_RATE
from analyzer.support.language import tr
from calibration.storage import replacing
from drivers.errors import BadInput
from drivers.messages import Message

PATTERN_SIZE = (1920, 1080)
_TOP_CODE = 32767
_LONGEST_S16 = 10.0  # In seconds. A slow waveform would become gigabytes at 27 MHz.


def extensions(held: Probed) -> tuple[str, ...]:
    if isinstance(held, Waveform):
        return (".s16", ".csv")
    return (".png",) if isinstance(held, Picture | ScreenPattern) else (".csv",)


def write_point(
    bench: Bench,
    point: str,
    path: Path,
    frames: int | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[str]:
    """Returns warnings. Video in a .s16 file lasts `frames` frames, or one colour sequence."""
    choices = dict.fromkeys([*bench.stand.points, *bench.stand.pictures])
    if point not in choices:
        raise BadInput(
            "This stand has no test point {name}; choose from {choices}.",
            name=point,
            choices=", ".join(choices),
        )
    held, suffix = bench.value(point), path.suffix.lower()
    if suffix not in extensions(held):
        raise BadInput(
            "{point} cannot be written to {path}; end the name in {choices}.",
            point=point,
            path=path,
            choices=tr(" or ").join(extensions(held)),
        )
    if suffix == ".s16":
        count = frames or (sequence_frames(held.standard) if held.standard else 1)
        return _write_s16(lambda frame: bench.value(point, frame), count, path, progress)
    if frames:
        raise BadInput("Only a .s16 file holds several frames; leave out --frames.")
    if isinstance(held, Picture | ScreenPattern):
        _write_png(held, path)
    else:
        with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(_csv_rows(held))
    return []


def _write_s16(
    frame: Callable[[int], Waveform], count: int, path: Path, progress: Callable[[int, int], None]
) -> list[str]:
    """As `vk2 generate` writes it: at 27 MHz, and from 0H of line 1."""
    first = frame(0)
    duration = first.samples.size / first.rate
    if duration > _LONGEST_S16:
        raise BadInput("The signal is too long for a .s16 file; write a .csv file.")
    clipped = False
    with new_video_file(path, round(2 * count * duration * CARD_RATE)) as file:
        for number in range(count):
            samples = _at_card_rate(frame(number)) * (_TOP_CODE / first.full_scale)
            codes = np.rint(samples)
            clipped = clipped or bool(np.abs(codes).max() > _TOP_CODE)
            file.write(codes.clip(-_TOP_CODE, _TOP_CODE).astype("<i2").data)
            progress(number + 1, count)
    if not clipped:
        return []
    return [Message("The signal passes the range of a .s16 file and was clipped; .csv holds it.")]


def _at_card_rate(signal: Waveform) -> np.ndarray:
    samples = signal.samples.ravel()
    if signal.stepped:
        count = round(len(samples) * CARD_RATE / signal.rate)
        samples = samples[np.arange(count) * len(samples) // count]
    else:
        samples = resampled(samples, CARD_RATE, signal.rate)
    # What lies before 0H of line 1 is front porch, so it may stand in for the next frame's.
    return np.roll(samples, round(signal.start * CARD_RATE)) if signal.standard else samples


def _write_png(held: Picture | ScreenPattern, path: Path) -> None:
    from PIL import Image

    pixels = held.pixels if isinstance(held, Picture) else held.draw(*PATTERN_SIZE, 0)
    with replacing(path) as draft:
        Image.fromarray(np.ascontiguousarray(pixels)).save(draft, "PNG")


def _csv_rows(held: Waveform | Table | Chart) -> Iterator[Sequence[object]]:
    if isinstance(held, Table):
        yield from (_translated(row) for row in (held.headings, *held.rows))
    elif isinstance(held, Chart):
        yield ["", tr(held.x_title), tr(held.y_title)]
        for curve in held.curves:
            pairs = zip(np.ravel(curve.x).tolist(), np.ravel(curve.y).tolist(), strict=True)
            yield from ([tr(curve.title), x, y] for x, y in pairs)
    else:
        yield ["time (s)", f"level ({held.unit})" if held.unit else "level"]
        times = held.start + np.arange(held.samples.size) / held.rate
        for time, level in zip(times.tolist(), held.samples.ravel().tolist(), strict=True):
            yield [f"{time:.10g}", f"{level:.6g}"]


def _translated(cells: Iterable[object]) -> list[object]:
    return [tr(cell) if isinstance(cell, str) else cell for cell in cells]
