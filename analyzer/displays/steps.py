"""The staircase's readings, tread by tread."""

from dataclasses import dataclass

from analyzer.displays.snapshot import Snapshot
from analyzer.measurements import Reading
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.evidence import LevelTrace

# The reading that sums each plot up, and the stem of its five steps' names.
PLOTS = {"diff_gain": "diff_gain", "diff_phase": "diff_phase", "luma_nonlinearity": "luma_step"}


@dataclass(frozen=True)
class StepPlot:
    total: Reading
    steps: dict[int, Reading]  # Tread 0 is blanking, to which gain and phase refer.
    spread: Reading | None  # This is peak to peak.

    @property
    def ramp(self) -> LevelTrace | None:
        """The same all along a modulated ramp, if it was read from one."""
        return self.total.evidence.trace if self.total.evidence else None


def step_plots(snapshot: Snapshot) -> dict[str, StepPlot]:
    result, plots = snapshot.result, {}
    for name, stem in PLOTS.items():
        total, spread = result[name], result.readings.get(f"{name}_pp")
        steps = {number: result[f"{stem}_{number}"] for number in range(1, 6)}
        if spread and total.value is not None:
            steps = {0: Reading(0.0, total.unit)} | steps
        plots[name] = StepPlot(total, steps, spread)
    if all(plot.total.value is None for plot in plots.values()):
        raise Unavailable(result["luma_nonlinearity"].note)
    return plots
