"""Every test signal as a small picture. A picture is drawn only once it is in sight."""

from functools import partial

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QIcon, QImage, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from analyzer.generator import SIGNALS, SignalSettings, preview
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import tip
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr

_WIDTH, _HEIGHT = 88, 56


class Gallery(QListWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setIconSize(QSize(_WIDTH, _HEIGHT))
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setGridSize(QSize(_WIDTH + 14, _HEIGHT + 42))
        self.setFont(theme.font(13))
        self.setAccessibleName(tr("Signal"))
        self._host = host
        self._standard = "pal"
        self._drawing = False
        self.previewed: set[str] = set()
        blank = QPixmap(_WIDTH, _HEIGHT)
        blank.fill(QColor(theme.RAISED))
        self.entries: dict[str, QListWidgetItem] = {}
        for name, signal in SIGNALS.items():
            title = tr(signal.title).replace(" %", "\N{NO-BREAK SPACE}%")
            item = self.entries[name] = QListWidgetItem(QIcon(blank), title, self)
            item.setData(Qt.ItemDataRole.UserRole, name)
            item.setToolTip(tip(f"{tr(signal.title)}\n{name}"))
            item.setSizeHint(self.gridSize() - QSize(2, 2))
        host.ticked.connect(self._draw_next)

    @property
    def chosen(self) -> str:
        return self.currentItem().data(Qt.ItemDataRole.UserRole)

    def narrow(self, standard: str, group: str) -> None:
        """Show the signals that this standard has, of one group or with "" of all."""
        self._standard, lines = standard, STANDARDS[standard].raster.lines
        for name, item in self.entries.items():
            signal = SIGNALS[name]
            item.setHidden(lines not in signal.rasters or group not in ("", signal.group))

    def draw(self, settings: SignalSettings) -> None:
        self._drawing = True
        self.previewed.add(settings.signal)
        size = (round(side * self.devicePixelRatio()) for side in (_WIDTH, _HEIGHT))
        show = partial(self._show, settings.signal)
        self._host.run(partial(preview, settings, *size), show, lambda _: show(None))

    def _draw_next(self) -> None:
        status = self._host.instrument.status
        if self._drawing or not self.isVisible() or status.behind or status.busy:
            return
        for name, item in self.entries.items():
            wanted = name not in self.previewed and "path" not in SIGNALS[name].options
            if wanted and self.visualItemRect(item).intersects(self.viewport().rect()):
                settings = {"signal": name, "standard": self._standard}
                self.draw(SignalSettings.model_validate(settings))
                return

    def _show(self, name: str, rgb: np.ndarray | None) -> None:
        self._drawing = False
        if rgb is not None:
            height, width, _ = rgb.shape
            image = QImage(rgb.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888)
            icon = QIcon(picture := QPixmap.fromImage(image.copy()))
            icon.addPixmap(picture, QIcon.Mode.Selected)  # Qt would otherwise tint its colours.
            self.entries[name].setIcon(icon)
        self._draw_next()
