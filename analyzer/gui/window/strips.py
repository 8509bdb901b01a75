"""The strips under the views: messages and warnings, and the frames of a file."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QSlider, QWidget

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Line, button, having, label, row
from analyzer.gui.window import commands
from analyzer.instrument.feeds import FELL_BEHIND
from analyzer.support.language import tr

_NEWS_MS = 6000


class Banner(QFrame):
    """A failure until it is dismissed, else brief news, else warnings or why there is no lock."""

    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host = host
        self._said, self._failed = "", False
        self._warnings: tuple[str, ...] = ()
        self._timer = QTimer(self, singleShot=True, interval=_NEWS_MS)
        self._timer.timeout.connect(self.dismiss)
        self.text = Line()
        self._all = button(tr("Read all"), lambda: commands.tell(host, tr("Messages"), self.full))
        self._close = button("×", self.dismiss, tr("Dismiss"))
        row(self.text, self._all, self._close, grow=self.text, parent=self)
        self.hide()
        host.said.connect(self._hear)
        host.ticked.connect(self._follow)

    @property
    def full(self) -> str:
        return "\n\n".join(filter(None, (self._said, *self._warnings)))

    def dismiss(self) -> None:
        self._hear("", False)

    def _hear(self, text: str, failed: bool) -> None:
        self._said, self._failed = text, failed
        self._timer.start() if text and not failed else self._timer.stop()
        self._show()

    def _follow(self) -> None:
        now = self._host.instrument.screen.snapshot
        if now.readings or not now.frames:  # or they would blink at each restart of the average
            warnings = now.readings.warnings if now.readings else tuple(filter(None, [now.why]))
            warnings = tuple(
                tr(w) for w in warnings if w != tr(FELL_BEHIND)
            )  # the status bar has it
            # What is wrong with the signal goes before remarks on its source.
            remarks = [tr(note) for f in now.frames for note in (*f.stream.notes, *f.notes)]
            warnings = tuple(sorted(warnings, key=remarks.__contains__))
            if warnings != self._warnings:
                self._warnings = warnings
                self._show()

    def _show(self) -> None:
        shape, colour = theme.MARKS["reject" if self._failed else "ok" if self._said else "warning"]
        self.text.say(f"{shape} {self._said or '  ▲ '.join(self._warnings)}")
        self.text.setStyleSheet(f"QLabel {{ color: {colour}; }}")
        self._close.setVisible(bool(self._said))
        self._all.setVisible(self._failed or bool(self._warnings))
        self.setVisible(bool(self.full))


class Transport(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__(visible=False)
        self._instrument = instrument = host.instrument
        self.back = button("‹", lambda: instrument.screen.step(-1), tr("Previous frame (Ctrl+←)"))
        self.play = button(
            tr("Pause"), lambda: instrument.screen.run(not instrument.screen.running), "F5"
        )
        self.on = button("›", instrument.screen.step, tr("Next frame (Ctrl+→)"))
        self.play.setMinimumWidth(70)
        self.slider = having(QSlider(Qt.Orientation.Horizontal), accessibleName=tr("Frame"))
        self.slider.valueChanged.connect(self._seek)
        self.place = label()
        self.place.setMinimumWidth(130)
        row(self.back, self.play, self.on, self.slider, self.place, grow=self.slider, parent=self)
        host.ticked.connect(self._follow)

    def _seek(self, number: int) -> None:
        self._instrument.screen.run(False)
        self._instrument.screen.seek(number)

    def _follow(self) -> None:
        status = self._instrument.status
        self.setVisible(bool(status.length))
        if not status.length:
            return
        self.play.setText(tr("Pause") if self._instrument.screen.running else tr("Play"))
        place = tr("Frame {number} of {count}", number=status.position + 1, count=status.length)
        self.place.setText(place)
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setMaximum(status.length - 1)
            self.slider.setValue(status.position)
            self.slider.blockSignals(False)
