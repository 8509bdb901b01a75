"""One module for each dock; `analyzer.gui.extras_table` lists them."""
