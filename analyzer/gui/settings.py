"""What the window remembers between runs."""

import json
from contextlib import suppress
from typing import Any, TypeVar

from analyzer.generator import SignalSettings
from analyzer.support.language import tr
from analyzer.support.text_files import read_text
from calibration.storage import data_folder, write_atomically
from drivers.errors import BadInput

VERSION = 1

T = TypeVar("T")


class Section(dict[str, Any]):
    """Values that JSON can hold."""

    def recall(self, name: str, default: T) -> T:
        """The stored value if it is of the default's type, else the default."""
        value = self.get(name)
        return value if isinstance(value, type(default)) else default


class Settings:
    """`settings["name"]` is a Section. A file that cannot be used never stops the start."""

    def __init__(self) -> None:
        self.path = data_folder() / "window.json"
        self._sections: dict[str, Section] = {}
        self._newer = self._damaged = False
        try:
            stored = json.loads(read_text(self.path)) if self.path.exists() else {"version": 1}
            self._newer = stored.pop("version") > VERSION
            if not self._newer:
                self._sections = {n: Section(s) for n, s in stored.items() if isinstance(s, dict)}
        except (
            BadInput,
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            RecursionError,
        ):
            self._damaged = True

    @property
    def problem(self) -> str:
        if self._newer:
            return tr(
                "{path} is from a newer version; it is left alone and the defaults are used.",
                path=self.path,
            )
        return tr("{path} is damaged; the defaults are used.", path=self.path) * self._damaged

    @property
    def signal(self) -> SignalSettings | None:
        """What was playing when the window was closed."""
        try:
            return SignalSettings.model_validate(self["generator"])
        except ValueError:
            return None

    def __getitem__(self, name: str) -> Section:
        return self._sections.setdefault(name, Section())

    def save(self) -> None:
        if not self._newer:
            with suppress(OSError):  # writing says what is wrong
                self.path.parent.mkdir(parents=True, exist_ok=True)
            content = {"version": VERSION, **self._sections}
            write_atomically(self.path, json.dumps(content, indent=1, default=str))
