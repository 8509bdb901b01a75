"""The readings: pure functions of what the receiver delivers."""

from analyzer.measurements.catalogue import QUANTITIES, Quantity
from analyzer.measurements.description import SignalDescription
from analyzer.measurements.excerpt import Excerpt, excerpt
from analyzer.measurements.meter import measure, measure_excerpts
from analyzer.measurements.recognition import Found, Pins, find_lines
from analyzer.measurements.result import Reading, Result

__all__ = [
    "QUANTITIES",
    "Excerpt",
    "Found",
    "Pins",
    "Quantity",
    "Reading",
    "Result",
    "SignalDescription",
    "excerpt",
    "find_lines",
    "measure",
    "measure_excerpts",
]
