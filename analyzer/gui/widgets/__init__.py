"""Parts that the whole window uses."""
