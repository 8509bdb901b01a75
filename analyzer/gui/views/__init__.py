"""One module for each view; `analyzer.gui.view_table` lists them."""
