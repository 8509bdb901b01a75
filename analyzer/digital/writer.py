"""Component signals as files."""

import shutil
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from analyzer.digital.packing import BT656, PACKINGS, Y4M, RawFormat
from analyzer.digital.signals import SentSignal
from calibration.storage import replacing
from drivers.errors import BadInput


def write_signal(
    name: str,
    path: Path | str,
    raster: int = 576,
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
            f"{path.name} does not name a component format; end it in one of {', '.join(PACKINGS)}."
        )
    sent = SentSignal(name, raster, packing.bits[0] if bits is None else bits, str(chroma), smooth)
    frames = sum(sent.holds) if frames is None else frames
    _refuse_misfit(sent, packing, frames)

    @lru_cache(maxsize=2)
    def packed(picture: int) -> bytes:
        return b"FRAME\n" * (packing is Y4M) + packing.pack(sent.picture(picture), sent.layout)

    with replacing(path) as draft, draft.open("wb") as file:
        needed = frames * packing.size(sent.layout)
        if draft.is_file() and needed > (free := shutil.disk_usage(draft).free):
            raise BadInput(
                f"{frames} frames take {needed / 1e9:.1f} GB and the disk has {free / 1e9:.1f} GB "
                "free; ask for fewer frames."
            )
        if packing is Y4M:
            file.write(_y4m_header(sent))
        for frame in range(frames):
            file.write(packed(sent.picture_at(frame)))
            if progress:
                progress(frame + 1, frames)
    return frames


def _refuse_misfit(sent: SentSignal, packing: RawFormat, frames: int) -> None:
    if frames < 1:
        raise BadInput(f"A file cannot hold {frames} frames; ask for 1 or more.")
    if sent.layout.bits not in packing.bits:
        raise BadInput(
            f"{packing.title} cannot hold {sent.layout.bits} bits; "
            f"choose {' or '.join(map(str, packing.bits))} bits, or write a .yuv file."
        )
    if sent.layout.chroma not in packing.chromas:
        raise BadInput(f"{packing.title} holds only 4:2:2; for 4:4:4 write a .yuv or .y4m file.")
    if packing is BT656 and not sent.raster.is_sd:
        raise BadInput("BT.656 carries only SD; choose 483 or 576 lines, or another format.")


def _y4m_header(sent: SentSignal) -> bytes:
    raster, layout = sent.raster, sent.layout
    rate, aspect = raster.frame_rate, raster.pixel_aspect
    return (
        f"YUV4MPEG2 W{raster.width} H{raster.height} F{rate.numerator}:{rate.denominator} "
        f"I{'t' if raster.interlaced else 'p'} A{aspect.numerator}:{aspect.denominator} "
        f"C{layout.chroma}{f'p{layout.bits}' if layout.bits > 8 else ''} XCOLORRANGE=LIMITED\n"
    ).encode()
