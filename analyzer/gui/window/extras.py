"""Docks, menu commands and services. Each target is "module:name" within analyzer.gui."""

from typing import Literal, NamedTuple

from analyzer.support.language import phrase


class Dock(NamedTuple):
    """`target(host)` makes the widget, when the dock is first seen."""

    name: str
    title: str
    target: str
    place: Literal["readings", "controls", "bottom"]  # docks in one place share it as tabs
    shortcut: str = ""
    shown: bool = False  # at first


class Command(NamedTuple):
    """`target(host)` is called when the user chooses it."""

    title: str
    target: str
    menu: Literal["file", "instrument", "tools"]
    shortcut: str = ""
    button: str = ""  # its title on the toolbar, if it belongs there


DOCKS: tuple[Dock, ...] = (
    Dock("readings", phrase("Readings"), "docks.readings:Readings", "readings", "F6", True),
    Dock("diagnosis", phrase("Diagnosis"), "docks.diagnosis:Diagnosis", "readings", "Ctrl+D", True),
    Dock("relative", phrase("Relative"), "docks.relative:Relative", "readings", "Shift+F6"),
    Dock("generator", phrase("Generator"), "docks.generator:Generator", "controls", "F7", True),
    Dock("path", phrase("Simulated path"), "docks.path:SimulatedPath", "controls", "F8", True),
    Dock("lines", phrase("Test lines"), "docks.lines:FoundLines", "controls", "F9", True),
    Dock("monitoring", phrase("Monitoring"), "docks.monitoring:MonitoringDock", "bottom", "Ctrl+M"),
)

COMMANDS: tuple[Command, ...] = (
    Command(
        phrase("Restart the average"), "window.commands:restart", "instrument", "Ctrl+Backspace"
    ),
    Command(phrase("Report…"), "dialogs.report:report", "file", "Ctrl+P", phrase("Report")),
    Command(
        phrase("Calibrate and verify…"), "dialogs.calibration.dialog:calibrate", "tools", "Ctrl+K"
    ),
    Command(phrase("Limits…"), "dialogs.limits:edit_limits", "tools", "Ctrl+L"),
    Command(phrase("Monitoring"), "monitoring:show_monitoring", "tools", "", phrase("Monitoring")),
    Command(phrase("Remote control…"), "dialogs.remote:show_remote", "tools"),
)

# Each is made once with `host.shared`, just after the window appears.
SERVICES: tuple[str, ...] = ("monitoring:join_window",)
