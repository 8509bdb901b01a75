"""What a page is made of. The PDF writer and the window's printer both draw these marks.

Positions are in points from the top left corner of an A4 page.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from font_source_sans_pro import font_files_ttf
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

PAGE_WIDTH, PAGE_HEIGHT = A4
BLACK, GREY, RULE, PALE, BLUE = "#1b1f24", "#5c6670", "#cfd5db", "#f3f5f7", "#1f5c99"
INKS = {"ok": "#17703a", "warning": "#9a5b00", "reject": "#b3261e"}
TINTS = {"ok": "#e5f4ea", "warning": "#fff2d6", "reject": "#fde4e1"}
# Embedded in every PDF, so that Cyrillic and Greek print where no such font is installed.
FONT_FILES = {False: font_files_ttf["SourceSansPro"], True: font_files_ttf["SourceSansProBold"]}


@dataclass(frozen=True)
class Text:
    x: float
    y: float  # of the baseline
    text: str
    size: float = 9
    bold: bool = False
    colour: str = BLACK
    anchor: float = 0  # 0 starts at x, 0.5 is centred on it, 1 ends at it

    @property
    def left(self) -> float:
        return self.x - self.anchor * width_of(self.text, self.size, self.bold)


@dataclass(frozen=True)
class Shape:
    points: Sequence[tuple[float, float]]
    colour: str
    width: float = 0  # of the line through the points; with none, what they enclose is filled
    dashed: bool = False


Mark = Text | Shape


def box(x: float, y: float, across: float, down: float, colour: str, width: float = 0) -> Shape:
    corners = [(x, y), (x + across, y), (x + across, y + down), (x, y + down), (x, y)]
    return Shape(corners, colour, width)


@cache
def font(bold: bool) -> str:
    name = f"vk2-{'bold' if bold else 'regular'}"
    pdfmetrics.registerFont(TTFont(name, FONT_FILES[bold]))
    return name


def width_of(text: str, size: float, bold: bool = False) -> float:
    return pdfmetrics.stringWidth(text, font(bold), size)


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """Lines that fit. A word that is too long, such as a path, is broken anywhere."""
    lines = []
    for paragraph in unicodedata.normalize("NFC", text).splitlines() or [""]:
        line = ""
        for word in "".join(c if c.isprintable() else " " for c in paragraph).split():
            if line and width_of(f"{line} {word}", size, bold) <= width:
                line += f" {word}"
                continue
            lines += [line] if line else []
            line = ""
            for letter in word:
                if line and width_of(line + letter, size, bold) > width:
                    lines.append(line)
                    line = ""
                line += letter
        lines.append(line)
    return lines


def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    first, *rest = wrap(" ".join(text.split()), width - size, size, bold)
    return first + "…" * bool(rest)
