"""The test lines of J.63 and NTC-7, with their elements moved, missing or reordered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tests.measurements.accuracy.off_standard.shapes import gate, phasor, segments, sin2, step


class Place(NamedTuple):
    """An element's usual start and end, and the stretch of line that goes with it if reordered."""

    start: float
    end: float
    room_from: float
    room_to: float


_BAR, _PULSE = Place(12, 22, 11, 23), Place(26, 26, 23, 29.5)
LINES_625 = {
    "17": {
        "bar": _BAR,
        "pulse": _PULSE,
        "modulated": Place(30, 34, 29.5, 35),
        "staircase": Place(36, 62, 35, 62.5),
    },
    "18": {"flag": Place(12, 20, 12, 23), "packets": Place(24, 59.6, 23, 61.5)},
    "330": {"bar": _BAR, "pulse": _PULSE, "rider": Place(30, 62, 29.5, 62.5)},
    "331": {"chroma": Place(14, 32, 13, 32.5), "steady": Place(34, 60, 32.5, 61)},
}
LINES_525 = {
    "composite": {
        "bar": Place(11.92, 29.79, 11, 31.2),
        "pulse": Place(33.76, 33.76, 31.2, 35.4),
        "modulated": Place(35.67, 38.81, 35.4, 40.3),
        "rider": Place(41.71, 61.57, 40.3, 62),
    },
    "combination": {
        "flag": Place(11.92, 15.89, 11.92, 17),
        "packets": Place(17.88, 42.9, 17, 44.3),
        "chroma": Place(45.68, 60.5, 44.3, 61.5),
    },
}
# Each packet's start after the first one's, its frequency and its cycles.
PACKETS_625 = ((0, 0.5, 2), (6, 1, 5), (12, 2, 11), (18, 4, 22), (24, 4.8, 26), (30, 5.8, 32))
PACKETS_525 = (
    (0, 0.5, 2.5),
    (5.95, 1, 3),
    (9.93, 2, 6),
    (13.9, 3, 9),
    (17.87, 3.58, 11),
    (21.84, 4.2, 13),
)
_LEAST_GAP = 1.0
ECHO_AT = -1.2  # of the 2T pulse alone; this is beyond 8T, where K is the echo's size


@dataclass(frozen=True)
class Distortions:
    """In per cent, degrees and nanoseconds."""

    tilt: float
    bow: float
    baseline: float
    pulse: float
    echo: float
    chroma_gain: float
    chroma_delay: float
    flag: float
    intermod: float
    steps: tuple
    diff_gain: tuple
    diff_phase: tuple
    packets: tuple
    chroma_levels: tuple
    chroma_phases: tuple


@dataclass(frozen=True)
class Insertion:
    is_625: bool
    stretch: float  # Places keep their share of the line; pulse widths and frequencies stay.
    arrangement: str  # none, usual, moved or reordered
    starts: dict  # by line and element, before stretching
    rows: dict  # each line's field, and its row from that field's sync
    distortions: Distortions

    @property
    def places(self):
        return LINES_625 if self.is_625 else LINES_525

    @property
    def had(self):
        return 0.2 if self.is_625 else 0.25

    @property
    def packet_table(self):
        return PACKETS_625 if self.is_625 else PACKETS_525

    def has(self, element):
        return any(element in starts for starts in self.starts.values())

    def extent(self, line, element):
        place, start = self.places[line][element], self.starts[line][element]
        return start * self.stretch, (start + place.end - place.start) * self.stretch

    def room_round_pulse(self):
        """From the 2T pulse to the nearest other element, on the line where that is least."""
        return min(
            abs(edge - self.extent(line, "pulse")[0])
            for line, starts in self.starts.items()
            if "pulse" in starts
            for edge in (9, *(t for e in starts if e != "pulse" for t in self.extent(line, e)))
        )

    def waveform(self, line, t):
        """Luma and the subcarrier's complex amplitude, with white as 1."""
        luma, chroma = np.zeros(len(t)), np.zeros(len(t), complex)
        if "packets" in self.places[line] or "chroma" in self.places[line]:
            start, end = (12, 62) if self.is_625 else (11.92, 61.57)
            luma += gate(t, start * self.stretch, end * self.stretch, self.had) / 2
        for element in self.starts[line]:
            start, end = self.extent(line, element)
            more_luma, more_chroma = getattr(self, element)(t - start, end - start)
            luma, chroma = luma + more_luma, chroma + more_chroma
        return luma, chroma

    # Each element takes the time from its start, and its length.

    def bar(self, t, length):
        d = self.distortions
        x = (t - length / 2) / (length / 2 - 1)
        top = 1 + (d.tilt / 2 * x + d.bow * x**2) / 100
        shelf = d.baseline / 100 * (step(t - length, 0.2) - step(t - length - 0.85, 0.15))
        return top * gate(t, 0, length, 0.2) + shelf, 0

    def pulse(self, t, _):
        d = self.distortions
        echo = d.echo / 100 * sin2(t - ECHO_AT, self.had)
        return (1 + d.pulse / 100) * (sin2(t, self.had) + echo), 0

    def modulated(self, t, length):
        d, had = self.distortions, 2 if self.is_625 else 1.57
        chroma = (1 + d.chroma_gain / 100) * sin2(t - length / 2 - d.chroma_delay / 1e3, had)
        return sin2(t - length / 2, had) / 2, chroma / 2

    def _edges_of_treads(self, length):
        before_end = (22, 18, 14, 10, 6, 0) if self.is_625 else (15.89, 12.91, 9.93, 6.95, 3.97, 0)
        return length - self.stretch * np.array(before_end)

    def staircase(self, t, length):
        risers = (0.2 if self.is_625 else 0.18) * (1 + np.array(self.distortions.steps) / 100)
        return segments(t, self._edges_of_treads(length), np.cumsum(risers), 0.23), 0

    def rider(self, t, length):
        """The staircase with subcarrier on it."""
        d, edges = self.distortions, self._edges_of_treads(length)
        gain, phase = (segments(t, edges, each, 0.23) for each in (d.diff_gain, d.diff_phase))
        on = gate(t, 0, length - 2, 1) if self.is_625 else gate(t, 0, length - 1, 0.4)
        return self.staircase(t, length)[0], 0.2 * on * (1 + gain / 100) * phasor(phase)

    @property
    def flag_size(self):
        return (0.6 if self.is_625 else 0.5) * (1 + self.distortions.flag / 100)

    def flag(self, t, length):
        if self.is_625:
            return self.flag_size * segments(t, (0, length / 2, length), (0.5, -0.5), 0.2), 0
        return self.flag_size * gate(t, 0, length, self.had), 0

    def packets(self, t, _):
        luma = 0
        for (start, mhz, cycles), error in zip(
            self.packet_table, self.distortions.packets, strict=True
        ):
            u = t - start * self.stretch
            wave = gate(u, 0, cycles / mhz, 0.2) * np.sin(2 * np.pi * mhz * u)
            luma = luma + self.flag_size / 2 * (1 + error / 100) * wave
        return luma, 0

    def chroma(self, t, _):
        """The three-level bar. Bare pedestal follows it."""
        d = self.distortions
        sizes = np.array((0.2, 0.6, 1) if self.is_625 else (0.2, 0.4, 0.8))
        edges, had = self.stretch * np.array((0, 4, 8, 14)), 1 if self.is_625 else 0.4
        errors = np.array((d.chroma_levels[0], 0, d.chroma_levels[1]))
        amplitudes = sizes / 2 * (1 + errors / 100) * phasor(d.chroma_phases)
        lift = d.intermod / 100 * segments(t, edges, sizes / sizes[2], had)
        return lift, segments(t, edges, amplitudes, had)

    def steady(self, t, length):
        return 0, 0.3 * gate(t, 0, length, 1)


