"""The base of every view."""

import csv
import io
import time
from concurrent.futures import Future
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, Literal

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QToolButton

from analyzer.displays.snapshot import Job, Snapshot
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import (
    NO_MARGINS,
    ElidedLabel,
    label,
    menu_button,
    panel,
    row,
    stack,
    switch,
)
from analyzer.gui.widgets.controls import ControlBar
from analyzer.gui.widgets.plot import CsvColumns, Graticule
from analyzer.measurements.estimate import Unavailable
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from calibration.storage import write_atomically

_GIVE_WAY = 0.5  # seconds between updates while the receiver is behind
_LEAST_WIDTH, _LEAST_HEIGHT = 620, 360  # pixels; a smaller view is drawn compact
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Down: (0, -1),
    Qt.Key.Key_Up: (0, 1),
}


class View(QMainWindow):
    """A view makes its widgets, gives a job, and draws what the job returns.

        class SpectrumView(View):
            def build(self) -> None:
                self.controls.choice("window", tr("Window"), {"hann": tr("Hann"), ...})
                self.plot = self.add_plot(tr("Frequency"), "MHz", tr("Level"), "dB")
                self.plot.home((0, 10), (-100, 0))
                self.curve = self.plot.trace(tr("Spectrum"))

            def job(self) -> Job:
                analyser = Analyser(self.controls["window"])  # It may keep an average.
                return lambda now: analyser.compute(now.frame, now.line)

            def draw(self, result: Spectrum) -> None:
                self.curve.setData(result.mhz, result.db)
                self.caption.say(tr("Line {line}", line=result.line))

    Its title is on its line in `views.table`. The job gets a `Snapshot`, in the
    display thread, only while the view is visible; it must not touch widgets. If it raises
    Unavailable (as `now.frame` and `now.result` do), the sentence takes the place of the view.
    `job()` is called afresh when a control, the selected line or the signal changes, and after
    `refresh()`, so averages start again by themselves. A view with no job calls `explain`.

    Plots go on `self.canvas`; tables and other widgets go beside it in `self.body`, a
    QBoxLayout. Hide what is not vital in `fit`. `self.stored` outlives a restart.
    It is a QMainWindow because Qt unfolds a toolbar's hidden widgets only in one.
    """

    follows: Literal["frames", "readings"] = "frames"  # which news makes the job run again
    keyed = True  # whether the key is shown until the user says otherwise

    def __init__(self, host: Host, name: str = "view", title: str = "") -> None:
        super().__init__(animated=False)
        self.host, self.instrument = host, host.instrument
        self.name, self.title = name, title
        self.stored = host.settings[f"view.{name}"]
        self.plots: list[Graticule] = []
        self.result: Any = None  # what is drawn
        self.compact = False
        self._job: Job | None = None
        self._answered: Job | None = None
        self._future: Future[Any] | None = None
        self._setting: object = None
        self._news: object = None
        self._readings: object = None
        self._asked = 0.0
        self._picked: int | None = None  # the cursor that the arrow keys move
        self._lay_out()
        self.build()
        self.controls.changed.connect(self.refresh)
        self._show_key_and_cursors()
        host.polled.connect(self._poll)
        host.ticked.connect(self._read_cursors)

    def build(self) -> None:
        raise NotImplementedError

    def job(self) -> Job | None:
        return None

    def draw(self, result: Any) -> None:
        raise NotImplementedError

    def fit(self, compact: bool) -> None:
        """Called when the view becomes as small as a tile, or large again."""

    def table(self) -> CsvColumns:
        """The columns of the CSV, by heading. By default, every visible trace."""
        plots = [plot for plot in self.plots if plot.isVisible()]
        return {heading: column for plot in plots for heading, column in plot.table().items()}

    def cursor_text(self) -> str:
        return " | ".join(plot.cursors.text() for plot in self.plots if plot.isVisible())

    def add_plot(
        self, x: str, x_unit: str, y: str, y_unit: str, row: int = 0, col: int = 0
    ) -> Graticule:
        plot = Graticule()
        plot.set_axes(x, x_unit, y, y_unit)
        self.canvas.addItem(plot, row, col)
        self.plots.append(plot)
        return plot

    def refresh(self, *_: object) -> None:
        """Make the job afresh and run it, even on a frozen frame."""
        self._setting = None

    @property
    def up_to_date(self) -> bool:
        """Whether what is shown follows the controls as they are now."""
        return self._setting is not None and self._answered is self._job

    def explain(self, text: str) -> None:
        """Show a sentence in place of the view; with "", the view again."""
        self.sentence.setText(text)
        self._pages.setCurrentIndex(1 if text else 0)
        if text:
            self.result = None
            self.caption.say("")

    def export_png(self, path: Path) -> None:
        buffer = QBuffer()
        self.grab().save(buffer, "PNG")
        self.host.save(partial(write_atomically, path, bytes(buffer.data().data())), path)

    def export_csv(self, path: Path) -> None:
        if self.sentence.text() or not (columns := self.table()):
            self.host.warn(tr("This view has nothing to export at the moment."))
            return
        text = io.StringIO()
        rows = (columns, *zip_longest(*columns.values(), fillvalue=""))
        csv.writer(text).writerows(map(_cell, row) for row in rows)
        content = text.getvalue().encode("utf-8-sig")  # The byte-order mark tells Excel of UTF-8.
        self.host.save(partial(write_atomically, path, content), path)

    def export(self, kind: Literal["png", "csv"]) -> None:
        kinds, name = f"{kind.upper()} (*.{kind})", f"{self.name}.{kind}"
        if path := self.host.ask_path(self, tr("Export"), kinds, name):
            self.export_png(path) if kind == "png" else self.export_csv(path)

    def _lay_out(self) -> None:
        self.chooser = menu_button(self.title, tr("Choose the view of this tile"))
        self.chooser.setFont(theme.font(15, bold=True))
        self.controls = ControlBar(self.stored)
        self.chooser_action = self.controls.addWidget(self.chooser)
        self.chooser_action.setVisible(False)
        self.addToolBar(self.controls)
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.ci.setContentsMargins(2, 8, 12, 2)
        self.canvas.setAccessibleName(self.title)
        self.canvas.setAcceptDrops(False)  # Dropped files go to the window.
        self.canvas.installEventFilter(self)
        clicked = self.canvas.scene().sigMouseClicked
        clicked.connect(lambda click: self.go_home() if click.double() else None)
        self.body = row(self.canvas, grow=self.canvas, gap=2, margins=NO_MARGINS)
        self.sentence = label(wrap=True)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.sentence.setFont(theme.font(20))
        self.sentence.setStyleSheet(f"background: {theme.SCREEN}; padding: 16px")
        self._pages = QStackedWidget()
        self._pages.addWidget(panel(self.body))
        self._pages.addWidget(self.sentence)
        self._pages.setMinimumSize(200, 100)
        self.caption = ElidedLabel()
        self.readout = ElidedLabel(colour=theme.CURSOR, heading=17)
        self.readout.setContentsMargins(6, 0, 6, 0)
        self.cursors_button = self._switch("cursors", tr("Cursors"), False)
        self.key_button = self._switch("key", tr("Key"), self.keyed)
        export = menu_button(tr("Export"))
        export.menu().addAction(tr("Picture (PNG)…"), partial(self.export, "png"))
        export.menu().addAction(tr("Data (CSV)…"), partial(self.export, "csv"))
        self._tools = [self.cursors_button, self.key_button, export]
        self.footer = row(self.caption, *self._tools, grow=self.caption)
        self.column = stack(self._pages, self.readout, self.footer, grow=self._pages)
        self.setCentralWidget(panel(self.column))

    def add_tool(self, tool: QToolButton) -> QToolButton:
        """Put a button of the view's own under the plot, before Cursors."""
        self.footer.insertWidget(1, tool)
        self._tools.append(tool)
        return tool

    def _switch(self, name: str, title: str, default: bool) -> QToolButton:
        key = switch(title, self.stored.recall(name, default))
        key.toggled.connect(partial(self.stored.__setitem__, name))
        key.toggled.connect(self._show_key_and_cursors)
        return key

    def _show_key_and_cursors(self, *_: object) -> None:
        self._picked = None
        for tool in self._tools:
            tool.setFont(theme.font(12 if self.compact else 14))
        for plot in self.plots:
            plot.key.setVisible(self.key_button.isChecked())
            plot.cursors.show(self.cursors_button.isChecked())
        self.readout.setVisible(self.cursors_button.isChecked())
        self._read_cursors()

    def _read_cursors(self) -> None:
        if self.readout.isVisible():
            self.readout.say("" if self.sentence.text() else self.cursor_text())

    def go_home(self) -> None:
        for plot in self.plots:
            plot.go_home()

    def hideEvent(self, event: Any) -> None:
        self._job = self._answered = self._setting = self._news = None  # They hold frames.

    def resizeEvent(self, event: Any) -> None:
        compact = self.width() < _LEAST_WIDTH or self.height() < _LEAST_HEIGHT
        if compact != self.compact:
            self.compact = compact
            self._show_key_and_cursors()
            self.fit(compact)
            self.refresh()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        pressed = event.type() == QEvent.Type.KeyPress
        return pressed and isinstance(event, QKeyEvent) and self.handle_key(event)

    def handle_key(self, event: QKeyEvent) -> bool:
        key, plots = Qt.Key(event.key()), [plot for plot in self.plots if plot.isVisible()]
        if not plots:
            return False
        if key in _ARROWS:
            fine = 0.1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            if self._picked is None:
                plots[0].pan(*(0.1 * fine * way for way in _ARROWS[key]))
            else:
                for plot in plots:
                    plot.cursors.nudge(self._picked, 0.01 * fine * sum(_ARROWS[key]))
        elif Qt.Key.Key_1 <= key <= Qt.Key.Key_4:
            self.cursors_button.setChecked(True)
            self._picked = key - Qt.Key.Key_1
        elif key == Qt.Key.Key_Escape:
            self._picked = None
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom(-1 if key == Qt.Key.Key_Minus else 1)
        elif key == Qt.Key.Key_Home:
            self.go_home()
        else:
            return False
        return True

    def zoom(self, steps: int) -> None:
        next(plot for plot in self.plots if plot.isVisible()).zoom(steps)

    def _poll(self) -> None:
        if self._future and self._future.done():
            future, self._future = self._future, None
            self._answered = self._job
            self._collect(future)
        if not self._future and self.isVisible() and not self.window().isMinimized():
            self._ask(self.instrument.screen.snapshot)

    def _ask(self, now: Snapshot) -> None:
        setting = now.series, now.line
        news = now.readings if self.follows == "readings" else (*now.frames[-1:], now.unlocked)
        # A job with nothing to show may be waiting for the readings, which follow the frame.
        awaited = self.result is None and now.readings is not self._readings
        if _same(setting, self._setting):
            waiting = self.instrument.status.behind and time.monotonic() < self._asked + _GIVE_WAY
            if waiting or (_same((news, now.why), self._news) and not awaited):
                return
        else:
            self._job, self._answered = self.job(), None
            self._setting = setting
        self._news, self._readings, self._asked = (news, now.why), now.readings, time.monotonic()
        if self._job:
            self._future = self.host.displays.submit(partial(self._job, now))

    def _collect(self, future: Future[Any]) -> None:
        if future.cancelled():
            return
        if error := future.exception():
            self.explain(str(error) if isinstance(error, Unavailable) else sentence(error))
            return
        self.explain("")
        self.result = future.result()
        self.draw(self.result)


def _same(one: object, other: object) -> bool:
    """Frames, results and arrays are compared by identity."""
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return one == other if isinstance(one, int | str) and type(one) is type(other) else one is other


def _cell(value: object) -> str:
    if isinstance(value, str):
        return f"'{value}" if value[:1] in tuple("=+-@\t\r") else value  # It is never a formula.
    return "" if value is None or value != value else f"{value:.9g}"
