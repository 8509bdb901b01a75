"""`vk2 sequence`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.options import Json, LimitSet, Strict, exit_by_verdict, with_source
from analyzer.cli.output import progress_bar, stopped_by_signals
from drivers.errors import BadInput, NoVideo

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings


@with_source("sim")
def command(
    settings: "SourceSettings",
    file: Annotated[
        Path | None,
        typer.Option("--file", "-o", metavar="FILE", help="A .pdf, .csv or .json file to write."),
    ] = None,
    steps: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own list of signals, in TOML.")
    ] = None,
    show_steps: Annotated[
        bool, typer.Option("--show-steps", help="Print the usual list, to start your own from.")
    ] = False,
    limits: LimitSet = None,
    strict: Strict = False,
    operator: Annotated[str, typer.Option(metavar="NAME", help="Who measured.")] = "",
    place: Annotated[str, typer.Option(metavar="TEXT", help="Where.")] = "",
    as_json: Json = False,
) -> None:
    """Play a list of signals through the equipment under test, and write one report."""
    from analyzer.instrument.engine import Instrument
    from analyzer.limits.sets import load_limits, verdict
    from analyzer.monitoring.sequence import USUAL, SequenceRun, load_sequence
    from analyzer.reports.report import Report, status_of
    from analyzer.reports.saving import check_destination, save_report, usual_name

    if show_steps:
        print(USUAL.read_text("utf-8"), end="")
        return
    if as_json and file:
        raise BadInput("Choose one of -o and --json; a file's extension sets its form.")
    file = file or usual_name(".pdf")
    if not as_json:
        check_destination(file)
    plan, chosen = load_sequence(steps), load_limits(limits) if limits else None
    with Instrument(live_display=False) as instrument:
        instrument.controls.open(settings).result()
        run = SequenceRun(instrument, plan, chosen)
        with stopped_by_signals(run.stop), progress_bar("Playing") as progress:
            report = Report(run.run(progress), operator, place, of_sequence=True)
    for log in report.logs:
        why = log.skipped or " ".join(alarm.detail for alarm in log.alarms)
        print(f"{log.name:<45} {verdict(status_of(log)):<11} {why}".rstrip(), file=sys.stderr)
    if as_json:
        print(json.dumps(report.to_json(), indent=1, allow_nan=False))
    else:
        save_report(report, file)
        print(file)
    if not any(log.latest for log in report.logs):
        raise NoVideo("No step gave a measurement; check the path from the output to the input.")
    exit_by_verdict(report.status, strict)
