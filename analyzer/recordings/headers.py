"""Telling from a file's first bytes, or its name, that it is more than bare samples."""

import re
from pathlib import Path

import numpy as np

from analyzer.support.language import phrase
from drivers.errors import BadInput

HEAD = 8192  # bytes
IQ = phrase(
    "{path} holds I/Q samples of a radio signal, or two channels in turn, and not baseband "
    "video; demodulate it, or save one channel alone."
)
_ARCHIVE = phrase("{path} is an archive; unpack it first.")
_ARRAYS = phrase("{path} is a MATLAB, HDF5 or TDMS file; save its samples alone, raw or as CSV.")
_UNREAD_SCOPE = phrase(
    "{path} is in an oscilloscope's format that vk2 does not read; "
    "save the trace as CSV, or as ISF on a Tektronix or .bin on a Rigol."
)
_READERS = {
    "audio": rb"fLaC[\0\x80]\0\0\x22|OggS\0\x02|(RIFF|RIFX|RF64)....WAVE|riff\x2e\x91\xcf\x11"
    rb"|FORM....AIF[FC]|caff\0\x01|\.snd\0\0",
    "tektronix": rb":?WFM(P|OUTP)\w*:|[ -~]{0,400}?BYT_NR? \d",
    "keysight": rb"[AR]G(0[1-3]|10)(....|.{8})...\0[\x80-\xff]\0\0\0",
    "lecroy": rb".{0,64}?WAVEDESC",
    "sigrok": rb"PK\x03\x04.{22}(\x07\0..version|\x08\0..metadata)",
}
_FOREIGN = {
    rb"\x1f\x8b\x08[\0-\x1f]....[\0\2\4]|PK\x03\x04|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|\x28\xb5\x2f\xfd"
    rb"|BZh\d1AY&|\x04\x22\x4d\x18|.{257}ustar": _ARCHIVE,
    rb"RIFF....AVI |....ftyp|\x1a\x45\xdf\xa3|YUV4MPEG2|\0\0\x01\xba[\x21\x44]|FLV\x01"
    rb"|\x06\x0e\x2b\x34\x02|(G[\0\x40][\0\x11].{185}G.{187}G)": phrase(
        "{path} holds decoded pictures, without sync or test lines; capture the composite waveform."
    ),
    rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1\xdb]|GIF8[79]a|II\*\0\x08\0|MM\0\*\0\0|RIFF....WEBP|%PDF-"
    rb"|BM....\0\0\0\0..\0\0[\x0c\x28\x38\x6c\x7c]\0\0\0|P[56]\s\d+ \d+\s": phrase(
        "{path} is an image or a document; save the waveform's samples, not the screen."
    ),
    rb"\x93NUMPY": phrase("{path} is a NumPy array; save it with tofile(), or as CSV."),
    rb"MATLAB \d\.\d MAT|(.{512})?\x89HDF\r\n|TDSm.\0\0\0": _ARRAYS,
    rb"..:WFM#00|.{0,3}LLWFM|SPB[A-Z]{2}|<\?xml|\xa5\xa5(\x38\0[DM]S|\xa4\x01)": _UNREAD_SCOPE,
}
# These formats have no signature, or one so short that samples could match it.
_FOREIGN_EXTENSIONS = {
    IQ: ".iq .cfile .complex .cf32 .cf64 .fc32 .cs8 .cs16 .cu8 .cu16 .sc8 .sc16 .ci8 .ci16",
    _UNREAD_SCOPE: ".wfm .wvf .wdf .lsf .psdata",
    _ARRAYS: ".mat .h5 .hdf5 .tdms",
}
_TEXT = re.compile(rb"[ -~\t\r\n]{12,}")
_HEADER_WORDS = re.compile(rb"sampl|format|version|channel|length|header|rate\W", re.I)
_MOST_PROSE = 1e-3  # If more of the samples than this could pass for text, its look proves nothing.
_FEWEST_STRAYS = 3  # A converter may start with an odd sample or two.


def reader_for(head: bytes) -> str | None:
    """The module that reads a file which begins so."""
    return next((name for name, sign in _READERS.items() if re.match(sign, head, re.S)), None)


def foreign(path: Path | str, head: bytes, extension: str = "") -> BadInput | None:
    """The refusal of a file in a format that is known but not read."""
    for signature, refusal in _FOREIGN.items():
        if re.match(signature, head, re.S):
            return BadInput(refusal, path=path)
    for refusal, extensions in _FOREIGN_EXTENSIONS.items():
        if extension in extensions.split():
            return BadInput(refusal, path=path)
    return None


def is_table(head: bytes) -> bool:
    """Whether its later rows hold nothing but numbers."""
    rows = head[len(head) // 2 :].partition(b"\n")[2]
    return bool(re.match(rb"([-+.,;\deE \t]+\r?\n){16}", rows))


def preamble_size(head: bytes, body: np.ndarray, skip: int) -> int:
    """How many of the first bytes are unlike the samples of `body`, which start at byte `skip`."""
    text = _TEXT.match(head)
    is_text = text and (_HEADER_WORDS.search(text[0]) or _is_prose(text[0], body))
    size = max(text.end() if text and is_text else 0, _end_of_strays(head, body, skip))
    return size and size + (skip - size) % body.itemsize


def _is_prose(text: bytes, body: np.ndarray) -> bool:
    """Codes can be printable too, but they change little from byte to byte, or repeat."""

    def like_text(rows: np.ndarray) -> np.ndarray:
        codes = rows.astype(int)
        printable = ((codes >= ord("\t")) & (codes <= ord("~"))).all(axis=1)
        distinct = np.count_nonzero(np.diff(np.sort(codes), axis=1), axis=1) + 1
        return printable & (distinct >= 7) & (np.abs(np.diff(codes)).mean(axis=1) > 10)

    data = np.frombuffer(body.tobytes(), np.uint8)
    rows = data[: len(data) // 12 * 12].reshape(-1, 12)
    return bool(
        re.search(rb"[A-Za-z]{4}", text)
        and like_text(np.frombuffer(text, np.uint8, 12)[None])[0]
        and like_text(rows).mean() < _MOST_PROSE
    )


def _end_of_strays(head: bytes, body: np.ndarray, skip: int) -> int:
    """A binary header leaps in and out of the samples' range. Settling or silence does not."""
    count = (len(head) - skip) // body.itemsize
    with np.errstate(all="ignore"):
        first, body_codes = np.frombuffer(head, body.dtype, count, skip).astype(float), body * 1.0
        if not np.isfinite(body_codes).all() or not np.ptp(body_codes):
            return 0
        low, high = body_codes.min(), body_codes.max()
        margin = (high - low) / 10
        stray = (first < low - margin) | (first > high + margin)
        leaps = np.abs(np.diff(first)) > 1.5 * np.abs(np.diff(body_codes)).max()
    odd = np.flatnonzero(leaps | (np.diff(stray) & (np.abs(np.diff(first)) > 2 * margin)))
    if len(odd) < _FEWEST_STRAYS or odd[0] * body.itemsize > 64:
        return 0
    return skip + int(odd[-1] + 1) * body.itemsize
