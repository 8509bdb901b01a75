"""Where the digital picture lies on the analogue raster (ITU-R BT.601), by lines in a frame."""

import numpy as np

from analyzer.standards.units import MHZ

BT601_RATE = 13.5 * MHZ
SAMPLES = 720  # in a row
FIRST_SAMPLE = {625: 132, 525: 122}  # from 0H
_ROWS = {625: (576, 23, 336), 525: (483, 22, 285)}  # and each field's first line


def row_lines(lines: int) -> np.ndarray:
    """The line that carries each of the 576 or 483 rows, from top to bottom."""
    height, *first = _ROWS[lines]
    row = np.arange(height)
    return np.array(first)[row % 2] + row // 2
