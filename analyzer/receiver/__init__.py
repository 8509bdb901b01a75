"""Sync, clamp, time base and colour decoding: samples in, frames out."""

from analyzer.receiver.frame import GRID_RATE, Frame, Lines, Rows
from analyzer.receiver.receiver import Receiver, receive

__all__ = ["GRID_RATE", "Frame", "Lines", "Receiver", "Rows", "receive"]
