"""Checking a card against its limits of error."""
