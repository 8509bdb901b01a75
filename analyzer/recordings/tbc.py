"""Time-base-corrected fields from ld-decode and vhs-decode, joined into one raster."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import AliasChoices, AliasGenerator, ConfigDict, Field
from pydantic.alias_generators import to_camel

from analyzer.recordings import contents
from analyzer.recordings.raw import TYPES, RawFile, YcFiles
from analyzer.recordings.recording import BlockMark, Recording, check_length, choose_channel
from analyzer.recordings.sidecars import Metadata, beside, checking, table
from analyzer.recordings.syncs import find_syncs
from analyzer.standards.rasters import RASTER_525, RASTER_625
from analyzer.standards.systems import PAL
from analyzer.standards.units import IRE
from analyzer.support.language import tr
from analyzer.support.text_files import MEGABYTE, read_text
from drivers.errors import BadInput, SettingNeeded
from drivers.interfaces import Stream

_WORDS = TYPES["u16"]
_CHROMA_CENTRE = 32768
_LOCKED_PAL_FRAME = 709_379  # Samples in a frame at exactly four times the subcarrier.
_RASTERS = {313: RASTER_625, 263: RASTER_525}  # by stored lines
_SYSTEMS = {"PAL": "pal", "NTSC": "ntsc", "PALM": "pal-m", "MPAL": "pal-m", "SECAM": "secam"}
# The format's own blanking, black with setup and white, and the millivolts of white.
_LEVELS = {313: (16384, 16384, 54016, 700.0), 263: (15360, 18048, 51200, 100 * IRE)}
_ROUNDING = 3  # codes
_BLANKING_TOLERANCE = 0.01  # of white; a decoder holds blanking closer than this to its code


class _TbcRecord(Metadata):
    """Names are snake_case in SQLite and camelCase in JSON."""

    model_config = ConfigDict(
        alias_generator=AliasGenerator(
            validation_alias=lambda name: AliasChoices(
                to_camel(name).replace("16B", "16b").replace("Id", "ID"), name
            )
        )
    )


class _VideoParameters(_TbcRecord):
    system: str = ""
    field_width: int = Field(ge=400, le=8192)
    field_height: int
    number_of_sequential_fields: int = 0
    white_16b_ire: float = Field(0, ge=0, le=1e5)
    black_16b_ire: float = Field(0, ge=0, le=1e5)
    blanking_16b_ire: float | None = Field(None, le=1e5)
    is_subcarrier_locked: bool | None = None


class _FieldRecord(_TbcRecord):
    seq_no: float | None = None
    field_id: float | None = None
    is_first_field: bool | None = None
    pad: bool | None = None
    disk_loc: float | None = Field(None, gt=-1e12, lt=1e12)  # in fields of the RF capture
    field_phase_id: float | None = Field(None, gt=-1e12, lt=1e12)

    def row(self) -> tuple[float | None, ...]:
        number = self.field_id if self.seq_no is None else self.seq_no - 1
        return number, self.is_first_field, self.pad, self.disk_loc, self.field_phase_id


class _TbcJson(_TbcRecord):
    video_parameters: _VideoParameters
    fields: tuple[tuple[float | None, ...], ...] = ()


class TbcFile(Recording):
    """Each field of video begins at `stored` in the file, and at `starts` in the raster."""

    def __init__(
        self, file: RawFile, marks: dict[int, BlockMark], stored: np.ndarray, starts: np.ndarray
    ) -> None:
        super().__init__(file.stream, marks)
        self._file = file
        self._stored, self._field_starts = stored, starts

    def _fetch(self, count: int) -> np.ndarray:
        field = np.searchsorted(self._field_starts, self.position, "right") - 1
        first = self._stored[field] + self.position - self._field_starts[field]
        count = min(count, self._field_starts[field + 1] - self.position)
        return self._file.samples(first, count)

    def close(self) -> None:
        self._file.close()


def open_file(path: Path, channel: str | None) -> Recording:
    choose_channel(path.name, channel, 1)
    paths, sidecar = _find_files(path)
    with checking(sidecar):
        video, records = _read_metadata(sidecar)
    width, height = video.field_width, video.field_height
    if height not in _RASTERS:
        raise BadInput(
            "{sidecar} claims fields of {height} lines; "
            "only 625-line and 525-line video can be read, so check that it is the right file.",
            sidecar=sidecar,
            height=height,
        )
    raster, size = _RASTERS[height], width * height
    held = min(_WORDS.length(file.stat().st_size) for file in paths)
    count = math.ceil(held / size)
    claimed = video.number_of_sequential_fields
    notes = check_length(sidecar.name, claimed, held // size, 100 * max(count, len(records), 1))

    first, pad, broken = _sequence(records, count, phases=8 if height == 313 else 4)
    frame, rate = width * raster.lines, width * raster.line_rate
    if video.is_subcarrier_locked and (width, height) == (1135, 313):
        frame, rate = _LOCKED_PAL_FRAME, 4 * PAL.subcarrier_hz
    kept = np.flatnonzero(~pad)
    lengths = np.minimum(np.where(first[kept], size, frame - size), held - kept * size)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    mark = BlockMark(
        gap=True, note=tr("Some fields of the file do not follow on from the one before.")
    )
    marks = {int(start): mark for start in starts[1:-1][broken[kept][1:]]}

    blanking, mv_per_code, scale_note = _checked_levels(video, paths[0], rate)
    notes += (scale_note,) if scale_note else ()
    stream = Stream(
        paths[0].name,
        rate,
        mv_per_code,
        blanking,
        rails=_WORDS.rails,
        length=int(starts[-1]),
        restored=True,
        standard=_SYSTEMS.get(re.sub(r"[\W_]", "", video.system.upper())),
        notes=notes,
    )
    if len(paths) == 1:
        file = RawFile(paths[0], _WORDS, stream)
    else:
        file = YcFiles(paths, _WORDS, stream, _CHROMA_CENTRE)
    recording = TbcFile(file, marks, kept * size, starts)
    recording.scale_note = scale_note
    return recording


def _find_files(path: Path) -> tuple[list[Path], Path]:
    """Luma or composite, then chroma if it is apart; and the metadata. Any may be named."""
    stem = re.sub(r"\.tbc([yc]|\.json|\.db)?$", "", path.name, flags=re.I)
    if stem.lower().endswith("_chroma") and beside(path, f"{stem[:-7]}.tbc"):
        stem = stem[:-7]
    luma = beside(path, f"{stem}.tbc", f"{stem}.tbcy")
    if not luma:
        raise BadInput(
            "{stem}.tbc is not beside {path}; keep the files together.", stem=stem, path=path
        )
    chroma = beside(path, f"{stem}_chroma.tbc", f"{stem}.tbcc")
    named = [path.name] if path.suffix.lower() in (".json", ".db") else []
    sidecar = beside(path, *named, f"{stem}.tbc.db", f"{stem}.tbc.json")
    if not sidecar:
        raise SettingNeeded(
            "{path} cannot be read without its metadata; "
            "put {stem}.tbc.json or {stem}.tbc.db beside it, or give --dtype u16.",
            path=path,
            stem=stem,
        )
    return [luma, chroma] if chroma else [luma], sidecar


def _read_metadata(path: Path) -> tuple[_VideoParameters, np.ndarray]:
    """The parameters, and a `row` for each field, with NaN for what is not stated."""
    if path.suffix.lower() == ".db":
        capture = next(table(path, "capture"), {})
        video = _VideoParameters.model_validate(capture)
        rows = [
            _FieldRecord.model_validate(row).row()
            for row in table(path, "field_record")
            if row.get("capture_id") == capture.get("capture_id")
        ]
    else:

        def shrink(item: dict[str, Any]) -> Any:
            # Hours of fields, each with its list of dropouts, would fill the memory.
            is_field = item.keys() & {"seqNo", "isFirstField", "pad"}
            return _FieldRecord.model_validate(item).row() if is_field else item

        text = read_text(path, 1000 * MEGABYTE)
        content = _TbcJson.model_validate(json.loads(text, object_hook=shrink))
        video, rows = content.video_parameters, list(content.fields)
    return video, np.array(rows, float).reshape(-1, 5)


def _sequence(records: np.ndarray, count: int, phases: int) -> tuple[np.ndarray, ...]:
    """For each stored field: is it a first field, is it padding, does a gap come before it?"""
    if len(records) and np.isfinite(records[:, 0]).all():
        records = records[np.argsort(records[:, 0], kind="stable")]
    known = np.full((count, 5), np.nan)
    known[: len(records)] = records[:count]
    _, parity, pad, place, phase = known.T
    # Where the parity is not stated, it goes on alternating.
    index = np.arange(count)
    stated = np.maximum.accumulate(np.where(np.isnan(parity), 0, index))
    first = (parity[stated] != 0) ^ ((index - stated) % 2 == 1)

    broken = (first[1:] == first[:-1]) | (pad[:-1] == 1)
    steps = np.diff(place)
    if (np.abs(steps) > 0).any():
        broken |= np.abs(steps - 1) > 0.5
    else:
        # Tape decoders and encoders write a phase that means nothing.
        follows = np.diff(phase) % phases == 1
        if 2 * follows.sum() > len(follows):
            broken |= ~follows & np.isfinite(np.diff(phase))
    return first, pad == 1, np.concatenate([[False], broken])[:count]


def _checked_levels(
    video: _VideoParameters, samples: Path, rate: float
) -> tuple[float, float | None, str | None]:
    """The code of blanking, the millivolts of one code, and a note if the levels are unusual.

    ld-analyse lets its user move black and white to taste, which leaves the samples as they were.
    """
    blanking, setup, white, white_mv = _LEVELS[video.field_height]
    usual = blanking, white_mv / (white - blanking)
    black, high = video.black_16b_ire, video.white_16b_ire
    # vhs-decode states black × (1 − a) and white × (1 + a), but stores the usual levels.
    a = high / white - 1
    blacks = [level * (1 - a) for level in (blanking, setup)]
    usual_black = any(abs(black - level) < _ROUNDING for level in blacks)
    low = video.blanking_16b_ire or 0.0
    if (a > 0 and usual_black) or (a == 0 and low in (0, blanking) and (usual_black or not black)):
        return *usual, None
    keeps_usual_scale = a == 0 and not low
    if not low and setup == blanking:
        low = black  # In 525 lines black will not do, as it may or may not include setup.
    if not high:
        return 0.0, None, None
    syncs = find_syncs(contents.view(contents.excerpt(samples), "<u2"), rate)
    off_blanking = abs(syncs.porch - blanking) / (white - blanking) if syncs else math.inf
    if keeps_usual_scale or off_blanking < _BLANKING_TOLERANCE:
        note = tr(
            "The metadata's black and white ({black:.0f} and {white:.0f}) are not the format's "
            "and seem to have been edited, so the format's levels were used.",
            black=black,
            white=high,
        )
        return *usual, note
    note = tr(
        "The metadata's black and white ({black:.0f} and {white:.0f}) are not the format's; "
        "if they were edited, the levels are wrong, so restore them or give --mv-per-code.",
        black=black,
        white=high,
    )
    return (low, white_mv / (high - low), note) if 0 < low < high - 1 else (0.0, None, note)
