"""All that one signal is, drawn by seed. The nominal figures are those of BT.470 and 170M."""

from dataclasses import dataclass, is_dataclass, replace

import numpy as np

from tests.measurements.accuracy.off_standard.insertion import Insertion, draw_insertion
from tests.measurements.accuracy.off_standard.shapes import IRE

PAL_MHZ, NTSC_MHZ = 4.43361875, 315 / 88
NTSC_PERIOD = 286 / 4.5
PICTURES = ("bars", "flat", "black", "blocks", "text", "border", "moving", "field square")
LOADS = {"missing_termination": 2, "double_termination": 2 / 3, "fifty_ohm_load": 0.8}
COMMON_RATES = (6.25, 10, 13.5, 4 * NTSC_MHZ, 4 * PAL_MHZ, 20, 27, 27, 8 * NTSC_MHZ, 40)


@dataclass(frozen=True)
class Raster:
    lines: int  # in two fields, so an odd number interlaces
    period: float
    field_sync: str  # full, console (serrated once a line) or block
    sync_width: float
    edge: float  # half the time that a sync edge takes
    front_porch: float  # 0 if it is missing
    burst_start: float
    burst_length: float
    picture_start: float
    first_picture_row: int  # counted from the field sync's first line
    wander_ns: float  # peak of a sine wave by which 0H moves
    wander_hz: float

    @property
    def is_625(self):
        """Whether it is nearer to 625 lines than to 525."""
        return self.lines > 575

    @property
    def broad_pulses(self):
        """The field sync's length in half lines."""
        return 5 if self.is_625 and self.field_sync == "full" else 6

    @property
    def picture_end(self):
        return self.period - self.front_porch

    @property
    def has_back_porch(self):
        return self.picture_start > self.sync_width

    def wander(self, count):
        """How late each line is."""
        return self.wander_ns / 1e3 * np.sin(2e-6 * np.pi * self.wander_hz * self.period * count)


@dataclass(frozen=True)
class Colour:
    system: str  # pal, ntsc, secam, mono, unswung (PAL with a still burst) or burstless
    mhz: float  # In SECAM and monochrome, this is the test lines' subcarrier.
    offset_mhz: float  # from nominal; it moves SECAM's rest frequencies too
    swing: float  # degrees between the bursts of successive lines
    sch: float

    @property
    def has_burst(self):
        return self.system in ("pal", "ntsc", "unswung")


@dataclass(frozen=True)
class Levels:
    load: str | None  # a wrong termination, which the levels below include
    sync: float
    white: float
    burst: float  # p-p
    secam: float  # the subcarrier's size over nominal
    blanking: float
    field_tilt: float  # of the field square wave, %


@dataclass(frozen=True)
class Interference:
    """In dB below white."""

    snr: float  # in 5 MHz
    hum: float | None
    hum_hz: float
    tones: tuple  # of (dB, MHz), strongest first


@dataclass(frozen=True)
class Digitizer:
    rate: float
    flat: float  # Its filter passes all up to here, and nothing from `stop` on.
    stop: float
    bits: int
    headroom: float  # its range over the signal's
    start: float  # frames into the sequence
    frames: float

    def gain(self, mhz):
        return np.cos(np.pi / 2 * np.clip((mhz - self.flat) / (self.stop - self.flat), 0, 1)) ** 2


@dataclass(frozen=True)
class Scene:
    seed: int
    picture: str
    raster: Raster
    colour: Colour
    levels: Levels
    insertion: Insertion
    interference: Interference
    digitizer: Digitizer
    axis_fault: str | None  # the encoder's: red or blue reversed, or the two swapped


def draw(seed, textbook=False):
    """A `textbook` scene has a standard raster and subcarrier. Some are so by chance."""
    random = np.random.default_rng(seed)
    textbook |= random.random() < 0.12
    lines = _lines(random, textbook)
    colour = _colour(random, textbook, is_625=lines > 575)
    raster = _raster(random, textbook, lines, colour)
    return Scene(
        seed,
        _pick(random, PICTURES),
        raster,
        colour,
        _levels(random, raster.is_625),
        draw_insertion(random, raster),
        _interference(random),
        _digitizer(random),
        _pick(random, (None, "red", "blue", "swapped"), (0.85, 0.05, 0.05, 0.05)),
    )


def varied(scene, **changes):
    """The scene with other values for its own fields, or for those of its parts."""
    parts = {
        name: replace(part, **{key: changes.pop(key) for key in vars(part).keys() & changes})
        for name, part in vars(scene).items()
        if is_dataclass(part)
    }
    return replace(scene, **parts, **changes)


