"""What `vk2 measure` prints for people and spreadsheets."""

import csv
import sys
import textwrap
from collections.abc import Iterable
from typing import TextIO

from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from analyzer.acquisition.measurement import Measurement
from analyzer.cli.output import heading, plain_console
from analyzer.diagnosis.findings import Finding
from analyzer.displays.readings import FAILED, ReadingRow, amplitude_text, outline, verdict_reasons
from analyzer.displays.vectorscope.bar_table import patch_summary
from analyzer.limits.sets import Limit, Limits, verdict
from analyzer.measurements import QUANTITIES, Result
from analyzer.measurements.catalogue import TOPICS
from analyzer.measurements.colour_bars.patches import ColourPatches
from analyzer.measurements.colour_bars.table import BAR_TITLES, COLUMN_TITLES, ColourBars
from analyzer.measurements.picture.data_lines import LINE_CONTENTS
from analyzer.support.language import tr

_COLOURS = {"ok": "green", "incomplete": "yellow", "warning": "yellow", "reject": "bold red"}
_MOST_PATCHES = 16  # A longer table would push the verdict off the screen.
_ROOM_FOR_TITLES = 32  # characters, however long the reason is


def print_findings(findings: Iterable[Finding], file: TextIO) -> None:
    for finding in findings:
        lines = (f"Likely fault: {finding.title}.", finding.evidence, finding.cure)
        print(*lines, sep="\n  ", file=file)


def print_csv(result: Result) -> None:
    columns = ("value", "unit", "uncertainty", "status", "note", "frequency_hz")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("name", *columns))
    for name, reading in result.readings.items():
        writer.writerow((name, *map(reading.to_json().get, columns)))


def print_answer(measurement: Measurement) -> None:
    """What the signal is, the verdict and the likely faults."""
    m, console = measurement, plain_console()
    console.print(
        heading(m.standard, f"{m.norm.upper()} norm", m.frames, m.simulated), style="bold"
    )
    if m.description:
        console.print(m.description.text)
    places = ", ".join(f"{name} on {line}" for name, line in m.test_lines.items())
    summary = f"Test lines: {places or 'none'}. Quiet lines: {len(m.quiet_lines)}."
    data = (f"{title}: {lines}." for title, lines in _blanking_rows(m, but=("test", "quiet")))
    console.print(summary, *data, soft_wrap=True)
    if m.verdict:
        word = Text(verdict(m.verdict).upper(), _COLOURS[m.verdict])
        by = tr("by the limits {name}.", name=m.limits)
        console.print(word, by, verdict_reasons(m))
    print_findings(m.diagnosis, sys.stdout)


