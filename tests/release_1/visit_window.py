"""Start the window as `vk2` does, print what it shows, and close it.

Only Qt's own classes are named, so that the window can be rebuilt freely.
"""

import json
import sys

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QComboBox, QDockWidget, QMainWindow, QSpinBox

from analyzer.cli import main


def look():
    for window in QApplication.topLevelWidgets():
        if isinstance(window, QMainWindow) and window.isVisible():
            shown = {
                "title": window.windowTitle(),
                "numbers": [box.value() for box in window.findChildren(QSpinBox)],
                "choices": [box.currentText() for box in window.findChildren(QComboBox)],
                "docks": [
                    d.objectName() for d in window.findChildren(QDockWidget) if d.isVisible()
                ],
            }
            # The limit set is loaded in the background.
            if "house" in shown["choices"] or not patience.isActive():
                print(json.dumps(shown), flush=True)
                window.close()


if __name__ == "__main__":
    app = QApplication(["vk2"])
    patience, timer = QTimer(singleShot=True), QTimer()
    timer.timeout.connect(look)
    patience.start(30_000)
    timer.start(500)
    sys.exit(main(sys.argv[1:]))
