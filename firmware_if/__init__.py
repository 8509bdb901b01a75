"""The card's register map and stream framing: bytes in, bytes out, no I/O."""
