"""The television systems, and the norms that their test signals follow."""

from dataclasses import dataclass, replace
from typing import Literal

from analyzer.standards.rasters import RASTER_525, RASTER_625, Raster
from analyzer.standards.units import IRE, MHZ, NS, US


@dataclass(frozen=True)
class Standard:
    name: str  # as in --standard and the JSON
    title: str
    raster: Raster
    colour: Literal["pal", "secam", "ntsc", "mono"]
    subcarrier_hz: float  # in SECAM and monochrome, that of the test lines
    burst_start: float
    burst_cycles: int
    burst_mv: float  # peak to peak
    setup_mv: float = 0.0

    @property
    def has_burst(self) -> bool:
        return self.colour in ("pal", "ntsc")

    @property
    def burst_end(self) -> float:
        return self.burst_start + self.burst_cycles / self.subcarrier_hz


PAL = Standard("pal", "PAL", RASTER_625, "pal", 4_433_618.75, 5.6 * US, 10, 300.0)
SECAM = replace(PAL, name="secam", title="SECAM", colour="secam")
MONO = replace(PAL, name="mono", title="Mono 625", colour="mono")
PAL_N = replace(PAL, name="pal-n", title="PAL-N", subcarrier_hz=3_582_056.25, burst_cycles=9)

_NTSC_HZ = 5 * MHZ * 63 / 88
NTSC = Standard("ntsc", "NTSC", RASTER_525, "ntsc", _NTSC_HZ, 19 / _NTSC_HZ, 9, 40 * IRE, 7.5 * IRE)
MONO_525 = replace(NTSC, name="mono-525", title="Mono 525", colour="mono")
NTSC_443 = replace(
    NTSC, name="ntsc-443", title="NTSC 4.43", subcarrier_hz=PAL.subcarrier_hz, burst_cycles=11
)
PAL_M = replace(
    NTSC,
    name="pal-m",
    title="PAL-M",
    colour="pal",
    subcarrier_hz=909 / 4 * RASTER_525.line_rate,
    burst_mv=316.0,
)
PAL_60 = replace(PAL, name="pal-60", title="PAL-60", raster=RASTER_525)

STANDARDS = {s.name: s for s in (PAL, SECAM, NTSC, PAL_M, PAL_60, PAL_N, NTSC_443, MONO, MONO_525)}

# SECAM's undeviated subcarriers, and their size on the back porch (BT.1700).
SECAM_DR_HZ = 4_406_250.0
SECAM_DB_HZ = 4_250_000.0
SECAM_DR_MV = 214.5
SECAM_DB_MV = 166.7


@dataclass(frozen=True)
class Norm:
    name: str
    t: float  # the Nyquist interval; the 2T pulse is twice as wide at half height
    noise_band_hz: float


ITU_625 = Norm("itu", 100 * NS, 5 * MHZ)
GOST = Norm("gost", 1 / (12 * MHZ), 6 * MHZ)
ITU_525 = Norm("itu", 125 * NS, 4.2 * MHZ)


def norms(raster: Raster) -> dict[str, Norm]:
    """The norms that exist for a raster, by name."""
    return {"itu": ITU_625, "gost": GOST} if raster.lines == 625 else {"itu": ITU_525}
