"""The teaching stands. `stand` says what one is made of, and `table` lists them."""

from analyzer.support.language import include_catalogue

include_catalogue("labs.po")
