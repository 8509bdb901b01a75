"""An ADC, a latch and a DAC on one clock. There is no filter, so what is too fine is folded."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analyzer.generator.loop import resampled
from analyzer.labs.controls import Choice, Number, Switch
from analyzer.labs.monitor import television
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import composite_frame, scene_of, source_controls
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.systems import PAL, SECAM_DR_HZ
from analyzer.standards.units import CARD_RATE, MHZ

_RANGE_MV = 1000.0  # The ADC's input range, peak to peak.
_CENTRE_MV = 315.0  # The middle of its range is midway between sync and the peak of 100 % bars.
_MOST_BITS, _SIGNAL_TO_NOISE_DB = 8, 46.5  # As the AD9283 has them, for a full-scale sine.
_TOP_PACKET_HZ = 5.8 * MHZ
_FINER = 2  # The DAC's steps are drawn on a grid so much finer, lest their harmonics fold too.


@dataclass(frozen=True, eq=False)
class _Words:
    codes: np.ndarray
    first_tick: float  # In samples of the input. It is at or just before the first of them.
    period: float  # Of the clock, in the same samples.
    bottom_mv: float
    step_mv: float
    timing: Waveform


def _generate(source: str, source_frame: int, standard: str, frame: int) -> Outputs:
    scene = scene_of(source, source_frame + frame, standard)
    return {"input": composite_frame(scene, standard, frame)}


def _clock(clock_mhz: float) -> Outputs:
    halves = np.resize([1.0, 0.0], 2 * round(clock_mhz))
    return {"clock": Waveform(halves, 2 * clock_mhz * MHZ, unit="", full_scale=1, stepped=True)}


def _own_noise_mv() -> float:
    """What the ADC adds to the noise of ideal quantising."""
    total = _RANGE_MV / math.sqrt(8) / 10 ** (_SIGNAL_TO_NOISE_DB / 20)
    return math.sqrt(total**2 - (_RANGE_MV / 2**_MOST_BITS) ** 2 / 12)


def _between_samples(samples: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A cubic spline through a frame that repeats. It is true to 0.6 % at 5.8 MHz."""
    from scipy.ndimage import spline_filter1d

    knots = spline_filter1d(samples, output=np.float32, mode="grid-wrap")
    whole = np.floor(places)
    part, index = (places - whole).astype(np.float32), whole.astype(np.intp)
    a, b, c, d = (knots.take(index + offset, mode="wrap") for offset in (-1, 0, 1, 2))
    cubic = (d - a + 3 * (b - c)) * part + 3 * (a + c) - 6 * b
    return ((cubic * part + 3 * (c - a)) * part + a + 4 * b + c) / 6


def _convert(
    input: Waveform, clock: Waveform, gain: float, bits: int, adc_noise: bool, frame: int
) -> Outputs:
    flat, period = input.samples.ravel(), input.rate / (clock.rate / 2)
    first_tick = -(frame * len(flat) % period)  # The clock runs on from frame to frame.
    ticks = first_tick + period * np.arange(math.ceil(len(flat) / period) + 2)
    levels = _between_samples(flat, ticks)
    range_mv = _RANGE_MV / (gain / 100)
    if adc_noise:
        noise = np.random.default_rng(frame).standard_normal(len(levels), np.float32)
        levels += _own_noise_mv() / (gain / 100) * noise
    bottom, step = _CENTRE_MV - range_mv / 2, range_mv / 2**bits
    codes = np.floor((levels - bottom) / step)
    kept = codes.clip(0, 2**bits - 1)
    return {
        "words": _Words(kept, first_tick, period, bottom, step, input),
        "step": step,
        "clipped": 100 * np.mean(kept != codes),
    }


def _latch(words: _Words, bits: int) -> Outputs:
    shape = words.timing.samples.shape
    latest = ((np.arange(math.prod(shape)) - words.first_tick) / words.period).astype(np.intp)
    held = words.timing.carrying(words.codes[latest].reshape(shape))
    codes = replace(held, composite=False, unit="", full_scale=2**bits, stepped=True)
    return {"codes": codes, "latched": words}


