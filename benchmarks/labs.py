"""How long a stand takes to show the effect of each control, in CPU time.

python benchmarks/labs.py [STAND ...]

The time runs from the control's change until the window has drawn the trace, both pictures and the
figures. It is also given against the generator's own time for a frame of PAL bars in the same run.
"""

import os
import statistics
import sys
import time

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from PySide6.QtCore import QCoreApplication, qInstallMessageHandler

from analyzer.generator import SignalSettings, render
from analyzer.gui.app import application
from analyzer.gui.labs.controls import Knob
from analyzer.gui.labs.stand_page import StandPage
from analyzer.gui.labs.window import SIZE, LabWindow
from analyzer.labs.table import STANDS

AIM = 0.3  # In seconds.


def until_drawn(page: StandPage) -> None:
    while not page.up_to_date:
        QCoreApplication.processEvents()
        time.sleep(0.005)
    page.repaint()


def response(page: StandPage, knob: Knob) -> float:
    """The slower of a step and the step back."""
    for name, value in knob.control.acts_with.items():
        page.controls.knobs[name].set(value)
    until_drawn(page)
    times, at_top = [], knob.value == getattr(knob.control, "high", None)
    for way in (-1, 1) if at_top else (1, -1):
        start = time.process_time()
        knob.step(way)
        until_drawn(page)
        times.append(time.process_time() - start)
    page.controls.reset()
    return max(times)


def generator_frame() -> float:
    render(SignalSettings())
    start = time.process_time()
    render(SignalSettings())
    return (time.process_time() - start) / 4


def main() -> None:
    application()
    qInstallMessageHandler(lambda *_: None)
    window, frame = LabWindow(), generator_frame()
    window.resize(*SIZE)
    window.show()
    print(f"The generator takes {1e3 * frame:.0f} ms for a frame.")
    print(f"{'stand':<20}{'opens':>8}{'median':>8}{'slowest':>9}{'× frame':>9}  slowest control")
    for name in sys.argv[1:] or STANDS:
        start = time.process_time()
        page = window.open_stand(name)
        until_drawn(page)
        opening = time.process_time() - start
        times = {name: response(page, knob) for name, knob in page.controls.knobs.items()}
        slowest = max(times, key=times.__getitem__)
        late = [name for name, seconds in times.items() if seconds > AIM]
        print(
            f"{name:<20}{opening:8.2f}{statistics.median(times.values()):8.2f}"
            f"{times[slowest]:9.2f}{times[slowest] / frame:9.0f}  {slowest}"
            + (f"; over {AIM} s: {', '.join(late)}" if late else "")
        )
    window.close()


if __name__ == "__main__":
    main()
