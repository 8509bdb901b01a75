"""Text, TOML and numbers, read as people and their programs save them."""

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_origin

from analyzer.support.language import language, phrase, tr
from drivers.errors import BadInput
from drivers.messages import Message

if TYPE_CHECKING:
    from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound="BaseModel")

MEGABYTE = 1_000_000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SYSTEM_REASONS: dict[type, str] = {
    FileNotFoundError: phrase("No such file or directory"),
    PermissionError: phrase("Permission denied"),
    IsADirectoryError: phrase("Is a directory"),
}
# Pydantic words its complaints in English only. These stand in, by the start of the error's type.
_COMPLAINTS = {
    "extra_forbidden": phrase("there is no such key; check its spelling"),
    "missing": phrase("this field is required"),
    "greater_than_equal": phrase("it should be greater than or equal to {ge:.10g}"),
    "greater_than": phrase("it should be greater than {gt:.10g}"),
    "less_than_equal": phrase("it should be less than or equal to {le:.10g}"),
    "less_than": phrase("it should be less than {lt:.10g}"),
    "multiple_of": phrase("it should be a multiple of {multiple_of:g}"),
    "finite|float": phrase("it should be a finite number"),
    "int": phrase("it should be a valid integer"),
    "bool": phrase("it should be true or false"),
    "(string_)?too_long": phrase("it is too long; the most allowed is {max_length}"),
    "(string_)?too_short": phrase("it is too short; the least allowed is {min_length}"),
    "string_type|path": phrase("it should be text in quotes"),
    "list|tuple": phrase("it should be a list"),
    "dict|model": phrase("it should be a table"),
    "literal": phrase("it should be {expected}"),
}


def read_text(path: Path, limit_bytes: int = MEGABYTE) -> str:
    """The file's text, in whatever encoding it was saved, with `\\n` for every line end."""
    try:
        too_large = path.stat().st_size > limit_bytes
        with path.open("rb") as file:
            data = b"" if too_large else file.read(limit_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from error
    if too_large or len(data) > limit_bytes:
        raise oversized(path, limit_bytes)
    return plain_text(path, data.decode(encoding_of(data), "replace"))


def oversized(path: Path, limit_bytes: int) -> BadInput:
    return BadInput(
        "{path} is over the {size:g} MB allowed for such a file; "
        "check that it is the right one, or shorten it.",
        path=path,
        size=limit_bytes / MEGABYTE,
    )


def plain_text(path: Path, text: str) -> str:
    """Without the marks and padding at its ends, and with `\\n` for every line end."""
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise BadInput("{path} is not a text file; save it as plain text.", path=path)
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def unreadable(path: Path | str, error: OSError) -> BadInput:
    why = Message(_SYSTEM_REASONS.get(type(error)) or error.strerror or str(error))
    return BadInput(
        "Cannot read {path}: {why}; check the file's name and permissions.", path=path, why=why
    )


def encoding_of(data: bytes, whole: bool = True) -> str:
    """The encoding of a file, from all its bytes or from its first ones."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows as zeros in every other byte.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + min(len(data), 4096) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(data, final=whole)
        return "utf-8"
    # Cyrillic words are runs of high bytes; Western accents stand alone among ASCII letters.
    cyrillic = re.search(rb"[\xc0-\xff]{3}|\([\xc0-\xff]{1,2}\)", data[:MEGABYTE])
    return "cp1251" if cyrillic else "cp1252"


def read_toml(path: Path, model: type[Model], limit_bytes: int = MEGABYTE) -> Model:
    """The file as a `model`, whose field names may be in any letter case.

    If the model has a `version` field, its default is the newest version that is accepted.
    """
    from pydantic import ValidationError

    text = read_text(path, limit_bytes)
    try:
        content = _with_field_names(tomllib.loads(text), model)
    except (ValueError, RecursionError) as error:
        why = str(error)
        if language() != "en" and (at := re.search(r"\(at (line (\d+)|end)", why)):
            # The parser speaks only English, so other languages get the place alone.
            why = tr("see line {line}", line=at[2] or len(text.splitlines()))
        raise BadInput(
            "{path} is not valid TOML: {why}; correct it there.", path=path, why=why
        ) from error
    field, version = model.model_fields.get("version"), content.get("version")
    newest = field.default if field and isinstance(field.default, int) else 1
    if isinstance(version, int | float) and version > newest:
        raise BadInput(
            "{path} is of version {version}, and this vk2 reads up to {newest}; update vk2.",
            path=path,
            version=version,
            newest=newest,
        )
    try:
        return model.model_validate(content)
    except ValidationError as error:
        place, why = _place(text, error.errors()[0]["loc"]), complaint(error)
        raise BadInput("{path}{place}: {why}.", path=path, place=place, why=why) from error


def complaint(error: "ValidationError") -> str:
    """The first thing that a model refused, as a clause in the user's language."""
    first = error.errors()[0]
    values = first.get("ctx", {})
    if first["type"] == "value_error" and values["error"].args:
        return tr(values["error"].args[0]).rstrip(".")
    known = (text for kind, text in _COMPLAINTS.items() if re.match(kind, first["type"]))
    return tr(text, **values) if (text := next(known, None)) else first["msg"]


def _with_field_names(value: Any, kind: Any) -> Any:
    """Respell the keys of `value` as the fields of the models in `kind`. Other keys stay."""
    inner = get_args(kind)
    if isinstance(value, dict) and hasattr(kind, "model_fields"):
        fields = {field.alias or name: field for name, field in kind.model_fields.items()}
        spelling = {name.lower(): name for name in fields}
        result = {}
        for key, item in value.items():
            name = spelling.get(key.strip().lower(), key)
            if name in result:
                raise ValueError(tr("{name} is given twice", name=name))
            result[name] = _with_field_names(
                item, fields[name].annotation if name in fields else None
            )
        return result
    if isinstance(value, dict) and get_origin(kind) is dict:
        return {key: _with_field_names(item, inner[1]) for key, item in value.items()}
    if isinstance(value, list) and get_origin(kind) in (list, tuple):
        return [_with_field_names(item, inner[0]) for item in value]
    for choice in inner:
        value = _with_field_names(value, choice)
    return value


def _place(text: str, location: tuple[int | str, ...]) -> str:
    """Where a key is, as in ', line 7 (limits.snr)'."""
    if not location:
        return ""
    found = None
    for index, part in enumerate(location):
        if isinstance(part, str):
            name = re.compile(rf"^[^#\n]*?(?<!\w){re.escape(part)}[\"' ]*[=.\]]", re.I | re.M)
            matches = list(name.finditer(text, text.rfind("\n", 0, found or 0) + 1))
            item = next((n for n in location[index + 1 : index + 2] if isinstance(n, int)), 0)
            found = matches[min(item, len(matches) - 1)].start() if matches else found
    keys = ".".join(part if isinstance(part, str) else str(part + 1) for part in location)
    line = text.count("\n", 0, found or 0) + 1
    return f", {keys}" if found is None else tr(", line {line} ({keys})", line=line, keys=keys)


def number(cell: str, decimal: str | None = None) -> float | None:
    """A cell's number, or None. Without `decimal`, the last point or comma is the decimal mark."""
    cell = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", cell.strip().lstrip("'"))
    decimal = decimal or ("," if cell.rfind(",") > cell.rfind(".") else ".")
    group = "," if decimal == "." else "."
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?", cell):
        cell = cell.replace(group, "")
    try:
        return float(cell.replace(",", ".").replace("∞", "inf"))
    except ValueError:
        return None
