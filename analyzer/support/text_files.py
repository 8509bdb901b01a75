"""Text, TOML and tables of numbers, read as people and their programs save them."""

import codecs
import csv
import math
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_origin

import numpy as np

from analyzer.support.language import language, phrase, tr
from drivers.errors import BadInput
from drivers.messages import Message

if TYPE_CHECKING:
    from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound="BaseModel")

MEGABYTE = 1_000_000
_MOST_COLUMNS = 64
_HEAD, _TAIL = 100_000, 20_000  # A table's form is judged from these characters at its two ends.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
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
        raise BadInput(
            "{path} is over the {size:g} MB allowed for such a file; "
            "check that it is the right one, or shorten it.",
            path=path,
            size=limit_bytes / MEGABYTE,
        )
    text = _decode(data).lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise BadInput("{path} is not a text file; save it as plain text.", path=path)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def unreadable(path: Path | str, error: OSError) -> BadInput:
    why = Message(_SYSTEM_REASONS.get(type(error)) or error.strerror or str(error))
    return BadInput(
        "Cannot read {path}: {why}; check the file's name and permissions.", path=path, why=why
    )


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # UTF-16 with no mark shows as zeros in every other byte.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + min(len(data), 4096) / 16:
        return data.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    with suppress(UnicodeDecodeError):
        return data.decode()
    # Cyrillic words are runs of high bytes; Western accents stand alone among ASCII letters.
    cyrillic = re.search(rb"[\xc0-\xff]{3}|\([\xc0-\xff]{1,2}\)", data[:MEGABYTE])
    return data.decode("cp1251" if cyrillic else "cp1252", "replace")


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


@dataclass(frozen=True, eq=False)
class NumberTable:
    values: np.ndarray  # rows × columns that hold numbers; NaN for an empty cell
    headings: tuple[str, ...]  # of each column, its unit row included; "" if it has none
    top: tuple[tuple[str, ...], ...]  # every cell of the rows above the numbers and the first few


def read_numbers(path: Path, limit_bytes: int = 10 * MEGABYTE) -> NumberTable:
    """The table of numbers in a CSV file with any separator, decimal mark and title rows."""
    text = read_text(path, limit_bytes).replace("−", "-")
    try:
        return _table(text)
    except (ValueError, csv.Error) as error:
        raise BadInput(
            "{path}: {error}; save it as CSV, with numbers in columns.", path=path, error=error
        ) from error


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


def _table(text: str) -> NumberTable:
    head = text.split("\n") if len(text) <= _HEAD else text[:_HEAD].split("\n")[:-1]
    ending = text if len(text) <= _TAIL else text[-_TAIL:].partition("\n")[2]
    tail = [line for line in ending.split("\n") if line.strip()]
    separator = _separator(head, tail[-100:])
    sample = [row for row in _rows(tail[-100:], separator) if any(row)]
    decimal = _decimal_mark([cell for row in sample for cell in row if number(cell) is not None])
    columns = _numeric_columns(sample, decimal)
    if not 0 < len(columns) <= _MOST_COLUMNS:
        raise ValueError(
            tr("it holds no table of 1 to {most} columns of numbers", most=_MOST_COLUMNS)
        )
    rows = _rows(head, separator)
    parsed = (_numbers(row, columns, decimal) for row in rows)
    start = next((n for n, row in enumerate(parsed) if row and not math.isnan(row[0])), None)
    if start is None:
        raise ValueError(tr("no row near its top is all numbers"))
    above = [row for row in rows[:start] if any(row)]
    if above and _is_damaged(above[-1], columns, decimal):
        line = max(n for n in range(start) if any(rows[n]))
        raise _not_numbers(line + 1, rows[line])
    body = sum(len(line) + 1 for line in head[:start])
    values = np.concatenate(list(_row_batches(text, body, separator, decimal, columns)))
    return NumberTable(values, _headings(above, columns), tuple(map(tuple, rows[: start + 30])))


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        return [line.split() for line in lines]
    rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
    return [[cell.strip() for cell in row] for row in rows]


