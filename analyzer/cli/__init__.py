"""The `vk2` command. Each subcommand is the function `command` in the module of its name."""

import io
import os
import sys
from importlib import import_module
from importlib.metadata import version

from analyzer.support.log_file import sentence
from drivers.errors import UserError

COMMANDS = (
    "window",
    "measure",
    "response",
    "generate",
    "check",
    "record",
    "monitor",
    "report",
    "sequence",
    "serve",
    "calibrate",
    "verify",
    "devices",
    "lab",
)
_NO_DEVICE = ("generate", "lab")

_INTERNAL_ERROR = 70  # EX_SOFTWARE; a script must not take a crash for a rejected reading.

HELP = """Generate and measure PAL, SECAM and NTSC test signals.

`vk2` alone, or `vk2 SOURCE`, opens the window. SOURCE is a file, - for standard input, or a
device such as sim, usb or pcie."""


def main(arguments: list[str] | None = None) -> int:
    # The matrices are small, and idle BLAS threads spin on the cores that capture needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows redirects in a code page without µ or Я
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        _run(sys.argv[1:] if arguments is None else arguments)
    except Exception as error:
        print(sentence(error), file=sys.stderr)
        return error.exit_code if isinstance(error, UserError) else _INTERNAL_ERROR
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _run(arguments: list[str]) -> None:
    import typer

    from analyzer.cli.options import with_language, with_trace

    if arguments == ["--version"]:
        print("vk2", version("vk2-analyzer"))
        return
    overview = arguments[:1] in (["--help"], ["-h"])
    if not overview and (not arguments or arguments[0] not in COMMANDS):
        arguments = ["window", *arguments]
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=HELP)(lambda: None)
    # Importing only the command asked for keeps the start quick, and Qt out of `measure`.
    for name in COMMANDS if overview else arguments[:1]:
        command = import_module(f"analyzer.cli.{name}").command
        app.command(name)(with_language(command if name in _NO_DEVICE else with_trace(command)))
    app(arguments, prog_name="vk2")
