"""What feeds a stand: any signal of the generator, or the user's own image or clip."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analyzer.digital.clips import FormatOptions, open_clip
from analyzer.digital.rasters import BT601, BT709
from analyzer.generator import SIGNALS, SignalSettings, images
from analyzer.generator.canvas import LEAD, Canvas
from analyzer.generator.catalogue import OWN, scenes_of
from analyzer.generator.encoder import Encoder
from analyzer.generator.scene import Scene, SceneSequence
from analyzer.generator.waveforms import inserted
from analyzer.labs.controls import Choice, Control, Number
from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.stand import Outputs, Point, Stage
from analyzer.standards import colour
from analyzer.standards.bt601 import FIRST_SAMPLE, SAMPLES
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import CARD_RATE
from drivers.errors import BadInput

if TYPE_CHECKING:
    from PIL.Image import Image

WHITE_MV = RASTER_625.white_mv  # Every stand works on 625 lines.
ASPECT = 4 / 3
_LAST_FRAME = 1500  # A clip is decoded from its start, so only its first minute is offered.
_TALLEST_SD = 625  # A taller clip has the HD matrix.


def source_controls(default: str, own: Mapping[str, str] | None = None) -> tuple[Control, ...]:
    """`source` and `source_frame`. `own` titles the signals that a stand draws for itself."""
    titles = {n: s.title for n, s in SIGNALS.items() if s.group != OWN and 625 in s.rasters}
    moving = {"source": "moving-card"}
    return (
        Choice("source", "Source", default, {**(own or {}), **titles}, takes_files=True),
        Number("source_frame", "Source frame", 0, 0, _LAST_FRAME, 1, acts_with=moving),
    )


@lru_cache
def canvas_of(standard: str) -> Canvas:
    return Canvas(SignalSettings.model_validate({"standard": standard}))


@lru_cache
def encoder_of(standard: str) -> Encoder:
    """The generator's encoder, with the usual test lines."""
    return Encoder(canvas_of(standard), inserted(canvas_of(standard)))


def video(rows: np.ndarray, standard: str = "mono", composite: bool = False) -> Waveform:
    """A frame of rows in mV, on the generator's grid."""
    rows = rows.astype(np.float32, copy=False)
    return Waveform(rows, CARD_RATE, -LEAD / CARD_RATE, canvas_of(standard).standard, composite)


def pulses(levels: np.ndarray, standard: str = "mono") -> Waveform:
    """Logic levels in mV: a frame of rows, or one level for each line as a column."""
    rows = np.broadcast_to(levels.astype(np.float32, copy=False), picture_gate().shape)
    return replace(video(rows, standard), stepped=True)


def during(start: float, stop: float) -> slice:
    """The columns of a frame's rows between two times from 0H."""
    return slice(LEAD + round(start * CARD_RATE), LEAD + round(stop * CARD_RATE))


def scene_of(source: str, number: int, standard: str = "pal") -> Scene:
    """What a source shows in a frame. A short clip holds its last frame."""
    if source in SIGNALS:
        scenes = _built_in(source, standard)
    elif Path(source).suffix.lower() == ".toml":
        settings = SignalSettings.model_validate({"signal": source, "standard": standard})
        scenes = scenes_of(Canvas(settings), settings.signal)
    else:
        return Scene(images.fitted(canvas_of(standard), _file_image(Path(source), number)))
    ends = np.cumsum(scenes.holds)
    return scenes.scene(int(np.searchsorted(ends, number % ends[-1], side="right")))


@lru_cache(3)
def _built_in(name: str, standard: str) -> SceneSequence:
    return scenes_of(canvas_of(standard), name)


