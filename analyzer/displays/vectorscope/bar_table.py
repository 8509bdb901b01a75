"""The colour-bar table of a live signal, as a running average; or its patches."""

from collections import deque

from analyzer.displays.snapshot import Snapshot
from analyzer.displays.throttle import signal_state
from analyzer.measurements.colour_bars.patches import ColourPatches, colour_patches
from analyzer.measurements.colour_bars.table import (
    COLUMN_TITLES,
    BarSample,
    ColourBars,
    sample_bars,
    tabulate,
)
from analyzer.measurements.estimate import Unavailable
from analyzer.support.language import tr

_AVERAGED = 6  # At the throttle's pace this many frames span a second and a half.

ColourFigures = ColourBars | ColourPatches | str


class BarTable:
    """Adds a frame at each call, and gives the table or the sentence that says why it has none."""

    def __init__(self) -> None:
        self._state: object = None
        self._samples: deque[BarSample] = deque(maxlen=_AVERAGED)

    def __call__(self, snapshot: Snapshot) -> ColourBars | str:
        try:
            sample = sample_bars(snapshot.frame)
            state = signal_state(snapshot), sample.pattern
            if state != self._state:
                self._samples.clear()
            self._state = state
            self._samples.append(sample)
            return tabulate(self._samples)
        except Unavailable as why:
            self._samples.clear()
            return str(why)

    def or_patches(self, snapshot: Snapshot) -> ColourFigures:
        """The picture's flat patches take the place of bars that are missing or not standard."""
        bars = self(snapshot)
        if isinstance(bars, ColourBars) and bars.kind.usual:
            return bars
        return colour_patches(snapshot.frame) or bars


def patch_summary(found: ColourPatches) -> str:
    """One sentence, for a picture whose patches are grey or of one colour."""
    count = len(found.patches)
    lumas = [r for patch in found.patches if (r := patch.readings["luma"]).value is not None]
    coloured = [patch for patch in found.patches if patch.is_coloured]
    if len(lumas) > 1 and not coloured:
        lumas.sort(key=lambda reading: reading.value or 0)
        return tr(
            "Flat patches: {count}, with luma from {low} to {high} mV.",
            count=count,
            low=lumas[0].text,
            high=lumas[-1].text,
        )
    patch = (coloured or found.patches)[0]
    figures = "; ".join(
        f"{tr(COLUMN_TITLES[name])} {each.text} {each.uncertainty_text} {tr(each.unit)}"
        for name, each in patch.readings.items()
        if each.value is not None
    )
    return tr(
        "Flat patches: {count}. Lines {lines}, {time} µs: {figures}",
        count=count,
        lines=patch.lines_text,
        time=patch.time_text,
        figures=f"{figures}." if figures else patch.readings["luma"].note,
    )
