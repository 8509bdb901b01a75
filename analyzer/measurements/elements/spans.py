"""Stretches of a line. Times are from 0H, on the receiver's grid."""

from collections.abc import Iterable
from typing import NamedTuple


class Span(NamedTuple):
    start: float
    stop: float

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2

    @property
    def length(self) -> float:
        return self.stop - self.start

    def holds(self, time: float) -> bool:
        return self.start <= time <= self.stop

    def widened(self, margin: float) -> "Span":
        return Span(self.start - margin, self.stop + margin)

    def within(self, other: "Span") -> "Span":
        """The part that both share. Its length is negative if there is none."""
        return Span(max(self.start, other.start), min(self.stop, other.stop))

    def overlaps(self, other: "Span") -> bool:
        return self.within(other).length > 0

    def window(self, near: float, length: float) -> "Span":
        """A window inside this span, as near to a time and to a length as there is room for."""
        half = min(length, self.length) / 2
        middle = min(max(near, self.start + half), self.stop - half)
        return Span(middle - half, middle + half)

    def without(self, others: Iterable["Span"]) -> list["Span"]:
        """The pieces that are left when other spans are cut out."""
        pieces, start = [], self.start
        for other in sorted(others):
            pieces.append(Span(start, min(other.start, self.stop)))
            start = max(start, other.stop)
        pieces.append(Span(start, self.stop))
        return [piece for piece in pieces if piece.length > 0]


def around(time: float, reach: float) -> Span:
    return Span(time - reach, time + reach)
