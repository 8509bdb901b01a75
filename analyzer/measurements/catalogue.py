"""Every reading. A new one is a function and a line in this table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from analyzer.measurements import (
    amplitudes,
    bar,
    burst,
    chroma_bar,
    field_timing,
    hum,
    jitter,
    line_timing,
    modulated_pulse,
    multiburst,
    noise,
    pulse,
    staircase,
)
from analyzer.measurements.colour_bars.readings import BAR_READINGS, needs_whole_frames
from analyzer.measurements.colour_bars.table import BAR_TITLES
from analyzer.measurements.estimate import Estimate, largest, largest_size
from analyzer.measurements.picture import bounce, levels
from analyzer.measurements.picture.chroma_noise import chroma_noise
from analyzer.measurements.picture.impulses import impulsive_noise
from analyzer.measurements.picture.lf_noise import lf_noise
from analyzer.measurements.picture.noise import snr_picture
from analyzer.measurements.picture.square_wave import field_time_distortion
from analyzer.measurements.picture.teletext import teletext_eye_height
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import phrase, tr

TOPICS: dict[str, tuple[str, tuple[int, ...]]] = {  # each one's title, and its VK-2 groups
    "levels": (phrase("Levels"), (1, 2, 3)),
    "linearity": (phrase("Linearity"), (4, 5, 6, 7, 8, 9, 10, 11)),
    "response": (phrase("Response and waveform"), (12, 13, 14, 15, 16, 17, 18)),
    "noise": (phrase("Noise and interference"), (19, 20, 21, 22)),
    "colour": (phrase("Colour"), ()),
    "timing": (phrase("Timing"), ()),
}
BURST, SECAM = ("pal", "ntsc"), ("secam",)
ABSOLUTE_GROUPS = (1, 2, 3)  # These are levels in themselves; the other groups are ratios.


class _Specification(NamedTuple):
    """A group's published range and limit of error, all in the group's unit."""

    lowest: float
    highest: float
    fixed_error: float
    relative_error: float  # a fraction of the reading
    error_per_code_mv: float  # Ours, not published: about 1 mV over the size of the element.


_SPECIFICATIONS = {
    group: specification
    for groups, specification in {
        (1,): _Specification(-50, 50, 0.3, 0.03, 0.13),
        (2, 3): _Specification(-50, 50, 0.5, 0.05, 0.3),
        (4,): _Specification(0, 30, 0.5, 0.05, 1.0),
        (5,): _Specification(-30, 30, 0.5, 0.05, 0.6),
        (6, 7): _Specification(-30, 30, 0.3, 0.03, 0.4),
        (8, 9): _Specification(-50, 50, 0.3, 0.03, 0.25),
        (10,): _Specification(-50, 50, 1.0, 0.05, 0.8),
        (11, 13, 14): _Specification(-30, 30, 0.3, 0.03, 0.13),
        (12,): _Specification(-70, 70, 0.5, 0.05, 0.25),
        (15,): _Specification(-50, 50, 0.5, 0.05, 0.13),
        (16,): _Specification(0, 10, 0.3, 0.03, 0.13),
        (17,): _Specification(-50, 50, 0.5, 0.05, 0.2),
        (18,): _Specification(-300, 300, 3, 0.03, 0.5),
        (19, 22): _Specification(26, 60, 0.5, 0, 0),
        (20,): _Specification(30, 70, 0.5, 0, 0),
        (21,): _Specification(26, 66, 0.5, 0, 0),
    }.items()
    for group in groups
}


@dataclass(frozen=True)
class Quantity:
    name: str
    group: int | None  # among the VK-2's 22
    symbol: str  # the VK-2's Russian abbreviation
    label: str
    unit: str
    measure: Callable[..., np.ndarray | Estimate]  # This is given a Take.
    # This picks the value out once all takes are averaged, since noise raises a maximum.
    reduce: Callable[[np.ndarray], np.ndarray] | None = None
    explain: Callable[[np.ndarray], str] | None = None  # This makes a note from the same average.
    bias: float = 0.0  # 95 % bound on the method's own error, in the reading's unit
    depends_on: Literal["level", "response", "delay"] | None = None  # a part of the calibration
    number: int | None = None  # of a step, a packet or a tone
    topic: str = ""  # a key of TOPICS, if the group does not imply it
    like: int | None = None  # a group that is read alike, whose topic and rounding it shares
    systems: tuple[str, ...] = ()  # the colour systems that have it, if not all do
    cumulative: bool = False  # Its last take answers for all, through `Take.memory`.
    bar: str = ""  # the colour bar whose error it is

    @property
    def title(self) -> str:
        return tr(self.label, number=self.number, bar=self.bar and tr(BAR_TITLES[self.bar]))

    @property
    def heading(self) -> str:
        """The key of TOPICS under which it is shown."""
        group = self.group or self.like
        by_group = (topic for topic, (_, groups) in TOPICS.items() if group in groups)
        return self.topic or next(by_group, "timing")

    def applies_to(self, standard: str) -> bool:
        known = STANDARDS.get(standard)
        return not (self.systems and known) or known.colour in self.systems

    @property
    def range(self) -> tuple[float, float] | None:
        """The VK-2's published range."""
        return _SPECIFICATIONS[self.group][:2] if self.group else None

    @property
    def error_per_code_mv(self) -> float:
        """What a converter's step of 1 mV can do to this reading when no noise dithers it."""
        group = self.group or self.like
        return _SPECIFICATIONS[group].error_per_code_mv if group else 0.0

    def error_limit(self, value: float) -> float | None:
        """The VK-2's published limit of error for a reading of this size."""
        if not self.group:
            return None
        specification = _SPECIFICATIONS[self.group]
        return specification.fixed_error + specification.relative_error * abs(value)


