"""Composite test signals: `render(SignalSettings(...))` gives a loop that any output can play."""

from analyzer.generator.catalogue import SIGNALS, Signal
from analyzer.generator.loop import render
from analyzer.generator.preview import preview
from analyzer.generator.settings import SignalSettings
from analyzer.generator.waveforms import usual_lines
from analyzer.generator.writer import write_composite

__all__ = [
    "SIGNALS",
    "Signal",
    "SignalSettings",
    "preview",
    "render",
    "usual_lines",
    "write_composite",
]
