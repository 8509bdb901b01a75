"""Captures kept in files. `open_recording` opens any; `writer.SigmfWriter` records."""

from analyzer.recordings.formats import EXTENSIONS, open_recording
from analyzer.recordings.recording import Recording

__all__ = ["EXTENSIONS", "Recording", "open_recording"]
