"""Component signals as files."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from analyzer.digital.packing import BT656, PACKINGS, Y4M, RawFormat
from analyzer.digital.rasters import GOST_RASTERS, RasterName
from analyzer.digital.signals import SentSignal
from analyzer.support.language import tr
from calibration.storage import replacing
from drivers.errors import BadInput


def write_signal(
    name: str,
    path: Path | str,
    raster: RasterName = 576,
    bits: int | None = None,
    chroma: str = "422",
    frames: int | None = None,
    smooth: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> int:
    """Write a signal in the format that the extension names, and return the frames written.

    By default there are 8 bits (10 in v210) and one loop. `smooth` rounds the corners of ramps.
    `progress` gets the frames done and the total; if it raises, no file is left.
    """
    path = Path(path)
    packing = PACKINGS.get(path.suffix.lower())
    if packing is None:
        raise BadInput(
            "{name} does not name a component format; end it in one of {choices}.",
            name=path.name,
            choices=", ".join(PACKINGS),
        )
    sent = SentSignal(name, raster, packing.bits[0] if bits is None else bits, str(chroma), smooth)
    frames = sum(sent.holds) if frames is None else frames
    refuse_no_frames(frames)
    _refuse_misfit(sent, packing)

    @lru_cache(maxsize=2)
    def packed(picture: int) -> bytes:
        mark = b"FRAME\n" if packing is Y4M else b""
        return mark + packing.pack(sent.picture(picture), sent.layout)

    with new_video_file(path, frames * packing.size(sent.layout)) as file:
        if packing is Y4M:
            file.write(_y4m_header(sent))
        for frame in range(frames):
            file.write(packed(sent.picture_at(frame)))
            if progress:
                progress(frame + 1, frames)
    return frames


@contextmanager
def new_video_file(path: Path, size: int) -> Iterator[BinaryIO]:
    """A file that appears only once it is whole. One of more bytes than will fit is refused."""
    with replacing(path) as draft, draft.open("wb") as file:
        if draft.is_file() and size > (free := shutil.disk_usage(draft).free):
            raise BadInput(
                "The file would take {size:.1f} GB and the disk has {free:.1f} GB free; "
                "ask for fewer frames.",
                size=size / 1e9,
                free=free / 1e9,
            )
        yield file


def refuse_no_frames(frames: int | None) -> None:
    if frames is not None and frames < 1:
        raise BadInput("A file cannot hold {frames} frames; ask for 1 or more.", frames=frames)


def _refuse_misfit(sent: SentSignal, packing: RawFormat) -> None:
    if sent.layout.bits not in packing.bits:
        raise BadInput(
            "{format} cannot hold {bits} bits; choose {choices} bits, or write a .yuv file.",
            format=packing.title,
            bits=sent.layout.bits,
            choices=tr(" or ").join(map(str, packing.bits)),
        )
    if sent.layout.chroma not in packing.chromas:
        raise BadInput(
            "{format} holds only 4:2:2; for {chroma} write a .yuv or .y4m file.",
            format=packing.title,
            chroma=":".join(sent.layout.chroma),
        )
    if packing is Y4M and sent.layout.chroma == "411" and sent.layout.bits > 8:
        raise BadInput("Y4M holds 4:1:1 only with 8 bits; choose 8 bits, or write a .yuv file.")
    if packing is BT656 and not sent.raster.is_sd:
        raise BadInput("BT.656 carries only SD; choose 483 or 576 lines, or another format.")


def _y4m_header(sent: SentSignal) -> bytes:
    raster, layout = sent.raster, sent.layout
    rate, aspect = raster.frame_rate, raster.pixel_aspect
    depth_or_siting = f"p{layout.bits}" if layout.bits > 8 else ""
    if (layout.chroma, layout.bits) == ("420", 8):
        depth_or_siting = "mpeg2"
    # Its size does not tell gost-1250 from 1080. Other readers pass over a tag that starts with X.
    name = "".join(f" XRASTER={name}" for name, gost in GOST_RASTERS.items() if gost == raster)
    return (
        f"YUV4MPEG2 W{raster.width} H{raster.height} F{rate.numerator}:{rate.denominator} "
        f"I{'t' if raster.interlaced else 'p'} A{aspect.numerator}:{aspect.denominator} "
        f"C{layout.chroma}{depth_or_siting} XCOLORRANGE=LIMITED{name}\n"
    ).encode()
