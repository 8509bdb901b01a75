"""The likely fault in plain words, with its evidence and its cure."""

import time
from collections import deque
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from analyzer.diagnosis.findings import EXCERPTS, Finding, diagnose
from analyzer.displays.snapshot import Snapshot
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import label
from analyzer.measurements import Excerpt, Result, excerpt
from analyzer.support.language import phrase, tr

Card = tuple[str, str, str, str]  # colour, title, evidence and cure

_INTERVAL = 1.0  # seconds; words that change faster cannot be read
_NOTHING = phrase(
    "Nothing points to a wrong termination, an echo, cable loss, a compressing amplifier, lost DC "
    "restoration, mains hum or an interfering carrier. Readings may still be out of their limits."
)


class Diagnosis(QScrollArea):
    def __init__(self, host: Host) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setAccessibleName(tr("Diagnosis"))
        self._host, self._instrument = host, host.instrument
        self.cards: list[Card] = []
        self._diagnosed: Result | None = None
        self._epoch, self._due, self._busy = -1, 0.0, False
        self._excerpts: deque[tuple[int, Excerpt]] = deque(maxlen=EXCERPTS)
        host.closing.connect(self._instrument.listen("excerpt", self._keep))
        host.ticked.connect(self._follow)

    def _keep(self, taken: Excerpt) -> None:
        if self._instrument.running:  # frozen readings keep the frames that they came from
            self._excerpts.append((self._instrument.snapshot.series, taken))

    def _follow(self) -> None:
        now = self._instrument.snapshot
        if now.series != self._epoch or not now.readings:
            self._epoch, self._due, self._diagnosed = now.series, 0.0, None
            self._show([(theme.DIM, "", now.why or tr("Measuring…"), "")])
        fresh = now.readings and now.readings is not self._diagnosed
        if fresh and self.isVisible() and not self._busy and time.monotonic() > self._due:
            self._busy, self._diagnosed = True, now.readings
            kept = [taken for epoch, taken in self._excerpts.copy() if epoch == now.series]
            task = self._host.figures.submit(partial(_diagnose, now, kept))
            self._host.watch(task, partial(self._found, now.series), self._failed)

    def _found(self, epoch: int, findings: list[Finding]) -> None:
        self._busy = False
        if epoch == self._epoch and self._diagnosed:
            self._due = time.monotonic() + _INTERVAL
            cards = [(theme.WARN, f"▲ {f.title}", f.evidence, f.cure) for f in findings]
            self._show(cards or [(theme.TEXT, tr("No fault is evident"), "", tr(_NOTHING))])

    def _failed(self, why: str) -> None:
        self._busy, self._due = False, time.monotonic() + _INTERVAL
        self._show([(theme.DIM, "", why, "")])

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


def _diagnose(now: Snapshot, kept: list[Excerpt]) -> list[Finding]:
    if len(kept) < len(now.frames):  # the dock was opened after they came
        kept = [excerpt(frame, now.pins) for frame in now.frames]
    return diagnose(now.result, excerpts=kept)
