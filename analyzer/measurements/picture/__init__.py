"""Readings that need no test line: of the picture itself, and of data in the field blanking."""
