"""The head of the Readings dock: what the signal is, the verdict and the likely faults."""

from PySide6.QtWidgets import QWidget

from analyzer.acquisition.measurement import Measurement
from analyzer.displays.readings import deciding_titles, verdict_reasons
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ElidedLabel, label, row, stack, tip
from analyzer.limits.sets import verdict
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr


class Answer(QWidget):
    """`beside` stands to the right of the signal's description."""

    def __init__(self, beside: QWidget) -> None:
        super().__init__()
        self._colour = theme.TEXT
        self.signal = ElidedLabel()
        self.verdict, self.reasons = label(heading=17), ElidedLabel()
        self.faults = ElidedLabel(colour=theme.WARN, heading=15)
        self.setLayout(
            stack(
                row(self.signal, beside, grow=self.signal, margins=(0, 0, 0, 0)),
                row(self.verdict, self.reasons, grow=self.reasons, gap=8, margins=(0, 0, 0, 0)),
                self.faults,
                margins=(8, 2, 4, 2),
            )
        )
        self.show_measurement(None)

    def show_measurement(self, result: Measurement | None) -> None:
        description = result and result.description
        title = STANDARDS[result.standard].title if result else ""
        self.signal.say(f"{title} · {description.brief}" if description else title)
        self.signal.setToolTip(tip(description.text) if description else "")
        status = result and result.verdict
        if result and status:
            shape, colour = theme.MARKS[status]
            self.verdict.setText(f"{shape} {verdict(status)}")
            self._colour = colour
            self.reasons.say(deciding_titles(result))
            self.reasons.setToolTip(tip(verdict_reasons(result)))
        self.verdict.setVisible(bool(status))
        self.reasons.setVisible(bool(status))
        found = result.diagnosis if result else ()
        self.faults.say(tr("Likely fault: {titles}", titles="; ".join(f.title for f in found)))
        self.faults.setToolTip(tip("\n\n".join(f"{f.title}. {f.evidence} {f.cure}" for f in found)))
        self.faults.setVisible(bool(found))

    def dim(self, dimmed: bool) -> None:
        for words, colour in ((self.verdict, self._colour), (self.faults, theme.WARN)):
            style = f"QLabel {{ color: {theme.GRATICULE if dimmed else colour}; }}"
            if style != words.styleSheet():
                words.setStyleSheet(style)
