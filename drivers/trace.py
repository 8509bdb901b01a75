"""A record of the exchange with devices, for a bug report. Sample data is never written."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

from drivers.errors import BadInput

_HEADING = "VK-2 device trace, version 1"
_LARGEST = 10_000_000  # bytes; then the file becomes FILE.1 and a new one begins
_LONGEST_LINE = 300  # characters

_log = logging.Logger("trace")


def sent(device: str, what: str | bytes) -> None:
    _write(device, ">", what)


def received(device: str, what: str | bytes) -> None:
    _write(device, "<", what)


def note(device: str, what: str) -> None:
    _write(device, "#", what)


def _write(device: str, mark: str, what: str | bytes) -> None:
    if not _log.handlers:
        return
    # Escaping keeps each entry on one line, whatever a device says.
    _log.info("%s %s %s", device, mark, ascii(what[:_LONGEST_LINE]).removeprefix("b")[1:-1])


@contextmanager
def tracing(path: Path, about: str) -> Iterator[None]:
    """Write the exchange to a file as it happens, so that it survives a crash."""
    try:
        if path.exists() and path.stat().st_size and not _is_trace(path):
            raise BadInput("{path} exists and is not a trace; choose another name.", path=path)
        path.write_text(f"{_HEADING}\n{about}\n", "utf-8", "replace")
        handler = RotatingFileHandler(path, "a", _LARGEST, 1, "utf-8")
    except OSError as error:
        raise BadInput(
            "Cannot write the trace {path}: {why}; choose another name.",
            path=path,
            why=error.strerror,
        ) from error
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    with closing(handler):
        _log.addHandler(handler)
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            note("vk2", f"{type(error).__name__}: {error}")
            raise
        finally:
            _log.removeHandler(handler)


def _is_trace(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING.encode()
