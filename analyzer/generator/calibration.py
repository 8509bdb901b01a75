"""The signal from whose capture `vk2 calibrate` makes a profile."""

import numpy as np

from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import DrawnLine
from analyzer.generator.scene import Scene
from calibration import stimulus
from drivers.errors import BadInput


def calibration_signal(canvas: Canvas) -> Scene:
    """Every frame is the same but for its burst, and the field blanking has no test lines."""
    settings = canvas.settings
    if (settings.level, settings.luma_level, settings.sync_level) != (100, 100, 100):
        raise BadInput("A profile takes its scale from this signal; leave its levels at 100 %.")
    lines, no_chroma = canvas.whole_lines, np.zeros(canvas.width, np.complex64)
    blank = DrawnLine(np.zeros(canvas.width, np.float32), no_chroma)
    rows = stimulus.picture(len(lines), canvas.time)
    drawn = [(DrawnLine(row, no_chroma), lines[n : n + 1]) for n, row in enumerate(rows)]
    return Scene(lines=((blank, np.concatenate(canvas.raster.insertion)), *drawn))
