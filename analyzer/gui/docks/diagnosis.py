"""The likely fault in plain words, with its evidence and its cure."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import label
from analyzer.support.language import phrase, tr

Card = tuple[str, str, str, str]  # colour, title, evidence and cure

_NOTHING = phrase(
    "Nothing points to a wrong termination, an echo, cable loss, a compressing amplifier, lost DC "
    "restoration, mains hum or an interfering carrier. Readings may still be out of their limits."
)


class Diagnosis(QScrollArea):
    def __init__(self, host: Host) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setAccessibleName(tr("Diagnosis"))
        self._instrument = host.instrument
        self.cards: list[Card] = []
        host.ticked.connect(self._follow)

    def _follow(self) -> None:
        now = self._instrument.screen.snapshot
        if not now.readings:
            self._show([(theme.DIM, "", now.why or tr("Measuring…"), "")])
        elif found := now.readings.diagnosis:
            self._show([(theme.WARN, f"▲ {f.title}", f.evidence, f.cure) for f in found])
        else:
            self._show([(theme.TEXT, tr("No fault is evident"), "", tr(_NOTHING))])

    def _show(self, cards: list[Card]) -> None:
        if cards == self.cards:
            return
        if len(cards) != len(self.cards):
            self._lay_out(len(cards))
        self.cards = cards
        for (colour, *texts), labels in zip(cards, self._labels, strict=True):
            labels[0].setStyleSheet(f"color: {colour}")
            for text, shown in zip(texts, labels, strict=True):
                shown.setText(text)
                shown.setVisible(bool(text))

    def _lay_out(self, count: int) -> None:
        page = QWidget()
        column = QVBoxLayout(page)
        column.setSpacing(2)
        self._labels = [[label(dim=n == 2, wrap=True) for n in range(3)] for _ in range(count)]
        for labels in self._labels:
            labels[0].setFont(theme.font(22, bold=True))
            for shown in labels:
                shown.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
                column.addWidget(shown)
            column.addSpacing(10)
        column.addStretch()
        self.setWidget(page)
