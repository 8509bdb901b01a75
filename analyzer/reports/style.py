"""The type and the colours of printed pages."""

import unicodedata
from functools import cache
from html import escape

from font_source_sans_pro import font_files_ttf
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

BLACK, GREY, RULE, PALE, BLUE = "#1b1f24", "#5c6670", "#cfd5db", "#f3f5f7", "#1f5c99"
STATUS_COLOURS = {
    "ok": "#17703a",
    "warning": "#9a5b00",
    "reject": "#b3261e",
    "incomplete": "#9a5b00",
}
STATUS_TINTS = {"ok": "#e5f4ea", "warning": "#fff2d6", "reject": "#fde4e1", "incomplete": "#fff2d6"}

# The fonts are embedded, so that Cyrillic and Greek print where no such font is installed.
REGULAR, BOLD = "SourceSansPro", "SourceSansProBold"
for _name in (REGULAR, BOLD):
    registerFont(TTFont(_name, font_files_ttf[_name]))


def plain(
    text: str, size: float, bold: bool = False, colour: str = BLACK, right: bool = False
) -> Paragraph:
    """A paragraph in which markup stays text. A word too long for its line is broken anywhere."""
    lines = unicodedata.normalize("NFC", text).splitlines()
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    return Paragraph("<br/>".join(map(escape, printable)), _style(size, bold, colour, right))


@cache
def _style(size: float, bold: bool, colour: str, right: bool) -> ParagraphStyle:
    font, side = BOLD if bold else REGULAR, TA_RIGHT if right else TA_LEFT
    return ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.25 * size, textColor=colour, alignment=side
    )
