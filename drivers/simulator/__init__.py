"""A card behind its registers, with its analogue errors and a bench around it."""
