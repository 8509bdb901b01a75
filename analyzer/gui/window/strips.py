"""The strips under the views: messages and warnings, and the frames of a file."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QFrame, QSlider, QWidget

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ElidedLabel, button, label, row
from analyzer.gui.window import commands
from analyzer.instrument.feeds import FELL_BEHIND
from analyzer.support.language import tr

_NEWS_MS = 6000


class MessageStrip(QFrame):
    """Brief news, else a failure until it is dismissed, else warnings or why there is no lock."""

    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host = host
        self._news = self._failure = ""
        self._warnings: tuple[str, ...] = ()
        self._timer = QTimer(self, singleShot=True, interval=_NEWS_MS)
        self._timer.timeout.connect(self._end_news)
        self.text = ElidedLabel()
        self._all = button(tr("Read all"), lambda: commands.tell(host, tr("Messages"), self.full))
        self._close = button("×", self.dismiss, tr("Dismiss"))
        self.setLayout(row(self.text, self._all, self._close, grow=self.text))
        self.hide()
        host.said.connect(self._hear)
        host.ticked.connect(self._follow)

    @property
    def full(self) -> str:
        return "\n\n".join(filter(None, (self._news, self._failure, *self._warnings)))

    def dismiss(self) -> None:
        self._hear("", False)

    def _hear(self, text: str, failed: bool) -> None:
        """An empty text clears the strip. Other news hides a failure only for a while."""
        self._news = "" if failed else text
        if failed or not text:
            self._failure = text
        self._timer.start()
        self._show()

    def _end_news(self) -> None:
        self._news = ""
        self._show()

    def _follow(self) -> None:
        now = self._host.instrument.screen.snapshot
        if now.readings or not now.frames:  # Warnings must not blink when the average restarts.
            warnings = now.readings.warnings if now.readings else tuple(filter(None, [now.why]))
            # The status bar already shows lost frames.
            warnings = tuple(tr(w) for w in warnings if w != tr(FELL_BEHIND))
            # What is wrong with the signal goes before remarks on its source.
            remarks = [tr(note) for f in now.frames for note in (*f.stream.notes, *f.notes)]
            warnings = tuple(sorted(warnings, key=remarks.__contains__))
            if warnings != self._warnings:
                self._warnings = warnings
                self._show()

    def _show(self) -> None:
        said = self._news or self._failure
        shape, colour = theme.MARKS["ok" if self._news else "reject" if said else "warning"]
        self.text.say(f"{shape} {said or '  ▲ '.join(self._warnings)}")
        self.text.setStyleSheet(f"QLabel {{ color: {colour}; }}")
        self._close.setVisible(bool(said))
        self._all.setVisible(bool(self._failure or self._warnings))
        self.setVisible(bool(self.full))


class PlaybackBar(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__(visible=False)
        self._instrument = instrument = host.instrument
        self.back = button("‹", lambda: instrument.screen.step(-1), tr("Previous frame (Ctrl+←)"))
        self.play = button(tr("Pause"), self.toggle, "F5")
        self.forward = button("›", instrument.screen.step, tr("Next frame (Ctrl+→)"))
        self.play.setMinimumWidth(70)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName(tr("Frame"))
        self.slider.valueChanged.connect(self._seek)
        self.place = label()
        self.place.setMinimumWidth(130)
        parts = self.back, self.play, self.forward, self.slider, self.place
        self.setLayout(row(*parts, grow=self.slider))
        host.ticked.connect(self._follow)

    def toggle(self) -> None:
        self._instrument.screen.run(not self._instrument.screen.running)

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
            with QSignalBlocker(self.slider):
                self.slider.setMaximum(status.length - 1)
                self.slider.setValue(status.position)
