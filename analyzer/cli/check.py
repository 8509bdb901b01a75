"""`vk2 check`."""

import json
import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyzer.cli.options import Json
from drivers.errors import BadInput

if TYPE_CHECKING:
    from rich.table import Table

    from analyzer.digital.check import Progress
    from analyzer.digital.results import CheckResult

_EVENTS_SHOWN = 20


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_SENT = "Component video: what was sent, and so what a file without a header holds"
_COMPOSITE = "Composite video, for the moving cards"


def command(
    signal: Annotated[
        str, typer.Argument(metavar="SIGNAL", help="What was sent: bt801-4, moving-card and so on.")
    ],
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="What came back. For a moving card, also a composite capture or a device.",
        ),
    ],
    raster: Annotated[int | None, _option(_SENT, "LINES", "483, 576, 720 or 1080.")] = None,
    bits: Annotated[int | None, _option(_SENT, "N", "8 to 16.")] = None,
    chroma: Annotated[str | None, _option(_SENT, "FORMAT", "422 or 444; 420, 411.")] = None,
    size: Annotated[str | None, _option(_SENT, "WxH", "Of a raw file, if resized.")] = None,
    standard: Annotated[str, _option(_COMPOSITE, "NAME", "auto, pal, secam or ntsc.")] = "auto",
    rate: Annotated[float | None, _option(_COMPOSITE, "HZ", "Sample rate.")] = None,
    dtype: Annotated[str | None, _option(_COMPOSITE, "TYPE", "s16, u16, u8, s8, f32.")] = None,
    input: Annotated[int, _option(_COMPOSITE, "N", "Input of a card, from 0.")] = 0,
    output: Annotated[str | None, _option(_COMPOSITE, "DEVICE", "Play through this.")] = None,
    frames: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Frames to take. Default: a whole file, or 48 live."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare video that came back with the signal that was sent. Exits with 1 on a fault."""
    from analyzer.acquisition.digital import check_source, is_composite
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.digital.check import FormatOptions, check_file

    with _progress_bar() as progress:
        if dtype or is_composite(source):
            settings = SourceSettings(
                source, rate, dtype, standard=standard, input=input, output=output
            )
            result = check_source(signal, settings, frames, progress)
        else:
            options = FormatOptions(raster, bits, chroma and chroma.replace(":", ""), _size(size))
            result = check_file(signal, source, options, frames, progress)
    if as_json:
        print(json.dumps(result.as_json(), indent=1, allow_nan=False))
    else:
        _print(result)
    if result.findings:
        raise typer.Exit(1)


def _size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if match := re.fullmatch(r"(\d{1,5})[xX×](\d{1,5})", text):
        return int(match[1]), int(match[2])
    raise BadInput("'{text}' is not a picture size; give it as in --size 704x576.", text=text)


@contextmanager
def _progress_bar() -> Iterator["Progress | None"]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Checking", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print(result: "CheckResult") -> None:
    from rich.console import Console

    width = None if sys.stdout.isatty() else 120
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=width)
    frames = f"{result.frames} frame{'s' * (result.frames != 1)}"
    console.print(f"{result.signal} from {result.source}: {frames}, {result.received}")
    console.print(result.summary + ".", style="bold red" if result.findings else "bold green")
    for finding in result.findings:
        console.print("  FAULT", finding.message)
    console.print()
    for label, psnr in (("PSNR", result.psnr_db), ("PSNR as coded", result.psnr_db_as_coded)):
        if psnr:
            figures = ", ".join(f"{name.upper()} {_decibels(db)}" for name, db in psnr.items())
            console.print(f"{label}, dB: {figures.replace('AVERAGE', 'average')}")
    for label, value, form in (
        ("SSIM of luma", result.ssim, ".4f"),
        ("Bits in use", result.effective_bits, "d"),
        ("Step at block edges, levels", result.blockiness, ".2f"),
        ("Order of fields", result.field_order, "s"),
    ):
        if value is not None:
            console.print(f"{label}: {value:{form}}")
    for table in _tables(result):
        if table.row_count:
            console.print()
            console.print(table)
    if len(result.events) > _EVENTS_SHOWN:
        console.print(f" and {len(result.events) - _EVENTS_SHOWN} more; --json lists them")
    for note in result.notes:
        print("Note:", note, file=sys.stderr)


def _decibels(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else "inf"


def _tables(result: "CheckResult") -> Iterator["Table"]:
    from rich.table import Column, Table

    def table(headings: str, rows: list[tuple[str, ...]]) -> Table:
        first, *rest = headings.split("|")
        made = Table(first, *(Column(heading, justify="right") for heading in rest), box=None)
        for row in rows:
            made.add_row(*row)
        return made

    def numbers(values: tuple[float, ...] | None, form: str) -> str:
        return " ".join(f"{value:{form}}" for value in values or ())

    yield table(
        "Bar|Sent Y, CB, CR|Received|ΔE|x, y",
        [
            (
                bar.name,
                numbers(bar.sent, "5.1f"),
                numbers(bar.received, "5.1f"),
                f"{bar.delta_e:.2f}",
                numbers(bar.received_xy, ".4f"),
            )
            for bar in result.bars
        ],
    )
    yield table(
        "Zone|PSNR, dB|SSIM",
        [(zone.name, _decibels(zone.psnr_db), f"{zone.ssim:.4f}") for zone in result.zones],
    )
    yield table(
        "Speed, samples a frame|Resolution, MHz|TV lines",
        [
            (
                str(r.speed),
                f"{'≥ ' * r.at_least}{r.limit_mhz:.2f}",
                f"{'≥ ' * r.at_least}{r.limit_tvl:.0f}",
            )
            for r in result.resolution
        ],
    )
    yield table(
        "Event|At frame|Frames|Number",
        [
            (e.kind, str(e.frame), str(e.count), "" if e.number is None else str(e.number))
            for e in result.events[:_EVENTS_SHOWN]
        ],
    )
