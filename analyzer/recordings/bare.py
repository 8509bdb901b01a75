"""Opening a file as bare samples, once its contents have been checked against its name."""

from pathlib import Path

import numpy as np

from analyzer.recordings import contents, headers, raw
from analyzer.recordings.recording import Recording, choose_channel
from analyzer.recordings.syncs import find_syncs
from analyzer.support.language import tr
from drivers.errors import BadInput, SettingNeeded
from drivers.interfaces import Stream

_IQ_TYPES = ("u1", "i1", "<i2", "<f4")  # what receivers' programs write


def open_file(path: Path, channel: str | None, head: bytes, dtype: str | None) -> Recording:
    """`dtype` is the user's, and is never overruled. The extension is only a first guess."""
    choose_channel(path.name, channel, 1)
    name, skip = dtype or path.name.rpartition(".")[2].lower(), 0
    packing = raw.packing_of(name) if dtype else raw.TYPES.get(name if path.suffix else "")
    named, data = packing is not None, contents.excerpt(path)
    notes: list[str] = []
    has_header = bool(dtype and (headers.reader_for(head) or headers.foreign(path, head)))
    if len(data) >= contents.FEWEST and not (packing and packing.kind is None):
        kind = packing.kind if packing else None
        if not dtype and (found := _other_type(path, data, kind)):
            name, skip = found
            packing = raw.TYPES[name]
            notes.append(
                tr(
                    "The samples look like {type} from byte {skip} on, and were read so; "
                    "--dtype chooses another type.",
                    type=name,
                    skip=skip,
                )
            )
        body = contents.view(data, (packing and packing.kind) or "u1", skip)
        if packing and contents.is_interleaved(body) and not has_header:
            raise BadInput(headers.IQ, path=path)
        preamble = headers.preamble_size(head, body, skip)
        if preamble and not named:
            raise SettingNeeded(
                "{path} begins with a header that vk2 does not know, as Siglent's and Owon's "
                "files do; save the trace as CSV, or give --dtype to read it as raw samples.",
                path=path,
            )
        if preamble and not dtype:
            skip = preamble
            notes.append(
                tr("The first {size} bytes look like a header, and were left out.", size=skip)
            )
        has_header |= bool(preamble and dtype)
    if not packing:
        raise unknown_type(path)
    if has_header:
        notes.append(
            tr("The file seems to have a header, but --dtype has all of it read as raw samples.")
        )
    length = packing.length(path.stat().st_size - skip)
    stream = Stream(path.name, None, rails=packing.rails, length=length, notes=tuple(notes))
    return raw.RawFile(path, packing, stream, offset=skip)


def unknown_type(path: Path) -> SettingNeeded:
    return SettingNeeded(
        "The extension of {path} does not say what it holds; "
        "if it is raw samples, give --dtype u8, s8, u16, s16 or f32.",
        path=path,
    )


def _other_type(path: Path, data: bytes, named: np.dtype | None) -> tuple[str, int] | None:
    """The type that the samples show, if it is not the named one. I/Q of any type is refused."""
    if named is not None and named.kind == "f":
        found = contents.as_floats(data)
        return None if found == (f"f{8 * named.itemsize}", 0) else found
    if contents.are_byte_pairs(data):
        raise BadInput(headers.IQ, path=path)
    found = contents.likelier_type(data, named) if named is None or named.itemsize <= 2 else None
    kind, skip = (raw.TYPES[found[0]].kind, found[1]) if found else (named, 0)
    if kind is not None:
        syncs = find_syncs(contents.view(data, kind, skip), None)
        if syncs and syncs.upright:
            return found
    for iq_type in _IQ_TYPES:
        pairs = contents.view(data[: len(data) // 8 * 8], iq_type)
        # The two bytes of any 16-bit sample alternate too, so that says nothing of bytes.
        if contents.is_carrier(pairs[::2], pairs[1::2]) or (
            pairs.itemsize > 1 and (kind is None or found) and contents.is_interleaved(pairs)
        ):
            raise BadInput(headers.IQ, path=path)
    return found
