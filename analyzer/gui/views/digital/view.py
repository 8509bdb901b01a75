"""The check of a digital path: from a file, or live through the composite input."""

from pathlib import Path

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QProgressBar, QTabBar, QTreeWidgetItem

from analyzer.digital import RASTERS, SIGNALS
from analyzer.digital.check import FormatOptions
from analyzer.digital.results import CheckResult
from analyzer.gui.views.base import View
from analyzer.gui.views.digital.pages import PAGES, Sheet, figure
from analyzer.gui.views.digital.summary import CheckSummary
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ALIGN_RIGHT, NumberBox, flat_tree, tip
from analyzer.gui.widgets.plot import CsvColumns, Graticule
from analyzer.instrument.digital_check import RunningCheck, of_file, of_input
from analyzer.support.language import tr


class DigitalView(View):
    def build(self) -> None:
        self.run: RunningCheck | None = None
        self.sheet: Sheet | None = None
        self._path: Path | None = None
        self._controls()
        self.summary = CheckSummary()
        self.tabs = QTabBar(expanding=False, drawBase=False)
        self.pages = [kind(Graticule()) for kind in PAGES]
        for page in self.pages:
            self.tabs.addTab(tr(page.title))
        self.tabs.currentChanged.connect(self._show_page)
        self.rows = flat_tree(self.title, [""])
        self.rows.setStyleSheet("QTreeView::item { padding: 3px 5px; }")
        self.body.addWidget(self.rows, 4)
        self.body.setStretch(0, 5)
        self.column.insertWidget(0, self.summary)
        self.column.insertWidget(1, self.tabs)
        self.host.ticked.connect(self._follow)
        self.host.closing.connect(lambda: self._stop(0.5))
        self._follow()

    def _controls(self) -> None:
        controls, auto = self.controls, {0: tr("Auto")}
        titles = {n: tr(s.title) if s.moves else f"{n} · {tr(s.title)}" for n, s in SIGNALS.items()}
        signals = controls.choice("signal", tr("Sent"), titles, "moving-card")
        signals.view().setMinimumWidth(signals.sizeHint().width())
        signals.setFixedWidth(250)
        self.file_button = controls.button(tr("Check a file…"), self._choose_file)
        self.again_button = controls.button(tr("Again"), self._again)
        self.again_button.setToolTip(tip(tr("Check the same file with the settings as they are")))
        self.live_button = controls.button(tr("Check live"), self.check_live)
        self.live_button.setToolTip(tip(tr("Play a moving card, and check the composite input")))
        self.stop_button = controls.button(tr("Stop"), self._stop)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setAccessibleName(tr("Progress"))
        self.progress.setFixedSize(110, 12)
        controls.add(self.progress)
        controls.choice("raster", tr("Lines sent"), auto | {n: str(n) for n in RASTERS})
        controls.choice("bits", tr("Bits sent"), auto | {n: str(n) for n in range(8, 17)})
        formats = {name: ":".join(name) for name in ("422", "444", "420", "411")}
        controls.choice("chroma", tr("Chroma"), {"": tr("Auto")} | formats)
        for name, title in (("width", tr("Raw width")), ("height", tr("Raw height"))):
            controls.number(name, title, NumberBox(0, 8192, special=(0, tr("Auto"))), 0)

    def check_file(self, path: Path) -> None:
        raster, bits, chroma = (self.controls[n] or None for n in ("raster", "bits", "chroma"))
        size = int(self.controls["width"]), int(self.controls["height"])
        if any(size) and not all(size):
            self.host.warn(tr("Give both the width and the height of a raw file, or neither."))
            return
        self._path, options = path, FormatOptions(raster, bits, chroma, size if all(size) else None)
        self._start(of_file(self.controls["signal"], path, options))

    def check_live(self) -> None:
        self._start(of_input(self.controls["signal"], self.instrument))

    def _choose_file(self) -> None:
        if path := self.host.ask_path(self, tr("The video that came back"), tr("All files (*)")):
            self.check_file(path)

    def _again(self) -> None:
        if self._path:
            self.check_file(self._path)

    def _stop(self, patience: float = 0.0) -> None:
        if self.run:
            self.run.stop(patience)

    def _start(self, run: RunningCheck) -> None:
        self._stop()
        self.run = run
        self._follow()

    def _follow(self) -> None:
        run = self.run
        running = bool(
            run and run.running
        )  # Read this first, so that the last result is not missed.
        result = run.result if run else None
        self.file_button.setEnabled(not running)
        self.again_button.setEnabled(not running and bool(self._path))
        self.live_button.setEnabled(not running and SIGNALS[self.controls["signal"]].moves)
        self.stop_button.setEnabled(running)
        self.progress.setMaximum((run.total or 0) if run and running else 1)
        self.progress.setValue(run.frames if run and running else 0)
        # A verdict must not stand while the signal is lost.
        shown = bool(run and result and not run.why)
        self.summary.setVisible(shown)
        self.tabs.setVisible(shown)
        if not shown:
            self.explain(self._sentence(running))
        elif result is not self.result and self.isVisible():
            self.explain("")
            self.result = result
            self.draw(self.result)

    def _sentence(self, running: bool) -> str:
        if not (run := self.run):
            return tr(
                "Choose the signal that was sent, and check the file that came back.\n"
                "A moving card can also be checked live, through the composite input."
            )
        if run.why or not running:
            return run.why
        if run.total:
            return tr("Checking frame {frame} of {total}…", frame=run.frames, total=run.total)
        return tr("Checking frame {frame}…", frame=run.frames) if run.frames else tr("Starting…")

    def draw(self, result: CheckResult) -> None:
        self.summary.draw(result)
        for index, page in enumerate(self.pages):
            self.tabs.setTabEnabled(index, page.applies(result))
        usable = [index for index, page in enumerate(self.pages) if page.applies(result)]
        if usable and self.tabs.currentIndex() not in usable:
            self.tabs.setCurrentIndex(usable[0])
        self._show_page()
        self.caption.say(
            tr(
                "{signal} from {source}: {format}; frames: {frames}",
                signal=result.signal,
                source=Path(result.source).name,
                format=result.received,
                frames=result.frames,
            )
        )

    def _show_page(self) -> None:
        page = self.pages[self.tabs.currentIndex()]
        plots = [page.plot] if self.result and page.applies(self.result) else []
        if plots != self.plots:
            for plot in self.plots:
                self.canvas.removeItem(plot)
            for plot in plots:
                self.canvas.addItem(plot, 0, 0)
            self.plots = plots
            self._show_key_and_cursors()
        self.sheet = page.draw(self.result) if plots else None
        for item in page.marks.items:
            item.setVisible(not self.compact)
        self._fill(self.sheet or Sheet([""], (), ()))

    def _fill(self, sheet: Sheet) -> None:
        rows, place = self.rows, self.rows.verticalScrollBar().value()
        rows.clear()
        rows.setColumnCount(len(sheet.headings))
        rows.setHeaderLabels(list(sheet.headings))
        for name, *values in sheet.rows:
            row = QTreeWidgetItem(rows, [str(name), *map(figure, values, sheet.decimals)])
            row.setFont(1, theme.font(16, bold=True))
            row.setForeground(0, QColor(theme.DIM))
            for column in range(1, len(sheet.headings)):
                row.setTextAlignment(column, ALIGN_RIGHT)
                rows.headerItem().setTextAlignment(column, ALIGN_RIGHT)
        rows.doItemsLayout()
        rows.verticalScrollBar().setValue(place)

    def fit(self, compact: bool) -> None:
        self.summary.fit(compact)
        self.rows.setVisible(not compact)
        self._show_page()

    def table(self) -> CsvColumns:
        findings = {tr("Findings"): [finding.message for finding in self.result.findings]}
        if not (sheet := self.sheet):
            return {**findings}
        columns = dict(zip(sheet.headings, zip(*sheet.rows, strict=True), strict=True))
        return {**columns, **findings, **super().table()}
