"""The window. It draws and never computes."""
