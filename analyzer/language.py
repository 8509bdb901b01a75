"""Translation of what users read. English text is the key; catalogues are TOML files."""

import tomllib
from importlib.resources import files

LANGUAGES = {"en": "English", "ru": "Русский"}

_language = "en"
_catalogue: dict[str, str] = {}


def set_language(code: str) -> None:
    global _language, _catalogue
    _language, _catalogue = code, {}
    if code != "en":
        for part in (files("analyzer") / "translations" / code).iterdir():
            _catalogue |= tomllib.loads(part.read_text(encoding="utf-8"))


def language() -> str:
    return _language


def tr(text: str, /, **values: object) -> str:
    """`text` in the user's language, with its {fields} filled in."""
    text = _catalogue.get(text, text)
    return text.format(**values) if values else text


def phrase(text: str) -> str:
    """Mark a constant for the catalogue; it goes through `tr` where it is shown."""
    return text
