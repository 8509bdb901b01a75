"""A small kit for A4 documents. Text is only ever drawn, so markup in it stays text."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from reportlab.pdfgen.canvas import Canvas

from analyzer.reports import ink
from analyzer.reports.ink import PAGE_HEIGHT, PAGE_WIDTH, Mark, Shape, Text, box, shorten, wrap
from analyzer.reports.plots import Curve, Plot
from analyzer.support.language import tr
from calibration.storage import write_atomically

__all__ = ["Cell", "Curve", "Document", "Plot"]

_LEFT, _TOP, _BOTTOM = 46.0, 62.0, PAGE_HEIGHT - 52
_WIDTH = PAGE_WIDTH - 2 * _LEFT
_RIGHT = _LEFT + _WIDTH
_PAD = 4.0
_MOST_LINES = 40  # of one cell, so that a row always fits on a page


@dataclass(frozen=True)
class Cell:
    text: str
    status: str = ""  # "ok", "warning" and "reject" colour it; "dim" greys it


class Document:
    """Filled from top to bottom. Every page gets its number and, if `simulated`, that word."""

    def __init__(self, title: str, subtitle: str = "", simulated: bool = False) -> None:
        self.title, self.simulated = title, simulated
        self._pages: list[list[Mark]] = [[]]
        self._y = _TOP
        self._heading: tuple[str, float] | None = None  # waits, to stay with what follows it
        self._lines(title, 22, True, ink.BLACK)
        if subtitle:
            self._lines(subtitle, 11, False, ink.GREY)
        self._y += 8

    def heading(self, text: str, minor: bool = False, room: float = 0) -> None:
        """It starts a new page unless `room` points are left on this one."""
        if self._heading or room:
            self._need(room or 90)
        self._heading = text, 10.5 if minor else 14

    def paragraph(self, text: str, small: bool = False, bold: bool = False) -> None:
        self._lines(text, *((8, bold, ink.GREY) if small else (9.5, bold, ink.BLACK)))
        self._y += 4

    def banner(self, word: str, text: str, status: str) -> None:
        """The outcome, large, on the colour of its status."""
        colour, tint = ink.INKS.get(status, ink.GREY), ink.TINTS.get(status, ink.PALE)
        indent = 30 + ink.width_of(word, 16, True)
        lines = wrap(text, _WIDTH - indent - 10, 10)[:_MOST_LINES]
        height = 24 + 13 * len(lines)
        y = self._need(height + 10)
        self._add(box(_LEFT, y, _WIDTH, height, tint), box(_LEFT, y, 4, height, colour))
        self._add(Text(_LEFT + 15, y + height / 2 + 5.3, word, 16, True, colour))
        self._add(*(Text(_LEFT + indent, y + 22 + 13 * n, t, 10) for n, t in enumerate(lines)))
        self._y += height + 10

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Labels, each with its value."""
        for label, value in pairs:
            self._row([Cell(label, "dim"), value], (0.2 * _WIDTH, 0.8 * _WIDTH), "ll", 9.5)
        self._y += 8

    def table(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[str | Cell]],
        widths: Sequence[float] | None = None,
        align: str = "",
    ) -> None:
        """`widths` are proportions; `align` has l or r for each column. Headings repeat."""
        shares = widths or [1] * len(headings)
        columns = [_WIDTH * share / sum(shares) for share in shares]
        align = align.ljust(len(headings), "l")
        self._need(60)
        self._row(headings, columns, align, 8, head=True)
        for row in rows:
            if not self._fits(_height(_wrapped(row, columns, 8.5), 8.5)):
                self._turn()
                self._row(headings, columns, align, 8, head=True)
            self._row(row, columns, align, 8.5)
        self._y += 6

    def plots(self, plots: Sequence[Plot], columns: int = 2, height: float = 140) -> None:
        across = _WIDTH / columns
        for first in range(0, len(plots), columns):
            y = self._need(height)
            for n, plot in enumerate(plots[first : first + columns]):
                self._add(*plot.marks(_LEFT + n * across, y, across, height))
            self._y += height + 6

    def signatures(self, labels: Sequence[str]) -> None:
        """A line to write on above each label."""
        y, across = self._need(50) + 34, (_WIDTH + 24) / len(labels)
        for n, label in enumerate(labels):
            x = _LEFT + n * across
            self._add(Shape([(x, y), (x + across - 24, y)], ink.GREY, 0.5))
            self._add(Text(x, y + 10, shorten(label, across - 24, 8), 8, colour=ink.GREY))
        self._y += 50

    def pages(self) -> list[list[Mark]]:
        """The marks of each page, with its head and foot."""
        return [[*page, *self._frame(number)] for number, page in enumerate(self._pages, 1)]

    def to_bytes(self) -> bytes:
        content = io.BytesIO()
        canvas = Canvas(content, (PAGE_WIDTH, PAGE_HEIGHT), initialFontName=ink.font(False))
        canvas.setTitle(self.title)
        canvas.setAuthor("")
        canvas.setSubject("")
        canvas.setCreator(_maker())
        for page in self.pages():
            canvas.setLineJoin(1)
            for mark in page:
                _draw(canvas, mark)
            canvas.showPage()
        canvas.save()
        return content.getvalue()

    def save(self, path: Path) -> None:
        write_atomically(path, self.to_bytes())

    def _frame(self, number: int) -> list[Mark]:
        foot = PAGE_HEIGHT - 30
        counted = tr("Page {number} of {count}", number=number, count=len(self._pages))
        marks: list[Mark] = [
            Text(_LEFT, 40, "VK-2", 11, True, ink.BLUE),
            Text(_LEFT + 30, 40, shorten(self.title, 250, 9), colour=ink.GREY),
            Shape([(_LEFT, 47), (_RIGHT, 47)], ink.BLUE, 1),
            Text(_LEFT, foot, _maker(), 8, colour=ink.GREY),
            Text(_RIGHT, foot, counted, 8, colour=ink.GREY, anchor=1),
        ]
        if self.simulated:
            word = Text(_RIGHT - 8, 39, tr("SIMULATED"), 11, True, "#ffffff", 1)
            marks += [box(word.left - 8, 27, _RIGHT - word.left + 8, 17, ink.INKS["reject"]), word]
        return marks

    def _add(self, *marks: Mark) -> None:
        self._pages[-1] += marks

    def _fits(self, height: float) -> bool:
        return self._y + height <= _BOTTOM

    def _turn(self) -> None:
        self._pages.append([])
        self._y = _TOP

    def _need(self, height: float) -> float:
        """Where something of this height may start, under any heading that waits."""
        heading, self._heading = self._heading, None
        if not self._fits(height + 45 * bool(heading)):
            self._turn()
        if heading:
            self._y += 0.7 * heading[1] * (self._y > _TOP)
            self._lines(*heading, True, ink.BLUE if heading[1] > 12 else ink.BLACK)
            self._y += 3
        return self._y

    def _lines(self, text: str, size: float, bold: bool, colour: str) -> None:
        for line in wrap(text, _WIDTH, size, bold):
            self._add(Text(_LEFT, self._need(1.3 * size) + size, line, size, bold, colour))
            self._y += 1.3 * size

    def _row(
        self,
        cells: Sequence[str | Cell],
        widths: Sequence[float],
        align: str,
        size: float,
        head: bool = False,
    ) -> None:
        wrapped = _wrapped(cells, widths, size, head)
        height = _height(wrapped, size)
        x, y = _LEFT, self._need(height)
        if head:
            self._add(box(x, y, _WIDTH, height, ink.PALE))
        for (status, bold, lines), width, side in zip(wrapped, widths, align, strict=True):
            if status in ("warning", "reject"):
                self._add(box(x, y, width, height, ink.TINTS[status]))
            colour = ink.INKS.get(status, ink.GREY if status or head else ink.BLACK)
            start, anchor = (x + width - _PAD, 1) if side == "r" else (x + _PAD, 0)
            for n, line in enumerate(lines):
                self._add(
                    Text(start, y + 1.3 + size * (1 + 1.2 * n), line, size, bold, colour, anchor)
                )
            x += width
        self._y += height
        self._add(Shape([(_LEFT, self._y), (_RIGHT, self._y)], ink.RULE, 0.4))


