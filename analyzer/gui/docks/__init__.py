"""One module for each dock; `analyzer.gui.window.extras` lists them."""
