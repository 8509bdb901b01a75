"""Docks and menu commands. Each target is "module:name" within analyzer.gui."""

from typing import Literal, NamedTuple

from analyzer.support.language import phrase


class Dock(NamedTuple):
    """`target(host)` makes the widget, when the dock is first seen."""

    name: str
    title: str
    target: str
    place: Literal["readings", "controls", "bottom"]  # docks in one place share it as tabs
    shortcut: str = ""
    shown: bool = False  # in the default layout


class MenuItem(NamedTuple):
    """`target(host)` is called when the user chooses it. If that gives a dialog, it is shown."""

    title: str
    target: str
    menu: Literal["file", "instrument", "tools"]
    shortcut: str = ""
    button: str = ""  # its title on the toolbar, if it belongs there


DOCKS: tuple[Dock, ...] = (
    Dock("readings", phrase("Readings"), "docks.readings:ReadingsDock", "readings", "F6", True),
    Dock(
        "diagnosis",
        phrase("Diagnosis"),
        "docks.diagnosis:DiagnosisDock",
        "readings",
        "Ctrl+D",
        True,
    ),
    Dock("relative", phrase("Relative"), "docks.relative:RelativeDock", "readings", "Shift+F6"),
    Dock("generator", phrase("Generator"), "docks.generator:GeneratorDock", "controls", "F7", True),
    Dock("path", phrase("Simulated path"), "docks.path:SimulatedPath", "controls", "F8", True),
    Dock("lines", phrase("Test lines"), "docks.lines:FoundLines", "controls", "F9", True),
    Dock("monitoring", phrase("Monitoring"), "docks.monitoring:MonitoringDock", "bottom", "Ctrl+M"),
)

COMMANDS: tuple[MenuItem, ...] = (
    MenuItem(phrase("Report…"), "dialogs.report:ReportDialog", "file", "Ctrl+P", phrase("Report")),
    MenuItem(
        phrase("Calibrate and verify…"), "dialogs.calibration.dialog:calibrate", "tools", "Ctrl+K"
    ),
    MenuItem(
        phrase("Test sequence…"),
        "dialogs.sequence:SequenceDialog",
        "tools",
        "Ctrl+Shift+T",
        phrase("Sequence"),
    ),
    MenuItem(phrase("Limits…"), "dialogs.limits:LimitsDialog", "tools", "Ctrl+L"),
    MenuItem(phrase("Monitoring"), "monitoring:show_monitoring", "tools", "", phrase("Monitoring")),
    MenuItem(phrase("Remote control…"), "dialogs.remote:show_remote", "tools"),
    MenuItem(phrase("Labs…"), "labs.window:show_labs", "tools"),
)
