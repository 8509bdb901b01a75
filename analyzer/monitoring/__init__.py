"""Statistics, limits, history and reports."""
