"""Files of the CVBS File Format Specification, composite or with luma and chroma apart."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analyzer.recordings.raw import TYPES, RawFile, SamplePacking, YcFiles
from analyzer.recordings.recording import BLOCK, Recording, check_length, choose_channel
from analyzer.recordings.sidecars import Metadata, beside, checking, table
from analyzer.standards.systems import NTSC, PAL, PAL_M, SECAM
from analyzer.standards.units import IRE
from analyzer.support.language import tr
from drivers.errors import BadInput, SettingNeeded
from drivers.interfaces import Stream

# The standard; blanking and white in 10 bits; the millivolts of white.
_PRESETS = {
    "PAL": (PAL, 256, 844, 700.0),
    "NTSC": (NTSC, 240, 800, 100 * IRE),
    "PAL_M": (PAL_M, 240, 800, 100 * IRE),
    "SECAM": (SECAM, 0, 0, 0.0),  # its rate and levels are not published
}
# The type; codes in a 10-bit step; the 10-bit value of code 0, or None for blanking.
_ENCODINGS = {
    "CVBS_U10_4FSC": ("s16", 1, 0),
    "CVBS_U16_4FSC": ("u16", 64, 0),
    "CVBS_TPG21_4FSC": ("s16", 64, 508),
    "CVBS_S16_4FSC": ("s16", 32, None),
    "CVBS_S16_FSC": ("s16", 32, None),
}
_RAW_RATES = {"RAW_S16_28M": 8 * NTSC.subcarrier_hz, "RAW_S16_40M": 40e6}
_DECODERS = ("ld-decode", "vhs-decode", "cvbs-decode")


class _CvbsMetadata(Metadata):
    preset: str
    sample_encoding_preset: str
    signal_state_preset: str = "STANDARD"
    decoder: str = ""
    number_of_sequential_frames: int = 0
    sequence_continuous: bool = True


def open_file(path: Path, channel: str | None) -> Recording:
    choose_channel(path.name, channel, 1)
    paths = _find_samples(path)
    length = min(file.stat().st_size for file in paths) // 2
    stream = Stream(paths[0].name, None, length=length)
    if sidecar := beside(path, f"{path.stem}.meta"):
        packing, stream = _described(sidecar, stream)
    else:
        packing = _likely_type(paths[0])
        note = tr("There is no .meta file beside the samples, so their levels are not known.")
        stream = replace(stream, notes=(note,))
    stream = replace(stream, rails=packing.rails)
    if len(paths) == 1:
        return RawFile(paths[0], packing, stream)
    with RawFile(paths[1], packing, stream) as chroma:
        # Chroma has no DC, so its median is its centre in any encoding.
        centre = float(np.median(chroma.samples(0, BLOCK))) if length else 0.0
    return YcFiles(paths, packing, stream, centre)


def _find_samples(path: Path) -> list[Path]:
    """Composite alone, or luma and then chroma."""
    if path.suffix.lower() in (".cvbs", ".composite"):
        return [path]
    composite = beside(path, f"{path.stem}.cvbs", f"{path.stem}.composite")
    if composite and path.suffix.lower() == ".meta":
        return [composite]
    luma = beside(path, f"{path.stem}.cvbsy", f"{path.stem}.y")
    chroma = beside(path, f"{path.stem}.cvbsc", f"{path.stem}.c")
    if not luma:
        raise BadInput(
            "No composite or luma file is beside {path}; keep the files together.", path=path
        )
    return [luma, chroma] if chroma else [luma]


def _described(sidecar: Path, stream: Stream) -> tuple[SamplePacking, Stream]:
    with checking(sidecar):
        meta = _CvbsMetadata.model_validate(next(table(sidecar, "cvbs_file"), {}))
    encoding = meta.sample_encoding_preset
    for name, known in ((meta.preset, [*_PRESETS]), (encoding, [*_ENCODINGS, *_RAW_RATES])):
        if name not in known:
            raise SettingNeeded(
                "{sidecar} names the unknown preset {preset!r}; "
                "update vk2, or read the samples as raw with --dtype.",
                sidecar=sidecar,
                preset=name[:40],
            )
    standard, blanking, white, white_mv = _PRESETS[meta.preset]
    dtype, rate = "s16", _RAW_RATES.get(encoding)
    if encoding in _ENCODINGS:
        dtype, step, origin = _ENCODINGS[encoding]
        if white:
            zero = 0 if origin is None else (blanking - origin) * step
            stream = replace(
                stream, mv_per_code=white_mv / (white - blanking) / step, zero_code=zero
            )
        if white and meta.signal_state_preset.startswith("STANDARD"):
            rate = 4 * standard.subcarrier_hz
    frame = (rate or 4 * standard.subcarrier_hz) / standard.raster.line_rate * standard.raster.lines
    frames = round((stream.length or 0) / frame)
    claimed = meta.number_of_sequential_frames
    notes = check_length(sidecar.name, claimed, frames, max(100 * frames, 10**6))
    if not meta.sequence_continuous:
        notes += (tr("Some fields of the file do not follow on from the one before."),)
    restored = meta.decoder.lower() in _DECODERS
    return TYPES[dtype], replace(
        stream, rate=rate, standard=standard.name, restored=restored, notes=notes
    )


def _likely_type(path: Path) -> SamplePacking:
    """Read with the wrong sign, video wraps round, and so takes larger steps."""
    with path.open("rb") as file:
        data = file.read(BLOCK)

    def roughness(dtype: str) -> float:
        words = TYPES[dtype].unpack(np.frombuffer(data, np.uint8, len(data) // 2 * 2))
        return float(np.abs(np.diff(words.astype(np.int32))).sum())

    return TYPES[min(("s16", "u16"), key=roughness)]
