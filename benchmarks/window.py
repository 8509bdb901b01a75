"""The window on the simulated card: start-up, updates a second, stalls, lost blocks and memory.

Run it on a screen, or under `xvfb-run -a -s "-screen 0 1366x768x24"`, on a quiet machine.
"""

import argparse
import gc
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer

from analyzer.acquisition.sources import SourceSettings
from analyzer.generator import SignalSettings
from analyzer.gui.app import make_window
from analyzer.gui.views.base import View
from analyzer.gui.views.table import VIEWS
from analyzer.gui.window.main_window import MainWindow
from analyzer.instrument.engine import Instrument

# The real command, ended by the first trace of a locked signal.
FIRST_TRACE = """
import os, sys
from analyzer.cli import main
def hook(frame, event, _):
    if frame.f_code.co_name == "draw" and "oscilloscope" in frame.f_code.co_filename:
        os._exit(0)
class Late:
    def find_spec(self, name, *_):
        if name == "analyzer.gui.views.oscilloscope":
            sys.settrace(hook)
sys.meta_path.insert(0, Late())
main([])
"""


def wait(seconds: float, until: Callable[[], object] = lambda: False) -> float:
    loop, began = QEventLoop(), time.monotonic()
    timer = QTimer(interval=20)
    timer.timeout.connect(lambda: (until() or time.monotonic() > began + seconds) and loop.quit())
    timer.start()
    loop.exec()
    return time.monotonic() - began


def megabytes() -> float:
    """Resident now; where there is no /proc, the most so far."""
    if (pages := Path("/proc/self/statm")).exists():
        return int(pages.read_text().split()[1]) * resource.getpagesize() / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


class Painted(QObject):
    """Counts the results of a view that reach the screen."""

    def __init__(self, view: View) -> None:
        super().__init__()
        self.count, self._view, self._last = 0, view, view.result
        view.canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._view.result is not self._last:
            self.count, self._last = self.count + 1, self._view.result
        return False


def watch(window: MainWindow, title: str, seconds: float) -> None:
    instrument = window.host.instrument
    wait(1)
    views = [view for view in window.deck.views.values() if view.isVisible()]
    painted, heard = [Painted(view) for view in views], Counter[str]()
    forget = instrument.listen("frame", lambda _: heard.update(["frame"]))
    beat = [time.monotonic(), 0.0]  # the last, and the longest gap

    def pulse() -> None:
        now = time.monotonic()
        beat[:] = now, max(beat[1], now - beat[0])

    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(pulse)
    timer.start()
    lost, cpu, own = instrument.status.lost, time.process_time(), time.thread_time()
    took = wait(seconds)
    forget()
    rate = min(each.count for each in painted) / took
    slow = "" if all(v.follows == "frames" for v in views) else "  follows the readings"
    print(
        f"{title:26}{rate:9.1f}{heard['frame'] / took:9.1f}{instrument.status.lost - lost:6}"
        f"{1e3 * beat[1]:9.0f}{(time.process_time() - cpu) / took:7.2f}"
        f"{(time.thread_time() - own) / took:7.2f}{megabytes():6.0f}"
        f"{slow if all(v.result is not None for v in views) else '  nothing to draw'}",
        flush=True,
    )


def change(instrument: Instrument, **signal: str) -> None:
    began = time.monotonic()
    played = instrument.controls.play(SignalSettings.model_validate(signal))
    wait(20, played.done)
    old = instrument.screen.frame
    wait(20, lambda: instrument.screen.frame is not old)
    print(f"Change to {' '.join(signal.values())}: {time.monotonic() - began:.2f} s (target 1)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="for each view")
    parser.add_argument("--minutes", type=int, default=0, help="of a soak run with four views")
    parser.add_argument("--views", nargs="*", choices=VIEWS, default=list(VIEWS))
    given = parser.parse_args()
    for title in ("First start, which calibrates the simulated card", "Start"):
        began = time.monotonic()
        subprocess.run([sys.executable, "-c", FIRST_TRACE], check=True, timeout=120)
        print(f"{title}: first live trace in {time.monotonic() - began:.2f} s (target 3)")
    with Instrument() as instrument:
        instrument.controls.open(SourceSettings("sim")).result()
        window = make_window(instrument)
        window.resize(1366, 768)
        window.show()
        gc.freeze()
        wait(20, lambda: instrument.screen.measurement)
        print(f"{'':26}updates/s frames/s  lost stall ms  cores in GUI    MB")
        print(f"{'Targets':26}{'25, 20':>9}{25:9}{0:6}{100:9}{2:7}{'':7}{500:6}")
        for name in given.views:
            if name == "secam":
                change(instrument, standard="secam")
            view = window.deck.show_view(name)
            watch(window, name, given.seconds)
            if name == "oscilloscope":
                for sweep in ("overlay", "field", "line"):
                    view.controls["sweep"] = sweep
                    if sweep != "line":
                        watch(window, f"oscilloscope, {sweep}", given.seconds)
            if name == "secam":
                change(instrument, standard="pal")
        change(instrument, signal="multiburst")
        change(instrument, signal="bars")
        window.deck.set_tiled(True)
        watch(window, "four views", given.seconds)
        for minute in range(1, given.minutes + 1):
            watch(window, f"four views, minute {minute}", 59)
        print(f"Lost blocks in all: {instrument.status.lost}")
        window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["VK2_HOME"] = home
        main()
