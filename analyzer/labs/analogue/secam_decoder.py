"""The SECAM decoder, in the receiver's own steps."""

from dataclasses import dataclass

import numpy as np

from analyzer.generator.secam import DB, DR
from analyzer.labs.analogue import decoding
from analyzer.labs.analogue.decoding import late
from analyzer.labs.controls import Number, Switch
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import WHITE_MV, picture_gate, pulses, video
from analyzer.labs.stand import Outputs, Point, Stage, Stand
from analyzer.receiver.decoding import chroma
from analyzer.receiver.decoding.chroma import FAINTEST_MV, Spectra
from analyzer.receiver.sampling import turn
from analyzer.standards import colour
from analyzer.standards.units import CARD_RATE, KHZ

LIMITED_MV = 300.0  # The peak of the limiter's output, and of the switching pulses.
_DISCRIMINATOR_MV = 300.0  # A discriminator of the right slope gives this for D = 1.


@dataclass(frozen=True, eq=False)
class _Carrier:
    """The subcarrier as phasors that stand still at `rest_hz`, a row for every line."""

    phasors: np.ndarray
    rest_hz: float

    def waveform(self) -> Waveform:
        tone = turn(self.rest_hz / CARD_RATE * np.arange(self.phasors.shape[1]))
        return video(self.phasors.real * tone.real - self.phasors.imag * tone.imag, "secam")


def _filter(spectra: Spectra, bell: bool) -> Outputs:
    carrier = _Carrier(*chroma.secam_carrier(spectra, picture_gate().shape[1], bell))
    return {"after_bell": carrier.waveform(), "carrier": carrier}


def _identify(spectra: Spectra, colour_on: bool, wrong_identification: bool) -> Outputs:
    """The back porches tell DR from DB. Lines with no subcarrier keep the colour shut off."""
    kinds = chroma.secam_kinds(spectra.frame)[:, None]
    is_open = (kinds >= 0) & colour_on
    is_red = kinds == (DB if wrong_identification else DR)
    return {
        "killer": pulses(np.where(is_open, LIMITED_MV, 0), "secam"),
        "switch_drive": pulses(np.where(is_red, LIMITED_MV, -LIMITED_MV), "secam"),
    }


def _limit_and_delay(carrier: _Carrier, delay_line: bool) -> Outputs:
    size = np.abs(carrier.phasors)
    gain = np.float32(LIMITED_MV) / np.maximum(size, FAINTEST_MV / 2)
    limited = _Carrier(carrier.phasors * gain, carrier.rest_hz)
    direct = limited.waveform()
    delayed = np.roll(direct.samples, 1, axis=0) if delay_line else np.zeros_like(direct.samples)
    return {"direct": direct, "delayed": direct.carrying(delayed), "limited_carrier": limited}


def _discriminate(
    spectra: Spectra,
    limited_carrier: _Carrier,
    switch_drive: Waveform,
    delay_line: bool,
    dr_slope: float,
    db_slope: float,
    dr_zero: float,
    db_zero: float,
) -> Outputs:
    """The delayed signal's frequency is that of the line before, so it is found only once."""
    hz, mv = chroma.discriminate(limited_carrier.phasors, limited_carrier.rest_hz, 1 / CARD_RATE)
    hz[mv < LIMITED_MV] = np.nan  # With nothing at its input, a discriminator gives nothing.
    before = np.roll(hz, 1, axis=0) if delay_line else np.float32(np.nan)
    is_red, outputs = switch_drive.samples[:, :1] > 0, {}
    channels = (
        ("dr_out", DR, is_red, dr_slope, dr_zero),
        ("db_out", DB, ~is_red, db_slope, db_zero),
    )
    for name, kind, takes_direct, slope, zero in channels:
        switched = np.where(takes_direct, hz, before) - np.float32(zero * KHZ)
        deviation = chroma.secam_deviation(spectra, switched, np.full(len(hz), kind), False)
        deviation[np.isnan(deviation)] = 0
        deviation *= slope / 100 * _DISCRIMINATOR_MV / colour.SECAM_DEVIATION_HZ[kind]
        outputs[name] = late(deviation, spectra)
    return outputs


def _deemphasise(dr_out: Waveform, db_out: Waveform, killer: Waveform, deemphasis: bool) -> Outputs:
    planes = []
    for kind, signal in ((DR, dr_out), (DB, db_out)):
        rows = (
            chroma.deemphasised(signal.samples, 1 / signal.rate) if deemphasis else signal.samples
        )
        gain = WHITE_MV / _DISCRIMINATOR_MV / colour.SECAM_WEIGHTS[kind]
        planes.append(rows * np.where(killer.samples[:, :1] > 0, gain, 0).astype(np.float32))
    return decoding.differences(planes[0], planes[1], dr_out)


def stages(offset: int = 0) -> tuple[Stage, ...]:
    """From the signal `input` to R, G and B. The points are numbered on from `offset`."""

    def point(name: str, title: str, number: int) -> Point:
        return Point(name, title, str(offset + number))

    return (
        decoding.INPUT_AMPLIFIER,
        *decoding.luma_path(str(offset + 4), str(offset + 13)),
        Stage(
            "Band-pass and bell",
            _filter,
            (point("after_bell", "After the bell", 3),),
            (Switch("bell", "Bell filter", True),),
            passes=("carrier",),
        ),
        Stage(
            "Limiter, 64 µs delay",
            _limit_and_delay,
            (point("direct", "Direct signal", 5), point("delayed", "Delayed signal", 6)),
            (Switch("delay_line", "Delay line", True),),
            passes=("limited_carrier",),
        ),
        Stage(
            "Colour sync",
            _identify,
            (point("killer", "Colour killer", 2), point("switch_drive", "Drive of the switch", 7)),
            (
                Switch("colour_on", "Colour", True),
                Switch("wrong_identification", "DR and DB mistaken", False),
            ),
        ),
        Stage(
            "Switch, discriminators",
            _discriminate,
            (point("dr_out", "DR discriminator", 8), point("db_out", "DB discriminator", 9)),
            (
                Number("dr_slope", "Slope for DR", 100, 0, 200, 1, "%"),
                Number("db_slope", "Slope for DB", 100, 0, 200, 1, "%"),
                Number("dr_zero", "Zero error for DR", 0, -100, 100, 1, "kHz"),
                Number("db_zero", "Zero error for DB", 0, -100, 100, 1, "kHz"),
            ),
        ),
        Stage(
            "De-emphasis, G−Y",
            _deemphasise,
            decoding.difference_points(offset + 10),
            (Switch("deemphasis", "De-emphasis", True),),
        ),
        decoding.output_matrix(offset + 14),
    )


def channel(label: str) -> Stage:
    point = Point("input", "Decoder input", label)
    return Stage("Channel", decoding.channel, (point,), decoding.CHANNEL_CONTROLS)


STAND = Stand(
    "SECAM decoder",
    "Follow the bars from the input to R, G and B, two lines at a time. Switch off the trap, the "
    "bell, the de-emphasis and the delay line in turn, and explain each picture. Mistake DR for "
    "DB. Move a discriminator's zero and watch the white bar; then change its slope.",
    (decoding.generator("secam"), channel("1"), *stages(), decoding.COMPARISON, decoding.MONITOR),
    opens_at="dr_out",
    sweep="two lines",
)
