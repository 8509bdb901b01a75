"""Every view, in the order shown. A new one is a View in `views/` and a line here."""

from analyzer.language import phrase

# name: (title, "module:Class" within analyzer.gui). A module is imported when first shown.
VIEWS: dict[str, tuple[str, str]] = {
    "oscilloscope": (phrase("Oscilloscope"), "views.oscilloscope:OscilloscopeView"),
}

# Tiled at first, as far as they are in VIEWS.
TILED = ("oscilloscope", "vectorscope", "picture", "spectrum")
