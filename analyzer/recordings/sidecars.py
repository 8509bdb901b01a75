"""Finding and reading the metadata that sits beside a file of samples."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from analyzer.support.language import tr
from analyzer.support.text_files import complaint
from drivers.errors import BadInput


class Metadata(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


def beside(path: Path, *names: str) -> Path | None:
    """The first of `names` that is in the same folder, in any letter case."""
    for name in names:
        if (path.parent / name).is_file():
            return path.parent / name
        for other in path.parent.iterdir():
            if other.name.lower() == name.lower() and other.is_file():
                return other
    return None


@contextmanager
def checking(path: Path) -> Iterator[None]:
    """Turn any sign of damage in metadata into one sentence."""
    try:
        yield
    except (ValueError, RecursionError, sqlite3.Error) as error:
        why = str(error)
        if isinstance(error, ValidationError):
            keys = ".".join(map(str, error.errors()[0]["loc"])) or tr("top level")
            why = f"{keys}: {complaint(error)}"
        why = " ".join(why.split())[:200]
        raise BadInput(
            "{path} is damaged ({why}); restore it or make it again.", path=path, why=why
        ) from error


def table(path: Path, name: str) -> Iterator[dict[str, Any]]:
    """The rows of an SQLite table, without their NULLs. The file is never changed."""
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
        # A view could run for ever, so only a true table will do.
        if not database.execute(
            "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?", (name,)
        ).fetchone():
            raise ValueError(tr("it has no table {name}", name=name))
        rows = database.execute(f"SELECT * FROM {name}")
        columns = [column[0].lower() for column in rows.description]
        for row in rows:
            yield {key: item for key, item in zip(columns, row, strict=True) if item is not None}
