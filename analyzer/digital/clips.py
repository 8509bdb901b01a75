"""Component video that came back, read a frame at a time from our own raw formats."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analyzer.digital.containers import open_container
from analyzer.digital.packing import BT656, PACKINGS, Y4M, RawFormat, bt656_blank
from analyzer.digital.rasters import (
    GOST_RASTERS,
    RASTERS,
    Clip,
    FrameFormat,
    Planes,
    RasterName,
    raster_of,
)
from analyzer.digital.signals import SentSignal
from analyzer.support.language import phrase, tr
from drivers.errors import BadInput

_USUAL_SIZES = {(r.width, r.height) for name, r in RASTERS.items() if name not in GOST_RASTERS}
_Y4M_MAGIC = b"YUV4MPEG2 "
_CUT_SHORT = phrase("The file ends part-way through a frame, which was left out.")
_OTHER_RATE_PENALTY = 0.15  # A wrong frame rate counts as much as a size that is 15 % out.
# A guessed format must show the signal this nearly, in levels, and clearly better than the next.
_WORST_MISFIT, _CLEAR_LEAD = 60, 0.7


@dataclass(frozen=True)
class FormatOptions:
    """What the user knows of the signal that was sent, and so of a file that has no header."""

    raster: RasterName | None = None
    bits: int | None = None
    chroma: str | None = None
    size: tuple[int, int] | None = None  # of a headerless picture that is not the raster's

    def __post_init__(self) -> None:
        """Refuse what no file could have, whether or not this one needs the option."""
        raster = raster_of(576 if self.raster is None else self.raster)
        size = self.size or (raster.width, raster.height)
        FrameFormat(*size, 8 if self.bits is None else self.bits, self.chroma or "422")


def open_clip(path: Path, signal: str, options: FormatOptions) -> Clip:
    if not path.is_file():
        raise BadInput("{path} is not a file; check its name.", path=path)
    with path.open("rb") as file:
        start = file.readline(1024)
    if not start:
        raise BadInput("{path} is empty; give a file that holds video.", path=path)
    packing = PACKINGS.get(path.suffix.lower())
    if start.startswith(_Y4M_MAGIC):
        return _open_y4m(path, start)
    if packing is Y4M:
        raise BadInput(
            "{path} has no Y4M header; if it is raw planar video, name it .yuv.", path=path
        )
    if packing is BT656:
        return _open_bt656(path)
    if packing:
        return _open_headerless(path, packing, signal, options)
    return open_container(path)


def likeliest_raster(clip: Clip) -> RasterName:
    """The raster from which a picture of this size and rate most likely came."""

    def distance(name: RasterName) -> float:
        raster = RASTERS[name]
        if name in GOST_RASTERS:  # These are rare, so a picture must have just their size.
            size = clip.layout.width, clip.layout.height
            fits = size == (raster.width, raster.height) and size not in _USUAL_SIZES
            return 0 if fits else math.inf
        across = math.log(clip.layout.width / raster.width)
        down = math.log(clip.layout.height / raster.height)
        other_rate = clip.frame_rate and abs(clip.frame_rate - float(raster.frame_rate)) > 0.1
        penalty = _OTHER_RATE_PENALTY if other_rate else 0
        return abs(across) + abs(down) + abs(across - down) + penalty

    return clip.raster or min(RASTERS, key=distance)


def _chunks(path: Path, size: int, start: int = 0) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        while len(data := file.read(size)) == size:
            yield data


def _unpacked(path: Path, packing: RawFormat, layout: FrameFormat) -> Iterator[Planes]:
    return (packing.unpack(data, layout) for data in _chunks(path, packing.size(layout)))


def _open_y4m(path: Path, header: bytes) -> Clip:
    tags = {word[0]: word[1:] for word in header.decode("latin-1").split()[1:]}
    chroma = re.fullmatch(r"(4\d\d)(?:p(\d+)|jpeg|mpeg2|paldv)?", tags.get("C", "420"))
    if not chroma:
        raise BadInput(
            "{path} holds C{chroma} samples; convert it to 4:2:2 or 4:4:4.",
            path=path,
            chroma=tags["C"],
        )
    try:
        layout = FrameFormat(int(tags["W"]), int(tags["H"]), int(chroma[2] or 8), chroma[1])
        frames, seconds = map(int, tags.get("F", "0:0").split(":"))
    except (KeyError, ValueError):
        raise BadInput(
            "The Y4M header of {path} is damaged; write the file again.", path=path
        ) from None
    size, notes = Y4M.size(layout), []

    def read() -> Iterator[Planes]:
        with path.open("rb") as file:
            file.seek(len(header))
            while mark := file.readline(1024):
                if len(data := file.read(size)) < size:
                    notes.append(tr(_CUT_SHORT))
                    return
                if not mark.startswith(b"FRAME"):
                    raise BadInput(
                        "{path} is damaged: a FRAME mark is missing; write it again.", path=path
                    )
                yield Y4M.unpack(data, layout)

    count = path.stat().st_size // (size + len(b"FRAME\n"))
    rate = frames / seconds if seconds else None
    named = (name for name in GOST_RASTERS if f"XRASTER={name}".encode() in header.split())
    return Clip(layout, read(), count, rate, tags.get("I") == "b", notes, next(named, None))


def _open_bt656(path: Path) -> Clip:
    """The timing codes tell the raster, the word length and where the first frame starts."""
    for raster, bits in itertools.product((576, 483), BT656.bits):
        layout = FrameFormat(720, raster, bits, "422")
        blank, size = bt656_blank(layout), BT656.size(layout)
        with path.open("rb") as file:
            head = file.read(2 * size)
        for mark in re.finditer(re.escape(blank[0, :4].tobytes()), head):
            data = head[mark.start() : mark.start() + size]
            if len(data) == size and _timing_errors(data, blank) < 0.001:
                return _bt656_from(path, mark.start(), layout, blank)
    raise BadInput(
        "{path} holds no whole frame with BT.656 timing codes; record more of it.", path=path
    )


def _timing_errors(data: bytes, blank: np.ndarray) -> float:
    """The share of lines with a wrong EAV. V may clear early, as on older 525-line sources."""
    codes = np.frombuffer(data, blank.dtype).reshape(blank.shape)[:, :4]
    flags = (codes[:, 3] ^ blank[:, 3]) & (0xD0 if blank.itemsize == 1 else 0x340)
    return float(np.mean((codes[:, :3] != blank[:, :3]).any(axis=1) | (flags != 0)))


def _bt656_from(path: Path, start: int, layout: FrameFormat, blank: np.ndarray) -> Clip:
    def read() -> Iterator[Planes]:
        for number, data in enumerate(_chunks(path, blank.nbytes, start)):
            if _timing_errors(data, blank):
                raise BadInput(
                    "The timing codes of {path} break in frame {number}, so words were lost or "
                    "damaged; check the part before it with --frames {number}.",
                    path=path,
                    number=number,
                )
            yield BT656.unpack(data, layout)

    count, rest = divmod(path.stat().st_size - start, blank.nbytes)
    return Clip(layout, read(), count, notes=[tr(_CUT_SHORT)] if rest else [])


def _open_headerless(path: Path, packing: RawFormat, signal: str, options: FormatOptions) -> Clip:
    """Of the layouts that divide the file into whole frames, take the one that shows the signal."""
    rasters = [raster_of(options.raster)] if options.raster else RASTERS.values()
    sizes = [options.size] if options.size else dict.fromkeys((r.width, r.height) for r in rasters)
    # A format of one depth or one chroma says it itself; the options then tell what was sent.
    depths = [options.bits] if options.bits and len(packing.bits) > 1 else packing.bits
    chromas = [options.chroma] if options.chroma and len(packing.chromas) > 1 else packing.chromas
    layouts = [
        FrameFormat(*size, *rest) for size in sizes for rest in itertools.product(depths, chromas)
    ]
    length = path.stat().st_size
    fitting = [layout for layout in layouts if length % packing.size(layout) == 0]
    if len(packing.chromas) == 1 and layouts[0].width % 2:
        raise BadInput(
            "{format} has an even number of samples in a line; check --size.", format=packing.title
        )
    if not fitting:
        raise BadInput(
            "{path} has {length} bytes, which is not a whole number of frames "
            "({format} takes {size}); give --raster, --bits and --chroma, "
            "and --size if the picture was cropped or scaled.",
            path=path,
            length=length,
            format=str(layouts[0]),
            size=packing.size(layouts[0]),
        )
    notes = []
    if len(layouts) > 1:
        misfit = {layout: _misfit(path, packing, layout, signal) for layout in fitting}
        fitting.sort(key=misfit.__getitem__)
        best, runner_up = [*(misfit[layout] for layout in fitting), math.inf][:2]
        if best >= min(_WORST_MISFIT, _CLEAR_LEAD * runner_up):
            raise BadInput(
                "{path} does not state its format, and its content does not settle it; if it "
                "holds {signal}, give --raster, --bits and --chroma, and --size if the picture "
                "was cropped or scaled.",
                path=path,
                signal=signal,
            )
        notes.append(tr("The file's format was worked out from its length and content."))
    layout, count = fitting[0], length // packing.size(fitting[0])
    return Clip(layout, _unpacked(path, packing, layout), count, notes=notes)


def _misfit(path: Path, packing: RawFormat, layout: FrameFormat, signal: str) -> float:
    """How far coarse views of the first frames, read in this layout, are from the signal."""
    sent = SentSignal(signal, likeliest_raster(Clip(layout, iter(()))), 8, "422")
    views = np.array([_coarse(sent.picture(number)) for number in range(min(2, len(sent.holds)))])
    misfits = []
    for planes in itertools.islice(_unpacked(path, packing, layout), 2):
        error = _coarse(planes) / layout.unit - views
        # A wrong colour or level is the same in every row; the error of a wrong layout is not.
        uneven = abs(error - np.median(error, axis=2, keepdims=True))
        misfits.append((2 * uneven + abs(error) / 2).mean(axis=(1, 2, 3)).min())
    return float(np.mean(misfits))


def _coarse(planes: Planes) -> np.ndarray:
    """Means over a grid of 12 × 16 patches, in each plane."""
    views = []
    for plane in planes:
        rows, columns = (
            np.linspace(0, n, parts + 1).astype(int)
            for n, parts in zip(plane.shape, (12, 16), strict=True)
        )
        sums = np.add.reduceat(np.add.reduceat(plane, columns[:-1], 1, float), rows[:-1])
        views.append(sums / np.outer(np.diff(rows), np.diff(columns)))
    return np.array(views)
