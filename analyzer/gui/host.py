"""What the window gives to every view, dock and tool."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from analyzer.gui.settings import WindowSettings
from analyzer.instrument.engine import Instrument
from analyzer.measurements import Pins
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import Worker

T = TypeVar("T")

_SAVING_PATIENCE = 30  # seconds; after that the window stays open and says why


def load(target: str) -> Any:
    """What "module:name" names, within analyzer.gui."""
    module, _, name = target.partition(":")
    return getattr(import_module(f"analyzer.gui.{module}"), name)


class Host(QObject):
    """The instrument, the stored settings, and ways to keep slow work off the window's thread."""

    ticked = Signal()  # ten times a second: look at the instrument and update widgets
    polled = Signal()  # often enough to catch every frame
    closing = Signal()  # stop threads and store settings; the instrument is still open
    pointed = Signal(str)  # the name of a reading, to bring it into view
    evidence_wanted = Signal()  # The user has chosen a reading, to see where it was taken.
    said = Signal(str, bool)
    _finished = Signal(object)  # carries a call over to the window's thread

    def __init__(self, instrument: Instrument, settings: WindowSettings) -> None:
        super().__init__()
        self.instrument = instrument
        self.settings = settings
        self.window: Any = None  # the MainWindow: a parent for dialogs
        self.chosen_reading = "bar_amplitude"  # The oscilloscope shades its windows.
        # One for all views: more would only fight over the interpreter's lock.
        self.displays = Worker("displays")
        self.figures = Worker("figures")  # tables and words, which must not hold up a trace
        self._chores = Worker("chores")
        self._writer = Worker("saving")
        self._unsaved: set[Future[Any]] = set()
        self._shared: dict[Callable[..., Any], Any] = {}
        self._closed = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._timers = [QTimer(self, interval=100), QTimer(self, interval=5)]
        for timer, signal in zip(self._timers, (self.ticked, self.polled), strict=True):
            timer.timeout.connect(signal)
            timer.start()
        self._forget = instrument.listen("trouble", self.warn)

    def say(self, text: str) -> None:
        """Show news for a few seconds. Any thread may."""
        self.said.emit(text, False)

    def warn(self, text: str) -> None:
        """Show a failure until it is dismissed. Any thread may."""
        self.said.emit(text, True)

    @property
    def pins(self) -> Pins:
        source = self.instrument.source
        return source.settings.pins if source else Pins()

    def pin(self, pins: Pins) -> None:
        if pins != self.pins:
            self.watch(self.instrument.controls.assume(pins=pins))

    def send(self, name: str) -> None:
        """Play another signal, with the generator's other settings as they are."""
        if (source := self.instrument.source) and source.signal:
            signal = source.signal.model_copy(update={"signal": name, "frames": None})
            self.watch(self.instrument.controls.play(signal))

    def watch(
        self,
        future: Future[T],
        done: Callable[[T], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Call `done(value)` or `failed(sentence)` on the window's thread. By default, warn."""

        def deliver() -> None:
            self._unsaved.discard(future)
            if error := future.exception():
                (failed or self.warn)(sentence(error))
            elif done:
                done(future.result())

        def finished(_: object) -> None:
            if not self._closed and not future.cancelled():
                self._finished.emit(deliver)

        future.add_done_callback(finished)

    def run(
        self,
        task: Callable[[], T],
        done: Callable[[T], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Do a chore in the background, and `watch` it. What takes minutes needs its own Worker."""
        self.watch(self._chores.submit(task), done, failed)

    def save(
        self, write: Callable[[], T], done: Path | Callable[[T], object] | None = None
    ) -> None:
        """Write in the background. Then call `done`, or if it is a path, say that it is saved."""
        self.watch_saving(self._writer.submit(write), done)

    def watch_saving(self, future: Future[T], done: Path | Callable[[T], object] | None) -> None:
        self._unsaved.add(future)
        if isinstance(done, Path):
            self.watch(future, lambda _: self.say(tr("Saved {path}", path=done)))
        else:
            self.watch(future, done)

    def finish_saving(self) -> bool:
        """Wait for what is being written. If not all of it is saved, the user is told why."""
        ended, unfinished = wait(self._unsaved, _SAVING_PATIENCE)
        if unfinished:
            self.warn(tr("A file is still being saved; close the window when that is done."))
        return not unfinished and not any(future.exception() for future in ended)

    def shared(self, make: Callable[["Host"], T]) -> T:
        """The one `make(host)`, for what several docks, views and tools have in common."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def ask_path(self, parent: QWidget, title: str, kinds: str, name: str = "") -> Path | None:
        """A file to open, or with a suggested `name` one to save. The folder is remembered."""
        folder = Path(self.settings["window"].recall("folder", str(Path.cwd())))
        ask = QFileDialog.getSaveFileName if name else QFileDialog.getOpenFileName
        if not (chosen := ask(parent, title, str(folder / name), kinds)[0]):
            return None
        self.settings["window"]["folder"] = str(Path(chosen).parent)
        return Path(chosen)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            for timer in self._timers:
                timer.stop()
            self.closing.emit()
            self._forget()
            self.displays.close(0.2)
            self.figures.close(0.2)
            self._chores.close(0.5)
            self._writer.close()

    def _deliver(self, call: Callable[[], None]) -> None:
        if not self._closed:
            call()
