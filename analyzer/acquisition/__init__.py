"""Opening a source, recording it, and turning its frames into a Measurement."""
