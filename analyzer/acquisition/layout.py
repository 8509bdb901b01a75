"""Reading `--layout FILE`: an arbitrary signal's TOML, as a statement of where elements are."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analyzer.generator import SignalSettings
from analyzer.generator.canvas import LEAD, Canvas
from analyzer.generator.elements import draw
from analyzer.measurements.pins import LaidOutLines, Layout, Pins
from drivers.errors import BadInput

_MOST_KINDS = 16  # of line. Each is resampled and searched in every take.


def placed(pins: Pins, read_from: str | None, layout: str | Path | None) -> Pins:
    """The pins with the options `--from` and `--layout`, where those are given."""
    pins = replace(pins, read_from=read_from.lower()) if read_from else pins
    return replace(pins, layout=read_layout(layout)) if layout else pins


def read_layout(path: str | Path) -> Layout:
    """The raster is not known yet, so the file is read for each one that it suits."""
    parts: list[LaidOutLines] = []
    problems = []
    for standard in ("pal", "ntsc"):
        try:
            parts += _parts(
                Path(path), Canvas(SignalSettings.model_validate({"standard": standard}))
            )
        except BadInput as problem:
            problems.append(problem)
    if not parts:
        raise problems[0]
    return Layout(str(path), tuple(parts))


def _parts(path: Path, canvas: Canvas) -> list[LaidOutLines]:
    from analyzer.generator.arbitrary import parts_on_lines
    from analyzer.generator.signal_file import read_signal  # Its models take a while to build.

    described = read_signal(path, canvas)
    if not described.parts:
        raise BadInput("{path} has no elements; add a table such as [[bar]].", path=path)
    mixes, order = np.unique(parts_on_lines(described, canvas), axis=0, return_inverse=True)
    if len(mixes) > _MOST_KINDS + 1:
        raise BadInput(
            "{path} lays out more than {most} kinds of line; keep only those to be measured.",
            path=path,
            most=_MOST_KINDS,
        )
    subcarrier_hz = canvas.standard.subcarrier_hz
    carrier = np.exp(2j * np.pi * subcarrier_hz * canvas.time)
    drawn = (draw(part.elements, canvas) for part in described.parts)
    mv = np.array([line.luma + (line.chroma * carrier).imag for line in drawn])[:, LEAD:]
    return [
        LaidOutLines(
            canvas.raster.lines,
            tuple((np.flatnonzero(order == n) + 1).tolist()),
            subcarrier_hz,
            tuple((mix @ mv).tolist()),
        )
        for n, mix in enumerate(mixes)
        if mix.any()
    ]
