"""A4 documents in the house style. Platypus wraps the text, splits the tables and turns pages."""

import io
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, SimpleDocTemplate, Spacer, Table

from analyzer.reports import style
from analyzer.reports.plots import Curve, Plot
from analyzer.reports.style import BLACK, BLUE, BOLD, GREY, REGULAR, plain
from analyzer.support.language import tr
from calibration.storage import write_atomically

__all__ = ["Cell", "Curve", "Document", "Plot"]

# Lengths are in points.
_MARGIN = 46
_RIGHT, _WIDTH = A4[0] - _MARGIN, A4[0] - 2 * _MARGIN
_FRAME_PADDING = 6  # Platypus keeps this much clear inside the margins.
_TALLEST_CELL = 420  # Longer text is cut short, so that a row always fits on a page.
_ALL = (0, 0), (-1, -1)  # These are the first and last cells of a table.
_RULED = ("LINEBELOW", *_ALL, 0.4, style.RULE)


@dataclass(frozen=True)
class Cell:
    text: str
    status: str = ""  # A verdict colours it, "dim" greys it, and "heading" makes it one.


class Document:
    """Filled from top to bottom. Every page gets its number and, if `simulated`, that word."""

    def __init__(self, title: str, subtitle: str = "", simulated: bool = False) -> None:
        self.title, self.simulated = title, simulated
        self._story: list[Flowable] = [plain(title, 22, bold=True), Spacer(0, 2)]
        self._story += [plain(subtitle, 11, colour=GREY), Spacer(0, 8)]

    def heading(self, text: str, minor: bool = False, room: float = 120) -> None:
        """It starts a new page unless `room` points are left on this one."""
        size, colour = (10.5, BLACK) if minor else (14, BLUE)
        heading = plain(text, size, bold=True, colour=colour)
        heading.spaceBefore, heading.spaceAfter = size, 5
        self._story += [CondPageBreak(room if minor else room + 50), heading]

    def paragraph(self, text: str, small: bool = False, bold: bool = False) -> None:
        paragraph = plain(text, 8, bold, GREY) if small else plain(text, 9.5, bold)
        paragraph.spaceAfter = 4
        self._story.append(paragraph)

    def banner(self, word: str, text: str, status: str) -> None:
        """The outcome, large, on the colour of its status."""
        colour, indent = style.STATUS_COLOURS.get(status, GREY), stringWidth(word, BOLD, 16) + 24
        commands = [
            ("BACKGROUND", *_ALL, style.STATUS_TINTS.get(status, style.PALE)),
            ("LINEBEFORE", (0, 0), (0, 0), 4, colour, "butt"),
            ("VALIGN", *_ALL, "MIDDLE"),
        ]
        row = [plain(word, 16, bold=True, colour=colour), plain(text, 10)]
        self._add_table([row], (indent, _WIDTH - indent), commands, padding=(11, 11))

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Labels, each with its value."""
        rows = [[plain(label, 9.5, colour=GREY), plain(value, 9.5)] for label, value in pairs]
        self._add_table(rows, (1, 4), [_RULED])

    def table(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[str | Cell]],
        widths: Sequence[float] | None = None,
        align: str = "",
    ) -> None:
        """`widths` are proportions; `align` has l or r for each column. Headings repeat."""
        right = [side == "r" for side in align.ljust(len(headings))]
        lines = [[plain(text, 8, True, GREY, right[n]) for n, text in enumerate(headings)]]
        commands: list[Any] = [_RULED, ("BACKGROUND", (0, 0), (-1, 0), style.PALE)]
        for y, row in enumerate(rows, 1):
            lines.append([])
            for x, given in enumerate(row):
                cell = given if isinstance(given, Cell) else Cell(given)
                colour = style.STATUS_COLOURS.get(cell.status, GREY if cell.status else BLACK)
                colour = BLUE if cell.status == "heading" else colour
                bold = cell.status in (*style.STATUS_COLOURS, "heading")
                lines[y].append(plain(cell.text, 8.5, bold, colour, right[x]))
                if cell.status in ("warning", "reject"):
                    commands.append(("BACKGROUND", (x, y), (x, y), style.STATUS_TINTS[cell.status]))
        self._add_table(lines, widths or [1] * len(headings), commands, heads=1)

    def plots(self, plots: Sequence[Plot], columns: int = 2, height: float = 140) -> None:
        self._story[-1].keepWithNext = True  # Their heading must not be left behind.
        cells = [
            [plain(plot.title, 9, bold=True), plot.drawing(_WIDTH / columns - 8, height - 12)]
            for plot in plots
        ]
        for first in range(0, len(cells), columns):
            row = (cells[first:] + [[]] * columns)[:columns]
            self._story.append(Table([row], _WIDTH / columns, style=[("FONT", *_ALL, REGULAR)]))

    def signatures(self, labels: Sequence[str]) -> None:
        """A line to write on above each label."""
        row = [cell for label in labels for cell in (plain(label, 8, colour=GREY), Spacer(0, 0))][
            :-1
        ]
        commands = [("LINEABOVE", (x, 0), (x, 0), 0.5, GREY) for x in range(0, len(row), 2)]
        self._story += [CondPageBreak(50), Spacer(0, 26)]
        self._add_table([row], ([8, 1] * len(labels))[:-1], commands)

    def to_bytes(self) -> bytes:
        content, side = io.BytesIO(), _MARGIN - _FRAME_PADDING
        margins = {"leftMargin": side, "rightMargin": side, "topMargin": 54, "bottomMargin": 44}
        about = {"title": self.title, "author": "", "subject": "", "creator": _maker()}
        pages = SimpleDocTemplate(content, pagesize=A4, initialFontName=REGULAR, **margins, **about)
        # Platypus marks what it has laid out, so it gets copies.
        pages.build(list(map(copy, self._story)), self._head, self._head, _NumberedCanvas)
        return content.getvalue()

    def save(self, path: Path) -> None:
        write_atomically(path, self.to_bytes())

    def _add_table(
        self,
        rows: list[list[Flowable]],
        proportions: Sequence[float],
        commands: Sequence[Any],
        heads: int = 0,
        padding: tuple[float, float] = (3.5, 1.5),
    ) -> None:
        common: list[Any] = [("FONT", *_ALL, REGULAR), ("VALIGN", *_ALL, "TOP")]
        for side, room in zip(("LEFT", "TOP", "RIGHT", "BOTTOM"), padding * 2, strict=True):
            common.append((f"{side}PADDING", *_ALL, room))
        widths = [_WIDTH * part / sum(proportions) for part in proportions]
        inner = [width - 2 * padding[0] for width in widths]
        rows = [list(map(_cut_short, row, inner)) for row in rows]
        table = Table(rows, widths, style=[*common, *commands], repeatRows=heads, spaceAfter=8)
        self._story.append(table)

    def _head(self, canvas: Canvas, _pages: object) -> None:
        baseline = A4[1] - 40
        _write(canvas, _MARGIN, baseline, "VK-2", BOLD, 11, BLUE)
        _write(canvas, _MARGIN + 30, baseline, self.title, REGULAR, 9, GREY)
        canvas.setStrokeColor(BLUE)
        canvas.line(_MARGIN, baseline - 7, _RIGHT, baseline - 7)
        if self.simulated:
            width = stringWidth(tr("SIMULATED"), BOLD, 11) + 16
            canvas.setFillColor(style.STATUS_COLOURS["reject"])
            canvas.rect(_RIGHT - width, baseline - 4, width, 17, stroke=0, fill=1)
            _write(canvas, _RIGHT - width + 8, baseline + 1, tr("SIMULATED"), BOLD, 11, "white")
        canvas.doForm(f"foot{canvas.getPageNumber()}")


class _NumberedCanvas(Canvas):
    """Draws each page's foot at the end, when the number of pages is known."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        for number in range(1, count + 1):
            self.beginForm(f"foot{number}")
            _write(self, _MARGIN, 30, _maker(), REGULAR, 8, GREY)
            text = tr("Page {number} of {count}", number=number, count=count)
            self.drawRightString(_RIGHT, 30, text)
            self.endForm()
        super().save()


def _cut_short(text: Flowable, width: float) -> list[Flowable]:
    if text.wrap(width, _TALLEST_CELL)[1] <= _TALLEST_CELL:
        return [text]
    return [text.split(width, _TALLEST_CELL)[0], plain("…", 8)]


def _write(
    canvas: Canvas, x: float, y: float, text: str, font: str, size: int, colour: str
) -> None:
    canvas.setFont(font, size)
    canvas.setFillColor(colour)
    canvas.drawString(x, y, text)


def _maker() -> str:
    return f"vk2 {version('vk2-analyzer')}"
