"""Compressed and wrapped video, through the optional av package."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analyzer.digital.packing import PACKINGS
from analyzer.digital.rasters import BT601, BT709, Clip, FrameFormat, Planes, to_limited_range
from analyzer.support.language import tr
from drivers.errors import BadInput

if TYPE_CHECKING:
    from av import VideoFrame
    from av.container import InputContainer

_PLANAR = re.compile(r"yuv[aj]?(444|422|420|411)p(?:(\d+)le)?")
_FULL_RANGE = 2  # AVCOL_RANGE_JPEG


def open_container(path: Path) -> Clip:
    try:
        import av
    except ImportError:
        raise BadInput(
            "{name} is not one of {choices}; "
            "to read other video files, install the av package: pip install av",
            name=path.name,
            choices=", ".join(PACKINGS),
        ) from None
    unreadable = BadInput(
        "{path} holds no readable video; give a video file, or one of {choices}.",
        path=path,
        choices=", ".join(PACKINGS),
    )
    try:
        # A playlist must not lead the reader on to the network.
        container = av.open(str(path.resolve()), options={"protocol_whitelist": "file"})
    except av.FFmpegError:
        raise unreadable from None
    notes: list[str] = []
    decoded = _decode(container, notes)
    first = next(decoded, None)
    if first is None:
        raise unreadable
    stream = container.streams.video[0]
    # JPEG is full range by definition, so a correct decoder takes it back.
    jpeg = stream.codec_context.name == "mjpeg" and first.format.name.startswith("yuvj")
    layout = replace(layout_of(first), jpeg=jpeg)
    if jpeg:
        notes.append(tr("JPEG's full-range codes were taken back to the limited range."))
    elif first.color_range == _FULL_RANGE and not first.format.is_rgb:
        notes.append(tr("The file is marked as full range; its codes were compared as they are."))
    frames = (planes_of(frame, layout) for frame in itertools.chain([first], decoded))
    rate = float(stream.guessed_rate or 0) or None
    return Clip(layout, frames, stream.frames or None, rate, _bottom_first(first), notes)


def _decode(container: "InputContainer", notes: list[str]) -> Iterator["VideoFrame"]:
    import av

    damaged = 0
    with container:
        if not container.streams.video:
            return
        try:
            for packet in container.demux(video=0):
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    damaged += 1
        except av.FFmpegError:
            damaged += 1
    if damaged:
        notes.append(tr("Parts of the file that could not be decoded: {count}.", count=damaged))


def _bottom_first(frame: "VideoFrame") -> bool:
    """av shows the field flag only through a filter: this one passes bottom-first frames."""
    import av.filter

    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base
    )
    graph.link_nodes(
        source, graph.add("select", "eq(interlace_type,BOTTOMFIRST)"), graph.add("buffersink")
    ).configure()
    graph.push(frame)
    try:
        graph.pull()
    except BlockingIOError:
        return False
    return True


def layout_of(frame: "VideoFrame") -> FrameFormat:
    form = frame.format
    if planar := _PLANAR.fullmatch(form.name):
        return FrameFormat(frame.width, frame.height, int(planar[2] or 8), planar[1])
    depth = next(bits for bits in (8, 10, 12, 16) if bits >= min(form.components[0].bits, 16))
    thinning = (64 // form.chroma_width(64), 64 // form.chroma_height(64))
    chroma = {(1, 1): "444", (2, 2): "420"}.get(thinning, "422")
    return FrameFormat(frame.width, frame.height, depth, chroma)


def planes_of(frame: "VideoFrame", layout: FrameFormat) -> Planes:
    if (frame.width, frame.height) != (layout.width, layout.height):
        raise BadInput("The picture changes its size within the file; check each part alone.")
    if frame.format.is_rgb:
        rgb = frame.to_ndarray(format="rgb24" if layout.bits == 8 else "rgb48le")
        levels = (BT709 if layout.height > 625 else BT601).encode(rgb / (256**rgb.itemsize - 1))
        return tuple(layout.quantise(np.moveaxis(levels, -1, 0)))
    if not _PLANAR.fullmatch(frame.format.name) or str(layout_of(frame)) != str(layout):
        depth = f"{layout.bits}le" if layout.bits > 8 else ""
        frame = frame.reformat(format=f"yuv{layout.chroma}p{depth}")
    planes = tuple(
        np.asarray(plane).view(layout.dtype).reshape(plane.height, -1)[:, : plane.width]
        for plane in frame.planes[:3]
    )
    if not layout.jpeg:
        return planes
    return tuple(to_limited_range(plane, c).astype("f4") for c, plane in enumerate(planes))