_Wrapped = list[tuple[str, bool, list[str]]]  # each cell's status, boldness and lines


def _wrapped(
    cells: Sequence[str | Cell], widths: Sequence[float], size: float, head: bool = False
) -> _Wrapped:
    result = []
    for given, width in zip(cells, widths, strict=True):
        cell = given if isinstance(given, Cell) else Cell(given)
        bold = head or cell.status in ink.INKS
        lines = wrap(cell.text, width - 2 * _PAD, size, bold)
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = ["…"]
        result.append((cell.status, bold, lines))
    return result


def _height(wrapped: _Wrapped, size: float) -> float:
    return 3.6 + 1.2 * size * max(len(lines) for _, _, lines in wrapped)


def _maker() -> str:
    return f"vk2 {version('vk2-analyzer')}"


def _draw(canvas: Canvas, mark: Mark) -> None:
    canvas.setFillColor(mark.colour)
    if isinstance(mark, Text):
        canvas.setFont(ink.font(mark.bold), mark.size)
        canvas.drawString(mark.left, PAGE_HEIGHT - mark.y, mark.text)
        return
    path = canvas.beginPath()
    for n, (x, y) in enumerate(mark.points):
        (path.lineTo if n else path.moveTo)(x, PAGE_HEIGHT - y)
    canvas.setStrokeColor(mark.colour)
    canvas.setLineWidth(mark.width)
    canvas.setDash([3, 2] if mark.dashed else [])
    canvas.drawPath(path, stroke=bool(mark.width), fill=not mark.width)
