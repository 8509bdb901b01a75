"""What the PAL and the SECAM decoder share: the channel, the luma path, the matrix, the monitor.

A decoder delays its chroma, so the signals after its filters start that much late. It runs on
the generator's own sync and subcarrier, so no interference can unlock it.
"""

from dataclasses import replace

import numpy as np

from analyzer.labs import sources
from analyzer.labs.analogue.encoding import CHROMA_DELAY, later
from analyzer.labs.analogue.interference import disturbed, ratio_db
from analyzer.labs.controls import Number, Switch
from analyzer.labs.filters import delay_gain
from analyzer.labs.monitor import on_bench_sync
from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.sources import ASPECT, WHITE_MV, in_picture, picture_gate, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.receiver.decoding.picture import chroma_trap
from analyzer.standards.colour import LUMA, chroma_mv
from analyzer.standards.systems import PAL
from analyzer.standards.units import MHZ, US
from drivers.simulator.disturbances import ROW, sines
from drivers.simulator.faults import Faults

_RED, _GREEN, _BLUE = LUMA.tolist()
_ALL_LEVELS = 256

CHANNEL_CONTROLS = (
    Number("noise", "Noise, r.m.s.", 0, 0, 10, 0.1, "%"),
    Number("interference", "Interfering tone, p-p", 0, 0, 30, 1, "%"),
    Number(
        "interference_mhz",
        "Its frequency",
        3.6,
        0.5,
        6,
        0.01,
        "MHz",
        acts_with={"interference": 20},
    ),
)


def generator(standard: str) -> Stage:
    """The generator's own encoder. It passes on `composite`, and what `sources.camera` does."""

    def generate(source: str, source_frame: int, frame: int) -> Outputs:
        scene = sources.scene_of(source, source_frame + frame, standard)
        rgb, composite = sources.rgb_rows(scene), sources.composite_frame(scene, standard, frame)
        return {"composite": composite, "rgb": rgb, "before": sources.screen(*rgb)}

    controls = sources.source_controls("bars")
    return Stage("Generator", generate, controls=controls, passes=("composite", "rgb", "before"))


