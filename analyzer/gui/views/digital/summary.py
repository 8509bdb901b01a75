"""The head of the digital check: the verdict, the findings and the main figures."""

from collections import Counter
from html import escape

from PySide6.QtWidgets import QGridLayout, QWidget

from analyzer.digital.results import CheckResult
from analyzer.gui.views.digital.pages import figure, limit
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ElidedLabel, panel, row, stack
from analyzer.gui.widgets.html_panel import HtmlPanel
from analyzer.support.language import phrase, tr

_ORDERS = {
    "correct": phrase("Correct"),
    "reversed": phrase("Reversed"),
    "changed": phrase("Changed"),
    "doubled": phrase("Doubled"),
    "blended": phrase("Blended"),
}
_COLUMNS = 4
_TILES = 8


class CheckSummary(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict = ElidedLabel()
        self.findings = HtmlPanel(tr("Findings"))
        self.figures = QWidget()
        self.tiles = [
            (ElidedLabel(colour=theme.DIM), ElidedLabel(heading=22)) for _ in range(_TILES)
        ]
        grid = QGridLayout(self.figures)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, (title, value) in enumerate(self.tiles):
            title.setFont(theme.font(12))
            tile = panel(stack(title, value, margins=(8, 4, 4, 4)))
            tile.setStyleSheet(f"background: {theme.SCREEN}; border-radius: 4px")
            grid.addWidget(tile, *divmod(index, _COLUMNS))
            grid.setColumnStretch(index % _COLUMNS, 1)
        words = stack(self.verdict, self.findings, gap=2)
        self.setLayout(halves := row(words, self.figures, grow=words, gap=8))
        halves.setStretchFactor(self.figures, 1)
        self.fit(False)

    def fit(self, compact: bool) -> None:
        self.figures.setVisible(not compact)
        self.verdict.setFont(theme.font(16 if compact else 20, bold=True))
        self.setFixedHeight(66 if compact else 128)

    def draw(self, result: CheckResult) -> None:
        mark, colour = theme.MARKS["reject" if result.findings else "ok"]
        self.verdict.say(f"{mark} {result.summary}")
        self.verdict.setStyleSheet(f"color: {colour}")
        rows = [(mark, colour, theme.TEXT, finding.message) for finding in result.findings]
        rows += [("●", theme.DIM, theme.DIM, note) for note in result.notes]
        html = "".join(
            f'<tr><td width=16 style="color: {tint}; font-size: 9px; padding-top: 3px">{sign}</td>'
            f'<td style="color: {text_tint}">{escape(text)}</td></tr>'
            for sign, tint, text_tint, text in rows
        )
        self.findings.say(f"<table cellspacing=0>{html}</table>")
        for (title, value), (name, text, faulty) in zip(self.tiles, _figures(result), strict=True):
            title.say(name)
            value.say(text)
            tint = theme.BAD if faulty else theme.DIM if text == "—" else theme.TEXT
            value.setStyleSheet(f"color: {tint}")


def _figures(result: CheckResult) -> list[tuple[str, str, bool]]:
    """Title, text, and whether a finding concerns it."""
    kinds = {finding.kind for finding in result.findings}
    counts: Counter[str] = Counter()
    for finding in result.findings:
        counts[finding.kind] += finding.figures.get("count", 0)
    counted = any(number is not None for number in result.numbers) or result.events
    worst = min(result.resolution, key=lambda each: each.limit_mhz, default=None)
    delta_e = max((bar.delta_e for bar in result.bars), default=None)
    order = result.field_order
    return [
        (tr("Luma PSNR, dB"), figure(result.psnr_db.get("y"), 1), "distortion" in kinds),
        ("SSIM", figure(result.ssim, 4), False),
        (tr("Largest ΔE"), figure(delta_e, 1), False),
        (
            tr("Resolution, MHz"),
            limit(worst) if worst else "—",
            bool(kinds & {"resolution", "motion_resolution"}),
        ),
        *(
            (tr(title), figure(counts[kind] if counted else None, 0), kind in kinds)
            for kind, title in (
                ("dropped", phrase("Dropped")),
                ("repeated", phrase("Repeated")),
                ("frozen", phrase("Frozen")),
            )
        ),
        (tr("Field order"), tr(_ORDERS[order]) if order else "—", "field_order" in kinds)
        if order or not result.effective_bits
        else (tr("Bits in use"), str(result.effective_bits), "bit_depth" in kinds),
    ]
