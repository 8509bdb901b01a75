"""Translation of what users read, by gettext. The English text is the key."""

import io
import re
from functools import cache
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files
from string import Formatter

from drivers.errors import UserError
from drivers.messages import Message

LANGUAGES = {"en": "English", "ru": "Русский"}
CATALOGUES = files("analyzer.support") / "translations"

_language = "en"
_translations = NullTranslations()
_put_off = {"labs.po"}  # An operator who opens no lab does not wait for its texts.


def set_language(code: str) -> None:
    global _language, _translations
    _language, _translations = code, NullTranslations() if code == "en" else _compiled(code)


def include_catalogue(name: str) -> None:
    """Load a catalogue that was put off until its package was needed."""
    _put_off.discard(name)
    set_language(_language)


def _compiled(code: str) -> NullTranslations:
    """The catalogues are compiled as they are loaded, so no .mo file can be out of date."""
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    translations = NullTranslations()
    for part in (CATALOGUES / code).iterdir():
        if part.name.endswith(".po") and part.name not in _put_off:
            compiled = io.BytesIO()
            write_mo(compiled, read_po(io.BytesIO(part.read_bytes())))
            translations.add_fallback(GNUTranslations(io.BytesIO(compiled.getvalue())))
    return translations


def language() -> str:
    return _language


def tr(text: str | UserError, /, **values: object) -> str:
    """A text, a Message or an error in the user's language, with its {fields} filled in."""
    if isinstance(text, UserError):
        return tr(text.message)
    if isinstance(text, Message):
        return tr(text.template, **text.values)
    # Under the empty key gettext keeps its own header.
    text = text and _translations.gettext(text)
    clauses = {name: tr(v) for name, v in values.items() if isinstance(v, Message | UserError)}
    return text.format(**values | clauses) if values else text


def tr_stored(sentence: str, catalogue: str) -> str:
    """Translate a Message that a file has kept as English, by finding its template again."""
    if _language == "en" or isinstance(sentence, Message):
        return tr(sentence)
    for template, pattern in _patterns(_language, catalogue):
        if found := pattern.fullmatch(sentence):
            clauses = {name: tr_stored(text, catalogue) for name, text in found.groupdict().items()}
            return tr(template, **clauses)
    return sentence


@cache
def _patterns(code: str, catalogue: str) -> list[tuple[str, re.Pattern[str]]]:
    """The templates whose fields are plain text, longest first, since those match most closely."""
    from babel.messages.pofile import read_po

    messages = read_po(io.BytesIO((CATALOGUES / code / catalogue).read_bytes()))
    patterns = []
    for template in sorted((str(each.id) for each in messages), key=len, reverse=True):
        parts = list(Formatter().parse(template))
        names = [name for _, name, _, _ in parts if name]
        if len(set(names)) == len(names) and not any(spec for _, _, spec, _ in parts):
            groups = (
                re.escape(text) + (f"(?P<{name}>.*?)" if name else "") for text, name, *_ in parts
            )
            patterns.append((template, re.compile("".join(groups))))
    return patterns


def phrase(text: str) -> str:
    """Mark a constant for the catalogue; it goes through `tr` where it is shown."""
    return text
