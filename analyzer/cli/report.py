"""`vk2 report`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyzer.cli.options import Csv, Frames, Json, LimitSet, Strict, exit_by_verdict, with_source
from analyzer.cli.output import frames_with_progress
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.monitoring.history import History
    from analyzer.reports.report import Report

_HISTORY = "history"


@with_source(default=_HISTORY)
def command(
    settings: "SourceSettings",
    file: Annotated[
        Path | None,
        typer.Option("--file", "-o", metavar="FILE", help="A .pdf, .csv or .json file to write."),
    ] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who measured.")] = None,
    place: Annotated[str | None, typer.Option(metavar="TEXT", help="Where.")] = None,
    limits: LimitSet = None,
    strict: Strict = False,
    relative_to: Annotated[
        str | None,
        typer.Option(metavar="INPUT|FILE", help="Add each reading's difference from this one's."),
    ] = None,
    frames: Frames = None,
    run: Annotated[
        int | None, typer.Option(metavar="N", help="A run of the history. Default: the latest.")
    ] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="The last hours of the history, of any run.")
    ] = None,
    list_runs: Annotated[bool, typer.Option("--list", help="List the history's runs.")] = False,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Another history than the usual one.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Write a report of the latest monitoring run, or measure SOURCE now and report that."""
    from analyzer.limits.sets import load_limits
    from analyzer.monitoring.history import History
    from analyzer.reports.report import from_history
    from analyzer.reports.saving import check_destination, save_report, usual_name

    if [as_json, as_csv, bool(file)].count(True) > 1:
        raise BadInput("Choose one of -o, --json and --csv; a file's extension sets its form.")
    if hours is not None and not hours > 0:
        raise BadInput("Give --hours a time above zero.")
    if file:
        check_destination(file)
    chosen = load_limits(limits) if limits else None
    if settings.source == _HISTORY:
        if frames:
            raise BadInput("--frames is for measuring now; name a SOURCE, or leave it out.")
        with History(history, create=False) as records:
            if list_runs:
                return _list(records)
            report = from_history(records, run, hours)
    elif list_runs or history or hours or run is not None:
        raise BadInput("--run, --hours, --list and --history are for the history; drop SOURCE.")
    else:
        report = _measure(settings, frames)
    report = replace(report, operator=operator or report.operator, place=place or report.place)
    report = report.judged_by(chosen) if chosen else report
    report = report.relative_to(relative_to) if relative_to else report
    if as_json:
        print(json.dumps(report.to_json(), indent=1, allow_nan=False))
    elif as_csv:
        typer.echo(report.to_csv().encode(errors="replace"), nl=False)
    else:
        file = file or usual_name(".pdf")
        save_report(report, file)
        print(file)
    if settings.source != _HISTORY:
        exit_by_verdict(report.status, strict)
    return None


def _measure(settings: "SourceSettings", frames: int | None) -> "Report":
    from analyzer.acquisition.sources import Source
    from analyzer.reports.report import Report, measure_now

    with Source(settings) as source:
        return Report([measure_now(source, frames_with_progress(source, frames))])


def _list(history: "History") -> None:
    from analyzer.support.times import lasting, local

    print(f"{'Run':>5}  {'Began':<19}  {'Lasted':>12}  Inputs  Alarms  Device")
    for run in history.runs():
        print(
            f"{run.id:>5}  {local(run.started):%Y-%m-%d %H:%M:%S}  "
            f"{lasting(run.ended - run.started):>12}  {run.inputs:>6}  {run.alarms:>6} ",
            run.device,
        )
