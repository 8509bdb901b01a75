"""Composite test signals."""
