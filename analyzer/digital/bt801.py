"""The test signals of ITU-R BT.801, extended to HD and to any bit depth."""

from dataclasses import dataclass

import numpy as np

from analyzer.digital.rasters import BLACK, NEUTRAL, SUBSAMPLING, ComponentRaster, Planes
from analyzer.digital.shapes import edge, gate, pulse, ramp
from analyzer.support.language import phrase

BAR_COLOURS = {
    phrase("White"): (1, 1, 1),
    phrase("Yellow"): (1, 1, 0),
    phrase("Cyan"): (0, 1, 1),
    phrase("Green"): (0, 1, 0),
    phrase("Magenta"): (1, 0, 1),
    phrase("Red"): (1, 0, 0),
    phrase("Blue"): (0, 0, 1),
    phrase("Black"): (0, 0, 0),
}
# By the samples in a line and, at SD, the lines in a frame. At 960 the bars are evenly spaced.
_BAR_EDGES = {
    (720, 525): (16, 102, 188, 274, 360, 445, 531, 617, 703),
    (720, 625): (16, 102, 188, 274, 360, 446, 532, 618, 704),
    (960, 0): (16, 132, 248, 364, 480, 596, 712, 828, 944),
    (1280, 0): (16, 172, 328, 484, 640, 796, 952, 1108, 1264),
    (1920, 0): (16, 251, 488, 724, 960, 1196, 1431, 1667, 1903),
}
_BAR_EDGES_422 = {
    (720, 525): (8, 51, 94, 137, 180, 222, 266, 308, 351),
    (720, 625): (8, 51, 94, 137, 180, 223, 266, 309, 351),
    (960, 0): (8, 66, 124, 182, 240, 298, 356, 414, 472),
    (1280, 0): (8, 86, 164, 242, 319, 397, 475, 553, 631),
    (1920, 0): (8, 125, 243, 362, 480, 597, 715, 833, 951),
}
_BAR_HALF_WIDTH = 2.42  # 150 ns from 10 to 90 % at 13.5 MHz

# Where the ramps and edges of A4, A5, A6, A9 and A10 lie, by the samples in a line.
_A4 = {
    720: (22, 24, 87, 100, 535, 550, 585, 602),
    960: (22, 32, 116, 133, 713, 733, 780, 803),
    1280: (22, 43, 155, 178, 951, 978, 1040, 1070),
    1920: (22, 64, 232, 267, 1427, 1467, 1560, 1605),
}
_A5 = {
    720: (24, 40, 95, 120, 563),
    960: (22, 53, 127, 160, 751),
    1280: (22, 71, 169, 213, 1001),
    1920: (22, 107, 253, 320, 1501),
}
_A6 = {
    720: (20, 563, 580, 631, 664),
    960: (20, 751, 773, 841, 885),
    1280: (20, 1001, 1031, 1122, 1180),
    1920: (20, 1501, 1547, 1683, 1771),
}
_A9 = {720: (25, 336), 960: (23, 448), 1280: (23, 597), 1920: (23, 896)}


@dataclass(frozen=True)
class SampleGrid:
    """What a signal is drawn for."""

    raster: ComponentRaster
    chroma: str
    smooth: bool = False  # round the corners of ramps

    @property
    def x(self) -> np.ndarray:
        return np.arange(self.raster.width, dtype=float)

    @property
    def white(self) -> float:
        return self.raster.matrix.white

    def planes(self, *levels: np.ndarray | float) -> Planes:
        """Y, CB and CR, given at every luma sample, with the chroma thinned as the format asks."""
        y, cb, cr = (level + 0 * self.x for level in levels)
        step = SUBSAMPLING[self.chroma][0]
        return y, cb[..., ::step], cr[..., ::step]

    def grey(self, luma: np.ndarray | float) -> Planes:
        return self.planes(luma, NEUTRAL, NEUTRAL)

    def tabulated(self, level: np.ndarray | float) -> np.ndarray | float:
        """The recommendation gives SD's constants as whole numbers."""
        return np.round(level) if self.raster.is_sd else level


def bar_edges(raster: ComponentRaster) -> tuple[int, ...]:
    return _BAR_EDGES[raster.width, raster.analogue_lines]


def flat(grid: SampleGrid, level: float) -> Planes:
    return grid.grey(BLACK + (level - BLACK) * gate(grid.x, 22, grid.raster.width - 24))


def end_pulses(grid: SampleGrid) -> Planes:
    end = grid.raster.width
    peaks = {3: grid.white, 13: 229, end - 11: 229, end - 4: grid.white}
    return grid.grey(BLACK + sum((top - BLACK) * pulse(grid.x - at) for at, top in peaks.items()))


