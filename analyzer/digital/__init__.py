"""Component test signals and their checks. The checks are in `analyzer.digital.check`."""

from analyzer.digital.packing import PACKINGS
from analyzer.digital.rasters import RASTERS
from analyzer.digital.signals import SIGNALS
from analyzer.digital.writer import write_signal

EXTENSIONS = tuple(PACKINGS)

__all__ = ["EXTENSIONS", "RASTERS", "SIGNALS", "write_signal"]
