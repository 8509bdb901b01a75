"""Colour decoding: of a few lines in `chroma`, and of a whole frame in `picture`."""

from analyzer.support.moved import forwarding

__getattr__ = forwarding(__name__)
