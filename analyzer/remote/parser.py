"""Program messages as IEEE 488.2 and SCPI write them: a line in, its commands out."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from analyzer.remote.errors import Code, ScpiError

Parameter = float | str

_SPACE = re.compile(r"[\x00-\x20]*")
_HEADER = re.compile(r"(\*[A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)(\??)", re.I)
_STRING = re.compile(r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\"""")
_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?: *E *[+-]?\d+)?", re.I)
_BASED = re.compile(r"#(?:H[\dA-F]{1,16}|Q[0-7]{1,22}|B[01]{1,64})", re.I)
_WORD = re.compile(r"[A-Z][\w.-]*", re.I)  # - and . too, so that ramp-1.2 needs no quotes


@dataclass(frozen=True)
class Unit:
    """One command or query."""

    header: str  # in capitals and from the root, as in SENS:AVER:COUN?
    parameters: tuple[Parameter, ...] = ()


def parse(line: str) -> Iterator[Unit]:
    """The units of a line, up to its first mistake, at which it raises ScpiError."""
    if not line.isascii():
        raise ScpiError(Code.INVALID_CHARACTER, "Send ASCII only")
    text, branch = _Text(line), ""
    while text.skip():
        if text.take(";"):
            continue
        if not (header := text.match(_HEADER)):
            raise ScpiError(Code.SYNTAX_ERROR, text.rest)
        if text.next > " " and text.next != ";":
            raise ScpiError(Code.SYNTAX_ERROR, header + text.rest)
        if not header.startswith("*"):  # a common command leaves the branch as it is
            header = header[1:] if header.startswith(":") else branch + header
            branch = header[: header.rfind(":") + 1]
        yield Unit(header.upper(), _parameters(text))


class _Text:
    def __init__(self, line: str) -> None:
        self._line, self._at = line, 0

    @property
    def next(self) -> str:
        return self._line[self._at : self._at + 1]

    @property
    def rest(self) -> str:
        return self._line[self._at : self._at + 40].rstrip()

    def match(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self._line, self._at)
        self._at = found.end() if found else self._at
        return found[0] if found else ""

    def skip(self) -> str:
        """The next character that is not white space."""
        self.match(_SPACE)
        return self.next

    def take(self, character: str) -> bool:
        taken = self.skip() == character
        self._at += taken
        return taken


def _parameters(text: _Text) -> tuple[Parameter, ...]:
    if text.skip() in ("", ";"):
        return ()
    found = [_parameter(text)]
    while text.take(","):
        found.append(_parameter(text))
    if text.next not in ("", ";"):
        suffix = isinstance(found[-1], float) and (text.next.isalpha() or text.next == "%")
        raise ScpiError(Code.SUFFIX_NOT_ALLOWED if suffix else Code.INVALID_SEPARATOR, text.rest)
    return tuple(found)


def _parameter(text: _Text) -> Parameter:
    first = text.skip()
    if quoted := text.match(_STRING):
        return quoted[1:-1].replace(2 * first, first)
    if decimal := text.match(_DECIMAL):
        return float(decimal.replace(" ", ""))
    if based := text.match(_BASED):
        return float(int(based[2:], {"H": 16, "Q": 8, "B": 2}[based[1].upper()]))
    if word := text.match(_WORD):
        return word
    if first in ("'", '"'):
        raise ScpiError(Code.INVALID_STRING_DATA, text.rest)
    if re.match(r"#\d", text.rest):
        raise ScpiError(Code.BLOCK_DATA_NOT_ALLOWED)
    raise ScpiError(Code.MISSING_PARAMETER if first in ("", ";", ",") else Code.SYNTAX_ERROR)


def forms(mnemonic: str) -> set[str]:
    """The long and short forms of a mnemonic written as in AVERage."""
    return {mnemonic.upper(), re.sub("[a-z]", "", mnemonic)}


def spellings(pattern: str) -> set[str]:
    """Every header that a pattern such as [SENSe]:AVERage:COUNt? stands for."""
    nodes = [
        forms(name) | ({""} if optional else set())
        for optional, name in re.findall(r"(\[?):?([*\w]+)", pattern)
    ]
    mark = "?" * pattern.endswith("?")
    return {":".join(filter(None, path)) + mark for path in itertools.product(*nodes)}


def number(given: Parameter, low: float, high: float, default: float | None = None) -> float:
    """A number within its range, or MINimum, MAXimum or DEFault."""
    if isinstance(given, str):
        for word, value in (("MINimum", low), ("MAXimum", high), ("DEFault", default)):
            if given.upper() in forms(word) and value is not None:
                return value
        raise ScpiError(Code.DATA_TYPE_ERROR, f"Give a number, not {given[:40]}")
    if not low <= given <= high:
        raise ScpiError(Code.DATA_OUT_OF_RANGE, f"Give a number from {low:g} to {high:g}")
    return given


def integer(given: Parameter, low: int, high: int, default: int | None = None) -> int:
    """Rounded, as IEEE 488.2 asks."""
    if isinstance(given, float) and math.isfinite(given):
        given = math.floor(given + 0.5)
    return int(number(given, low, high, default))


def name(given: Parameter, names: Iterable[str]) -> str:
    """The entry of a table that is meant. What the client wrote goes no further."""
    if not isinstance(given, str):
        raise ScpiError(Code.DATA_TYPE_ERROR, "Give a name, not a number")
    known = {each.lower().replace("-", "_"): each for each in names}
    if found := known.get(given.lower().replace("-", "_")):
        return found
    cure = f"choose {', '.join(known.values())}" if len(known) < 12 else "see the CATalog? query"
    raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"There is no '{given[:40]}': {cure}")


def keyword(given: Parameter, *mnemonics: str) -> str:
    """The short form of one of some mnemonics."""
    short = {form: min(forms(each), key=len) for each in mnemonics for form in sorted(forms(each))}
    return short[name(given, short)]
