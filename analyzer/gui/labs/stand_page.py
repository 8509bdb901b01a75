"""One stand: its task, diagram, instruments, pictures, figures and controls."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFileDialog, QGridLayout, QLayout, QScrollArea, QWidget

from analyzer.gui.labs.controls import ControlPanel
from analyzer.gui.labs.diagram import DiagramWidget
from analyzer.gui.labs.pictures import FullScreen, PictureBox
from analyzer.gui.labs.probe import ProbePane, picture_titles
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import (
    ALIGN_RIGHT,
    NO_MARGINS,
    ElidedLabel,
    button,
    label,
    panel,
    row,
    stack,
)
from analyzer.labs.bench import Bench
from analyzer.labs.export import extensions, write_point
from analyzer.labs.probes import Picture, ScreenPattern
from analyzer.labs.stand import Stand
from analyzer.labs.viewing import Request, Shown, view
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import Worker

T = TypeVar("T")

_CONTROLS_WIDTH = 318
_SAVING_PATIENCE = 30  # In seconds.
_PATIENCE_MS = 400  # After this long the page says that it is still working.


class StandPage(QWidget):
    left = Signal()  # The user wants the list of stands again.
    _finished = Signal(object)  # It carries a call over to the window's thread.

    def __init__(self, stand: Stand) -> None:
        super().__init__()
        self.stand = stand
        self.shown: Shown | None = None
        self._bench = Bench(stand)  # Only the worker touches it.
        self._worker = Worker("lab")
        self._busy = False
        self._saves: list[Future[list[str]]] = []
        self.diagram, self.controls = DiagramWidget(stand), ControlPanel(stand)
        self.probe = ProbePane(stand)
        self.pictures = {name: PictureBox(title) for name, title in picture_titles(stand).items()}
        self.figures = {name: label("—", heading=17) for name in stand.figures}
        self.message = label(colour=theme.WARN, wrap=True)
        self.full_screen = FullScreen(self, list(self.controls.knobs.values()))
        self._slow = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._lay_out()
        self._connect()
        self._ask()

    def _lay_out(self) -> None:
        back = button("‹ " + tr("All stands"), self.left.emit)
        reset = button(tr("Reset the controls"), self.controls.reset)
        title, task = label(tr(self.stand.title), heading=19), label(tr(self.stand.task), wrap=True)
        buttons = row(back, reset, margins=NO_MARGINS)
        buttons.addStretch()
        header = row(stack(title, buttons, gap=2), task, grow=task, gap=20, margins=(10, 6, 10, 2))
        self._diagram_area = QScrollArea()
        self._diagram_area.setWidget(self.diagram)
        self._diagram_area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._diagram_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._diagram_area.setStyleSheet(f"QScrollArea {{ background: {theme.SCREEN}; }}")
        self.diagram.setAutoFillBackground(False)
        self._diagram_area.viewport().setAutoFillBackground(False)
        self.message.hide()
        middle = stack(self.probe, self.message, self._figure_grid(), grow=self.probe, gap=4)
        body = row(gap=10, margins=(10, 2, 0, 6))
        body.addLayout(middle, 5)
        if self.pictures:
            body.addLayout(self._picture_column(), 2)
        self.controls.setFixedWidth(_CONTROLS_WIDTH)
        body.addWidget(self.controls)
        self.setLayout(stack(panel(header), self._diagram_area, body, grow=body, gap=4))

    def _figure_grid(self) -> QLayout:
        grid = QGridLayout()
        grid.setHorizontalSpacing(10)
        grid.setVerticalSpacing(0)
        rows = (len(self.figures) + 1) // 2
        for index, (name, value) in enumerate(self.figures.items()):
            side, down = divmod(index, rows)
            title = ElidedLabel(tr(self.stand.figures[name].title), theme.DIM)
            title.setIndent(0)
            value.setAlignment(ALIGN_RIGHT)
            value.setAccessibleName(title.text())
            grid.addWidget(title, down, 3 * side)
            grid.addWidget(value, down, 3 * side + 1)
        for column in (0, 3):
            grid.setColumnStretch(column, 1)
        grid.setColumnMinimumWidth(2, 8)
        return grid

    def _picture_column(self) -> QLayout:
        column = stack(gap=2)
        for name, box in self.pictures.items():
            column.addWidget(ElidedLabel(box.accessibleName(), theme.DIM))
            column.addWidget(box, 1)
            box.setToolTip(tr("Click to enlarge"))
            box.setCursor(Qt.CursorShape.PointingHandCursor)
            box.clicked.connect(partial(self.probe.point.choose, name))
        return column

    def _connect(self) -> None:
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.controls.changed.connect(self._ask)
        self.probe.changed.connect(self._ask)
        self.diagram.point_chosen.connect(self.probe.point.choose)
        self.diagram.stage_chosen.connect(self.controls.reveal)
        self.probe.full_screen.clicked.connect(self.full_screen.open)
        self.probe.save.clicked.connect(self._ask_where_to_save)
        self._slow.timeout.connect(lambda: self._say(tr("Working…")))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.diagram.arrange(self.width())
        scrolls = self.diagram.width() > self.width()
        bar = self._diagram_area.horizontalScrollBar().sizeHint().height() if scrolls else 0
        self._diagram_area.setFixedHeight(self.diagram.height() + bar)

    def _request(self) -> Request:
        return self.probe.request(self.controls.settings)

    @property
    def up_to_date(self) -> bool:
        return self.shown is not None and self.shown.request == self._request()

    def _ask(self) -> None:
        """Changes that come while the worker is busy are taken up together when it is done."""
        self.diagram.mark(self.probe.point.value)
        if not self._busy and not self.up_to_date:
            self._busy = True
            self._slow.start()
            self._run(partial(view, self._bench, self._request()), self._draw)

    def _run(self, task: Callable[[], T], done: Callable[[Future[T]], None]) -> Future[T]:
        def finished(future: Future[Any]) -> None:
            if not future.cancelled():
                with suppress(RuntimeError):  # The page has been closed meanwhile.
                    self._finished.emit(partial(done, future))

        future = self._worker.submit(task)
        future.add_done_callback(finished)
        return future

    def _deliver(self, call: Callable[[], None]) -> None:
        call()

    def _draw(self, future: Future[Shown]) -> None:
        self._busy = False
        self._slow.stop()
        self.shown = shown = future.result()
        self._ask()
        self.probe.draw(shown)
        for name, box in self.pictures.items():
            box.show_picture(shown.pictures.get(name))
        if isinstance(shown.held, Picture | ScreenPattern):
            self.full_screen.show_picture(shown.held)
        for name, value in self.figures.items():
            value.setText(self.stand.figures[name].text(shown.figures.get(name)))
        self._say("" if shown.trouble == shown.why_not else shown.trouble)

    def _say(self, text: str) -> None:
        self.message.setText(text)
        self.message.setVisible(bool(text))

    def _ask_where_to_save(self) -> None:
        if self.shown and self.shown.held:
            suffixes = extensions(self.shown.held)
            kinds = " ".join(f"*{suffix}" for suffix in suffixes)
            name = self.shown.request.point + suffixes[0]
            if path := QFileDialog.getSaveFileName(self, tr("Save…"), name, kinds)[0]:
                self.save(Path(path))

    def save(self, path: Path) -> None:
        request = self._request()

        def write() -> list[str]:
            self._bench.set(request.settings)
            return write_point(self._bench, request.point, path)

        def written(future: Future[list[str]]) -> None:
            if error := future.exception():
                self._say(sentence(error))
            else:
                self._say(" ".join([tr("Saved {path}", path=path), *map(tr, future.result())]))

        self._saves.append(self._run(write, written))

    def shut(self) -> None:
        """Stop the worker, once it has written any file that was asked for."""
        self.full_screen.close()
        wait(self._saves, _SAVING_PATIENCE)
        self._worker.close()
