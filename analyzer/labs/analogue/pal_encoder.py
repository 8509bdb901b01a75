"""The PAL encoder, with the generator's bursts, filter and subcarrier."""

import numpy as np

from analyzer.generator import syncs
from analyzer.generator.encoder import chroma_low_pass
from analyzer.labs.analogue import encoding
from analyzer.labs.analogue.encoding import CHROMA_DELAY, early
from analyzer.labs.controls import Number, Switch
from analyzer.labs.filters import along_lines, delay_gain
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import camera, encoder_of, pulses, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.receiver.sampling import passband
from analyzer.standards import colour
from analyzer.standards.rasters import RASTER_625 as RASTER
from analyzer.standards.systems import PAL
from analyzer.standards.units import MHZ, NS, US

CARRIER_MV = 300.0  # The peak of the reference carriers and of the switching pulses.
_LUMA_BAND = (5 * MHZ, 6.5 * MHZ)  # The luma low-pass falls between these, to a half at 5.75 MHz.


def _subcarrier(frame: int) -> np.ndarray:
    """exp(jωt), as a row for every line."""
    rows = np.ones(encoder_of("pal").syncs.shape, np.complex64)
    encoder_of("pal").modulate(rows, frame)
    return rows


def _make_keys(burst_level: float, frame: int) -> Outputs:
    keys = np.zeros(encoder_of("pal").syncs.shape, np.complex64)
    encoder_of("pal").add_bursts(keys, frame)
    scale = burst_level / 100
    return {"v_key": early(scale * keys.imag, "pal"), "u_key": early(scale * keys.real, "pal")}


def _add_keys(r_y: Waveform, b_y: Waveform, v_key: Waveform, u_key: Waveform) -> Outputs:
    u_weight, v_weight = colour.uv_weights(PAL)
    return {
        "keyed_v": r_y.carrying(v_weight * r_y.samples + v_key.samples),
        "keyed_u": b_y.carrying(u_weight * b_y.samples + u_key.samples),
    }


def _filter(keyed_v: Waveform, keyed_u: Waveform, low_pass: bool) -> Outputs:
    return {
        name: video(
            along_lines(s.samples, s.rate, chroma_low_pass) if low_pass else s.samples, "pal"
        )
        for name, s in (("v", keyed_v), ("u", keyed_u))
    }


def _oscillate(quadrature: float, frame: int) -> Outputs:
    carrier = CARRIER_MV * _subcarrier(frame)
    ahead = (carrier * np.complex64(np.exp(1j * np.radians(quadrature)))).imag
    return {
        "carrier_0": video(carrier.imag.copy(), "pal"),
        "carrier_90": video(ahead.copy(), "pal"),
        "carrier_270": video(-ahead, "pal"),
    }


def _read_phase_step() -> Outputs:
    first, second = (_subcarrier(frame)[0, 0] for frame in (0, 1))
    return {"frame_phase_step": np.angle(first / second, deg=True)}


def _divide(frame: int) -> Outputs:
    return {"half_line_rate": pulses(CARRIER_MV * syncs.alternation(RASTER, frame)[:, None], "pal")}


def _make_sync() -> Outputs:
    return {"sync": video(encoder_of("pal").syncs, "pal")}


def _switch(
    carrier_90: Waveform, carrier_270: Waveform, half_line_rate: Waveform, v_switch: bool
) -> Outputs:
    if not v_switch:
        return {"v_carrier": carrier_90}
    rows = np.where(half_line_rate.samples > 0, carrier_90.samples, carrier_270.samples)
    return {"v_carrier": video(rows, "pal")}


def _modulate(
    v: Waveform, u: Waveform, v_carrier: Waveform, carrier_0: Waveform, v_on: bool, u_on: bool
) -> Outputs:
    def product(signal: Waveform, carrier: Waveform, on: bool) -> Waveform:
        return signal.carrying(signal.samples * carrier.samples * (1 / CARRIER_MV if on else 0))

    return {"modulated_v": product(v, v_carrier, v_on), "modulated_u": product(u, carrier_0, u_on)}


