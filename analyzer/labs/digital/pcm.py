"""Pulse-code modulation of a sine wave, with even steps or with companding."""

from dataclasses import replace

import numpy as np

from analyzer.labs.controls import Number, Switch
from analyzer.labs.probes import Chart, Curve, Table, Waveform
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

_RANGE_V = 2.0
_DURATION = 0.02  # One cycle of the lowest frequency.
_DRAWN = 4000  # The smooth input is drawn with this many points.


def _volts(samples: np.ndarray, rate: float, stepped: bool = True) -> Waveform:
    return Waveform(samples, rate, unit="V", full_scale=_RANGE_V, stepped=stepped)


def _sine(time: np.ndarray, mean: float, amplitude: float, frequency: int) -> np.ndarray:
    return mean + amplitude * np.sin(2 * np.pi * frequency * time)


def _power_law(volts: np.ndarray, exponent: float) -> np.ndarray:
    return _RANGE_V * (volts / _RANGE_V).clip(0, 1) ** exponent


def _nearest_codes(volts: np.ndarray, bits: int) -> np.ndarray:
    return np.floor(volts / _RANGE_V * 2**bits + 0.5).clip(0, 2**bits - 1).astype(int)


def _generate(mean: float, amplitude: float, frequency: int) -> Outputs:
    rate = _DRAWN / _DURATION
    return {
        "input": _volts(_sine(np.arange(_DRAWN) / rate, mean, amplitude, frequency), rate, False)
    }


def _sample(input: Waveform, sample_rate: int) -> Outputs:
    time = np.arange(round(_DURATION * sample_rate)) / sample_rate
    return {"sampled": _volts(np.interp(time, input.time, input.samples), sample_rate)}


def _compress(sampled: Waveform, companding: bool, gamma: float) -> Outputs:
    exponent = gamma if companding else 1.0
    compressed = sampled.carrying(_power_law(sampled.samples, exponent))
    return {"compressed": compressed, "exponent": exponent}


def _quantise(compressed: Waveform, bits: int) -> Outputs:
    codes = compressed.carrying(_nearest_codes(compressed.samples, bits))
    return {"codes": replace(codes, unit="", full_scale=2**bits), "step": 1000 * _RANGE_V / 2**bits}


def _serialise(codes: Waveform, bits: int) -> Outputs:
    stream = codes.samples[:, None] >> np.arange(bits)[::-1] & 1
    rate = codes.rate * bits
    headings = phrase("Time, ms"), phrase("Code"), phrase("Binary")
    rows = [
        (round(1000 * time, 3), code, f"{code:0{bits}b}")
        for time, code in zip(codes.time.tolist(), codes.samples.tolist(), strict=True)
    ]
    return {
        "serial": Waveform(stream.ravel(), rate, unit="", full_scale=1, stepped=True),
        "words": Table(headings, rows),
        "bit_rate": rate,
        "bit_time": 1000 / rate,
    }


def _expand(serial: Waveform, bits: int, exponent: float) -> Outputs:
    codes = serial.samples.reshape(-1, bits) @ (1 << np.arange(bits)[::-1])
    return {
        "output": _volts(_power_law(codes * _RANGE_V / 2**bits, 1 / exponent), serial.rate / bits)
    }


def _compare(
    input: Waveform, sampled: Waveform, output: Waveform, bits: int, exponent: float
) -> Outputs:
    def through(volts: np.ndarray) -> np.ndarray:
        codes = _nearest_codes(_power_law(volts, exponent), bits)
        return _power_law(codes * _RANGE_V / 2**bits, 1 / exponent)

    sweep = np.linspace(0, _RANGE_V, _DRAWN)
    edges = 1000 * np.arange(len(output.samples) + 1) / output.rate
    curves = (
        Curve(phrase("Input"), 1000 * input.time, input.samples),
        Curve(phrase("Output"), edges.repeat(2)[1:-1], output.samples.repeat(2)),
        Curve(phrase("Samples"), 1000 * sampled.time, sampled.samples, "dots"),
    )
    # A few samples would give a chance figure, so the error is taken all along the input.
    error = np.mean((through(input.samples) - input.samples) ** 2)
    return {
        "comparison": Chart(phrase("Time, ms"), phrase("Level, V"), curves),
        "staircase": Chart(
            phrase("Input, V"), phrase("Output, V"), [Curve("", sweep, through(sweep))]
        ),
        "signal_to_noise": 10 * np.log10(input.samples.var() / error),
    }


STAND = Stand(
    "PCM and companding",
    "Work out the ten codes of the sine wave, the bit rate and the bit time, and check them here. "
    "See what each further bit adds to the signal-to-noise ratio. Then bring a small sine wave "
    "close to 0 V, as a dark part of a picture is, and switch companding on.",
    (
        Stage(
            "Generator",
            _generate,
            (Point("input", "Input"),),
            (
                Number("mean", "Mean level", 1, 0, _RANGE_V, 0.01, "V"),
                Number("amplitude", "Amplitude", 1, 0.01, 1, 0.01, "V"),
                Number("frequency", "Frequency", 50, 50, 1000, 50, "Hz"),
            ),
        ),
        Stage(
            "Sample and hold",
            _sample,
            (Point("sampled", "Samples"),),
            (Number("sample_rate", "Sample rate", 500, 100, 8000, 50, "Hz"),),
        ),
        Stage(
            "Compressor",
            _compress,
            (Point("compressed", "Compressed samples"),),
            (
                Switch("companding", "Companding", False),
                Number("gamma", "Exponent", 0.45, 0.3, 1, 0.01, acts_with={"companding": True}),
            ),
            passes=("exponent",),
        ),
        Stage(
            "Quantiser",
            _quantise,
            (Point("codes", "Codes"),),
            (Number("bits", "Bits in a sample", 3, 1, 10, 1),),
            (Figure("step", "Quantising step", "mV", 1),),
        ),
        Stage(
            "Serialiser",
            _serialise,
            (Point("words", "Table of codes"), Point("serial", "Bit stream")),
            figures=(
                Figure("bit_rate", "Bit rate", "bit/s", 0),
                Figure("bit_time", "Bit time", "ms", 3),
            ),
        ),
        Stage("DAC and expander", _expand, (Point("output", "Output"),)),
        Stage(
            "Comparison",
            _compare,
            (Point("staircase", "Transfer curve"), Point("comparison", "Input and output")),
            figures=(Figure("signal_to_noise", "Signal to quantising noise", "dB", 1),),
        ),
    ),
)