def _pick(random, choices, weights=None):
    return choices[random.choice(len(choices), p=weights)]


def _mostly(random, usual, chance, low, high):
    """The usual value by this chance, or else any in the range."""
    return usual if random.random() < chance else random.uniform(low, high)


def _lines(random, textbook):
    if textbook or random.random() < 0.3:
        return _pick(random, (625, 525))
    return _pick(random, (524, 526, 624, 626, *random.integers(400, 641, 5).tolist()))


def _colour(random, textbook, is_625):
    systems = ("pal", "ntsc", "secam", "mono", "unswung", "burstless")
    system = _pick(random, systems, (0.3, 0.27, 0.18, 0.15, 0.05, 0.05))
    mhz = PAL_MHZ if is_625 else NTSC_MHZ
    if textbook:
        system = _pick(random, ("pal", "pal", "secam")) if is_625 else "ntsc"
    elif system not in ("secam", "mono") and random.random() < 0.3:
        mhz = _pick(random, (PAL_MHZ, NTSC_MHZ))
    offset = 0 if textbook else _pick(random, (0, 2e-4, 5e-3, 5e-2)) * random.uniform(-1, 1)
    swing = _mostly(random, 90, 0.7, 80, 100) if system == "pal" else 0
    return Colour(system, mhz + offset, offset, swing, random.uniform(-60, 60))


def _raster(random, textbook, lines, colour):
    is_625 = lines > 575
    usual = 1 if textbook else 0.4
    period = (64 if is_625 else NTSC_PERIOD) * _mostly(random, 1, usual, 0.97, 1.03)
    width = _mostly(random, 4.7, usual, 3.6, 5.7)
    start = width + _mostly(random, 0.9 if is_625 else 0.6, usual, 0.4, 1.8)
    cycles = _mostly(random, 10 if is_625 else 9, usual, 8, 15)
    # The burst is over before the test lines' first element begins.
    length = min(cycles / colour.mhz, 10.2 - start)
    picture_start = start + length + _mostly(random, 2.64 if is_625 else 1.4, usual, 0.6, 3.5)
    if colour.system == "mono":  # With no burst to make room for, the porch may be short or gone.
        picture_start = _pick(random, (picture_start, width + random.uniform(1, 4), width))
    front_porch = _mostly(random, 1.5, usual, 0.7, 3.5)
    return Raster(
        lines,
        period,
        "full" if textbook else _pick(random, ("full", "console", "block"), (0.5, 0.3, 0.2)),
        width,
        _mostly(random, 0.21, usual, 0.1, 0.3),
        front_porch if textbook or random.random() < 0.95 else 0,
        start,
        length,
        picture_start,
        round(_mostly(random, 23 if is_625 else 18, usual, 14, 40)),
        _mostly(random, 0, 0.85, 5, 50),
        random.uniform(300, 1500),
    )


def _levels(random, is_625):
    load = _pick(random, (None, *LOADS), (0.88, 0.04, 0.04, 0.04))
    reach = 0.01 if load or random.random() < 0.5 else 0.25
    sync, white, chroma = LOADS.get(load, 1) * (1 + random.uniform(-reach, reach, 3))
    depth, peak = (300, 700) if is_625 else (40 * IRE, 100 * IRE)
    blanking = _mostly(random, 0, 0.5, 0, 600)
    tilt = _mostly(random, 0, 0.3, -8, 8)
    return Levels(load, depth * sync, peak * white, depth * chroma, chroma, blanking, tilt)


def _interference(random):
    first = random.uniform(0.3, 5.9)
    second = 0.3 + (first - 0.3 + random.uniform(0.4, 5.2)) % 5.6
    db = random.uniform(34, 50)
    tones = ((db, first), (db + random.uniform(2, 8), second))
    return Interference(
        random.uniform(40, 70),
        _mostly(random, None, 0.75, 30, 55),
        _pick(random, (50, 60, random.uniform(46, 64))),
        tones[: _pick(random, (0, 1, 2), (0.8, 0.12, 0.08))],
    )


def _digitizer(random):
    rate = _pick(random, COMMON_RATES) if random.random() < 0.5 else 4 * 31.25 ** random.random()
    stop = min(rate / 2, 25)
    return Digitizer(
        rate,
        stop * random.uniform(0.75, 0.92),
        stop,
        _pick(random, (8, 8, 10, 12, 14, 16)),
        random.uniform(1.1, 1.6),
        random.uniform(0, 4),
        random.uniform(2.1, 2.8),
    )
