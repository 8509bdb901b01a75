"""Translation of what users read, by gettext. The English text is the key."""

import io
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files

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


def phrase(text: str) -> str:
    """Mark a constant for the catalogue; it goes through `tr` where it is shown."""
    return text
