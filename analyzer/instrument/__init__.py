"""The live engine behind the window, the command line and remote control: `engine.Instrument`."""
