"""What the vectorscope shows."""
