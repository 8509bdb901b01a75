"""`vk2 serve`."""

import sys
from contextlib import suppress
from time import sleep
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.memory import keep_heap_small
from analyzer.cli.options import with_source
from analyzer.remote import LOOPBACK, PORT

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings


@with_source("sim")
def command(
    settings: "SourceSettings",
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Listen here. 0.0.0.0 lets other computers in."),
    ] = LOOPBACK,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="TCP port; 0 for any free one.")
    ] = PORT,
) -> None:
    """Take SCPI commands over TCP until Ctrl+C. Prints the VISA name once it is ready."""
    from analyzer.instrument.engine import Instrument
    from analyzer.remote.server import Server

    keep_heap_small()
    with Instrument(live_display=False) as instrument, suppress(KeyboardInterrupt):
        instrument.controls.open(settings).result()
        instrument.listen("trouble", lambda text: print(text, file=sys.stderr))
        with Server(instrument, host, port) as server:
            if server.exposed:
                print(
                    f"Warning: anyone who can reach port {server.port} of this computer can "
                    "control the instrument; SCPI has no password and no encryption.",
                    file=sys.stderr,
                )
            print(f"Serving {settings.source}; Ctrl+C stops.", file=sys.stderr)
            print(server.resource, flush=True)
            while True:
                sleep(3600)