def _blanking_rows(result: Result, but: tuple[str, ...] = ()) -> Iterable[tuple[str, str]]:
    """Each kind of content in the field blanking, and its lines as in "7–15, 20"."""
    for content, title in LINE_CONTENTS.items():
        numbers = [n for n, held in result.blanking_lines.items() if held == content]
        if numbers and content not in but:
            firsts = [n for n in numbers if n - 1 not in numbers]
            lasts = [n for n in numbers if n + 1 not in numbers]
            runs = (f"{a}–{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))
            yield tr(title), ", ".join(runs)


def print_outline(result: Result, limits: Limits | None, ire: bool, symbols: bool) -> None:
    """The readings that have values, and then what was missing."""
    console, found = plain_console(), outline(result)
    chosen = limits.on(result) if limits else {}
    for topic, of_topic in found.topics.items():
        # The colour bars have a table of their own.
        if not (rows := [r for r in of_topic if r.status in FAILED or not r.of_colour_bars]):
            continue
        # These are many and seldom wrong, so only a failure gets a row of its own.
        brief = [r for r in rows if topic == "timing" and r.status not in FAILED]
        rows = [row for row in rows if row not in brief]
        figures = [f"{r.title} {r.text} {tr(r.readings[0].unit)}".strip() for r in brief]
        title = tr(TOPICS[topic][0])
        if rows:
            console.print(title, style="bold")
        said = ""
        for row in rows:
            limit = chosen.get(row.deciding.name)
            size = amplitude_text(row.readings[0], result.standard, ire)
            # A note that only repeats the one above it would add a line and say nothing.
            note, said = tr("Likewise.") if row.note and row.note == said else row.note, row.note
            _print_row(console, row, size, limit, symbols, note)
        if figures:
            # A no-break space keeps each figure on one line with its name.
            joined = "; ".join(figure.replace(" ", "\N{NBSP}") for figure in figures)
            lead = "  " if rows else f"{title}: "
            lines = textwrap.wrap(
                lead + joined, console.width, subsequent_indent="  ", break_on_hyphens=False
            )
            text = Text("\n".join(lines).replace("\N{NBSP}", " "))
            text.stylize("bold", 0, len(lead))
            console.print(text)
        if topic == "noise" and found.clear:
            console.print("  " + tr("None found: {titles}.", titles="; ".join(found.clear)))
    if found.missing:
        console.print(tr("Not measured (--all gives every row)"), style="bold")
    for reason, titles in found.missing.items():
        lost = Text(f"  {reason} ").append(f"({'; '.join(titles)})", "dim")
        lost.truncate(max(console.width, len(reason) + _ROOM_FOR_TITLES), overflow="ellipsis")
        console.print(lost)


def _print_row(
    console: Console, row: ReadingRow, size: str, limit: Limit | None, symbols: bool, note: str
) -> None:
    title = f"{row.title} {row.symbol}" if symbols else row.title
    line = Text(
        f"  {title:<30} {row.text:>8} {row.uncertainty_text:<7} {tr(row.readings[0].unit):<3}"
    )
    line.append(f"{size:>10}" if size or not row.folded else "")
    if limit and row.verdict:
        bounds = (
            limit.reject if row.status == "reject" or not limit.tolerance.text else limit.tolerance
        )
        line.append(f"  {row.verdict:<9}", _COLOURS[row.status]).append(f" {bounds.text}", "dim")
    if len(line) + len(note) + 2 <= console.width:
        line.append(f"  {note}", "dim").rstrip()
        console.print(line)
    else:
        console.print(line)
        if note:
            console.print(Padding(note, (0, 0, 0, 6), expand=False), style="dim")


def print_every_reading(result: Result, limits: Limits | None, ire: bool, symbols: bool) -> None:
    console = plain_console(160 if limits else 130)
    table = Table(
        Column("No.", justify="right"),
        Column("Reading", no_wrap=True),
        "",
        Column("Value", justify="right", no_wrap=True),
        Column("95 %", no_wrap=True),
        "Unit",
        Column("Size", justify="right", no_wrap=True),
        *(Column(title, no_wrap=True) for title in ("Tolerance", "Reject", "Verdict") if limits),
        "Note",
        box=None,
    )
    for name, reading in result.readings.items():
        quantity = QUANTITIES[name]
        limit = limits.on(result).get(name, Limit()) if limits else None
        word = Text(verdict(reading.status, reading.doubtful), _COLOURS.get(reading.status, ""))
        table.add_row(
            str(quantity.group or ""),
            quantity.title,
            quantity.symbol if symbols else "",
            reading.text,
            reading.uncertainty_text,
            reading.unit,
            amplitude_text(reading, result.standard, ire),
            *((limit.tolerance.text, limit.reject.text, word) if limit else ()),
            reading.note,
            style="dim" if reading.value is None else None,
        )
    console.print(table)
    if result.blanking_lines:
        console.print(tr("Lines of the field blanking"), style="bold")
    for title, lines in _blanking_rows(result):
        console.print(f"  {title:<12} {lines}")


def print_bars(bars: ColourBars) -> None:
    console = plain_console(150)
    console.print(f"Colour bars {bars.kind.name}", style="bold")
    columns = (f"{COLUMN_TITLES[name]}, {unit}" for name, unit in bars.units.items())
    table = Table("Bar", *(Column(title, justify="right") for title in columns), box=None)
    for bar, readings in bars.bars.items():
        cells = (readings[name].text if name in readings else "" for name in bars.units)
        table.add_row(BAR_TITLES[bar], *cells)
    console.print(table)
    reasons = (each.note for readings in bars.bars.values() for each in readings.values())
    for note in dict.fromkeys((*bars.notes, *filter(None, reasons))):
        console.print(note)


def print_patches(found: ColourPatches, every_row: bool) -> None:
    """In brief, greys and a single colour get only a sentence."""
    console = plain_console(150)
    if not (every_row or found.is_palette):
        console.print(patch_summary(found))
        return
    console.print(tr("Colour patches"), style="bold")
    titles = [f"{tr(COLUMN_TITLES[name])}, {tr(unit)}" for name, unit in found.units.items()]
    table = Table(tr("Lines"), f"{tr('Time')}, {tr('µs')}", box=None)
    for title in titles:
        table.add_column(title, justify="right")
        table.add_column(style="dim")
    shown = found.patches if every_row else found.patches[:_MOST_PATCHES]
    for patch in shown:
        figures = (text for r in patch.readings.values() for text in (r.text, r.uncertainty_text))
        table.add_row(patch.lines_text, patch.time_text, *figures)
    console.print(table)
    if more := len(found.patches) - len(shown):
        console.print(tr("Patches left out: {count}; --all gives every row.", count=more))
    for remark in found.remarks:
        console.print(remark)
