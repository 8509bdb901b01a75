"""Component test signals and their checks."""
