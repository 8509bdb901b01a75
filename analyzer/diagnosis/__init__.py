"""Naming a path's likely fault from what was measured."""
