"""The dark look, and the colours and marks that mean something."""

from importlib.resources import files
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtGui import QColor, QFont, QFontDatabase, QPalette
from PySide6.QtWidgets import QApplication

SCREEN = "#06090c"  # behind traces
PANEL = "#161b22"
RAISED = "#252d38"
EDGE = "#364150"
TEXT = "#e8edf2"
DIM = "#93a1b1"
ACCENT = "#4cb8ff"
GOOD = "#4ade80"
WARN = "#fbbf24"
BAD = "#ff6b6b"
GRATICULE = "#6b7d8f"
CURSOR = "#ff9f43"
TRACES = ("#5dfc9b", "#ffd84d", "#4cd7ff", "#ff7ad9", "#b79cff", "#f2f5f8")

# A state is a shape as well as a colour.
MARKS = {"ok": ("✓", GOOD), "incomplete": ("○", WARN), "warning": ("▲", WARN), "reject": ("■", BAD)}

ASSETS = files("analyzer.gui") / "assets"

_ICONS = Path(str(ASSETS)).as_posix()
_STYLE = f"""
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {EDGE}; padding: 4px; }}
QMainWindow::separator {{ background: {SCREEN}; width: 4px; height: 4px; }}
QMainWindow::separator:hover, QSplitter::handle:hover {{ background: {ACCENT}; }}
QToolBar {{ border: none; border-bottom: 1px solid {EDGE}; padding: 3px 4px; spacing: 4px; }}
ControlBar {{ background: {PANEL}; padding: 1px 4px; spacing: 8px; }}
QToolButton#qt_toolbar_ext_button {{ padding: 0; border-color: {ACCENT};
    qproperty-icon: url("{_ICONS}/more.svg"); }}
QToolBar::separator {{ background: {EDGE}; width: 1px; margin: 4px; }}
QToolButton, QPushButton {{
    background: {RAISED}; border: 1px solid {EDGE}; border-radius: 4px; padding: 2px 8px; }}
QPushButton {{ padding: 3px 12px; }}
Toolbar {{ spacing: 3px; }}
Toolbar QToolButton {{ padding: 2px 4px; }}
QToolButton:hover, QPushButton:hover {{ border-color: {DIM}; }}
QToolButton:focus, QPushButton:focus {{ border-color: {TEXT}; }}
QToolButton:checked, QPushButton:checked, QToolButton:pressed, QPushButton:pressed {{
    background: #14486e; border-color: {ACCENT}; }}
QToolButton:checked:focus {{ border-color: {TEXT}; }}
QToolButton:disabled, QPushButton:disabled {{ background: {PANEL}; color: #5d6977; }}
QToolButton::menu-indicator {{ image: none; }}
QToolButton#record:checked {{ background: #7a1c1c; border-color: {BAD}; }}
QToolButton#run:checked {{ background: #6b4e06; border-color: {WARN}; }}
QDockWidget {{ titlebar-close-icon: url("{_ICONS}/close.svg");
    titlebar-normal-icon: url("{_ICONS}/float.svg"); }}
QDockWidget::title {{ background: {RAISED}; padding: 3px 8px; }}
QTabBar::tab {{
    background: {PANEL}; color: {DIM}; padding: 5px 7px; border-bottom: 2px solid {PANEL}; }}
QTabBar::tab:selected {{ color: {TEXT}; background: {RAISED}; border-bottom-color: {ACCENT}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ color: {ACCENT}; }}
QHeaderView::section {{
    background: {PANEL}; color: {DIM}; border: none; border-bottom: 1px solid {EDGE};
    padding: 2px 4px; }}
QScrollArea, QTextBrowser, QTreeWidget, QListWidget {{ qproperty-frameShape: NoFrame; }}
QMenu {{ border: 1px solid {EDGE}; }}
QStatusBar {{ border-top: 1px solid {EDGE}; }}
QStatusBar::item {{ border: none; }}
QCheckBox::indicator:unchecked {{
    width: 12px; height: 12px; border: 1px solid {DIM}; border-radius: 2px; }}
QSlider::groove:horizontal {{ height: 4px; background: {EDGE}; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {DIM}; width: 12px; margin: -6px 0; border-radius: 4px; }}
QSlider::handle:horizontal:focus, QSlider::handle:horizontal:hover {{ background: {ACCENT}; }}
"""


def font(pixels: int, bold: bool = False) -> QFont:
    chosen = QApplication.font()
    chosen.setPixelSize(pixels)
    chosen.setBold(bold)
    return chosen


def apply(app: QApplication) -> None:
    if app.styleSheet() == _STYLE:
        return
    for weight in ("Regular", "Bold"):
        face = files("font_source_sans_pro") / "files" / f"SourceSansPro-{weight}.ttf"
        QFontDatabase.addApplicationFont(str(face))
    text = QFont("Source Sans Pro")
    text.setPixelSize(15)
    app.setStyle("Fusion")
    app.setFont(text)
    role, palette = QPalette.ColorRole, QPalette(QColor(RAISED), QColor(PANEL))
    for colour, roles in {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.HighlightedText),
        "#0d1117": (role.Base,),
        "#131920": (role.AlternateBase,),
        "#14486e": (role.Highlight,),
        DIM: (role.PlaceholderText,),
        ACCENT: (role.Link,),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#5d6977"))
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=SCREEN, foreground=DIM, imageAxisOrder="row-major")
