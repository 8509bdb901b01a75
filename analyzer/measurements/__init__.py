"""The readings: pure functions of what the receiver delivers."""
