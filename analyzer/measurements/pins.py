"""What the user has said about where the test signals are."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from analyzer.measurements.evidence import ElementPart
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import RASTER_525, RASTER_625, Raster
from analyzer.standards.systems import ITU_525, ITU_625
from analyzer.support.language import phrase
from drivers.errors import BadInput

READ_FROM = ("auto", "blanking", "picture")
_KEPT_LINES = 8  # So many of a laid-out band's lines are read in each frame.


@dataclass(frozen=True)
class LaidOutLines:
    """Lines of one raster that hold the same elements, and those elements drawn without fault."""

    raster_lines: int
    numbers: tuple[int, ...]
    subcarrier_hz: float
    mv: tuple[float, ...] = field(repr=False)  # from 0H, on the receiver's grid

    @property
    def kept(self) -> tuple[int, ...]:
        step = -(-len(self.numbers) // _KEPT_LINES)
        return self.numbers[step // 2 :: step]


@dataclass(frozen=True)
class Layout:
    """Where a file says that the elements are."""

    path: str
    parts: tuple[LaidOutLines, ...] = field(repr=False)


@dataclass(frozen=True)
class Pins:
    """Lines that the user has chosen, in place of those found by content."""

    test_lines: Mapping[str, int] = field(default_factory=dict)
    quiet_lines: tuple[int, ...] = ()
    read_from: str = "auto"  # where test signals are read: one of READ_FROM
    layout: Layout | None = None
    moved: tuple[ElementPart, ...] = ()  # These overrule both the search and the layout.

    def __post_init__(self) -> None:
        known = [*insertion_lines(RASTER_625, ITU_625), *insertion_lines(RASTER_525, ITU_525)]
        for name in self.test_lines.keys() - known:
            problem = phrase("There is no test line '{name}'; choose from {known}.")
            raise BadInput(problem, name=name, known=", ".join(known))
        for number in (*self.test_lines.values(), *self.quiet_lines):
            if not 1 <= number <= RASTER_625.lines:
                raise BadInput("There is no line {n}; lines count from 1 to 625.", n=number)
        if self.read_from not in READ_FROM:
            problem = phrase("Test signals cannot be read from '{place}'; choose from {known}.")
            raise BadInput(problem, place=self.read_from, known=", ".join(READ_FROM))

    def laid_out(self, raster: Raster) -> list[LaidOutLines]:
        parts = self.layout.parts if self.layout else ()
        return [part for part in parts if part.raster_lines == raster.lines]

    def laid_out_lines(self, raster: Raster) -> list[int]:
        return [number for part in self.laid_out(raster) for number in part.kept]
