"""What `vk2 measure` prints for people and spreadsheets."""

import csv
import sys
from collections.abc import Iterable
from typing import TextIO

from rich.table import Column, Table
from rich.text import Text

from analyzer.cli.output import heading, plain_console
from analyzer.diagnosis.findings import Finding
from analyzer.limits.sets import Limit, Limits, verdict
from analyzer.measurements import QUANTITIES, Result
from analyzer.measurements.colour_bars.table import BAR_TITLES, COLUMN_TITLES, ColourBars

_COLOURS = {"ok": "green", "warning": "yellow", "reject": "bold red"}


def print_findings(findings: Iterable[Finding], file: TextIO) -> None:
    for finding in findings:
        lines = (f"\nLikely fault: {finding.title}.", finding.evidence, finding.cure)
        print(*lines, sep="\n  ", file=file)


def print_csv(result: Result) -> None:
    columns = ("value", "unit", "uncertainty", "status", "note", "frequency_hz")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("name", *columns))
    for name, reading in result.readings.items():
        writer.writerow((name, *map(reading.to_json().get, columns)))


def print_readings(result: Result, limits: Limits | None) -> None:

    console = plain_console(150 if limits else 120)
    norm = f"{result.norm.upper()} norm"
    console.print(heading(result.standard, norm, result.frames, result.simulated), style="bold")
    places = ", ".join(f"{name} on {line}" for name, line in result.test_lines.items())
    console.print(f"Test lines: {places or 'none'}. Quiet lines: {len(result.quiet_lines)}.")
    table = Table(
        Column("No.", justify="right"),
        Column("Reading", no_wrap=True),
        "",
        Column("Value", justify="right", no_wrap=True),
        Column("95 %", no_wrap=True),
        "Unit",
        *(Column(title, no_wrap=True) for title in ("Tolerance", "Reject", "Verdict") if limits),
        "Note",
        box=None,
    )
    for name, reading in result.readings.items():
        quantity = QUANTITIES[name]
        limit = limits.of(result.standard).get(name, Limit()) if limits else None
        word = Text(verdict(reading.status, reading.doubtful), _COLOURS.get(reading.status, ""))
        table.add_row(
            str(quantity.group or ""),
            quantity.title,
            quantity.symbol,
            reading.text,
            reading.uncertainty_text,
            reading.unit,
            *((limit.tolerance.text, limit.reject.text, word) if limit else ()),
            reading.note,
            style="dim" if reading.value is None else None,
        )
    console.print(table)
    if limits:
        console.print(f"Limits: {limits.name}. A ? marks a verdict that the interval leaves open.")


def print_bars(bars: ColourBars) -> None:
    console = plain_console(150)
    console.print(f"\nColour bars {bars.kind.name}", style="bold")
    columns = (f"{COLUMN_TITLES[name]}, {unit}" for name, unit in bars.units.items())
    table = Table("Bar", *(Column(title, justify="right") for title in columns), box=None)
    for bar, readings in bars.bars.items():
        cells = (readings[name].text if name in readings else "" for name in bars.units)
        table.add_row(BAR_TITLES[bar], *cells)
    console.print(table)
    reasons = (each.note for readings in bars.bars.values() for each in readings.values())
    for note in dict.fromkeys((*bars.notes, *filter(None, reasons))):
        console.print(note)
