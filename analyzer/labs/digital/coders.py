"""A clip through one of FFmpeg's coders and back, in memory. It needs the optional av package."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from analyzer.digital.containers import layout_of, planes_of
from analyzer.digital.rasters import FrameFormat, Planes
from drivers.errors import BadInput

if TYPE_CHECKING:
    from av import Packet, VideoFrame

FRAME_RATE = 25
GROUP = 15  # Frames from one I picture to the next.
COARSEST = 31  # The largest quantiser scale.
_NAMES = {"dv": "dvvideo", "mpeg2": "mpeg2video"}  # Where FFmpeg's differ from ours.
_LAMBDA = 118  # FFmpeg's units to one step of the quantiser scale.
_NEAR = 0.05  # A rate within this share of the one asked for is taken.
_MOST_TRIES = 5
_USUAL_SCALE = 4.0
# A scale is a whole number. If it follows the detail of each block, any rate can be reached.
_BY_DETAIL = 0.1
_BUFFER_SECONDS = 0.25  # A longer buffer would hide the constant rate in so short a clip.
_JPEG_2000_BYTES = 4.5  # That coder's compression ratio counts from about so many bytes a pixel.


@dataclass(frozen=True)
class Coding:
    codec: str  # dv, mjpeg, jpeg2000, mpeg2 or mpeg4
    rate: float = 0  # In kbit/s.
    hold: str = "mean"  # What is held: the `mean` rate, a `constant` rate, or the `scale`.
    scale: int = 4
    pictures: str = "ipb"
    chroma: str = "420"


@dataclass(frozen=True, eq=False)
class Coded:
    layout: FrameFormat
    frames: list[Planes]  # As they were decoded.
    sizes: list[int]  # In bytes.
    kinds: str  # I, P or B for each frame.

    @property
    def rate(self) -> float:
        return float(np.mean(self.sizes)) * 8 * FRAME_RATE / 1000


def _av() -> ModuleType:
    try:
        import av
    except ImportError:
        raise BadInput("This stand needs the av package; install it: pip install av") from None
    return av


def _frame(planes: Planes, form: str) -> "VideoFrame":
    """The codes go in as they are, even where the format is named as full range."""
    frame = _av().VideoFrame(planes[0].shape[1], len(planes[0]), form)
    for target, plane in zip(frame.planes, planes, strict=True):
        if len(plane) > target.height:
            plane = (plane[::2].astype(np.uint16) + plane[1::2] + 1) // 2
        np.asarray(target).reshape(target.height, -1)[:, : target.width] = plane
    return frame


def from_rgb(pixels: np.ndarray) -> Planes:
    frame = _av().VideoFrame.from_ndarray(pixels, "rgb24").reformat(format="yuv422p")
    return planes_of(frame, layout_of(frame))


def to_rgb(planes: Planes) -> np.ndarray:
    form = "yuv422p" if len(planes[1]) == len(planes[0]) else "yuv420p"
    return _frame(planes, form).to_ndarray(format="rgb24")


def _encode(name: str, frames: Sequence["VideoFrame"], **options: Any) -> list["Packet"]:
    coder = _av().CodecContext.create(name, "w")
    coder.width, coder.height = frames[0].width, frames[0].height
    coder.pix_fmt, coder.time_base = frames[0].format.name, Fraction(1, FRAME_RATE)
    coder.thread_count = 1  # The result would otherwise depend on the number of cores.
    coder.options = {option: str(value) for option, value in options.items()}
    for number, frame in enumerate(frames):
        frame.pts = number
    return [packet for frame in (*frames, None) for packet in coder.encode(frame)]


def _fitted(
    encode: Callable[[float], list["Packet"]], start: float, size: float, most: float
) -> list["Packet"]:
    """Move a setting that coarsens the picture until the packets have about this mean size."""
    setting, tries = start, []
    too_fine = too_coarse = None  # The latest try on each side: logarithms of setting and excess.
    for _ in range(_MOST_TRIES):
        packets = encode(setting)
        excess = math.log(np.mean([packet.size for packet in packets]) / size)
        tries.append((abs(excess), packets))
        if excess > 0:
            too_fine = excess, math.log(setting)
        else:
            too_coarse = excess, math.log(setting)
        if too_fine and too_coarse:
            better = math.exp(np.interp(0, *np.transpose([too_coarse, too_fine])))
        else:
            better = min(max(setting * math.exp(excess), 1), most)
        if abs(excess) < _NEAR or better == setting:
            break
        setting = better
    return min(tries, key=lambda each: each[0])[1]


def _motion_jpeg(frames: Sequence["VideoFrame"], coding: Coding, size: float) -> list["Packet"]:
    """Its scale is a whole number, so it moves from frame to frame to hold the mean size."""
    if coding.hold == "scale":
        return _encode("mjpeg", frames, qmin=coding.scale, qmax=coding.scale)

    def at(frame: "VideoFrame", scale: int) -> "Packet":
        return _encode("mjpeg", [frame], qmin=scale, qmax=scale)[0]

    # The finest scale at which the first frame fits; the one before it is too fine.
    scales = range(1, COARSEST)
    coarse = 1 + bisect_left(scales, True, key=lambda scale: at(frames[0], scale).size <= size)
    packets: list[Packet] = []
    for frame in frames:
        in_hand = size * len(packets) - sum(packet.size for packet in packets)
        packets.append(at(frame, max(coarse - 1, 1) if in_hand > 0 else coarse))
    return packets


def _mpeg(name: str, frames: Sequence["VideoFrame"], coding: Coding, size: float) -> list["Packet"]:
    group: dict[str, float] = {
        "g": 1 if coding.pictures == "i" else GROUP,
        "bf": 2 if coding.pictures == "ipb" else 0,
        "sc_threshold": 10**9,  # No change of scene may start a new group.
    }

    if coding.hold == "mean":
        group["scplx_mask"] = _BY_DETAIL

    def at(scale: float) -> list["Packet"]:
        return _encode(
            name, frames, qmin=1, lmin=round(_LAMBDA * scale), lmax=round(_LAMBDA * scale), **group
        )

    if coding.hold == "constant":
        bits = round(1000 * coding.rate)
        buffer = round(_BUFFER_SECONDS * bits)
        return _encode(
            name, frames, b=bits, minrate=bits, maxrate=bits, bufsize=buffer, qmin=1, **group
        )
    return at(coding.scale) if coding.hold == "scale" else _fitted(at, _USUAL_SCALE, size, COARSEST)


def through(clip: Sequence[Planes], coding: Coding) -> Coded:
    """JPEG 2000 is slow, and codes each frame alone, so it gets only the first."""
    av, name = _av(), _NAMES.get(coding.codec, coding.codec)
    chroma = "420" if coding.codec in ("dv", "mpeg4") else coding.chroma
    form = f"yuvj{chroma}p" if name == "mjpeg" else f"yuv{chroma}p"
    frames = [_frame(planes, form) for planes in (clip[:1] if name == "jpeg2000" else clip)]
    size = 1000 * coding.rate / 8 / FRAME_RATE
    try:
        if name == "dvvideo":
            packets = _encode(name, frames)
        elif name == "mjpeg":
            packets = _motion_jpeg(frames, coding, size)
        elif name == "jpeg2000":
            ratio = _JPEG_2000_BYTES * clip[0][0].size / size
            packets = _fitted(
                lambda r: _encode(name, frames, layer_rates=round(r)), ratio, size, np.inf
            )
        else:
            packets = _mpeg(name, frames, coding, size)
        decoder = av.CodecContext.create(name, "r")
        decoded = [frame for packet in (*packets, None) for frame in decoder.decode(packet)]
    except (av.FFmpegError, av.codec.codec.UnknownCodecError) as error:
        raise BadInput(
            "The coder {name} failed: {why}; choose another rate or codec.",
            name=name,
            why=str(error),
        ) from error
    layout = layout_of(decoded[0])
    sizes = [packet.size for packet in sorted(packets, key=lambda packet: packet.pts or 0)]
    kinds = "".join(av.video.frame.PictureType(frame.pict_type).name for frame in decoded)
    kinds = kinds if name.startswith("mpeg") else "I" * len(decoded)
    return Coded(layout, [planes_of(frame, layout) for frame in decoded], sizes, kinds)
