"""Grab the lab window at 1366 × 768, with no display.

python scripts/lab_pictures.py FOLDER [--language ru] [SHOT ...]

A shot is NAME[,point=POINT][,instrument=spectrum][,sweep=frame][,line=N][,CONTROL=VALUE...], or
`list`. Without any, every stand is grabbed as it opens.
"""

import argparse
import os
import time
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from PySide6.QtCore import QCoreApplication, qInstallMessageHandler

from analyzer.gui.app import application
from analyzer.gui.labs.stand_page import StandPage
from analyzer.gui.labs.window import SIZE, LabWindow
from analyzer.labs.table import STANDS
from analyzer.support.language import set_language


def settle(page: StandPage) -> None:
    while not page.up_to_date:
        QCoreApplication.processEvents()
        time.sleep(0.002)


def grab(window: LabWindow, shot: str, path: Path) -> None:
    name, *pairs = shot.split(",")
    if name == "list":
        window.show_list()
    else:
        page = window.open_stand(name)
        for key, _, value in (pair.partition("=") for pair in pairs):
            if key in ("point", "sweep"):
                getattr(page.probe, key).choose(value)
            elif key == "instrument":
                page.probe.instruments[value].click()
            elif key == "line":
                page.probe.line.setValue(int(value))
            else:
                page.controls.knobs[key].set(page.stand.controls[key].parse(value))
                page.controls.ensureWidgetVisible(page.controls.knobs[key])
        settle(page)
    for _ in range(3):  # Layouts and plots settle over a few turns.
        QCoreApplication.processEvents()
        window.grab()
    window.grab().save(str(path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("shots", nargs="*", default=list(STANDS))
    parser.add_argument("--language", default="en")
    arguments = parser.parse_intermixed_args()
    set_language(arguments.language)
    application()
    qInstallMessageHandler(lambda *_: None)  # The offscreen platform warns at every layout.
    window = LabWindow()
    window.resize(*SIZE)
    window.show()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for number, shot in enumerate(arguments.shots, 1):
        path = arguments.folder / f"{number:02}-{shot.partition(',')[0]}.png"
        grab(window, shot, path)
        print(path, window.size().toTuple())
    window.close()


if __name__ == "__main__":
    main()
