"""Render the window and each of its views to docs/images, live on the simulated card.

python scripts/screenshots.py [--to FOLDER] [NAME…]
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from PIL import Image
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QToolButton

from analyzer.acquisition.sources import SourceSettings
from analyzer.generator import SignalSettings
from analyzer.gui.app import make_window
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.views.table import VIEWS
from analyzer.gui.window.main_window import MainWindow
from analyzer.instrument.engine import Instrument

LARGEST = 300_000  # bytes


@dataclass(frozen=True)
class Scene:
    view: str | None  # None for four
    whole: bool = False  # the window rather than the view alone
    dock: str = "generator"
    line: int = 17
    signal: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, float] = field(default_factory=dict)
    controls: dict[str, Any] = field(default_factory=dict)
    reading: str = ""  # chosen in the Readings dock
    scrolled: int = 0  # rows of that dock
    limits: str = ""
    press: str = ""  # a button of the view
    seconds: float = 1.5


_SPECIAL = {
    "window": Scene("oscilloscope", whole=True),
    "evidence": Scene(
        "oscilloscope",
        True,
        "lines",
        faults={"compression": 8, "noise": 60},
        reading="diff_gain",
        scrolled=5,
        limits="studio",
    ),
    "plots": Scene(
        "plots",
        signal={"signal": "wideband"},
        faults={"echo": 6, "cable": 100},
        controls={"show": "step"},
    ),
    "ramp": Scene(
        "steps",
        signal={"signal": "ramp-subcarrier", "test_lines": False},
        faults={"compression": 3, "diff_phase": 3, "noise": 60},
    ),
    "window-tiled": Scene(None, True, "path", faults={"gain": -4, "tilt": 3, "noise": 52}),
    "oscilloscope": Scene("oscilloscope", controls={"sweep": "overlay"}),
    "secam": Scene("secam", line=100, signal={"standard": "secam"}),
    "picture": Scene("picture", line=120, signal={"signal": "ueit"}),
    "spectrum": Scene("spectrum", line=18),
    "response": Scene("response", signal={"signal": "wideband"}, faults={"echo": 2, "cable": 40}),
    "templates": Scene("templates", faults={"echo": 4, "echo_delay": 0.6}),
    "steps": Scene("steps", faults={"diff_gain": -4, "diff_phase": 3, "nonlinearity": 5}),
    "digital": Scene("digital", press="Check live", seconds=25),
    "trend": Scene("trend", faults={"noise": 45}, seconds=30),
}
SCENES = {name: Scene(name) for name in VIEWS} | _SPECIAL


def wait(seconds: float, until: Callable[[], object] = lambda: False) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and not until():
        loop = QEventLoop()
        QTimer.singleShot(50, loop.quit)
        loop.exec()


def stage(window: MainWindow, scene: Scene) -> None:
    instrument = window.host.instrument
    window.deck.set_tiled(not scene.view)
    if scene.view:
        for name, value in scene.controls.items():
            window.deck.show_view(scene.view).controls[name] = value
        window.deck.show_view(scene.view)
    window.show_dock(scene.dock)
    instrument.screen.select_line(scene.line)
    # Opened last, so that no block is lost to the loading of a view.
    faults = ",".join(f"{name}={value}" for name, value in scene.faults.items())
    signal = SignalSettings(**scene.signal)
    opened = instrument.controls.open(SourceSettings(f"sim:{faults}".rstrip(":")), signal)
    wait(60, opened.done)
    opened.result()
    wait(60, lambda: instrument.screen.measurement and instrument.screen.measurement.frames >= 30)
    if scene.limits:
        window.host.shared(MonitoringState).choose_limits(scene.limits)
    if scene.reading:
        readings = window.show_dock("readings")
        readings.tree.setCurrentItem(readings.rows[scene.reading])
        readings.tree.verticalScrollBar().setValue(scene.scrolled)
    for key in window.deck.current.findChildren(QToolButton):
        if scene.press and key.text() == scene.press:
            key.click()
    wait(scene.seconds)


def shoot(scene: Scene, path: Path) -> None:
    with tempfile.TemporaryDirectory() as home, Instrument() as instrument:
        os.environ["VK2_HOME"] = home
        window = make_window(instrument)
        window.resize(1366, 768)
        window.reset_layout()
        window.show()
        stage(window, scene)
        (window if scene.whole else window.deck.current).grab().save(str(path))
        window.close()
    with Image.open(path) as grabbed:
        image = grabbed.convert("RGB")
    image.save(path, optimize=True)
    for colours in (256, 128, 64):
        if path.stat().st_size > LARGEST:
            image.quantize(colours, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size // 1000} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SCENES)}")
    parser.add_argument("--to", type=Path, default=Path(__file__).parents[1] / "docs" / "images")
    given = parser.parse_args()
    for name in given.names or SCENES:
        shoot(SCENES[name], given.to / f"{name}.png")


if __name__ == "__main__":
    main()