def _numbered(general: Quantity, n: int, **changes: Any) -> Quantity:
    name, symbol = f"{general.name}_{n}", f"{general.symbol}{n}"
    return replace(general, name=name, symbol=symbol, number=n, **changes)


def _steps(whole: Quantity) -> list[Quantity]:
    """A reading for each of the five columns that a staircase measurement gives."""
    return [_numbered(whole, n + 1, reduce=partial(np.take, indices=n, axis=1)) for n in range(5)]


def _each(count: int, general: Quantity) -> list[Quantity]:
    """A reading for each `number` that a measurement takes."""
    numbers = range(1, count + 1)
    return [_numbered(general, n, measure=partial(general.measure, number=n)) for n in numbers]


def _timing(name: str, label: str, unit: str, measure: Any, **options: Any) -> Quantity:
    """The VK-2 had no timing readings, so these have neither a group nor a symbol."""
    return Quantity(name, None, "", label, unit, measure, **options)


def _colour(name: str, label: str, unit: str, systems: tuple[str, ...], bar: str = "") -> Quantity:
    """These are read from whole frames, by `measure_colour`."""
    return Quantity(
        name, None, "", label, unit, needs_whole_frames, topic="colour", systems=systems, bar=bar
    )


Q = Quantity  # Each row is: name, group, symbol, label, unit, measure, and perhaps reduce.
# fmt: off
_TABLE = (
    Q("bar_amplitude", 1, "ИБ", phrase("Bar amplitude"), "%",
      bar.bar_amplitude, bias=0.005, depends_on="level"),
    Q("sync_amplitude", 2, "СИ", phrase("Sync amplitude"), "%",
      amplitudes.sync_amplitude, bias=0.01, depends_on="level"),
    Q("sync_to_bar", None, "", phrase("Sync to bar"), "%", bar.sync_to_bar, bias=0.02, like=2),
    Q("burst_amplitude", 3, "", phrase("Burst amplitude"), "%",
      amplitudes.burst_amplitude, bias=0.02, depends_on="response", systems=BURST),
    Q("secam_dr_amplitude", 3, "ЦВПР", phrase("SECAM DR amplitude"), "%",
      amplitudes.secam_dr_amplitude, bias=0.03, depends_on="response", systems=SECAM),
    Q("secam_db_amplitude", 3, "ЦВПВ", phrase("SECAM DB amplitude"), "%",
      amplitudes.secam_db_amplitude, bias=0.03, depends_on="response", systems=SECAM),
    Q("peak_white", None, "", phrase("Peak white"), "mV",
      levels.peak_white, topic="levels", cumulative=True),
    Q("black_level", None, "", phrase("Black level"), "mV",
      levels.black_level, topic="levels", cumulative=True),
    Q("peak_to_peak", None, "", phrase("Peak to peak"), "mV",
      levels.peak_to_peak, topic="levels", cumulative=True),
    Q("blanking_dc", None, "", phrase("DC at blanking"), "mV",
      levels.blanking_dc, bias=0.2, topic="levels"),
    Q("apl", None, "", phrase("Average picture level"), "%", levels.apl, topic="levels"),
    Q("luma_nonlinearity", 4, "НЯ", phrase("Luma non-linearity"), "%",
      staircase.luma_gains, staircase.nonlinearity, bias=0.02),
    *_steps(Q("luma_step", 5, "НЯ", phrase("Luma step {number}"), "%",
            staircase.luma_steps, bias=0.015)),
    Q("diff_gain", 6, "ДУ", phrase("Differential gain"), "%",
      staircase.diff_gains, largest, bias=0.015),
    *_steps(Q("diff_gain", 7, "ДУ", phrase("Diff. gain, step {number}"), "%",
            staircase.diff_gains, bias=0.015)),
    Q("diff_gain_pp", None, "", phrase("Diff. gain, p-p"), "%",
      staircase.diff_gains, staircase.peak_to_peak, bias=0.02, like=6),
    Q("diff_phase", 8, "ДФ", phrase("Differential phase"), "°",
      staircase.diff_phases, largest, bias=0.01),
    *_steps(Q("diff_phase", 9, "ДФ", phrase("Diff. phase, step {number}"), "°",
            staircase.diff_phases, bias=0.01)),
    Q("diff_phase_pp", None, "", phrase("Diff. phase, p-p"), "°",
      staircase.diff_phases, staircase.peak_to_peak, bias=0.015, like=8),
    Q("chroma_nonlinearity", 10, "НЦ", phrase("Chroma non-linearity"), "%",
      chroma_bar.chroma_levels, largest, bias=0.02),
    Q("chroma_phase_nonlinearity", None, "", phrase("Chroma phase non-linearity"), "°",
      chroma_bar.chroma_phases, staircase.peak_to_peak, bias=0.03, like=8),
    Q("chroma_luma_intermod", 11, "ЦЯ", phrase("Chroma into luma"), "%",
      chroma_bar.chroma_luma_intermod, bias=0.005),
    *_each(6, Q("multiburst", 12, "П", phrase("Multiburst packet {number}"), "%",
           multiburst.multiburst, bias=0.03, depends_on="response")),
    Q("multiburst_flag", None, "", phrase("Multiburst flag"), "%",
      multiburst.multiburst_flag, bias=0.02, like=12),
    Q("bar_tilt", 13, "ПВ", phrase("Bar tilt"), "%", bar.bar_tilt, bias=0.01),
    Q("line_time_distortion", None, "", phrase("Line-time distortion"), "%",
      bar.top_departures, largest_size, bias=0.02, like=13),
    Q("bar_rise_time", None, "", phrase("Bar edge, 10–90 %"), "ns",
      bar.bar_rise_time, bias=0.3, like=18),
    Q("baseline_distortion", 14, "ТП", phrase("Baseline distortion"), "%",
      bar.baseline_distortion, bias=0.02),
    Q("pulse_bar", 15, "2Т", phrase("2T pulse to bar"), "%",
      pulse.pulse_bar, depends_on="response"),
    Q("k_factor", 16, "КП", phrase("K-factor"), "%",
      pulse.k_terms, largest_size, pulse.k_term_name),
    Q("pulse_width", None, "", phrase("2T pulse width"), "ns", pulse.pulse_width, like=18),
    Q("chroma_luma_gain", 17, "", phrase("Chroma/luma gain"), "%",
      modulated_pulse.chroma_luma_gain, bias=0.02, depends_on="response"),
    Q("chroma_luma_gain_vk2", 17, "РУ", phrase("Luma/chroma gain (VK-2)"), "%",
      modulated_pulse.chroma_luma_gain_vk2, bias=0.02, depends_on="response"),
    Q("chroma_luma_delay", 18, "РВ", phrase("Chroma/luma delay"), "ns",
      modulated_pulse.chroma_luma_delay, bias=0.2, depends_on="delay"),
    Q("snr", 19, "ФП", phrase("Signal to noise"), "dB", noise.snr, noise.decibels, bias=0.02),
    Q("snr_weighted", 20, "ФПв", phrase("Signal to noise, weighted"), "dB",
      partial(noise.snr, weighted=True), noise.decibels, bias=0.03),
    Q("hum", 21, "СФ", phrase("Signal to hum"), "dB", hum.hum, noise.decibels, bias=0.02),
    *_each(2, Q("tone", 22, "СП", phrase("Signal to tone {number}"), "dB",
           noise.tone, reduce=noise.decibels, bias=0.02)),
    Q("snr_picture", None, "", phrase("Signal to noise in the picture"), "dB",
      snr_picture, noise.decibels, bias=0.2, topic="noise"),
    Q("lf_noise", None, "", phrase("Signal to LF noise"), "dB",
      lf_noise, noise.decibels, topic="noise"),
    Q("impulsive_noise", None, "", phrase("Signal to impulses"), "dB",
      impulsive_noise, noise.decibels, bias=0.1, topic="noise", cumulative=True),
    Q("chroma_am_noise", None, "", phrase("Chroma AM noise"), "dB",
      partial(chroma_noise, part=0), noise.decibels, bias=0.1, topic="noise", systems=BURST),
    Q("chroma_pm_noise", None, "", phrase("Chroma PM noise"), "dB",
      partial(chroma_noise, part=1), noise.decibels, bias=0.1, topic="noise", systems=BURST),
    Q("field_time_distortion", None, "", phrase("Field-time distortion"), "%",
      field_time_distortion, largest_size, bias=0.02, topic="response"),
    Q("bounce_overshoot", None, "", phrase("Bounce"), "%",
      bounce.bounce_overshoot, bias=0.02, topic="response", cumulative=True),
    Q("bounce_settling", None, "", phrase("Bounce settling time"), "s",
      bounce.bounce_settling, topic="response", cumulative=True),
    Q("teletext_eye_height", None, "", phrase("Teletext eye height"), "%",
      teletext_eye_height, bias=0.7, topic="response"),
    *(_colour(name, error.label, error.unit, error.systems, bar)
      for name, (bar, error) in BAR_READINGS.items()),
    _colour("secam_dr_rest", phrase("DR rest frequency error"), "kHz", SECAM),
    _colour("secam_db_rest", phrase("DB rest frequency error"), "kHz", SECAM),
    _colour("secam_identification_lines", phrase("Identification lines"), "", SECAM),
    _timing("sync_width", phrase("Sync width"), "µs", line_timing.sync_width, bias=0.0005),
    _timing("sync_rise_time", phrase("Sync edge, 10–90 %"), "ns",
            line_timing.sync_rise_time, bias=1),
    _timing("front_porch", phrase("Front porch"), "µs", line_timing.front_porch, bias=0.0005),
    _timing("back_porch", phrase("Back porch"), "µs", line_timing.back_porch, bias=0.0005),
    _timing("line_blanking", phrase("Line blanking"), "µs", line_timing.line_blanking, bias=0.0007),
    _timing("breezeway", phrase("Breezeway"), "µs",
            line_timing.breezeway, bias=0.002, systems=BURST),
    _timing("burst_start", phrase("Burst start"), "µs",
            line_timing.burst_start, bias=0.002, systems=BURST),
    _timing("burst_length", phrase("Burst length"), "µs",
            burst.burst_length, bias=0.004, systems=BURST),
    _timing("burst_swing", phrase("Burst swing"), "°", burst.burst_swing, bias=0.03, systems=BURST),
    _timing("line_period", phrase("Line period"), "µs", line_timing.line_period, bias=0.00004),
    _timing("jitter", phrase("Jitter, r.m.s."), "ns",
            jitter.jitter, reduce=jitter.root, bias=0.2),
    _timing("jitter_pp", phrase("Jitter, p-p"), "ns", jitter.jitter_pp, bias=0.5),
    _timing("subcarrier_frequency", phrase("Subcarrier frequency"), "Hz",
            line_timing.subcarrier_frequency, bias=2.2,  # The clock is good to 0.5 ppm.
            systems=BURST),
    _timing("sch_phase", phrase("SCH phase"), "°", line_timing.sch_phase, bias=0.3, systems=BURST),
    _timing("lines_per_frame", phrase("Lines a frame"), "", field_timing.lines_per_frame),
    _timing("field_rate", phrase("Field rate"), "Hz", field_timing.field_rate, bias=0.00003),
    _timing("broad_pulses", phrase("Broad pulses"), "",
            partial(field_timing.pulse_count, kind=field_timing.BROAD)),
    _timing("broad_pulse_width", phrase("Broad pulse width"), "µs",
            partial(field_timing.pulse_width, kind=field_timing.BROAD), bias=0.001),
    _timing("equalising_pulses", phrase("Equalising pulses"), "",
            partial(field_timing.pulse_count, kind=field_timing.EQUALISING)),
    _timing("equalising_pulse_width", phrase("Equalising pulse width"), "µs",
            partial(field_timing.pulse_width, kind=field_timing.EQUALISING), bias=0.001),
    _timing("field_tilt", phrase("Field tilt"), "%",
            field_timing.field_tilt, bias=0.05, topic="response"),
)
# fmt: on

QUANTITIES = {quantity.name: quantity for quantity in _TABLE}
