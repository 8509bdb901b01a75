"""Translation of what users read. English text is the key; catalogues are TOML files."""

import re
import tomllib
from functools import lru_cache
from importlib.resources import files

LANGUAGES = {"en": "English", "ru": "Русский"}
_NUMBERED = re.compile(r"\{\d\}")

_language = "en"
_catalogue: dict[str, str] = {}


def set_language(code: str) -> None:
    global _language, _catalogue
    _language, _catalogue = code, {}
    if code != "en":
        for part in (files("analyzer.support") / "translations" / code).iterdir():
            if part.name.endswith(".toml"):
                _catalogue |= tomllib.loads(part.read_text(encoding="utf-8"))
    _finished.cache_clear()


def language() -> str:
    return _language


def tr(text: str, /, **values: object) -> str:
    """`text` in the user's language, with its {fields} filled in."""
    if values:
        return _catalogue.get(text, text).format(**values)
    return (_catalogue.get(text) or _finished(text)) if _catalogue else text


def phrase(text: str) -> str:
    """Mark a constant for the catalogue; it goes through `tr` where it is shown."""
    return text


@lru_cache(maxsize=256)
def _finished(sentence: str) -> str:
    """Drivers and calibration cannot call `tr`, so their sentences come with the figures in.

    Their keys have numbered fields, {0}, which match anything. What fits no key stays as it is.
    """
    for key in sorted(filter(_NUMBERED.search, _catalogue), key=len, reverse=True):
        pattern = "(.*?)".join(map(re.escape, _NUMBERED.split(key)))
        if match := re.fullmatch(pattern, sentence):
            # A field of several words may be a clause; one word is a name or a figure.
            parts = (tr(part) if " " in part else part for part in match.groups())
            return _catalogue[key].format(*parts)
    return sentence
