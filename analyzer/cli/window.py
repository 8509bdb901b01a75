"""`vk2 window`, which is also what `vk2` alone does."""

import os
import sys
from typing import TYPE_CHECKING

from analyzer.cli.options import with_source

if TYPE_CHECKING:
    from analyzer.instrument.sources import SourceSettings


@with_source("sim")
def command(settings: "SourceSettings") -> None:
    """Open the window; without a source, on the simulated card."""
    if not _has_display():
        from analyzer.cli.measure import run

        print(
            "There is no display, so here is one measurement in place of the window.",
            file=sys.stderr,
        )
        run(settings)
        return
    from analyzer.gui.app import application, make_window
    from analyzer.instrument.engine import Instrument

    with Instrument() as instrument:
        opened = instrument.open(settings)
        window = make_window(instrument)
        window.host.watch(opened)
        window.show()
        application().exec()


def _has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, names))
