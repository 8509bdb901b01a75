"""Line and field timing (ITU-R BT.470, BT.1700, SMPTE 170M). Lines count from 1, time from 0H."""

from dataclasses import dataclass

from analyzer.standards.units import IRE, NS, US


@dataclass(frozen=True)
class Raster:
    lines: int
    line_period: float
    sync_mv: float  # depth below blanking
    white_mv: float
    sync_width: float
    front_porch: float
    blanking_end: float
    equalising_width: float
    broad_width: float
    sync_rise: float  # 10 to 90 %
    blanking_rise: float
    group: int  # pulses in each of the three groups of a field sync
    first_broad: int  # line that starts with field 1's first broad pulse
    second_field: int  # first line that starts in field 2
    picture: tuple[range, range]  # lines that are all picture, in each field
    insertion: tuple[range, range]  # field-blanking lines with a line sync and room for a signal
    quiet: tuple[int, ...]  # lines kept empty for measuring noise

    @property
    def line_rate(self) -> float:
        return 1 / self.line_period

    @property
    def frame_period(self) -> float:
        return self.lines * self.line_period

    @property
    def picture_end(self) -> float:
        return self.line_period - self.front_porch


RASTER_625 = Raster(
    lines=625,
    line_period=64 * US,
    sync_mv=300.0,
    white_mv=700.0,
    sync_width=4.7 * US,
    front_porch=1.5 * US,
    blanking_end=10.5 * US,
    equalising_width=2.35 * US,
    broad_width=27.3 * US,
    sync_rise=200 * NS,
    blanking_rise=300 * NS,
    group=5,
    first_broad=1,
    second_field=314,
    picture=(range(24, 311), range(336, 623)),
    insertion=(range(6, 23), range(319, 336)),
    quiet=(22, 335),
)

RASTER_525 = Raster(
    lines=525,
    line_period=286 / 4.5e6,
    sync_mv=40 * IRE,
    white_mv=100 * IRE,
    sync_width=4.7 * US,
    front_porch=1.5 * US,
    blanking_end=9.2 * US,
    equalising_width=2.3 * US,
    broad_width=27.1 * US,
    sync_rise=140 * NS,
    blanking_rise=140 * NS,
    group=6,
    first_broad=4,
    second_field=264,
    picture=(range(22, 263), range(285, 526)),
    insertion=(range(10, 22), range(273, 285)),
    quiet=(),
)
