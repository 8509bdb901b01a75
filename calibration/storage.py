"""Where users' data live, and how any file is written without risk to the one it replaces."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from drivers.errors import BadInput


def data_folder() -> Path:
    """Home of profiles, history, limits and settings. VK2_HOME moves it."""
    return Path(os.environ.get("VK2_HOME") or platformdirs.user_data_path("vk2", appauthor=False))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path that takes the place of `path` only if the block ends well."""
    check_file_name(path)
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device must be written to, not replaced.
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
    except BaseException as error:
        with suppress(OSError):
            draft.unlink()
        if isinstance(error, OSError):
            raise unwritable(path, error) from error
        raise
    try:
        draft.replace(target)
    except OSError as error:  # Windows refuses while another program has the file open.
        raise BadInput(
            "Cannot replace {path}: {reason}. The new file is kept as {draft}.",
            path=path,
            reason=error.strerror or error,
            draft=draft,
        ) from error


def check_file_name(path: Path) -> None:
    try:
        is_folder = path.is_dir()
    except OSError as error:  # The name is too long, or a folder on the way is locked.
        raise unwritable(path, error) from error
    if is_folder:
        raise BadInput("{path} is a folder; give a file name.", path=path)


def unwritable(path: Path, error: OSError) -> BadInput:
    return BadInput(
        "Cannot write {path}: {reason}. Choose a folder that exists, is writable and has room.",
        path=path,
        reason=error.strerror or error,
    )


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
