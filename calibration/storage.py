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
    if path.is_dir():
        raise BadInput(f"{path} is a folder; give a file name.")
    if path.exists() and not path.is_file():
        yield path  # a pipe or a device must be written to, not replaced
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise BadInput(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a folder that exists, is writable and has room."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
