"""One module for each view; `analyzer.gui.views.table` lists them."""
