"""The table of file formats."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from analyzer.recordings import bare, headers, raw
from analyzer.recordings.recording import MV_PER_CODE, Recording
from analyzer.standards.units import MHZ
from analyzer.support.rates import FASTEST, SLOWEST, parse_rate
from analyzer.support.text_files import unreadable
from drivers.errors import BadInput, SettingNeeded

# Each module but `raw` has `open_file(path, channel)`, and is imported only when it is needed.
_MODULES = {
    "raw": tuple(f".{name}" for name in raw.TYPES),
    "audio": (".flac", ".wav", ".w64", ".rf64", ".ldf", ".oga"),
    "tbc": (".tbc", ".tbcy", ".tbcc", ".tbc.json", ".tbc.db"),
    "cvbs": (".cvbs", ".composite", ".cvbsy", ".cvbsc", ".y", ".c", ".meta"),
    "sigmf": (".sigmf-meta", ".sigmf-data", ".sigmf"),
    "oscilloscope": (".csv", ".tsv", ".txt"),
    "tektronix": (".isf",),
    "lecroy": (".trc",),
    "sigrok": (".sr",),
    "keysight": (),  # Its .bin is a name that anything may have, so only its header tells it.
}
_WITH_SIDECARS = ("tbc", "cvbs", "sigmf")
EXTENSIONS = tuple(extension for group in _MODULES.values() for extension in group)


def open_recording(
    source: str | Path,
    *,
    rate: float | str | None = None,
    dtype: str | None = None,
    mv_per_code: float | None = None,
    channel: int | str | None = None,
) -> Recording:
    """Open a file, or standard input for "-". The options overrule what the file says.

    `dtype` has it read as raw samples. `channel` counts from 1, or is a column's heading.
    """
    rate = None if rate is None else parse_rate(rate)
    if mv_per_code is not None and not MV_PER_CODE[0] < abs(mv_per_code) < MV_PER_CODE[1]:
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
    if (stated := recording.stream.rate) and not SLOWEST <= stated <= FASTEST:
        recording.close()
        raise SettingNeeded(
            "{source} states a rate of {rate:.4g} MHz, at which video cannot be measured; "
            "capture at 13.5 MHz or more (on an oscilloscope, with a faster timebase or more "
            "memory), or give --rate if the file is wrong.",
            source=source,
            rate=stated / MHZ,
        )
    return recording


def _open_file(path: Path, dtype: str | None, channel: str | None) -> Recording:
    if path.is_dir():
        raise BadInput("{path} is a folder; give the name of a file in it.", path=path)
    if path.stat().st_size == 0 and path.is_file():
        raise BadInput("{path} is empty; capture or copy it again.", path=path)
    name = path.name.lower()
    module = next((module for module, ends in _MODULES.items() if name.endswith(ends)), None)
    if not path.is_file():
        if module != "raw" and not dtype:
            raise SettingNeeded(
                "{path} is a pipe or a device; send raw samples and give --dtype.", path=path
            )
        return raw.open_pipe(path, channel, dtype or name.rpartition(".")[2])
    with path.open("rb") as file:
        head = file.read(headers.HEAD)
    if dtype:
        return bare.open_file(path, channel, head, dtype)
    if module not in _WITH_SIDECARS:
        module = _by_contents(path, head, module)
    if module in ("raw", None):
        return bare.open_file(path, channel, head, None)
    return import_module(f"analyzer.recordings.{module}").open_file(path, channel)


def _by_contents(path: Path, head: bytes, named: str | None) -> str | None:
    """A header overrules the extension."""
    if module := headers.reader_for(head):
        return module
    if named != "sigrok" and (refusal := headers.foreign(path, head, path.suffix.lower())):
        raise refusal
    return "oscilloscope" if named in ("raw", None) and headers.is_table(head) else named
