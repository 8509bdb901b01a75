"""The window of the teaching stands. Nothing here is imported until a lab is opened."""
