"""`vk2 measure`."""

import csv
import json
import sys
from typing import TYPE_CHECKING

import typer

from analyzer.cli.options import Csv, Frames, Json, with_source
from analyzer.cli.progress import frames_with_progress
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.instrument.sources import SourceSettings
    from analyzer.measurements import Result


@with_source()
def command(
    settings: "SourceSettings", frames: Frames = None, as_json: Json = False, as_csv: Csv = False
) -> None:
    """Print all readings of a source."""
    run(settings, frames, as_json, as_csv)


def run(
    settings: "SourceSettings",
    frames: int | None = None,
    as_json: bool = False,
    as_csv: bool = False,
) -> None:
    from analyzer.instrument.sources import Source
    from analyzer.measurements import measure

    if as_json and as_csv:
        raise BadInput("Choose one of --json and --csv.")
    with Source(settings) as source:
        result = measure(frames_with_progress(source, frames), settings.norm, settings.pins)
    if as_json:
        print(json.dumps(result.to_json(), indent=1, allow_nan=False))
    else:
        (_print_csv if as_csv else _print_table)(result)
        for warning in result.warnings:
            print("Warning:", warning, file=sys.stderr)
    if any(reading.status == "reject" for reading in result.readings.values()):
        raise typer.Exit(1)


def _print_csv(result: "Result") -> None:
    columns = ("value", "unit", "uncertainty", "status", "note", "frequency_hz")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("name", *columns))
    for name, reading in result.readings.items():
        writer.writerow((name, *map(reading.to_json().get, columns)))


def _print_table(result: "Result") -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from analyzer.measurements import QUANTITIES
    from analyzer.standards.systems import STANDARDS

    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 120)
    frames = f"{result.frames} frame{'s' * (result.frames != 1)}"
    heading = f"{STANDARDS[result.standard].title}, {result.norm.upper()} norm, {frames}"
    console.print(heading + ", SIMULATED" * result.simulated, style="bold")
    places = ", ".join(f"{name} on {line}" for name, line in result.test_lines.items())
    console.print(f"Test lines: {places or 'none'}. Quiet lines: {len(result.quiet_lines)}.")
    table = Table(
        Column("No.", justify="right"),
        Column("Reading", no_wrap=True),
        "",
        Column("Value", justify="right", no_wrap=True),
        Column("95 %", no_wrap=True),
        "Unit",
        "Note",
        box=None,
    )
    for name, reading in result.readings.items():
        quantity = QUANTITIES[name]
        table.add_row(
            str(quantity.group or ""),
            quantity.title,
            quantity.symbol,
            reading.text,
            reading.uncertainty_text,
            reading.unit,
            reading.note,
            style="dim" if reading.value is None else None,
        )
    console.print(table)