def _restore(latched: _Words) -> Outputs:
    """Each code is held for a clock period. A fine sample is the mean of what falls in it."""
    shape, codes = latched.timing.samples.shape, latched.codes
    ticks = _FINER * (latched.first_tick + latched.period * np.arange(1, len(codes))) + 0.5
    cells = np.floor(ticks)
    jumps, early = np.diff(codes), (ticks - cells).astype(np.float32)
    index = cells.astype(np.intp)
    rises = np.zeros(index[-1] + 2, np.float32)
    rises[index] = jumps * (1 - early)
    rises[index + 1] += jumps * early
    fine = codes[0] + np.cumsum(rises[: _FINER * math.prod(shape)], dtype=float).astype(np.float32)
    levels = resampled(fine, CARD_RATE, _FINER * CARD_RATE).reshape(shape)
    return {"output": latched.timing.carrying(latched.bottom_mv + latched.step_mv * (levels + 0.5))}


def _folded_mhz(hz: float, clock_hz: float) -> float | None:
    return abs(hz - clock_hz * round(hz / clock_hz)) / MHZ if 2 * hz > clock_hz else None


def _calculate(clock_mhz: float, bits: int, standard: str) -> Outputs:
    clock_hz = clock_mhz * MHZ
    subcarrier_hz = SECAM_DR_HZ if standard == "secam" else PAL.subcarrier_hz
    return {
        "subcarrier_alias": _folded_mhz(subcarrier_hz, clock_hz),
        "packet_alias": _folded_mhz(_TOP_PACKET_HZ, clock_hz),
        "samples_a_cycle": clock_hz / subcarrier_hz,
        "samples_a_line": clock_hz * RASTER_625.line_period,
        "bit_rate": clock_mhz * bits,
    }


STAND = Stand(
    "ADC and DAC",
    "Step the clock from 6 to 20 MHz and compare the output with the input, on the oscilloscope "
    "and in the picture. Find the folded subcarrier in the spectrum, and the lowest clocks that "
    "leave the bars and the multiburst clean. Then take bits away on the ramp.",
    (
        Stage(
            "Generator",
            _generate,
            (Point("input", "Input"),),
            (
                *source_controls("bars"),
                Choice("standard", "Standard", "pal", {"pal": "PAL", "secam": "SECAM"}),
            ),
        ),
        Stage("Reference set", lambda input: {"before": television(input)}, passes=("before",)),
        Stage(
            "Clock",
            _clock,
            (Point("clock", "Clock"),),
            (Number("clock_mhz", "Clock frequency", 13.5, 6, 20, 0.25, "MHz"),),
        ),
        Stage(
            "ADC",
            _convert,
            controls=(
                Number("gain", "Input gain", 78, 25, 150, 1, "%"),
                Number("bits", "Bits in a sample", _MOST_BITS, 1, _MOST_BITS, 1),
                Switch("adc_noise", "The ADC's own noise", True),
            ),
            figures=(
                Figure("step", "Quantising step", "mV"),
                Figure("clipped", "Clipped samples", "%", 1),
            ),
            passes=("words",),
        ),
        Stage("Latch", _latch, (Point("codes", "Codes"),), passes=("latched",)),
        Stage("DAC", _restore, (Point("output", "Output"),)),
        Stage("Television set", lambda output: {"after": television(output)}, passes=("after",)),
        Stage(
            "Folding",
            _calculate,
            figures=(
                Figure("subcarrier_alias", "Subcarrier folds to", "MHz"),
                Figure("packet_alias", "5.8 MHz folds to", "MHz"),
                Figure("samples_a_cycle", "Samples a subcarrier cycle"),
                Figure("samples_a_line", "Samples a line", "", 1),
                Figure("bit_rate", "Bit rate", "Mbit/s", 1),
            ),
        ),
    ),
)
