"""The likely fault in plain words, with its evidence and its cure."""

from html import escape

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.html_panel import HtmlPanel, dim
from analyzer.support.language import phrase, tr

FaultText = tuple[str, str, str, str]  # colour, title, evidence and cure

_NOTHING = phrase(
    "Nothing points to a wrong termination, an echo, cable loss, a compressing amplifier, lost DC "
    "restoration, mains hum or an interfering carrier. Readings may still be out of their limits."
)


class DiagnosisDock(HtmlPanel):
    def __init__(self, host: Host) -> None:
        super().__init__(tr("Diagnosis"))
        self.document().setDocumentMargin(8)
        self._instrument = host.instrument
        self.cards: list[FaultText] = []
        host.ticked.connect(self._follow)

    def _follow(self) -> None:
        now = self._instrument.screen.snapshot
        if not now.readings:
            self._show([(theme.DIM, "", now.why or tr("Measuring…"), "")])
        elif found := now.readings.diagnosis:
            self._show([(theme.WARN, f"▲ {f.title}", f.evidence, f.cure) for f in found])
        else:
            self._show([(theme.TEXT, tr("No fault is evident"), "", tr(_NOTHING))])

    def _show(self, cards: list[FaultText]) -> None:
        self.cards = cards
        self.say("".join(_paragraph(*card) for card in cards))


def _paragraph(colour: str, title: str, evidence: str, cure: str) -> str:
    heading = title and f'<b style="color: {colour}; font-size: 22px">{escape(title)}</b>'
    lines = heading, escape(evidence), cure and dim(cure, 15)
    return f"<p>{'<br>'.join(filter(None, lines))}</p>"
