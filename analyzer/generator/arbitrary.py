"""Signals that a user describes in a file."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import DrawnLine, draw
from analyzer.generator.scene import Scene, SceneSequence
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.generator.signal_file import SignalFile


def parts_on_lines(described: "SignalFile", canvas: Canvas) -> np.ndarray:
    """Whether each line, by row, carries each of the file's tables, by column."""
    on_line = np.zeros((canvas.raster.lines, len(described.parts)), bool)
    for column, part in enumerate(described.parts):
        lines = np.unique(part.lines or described.lines)
        for field in np.split(lines, [np.searchsorted(lines, canvas.raster.second_field)]):
            on_line[field[:: part.every] - 1, column] = True
    return on_line


def arbitrary(canvas: Canvas, stills: Callable[[Canvas, str], Scene]) -> SceneSequence:
    """`stills` gives the built-in signal on which the file's lines are laid."""
    from analyzer.generator.signal_file import read_signal  # its models take a while to build

    path = canvas.settings.path
    if path is None:
        raise BadInput("No signal file has been chosen; give the path of a .toml file.")
    described = read_signal(path, canvas)
    parts = described.parts
    if not parts:
        raise BadInput("{path} has no elements; add a table such as [[bar]].", path=path)
    try:
        base = stills(canvas, described.base.strip().lower()) if described.base else Scene()
    except BadInput as error:
        raise BadInput("{path} (base): {error}", path=path, error=error) from error

    on_line = parts_on_lines(described, canvas)
    in_frame = np.zeros((described.frames, len(parts)), bool)
    for column, part in enumerate(parts):
        if (frame := max(part.in_frames or [0])) > described.frames:
            raise BadInput(
                "{path} (in_frames): frame {frame} is past the last, {frames}; "
                "put frames = {frame} at the top of the file.",
                path=path,
                frame=frame,
                frames=described.frames,
            )
        in_frame[np.array(part.in_frames) - 1 if part.in_frames else slice(None), column] = True
    drawn = [draw(part.elements, canvas) for part in parts]
    luma, chroma = np.array([w.luma for w in drawn]), np.array([w.chroma for w in drawn])
    changes = np.flatnonzero(np.r_[True, (in_frame[1:] != in_frame[:-1]).any(axis=1)])

    def scene(number: int) -> Scene:
        mixes, order = np.unique(on_line & in_frame[changes[number]], axis=0, return_inverse=True)
        own = tuple(
            (DrawnLine(mix @ luma, mix @ chroma), np.flatnonzero(order == n) + 1)
            for n, mix in enumerate(mixes)
            if mix.any()
        )
        return Scene(base.picture, base.lines + own)

    return SceneSequence(scene, tuple(np.diff(changes, append=described.frames).tolist()))
