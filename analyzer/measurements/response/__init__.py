"""Frequency response and group delay."""

from analyzer.support.moved import forwarding

__getattr__ = forwarding(__name__)
