"""What the instrument says about itself."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from analyzer.language import tr
from analyzer.standards.systems import Standard
from drivers.errors import UserError
from drivers.interfaces import Stream

State = Literal["closed", "searching", "locked", "no signal", "fault"]


@dataclass(frozen=True)
class Status:
    state: State = "closed"
    message: str = ""  # why there is no lock
    busy: str = ""  # the slow work in hand
    running: bool = True
    stream: Stream | None = None
    input: int = 0
    inputs: int = 1
    standard: Standard | None = None
    sync_mv: float | None = None  # None too if the source's scale is not known
    clipped: bool = False
    lost: int = 0  # blocks, since the source was opened
    measured: float = 1.0  # share of the last few seconds' frames
    position: int = 0  # frame of a file, from 0
    length: int | None = None  # frames in a file that can be sought in
    recording: Path | None = None
    recorded: float = 0.0  # seconds


def sentence(error: BaseException) -> str:
    """An error for the user. One that is the program's own is logged with its traceback."""
    if isinstance(error, UserError):
        return str(error)
    logging.getLogger("vk2").error("Internal error", exc_info=error)
    return tr("Internal error, please report it: {error}", error=repr(error))
