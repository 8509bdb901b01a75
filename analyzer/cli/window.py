"""`vk2 window`, which is also what `vk2` alone does."""

import inspect
import os
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.memory import keep_heap_small
from analyzer.cli.options import Language, with_source

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.gui.settings import WindowSettings


@with_source("sim")
def command(
    settings: "SourceSettings",
    install: Annotated[
        bool,
        typer.Option("--install-desktop-entry", help="Add the window to the application menu."),
    ] = False,
    language: Language = None,
) -> None:
    """Open the window; without a source, on the simulated card."""
    if install:
        from analyzer.gui.desktop import install_entry

        print(install_entry())
    elif has_display():
        _show(settings, language)
    else:
        from analyzer.cli import measure

        print("There is no display for the window, so here is one measurement.", file=sys.stderr)
        inspect.unwrap(measure.command)(settings)


def has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, names))


def stored_settings(language: str | None) -> "WindowSettings":
    """What the window remembers. Its language is taken up, unless another is asked for."""
    from analyzer.gui.settings import WindowSettings
    from analyzer.support.language import LANGUAGES, set_language

    settings = WindowSettings()
    if (language := language or settings["window"].recall("language", "en")) in LANGUAGES:
        with suppress(OSError):  # English, if the catalogue is missing
            set_language(language)
    return settings


def _show(source: "SourceSettings", language: str | None) -> None:
    from analyzer.instrument.engine import Instrument

    settings = stored_settings(language)
    keep_heap_small()
    with Instrument() as instrument:
        # The source opens while Qt loads, but capture waits, or it would lose blocks.
        instrument.controls.may_capture.clear()
        opened = instrument.controls.open(source, settings.signal)
        from analyzer.gui.app import run

        run(instrument, settings, source, opened)
    leave_threads()


def leave_threads() -> None:
    """All is saved. A thread still deep in a computation would delay the exit, or crash it."""
    if any(thread.name.startswith("vk2") for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(0)