def channel(
    composite: Waveform, noise: float, interference: float, interference_mhz: float, frame: int
) -> Outputs:
    signal = disturbed(composite, Faults(noise=ratio_db(noise)), frame)
    if interference:
        # The simulated path's own tone stops short of the 20 % that the exercise needs.
        rows, peak = signal.samples, np.array([interference / 100 * WHITE_MV / 2])
        hz = np.array([interference_mhz * MHZ])
        tone = sines(hz, peak, signal.rate, frame * rows.size, rows.size // ROW)
        signal = signal.carrying(rows + tone.reshape(rows.shape))
    return {"input": signal}


def _split(input: Waveform, frame: int) -> Outputs:
    timed = on_bench_sync(input, frame)
    assert timed is not None
    return {"spectra": Spectra.of(timed, np.arange(1, len(timed.starts) + 1), input.start)}


INPUT_AMPLIFIER = Stage("Input amplifier", _split, passes=("spectra",))


def late(rows: np.ndarray, spectra: Spectra) -> Waveform:
    """Rows in mV that have passed the decoder's delay."""
    return later(video(rows, spectra.frame.standard.name), CHROMA_DELAY)


def _filter_luma(spectra: Spectra, trap: bool, decoder_delay: float) -> Outputs:
    gain = delay_gain(spectra.frequency_hz, decoder_delay * US - CHROMA_DELAY)
    gain = gain * chroma_trap(spectra) if trap else gain
    delayed = replace(spectra, bins=spectra.bins * gain.astype(np.complex64))
    rows = delayed.filtered(picture_gate().shape[1], np.ones(len(gain)))
    return {"trapped": late(rows, spectra)}


def _amplify_luma(trapped: Waveform, luma_gain: float, black_level: float) -> Outputs:
    rows = trapped.samples * (luma_gain / 100) + black_level
    return {"y_out": trapped.carrying(rows * (picture_gate() > 0))}


def luma_path(trapped_label: str, output_label: str) -> tuple[Stage, Stage]:
    return (
        Stage(
            "Trap and delay",
            _filter_luma,
            (Point("trapped", "Luma after the trap and delay", trapped_label),),
            (
                Switch("trap", "Subcarrier trap", True),
                Number("decoder_delay", "Luma delay", 0.5, 0.3, 0.7, 0.01, "µs"),
            ),
        ),
        Stage(
            "Luma amplifier",
            _amplify_luma,
            (Point("y_out", "Decoded Y", output_label),),
            (
                Number("luma_gain", "Luma gain", 100, 0, 150, 1, "%"),
                Number("black_level", "Black level", 0, -200, 200, 5, "mV"),
            ),
        ),
    )


def differences(red: np.ndarray, blue: np.ndarray, like: Waveform) -> Outputs:
    """The three colour differences from R−Y and B−Y, blanked."""
    shown = picture_gate() > 0
    red, blue = red * shown, blue * shown
    green = -_RED / _GREEN * red - _BLUE / _GREEN * blue
    planes = {"r_y_out": red, "g_y_out": green, "b_y_out": blue}
    return {name: like.carrying(plane) for name, plane in planes.items()}


def difference_points(first_label: int) -> tuple[Point, ...]:
    titles = {"r_y_out": "Decoded R−Y", "g_y_out": "Decoded G−Y", "b_y_out": "Decoded B−Y"}
    return tuple(Point(*each, str(n)) for n, each in enumerate(titles.items(), first_label))


def _add_luma(y_out: Waveform, r_y_out: Waveform, g_y_out: Waveform, b_y_out: Waveform) -> Outputs:
    planes = {"r_out": r_y_out, "g_out": g_y_out, "b_out": b_y_out}
    return {name: y_out.carrying(y_out.samples + each.samples) for name, each in planes.items()}


def output_matrix(first_label: int) -> Stage:
    titles = {"r_out": "Decoded R", "g_out": "Decoded G", "b_out": "Decoded B"}
    points = tuple(Point(*each, str(n)) for n, each in enumerate(titles.items(), first_label))
    return Stage("Decoding matrix", _add_luma, points)


def _compare(rgb: np.ndarray, r_y_out: Waveform, b_y_out: Waveform) -> Outputs:
    """Medians leave out the edges, where the narrow colour band is always in error."""
    sent = in_picture(rgb)[..., ::4]
    luma = sources.luma_of(sent)
    due = (sent[2] - luma) + 1j * (sent[0] - luma)
    got = (in_picture(b_y_out.samples) + 1j * in_picture(r_y_out.samples))[:, ::4] / WHITE_MV
    coloured = np.abs(due) > 0.1  # Below this, a colour's hue means little.
    ratio = chroma_mv(got[coloured], PAL) / chroma_mv(due[coloured], PAL)  # As on a vectorscope.
    return {
        "colour_error": 100 * np.median(np.abs(got - due)),
        "saturation_kept": 100 * np.median(np.abs(ratio)) if len(ratio) else None,
        "hue_error": np.median(np.abs(np.angle(ratio, deg=True))) if len(ratio) else None,
    }


COMPARISON = Stage(
    "Comparison",
    _compare,
    figures=(
        Figure("colour_error", "Colour error, median", "%", 1),
        Figure("saturation_kept", "Saturation, median", "%", 1),
        Figure("hue_error", "Hue error, median", "°", 1),
    ),
)


def _show(
    r_out: Waveform,
    g_out: Waveform,
    b_out: Waveform,
    brightness: float,
    contrast: float,
    saturation: float,
    monochrome: bool,
    r_y_gain: float,
    b_y_gain: float,
    red: bool,
    green: bool,
    blue: bool,
    red_gain: float,
    green_gain: float,
    blue_gain: float,
    monitor_gamma: float,
    levels: int,
) -> Outputs:
    rgb = np.array([in_picture(each.samples) for each in (r_out, g_out, b_out)]) / WHITE_MV
    luma, colour = sources.luma_of(rgb), 0 if monochrome else saturation / 100
    r_y, b_y = (
        (rgb[0] - luma) * (colour * r_y_gain / 100),
        (rgb[2] - luma) * (colour * b_y_gain / 100),
    )
    rgb = luma + np.array([r_y, -_RED / _GREEN * r_y - _BLUE / _GREEN * b_y, b_y])
    rgb = np.clip(rgb * (contrast / 100) + brightness / 100, 0, None)
    guns = np.where([red, green, blue], [red_gain, green_gain, blue_gain], 0) / 100
    rgb *= guns.astype(np.float32)[:, None, None]
    if monitor_gamma != 1:
        rgb **= monitor_gamma
    if levels < _ALL_LEVELS:
        rgb = np.rint(rgb * (levels - 1)) / (levels - 1)
    return {"after": Picture.of_levels(np.stack(list(rgb), axis=-1), ASPECT)}


MONITOR = Stage(
    "Monitor",
    _show,
    controls=(
        Switch("red", "Red gun", True),
        Switch("green", "Green gun", True),
        Switch("blue", "Blue gun", True),
        Switch("monochrome", "Monochrome", False),
        Number("brightness", "Screen brightness", 0, -50, 50, 1, "%"),
        Number("contrast", "Contrast", 100, 0, 200, 1, "%"),
        Number("saturation", "Saturation", 100, 0, 200, 1, "%"),
        Number("r_y_gain", "Gain of R−Y", 100, 0, 200, 1, "%"),
        Number("b_y_gain", "Gain of B−Y", 100, 0, 200, 1, "%"),
        Number("red_gain", "Gain of R", 100, 0, 200, 1, "%"),
        Number("green_gain", "Gain of G", 100, 0, 200, 1, "%"),
        Number("blue_gain", "Gain of B", 100, 0, 200, 1, "%"),
        Number("monitor_gamma", "Gamma", 1, 0.3, 3, 0.01),
        Number("levels", "Quantising levels", _ALL_LEVELS, 2, _ALL_LEVELS, 1, "", True),
    ),
    passes=("after",),
)
