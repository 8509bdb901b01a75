"""Waveforms and curves in their tolerance masks."""

from analyzer.support.moved import forwarding

__getattr__ = forwarding(__name__)
