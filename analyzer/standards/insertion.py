"""Insertion test lines: ITU-T J.63 for 625 lines, NTC-7 and FCC for 525."""

from dataclasses import dataclass, replace
from functools import cache

from analyzer.standards.elements import Bar, Chroma, ModulatedPulse, Packet, Pulse, Staircase
from analyzer.standards.rasters import RASTER_525, Raster
from analyzer.standards.systems import Norm
from analyzer.standards.units import IRE, MHZ, NS, US

LineElement = Bar | Pulse | ModulatedPulse | Staircase | Packet | Chroma


@dataclass(frozen=True)
class InsertionLine:
    """A test line, with each element under the name of the job that it does."""

    name: str
    lines: tuple[int, ...]  # where it is usually inserted
    bar: Bar | None = None
    black_at: float | None = None  # where the bar's foot is read
    pulse: Pulse | None = None
    modulated_pulse: ModulatedPulse | None = None
    staircase: Staircase | None = None
    staircase_chroma: Chroma | None = None
    pedestal: Bar | None = None
    flag: tuple[Bar, ...] = ()  # the multiburst's reference levels, on the pedestal
    packets: tuple[Packet, ...] = ()
    chroma_bar: tuple[Chroma, ...] = ()  # one level, or three rising
    bare_at: float | None = None  # where the pedestal carries no subcarrier
    reference_chroma: Chroma | None = None

    @property
    def elements(self) -> tuple[LineElement, ...]:
        single = (self.bar, self.pulse, self.modulated_pulse, self.staircase)
        chroma = (self.staircase_chroma, *self.chroma_bar, self.reference_chroma)
        every = (*single, self.pedestal, *self.flag, *self.packets, *chroma)
        return tuple(element for element in every if element is not None)


@cache
def insertion_lines(raster: Raster, norm: Norm) -> dict[str, InsertionLine]:
    """The test lines of a raster, by name."""
    lines = _lines_625(norm) if raster.lines == 625 else _lines_525(norm)
    return {line.name: line for line in lines}


def _lines_625(norm: Norm) -> tuple[InsertionLine, ...]:
    two_t = 2 * norm.t
    edge = norm.t if norm.name == "gost" else two_t  # BT.1439 figure 5
    pedestal = Bar(12 * US, 62 * US, 350, edge)

    def chroma(start: float, end: float, pp_mv: float) -> Chroma:
        return Chroma(start * US, end * US, pp_mv, 60, 1 * US)

    luma = InsertionLine(
        "line-17",
        (17,),
        bar=Bar(12 * US, 22 * US, 700, edge),
        black_at=36 * US,
        pulse=Pulse(26 * US, two_t, 700),
        # An edge of 226 ns has its first spectral null at the subcarrier.
        staircase=Staircase(tuple(t * US for t in (40, 44, 48, 52, 56)), 62 * US, 700, 226 * NS),
    )
    packets = ((24, 0.5, 2), (30, 1, 5), (36, 2, 11), (42, 4, 22), (48, 4.8, 26), (54, 5.8, 32))
    three_level = InsertionLine(
        "line-331",
        (331,),
        pedestal=pedestal,
        chroma_bar=(chroma(14, 18, 140), chroma(18, 22, 420), chroma(22, 28, 700)),
        bare_at=31 * US,
        reference_chroma=chroma(34, 60, 420),
    )
    return (
        replace(luma, modulated_pulse=ModulatedPulse(32 * US, 2 * US, 700, 60)),
        InsertionLine(
            "line-18",
            (18,),
            pedestal=pedestal,
            flag=(Bar(12 * US, 16 * US, 210, edge), Bar(16 * US, 20 * US, -210, edge)),
            packets=tuple(Packet(t * US, f * MHZ, cycles, 420) for t, f, cycles in packets),
        ),
        replace(luma, name="line-330", lines=(330,), staircase_chroma=chroma(30, 60, 280)),
        three_level,
        replace(three_level, name="line-331-g1", lines=(), chroma_bar=(chroma(14, 28, 700),)),
    )


def _lines_525(norm: Norm) -> tuple[InsertionLine, ...]:
    h = RASTER_525.line_period / 128  # NTC-7 states its times in these parts of a line.
    edge, two_t = 130 * NS, 2 * norm.t

    def chroma(start: float, end: float, ire: float, phase_deg: float) -> Chroma:
        return Chroma(start, end, ire * IRE, phase_deg, 415 * NS)

    ntc7 = ((36, 0.5, 2.5), (48, 1, 3), (56, 2, 6), (64, 3, 9), (72, 3.58, 11), (80, 4.2, 13))
    fcc = ((18.2, 0.5, 4), (28.2, 1.25, 7), (35.2, 2, 10), (41.2, 3, 15), (47.2, 3.58, 18))
    return (
        InsertionLine(
            "ntc7-composite",
            (17,),
            bar=Bar(24 * h, 60 * h, 100 * IRE, edge),
            black_at=40.2 * US,
            pulse=Pulse(68 * h, two_t, 100 * IRE),
            modulated_pulse=ModulatedPulse(75 * h, 12.5 * norm.t, 100 * IRE, 180),
            staircase=Staircase(tuple(n * h for n in range(92, 117, 6)), 124 * h, 90 * IRE, two_t),
            staircase_chroma=chroma(84 * h, 122 * h, 40, 180),
        ),
        InsertionLine(
            "ntc7-combination",
            (280,),
            pedestal=Bar(24 * h, 124 * h, 50 * IRE, edge),
            flag=(Bar(24 * h, 32 * h, 50 * IRE, edge),),
            packets=tuple(Packet(n * h, f * MHZ, cycles, 50 * IRE) for n, f, cycles in ntc7),
            chroma_bar=(
                chroma(92 * h, 100 * h, 20, 90),
                chroma(100 * h, 108 * h, 40, 90),
                chroma(108 * h, 120 * h, 80, 90),
            ),
            bare_at=44.3 * US,
        ),
        InsertionLine(
            "fcc-composite",
            (281,),
            bar=Bar(43.9 * US, 62 * US, 100 * IRE, edge),
            black_at=32.7 * US,
            pulse=Pulse(35.5 * US, two_t, 100 * IRE),
            modulated_pulse=ModulatedPulse(39.5 * US, 12.5 * norm.t, 100 * IRE, 180),
            staircase=Staircase(tuple(t * US for t in range(13, 26, 3)), 30 * US, 80 * IRE, two_t),
            staircase_chroma=chroma(9.5 * US, 28 * US, 40, 180),
        ),
        InsertionLine(
            "fcc-multiburst",
            (18,),
            pedestal=Bar(9.2 * US, 62 * US, 40 * IRE, edge),
            flag=(Bar(9.2 * US, 15.7 * US, 60 * IRE, edge),),
            packets=tuple(
                Packet(t * US, f * MHZ, cycles, 60 * IRE)
                for t, f, cycles in (*fcc, (53.2, 4.1, 20))
            ),
        ),
    )
