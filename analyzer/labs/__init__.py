"""The teaching stands. `stand` says what one is made of, and `table` lists them."""
