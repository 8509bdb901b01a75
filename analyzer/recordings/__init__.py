"""Captures kept in files."""
