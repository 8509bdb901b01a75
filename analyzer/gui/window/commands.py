"""What the window's own menu entries do."""

from datetime import datetime
from importlib.metadata import version

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMessageBox, QTreeWidgetItem

from analyzer.gui.host import Host
from analyzer.gui.widgets.basic import flat_tree
from analyzer.gui.widgets.form import FormDialog
from analyzer.support.language import phrase, tr
from drivers.errors import BadInput

_PLOT_KEYS = {
    "+  −": phrase("On a plot: magnify, and back"),
    "← → ↑ ↓": phrase("On a plot: move it, or the cursor picked; finely with Shift"),
    "1  2  3  4": phrase("On a plot: pick a cursor"),
    "Esc": phrase("On a plot: let go of the cursor"),
    "Home": phrase("On a plot: show all of it"),
    "Tab": phrase("Next control"),
}


def record(host: Host) -> None:
    """Start recording, or stop."""
    if host.instrument.status.recording:
        host.instrument.controls.stop_recording()
        return
    name = f"vk2-{datetime.now():%Y%m%d-%H%M%S}.sigmf-meta"
    path = host.ask_path(host.window, tr("Record"), "SigMF (*.sigmf-meta)", name)
    if path and host.instrument.source:
        try:
            done = host.instrument.controls.start_recording(path)
        except BadInput as error:
            host.warn(tr(error))
        else:
            host.watch_saving(done, lambda saved: host.say(tr("Saved {path}", path=saved)))


def tell(host: Host, title: str, text: str) -> None:
    box = QMessageBox(host.window, text=text, textFormat=Qt.TextFormat.PlainText)
    box.setWindowTitle(title)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def about(host: Host) -> None:
    text = tr(
        "VK-2 analyzer {version}\nTest signals and measurements for PAL, SECAM and NTSC.",
        version=version("vk2-analyzer"),
    )
    tell(host, tr("About"), text)


def show_keys(host: Host) -> None:
    dialog, tree = FormDialog(host, tr("Keys")), flat_tree(tr("Keys"), ["", ""], stretch=1)
    tree.setHeaderHidden(True)
    for keys, text in _PLOT_KEYS.items():
        QTreeWidgetItem(tree, [keys, tr(text)])
    for action in host.window.findChildren(QAction):
        if keys := action.shortcut().toString(QKeySequence.SequenceFormat.NativeText):
            QTreeWidgetItem(tree, [keys, action.text().rstrip("…")])
    dialog.column.addWidget(tree)
    dialog.finish({}, tr("Close"))
    dialog.resize(600, 620)
    dialog.show()
