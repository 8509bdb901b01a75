"""Finding colour bars, and measuring each bar."""

from analyzer.support.moved import forwarding

__getattr__ = forwarding(__name__)
