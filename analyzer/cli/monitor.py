"""`vk2 monitor`."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyzer.cli.memory import keep_heap_small
from analyzer.cli.options import LimitSet, with_source
from analyzer.cli.output import plain_console, stopped_by_signals, warn
from drivers.errors import BadInput, NoVideo

if TYPE_CHECKING:
    from analyzer.acquisition.measurement import Measurement
    from analyzer.acquisition.sources import SourceSettings
    from analyzer.monitoring.journal import Alarmed
    from analyzer.monitoring.log import Log
    from analyzer.monitoring.plan import Plan
    from analyzer.monitoring.scanner import Scanner

_MOST_WARNINGS = 100


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@with_source()
def command(
    settings: "SourceSettings",
    limits: LimitSet = None,
    inputs: Annotated[str | None, _option("LIST", "Card inputs to scan: all, or 0,2.")] = None,
    plan: Annotated[Path | None, _option("FILE", "TOML plan: inputs, router, limits.")] = None,
    duration: Annotated[float | None, _option("S", "Seconds to run. Default: to Ctrl-C.")] = None,
    frames: Annotated[int | None, typer.Option(min=1, metavar="N", help="Frames to run.")] = None,
    average: Annotated[int | None, _option("N", "Frames in a measurement. Default: 32.")] = None,
    hold: Annotated[float | None, _option("S", "Hold time of alarms. Default: 2.")] = None,
    retention_days: Annotated[float | None, _option("D", "Keep records. Default: 30.")] = None,
    quota_mb: Annotated[float | None, _option("MB", "Alarm recordings. Default: 2000.")] = None,
    operator: Annotated[str | None, _option("NAME", "For the report.")] = None,
    place: Annotated[str | None, _option("TEXT", "For the report.")] = None,
    history: Annotated[Path | None, _option("FILE", "Another history than the usual.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON line for each measurement and alarm.")
    ] = False,
) -> None:
    """Watch a source until Ctrl-C or the end of its file: raise alarms and keep a history."""
    from analyzer.instrument.engine import Instrument
    from analyzer.monitoring.scanner import Scanner

    if duration is not None and not duration > 0:
        raise BadInput("Give --duration a time above zero.")
    chosen = _plan(
        plan,
        inputs,
        limits=limits,
        average=average,
        hold=hold,
        retention_days=retention_days,
        quota_mb=quota_mb,
        operator=operator,
        place=place,
    )
    keep_heap_small()
    with (
        Instrument(live_display=False) as instrument,
        Scanner(instrument, chosen, history) as scanner,
    ):
        instrument.controls.open(settings).result()
        with stopped_by_signals(scanner.stop):
            scanner.start(frames, duration)
            _introduce(scanner)
            _follow(scanner, as_json)
    if not any(log.measurements for log in scanner.logs):
        raise NoVideo(scanner.why if scanner.why else "Monitoring ended before a frame had come.")
    for log in scanner.logs if not as_json else ():
        _summarise(log)
    if scanner.journal.run:
        print(f"This was run {scanner.journal.run}; vk2 report writes its report.", file=sys.stderr)
    if scanner.journal.rejected:
        raise typer.Exit(1)


def _plan(file: Path | None, inputs: str | None, **options: Any) -> "Plan":
    from pydantic import ValidationError

    from analyzer.monitoring.plan import Plan, load_plan
    from analyzer.support.text_files import complaint
    from firmware_if.registers import INPUTS

    given = {name: value for name, value in options.items() if value is not None}
    if inputs:
        numbers = map(str, range(INPUTS)) if inputs.lower() == "all" else inputs.split(",")
        given["inputs"] = [{"input": n.strip().lower().removeprefix("in")} for n in numbers]
    try:
        return Plan.model_validate(dict(load_plan(file) if file else ()) | given)
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-") if first["loc"] else "inputs"
        raise BadInput(
            "--{option}: {problem}.",
            option=option,
            problem=complaint(error),
        ) from None


def _introduce(scanner: "Scanner") -> None:
    names = ", ".join(
        f"{log.name} ({log.limits.name})" if log.limits else log.name for log in scanner.logs
    )
    print(f"Monitoring {names}. Ctrl-C stops. History: {scanner.journal.path}", file=sys.stderr)
    if not any(log.limits for log in scanner.logs):
        print("No reading will be judged; for that, add --limits studio.", file=sys.stderr)


def _follow(scanner: "Scanner", as_json: bool) -> None:
    from analyzer.acquisition.measurement import Measurement

    news = scanner.journal.news
    said: dict[str, str] = {}
    warned: set[str] = set()
    while not (scanner.done.done() and news.empty()):
        with suppress(Empty):
            item = news.get(timeout=0.1)
            if isinstance(item, str):
                warn(item)
                continue
            for warning in item.warnings if isinstance(item, Measurement) else ():
                if warning not in warned and len(warned) < _MOST_WARNINGS:
                    warned.add(warning)
                    warn(warning)
            if line := _json_line(item) if as_json else _line(item, said):
                print(line, flush=True)
    scanner.done.result()


def _json_line(item: "Measurement | Alarmed") -> str:
    from analyzer.monitoring.journal import Alarmed

    fields: dict[str, Any] = {"schema": 1}
    if isinstance(item, Alarmed):
        fields |= {"event": "alarm", "change": item.change, **item.alarm.to_json()}
    else:
        fields |= {"event": "measurement", **item.to_json()}
    return json.dumps(fields, allow_nan=False)


def _line(item: "Measurement | Alarmed", said: dict[str, str]) -> str | None:
    """Each alarm, and each change of what an input carries."""
    from analyzer.acquisition.measurement import Measurement
    from analyzer.limits.sets import verdict
    from analyzer.standards.systems import STANDARDS
    from analyzer.support.times import lasting, local

    if isinstance(item, Measurement):
        name, when = item.input, item.time
        text = STANDARDS[item.standard].title + (", SIMULATED" if item.simulated else "")
        text += f", test lines on {', '.join(map(str, item.test_lines.values())) or 'no line'}."
        if said.get(name) == text:
            return None
        said[name] = text
    else:
        alarm = item.alarm
        name, when = alarm.input, alarm.ended or alarm.started
        text = f"{verdict(alarm.severity).upper()}  {alarm.title}: {alarm.detail}"
        if alarm.ended:
            text = f"CLEARED  {alarm.title}, after {lasting(alarm.ended - alarm.started)}"
        elif alarm.diagnosis and said.get("") != alarm.diagnosis:  # Alarms may share it.
            said[""] = alarm.diagnosis
            text += f"\n    Likely cause: {alarm.diagnosis}"
    return f"{local(when):%Y-%m-%d %H:%M:%S}  {name}  {text}".rstrip()


def _summarise(log: "Log") -> None:
    from rich.table import Column, Table

    from analyzer.measurements import QUANTITIES

    console = plain_console()
    count = "1 measurement" if log.measurements == 1 else f"{log.measurements} measurements"
    heading = f"\n{log.name}: {count}" + (", SIMULATED" if log.simulated else "")
    console.print(heading, style="bold")
    figures = ("Count", "Mean", "Deviation", "Minimum", "Maximum", "Entropy dev.")
    table = Table("Reading", "Unit", *(Column(f, justify="right") for f in figures), box=None)
    for name, summary in log.statistics.summaries().items():
        table.add_row(QUANTITIES[name].title, QUANTITIES[name].unit, *summary.texts())
    if table.rows:
        console.print(table)