def draw_insertion(random, raster):
    is_625 = raster.is_625
    places = LINES_625 if is_625 else LINES_525
    arrangement = str(
        random.choice(("none", "usual", "moved", "reordered"), p=(0.3, 0.3, 0.25, 0.15))
    )
    missing = set()
    if random.random() < 0.25:
        missing = {str(random.choice(("bar", "pulse", "modulated", "stairs", "packets", "chroma")))}
    if "stairs" in missing:
        missing |= {"staircase", "rider"}
    arrange = {"usual": _usual, "moved": _moved, "reordered": _reordered}.get(arrangement)
    starts = {
        line: {name: at for name, at in arrange(random, elements).items() if name not in missing}
        for line, elements in (places.items() if arrange else ())
    }
    usual = ((0, 16), (0, 17), (1, 16), (1, 17)) if is_625 else ((0, 13), (1, 13))
    rows = dict(zip(places, usual, strict=True))
    if (
        raster.lines % 2 == 0
        or raster.first_picture_row < 19 - 4 * (not is_625)
        or random.random() < 0.3
    ):
        free = random.permutation(np.arange(7, min(raster.first_picture_row, 21) - 1)).tolist()
        rows = {line: (rows[line][0], row) for line, row in zip(places, free, strict=False)}
    stretch = raster.period / (64 if is_625 else 286 / 4.5)
    return Insertion(is_625, stretch, arrangement, starts, rows, _distortions(random))


def _usual(_, elements):
    return {name: place.start for name, place in elements.items()}


def _moved(random, elements):
    """Each by up to 2 µs, where that leaves them apart and on the line."""
    starts, ends = np.array([place[:2] for place in elements.values()]).T
    shifts = random.uniform(-2, 2, (400, len(starts))) * (random.random((400, len(starts))) < 0.7)
    apart = ((starts + shifts)[:, 1:] - (ends + shifts)[:, :-1] >= _LEAST_GAP).all(axis=1)
    fit = apart & (shifts[:, 0] >= 0) & (ends[-1] + shifts[:, -1] <= max(ends[-1], 61))
    shift = shifts[fit.argmax()] if fit.any() else 0
    return dict(zip(elements, (starts + shift).tolist(), strict=True))


def _reordered(random, elements):
    at, starts = min(place.room_from for place in elements.values()), {}
    for name in random.permutation(list(elements)).tolist():
        place = elements[name]
        starts[name] = at + place.start - place.room_from
        at += place.room_to - place.room_from
    return starts


def _distortions(random):
    chance = 0 if random.random() < 0.35 else 0.5

    def size(reach, shape=None):
        value = random.uniform(-reach, reach) if random.random() < chance else 0.0
        return value if shape is None else tuple((value * np.array(shape)).round(4).tolist())

    # The largest of several values is kept well ahead, or noise would choose its sign.
    rising = (0.1, 0.3, 0.5, 0.7, 1)
    return Distortions(
        tilt=size(8),
        bow=size(2),
        baseline=size(6),
        pulse=size(15),
        echo=size(4),
        chroma_gain=size(25),
        chroma_delay=size(150),
        flag=size(5),
        intermod=size(6),
        steps=size(10, random.uniform(-1, 1, 5)),
        diff_gain=size(15, rising),
        diff_phase=size(20, rising),
        packets=size(30, random.uniform(-1, 1, 6)),
        chroma_levels=size(12, random.permutation((1, -0.3))),
        chroma_phases=size(6, (0, 0.4, 1)),
    )
