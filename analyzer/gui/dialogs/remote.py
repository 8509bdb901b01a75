"""The switch for remote control. It is off at every start, and for this computer only."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QSpinBox

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, label
from analyzer.gui.widgets.form import FormDialog
from analyzer.remote import LOOPBACK, PORT
from analyzer.remote.server import Server
from analyzer.support.language import tr
from drivers.errors import BadInput


def show_remote(host: Host) -> None:
    dialog = host.shared(RemoteDialog)
    dialog.show()
    dialog.raise_()


class RemoteDialog(FormDialog):
    """Closing it leaves the server as it is; a lamp in the status bar shows that."""

    def __init__(self, host: Host) -> None:
        super().__init__(host, tr("Remote control"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
        self._instrument, self._stored = host.instrument, host.settings["remote"]
        self.server: Server | None = None
        self.switch = QCheckBox(tr("Take SCPI commands over TCP"))
        self.reach = Choice({LOOPBACK: tr("This computer only"), "0.0.0.0": tr("Any computer")})
        self.port = QSpinBox(minimum=0, maximum=65535)
        self.port.setSpecialValueText(tr("Any free one"))
        port = self._stored.recall("port", PORT)
        self.port.setValue(port if 0 <= port <= 65535 else PORT)
        self.state = label(wrap=True)
        self.state.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.lamp = label(colour=theme.ACCENT, heading=17)
        self.lamp.setContentsMargins(6, 0, 6, 0)
        host.window.statusBar().addPermanentWidget(self.lamp)
        self.fields.addRow(tr("From"), self.reach)
        self.fields.addRow(tr("Port"), self.port)
        self.fields.addRow(self.switch)
        self.fields.addRow(self.state)
        self.finish({}, tr("Close"))
        self.resize(420, 230)
        self.switch.toggled.connect(self._switch_server)
        self.reach.currentIndexChanged.connect(self._warn)
        host.ticked.connect(self._follow)
        host.closing.connect(lambda: self.switch.setChecked(False))
        self._follow()

    def _switch_server(self, on: bool) -> None:
        if self.server:
            self.server.close()
        self.server = None
        self._warn()
        if on:
            try:
                self.server = Server(self._instrument, self.reach.value, self.port.value())
                self._stored["port"] = self.port.value()
            except BadInput as error:
                self.switch.setChecked(False)
                self.problem.setText(f"▲ {tr(error)}")
        self._follow()

    def _warn(self) -> None:
        text = tr(
            "Anyone who can reach this port can control the instrument; SCPI has no password."
        )
        self.problem.setText("" if self.reach.value == LOOPBACK else f"▲ {text}")

    def _follow(self) -> None:
        server = self.server
        self.lamp.setVisible(bool(server))
        for widget in (self.reach, self.port):
            widget.setEnabled(not server)
        if server:
            self.lamp.setText(tr("REMOTE: {count}", count=server.clients))
            self.state.setText(server.resource + "\n" + tr("Clients: {n}", n=server.clients))
        else:
            self.state.setText(tr("Off"))