def _separator(head: list[str], tail: list[str]) -> str:
    """The one that gives most rows a number; of equals, the one least often used otherwise."""

    def score(separator: str) -> int:
        return sum(any(number(cell) is not None for cell in row) for row in _rows(tail, separator))

    present = [s for s in "\t;|, " if 2 * sum(s in line.strip(" ") for line in tail) > len(tail)]
    if "," in present and all(
        re.fullmatch(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?", word, re.I)
        for line in tail[len(tail) // 2 :]
        for word in line.split()
    ):
        # "1,5" is two whole numbers only if a heading says so or the first one counts the rows.
        firsts = [line.split(",")[0] for line in tail]
        headed = any(re.match(r"[^\W\d].*,\s*\S", line) for line in head[:20])
        if " " in present or not (headed or len(set(firsts)) == len(firsts)):
            present.remove(",")
    return max(present, key=score, default=";")


def _decimal_mark(cells: list[str]) -> str:
    """Cells such as 1,234 could be read either way, so the others decide."""
    unambiguous = [c for c in cells if not re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})", c)]
    for group in (unambiguous, cells):
        commas = sum(c.rfind(",") > c.rfind(".") and c.count(",") == 1 for c in group)
        points = sum(c.rfind(".") > c.rfind(",") and c.count(".") == 1 for c in group)
        if commas != points:
            return "," if commas > points else "."
    return "."


def _numeric_columns(rows: list[list[str]], decimal: str) -> list[int]:
    """Those with a number in most of the later rows that have any."""
    found = [[n for n, cell in enumerate(row) if number(cell, decimal) is not None] for row in rows]
    found = [row for row in found if row]
    found = found[len(found) // 2 :]
    counts = np.bincount([n for row in found for n in row] or [0])
    return [n for n, count in enumerate(counts) if found and 2 * count >= len(found)]


def _numbers(row: list[str], columns: list[int], decimal: str) -> list[float] | None:
    """None if one of the columns holds words."""
    cells = [row[n] if n < len(row) else "" for n in columns]
    values = [
        math.nan if cell.lower() in ("", "-", "n/a", "#n/a", "***") else number(cell, decimal)
        for cell in cells
    ]
    numbers = [value for value in values if value is not None]
    return numbers if len(numbers) == len(values) else None


def _is_damaged(row: list[str], columns: list[int], decimal: str) -> bool:
    """Whether a row above the numbers is one of them with a bad cell, and no heading or title."""
    first, *others = (row[n] if n < len(row) else "" for n in columns)
    if number(first, decimal) is not None:
        return not row[0].startswith("#")
    if any(number(cell, decimal) is None for cell in others):
        return False
    if re.fullmatch(r"#[^\s#]+[!?]", first):  # a spreadsheet's #VALUE!
        return True
    if not others and re.fullmatch(r"\d+ ?[^\W\d]", first):  # a name such as 2T
        return False
    return (
        len(first) < 40
        and bool(re.match(r"[-+.,\d]|.[.,]\d", first))
        and not re.match(r"\d+\.\d\d\.\d{4}", first)  # a date
        and any(number(first[:n] + first[n + 1 :], decimal) is not None for n in range(len(first)))
    )


def _not_numbers(line: int, cells: list[str]) -> ValueError:
    text = " ".join(cells)[:40]
    return ValueError(tr("line {line} ({text}) is not all numbers", line=line, text=text))


def _headings(above: list[list[str]], columns: list[int]) -> tuple[str, ...]:
    """The last row above the numbers, and the one before it too if the last holds only units."""
    # In "# time volts", the comment mark stands over no column.
    rows = [row[1:] if row[0] == "#" and len(row) > columns[-1] + 1 else row for row in above[-2:]]
    rows = [[row[n] if n < len(row) else "" for n in columns] for row in rows]
    unit = r"[(\[]?(.?(s|v|hz|в|с|гц)|.{0,5}(second|volt)s?|db|дб|deg|°|%|sequence|)[)\]]?"
    if rows and not all(re.fullmatch(unit, cell, re.I) for cell in rows[-1]):
        rows = rows[-1:]
    return tuple(" ".join(row[n] for row in rows).strip() for n in range(len(columns)))


def _row_batches(
    text: str, start: int, separator: str, decimal: str, columns: list[int]
) -> Iterator[np.ndarray]:
    """The rows from character `start` on. Only a piece with an odd row is read cell by cell."""
    last_number = max(text.rfind(digit) for digit in "0123456789")
    while start <= last_number:
        end = text.find("\n", start + 200_000) + 1 or len(text)
        piece = text[start:end]
        values = None
        if piece.strip() and (decimal == "." or ("." not in piece and separator != ",")):
            with suppress(ValueError):
                values = np.loadtxt(
                    piece.replace(decimal, ".").split("\n"),
                    delimiter=separator.strip(" ") or None,
                    usecols=columns,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        if values is None:
            rows, bad_row = [], None
            for line, cells in enumerate(_rows(piece.split("\n"), separator)):
                row = _numbers(cells, columns, decimal)
                if row is None and not cells[0].startswith("#"):
                    bad_row = bad_row or (line, cells)
                elif row and not all(map(math.isnan, row)):
                    if bad_row:
                        break
                    rows.append(row)
            else:
                bad_row = bad_row if end <= last_number else None  # A closing remark is no fault.
            if bad_row:
                line = text.count("\n", 0, start) + bad_row[0] + 1
                raise _not_numbers(line, bad_row[1])
            values = np.array(rows).reshape(-1, len(columns))
        yield values
        start = end
