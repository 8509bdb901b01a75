"""Wrong loads on a 75 Ω source. A load of R gives 2R / (R + 75) of the proper level."""

from collections.abc import Sequence
from dataclasses import dataclass

from analyzer.support.language import phrase

_BRIGHTEST_LEGAL = 1.1  # A picture may exceed nominal white by a tenth.


@dataclass(frozen=True)
class Load:
    kind: str
    percent: float  # of the proper level
    slack: float  # for the source's own tolerance and the resistor's
    evidence: str
    evidence_in_picture: str

    def gives(self, percent: float, echo: float) -> bool:
        return abs(percent - self.percent) < self.slack + echo * self.percent

    def confirmed_by(
        self, fixed: Sequence[float], brightest: float | None, echo: float
    ) -> float | None:
        """The level that agrees with this load, unless another speaks against it.

        `fixed` are the levels that the standard sets, best first: the bar, then a subcarrier.
        """
        highest = _BRIGHTEST_LEGAL * self.percent + self.slack + echo * self.percent
        if fixed:  # A cable may weaken the subcarrier, but nothing makes a part stronger.
            agrees = self.gives(fixed[0], echo) and max(*fixed, brightest or 0) < highest
            return fixed[0] if agrees else None
        if brightest is None or brightest > highest:
            return None
        # A dim picture says nothing. It must reach this load's white, or pass the proper one.
        too_bright = brightest > 100 * _BRIGHTEST_LEGAL
        return brightest if too_bright or self.gives(brightest, echo) else None


LOADS = (
    Load(
        "missing_termination",
        200,
        14,
        phrase(
            "Sync is at {sync_percent:.0f} % of its level and the rest at {signal_percent:.0f} %. "
            "A line with no load gives 200 %."
        ),
        phrase(
            "Sync is at {sync_percent:.0f} % of its level, and the picture reaches "
            "{signal_percent:.0f} % of white. A line with no load gives 200 %."
        ),
    ),
    Load(
        "double_termination",
        200 / 3,
        2.5,
        phrase(
            "Sync is at {sync_percent:.0f} % of its level and the rest at {signal_percent:.0f} %. "
            "A line with two loads gives 67 %."
        ),
        phrase(
            "Sync is at {sync_percent:.0f} % of its level, and the picture reaches "
            "{signal_percent:.0f} % of white. A line with two loads gives 67 %."
        ),
    ),
    Load(
        "fifty_ohm_load",
        80,
        2.5,
        phrase(
            "Sync is at {sync_percent:.0f} % of its level and the rest at {signal_percent:.0f} %. "
            "A 50 Ω load gives 80 %."
        ),
        phrase(
            "Sync is at {sync_percent:.0f} % of its level, and the picture reaches "
            "{signal_percent:.0f} % of white. A 50 Ω load gives 80 %."
        ),
    ),
)
