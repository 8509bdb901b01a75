"""Capture and playback devices, and video routers."""
