"""The PAL delay-line decoder, with the receiver's band-pass, trap and colour axes."""

import numpy as np

from analyzer.labs.analogue import decoding
from analyzer.labs.analogue.decoding import late
from analyzer.labs.analogue.pal_encoder import CARRIER_MV
from analyzer.labs.controls import Number, Switch
from analyzer.labs.filters import along_lines, delay_gain
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import during, picture_gate, pulses, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.receiver.decoding import chroma
from analyzer.receiver.decoding.chroma import FAINTEST_MV, Spectra
from analyzer.receiver.sampling import passband, turn
from analyzer.standards import colour
from analyzer.standards.systems import PAL
from analyzer.standards.units import MHZ, NS, US
from drivers.simulator.path import chroma_band

# The delay line holds a whole number of half cycles, so it is 57 ns short of a line.
_DELAY = 283.5 / PAL.subcarrier_hz
_DETECTOR_BAND = (2 * MHZ, 4 * MHZ)  # The detectors' low-pass removes twice the subcarrier.
_BURST = during(5 * US, 9 * US)
_AFTER_BURST = during(9.3 * US, 63 * US)


def _distort(
    composite: Waveform,
    phase_error: float,
    chroma_level: float,
    noise: float,
    interference: float,
    interference_mhz: float,
    frame: int,
) -> Outputs:
    """The phase error turns the picture's chroma but not the burst, as differential phase does."""
    rows, rate = composite.samples, composite.rate
    if phase_error:
        change = np.exp(1j * np.radians(phase_error)) - 1
        turned = along_lines(rows, rate, lambda hz: change * chroma_band(hz))
        rows = rows.copy()
        rows[:, _AFTER_BURST] += turned[:, _AFTER_BURST]
    if chroma_level != 100:
        rows = along_lines(rows, rate, lambda hz: 1 + (chroma_level / 100 - 1) * chroma_band(hz))
    return decoding.channel(composite.carrying(rows), noise, interference, interference_mhz, frame)


def _filter(spectra: Spectra) -> Outputs:
    gain = chroma.quadrature_band(spectra, wide=True)
    return {"band": video(spectra.filtered(picture_gate().shape[1], gain), "pal")}


def _control_gain(band: Waveform, agc: bool) -> Outputs:
    """The burst is sized by the area of its envelope, which no filter's ringing changes."""
    phasors = band.samples[:, _BURST] @ turn(PAL.subcarrier_hz * band.time[_BURST])
    burst_mv = 4 * float(np.median(np.abs(phasors))) / band.rate / (PAL.burst_end - PAL.burst_start)
    gain = PAL.burst_mv / max(burst_mv, FAINTEST_MV) if agc else 1.0
    return {"inverted": band.carrying(-gain * band.samples), "agc_gain": gain}


def _delay(inverted: Waveform, delay_line: bool, delay_error: float) -> Outputs:
    if not delay_line:
        return {"delayed": inverted.carrying(np.zeros_like(inverted.samples))}
    beyond_a_line = _DELAY + delay_error * NS - PAL.raster.line_period
    rows = np.roll(inverted.samples, 1, axis=0)
    rows = along_lines(rows, inverted.rate, lambda hz: -delay_gain(hz, beyond_a_line))
    return {"delayed": inverted.carrying(rows)}


def _separate(inverted: Waveform, delayed: Waveform, delay_line: bool) -> Outputs:
    """The delay turns the subcarrier over, so the sum keeps V and the difference keeps U."""
    share = 0.5 if delay_line else 1.0
    return {
        "sum": inverted.carrying(share * (delayed.samples - inverted.samples)),
        "difference": inverted.carrying(share * (-inverted.samples - delayed.samples)),
    }


def _regenerate(spectra: Spectra, quadrature: float, wrong_switch: bool) -> Outputs:
    axis, signs = chroma.colour_axes(spectra.frame)
    time = spectra.time(picture_gate().shape[1])
    carrier = np.outer(CARRIER_MV * axis.astype(np.complex64), turn(PAL.subcarrier_hz * time))
    ahead = (carrier * np.complex64(np.exp(1j * np.radians(quadrature)))).real.copy()
    signs = (-signs if wrong_switch else signs).astype(np.float32)[:, None]
    return {
        "u_carrier": video(carrier.real.copy(), "pal"),
        "carrier_90": video(ahead, "pal"),
        "carrier_270": video(-ahead, "pal"),
        "v_carrier": video(ahead * signs, "pal"),
        "half_line_rate": pulses(CARRIER_MV * signs, "pal"),
    }


def _detect(
    spectra: Spectra, sum: Waveform, difference: Waveform, u_carrier: Waveform, v_carrier: Waveform
) -> Outputs:
    def detected(signal: Waveform, carrier: Waveform, weight: float) -> np.ndarray:
        scale = 2 / CARRIER_MV / weight
        product = signal.samples * carrier.samples
        return along_lines(product, signal.rate, lambda hz: scale * passband(hz, *_DETECTOR_BAND))

    u_weight, v_weight = colour.uv_weights(PAL)
    red, blue = detected(sum, v_carrier, v_weight), detected(difference, u_carrier, u_weight)
    return decoding.differences(red, blue, late(red, spectra))


STAND = Stand(
    "PAL decoder",
    "See how the sum and the difference of two lines part V from U. Add a phase error of 30° and "
    "switch the delay line off and on: note the hue, the saturation and the stripes in the "
    "picture. Then make the delay a little wrong, and weaken the chroma with and without AGC.",
    (
        decoding.generator("pal"),
        Stage(
            "Channel",
            _distort,
            (Point("input", "Decoder input", "1"),),
            (
                Number("phase_error", "Phase error", 0, -60, 60, 1, "°"),
                Number("chroma_level", "Chroma level", 100, 20, 150, 1, "%"),
                *decoding.CHANNEL_CONTROLS,
            ),
        ),
        decoding.INPUT_AMPLIFIER,
        *decoding.luma_path("19", "15"),
        Stage("Band-pass", _filter, (Point("band", "Chroma signal", "2"),)),
        Stage(
            "AGC and inverter",
            _control_gain,
            (Point("inverted", "Inverted chroma", "3"),),
            (Switch("agc", "Chroma AGC", True, acts_with={"chroma_level": 50}),),
            (Figure("agc_gain", "Gain of the AGC"),),
        ),
        Stage(
            "Delay line",
            _delay,
            (Point("delayed", "Delayed signal", "5"),),
            (
                Switch("delay_line", "Delay line", True),
                Number("delay_error", "Error of the delay", 0, -60, 60, 1, "ns"),
            ),
        ),
        Stage(
            "Sum and difference",
            _separate,
            (Point("sum", "Sum: ±V", "4"), Point("difference", "Difference: U", "6")),
        ),
        Stage(
            "Reference oscillator",
            _regenerate,
            (
                Point("u_carrier", "U carrier", "7"),
                Point("carrier_90", "Subcarrier at 90°", "8"),
                Point("carrier_270", "Subcarrier at 270°", "9"),
                Point("v_carrier", "Switched V carrier", "10"),
                Point("half_line_rate", "Switching pulses, 7812.5 Hz", "11"),
            ),
            (
                Number("quadrature", "Quadrature", 90, 45, 135, 1, "°"),
                Switch("wrong_switch", "V switch out of step", False),
            ),
        ),
        Stage("Synchronous detectors", _detect, decoding.difference_points(12)),
        decoding.output_matrix(16),
        decoding.COMPARISON,
        decoding.MONITOR,
    ),
    opens_at="input",
    sweep="two lines",
)
