"""Response data. All text is ASCII, as clients expect."""

import math
import unicodedata
from collections.abc import Iterable

import numpy as np

NO_VALUE = "9.91E37"

_PLAIN = {"µ": "u", "°": "deg", "±": "+/-", "−": "-", "–": "-", "—": "-", "×": "x", "Ω": "ohm"}
_PLAIN |= {"≥": ">=", "≤": "<=", "’": "'", "\n": " ", "\r": " "}


def real(value: float | None) -> str:
    return f"{value:z.9E}" if value is not None and math.isfinite(value) else NO_VALUE


def reals(values: Iterable[float | None]) -> str:
    return ",".join(map(real, values))


def ascii_text(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.translate(str.maketrans(_PLAIN)))
    return plain.encode("ascii", "backslashreplace").decode()


def string(text: str | None, longest: int | None = None) -> str:
    return '"' + ascii_text(text or "")[:longest].replace('"', '""') + '"'


def strings(texts: Iterable[str | None]) -> str:
    return ",".join(map(string, texts)) or string("")


def block(values: np.ndarray, bits: int, swapped: bool) -> bytes:
    """A definite-length block of IEEE 754 numbers."""
    data = values.astype(f"{'<' if swapped else '>'}f{bits // 8}").tobytes()
    return f"#{len(str(len(data)))}{len(data)}".encode() + data


def word(name: str) -> str:
    """Character data, which has no hyphen."""
    return name.upper().replace("-", "_")
