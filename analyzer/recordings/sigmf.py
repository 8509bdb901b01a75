"""SigMF, ours and other programs'. What SigMF has no field for is under the prefix `vk2:`."""

import json
import re
import tarfile
import zlib
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from analyzer.recordings.channels import Channel, open_channel
from analyzer.recordings.raw import RawFile, plain
from analyzer.recordings.recording import BlockMark, Recording, check_length
from analyzer.recordings.sidecars import Metadata, beside, checking
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr
from analyzer.support.text_files import MEGABYTE, read_text
from calibration.profile import MOST_TAILS, Tail
from drivers.errors import BadInput
from drivers.interfaces import Correction, Curve, Stream

VERSION = 2  # Version 1 has no tails or curve in its correction.
_LIMIT_BYTES = 100 * MEGABYTE

Count = Annotated[int, Field(ge=0, lt=1 << 62)]
Level = Annotated[float, Field(gt=-1e13, lt=1e13)]
Bound = Annotated[float, Field(ge=0, lt=1e13)]


class StoredCorrection(Metadata):
    frequency_hz: list[Level] = Field(min_length=1)
    real: list[Level]
    imaginary: list[Level]
    level_residual: Level = 0.0
    response_residual: Level = 0.0
    delay_residual: Level = 0.0
    linearity_residual: Bound = 0.0
    sync_residual: Bound = 0.0
    settling_residual: Bound = 0.0
    field_residual: Bound = 0.0
    clock_residual: Bound = 0.0
    band_hz: float | None = Field(None, gt=0, le=1e12)
    tails: tuple[Tail, ...] = Field((), max_length=MOST_TAILS)
    curve: tuple[tuple[Level, Level], ...] = ()  # each code, and its error

    @model_validator(mode="after")
    def _in_step(self) -> "StoredCorrection":
        if not len(self.frequency_hz) == len(self.real) == len(self.imaginary):
            raise ValueError(tr("its lists differ in length"))
        return self

    @classmethod
    def of(cls, correction: Correction) -> "StoredCorrection":
        curve = correction.curve
        return cls(
            frequency_hz=correction.frequency_hz.tolist(),
            real=correction.gain.real.tolist(),
            imaginary=correction.gain.imag.tolist(),
            curve=tuple(zip(curve.codes, curve.errors, strict=True)) if curve else (),
            **{name: getattr(correction, name) for name in cls._plain_fields()},
        )

    def restore(self) -> Correction:
        return Correction(
            np.array(self.frequency_hz),
            np.array(self.real) + 1j * np.array(self.imaginary),
            curve=Curve(*zip(*sorted(self.curve), strict=True)) if self.curve else None,
            **{name: getattr(self, name) for name in self._plain_fields()},
        )

    @classmethod
    def _plain_fields(cls) -> set[str]:
        return set(cls.model_fields) - {"frequency_hz", "real", "imaginary", "curve"}


class StoredStream(Metadata):
    """The fields of `Stream` that a replay keeps."""

    mv_per_code: Level | None = None
    zero_code: Level = 0.0
    rails: tuple[float, float] | None = None
    simulated: bool = False
    restored: bool = False
    serial: str | None = None
    standard: str | None = None
    norm: str | None = Field(default=None, pattern="^(itu|gost)$")
    calibration: str | None = None
    notes: tuple[str, ...] = ()


class _GlobalObject(Metadata):
    datatype: str = Field(alias="core:datatype")
    rate: float | None = Field(None, alias="core:sample_rate", gt=0, le=1e12)
    channels: int = Field(1, alias="core:num_channels", ge=1, le=64)
    dataset: str | None = Field(None, alias="core:dataset", max_length=255)
    offset: Count = Field(0, alias="core:offset")
    trailing_bytes: Count = Field(0, alias="core:trailing_bytes")
    stream: StoredStream | None = Field(None, alias="vk2:stream")
    correction: StoredCorrection | None = Field(None, alias="vk2:correction")
    settings: dict[str, Any] = Field({}, alias="vk2:settings")
    samples: Count = Field(0, alias="vk2:samples")
    fingerprint: str | None = Field(None, alias="vk2:fingerprint")


class _CaptureSegment(Metadata):
    start: Count = Field(0, alias="core:sample_start")
    global_index: Count | None = Field(None, alias="core:global_index")
    header_bytes: Count = Field(0, alias="core:header_bytes")
    gap: bool | None = Field(None, alias="vk2:gap")
    lost: Count = Field(0, alias="vk2:lost")
    clipped: bool = Field(False, alias="vk2:clipped")
    note: str | None = Field(None, alias="vk2:note")


class _SigmfMetadata(Metadata):
    overall: _GlobalObject = Field(alias="global")
    captures: tuple[_CaptureSegment, ...] = ()


def fingerprint(data: Path) -> str:
    """Tells which of two metadata files belongs to the samples."""
    with data.open("rb") as file:
        return f"{data.stat().st_size}-{zlib.crc32(file.read(1 << 20)):08x}"


