"""One frame as bytes, and back, in each raw format."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyzer.digital.rasters import RASTERS, FrameFormat, Planes


@dataclass(frozen=True)
class RawFormat:
    title: str
    size: Callable[[FrameFormat], int]
    pack: Callable[[Planes, FrameFormat], bytes]
    unpack: Callable[[bytes, FrameFormat], Planes]
    bits: tuple[int, ...]  # the first is the default
    chromas: tuple[str, ...] = ("422",)


def _planar_size(layout: FrameFormat) -> int:
    return sum(rows * columns for rows, columns in layout.shapes) * layout.dtype.itemsize


def _pack_planar(planes: Planes, layout: FrameFormat) -> bytes:
    return b"".join(plane.tobytes() for plane in planes)


def _unpack_planar(data: bytes, layout: FrameFormat) -> Planes:
    ends = np.cumsum([rows * columns for rows, columns in layout.shapes])
    parts = np.split(np.frombuffer(data, layout.dtype), ends[:-1])
    return tuple(part.reshape(shape) for part, shape in zip(parts, layout.shapes, strict=True))


def _multiplex(planes: Planes) -> np.ndarray:
    """Rows of the words CB, Y, CR, Y."""
    y, cb, cr = planes
    return np.stack([cb, y[:, ::2], cr, y[:, 1::2]], axis=-1).reshape(len(y), -1)


def _demultiplex(words: np.ndarray) -> Planes:
    return words[:, 1::2], words[:, ::4], words[:, 2::4]


def _unpack_uyvy(data: bytes, layout: FrameFormat) -> Planes:
    return _demultiplex(np.frombuffer(data, "u1").reshape(layout.height, -1))


_V210_SHIFTS = np.array([0, 10, 20], "<u4")


def _v210_stride(layout: FrameFormat) -> int:
    """Bytes in a row, which is padded to a multiple of 48 samples."""
    return -(-layout.width // 48) * 128


def _pack_v210(planes: Planes, layout: FrameFormat) -> bytes:
    words = np.zeros((layout.height, _v210_stride(layout) // 4 * 3), "<u4")
    words[:, : 2 * layout.width] = _multiplex(planes)
    return (words.reshape(-1, 3) << _V210_SHIFTS).sum(axis=1, dtype="<u4").tobytes()


def _unpack_v210(data: bytes, layout: FrameFormat) -> Planes:
    words = (np.frombuffer(data, "<u4")[:, None] >> _V210_SHIFTS & 0x3FF).astype("<u2")
    return _demultiplex(words.reshape(layout.height, -1)[:, : 2 * layout.width])


# Lines in a frame, words in a line, the lines with F = 0, and those with V = 0 in each field.
_BT656 = {
    576: (625, 1728, range(1, 313), range(23, 311), range(336, 624)),
    483: (525, 1716, range(4, 266), range(20, 264), range(283, 526)),
}
_ACTIVE_WORDS = 1440


def bt656_blank(layout: FrameFormat) -> np.ndarray:
    """A black frame with its timing codes: a row for each line, starting at its EAV."""
    lines, words, first_field, *active = _BT656[layout.height]
    number = np.arange(1, lines + 1)
    f = np.where(np.isin(number, first_field), 0, 1)
    v = np.where(np.isin(number, np.concatenate(active)), 0, 1)
    frame = np.tile(np.array([128, 16], layout.dtype) * layout.unit, (lines, words // 2))
    for h, at in ((1, 0), (0, words - _ACTIVE_WORDS - 4)):
        protection = (v ^ h) << 3 | (f ^ h) << 2 | (f ^ v) << 1 | (f ^ v ^ h)
        frame[:, at : at + 3] = (1 << layout.bits) - 1, 0, 0
        frame[:, at + 3] = (0x80 | f << 6 | v << 5 | h << 4 | protection) * layout.unit
    return frame


def _bt656_size(layout: FrameFormat) -> int:
    lines, words, *_ = _BT656[layout.height]
    return lines * words * layout.dtype.itemsize


def _pack_bt656(planes: Planes, layout: FrameFormat) -> bytes:
    frame = bt656_blank(layout)
    frame[RASTERS[layout.height].lines - 1, -_ACTIVE_WORDS:] = _multiplex(planes)
    return frame.tobytes()


def _unpack_bt656(data: bytes, layout: FrameFormat) -> Planes:
    frame = np.frombuffer(data, layout.dtype).reshape(_BT656[layout.height][:2])
    return _demultiplex(frame[RASTERS[layout.height].lines - 1, -_ACTIVE_WORDS:])


_PLANAR = _planar_size, _pack_planar, _unpack_planar
_ANY_CHROMA = ("422", "444", "420", "411")
Y4M = RawFormat("Y4M", *_PLANAR, (8, 9, 10, 12, 14, 16), _ANY_CHROMA)
BT656 = RawFormat("BT.656", _bt656_size, _pack_bt656, _unpack_bt656, (8, 10))

PACKINGS = {
    ".yuv": RawFormat("Planar YUV", *_PLANAR, tuple(range(8, 17)), _ANY_CHROMA),
    ".y4m": Y4M,
    ".uyvy": RawFormat(
        "UYVY", _planar_size, lambda planes, _: _multiplex(planes).tobytes(), _unpack_uyvy, (8,)
    ),
    ".v210": RawFormat(
        "v210", lambda layout: _v210_stride(layout) * layout.height, _pack_v210, _unpack_v210, (10,)
    ),
    ".656": BT656,
    ".bt656": BT656,
}
