"""The stands on colour and on displays."""
