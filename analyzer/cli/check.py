"""`vk2 check`."""

import json
import re
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyzer.cli.options import Json, hertz
from analyzer.cli.output import progress_bar
from drivers.errors import BadInput

if TYPE_CHECKING:
    from rich.table import Table

    from analyzer.digital.results import CheckResult

_EVENTS_SHOWN = 20


def _option(panel: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(
        metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more
    )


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
    raster: Annotated[
        str | None,
        _option(_SENT, "RASTER", "483, 576, 720, 1080, gost-625, gost-825 or gost-1250."),
    ] = None,
    bits: Annotated[int | None, _option(_SENT, "N", "8 to 16.")] = None,
    chroma: Annotated[str | None, _option(_SENT, "FORMAT", "422, 444, 420 or 411.")] = None,
    size: Annotated[str | None, _option(_SENT, "WxH", "Of a raw file, if resized.")] = None,
    standard: Annotated[str, _option(_COMPOSITE, "NAME", "auto, pal, secam or ntsc.")] = "auto",
    rate: Annotated[
        float | None, _option(_COMPOSITE, "HZ", "Sample rate, as 27M.", parser=hertz)
    ] = None,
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

    with progress_bar("Checking") as progress:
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


def _print(result: "CheckResult") -> None:
    from rich.console import Console

    width = None if sys.stdout.isatty() else 120
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=width)
    frames = "1 frame" if result.frames == 1 else f"{result.frames} frames"
    console.print(f"{result.signal} from {result.source}: {frames}, {result.received}")
    console.print(result.summary + ".", style="bold red" if result.findings else "bold green")
    for finding in result.findings:
        console.print("  FAULT", finding.message)
    console.print()
    for label, psnr in (("PSNR", result.psnr_db), ("PSNR as coded", result.psnr_db_as_coded)):
        if psnr:
            figures = ", ".join(f"{name.upper()} {db:.2f}" for name, db in psnr.items())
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


def _tables(result: "CheckResult") -> list["Table"]:
    bars = _table("Bar", "Sent Y, CB, CR", "Received", "ΔE", "x, y")
    for bar in result.bars:
        levels = _numbers(bar.sent, "5.1f"), _numbers(bar.received, "5.1f")
        bars.add_row(bar.name, *levels, f"{bar.delta_e:.2f}", _numbers(bar.received_xy, ".4f"))
    zones = _table("Zone", "PSNR, dB", "SSIM")
    for zone in result.zones:
        zones.add_row(zone.name, f"{zone.psnr_db:.2f}", f"{zone.ssim:.4f}")
    speeds = _table("Speed, samples a frame", "Resolution, MHz", "TV lines")
    for row in result.resolution:
        sign = "≥ " if row.at_least else ""
        speeds.add_row(str(row.speed), f"{sign}{row.limit_mhz:.2f}", f"{sign}{row.limit_tvl:.0f}")
    events = _table("Event", "At frame", "Frames", "Number")
    for event in result.events[:_EVENTS_SHOWN]:
        number = "" if event.number is None else str(event.number)
        events.add_row(event.kind, str(event.frame), str(event.count), number)
    return [bars, zones, speeds, events]


def _table(first: str, *headings: str) -> "Table":
    from rich.table import Column, Table

    return Table(first, *(Column(heading, justify="right") for heading in headings), box=None)


def _numbers(values: tuple[float, ...] | None, form: str) -> str:
    return " ".join(f"{value:{form}}" for value in values or ())
