"""What a signal's builder returns: the contents of frames, before any encoding."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyzer.generator.elements import DrawnLine

PlacedLine = tuple[DrawnLine, np.ndarray]  # with the numbers of the lines that carry it


@dataclass(frozen=True, eq=False)
class PictureRows:
    """Distinct rows against the canvas's time, with black at 0 and white at 1, not yet blanked."""

    luma: np.ndarray
    difference: np.ndarray | None  # (B−Y) + j(R−Y); None keeps even SECAM's FM off
    order: np.ndarray  # which of them each row shows, from the top


@dataclass(frozen=True, eq=False)
class Scene:
    picture: PictureRows | None = None
    lines: tuple[PlacedLine, ...] = ()  # each replaces the picture, and those before it


@dataclass(frozen=True, eq=False)
class SceneSequence:
    """Scenes in turn. Each is drawn only when it is needed."""

    scene: Callable[[int], Scene]
    holds: tuple[int, ...]  # frames for each


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that differ from the one above, and which of them each row is."""
    fresh = np.r_[True, (rows[1:] != rows[:-1]).reshape(-1, rows[0].size).any(axis=1)]
    return rows[fresh], np.cumsum(fresh) - 1