def _add_chroma(modulated_v: Waveform, modulated_u: Waveform) -> Outputs:
    return {"chroma": video(modulated_v.samples + modulated_u.samples, "pal")}


def _delay_luma(y: Waveform, luma_delay: float) -> Outputs:
    excess = luma_delay * US - CHROMA_DELAY
    rows = along_lines(
        y.samples, y.rate, lambda hz: passband(hz, *_LUMA_BAND) * delay_gain(hz, excess)
    )
    return {"delayed_y": video(rows, "pal"), "luma_lag": excess / NS}


def _add_sync(delayed_y: Waveform, sync: Waveform) -> Outputs:
    return {"y_with_sync": video(delayed_y.samples + sync.samples, "pal")}


def _add(y_with_sync: Waveform, chroma: Waveform, test_lines: bool, frame: int) -> Outputs:
    rows = y_with_sync.samples + chroma.samples
    return {"composite": encoding.composite(rows, "pal", test_lines, frame)}


STAND = Stand(
    "PAL encoder",
    "Follow U and V from the matrix through their modulators, two lines at a time, and find where "
    "the burst is made. On the vectorscope, switch off each modulator in turn, then the V switch, "
    "and turn the carriers out of quadrature. Why does the signal repeat only after four frames?",
    (
        camera("bars"),
        encoding.matrix("pal"),
        Stage(
            "Burst keys",
            _make_keys,
            (Point("v_key", "Burst key for V", "4"), Point("u_key", "Burst key for U", "5")),
            (Number("burst_level", "Burst level", 100, 0, 150, 1, "%"),),
        ),
        Stage(
            "Weights and keys",
            _add_keys,
            (Point("keyed_v", "V with its key", "6"), Point("keyed_u", "U with its key", "7")),
        ),
        Stage(
            "Low-pass, 1.3 MHz",
            _filter,
            (Point("v", "V, filtered", "8"), Point("u", "U, filtered", "9")),
            (Switch("low_pass", "Chroma low-pass", True),),
        ),
        Stage(
            "Subcarrier oscillator",
            _oscillate,
            (
                Point("carrier_0", "Subcarrier at 0°", "10"),
                Point("carrier_90", "Subcarrier at 90°", "11"),
                Point("carrier_270", "Subcarrier at 270°", "12"),
            ),
            (Number("quadrature", "Quadrature", 90, 45, 135, 1, "°"),),
        ),
        Stage(
            "Subcarrier oscillator",
            _read_phase_step,
            figures=(Figure("frame_phase_step", "Subcarrier's lag from frame to frame", "°", 0),),
        ),
        Stage(
            "Line rate ÷ 2",
            _divide,
            (Point("half_line_rate", "Switching pulses, 7812.5 Hz", "16"),),
        ),
        Stage(
            "V switch",
            _switch,
            (Point("v_carrier", "Switched V carrier", "13"),),
            (Switch("v_switch", "V switch", True),),
        ),
        Stage(
            "Balanced modulators",
            _modulate,
            (Point("modulated_v", "Modulated V", "14"), Point("modulated_u", "Modulated U", "15")),
            (Switch("v_on", "V modulator", True), Switch("u_on", "U modulator", True)),
        ),
        Stage("Chroma adder", _add_chroma, (Point("chroma", "Chroma signal", "20"),)),
        Stage(
            "Luma low-pass, delay",
            _delay_luma,
            (Point("delayed_y", "Delayed luma", "18"),),
            (Number("luma_delay", "Luma delay", 0.5, 0.4, 0.7, 0.01, "µs"),),
            (Figure("luma_lag", "Luma behind chroma", "ns", 0),),
        ),
        Stage("Sync generator", _make_sync, (Point("sync", "Sync pulses", "17"),)),
        Stage("Sync adder", _add_sync, (Point("y_with_sync", "Luma with sync", "19"),)),
        Stage(
            "Adder", _add, (Point("composite", "Composite signal", "22"),), (encoding.TEST_LINES,)
        ),
        encoding.RECEIVER,
    ),
    sweep="two lines",
)
