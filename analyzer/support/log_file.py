"""The log file, and the sentence that tells a user of any error."""

import logging
import platform
from contextlib import closing, suppress
from importlib.metadata import version
from logging.handlers import RotatingFileHandler

from analyzer.support.language import tr
from calibration.storage import data_folder
from drivers.errors import UserError

_LARGEST_LOG = 1_000_000  # bytes; one earlier log is kept too
_FORMAT = logging.Formatter("%(asctime)s %(threadName)s: %(message)s")


def sentence(error: BaseException) -> str:
    """An error in the user's words. One that is the program's own goes to the log in full."""
    if isinstance(error, UserError):
        return tr(error)
    path = data_folder() / "vk2.log"
    about = f"vk2 {version('vk2-analyzer')}, Python {platform.python_version()}"
    record = logging.makeLogRecord({"msg": f"{about}, {platform.platform()}"})
    record.exc_info = type(error), error, error.__traceback__
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(RotatingFileHandler(path, "a", _LARGEST_LOG, 1, "utf-8")) as log:
            log.setFormatter(_FORMAT)
            log.emit(record)
        return tr("Internal error: {error!r}. Please report it with {log}.", error=error, log=path)
    return tr("Internal error, please report it: {error}", error=repr(error))
