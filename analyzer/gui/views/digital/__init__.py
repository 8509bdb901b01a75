"""The view of a digital check."""
