"""Sync, clamp and time base: samples in, frames out."""
