"""Tables of numbers, read as instruments, spreadsheets and people save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from analyzer.support.language import tr
from analyzer.support.text_files import (
    MEGABYTE,
    encoding_of,
    number,
    oversized,
    plain_text,
    unreadable,
)
from drivers.errors import BadInput

_MOST_COLUMNS = 64
_HEAD, _EXCERPT = 400_000, 20_000  # A table's form is judged from these bytes at its top and below.
_PIECE = 200_000  # bytes that are parsed at once
_LONGEST_LINE = MEGABYTE
_WIDEST_CHARACTER = 4  # bytes, in UTF-32
_SAMPLE_ROWS = 100


@dataclass(frozen=True, eq=False)
class NumberTable:
    values: np.ndarray  # rows × columns that hold numbers; NaN for an empty cell
    headings: tuple[str, ...]  # of each column, its unit row included; "" if it has none
    top: tuple[tuple[str, ...], ...]  # every cell of the rows above the numbers and the first few
    places: tuple[int, ...]  # of each column among all the cells of a row


def read_numbers(path: Path, limit_bytes: int = 10 * MEGABYTE) -> NumberTable:
    """The table of numbers in a CSV file with any separator, decimal mark and title rows."""
    try:
        with path.open("rb") as file:
            text = _Text(path, file if file.seekable() else io.BytesIO(file.read(limit_bytes + 1)))
            if text.size > limit_bytes:
                raise oversized(path, limit_bytes)
            return _table(text)
    except OSError as error:
        raise unreadable(path, error) from error
    except (ValueError, csv.Error) as error:
        raise BadInput(
            "{path}: {error}; save it as CSV, with numbers in columns.", path=path, error=error
        ) from error


class _Text:
    """A text file that is never held whole, for an oscilloscope's may be a gigabyte."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self.size = file.seek(0, io.SEEK_END)
        file.seek(0)
        self._encoding = encoding_of(file.read(MEGABYTE), whole=self.size <= MEGABYTE)

    def lines(self, start: int, size: int) -> list[str]:
        """The whole lines among `size` bytes from about `start`."""
        start = max(start, 0) // _WIDEST_CHARACTER * _WIDEST_CHARACTER
        self._file.seek(start)
        data = self._file.read(size + _WIDEST_CHARACTER)
        lines = self._plain(data.decode(self._encoding, "replace")).split("\n")
        return lines[1 if start else 0 : -1 if start + len(data) < self.size else None]

    def pieces(self) -> Iterator[str]:
        """All the text, cut between lines. The line end at each cut is left out."""
        self._file.seek(0)
        decoder, rest = codecs.getincrementaldecoder(self._encoding)("replace"), ""
        while data := self._file.read(_PIECE):
            text = rest + decoder.decode(data)
            cut = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
            rest = text[cut:]
            if len(rest) > _LONGEST_LINE:
                raise ValueError(tr("one of its lines is over a million characters long"))
            if cut:
                yield self._plain(text[:cut])[:-1]
        yield self._plain(rest)

    def _plain(self, text: str) -> str:
        return plain_text(self._path, text).replace("−", "-")


def _table(text: _Text) -> NumberTable:
    head = text.lines(0, _HEAD)
    # Cells may be empty for a long way at either end, so a long table's middle is sampled too.
    starts = [text.size * n // 4 for n in (1, 2, 3)] if text.size > 2 * _EXCERPT else []
    excerpts = [
        [line for line in text.lines(start, _EXCERPT) if re.search(r"[^\s,;|]", line)][
            -_SAMPLE_ROWS:
        ]
        for start in (*starts, text.size - _EXCERPT)
    ]
    separator = _separator(head, excerpts[len(starts) // 2] or excerpts[-1])
    samples = [[row for row in _rows(lines, separator) if any(row)] for lines in excerpts]
    cells = (cell for sample in samples for row in sample for cell in row)
    decimal = _decimal_mark([cell for cell in cells if number(cell) is not None])
    columns = sorted({n for sample in samples for n in _numeric_columns(sample, decimal)})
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
    values = _joined(_row_batches(text, start, separator, decimal, columns), len(columns))
    top = tuple(map(tuple, rows[: start + 30]))
    return NumberTable(values, _headings(above, columns), top, tuple(columns))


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


def _joined(batches: Iterable[np.ndarray], width: int) -> np.ndarray:
    """One buffer grows in place, where joining the batches at the end would hold them twice."""
    buffer = bytearray()
    for batch in batches:
        buffer += batch.tobytes()
    return np.frombuffer(buffer).reshape(-1, width)


def _row_batches(
    text: _Text, start: int, separator: str, decimal: str, columns: list[int]
) -> Iterator[np.ndarray]:
    """The rows from line `start` on. Only a piece with an odd row is read cell by cell."""
    done = 0  # lines
    remark = None  # A row of words is a fault only if numbers follow it.
    for piece in text.pieces():
        quick = decimal == "." or ("." not in piece and separator != ",")
        lines = (piece.replace(decimal, ".") if quick else piece).split("\n")
        first, lines, done = max(start, done), lines[max(start - done, 0) :], done + len(lines)
        values = None
        if quick and not remark and any(map(str.strip, lines)):
            with suppress(ValueError):
                values = np.loadtxt(
                    lines,
                    delimiter=separator.strip(" ") or None,
                    usecols=columns,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        if values is None:
            rows = []
            for line, cells in enumerate(_rows(lines, separator), first + 1):
                row = _numbers(cells, columns, "." if quick else decimal)
                if row is None and not cells[0].startswith("#"):
                    remark = remark or _not_numbers(line, cells)
                elif row and not all(map(math.isnan, row)):
                    if remark:
                        raise remark
                    rows.append(row)
            values = np.array(rows, float)
        yield values
