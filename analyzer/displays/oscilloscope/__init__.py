"""What the oscilloscope shows."""

from analyzer.support.moved import forwarding

__getattr__ = forwarding(__name__)
