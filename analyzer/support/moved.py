"""The module paths of earlier releases, which keep importing."""

from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old path within `analyzer`, and the modules that now hold its names.
MOVED = {
    "displays.aside": "displays.throttle",
    "displays.base": "displays.snapshot",
    "displays.digital_check": "instrument.digital_check",
    "displays.fresh": "displays.averaging",
    "displays.oscilloscope": "displays.oscilloscope.trace",
    "displays.oscilloscope_filters": "displays.oscilloscope.filters",
    "displays.oscilloscope_phosphor": "displays.oscilloscope.phosphor",
    "displays.oscilloscope_sequence": "displays.oscilloscope.sequence",
    "displays.secam": "displays.secam.scope",
    "displays.secam_readouts": "measurements.colour_bars.secam displays.secam.tables",
    "displays.templates": "displays.templates.fit",
    "displays.templates_elements": "displays.templates.elements",
    "displays.templates_masks": "displays.templates.masks",
    "displays.vectors": "displays.vectorscope.vectors",
    "displays.vectors_glow": "displays.vectorscope.glow",
    "displays.vectors_table": "displays.vectorscope.bar_table",
    "gui.extras_table": "gui.window.extras",
    "gui.view": "gui.views.base",
    "gui.view_table": "gui.views.table",
    "instrument.memory": "cli.memory",
    "instrument.recorder": "acquisition.recorder",
    "instrument.sources": "acquisition.sources",
    "instrument.verification": "verification.procedure verification.results",
    "instrument.verification_signals": "verification.trials",
    "instrument.worker": "support.worker",
    "language": "support.language",
    "measurements.colour_bars": "measurements.colour_bars.table",
    "measurements.colour_bars_levels": "measurements.colour_bars.levels",
    "measurements.colour_bars_search": "measurements.colour_bars.search",
    "measurements.response": "measurements.response.meter",
    "measurements.response_curves": "measurements.response.curves",
    "measurements.response_insertion": "measurements.response.insertion",
    "measurements.response_signals": "measurements.response.signals",
    "monitoring.certificate": "reports.certificate",
    "monitoring.diagnosis": "diagnosis.findings",
    "monitoring.diagnosis_blanking": "diagnosis.blanking",
    "monitoring.diagnosis_echo": "diagnosis.echo",
    "monitoring.ink": "reports.style",
    "monitoring.limits": "limits.sets",
    "monitoring.pdf": "reports.pdf",
    "monitoring.plots": "reports.plots",
    "monitoring.reference": "acquisition.reference",
    "monitoring.report": "reports.report reports.saving",
    "monitoring.report_pages": "reports.pages",
    "receiver.decoding": "receiver.decoding.chroma",
    "receiver.decoding_picture": "receiver.decoding.picture",
    "remote.acquire": "instrument.acquire acquisition.response",
    "text_files": "support.text_files support.number_tables",
}


def forwarding(old: str) -> Callable[[str], object]:
    """A module's `__getattr__` that looks where the names of the module `old` have gone."""

    def look_up(name: str) -> object:
        for new in MOVED[old.removeprefix("analyzer.")].split():
            names = vars(import_module(f"analyzer.{new}"))
            if name == "__all__":
                return names.get(name) or [each for each in names if not each.startswith("_")]
            if name in names and not name.startswith("__"):
                return names[name]
        raise AttributeError(f"module '{old}' has no attribute '{name}'")

    return look_up


class MovedModules:
    """The finder and loader that Python asks last, when an old path matches no file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, within = name.partition(".")
        moved = package == "analyzer" and within in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarding(module.__name__)
