"""The stands on digital coding."""
