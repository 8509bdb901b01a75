"""Tables and paragraphs that are set in HTML."""

from html import escape

from PySide6.QtWidgets import QTextBrowser

from analyzer.gui.widgets import theme


class HtmlPanel(QTextBrowser):
    """Keeps its scroll position as the text changes. A QLabel would lay out tables far slower."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.setAcceptDrops(False)  # Dropped files go to the window.
        self.setStyleSheet(f"QTextBrowser {{ background: {theme.PANEL}; }}")
        self.document().setDocumentMargin(2)
        self.markup = ""

    def say(self, markup: str) -> None:
        if markup != self.markup:
            self.markup = markup
            bars = self.horizontalScrollBar(), self.verticalScrollBar()
            places = [bar.value() for bar in bars]
            self.setHtml(markup)
            for bar, place in zip(bars, places, strict=True):
                bar.setValue(place)


def dim(text: str, size: int = 13) -> str:
    return f'<span style="color: {theme.DIM}; font-size: {size}px">{escape(text)}</span>'
