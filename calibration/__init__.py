"""Learning a card's errors, and undoing them."""