def rgb_rows(scene: Scene) -> np.ndarray:
    """R', G' and B' of a frame, each a row for every line: white is 1 and blanking is 0."""
    canvas = canvas_of("pal")
    rgb = np.zeros((3, canvas.raster.lines, canvas.width), np.float32)
    if picture := scene.picture:
        difference = 0 * picture.luma if picture.difference is None else picture.difference
        planes = np.moveaxis(colour.to_rgb(picture.luma, difference), -1, 0).astype(np.float32)
        rgb[:, canvas.lines - 1] = planes[:, picture.order]
    u, v = colour.uv_weights(canvas.standard)
    for drawn, lines in scene.lines:
        difference = drawn.chroma.real / u + 1j * drawn.chroma.imag / v
        rgb[:, lines - 1] = colour.to_rgb(drawn.luma, difference).T[:, None] / WHITE_MV
    rgb *= picture_gate()
    return rgb


@lru_cache(1)
def picture_gate() -> np.ndarray:
    """1 in the picture and 0 in line and field blanking, as a row for every line."""
    return encoder_of("pal").picture_gate()


def in_picture(rows: np.ndarray) -> np.ndarray:
    """The 720 × 576 samples of a frame's rows that a monitor shows."""
    first = LEAD + 2 * FIRST_SAMPLE[625]
    return rows[..., canvas_of("pal").lines - 1, first : first + 2 * SAMPLES : 2]


def screen(*planes: np.ndarray, white: float = 1.0) -> Picture:
    """What a monitor shows of a frame's rows: one plane in grey, or R', G' and B'."""
    shown = [in_picture(plane) for plane in planes]
    levels = shown[0] if len(shown) == 1 else np.stack(shown, axis=-1)
    return Picture.of_levels(levels / np.float32(white), ASPECT)


def luma_of(rgb: np.ndarray) -> np.ndarray:
    """Y' of three planes."""
    return np.tensordot(colour.LUMA.astype(np.float32), rgb, 1)


def source_picture(source: str, number: int) -> Picture:
    """A source's frame as 720 × 576 pixels of R'G'B'."""
    return screen(*rgb_rows(scene_of(source, number)))


def composite_frame(scene: Scene, standard: str, frame: int) -> Waveform:
    encoder = encoder_of(standard)
    return video(encoder.frame(encoder.prepare(scene), frame), standard, composite=True)


def _generate(source: str, source_frame: int, frame: int, standard: str, point: str) -> Outputs:
    scene = scene_of(source, source_frame + frame, standard)
    return {point: composite_frame(scene, standard, frame)}


def composite_source(default: str, standard: str, point: Point) -> Stage:
    """The generator as a stand's first stage."""
    function = partial(_generate, standard=standard, point=point.name)
    return Stage("Generator", function, (point,), source_controls(default))


def _shoot(source: str, source_frame: int, frame: int) -> Outputs:
    rgb = rgb_rows(scene_of(source, source_frame + frame))
    return {"rgb": rgb, "before": screen(*rgb)}


def camera(default: str) -> Stage:
    """A first stage that passes on `rgb`, as `rgb_rows` gives it, and the picture `before`."""
    return Stage("Camera", _shoot, controls=source_controls(default), passes=("rgb", "before"))


def _file_image(path: Path, number: int) -> "Image":
    from PIL import Image

    if path.suffix.lower() in images.EXTENSIONS:
        return images.read_image(path)
    # A headerless file's format is told by its likeness to a signal; any will do for a picture.
    clip = open_clip(path, "bt801-bars-75", FormatOptions())
    planes = None
    for planes in itertools.islice(clip.frames, number + 1):  # noqa: B007
        pass
    if planes is None:
        raise BadInput("{path} is empty; give a file that holds video.", path=path)
    size = clip.layout.width, clip.layout.height
    whole = [Image.fromarray(plane.astype(np.float32)).resize(size) for plane in planes]
    matrix = BT709 if clip.layout.height > _TALLEST_SD else BT601
    rgb = matrix.decode(np.stack([np.asarray(each) for each in whole], axis=-1) / clip.layout.unit)
    return Image.fromarray(Picture.of_levels(rgb).pixels)
