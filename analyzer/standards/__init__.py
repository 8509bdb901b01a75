"""Rasters, colour constants and test-line layouts: data, stated once."""