def successor(meta: Path) -> Path:
    """Where new metadata waits while the samples that it describes are put in place."""
    return meta.with_name(f"{meta.name}.new")


def open_file(path: Path, channel: str | None) -> Recording:
    meta, data, offset, size = (
        _open_archive(path) if path.suffix.lower() == ".sigmf" else _open_pair(path)
    )
    overall = meta.overall
    kind = re.fullmatch(r"r(?:([iu]8)(?:_[lb]e)?|([iu]16|[iuf]32|f64)_([lb])e)", overall.datatype)
    if not kind:
        what = tr("complex (I/Q)") if overall.datatype[:1] == "c" else repr(overall.datatype[:20])
        raise BadInput(
            "{path} holds {what} samples; demodulate or convert it to real baseband.",
            path=path,
            what=what,
        )
    if any(capture.header_bytes for capture in meta.captures[1:]):
        raise BadInput(
            "{path} has headers among its samples; convert it to plain SigMF.", path=path
        )
    name = kind[1] or kind[2]
    dtype = f"{'>' if kind[3] == 'b' else '<'}{name[0]}{int(name[1:]) // 8}"
    packing = plain(dtype, overall.channels)
    header = meta.captures[0].header_bytes if meta.captures else 0
    length = packing.length(size - header - overall.trailing_bytes)
    claimed = max([overall.samples, *(c.start - overall.offset for c in meta.captures)])
    notes = check_length(path.name, claimed, length, max(100 * length, 10**11))

    stored = dict(overall.stream or StoredStream(rails=packing.rails))
    stored["notes"] += notes
    stored["mv_per_code"] = stored["mv_per_code"] or None
    stored["standard"] = stored["standard"] if stored["standard"] in STANDARDS else None
    correction = overall.correction.restore() if overall.correction else None
    stream = Stream(path.name, overall.rate, length=length, correction=correction, **stored)
    marks = _marks(meta)

    def opened(index: int) -> Recording:
        return RawFile(data, plain(dtype, overall.channels, index), stream, marks, offset + header)

    channels = [Channel("", partial(opened, index)) for index in range(overall.channels)]
    recording = open_channel(path.name, channels, channel)
    recording.settings = overall.settings
    return recording


def _marks(meta: _SigmfMetadata) -> dict[int, BlockMark]:
    """Another program's capture segment starts with a gap, unless its index shows otherwise."""
    marks, lead = {}, 0
    for capture in meta.captures:
        start = capture.start - meta.overall.offset
        before, lead = lead, (capture.global_index or capture.start) - capture.start
        follows = start <= 0 or (capture.global_index is not None and lead == before)
        gap = not follows if capture.gap is None else capture.gap
        marks[max(start, 0)] = BlockMark(gap, capture.lost, capture.clipped, capture.note)
    return marks


def _parse(path: Path, text: str | bytes) -> _SigmfMetadata:
    with checking(path):
        content = json.loads(text)
        overall = content.get("global") if isinstance(content, dict) else None
        version = overall.get("vk2:version", VERSION) if isinstance(overall, dict) else VERSION
        if version not in range(1, VERSION + 1):
            raise BadInput("{path} was recorded by a newer vk2; update vk2 to read it.", path=path)
        return _SigmfMetadata.model_validate(content)


def _open_pair(path: Path) -> tuple[_SigmfMetadata, Path, int, int]:
    sidecar = beside(path, f"{path.stem}.sigmf-meta")
    data = beside(path, f"{path.stem}.sigmf-data")
    waiting = successor(path.with_name(f"{path.stem}.sigmf-meta"))
    if data and waiting.is_file():
        meta = _parse(waiting, read_text(waiting, _LIMIT_BYTES))
        if meta.overall.fingerprint == fingerprint(data):
            return meta, data, 0, data.stat().st_size
    if not sidecar:
        raise BadInput(
            "{stem}.sigmf-meta is not beside {path}; keep the two together.",
            stem=path.stem,
            path=path,
        )
    meta = _parse(sidecar, read_text(sidecar, _LIMIT_BYTES))
    if meta.overall.dataset:
        data = beside(path, re.split(r"[/\\\0]", meta.overall.dataset)[-1])
    if not data:
        raise BadInput(
            "The samples that {sidecar} describes are not beside it; put them there.",
            sidecar=sidecar,
        )
    return meta, data, 0, data.stat().st_size


def _open_archive(path: Path) -> tuple[_SigmfMetadata, Path, int, int]:
    """The samples are read in place; nothing is extracted."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isreg()}
            name = min(name for name in members if name.endswith(".sigmf-meta"))
            data, file = members[f"{name[:-4]}data"], archive.extractfile(members[name])
            text = file.read(_LIMIT_BYTES) if file else b""
    except (tarfile.TarError, KeyError, ValueError, OverflowError) as error:
        raise BadInput("{path} is not a whole SigMF archive; copy it again.", path=path) from error
    return _parse(path, text), path, data.offset_data, data.size
