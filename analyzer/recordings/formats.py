"""The table of file formats."""

import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from analyzer.recordings import contents, raw
from analyzer.recordings.recording import Recording
from analyzer.support.text_files import unreadable
from drivers.errors import BadInput, SettingNeeded

# Each module has `open_file(path, channel)`, and is imported only when it is needed.
_MODULES = {
    "raw": tuple(f".{name}" for name in raw.TYPES),
    "audio": (".flac", ".wav", ".w64", ".rf64", ".ldf", ".oga"),
    "tbc": (".tbc", ".tbcy", ".tbcc", ".tbc.json", ".tbc.db"),
    "cvbs": (".cvbs", ".composite", ".cvbsy", ".cvbsc", ".y", ".c", ".meta"),
    "sigmf": (".sigmf-meta", ".sigmf-data", ".sigmf"),
    "oscilloscope": (".csv", ".tsv", ".txt"),
}
EXTENSIONS = tuple(extension for group in _MODULES.values() for extension in group)


def open_recording(
    source: str | Path,
    *,
    rate: float | None = None,
    dtype: str | None = None,
    mv_per_code: float | None = None,
    channel: int | str | None = None,
) -> Recording:
    """Open a file, or standard input for "-". The options overrule what the file says.

    `dtype` has it read as raw samples. `channel` counts from 1, or is a column's heading.
    """
    if rate is not None and not 0 < rate < math.inf:
        raise SettingNeeded(
            "A rate of {rate:g} is not possible; give --rate in hertz, as in 27e6.", rate=rate
        )
    if mv_per_code is not None and not 1e-12 < abs(mv_per_code) < 1e12:
        raise SettingNeeded(
            "--mv-per-code cannot be {mv_per_code:g}; give the millivolts of one code.",
            mv_per_code=mv_per_code,
        )
    name = None if channel is None else str(channel)
    try:
        if str(source) == "-":
            recording = raw.open_standard_input(dtype or "s16", name)
        else:
            recording = _open_file(Path(source), dtype, name)
    except OSError as error:
        raise unreadable(error.filename or source, error) from error
    if recording.stream.length == 0:
        recording.close()
        raise BadInput("{source} holds no samples; capture or copy it again.", source=source)
    if rate:
        notes = tuple(note for note in recording.stream.notes if note != recording.rate_note)
        recording.stream = replace(recording.stream, rate=rate, notes=notes)
    if mv_per_code:
        notes = tuple(note for note in recording.stream.notes if note != recording.scale_note)
        recording.stream = replace(recording.stream, mv_per_code=mv_per_code, notes=notes)
    return recording


def _open_file(path: Path, dtype: str | None, channel: str | None) -> Recording:
    if path.is_dir():
        raise BadInput("{path} is a folder; give the name of a file in it.", path=path)
    if path.stat().st_size == 0 and path.is_file():
        raise BadInput("{path} is empty; capture or copy it again.", path=path)
    if dtype:
        return raw.open_file(path, channel, dtype)
    name = path.name.lower()
    module = next((module for module, ends in _MODULES.items() if name.endswith(ends)), None)
    if not path.is_file():
        if module != "raw":
            raise SettingNeeded(
                "{path} is a pipe or a device; send raw samples and give --dtype.", path=path
            )
    elif module in ("raw", None):
        with path.open("rb") as file:
            head = file.read(4096)
        contents.refuse_foreign(path, head)
        if contents.is_audio(head):
            module = "audio"
        elif not module and contents.is_table(head):
            module = "oscilloscope"
        elif recording := raw.open_misnamed(path, channel, named=bool(module)):
            return recording
    if not module:
        raise SettingNeeded(
            "The extension of {path} does not say what it holds; "
            "if it is raw samples, give --dtype u8, s8, u16, s16 or f32.",
            path=path,
        )
    return import_module(f"analyzer.recordings.{module}").open_file(path, channel)
