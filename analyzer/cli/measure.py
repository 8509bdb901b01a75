"""`vk2 measure`."""

import csv
import json
import sys
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

import typer

from analyzer.cli.options import Csv, Frames, Json, LimitSet, with_source
from analyzer.cli.progress import frames_with_progress
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.instrument.sources import SourceSettings
    from analyzer.measurements import Excerpt, Result
    from analyzer.monitoring.diagnosis import Finding
    from analyzer.monitoring.limits import Limits

_COLOURS = {"ok": "green", "warning": "yellow", "reject": "bold red"}


@with_source()
def command(
    settings: "SourceSettings",
    frames: Frames = None,
    limits: LimitSet = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Print all readings of a source."""
    run(settings, frames, as_json, as_csv, limits)


def run(
    settings: "SourceSettings",
    frames: int | None = None,
    as_json: bool = False,
    as_csv: bool = False,
    limits: str | None = None,
) -> None:
    from analyzer.instrument.sources import Source
    from analyzer.measurements import excerpt, measure_excerpts
    from analyzer.monitoring.diagnosis import EXCERPTS, diagnose
    from analyzer.monitoring.limits import load_limits

    if as_json and as_csv:
        raise BadInput("Choose one of --json and --csv.")
    chosen = load_limits(limits) if limits else None
    newest: deque[Excerpt] = deque(maxlen=EXCERPTS)

    def excerpts(source: Source) -> "Iterator[Excerpt]":
        for frame in frames_with_progress(source, frames):
            newest.append(excerpt(frame, source.settings.pins))
            yield newest[-1]

    with Source(settings) as source:
        result = measure_excerpts(excerpts(source), settings.norm)
    findings = diagnose(result, excerpts=newest)
    result = chosen.judge(result) if chosen else result
    if as_json:
        fields = result.to_json() | {"diagnosis": [finding.to_json() for finding in findings]}
        print(json.dumps(fields, indent=1, allow_nan=False))
    else:
        _print_csv(result) if as_csv else _print_table(result, chosen)
        _print_findings(findings, as_csv)
        for warning in result.warnings:
            print("Warning:", warning, file=sys.stderr)
    if any(reading.status == "reject" for reading in result.readings.values()):
        raise typer.Exit(1)


def _print_findings(findings: "list[Finding]", aside: bool) -> None:
    for finding in findings:
        lines = (f"\nLikely fault: {finding.title}.", finding.evidence, finding.cure)
        print(*lines, sep="\n  ", file=sys.stderr if aside else sys.stdout)


def _print_csv(result: "Result") -> None:
    columns = ("value", "unit", "uncertainty", "status", "note", "frequency_hz")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("name", *columns))
    for name, reading in result.readings.items():
        writer.writerow((name, *map(reading.to_json().get, columns)))


def _print_table(result: "Result", limits: "Limits | None") -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from analyzer.measurements import QUANTITIES
    from analyzer.monitoring.limits import Limit, verdict
    from analyzer.standards.systems import STANDARDS

    console = Console(
        markup=False, highlight=False, width=None if sys.stdout.isatty() else 150 if limits else 120
    )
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