def _edges_and_ramps(
    grid: SampleGrid, level: float, *moves: tuple[tuple[int, ...], float]
) -> np.ndarray:
    """From `level` to each next one: by an edge at one place, or by a ramp between two."""
    x = grid.x
    line = np.full_like(x, level)
    for at, target in moves:
        shape = edge(x - at[0]) if len(at) == 1 else ramp(x, at[0], at[1], grid.smooth)
        line += (target - level) * shape
        level = target
    return line


def luma_ramp(grid: SampleGrid) -> Planes:
    at = _A4[grid.raster.width]
    moves = (at[:1], 1), (at[1:3], BLACK), (at[3:5], grid.white), (at[5:7], 254), (at[7:], BLACK)
    return grid.grey(_edges_and_ramps(grid, BLACK, *moves))


def colour_ramp(grid: SampleGrid, axis: str, from_grey: bool) -> Planes:
    """Along the yellow to blue axis ("cb") or the cyan to red one ("cr")."""
    if from_grey:
        at = _A6[grid.raster.width]
        main = _edges_and_ramps(grid, NEUTRAL, (at[:2], 240), (at[2:4], 254), (at[4:], NEUTRAL))
    else:
        at = _A5[grid.raster.width]
        main = _edges_and_ramps(grid, NEUTRAL, (at[:1], 1), (at[1:3], 16), (at[3:], NEUTRAL))
    matrix = grid.raster.matrix
    own, other = (matrix.blue, matrix.red) if axis == "cb" else (matrix.red, matrix.blue)
    span = grid.white - BLACK
    luma = round(BLACK + span / 2) - grid.tabulated(span * (1 - 2 * own)) / 224 * (main - NEUTRAL)
    minor = NEUTRAL - (main - NEUTRAL) * own / (1 - other)
    return grid.planes(luma, main, minor) if axis == "cb" else grid.planes(luma, minor, main)


def multiplex_ramp(grid: SampleGrid) -> Planes:
    """One code a word through CB, Y, CR, Y; the top and the bottom code last two words."""
    words = (2 * grid.x + np.array([[1], [0], [2]])) % 508
    return grid.planes(*np.minimum(words + 1, 508 - words))


def white_porches(grid: SampleGrid) -> Planes:
    return grid.grey(
        grid.white - (grid.white - BLACK) * gate(grid.x, 50.5, grid.raster.width - 49.5)
    )


def colour_porches(grid: SampleGrid, colour: str) -> Planes:
    levels = grid.raster.matrix.encode(np.array(BAR_COLOURS[colour]))
    line = [grid.tabulated(level) for level in levels]
    main = 1 + int(np.argmax(abs(levels[1:] - NEUTRAL)))
    line[main] += (NEUTRAL - line[main]) * gate(grid.x / 2, *_A9[grid.raster.width])
    return grid.planes(*line)


def bars(grid: SampleGrid, amplitude: float) -> Planes:
    rgb = np.array([(0, 0, 0), *BAR_COLOURS.values(), (0, 0, 0)], dtype=float)
    rgb[2:] *= amplitude
    levels = grid.raster.matrix.encode(rgb)
    steps = np.diff(levels, axis=0)
    luma_edges = np.array(bar_edges(grid.raster))
    chroma_edges = luma_edges
    if grid.chroma == "422":
        chroma_edges = 2 * np.array(_BAR_EDGES_422[grid.raster.width, grid.raster.analogue_lines])
    x = grid.x[:, None]
    luma = BLACK + edge(x - luma_edges, _BAR_HALF_WIDTH) @ steps[:, 0]
    chroma = NEUTRAL + edge(x - chroma_edges, 2 * _BAR_HALF_WIDTH) @ steps[:, 1:]
    return grid.planes(luma, *chroma.T)


def check_field(grid: SampleGrid, frame: int) -> Planes:
    """SMPTE RP 178 and RP 198: the equaliser's pattern above the PLL's."""
    upper = (np.arange(grid.raster.height) < grid.raster.height // 4 * 2)[:, None]
    chroma = np.where(upper, 0x300, 0x200) / 4
    y, cb, cr = grid.planes(np.where(upper, 0x198, 0x110) / 4, chroma, chroma)
    # One odd word makes the serial signal's bias change sides from frame to frame.
    if grid.raster.is_sd:
        y[0, -1] = 0x080 / 4
    elif frame % 2:
        y[0, 0] = 0x190 / 4
    return y, cb, cr
