"""What the window remembers between runs."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from analyzer.generator import SignalSettings
from analyzer.support.language import tr
from analyzer.support.text_files import read_text
from calibration.storage import data_folder, write_atomically
from drivers.errors import BadInput

VERSION = 1

T = TypeVar("T")


class _StoredFile(BaseModel, extra="allow"):
    version: int


def make_room_for(path: Path) -> Path:
    with suppress(OSError):  # Writing the file will say what is wrong.
        path.parent.mkdir(parents=True, exist_ok=True)
    return path


class SettingsSection(dict[str, Any]):
    """Values that JSON can hold."""

    def recall(self, name: str, default: T) -> T:
        """The stored value if it is of the default's type, else the default."""
        value = self.get(name)
        return value if isinstance(value, type(default)) else default


class WindowSettings:
    """`settings["name"]` is a Section. A file that cannot be used never stops the start."""

    def __init__(self) -> None:
        self.path = data_folder() / "window.json"
        self._sections: dict[str, SettingsSection] = {}
        self._newer = self._damaged = False
        try:
            if self.path.exists():
                stored = _StoredFile.model_validate(json.loads(read_text(self.path)))
                self._newer = stored.version > VERSION
                if not self._newer:
                    self._sections = {
                        n: SettingsSection(s) for n, s in stored if isinstance(s, dict)
                    }
        except (BadInput, OSError, ValueError, RecursionError):
            self._damaged = True

    @property
    def problem(self) -> str:
        if self._newer:
            return tr(
                "{path} is from a newer version; it is left alone and the defaults are used.",
                path=self.path,
            )
        if self._damaged:
            return tr("{path} is damaged; the defaults are used.", path=self.path)
        return ""

    @property
    def signal(self) -> SignalSettings | None:
        """What was playing when the window was closed."""
        try:
            return SignalSettings.model_validate(self["generator"])
        except ValueError:
            return None

    def __getitem__(self, name: str) -> SettingsSection:
        return self._sections.setdefault(name, SettingsSection())

    def save(self) -> None:
        if not self._newer:
            content = {"version": VERSION, **self._sections}
            write_atomically(make_room_for(self.path), json.dumps(content, indent=1, default=str))
