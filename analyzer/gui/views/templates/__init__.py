"""The view of a waveform in its template."""
