"""Every view, in the order shown. A new one is a View in `views/` and a line here."""

from analyzer.support.language import phrase

# name: (title, "module:Class" within analyzer.gui). A module is imported when first shown.
VIEWS: dict[str, tuple[str, str]] = {
    "oscilloscope": (phrase("Oscilloscope"), "views.oscilloscope:OscilloscopeView"),
    "vectorscope": (phrase("Vectorscope"), "views.vectorscope:VectorscopeView"),
    "secam": (phrase("SECAM-scope"), "views.secam:SecamView"),
    "picture": (phrase("Picture"), "views.picture:PictureView"),
    "spectrum": (phrase("Spectrum"), "views.spectrum:SpectrumView"),
    "response": (phrase("Response"), "views.response:ResponseView"),
    "templates": (phrase("Templates"), "views.templates.view:TemplatesView"),
    "steps": (phrase("Steps"), "views.steps:StepsView"),
    "trend": (phrase("Statistics"), "views.trend:TrendView"),
    "digital": (phrase("Digital"), "views.digital.view:DigitalView"),
    "plots": (phrase("Plots"), "views.plots:PlotsView"),
}

# Tiled at first, as far as they are in VIEWS.
TILED = ("oscilloscope", "vectorscope", "picture", "spectrum")
